"""Load a user's own functions, and find the files that a user's function or command depends on.

A function is named "mine.py:solve" or "package.module:solve", and a command
"command: octave theirs.m ...". signals/own.py and methods/own.py call the functions.
planning/experiments.py digests the files, so that editing one reruns its trials.
"""

import ast
import os
import re
import runpy
import shlex
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

# A method whose name begins with this is a command line.
COMMAND_PREFIX = "command: "

# In MATLAB code: a quoted text that could be a path, and a name, which has at most 63 characters.
_QUOTED_PATH = r"['\"]([\w./-]{1,200})['\"]"
_MATLAB_NAME = r"[A-Za-z]\w{0,62}"


def is_own(method: str) -> bool:
    """Return whether a curve's method, or a recipe's function, is the user's and not built in."""
    return ":" in method and not method.startswith("sparsephase.")


@cache
def load_function(name: str) -> Callable[..., Any]:
    """Return the function "file.py:name" or "module:name", or raise `ValueError` with the reason.

    The file's folder and the working folder join `sys.path`, so that it can import the modules
    there, as a script could.
    """
    source, _, attribute = name.rpartition(":")
    sys.path += [str(Path(source).resolve().parent), str(Path.cwd())]
    try:
        return runpy.run_path(source)[attribute] if source.endswith(".py") else resolve_name(name)
    except Exception as error:
        raise ValueError(f"cannot load {name}: {type(error).__name__}: {error}") from None


def named_files(name: str) -> list[Path]:
    """Return the files that a function or a command names directly."""
    if name.startswith(COMMAND_PREFIX):
        words = shlex.split(name.removeprefix(COMMAND_PREFIX))
        # Unlike Path.is_file, this does not raise for a word that is too long for a file name.
        files = [Path(word) for word in words if os.path.isfile(word)]  # noqa: PTH113
        # The other arguments may be MATLAB code, which calls a file without its ".m".
        statements = " ".join(word for word in words[1:] if Path(word) not in files)
        return files + list(_matlab_files(statements, Path()))
    source = name.rpartition(":")[0]
    if source.endswith(".py"):
        return [Path(source)]
    sys.path.append(str(Path.cwd()))
    spec = find_spec(source)
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def watched_files(name: str) -> list[Path]:
    """Return the files whose editing reruns the trials of this function or command.

    Those are the named files, and the local ones that they import or call, however indirectly.
    """
    found: dict[Path, None] = {}  # a set that keeps its order
    pending = named_files(name)[::-1]
    folders = [_import_root(path) for path in pending if not _is_installed(path)] + [Path()]
    while pending:
        if (path := pending.pop().resolve()) in found:
            continue
        found[path] = None
        if path.suffix == ".py":
            pending += _imported_files(path, folders)
        elif path.suffix == ".m":
            pending += _matlab_files(path.read_text("utf-8", errors="replace"), path.parent)
    return list(found)


def _is_installed(path: Path) -> bool:
    """Return whether the file is installed. Its neighbours are then other people's packages."""
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def _import_root(path: Path) -> Path:
    """Return the nearest folder above the file that is no package: its imports start from there."""
    parents = path.resolve().parents
    return next(folder for folder in parents if not (folder / "__init__.py").exists())


def _imported_files(path: Path, folders: list[Path]) -> Iterator[Path]:
    """Yield the files, beside it or in `folders`, that any import in a Python file may refer to."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # the error is reported when the file is run
        return
    absolute_roots = folders if _is_installed(path) else [path.parent, *folders]
    for node in nodes:
        if isinstance(node, ast.Import):
            roots = absolute_roots
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            roots = [path.parents[node.level - 1]] if node.level else absolute_roots
            modules = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
        else:
            continue
        for module in modules:
            for root in roots:
                yield from _files_of_module(module, root)


def _files_of_module(module: str, root: Path) -> Iterator[Path]:
    """Yield the files under `root` that importing "a.b.c" runs: those of a, a.b and a.b.c."""
    stem = root
    for name in module.split("."):
        stem = stem / name
        candidates = Path(f"{stem}.py"), stem / "__init__.py"
        yield from (file for file in candidates if file.is_file())


def _matlab_files(code: str, folder: Path) -> Iterator[Path]:
    """Yield the .m files that this MATLAB code, which lies in `folder`, may call.

    MATLAB has no imports, so any name in the code may be a file. It is looked for in `folder`, in
    the working folder, and in any folder that the code quotes, as for `addpath`. A quoted path may
    also be a script itself.
    """
    quoted = [Path(text) for text in re.findall(_QUOTED_PATH, code)]
    searched = dict.fromkeys([folder, Path(), *(path for path in quoted if path.is_dir())])
    files = [place / f"{name}.m" for name in re.findall(_MATLAB_NAME, code) for place in searched]
    files += [path.with_name(f"{path.stem}.m") for path in quoted if path.name]
    return (file for file in dict.fromkeys(files) if file.is_file())
