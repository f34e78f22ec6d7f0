"""Text, CSV, TSV and .xlsx: titles, headers, comments and blank rows around a block of numbers."""

import csv
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..contents import Table
from .dialect import (
    Line,
    Numbers,
    find_decimal,
    find_header,
    find_separator,
    plain,
    without_text_columns,
)

_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "[": " ", "]": " "})
_BLANK = ' \t\f,;"'
# Characters that are read in full, and the only ones that the rest may hold for the fast path.
_TOP, _PLAIN_BYTES = 8000, b"0123456789+-.eEnNaA,; \t\n"
_SPACES = "\u00a0\u2009\u202f"
# Spreadsheet errors such as #N/A are missing values, not comments.
_COMMENT = re.compile(r"(#(?!N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?|##+$)|//|```|^\s*\"?[%!]|\s%\s).*")
_VALUE = re.compile(r"\d(\.?[edij])?|\b(nan|infinity|inf|na|n/a|null|none)\b|∞|#[\w/!?#]+", re.I)
_DATE = re.compile(r"""["\s]*\d+([-./])\d+\1\d+(?<!\.\d{3})["\s,;]*$""")
_PLAIN = re.compile(r"[-+\d.e]+")
_MISTYPED = re.compile(r"""["\s]*[-+]?[\d.,]*(\d\S?|\S\d|\d\S\d)[\d.,]*(e[-+]?\d*)?["\s]*""", re.I)


def read_text(text: str, decimal: str | None, holds: Numbers) -> Table:
    return _read_if_plain(text, decimal, holds) or _read(text, decimal, holds)[0]


def _read_if_plain(text: str, decimal: str | None, holds: Numbers) -> Table | None:
    """Learn the dialect from the top of a long file, and let NumPy read a rest that is clean."""
    cut = text.find("\n", _TOP) + 1
    rest = text[cut:].rstrip("\n")
    if not (cut and rest and rest.isascii()) or rest.encode().translate(None, _PLAIN_BYTES):
        return None
    try:
        top, separator, decimal = _read(text[:cut], decimal, holds)
        cells = np.loadtxt(rest.split("\n"), delimiter=separator, ndmin=2)
    except ValueError:
        return None
    first = text.count("\n", 0, cut) + 1
    is_settled = decimal == "point" and (separator != "," or bool((top.cells.real % 1 > 0).any()))
    is_unbroken = np.ptp(top.lines) + 1 == len(top.lines) and top.lines[-1] + 1 == first
    if not (
        is_settled and is_unbroken and cells.shape == (rest.count("\n") + 1, top.cells.shape[1])
    ):
        return None
    lines = np.r_[top.lines, first + np.arange(len(cells))]
    return replace(top, cells=np.vstack([top.cells, cells]), lines=lines)


def _read(text: str, decimal: str | None, holds: Numbers) -> tuple[Table, str | None, str]:
    """The table, its separator and its decimal mark."""
    content, notes = without_text_columns(_content_lines(text), _is_numeric)
    preamble, lines = _split_preamble(content)
    header = preamble[-1][1] if preamble else ""
    separator = find_separator(lines, header, decimal, holds)
    rows = [_cells(line, separator) for _, line in lines]
    # A spreadsheet may have empty columns at the left.
    if margin := min(next((i for i, cell in enumerate(row) if cell), 0) for row in rows):
        rows = [row[margin:] for row in rows]
    width = max(map(len, rows))
    above = text.split("\n", lines[0][0])[: lines[0][0] - 1]
    if notes and preamble:  # the header has lost its columns of text, too
        above[preamble[-1][0] - 1] = header
    # Empty columns at the right may have names as well.
    spanned = max(lines[0][1].count(separator or "\n") + 1 - margin, width)
    header_names = (
        find_header(above, separator, width) or find_header(above, separator, spanned)[:width]
    )
    if holds is not Numbers.DECIMALS and width > 2 and any(len(row) < width for row in rows):
        lines = [line for line, row in zip(lines, rows, strict=True) for cell in row if cell]
        rows, width = (
            [[cell] for row in rows for cell in row if cell],
            1,
        )  # distances, any number a row
    for (number, line), row in zip(lines, rows, strict=True):
        if len(row) < width and line.count(separator or "\n") >= width - 1 + margin:
            row += [""] * (width - len(row))
        if len(row) != len(rows[0]):
            raise ValueError(
                f"row {number} has {len(row)} columns but row {lines[0][0]} has {len(rows[0])}: "
                "the rows are ragged, or the file is truncated"
            )
    names = tuple(_cells(header, separator)) if header else ()
    if len(names) == width and _is_mistyped_data(names):
        raise ValueError(f"row {preamble[-1][0]}: {header[:40]!r} is neither a header nor numbers")

    cells = [cell for row in rows for cell in row]
    decimal = decimal or find_decimal(cells, separator, whole=holds is Numbers.WHOLE)
    if decimal is None:
        first = next(i for i, cell in enumerate(cells) if "," in cell)
        raise ValueError(
            f"row {lines[first // width][0]}: the comma in {cells[first]!r} may mark decimals or "
            "thousands: say --decimal comma or --decimal point"
        )
    numbers = [_number(cell, decimal, lines[i // width][0]) for i, cell in enumerate(cells)]
    if width == 1 and holds is Numbers.DECIMALS:  # the order of distances means nothing
        _refuse_gaps(text, lines)
    table = np.array(numbers).reshape(-1, width)
    places = np.array([number for number, _ in lines])
    return Table(table, places, header_names, notes=notes), separator, decimal


def _refuse_gaps(text: str, lines: list[Line]) -> None:
    """In one column, a blank row may be an empty cell, and dropping it would shift the rest."""
    steps = np.diff([number for number, _ in lines])
    rows = text.split("\n") if (steps != steps[:1]).any() else []
    for index in np.flatnonzero(steps > steps.min()) if rows else ():
        number = lines[index][0]
        if not any(row.strip(_BLANK) for row in rows[number : lines[index + 1][0] - 1]):
            raise ValueError(
                f"row {number + 1} is blank, and may be an empty cell: "
                "delete it, or write 0 or NaN there"
            )


def _content_lines(text: str) -> list[Line]:
    text = re.sub(rf"(?<=\d)[{_SPACES}](?=\d{{3}}\b)", "", text.translate(_LOOKALIKES))
    text = re.sub(f"[{_SPACES}]", " ", text)
    text = re.sub(r"(?<=[\d.]) *([-+]) +(?=[\d.,]+(e[-+]?\d+)?[ij])", r"\1", text)  # 1 + 2i
    # Python's complex numbers and tuples. Brackets around one real number may mean a minus.
    text = re.sub(r"\(([^()\n]*[ij]|[^()\n]*, [^()\n]*)\)", r"\1", text)
    lines = (_COMMENT.sub("", line).strip(" ") for line in text.split("\n"))
    return [(i, line) for i, line in enumerate(lines, 1) if line.strip(_BLANK)]


def _split_preamble(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    for index, (_, line) in enumerate(lines):
        is_index_header = index < len(lines) - 1 and re.fullmatch(r"([,;\t]\d+)+", line)
        if is_index_header and lines[index + 1][1].startswith("0"):  # as pandas writes it
            continue
        if _is_numeric(line) and not _DATE.match(line):
            return lines[:index], lines[index:]
    if not lines:
        raise ValueError("the file is empty")
    number, line = lines[-1]
    raise ValueError(f"no row holds numbers and nothing else; row {number} is {line[:40]!r}")


def _is_numeric(line: str) -> bool:
    """Numbers, or marks for missing ones, and punctuation."""
    rest, found = _VALUE.subn("", line)
    return found > 0 and not rest.strip("-+.,;|()'\" \t\f")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.replace('"', " ").split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # an absurdly long cell, which then fails as a number
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_mistyped_data(names: tuple[str, ...]) -> bool:
    """A damaged first row must not pass for a header: dropping it would shift every lag."""
    first, *others = names
    if others and re.search(r"\d", first) and all(map(_is_numeric, others)):
        return True
    return bool(_MISTYPED.fullmatch(first)) and not re.fullmatch(r"[A-Za-z_]\d+", first)


def _number(cell: str, decimal: str, line: int) -> float | complex:
    if not cell:
        return np.nan
    is_plain = decimal == "point" and _PLAIN.fullmatch(cell)  # tidying is slow, and seldom needed
    tidy = cell if is_plain else plain(cell.removeprefix("'"), decimal).lower().replace("d", "e")
    with suppress(ValueError):
        if "_" not in tidy:
            return complex(f"{tidy[:-1]}j") if tidy.endswith(("i", "j")) else float(tidy)
    raise ValueError(f"row {line}: {cell[:40]!r} is not a number")
