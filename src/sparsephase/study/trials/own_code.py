"""Find the files that a user's own function or command depends on, without running any of them.

A function is named "mine.py:solve" or "package.module:solve", and a command
"command: octave theirs.m ...". A recipe holds their digests, so that an edit reruns its trials.
"""

import ast
import os
import re
import shlex
from collections.abc import Iterator
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

# A method whose name begins with this is a command line.
COMMAND_PREFIX = "command: "

# In MATLAB code: a quoted text that could be a path, and a name, which has at most 63 characters.
_QUOTED_PATH = r"['\"]([\w./-]{1,200})['\"]"
_MATLAB_NAME = r"[A-Za-z]\w{0,62}"


def is_own(method: str) -> bool:
    """Return whether a curve's method is the user's, and not built in."""
    return ":" in method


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
    top, *inner = source.split(".")
    spec = PathFinder.find_spec(top, [str(Path.cwd())])
    if not (spec and spec.has_location):  # a mere folder yields to an installed package
        spec = find_spec(top) or spec
    for part in inner:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or []))
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def watched_files(name: str) -> list[Path]:
    """Return the files whose editing reruns the trials of this function or command.

    Those are the named files, and the local ones that they import or call, however indirectly.
    """
    found: dict[Path, None] = {}  # a set that keeps its order
    pending = named_files(name)[::-1]
    folders = [import_root(path) for path in pending if not is_installed(path)] + [Path()]
    while pending:
        if (path := pending.pop().resolve()) in found:
            continue
        found[path] = None
        if path.suffix == ".py":
            pending += _imported_files(path, folders)
            # Importing a module runs the packages around it.
            around = (folder / "__init__.py" for folder in path.parents[:2])
            pending += [file for file in around if file.is_file()]
        elif path.suffix == ".m":
            pending += _matlab_files(path.read_text("utf-8", errors="replace"), path.parent)
    return list(found)


def is_installed(path: Path) -> bool:
    """Return whether the file is installed. Its neighbours are then other people's packages."""
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def import_root(path: Path) -> Path:
    """Return the folder from which a file is imported: the nearest above it that is no package.

    A folder is a package if it has an `__init__.py`, or if the file's relative imports take it for
    one.
    """
    levels = [node.level for node in _syntax_of(path) if isinstance(node, ast.ImportFrom)]
    parents = path.resolve().parents
    above = parents[min(max(levels, default=0), len(parents) - 1) :]
    return next(folder for folder in above if not (folder / "__init__.py").exists())


def _syntax_of(path: Path) -> list[ast.AST]:
    """Return the nodes of a Python file. A fault in it is reported when it is run, and not here."""
    try:
        return list(ast.walk(ast.parse(path.read_bytes()))) if path.suffix == ".py" else []
    except (OSError, SyntaxError, ValueError):
        return []


def _imported_files(path: Path, folders: list[Path]) -> Iterator[Path]:
    """Yield the files, beside it or in `folders`, that any import in a Python file may refer to."""
    absolute_roots = folders if is_installed(path) else [path.parent, *folders]
    for node in _syntax_of(path):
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
