"""A researcher's own functions and commands: loading them, and the files that they rest on.

They are named "mine.py:solve", "package.module:solve" or "command: octave theirs.m ...".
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

# A command's name begins with this.
COMMAND = "command: "


def is_own(method: str) -> bool:
    """Whether a method, or its function, is a researcher's own."""
    return ":" in method and not method.startswith("sparsephase.")


@cache
def function_of(name: str) -> Callable[..., Any]:
    """Like a script, a file can import the modules beside it, or in the working folder."""
    source, _, attribute = name.rpartition(":")
    sys.path += [str(Path(source).resolve().parent), str(Path.cwd())]
    try:
        return runpy.run_path(source)[attribute] if source.endswith(".py") else resolve_name(name)
    except Exception as error:
        raise ValueError(f"cannot load {name}: {type(error).__name__}: {error}") from None


def named_files(name: str) -> list[Path]:
    """The files that a function or a command names. MATLAB names a script without its `.m`."""
    if name.startswith(COMMAND):
        words = shlex.split(name.removeprefix(COMMAND))
        files = [Path(word) for word in words if os.path.isfile(word)]  # noqa: PTH113
        statements = " ".join(word for word in words[1:] if Path(word) not in files)
        return files + list(_matlab_files(statements, Path()))
    source = name.rpartition(":")[0]
    if source.endswith(".py"):
        return [Path(source)]
    sys.path.append(str(Path.cwd()))
    spec = find_spec(source)
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def watched_files(name: str) -> list[Path]:
    """The named files, and the local ones that they import or call, however indirectly."""
    found: dict[Path, None] = {}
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
    """The modules beside an installed one are other people's packages."""
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def _import_root(path: Path) -> Path:
    """The folder that holds this file, or the package that it belongs to."""
    return next(up for up in path.resolve().parents if not (up / "__init__.py").exists())


def _imported_files(path: Path, folders: list[Path]) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # its trials will say so
        return
    for node in nodes:
        homes, modules = [path.parent, *folders] if not _is_installed(path) else folders, []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            homes = [path.parents[node.level - 1]] if node.level else homes
            modules = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
        for names in (module.split(".") for module in modules):
            for home in homes:
                for stem in (home.joinpath(*names[: depth + 1]) for depth in range(len(names))):
                    files = Path(f"{stem}.py"), stem / "__init__.py"
                    yield from (file for file in files if file.is_file())


def _matlab_files(code: str, folder: Path) -> Iterator[Path]:
    """Any word of MATLAB code may name a file: beside it, or in a folder that the code quotes."""
    quoted = [Path(text) for text in re.findall(r"['\"]([\w./-]{1,200})['\"]", code)]
    folders = dict.fromkeys([folder, Path(), *(path for path in quoted if path.is_dir())])
    files = [
        home / f"{word}.m" for word in re.findall(r"[A-Za-z]\w{0,62}", code) for home in folders
    ]
    files += [path.with_name(f"{path.stem}.m") for path in quoted if path.name]
    return (file for file in dict.fromkeys(files) if file.is_file())
