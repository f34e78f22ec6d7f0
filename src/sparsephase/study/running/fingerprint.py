"""Digest the code that a module runs, so that results are computed again when that code changes.

A recipe holds such a digest, and so do the parameters of the workflow's rules. It is taken of the
syntax tree, so an edit to a comment, a docstring or the layout reruns nothing.
"""

import ast
import hashlib
import json
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_OWN_SOURCE = Path(__file__).read_text(encoding="utf-8")
# Digests serve as file names. Fewer hexadecimal digits read better, and more collide less often.
_DIGEST_DIGITS = 12


def digest(text: str) -> str:
    """Return the first hexadecimal digits of the text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_DIGITS]


def digest_of_file(path: Path) -> str:
    """Return a digest of the file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGEST_DIGITS]


def digest_of_code(name: str) -> str:
    """Return a digest of the code in the package's file `name`, such as "paper/gespar.py"."""
    return _read_code_and_imports(_PACKAGE / name)[0]


def package_files(*modules: str, without: tuple[str, ...] = ()) -> dict[str, str]:
    """Return the digest of these modules' files, and of all that they import from this package.

    `modules` are full dotted names. They are read and not imported. Imports are followed to any
    depth, but only in the form `from ... import ...`, and not into the modules `without`.
    """
    pending, skipped = (list(map(_file_of_module, names)) for names in (modules, without))
    found: dict[Path, str] = {}
    while pending:
        if (path := pending.pop()) not in found and path not in skipped:
            found[path], imported = _read_code_and_imports(path)
            pending += imported
    return {path.relative_to(_PACKAGE).as_posix(): found[path] for path in sorted(found)}


@cache
def fingerprint(*modules: str) -> str:
    """Return one digest for all the `package_files` of these modules."""
    return digest(" ".join(package_files(*modules).values()))


def _file_of_module(module: str) -> Path:
    if path := _source_file(_PACKAGE.parent.joinpath(*module.split("."))):
        return path
    # Otherwise a module that has moved would never rerun its rule again.
    raise ValueError(f"there is no module {module}")


def canonical(node: object) -> str:
    """Return a syntax tree, or any part of one, as text that is the same on every Python version.

    `ast.dump` and `ast.unparse` would not do: newer versions add empty fields to nodes, and split
    or quote f-strings in their own ways.
    """
    if isinstance(node, list):
        return f"[{','.join(map(canonical, node))}]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # an f-string: joined, so that its splitting cannot matter
        parts = [part.value if isinstance(part, ast.Constant) else part for part in node.values]
        texts = [part if isinstance(part, str) else canonical(part) for part in parts]
        return "f" + ascii("".join(texts))
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = [
        f"{name}={canonical(value)}"
        for name, value in ast.iter_fields(node)
        if value not in (None, [])
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _source_file(stem: Path) -> Path | None:
    """Return the file of the package or module at this path without suffix, or None."""
    candidates = stem / "__init__.py", stem.with_suffix(".py")
    return next((path for path in candidates if path.is_file()), None)


@cache
def _read_code_and_imports(path: Path) -> tuple[str, list[Path]]:
    """Return the digest of a file's code without docstrings, and the package's files it imports."""
    code, imports = _summary_of(path.read_text(encoding="utf-8"))
    imported = []
    for level, module, name in imports:
        stem = (path.parents[level - 1] if level else _PACKAGE.parent).joinpath(*module.split("."))
        if stem.is_relative_to(_PACKAGE):
            # In `from a import b`, b is either a module of its own or a name within a.
            imported.append(_source_file(stem / name) or _source_file(stem))
    return code, [each for each in imported if each]


def _summary_of(source: str) -> tuple[str, list[tuple[int, str, str]]]:
    """Return the digest of this source's code, and the level, module and name of each import.

    Every job would spend a second on parsing the package. So the result is kept beside Python's own
    compiled files, under a digest of the source and of this file, if that folder can be written.
    """
    key = digest(source + _OWN_SOURCE)
    kept = _PACKAGE / "__pycache__" / f"{key}.{sys.implementation.cache_tag}.json"
    with suppress(OSError, ValueError):
        code, imports = json.loads(kept.read_text("utf-8"))
        return code, imports
    tree, imports = ast.parse(source), []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            imports += [(node.level, node.module or "", alias.name) for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            has_docstring = ast.get_docstring(node) is not None
            node.body = node.body[1:] if has_docstring else node.body
    code = digest(canonical(tree))
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(json.dumps([code, imports]), "utf-8")  # a half-written one is no JSON
    return code, imports
