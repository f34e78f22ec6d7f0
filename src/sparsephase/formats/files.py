"""Plain files: text from whatever saved it, and output that is written whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_FORMULA = re.compile(r"'*\s*[-=+@]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

DATA = (".csv", ".npy")
PICTURES = (".png", ".pdf", ".svg")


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


def decode(data: bytes, words_matter: bool = False) -> str:
    """Unicode in any usual form; a legacy code page too, unless `words_matter`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(data[:2000]) / 4 > 4 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"the file is truncated or damaged {encoding.upper()} text") from None
        if words_matter:
            raise ValueError("the file is in an unknown code page: save it as UTF-8") from None
        # Legacy code pages agree on digits and signs, so a wrong guess only garbles a title.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:  # a search by pattern takes longer than parsing a large file
        text = re.sub(r"(?<=[^\0\n])\0+(?=\r?\n)", "", text, count=20)  # padding in a header
    if "\0" in text:
        raise ValueError("the file is neither text nor in a known format: see --help")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def check_output(name: str, suffixes: tuple[str, ...], other: str) -> None:
    """`other` is a file that must survive."""
    path = Path(name).resolve()
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{name}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{name}: cannot write there: is the folder missing or read-only?")
    if path == Path(other).resolve():
        raise ValueError(f"{name}: writing there would overwrite {other}")
