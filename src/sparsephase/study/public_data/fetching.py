"""Fetch the public data with git, for `make data`.

    python -m sparsephase.study.public_data.fetching LIST FOLDER HOST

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

_COLUMNS = ("target", "repository", "commit", "path")
# Git's modes for the entries of a tree that are not files.
_NOT_FILES = {"120000": "a symbolic link", "160000": "a submodule"}
_LFS_POINTER = b"version https://git-lfs.github.com/spec/"

# The mode and the object of each path.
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
    """
    faults, by_commit = [], defaultdict(list)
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
    lines = csv.DictReader(decode(listing.read_bytes(), words_matter=True).splitlines(), restval="")
    rows = [{name.strip().lower(): row[name].strip() for name in row if name} for row in lines]
    rows = [row for row in rows if any(row.values())]
    for number, row in enumerate(rows, 1):
        if not all(map(row.get, _COLUMNS)):
            raise ValueError(f"{listing}: row {number} needs the columns {','.join(_COLUMNS)}")
    return rows


def _is_present(file: _Wanted) -> bool:
    """A folder never counts, since only its repository knows whether it is complete."""
    return not file.path.endswith("/") and os.path.lexists(file.target)


def _check_present(file: _Wanted) -> list[str]:
    try:
        _check_content(file.target.read_bytes(), file.sha256)
    except (OSError, ValueError) as reason:
        return [f"{file.target}: {reason}. It was left as it is: move it away to fetch it again"]
    return []


def _check_content(data: bytes, sha256: str) -> None:
    if data.startswith(_LFS_POINTER):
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
    faults, files = [], []
    for row in rows:
        if not (members := _files_of(row, tree)):
            faults.append(fault(row, "the folder is missing or empty"))
        faults += [line for each in members if _is_present(each) for line in _check_present(each)]
        files += [each for each in members if not _is_present(each)]
    # One request for all the files saves time. If it fails, git asks for each as it is read.
    if objects := [tree[file.path][1] for file in files if file.path in tree]:
        with suppress(OSError):
            _git(clone, "-c", "fetch.negotiationAlgorithm=noop", "fetch", "origin", *objects)
    for file in files:
        try:
            _copy(clone, tree, file)
        except (OSError, ValueError) as reason:
            faults.append(fault(file, reason))
    return faults


def _fetch_tree(clone: str, remote: str, commit: str) -> Tree:
    """List the commit's files. A host that can leave out their contents is asked to."""
    _git(clone, "init", "--bare")
    _git(clone, "remote", "add", "origin", remote)
    _git(clone, "fetch", "--depth=1", "--filter=blob:none", "--", "origin", commit)
    tree = {}
    for line in _git(clone, "ls-tree", "-r", "-z", "FETCH_HEAD").split(b"\0")[:-1]:
        mode, _, name, path = (
            line.decode(errors="surrogateescape").replace("\t", " ", 1).split(" ", 3)
        )
        if ".." not in path.split("/"):  # such a name would lead out of the target's folder
            tree[path] = mode, name
    return tree


def _files_of(row: _Wanted, tree: Tree) -> list[_Wanted]:
    if not row.path.endswith("/"):
        return [row]
    names = [path.removeprefix(row.path) for path in tree if path.startswith(row.path)]
    return [replace(row, path=row.path + name, target=row.target / name) for name in names]


def _copy(clone: str, tree: Tree, file: _Wanted) -> None:
    if file.path not in tree:
        raise ValueError("there is no such file")
    mode, name = tree[file.path]
    if mode in _NOT_FILES:
        raise ValueError(f"it is {_NOT_FILES[mode]}, and not the data")
    data = _git(clone, "cat-file", "blob", name)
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
