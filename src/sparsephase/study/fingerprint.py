"""A digest of the code that a module runs, so that results are redone exactly when it changes."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def fingerprint(*modules: str) -> str:
    """Covers `modules` and what they import from this package; no comment, docstring or layout."""
    code: dict[Path, str] = {}
    pending = [_source(_PACKAGE.parent.joinpath(*module.split("."))) for module in modules]
    while pending:
        path = pending.pop()
        if path is not None and path not in code:
            code[path], imported = _read(path)
            pending += imported
    return digest("\n".join(code[path] for path in sorted(code)))


def _source(stem: Path) -> Path | None:
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _read(path: Path) -> tuple[str, list[Path | None]]:
    tree = ast.parse(path.read_text(encoding="utf-8"))
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else _PACKAGE.parent
            stem = base.joinpath(*(node.module or "").split("."))
            if stem.is_relative_to(_PACKAGE):
                imported += [_source(stem / name.name) or _source(stem) for name in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node) is not None :]
    return ast.unparse(tree), imported
