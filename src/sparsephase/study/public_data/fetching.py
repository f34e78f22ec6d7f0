"""Fetch the public data with git, for `make data`.

    python -m sparsephase.study.public_data.fetching LIST FOLDER HOST

LIST is a CSV file such as `config/public_files.csv`, and HOST the address below which the
repositories lie. The workflow, the tests and the benchmarks then read FOLDER, and fetch nothing.

Each row of the list gives a file's `target` in FOLDER, and its `repository`, `commit`, `path` and
`sha256`. The checksum may be left out. A path with a final slash stands for the files of a folder.
"""

import csv
import hashlib
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...formats.files import atomic, decode

_REQUIRED_COLUMNS = ("target", "repository", "commit", "path")
# Git's modes for the entries of a tree that are not files.
_NON_FILE_MODES = {"120000": "a symbolic link", "160000": "a submodule"}
# How the small text begins that Git LFS stores in place of a large file.
_LFS_POINTER_START = b"version https://git-lfs.github.com/spec/"

# For each path of a commit: its mode, and the ID of the git object that holds its contents.
Tree = dict[str, tuple[str, str]]


@dataclass(frozen=True)
class _Wanted:
    """A path in a repository, the place for its copy, and its checksum if one is listed."""

    path: str
    target: Path
    sha256: str


def fetch(listing: str | Path, folder: str | Path, host: str) -> list[str]:
    """Fetch the listed files that are not yet in `folder`, and return a line for each fault.

    A fault loses no other file. A file that is already there is checked, and never replaced.
    Raises `ValueError` if a row of the `listing` lacks a required cell.
    """
    faults = []
    by_commit = defaultdict(list)
    for row in _read_rows(Path(listing)):
        file = _Wanted(row["path"], Path(folder, row["target"]), row.get("sha256", "").lower())
        if _is_present(file):
            faults += _check_present(file)
        else:
            by_commit[row["repository"], row["commit"]].append(file)
    for (repository, commit), files in by_commit.items():
        with tempfile.TemporaryDirectory() as clone:
            faults += _fetch_from_commit(clone, f"{host}/{repository}", commit, files)
    return faults


def _read_rows(listing: Path) -> list[dict[str, str]]:
    """Return the rows of the list that are not blank, with their column names in lower case."""
    lines = csv.DictReader(decode(listing.read_bytes(), words_matter=True).splitlines(), restval="")
    rows = [{name.strip().lower(): row[name].strip() for name in row if name} for row in lines]
    rows = [row for row in rows if any(row.values())]
    for number, row in enumerate(rows, 1):
        if not all(map(row.get, _REQUIRED_COLUMNS)):
            raise ValueError(
                f"{listing}: row {number} needs the columns {','.join(_REQUIRED_COLUMNS)}"
            )
    return rows


def _is_present(file: _Wanted) -> bool:
    """Return whether the target exists already.

    A folder never counts as present, since only its repository knows whether it is complete.
    """
    return not file.path.endswith("/") and os.path.lexists(file.target)


def _check_present(file: _Wanted) -> list[str]:
    """Return a line for the fault of a file that is already there, or none if it is right."""
    try:
        _check_content(file.target.read_bytes(), file.sha256)
    except (OSError, ValueError) as reason:
        return [f"{file.target}: {reason}. It was left as it is: move it away to fetch it again"]
    return []


def _check_content(data: bytes, sha256: str) -> None:
    """Raise `ValueError` if `data` is an LFS pointer, or has another checksum than a listed one."""
    if data.startswith(_LFS_POINTER_START):
        raise ValueError("it is a Git LFS pointer, and not the data")
    if sha256 and (found := hashlib.sha256(data).hexdigest()) != sha256:
        raise ValueError(f"its checksum is {found}, but the list has {sha256}")


def _fetch_from_commit(clone: str, remote: str, commit: str, rows: list[_Wanted]) -> list[str]:
    """Copy these files and folders by way of the empty folder `clone`, and return the faults."""

    def fault(file: _Wanted, reason: object) -> str:
        return f"{file.target}: {file.path} of {remote} at {commit[:12]}: {reason}"

    try:
        tree = _fetch_tree(clone, remote, commit)
    except OSError as reason:
        return [fault(row, reason) for row in rows]
    faults = []
    absent = []
    for row in rows:
        if not (members := _files_of(row, tree)):
            faults.append(fault(row, "the folder is missing or empty"))
        for file in members:
            if _is_present(file):
                faults += _check_present(file)
            else:
                absent.append(file)
    # One request for all the files saves time. If it fails, git asks for each as it is read.
    if objects := [tree[file.path][1] for file in absent if file.path in tree]:
        with suppress(OSError):
            _git(clone, "-c", "fetch.negotiationAlgorithm=noop", "fetch", "origin", *objects)
    for file in absent:
        try:
            _copy_to_target(clone, tree, file)
        except (OSError, ValueError) as reason:
            faults.append(fault(file, reason))
    return faults


def _fetch_tree(clone: str, remote: str, commit: str) -> Tree:
    """Fetch one commit into `clone`, and list its files.

    A host that can do so leaves out their contents, so that only the wanted ones need be fetched.
    """
    # The clone must hash as the remote does, whatever git's default is. The commit's length tells.
    _git(clone, "init", "--bare", f"--object-format={'sha256' if len(commit) == 64 else 'sha1'}")
    _git(clone, "remote", "add", "origin", remote)
    _git(clone, "fetch", "--depth=1", "--filter=blob:none", "--", "origin", commit)
    tree = {}
    for line in _git(clone, "ls-tree", "-r", "-z", "FETCH_HEAD").split(b"\0")[:-1]:
        description, path = line.decode(errors="surrogateescape").split("\t", 1)
        mode, _, object_id = description.split(" ")
        if ".." not in path.split("/"):  # such a name would lead out of the target's folder
            tree[path] = mode, object_id
    return tree


def _files_of(row: _Wanted, tree: Tree) -> list[_Wanted]:
    """Return the files that a row stands for: itself, or all that lie below its folder."""
    if not row.path.endswith("/"):
        return [row]
    names = [path.removeprefix(row.path) for path in tree if path.startswith(row.path)]
    return [replace(row, path=row.path + name, target=row.target / name) for name in names]


def _copy_to_target(clone: str, tree: Tree, file: _Wanted) -> None:
    """Check one file of the clone, and only then write it to its target."""
    if file.path not in tree:
        raise ValueError("there is no such file")
    mode, object_id = tree[file.path]
    if mode in _NON_FILE_MODES:
        raise ValueError(f"it is {_NON_FILE_MODES[mode]}, and not the data")
    data = _git(clone, "cat-file", "blob", object_id)
    _check_content(data, file.sha256)
    file.target.parent.mkdir(parents=True, exist_ok=True)
    with atomic(file.target) as draft:
        draft.write_bytes(data)


def _git(clone: str, *words: str) -> bytes:
    """Return git's output, or raise an OSError with its complaint."""
    # A host asks for a password where a repository is gone, and nobody may be there to answer.
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0"}
    command = ["git", f"--git-dir={clone}", *words]
    done = subprocess.run(command, capture_output=True, check=False, env=environment)
    if done.returncode:
        raise OSError(" ".join(done.stderr.decode(errors="replace").split()))
    return done.stdout


if __name__ == "__main__":
    try:
        sys.exit("\n".join(fetch(*sys.argv[1:])) or None)
    except (OSError, ValueError) as reason:
        sys.exit(str(reason))
