"""Digest the code that a module runs, so that results are computed again when that code changes.

A recipe holds such a digest, and so do the parameters of the workflow's rules. It is taken of the
syntax tree, so an edit to a comment, a docstring or the layout reruns nothing.
"""

import ast
import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# Digests serve as file names. Fewer hexadecimal digits read better, and more collide less often.
_DIGEST_DIGITS = 12


def digest(text: str) -> str:
    """Return the first hexadecimal digits of the text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_DIGITS]


def digest_of_files(paths: list[Path]) -> str:
    """Return a digest of the files' bytes, in this order. Their names and folders do not count."""
    return digest(" ".join(hashlib.sha256(path.read_bytes()).hexdigest() for path in paths))


@cache
def fingerprint(*modules: str) -> str:
    """Return a digest of these modules, and of all that they import from this package.

    `modules` are full dotted names. They are read and not imported. Imports are followed to any
    depth, but only in the form `from ... import ...`.
    """
    code: dict[Path, str] = {}
    pending = [_source_file(_PACKAGE.parent.joinpath(*module.split("."))) for module in modules]
    if None in pending:  # else a module that has moved would never rerun its rule again
        raise ValueError(f"there is no module {modules[pending.index(None)]}")
    while pending:
        path = pending.pop()
        if path is not None and path not in code:
            code[path], imported = _read_code_and_imports(path)
            pending += imported
    return digest("\n".join(code[path] for path in sorted(code)))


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
def _read_code_and_imports(path: Path) -> tuple[str, list[Path | None]]:
    """Return a file's canonical code without docstrings, and the package's files it imports."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else _PACKAGE.parent
            stem = base.joinpath(*(node.module or "").split("."))
            if stem.is_relative_to(_PACKAGE):
                # In `from a import b`, b is either a module of its own or a name within a.
                imported += [
                    _source_file(stem / alias.name) or _source_file(stem) for alias in node.names
                ]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            has_docstring = ast.get_docstring(node) is not None
            node.body = node.body[1:] if has_docstring else node.body
    return canonical(tree), imported
