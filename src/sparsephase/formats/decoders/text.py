"""Read a block of numbers from text, CSV or TSV, with titles, comments and blank rows around it.

`opening` sends here any file that is in no binary format, and `workbook` sends a sheet as text.
`dialect` makes the guesses about the separator, the decimal mark and the header.

Below, a *line* is a pair of a line number and its text, and a *row* is the list of its cells. The
*preamble* is the lines before the first line of numbers, apart from comments and blank lines.
"""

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
    normalise_number,
    without_text_columns,
)

# This much of a long text is read in Python, to learn its dialect, before NumPy reads the rest.
# More makes the guesses safer, and the reading slower.
_TOP_CHARACTERS = 8000
# NumPy gets the rest only if that holds nothing but these: numbers, NaN and separators.
_PLAIN_BYTES = b"0123456789+-.eEnNaA,; \t\n"

# Typographic signs become their ASCII forms, and the brackets of a printed array become spaces.
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "[": " ", "]": " "})
# A line of nothing but these is blank, or a row of empty cells.
_BLANK_CHARACTERS = ' \t\f,;"'
# No-break and thin spaces, which some locales put between thousands.
_UNICODE_SPACES = "\u00a0\u2009\u202f"
# A comment runs to the end of its line. Spreadsheet errors such as #N/A do not start one.
_COMMENT = re.compile(r"(#(?!N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?|##+$)|//|```|^\s*\"?[%!]|\s%\s).*")
# A digit, with any letter of an exponent or an imaginary unit after it; or a word that stands for
# a missing or an infinite value; or a spreadsheet's error.
_NUMBER_PART = re.compile(
    r"\d(\.?[edij])?|\b(nan|infinity|inf|na|n/a|null|none)\b|∞|#[\w/!?#]+", re.I
)
# A date alone on its line. One that ends like 1.234.567 is a number with marks for thousands.
_DATE_LINE = re.compile(r"""["\s]*\d+([-./])\d+\1\d+(?<!\.\d{3})["\s,;]*$""")
# A cell that needs no tidying before `float` reads it.
_PLAIN_NUMBER = re.compile(r"[-+\d.e]+")
# A number with at most one stray character, such as "1O.5".
_MISTYPED_NUMBER = re.compile(
    r"""["\s]*[-+]?[\d.,]*(\d\S?|\S\d|\d\S\d)[\d.,]*(e[-+]?\d*)?["\s]*""", re.I
)


def read_text(text: str, decimal: str | None, holds: Numbers) -> Table:
    """Return the numbers in a text as a 2-D table, with its columns' names if it gives any.

    `decimal` is "point" or "comma", or None to detect it. `holds` says what kind of numbers to
    expect. Raises ValueError, which names the row, if the text is malformed or can be read in two
    ways. An empty cell beside others becomes NaN.
    """
    return _read_fast_if_plain(text, decimal, holds) or _read_in_full(text, decimal, holds)[0]


def _read_fast_if_plain(text: str, decimal: str | None, holds: Numbers) -> Table | None:
    """Learn the dialect from the top of a long text, and let NumPy read the rest.

    Returns None if the text is short, or not plain enough for that. It must then be read in full,
    which also finds the row at fault if there is one.
    """
    cut = text.find("\n", _TOP_CHARACTERS) + 1
    rest = text[cut:].rstrip("\n")
    if not (cut and rest and rest.isascii()) or rest.encode().translate(None, _PLAIN_BYTES):
        return None
    try:
        top, separator, decimal = _read_in_full(text[:cut], decimal, holds)
        cells = np.loadtxt(rest.split("\n"), delimiter=separator, ndmin=2)
    except ValueError:
        return None
    rest_start = text.count("\n", 0, cut) + 1
    # Commas between whole numbers may yet prove to be decimal marks further down.
    is_settled = decimal == "point" and (separator != "," or bool((top.cells.real % 1 > 0).any()))
    # Skipped lines need the full reader: they may be empty cells, and they shift the line numbers.
    is_unbroken = np.ptp(top.lines) + 1 == len(top.lines) and top.lines[-1] + 1 == rest_start
    has_row_for_each_line = cells.shape == (rest.count("\n") + 1, top.cells.shape[1])
    if not (is_settled and is_unbroken and has_row_for_each_line):
        return None
    line_numbers = np.r_[top.lines, rest_start + np.arange(len(cells))]
    return replace(top, cells=np.vstack([top.cells, cells]), lines=line_numbers)


def _read_in_full(text: str, decimal: str | None, holds: Numbers) -> tuple[Table, str | None, str]:
    """Read a text cell by cell, and return its table, its separator and its decimal mark."""
    # Find the lines of numbers, and split them into cells.
    content, notes = without_text_columns(_content_lines(text), _is_numeric)
    preamble, lines = _split_preamble(content)
    header = preamble[-1][1] if preamble else ""
    separator = find_separator(lines, header, decimal, holds)
    rows, margin = _without_left_margin([_split_cells(line, separator) for _, line in lines])
    width = max(map(len, rows))

    # Name the columns.
    above = _lines_above_numbers(text, preamble, lines, has_lost_columns=bool(notes))
    spanned_width = _count_cells(lines[0][1], separator) - margin
    names = _find_column_names(above, separator, width, spanned_width)

    # Make the rows a rectangle. Only a list of distances may have any number of them in a row.
    is_distances = holds is not Numbers.DECIMALS
    if is_distances and width > 2 and any(len(row) < width for row in rows):
        lines, rows = _as_one_column(lines, rows)
        width = 1
    _pad_rows_or_refuse(lines, rows, separator, width, margin)
    if header:
        _refuse_mistyped_first_row(preamble[-1], separator, width)

    # Turn the cells into numbers.
    cells = [cell for row in rows for cell in row]
    decimal = decimal or _find_decimal_or_refuse(cells, lines, width, separator, holds)
    numbers = [_parse_number(cell, decimal, lines[i // width][0]) for i, cell in enumerate(cells)]
    if width == 1 and not is_distances:  # distances have no order that a gap could shift
        _refuse_gaps(text, lines)
    line_numbers = np.array([number for number, _ in lines])
    table = Table(np.array(numbers).reshape(-1, width), line_numbers, names, notes=notes)
    return table, separator, decimal


def _without_left_margin(rows: list[list[str]]) -> tuple[list[list[str]], int]:
    """Drop the empty columns that a spreadsheet may have at its left, and also count them."""
    margin = min(next((i for i, cell in enumerate(row) if cell), 0) for row in rows)
    if margin:
        rows = [row[margin:] for row in rows]
    return rows, margin


def _count_cells(line: str, separator: str | None) -> int:
    """Count the cells that a line's separators mark, empty ones included. White space marks one."""
    return line.count(separator) + 1 if separator else 1


def _lines_above_numbers(
    text: str, preamble: list[Line], lines: list[Line], has_lost_columns: bool
) -> list[str]:
    """Return the text's own lines above the numbers, with comments, since one may be the header.

    If columns of text were dropped from the rows, the header is given without them as well.
    """
    first_number = lines[0][0]
    above = text.split("\n", first_number)[: first_number - 1]
    if has_lost_columns and preamble:
        header_number, header = preamble[-1]
        above[header_number - 1] = header
    return above


def _find_column_names(
    above: list[str], separator: str | None, width: int, spanned_width: int
) -> tuple[str, ...]:
    """Return a name for each of `width` columns, or () if no line above names them.

    `spanned_width` also counts the empty columns at the right, which a header may name too.
    """
    names = find_header(above, separator, width)
    return names or find_header(above, separator, max(spanned_width, width))[:width]


def _as_one_column(lines: list[Line], rows: list[list[str]]) -> tuple[list[Line], list[list[str]]]:
    """Give each filled cell a row of its own, and repeat the lines to match."""
    repeated = [line for line, row in zip(lines, rows, strict=True) for cell in row if cell]
    return repeated, [[cell] for row in rows for cell in row if cell]


def _pad_rows_or_refuse(
    lines: list[Line], rows: list[list[str]], separator: str | None, width: int, margin: int
) -> None:
    """Restore the empty cells at the end of short rows, in place, and refuse ragged rows.

    A short row has empty cells only if its line has the separators for them.
    """
    for (number, line), row in zip(lines, rows, strict=True):
        if len(row) < width and _count_cells(line, separator) >= margin + width:
            row += [""] * (width - len(row))
        if len(row) != len(rows[0]):
            raise ValueError(
                f"row {number} has {len(row)} columns but row {lines[0][0]} has {len(rows[0])}: "
                "the rows are ragged, or the file is truncated"
            )


def _refuse_mistyped_first_row(header: Line, separator: str | None, width: int) -> None:
    """Raise if the supposed header is a damaged row of data. Dropping it would shift every lag."""
    number, line = header
    cells = tuple(_split_cells(line, separator))
    if len(cells) == width and _is_mistyped_data(cells):
        raise ValueError(f"row {number}: {line[:40]!r} is neither a header nor numbers")


def _find_decimal_or_refuse(
    cells: list[str], lines: list[Line], width: int, separator: str | None, holds: Numbers
) -> str:
    """Return "point" or "comma" for the table's `cells`, or raise if only the user can tell."""
    decimal = find_decimal(cells, separator, whole=holds is Numbers.WHOLE)
    if decimal is None:
        first = next(i for i, cell in enumerate(cells) if "," in cell)
        raise ValueError(
            f"row {lines[first // width][0]}: the comma in {cells[first]!r} may mark decimals or "
            "thousands: say --decimal comma or --decimal point"
        )
    return decimal


def _refuse_gaps(text: str, lines: list[Line]) -> None:
    """Raise at a blank row in a single column: it may be an empty cell, which must not be dropped.

    Double spacing is no gap, and neither is a stretch that holds a comment.
    """
    steps = np.diff([number for number, _ in lines])
    if not (steps != steps[:1]).any():
        return
    all_lines = text.split("\n")
    for index in np.flatnonzero(steps > steps.min()):
        number, next_number = lines[index][0], lines[index + 1][0]
        skipped = all_lines[number : next_number - 1]
        if not any(line.strip(_BLANK_CHARACTERS) for line in skipped):
            raise ValueError(
                f"row {number + 1} is blank, and may be an empty cell: "
                "delete it, or write 0 or NaN there"
            )


def _content_lines(text: str) -> list[Line]:
    """Return the lines that hold more than a comment, in a plain spelling, numbered from 1."""
    text = text.translate(_LOOKALIKES)
    # A typographic space between thousands is removed, and any other becomes a plain one.
    text = re.sub(rf"(?<=\d)[{_UNICODE_SPACES}](?=\d{{3}}\b)", "", text)
    text = re.sub(f"[{_UNICODE_SPACES}]", " ", text)
    # "1 + 2i" becomes "1+2i", so that it stays in one cell.
    text = re.sub(r"(?<=[\d.]) *([-+]) +(?=[\d.,]+(e[-+]?\d+)?[ij])", r"\1", text)
    # Python's complex numbers and tuples lose their brackets. One real number keeps them, and is
    # refused later, because they may mean a minus sign.
    text = re.sub(r"\(([^()\n]*[ij]|[^()\n]*, [^()\n]*)\)", r"\1", text)
    lines = (_COMMENT.sub("", line).strip(" ") for line in text.split("\n"))
    return [(i, line) for i, line in enumerate(lines, 1) if line.strip(_BLANK_CHARACTERS)]


def _split_preamble(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Return the lines before the first line of numbers, and the lines from there on."""
    for index, (_, line) in enumerate(lines):
        # pandas heads unnamed columns with ",0,1", and numbers the rows below from 0.
        is_index_header = index < len(lines) - 1 and re.fullmatch(r"([,;\t]\d+)+", line)
        if is_index_header and lines[index + 1][1].startswith("0"):
            continue
        if _is_numeric(line) and not _DATE_LINE.match(line):
            return lines[:index], lines[index:]
    if not lines:
        raise ValueError("the file is empty")
    number, line = lines[-1]
    raise ValueError(f"no row holds numbers and nothing else; row {number} is {line[:40]!r}")


def _is_numeric(line: str) -> bool:
    """Tell whether a text holds numbers or marks for missing ones, and otherwise punctuation."""
    rest, found = _NUMBER_PART.subn("", line)
    return found > 0 and not rest.strip("-+.,;|()'\" \t\f")


def _split_cells(line: str, separator: str | None) -> list[str]:
    """Split a line at `separator`, or at white space for None, and drop empty cells at its end."""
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
    """Tell whether these cells look like numbers, the first of them mistyped, and not names."""
    first, *others = names
    if others and re.search(r"\d", first) and all(map(_is_numeric, others)):
        return True
    # A letter with a number, such as "x1", is a usual name for a column.
    return bool(_MISTYPED_NUMBER.fullmatch(first)) and not re.fullmatch(r"[A-Za-z_]\d+", first)


def _parse_number(cell: str, decimal: str, line_number: int) -> float | complex:
    """Return a cell's value, or NaN if it is empty. Raises ValueError if it is no number."""
    if not cell:
        return np.nan
    if decimal == "point" and _PLAIN_NUMBER.fullmatch(cell):  # tidying is slow, and seldom needed
        tidy = cell
    else:
        # A spreadsheet may put ' before a cell, and Fortran writes exponents with a D.
        tidy = normalise_number(cell.removeprefix("'"), decimal).lower().replace("d", "e")
    with suppress(ValueError):
        if "_" not in tidy:  # Python would read "1_2" as 12
            return complex(f"{tidy[:-1]}j") if tidy.endswith(("i", "j")) else float(tidy)
    raise ValueError(f"row {line_number}: {cell[:40]!r} is not a number")
