"""Handle plain files: decode text from whatever saved it, and write output whole or not at all.

The readers, the command line and the study all use these functions. None of them knows what the
data in a file means.
"""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Text that a spreadsheet would run as a formula. Quotes before it count too, so that
# `from_text_cell` can undo `as_text_cell` for any text.
_FORMULA = re.compile(r"'*\s*[-=+@]")

# UTF-16 without a byte order mark is recognised from this many bytes at the start of a file.
_SNIFFED_BYTES = 2000
# At most this many lines may be padded with NUL. Any more, and the file is taken for binary.
_MAX_PADDED_LINES = 20

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# The suffixes that an output may have, for `check_output`.
DATA_SUFFIXES = (".csv", ".npy")
PICTURE_SUFFIXES = (".png", ".pdf", ".svg")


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
    """Write `text` to `path` as UTF-8, whole or not at all."""
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def as_text_cell(value: object) -> object:
    """Put a quote before text that a spreadsheet would run as a formula. Other values stay."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_text_cell(cell: str) -> str:
    """Remove the quote that `as_text_cell` put before a cell, if it did."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def file_and_array(path: str) -> tuple[str, str | None]:
    """Split "FILE:ARRAY" into its parts. Returns (path, None) unless FILE is a file that exists."""
    file, _, array = path.rpartition(":")
    return (file, array) if file and Path(file).is_file() else (path, None)


def decode(data: bytes, words_matter: bool = False) -> str:
    """Return the text in `data`, with plain newlines, from UTF-8, UTF-16 or UTF-32.

    Text in a legacy code page is read as Windows-1252, which may garble its words. So it is refused
    if `words_matter`. Raises ValueError for that, and for data that is damaged or is no text.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    # In UTF-16, ASCII has a zero in every other byte. Which bytes those are gives the byte order.
    sample = data[:_SNIFFED_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(sample) / 4 > 4 * min(even, odd):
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
    # Some instruments pad the lines of a header with NUL. The cheap test comes first, because a
    # search by pattern takes longer than parsing a large file.
    if "\0" in text:
        text = re.sub(r"(?<=[^\0\n])\0+(?=\r?\n)", "", text, count=_MAX_PADDED_LINES)
    if "\0" in text:
        raise ValueError("the file is neither text nor in a known format: see --help")
    # Drop byte order marks and DOS's end-of-file character.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def check_output(name: str, suffixes: tuple[str, ...], other: str) -> None:
    """Raise ValueError unless `name` has one of `suffixes`, can be written, and is not `other`.

    `other` is a file that must not be overwritten, such as the input.
    """
    path = Path(name).resolve()
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{name}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{name}: cannot write there: is the folder missing or read-only?")
    if path == Path(other).resolve():
        raise ValueError(f"{name}: writing there would overwrite {other}")
