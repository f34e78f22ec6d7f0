"""A digest of the code that a module runs, so that results are redone exactly when it changes."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def digest_of_files(paths: list[Path]) -> str:
    """Of their bytes, wherever they lie."""
    return digest(" ".join(hashlib.sha256(path.read_bytes()).hexdigest() for path in paths))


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


def canonical(node: object) -> str:
    """A syntax tree as text that is the same on every Python, which `ast.dump` and `ast.unparse`
    are not: versions add empty fields, and split or quote f-strings in their own ways."""
    if isinstance(node, list):
        return f"[{','.join(map(canonical, node))}]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        parts = [part.value if isinstance(part, ast.Constant) else part for part in node.values]
        return "f" + ascii("".join(p if isinstance(p, str) else canonical(p) for p in parts))
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = [f"{name}={canonical(v)}" for name, v in ast.iter_fields(node) if v not in (None, [])]
    return f"{type(node).__name__}({','.join(fields)})"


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
    return canonical(tree), imported
