"""Fetch the public crystals with git: python -m sparsephase.study.fetching LIST FOLDER HOST.

The list gives each file's repository, commit and path. A path with a final slash is a folder.
"""

import csv
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from ..formats.files import atomic


def fetch(listing: str, folder: str, host: str) -> list[str]:
    """The faults. Files that are already there are kept, so a second run fetches the rest."""
    wanted, faults = defaultdict(list), []
    for row in csv.DictReader(Path(listing).read_text("utf-8").splitlines()):
        place = Path(folder, row["target"])
        if not place.is_file():
            wanted[row["repository"], row["commit"]].append((row["path"], place))
    for (repository, commit), paths in wanted.items():
        try:
            _copy(f"{host}/{repository}", commit, paths)
        except subprocess.CalledProcessError as fault:
            faults.append(
                f"{repository}: {' '.join(fault.stderr.decode(errors='replace').split())}"
            )
    return faults


def _copy(remote: str, commit: str, paths: list[tuple[str, Path]]) -> None:
    with tempfile.TemporaryDirectory() as clone:

        def git(*words: str) -> bytes:
            quiet = os.environ | {"GIT_TERMINAL_PROMPT": "0"}
            command = ["git", "-C", clone, *words]
            return subprocess.run(command, capture_output=True, check=True, env=quiet).stdout

        git("init")
        git("remote", "add", "origin", remote)
        git(
            "fetch", "--depth=1", "--filter=blob:none", "origin", commit
        )  # files come when asked for
        for path, place in paths:
            targets = {path: place}
            if path.endswith("/"):
                listed = git("ls-tree", "-z", "--name-only", commit, path).decode().split("\0")
                targets = {name: place / Path(name).name for name in listed[:-1]}
            for name, target in targets.items():
                if not target.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with atomic(target) as draft:
                        draft.write_bytes(git("cat-file", "blob", f"{commit}:{name}"))


if __name__ == "__main__":
    sys.exit("\n".join(fetch(*sys.argv[1:])) or None)
