"""Writing files whole or not at all."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_FORMULA = re.compile(r"'*\s*[-=+@]")


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a hidden sibling to write to, which replaces `path` only if the block completes."""
    target = Path(path).resolve()
    draft = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def as_text_cell(value: object) -> object:
    """Keep a spreadsheet from running a CSV cell as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def file_and_array(path: str) -> tuple[str, str | None]:
    """Of FILE or FILE:ARRAY."""
    file, _, array = path.rpartition(":")
    return (file, array) if file and Path(file).is_file() else (path, None)
