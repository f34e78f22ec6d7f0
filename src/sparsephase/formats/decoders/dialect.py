"""Work out how a text table is written: its separator, decimal mark, header and columns of text.

`text` calls these functions on the lines of a file. The hard case is the comma, which may part
cells, mark decimals or group thousands. Where the text does not settle that, the user is asked.
"""

import csv
import re
from collections.abc import Callable
from enum import Enum, auto
from itertools import pairwise

from ..columns import role_of
from ..contents import with_unit

# The header is sought among this many lines above the numbers. More would let a title pass for it.
_HEADER_SEARCH_LINES = 3
# A header is cut to this length, which bounds the time that an absurd line takes.
_MAX_HEADER_CHARACTERS = 10_000
# More digits than these after a comma are taken for decimals, and not for a second column.
_MAX_SECOND_COLUMN_DIGITS = 6

# A word that shows its line to be a setting, such as "wavelength 632.8" or "gain: 2".
_SETTING = re.compile(r"^[-+]?\d+\.\d|^\d{3}|=|:$")
# The line of options of a Touchstone file, such as "# GHz S MA R 50".
_TOUCHSTONE_OPTION = r"([kmg]?hz|[sygzh]|db|ma|ri|r|[\d.]+)"
_TOUCHSTONE = re.compile(
    rf"(?im)^\s*#(?=.*\b[sr]\b)[ \t]*({_TOUCHSTONE_OPTION}\b[ \t]*){{3,}}(!.*)?$"
)
# A cell with a letter, a date or a time. One that starts like "5 V" does not count, since it may be
# the end of "12,5 V", split at its decimal comma.
_TEXT_CELL = re.compile(r"(?![-+]?\d+\s)(.*[^\W\d_]|\d+([-/:])\d+\2\d|\d+:\d)")
_DATE_CELL = re.compile(r"\d+([-/])\d+\1\d+")


class Numbers(Enum):
    """What a table can hold, which decides how `12,5` may be read."""

    # Distances on the integer grid. `12,5` is a distance and its count.
    WHOLE = auto()
    # Lags or a spectrum. If the numbers before the commas ascend, `12,5` is a position and a value.
    DECIMALS = auto()
    # Decimal distances. They may well be sorted, so ascending numbers settle nothing.
    ASCENDING_DECIMALS = auto()


# A line's number in its file, from 1, and its text.
Line = tuple[int, str]
# For each mark that may group thousands, a whole number that is grouped by it, such as 1,250,000.
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",. '"}


def find_separator(
    lines: list[Line], header: str, decimal: str | None, numbers: Numbers
) -> str | None:
    """Return the character between the cells of these lines of numbers, or None for white space.

    `header` is the line above them, or "". `decimal` is the decimal mark, if the user gave one.
    Raises ValueError if the commas may as well be separators as decimal marks.
    """
    unquoted = re.sub(r'"[^"\n]*"', "0", "\n".join(text for _, text in lines))
    for separator in ";\t|":
        if separator in unquoted:
            return separator
    if "," not in unquoted:
        return None
    # A comma beside a quoted cell parts cells.
    if re.search(r'",|,"', lines[0][1]):
        return ","
    # A decimal comma stands neither beside a space, a sign or a line's end, nor twice in one word.
    if re.search(r",[ \n+-]|,$|^,| ,|\S*,\S*,", unquoted, re.MULTILINE) and decimal != "comma":
        return ","
    # If spaces already part the cells, the commas belong to the numbers.
    if decimal == "comma" or re.search(r"[^,\s] +[^,\s]", unquoted):
        return None
    if decimal == "point" or "." in unquoted or header.count(",") == 1:
        return ","
    return _settle_single_commas(lines, numbers)


def _settle_single_commas(lines: list[Line], numbers: Numbers) -> str | None:
    """Return "," if rows like `12,5` are two whole numbers, or None if they are one decimal."""
    halves = [text.partition(",") for _, text in lines]
    # Nobody writes the whole numbers "05" or "-0".
    if any(re.match(r"0\d", right) or left == "-0" for left, _, right in halves):
        return None
    if numbers is Numbers.WHOLE:
        return ","
    firsts = [int(left) for left, _, _ in halves if re.fullmatch(r"[-+]?\d{1,18}", left)]
    if len(firsts) == len(halves) and all(p < q for p, q in pairwise(firsts)):
        if numbers is Numbers.DECIMALS:
            return ","
    elif any(not comma or len(right) > _MAX_SECOND_COLUMN_DIGITS for _, comma, right in halves):
        return None
    number, text = next(line for line in lines if "," in line[1])
    raise ValueError(
        f"row {number}: {text!r} may be one decimal number or two columns: "
        "say --decimal comma or --decimal point"
    )


def find_decimal(cells: list[str], separator: str | None, whole: bool) -> str | None:
    """Return the decimal mark of these cells, as "point" or "comma".

    Returns None if every comma could as well group thousands, as in "1,250". `whole` says that
    whole numbers are expected, so that such commas do group thousands.
    """
    with_comma = [cell for cell in cells if "," in cell]
    if not with_comma:
        return "point"
    for cell in with_comma:
        if "." in cell:  # of two marks, the decimal one comes last
            return "comma" if cell.rindex(",") > cell.rindex(".") else "point"
        if not _THOUSANDS[","].fullmatch(cell):
            return "comma"
    if whole or any("." in cell for cell in cells) or any(c.count(",") > 1 for c in with_comma):
        return "point"
    # Spreadsheets part cells by semicolons in the locales that have a decimal comma.
    return "comma" if separator == ";" else None


def normalise_number(cell: str, decimal: str) -> str:
    """Return `cell` with a decimal point and no marks for thousands, or "" if its marks clash."""
    mark, other = (",", ".") if decimal == "comma" else (".", ",")
    whole, found, fraction = cell.partition(mark)
    for thousands in (other, " ", "'"):
        if _THOUSANDS[thousands].fullmatch(whole):
            whole = whole.replace(thousands, "")
    cell = whole + found + fraction
    return "" if other in cell else cell.replace(mark, ".")


def find_header(above: list[str], separator: str | None, width: int) -> tuple[str, ...]:
    """Return the names of `width` columns from the lines `above` the numbers, or () for none.

    The header is the line with the most names that `role_of` knows, even if it is a comment. A line
    of units may follow it, and the names then read "name (unit)". If no name is known, the last
    line is taken, unless it is a comment. Raises ValueError for a Touchstone file.
    """
    if any(map(_TOUCHSTONE.match, above)):
        raise ValueError("a Touchstone file is not read: save the frequency and one magnitude")
    lines = [line for line in above if re.search(r"\w", line)][-_HEADER_SEARCH_LINES:]
    rows = [_split_into_names(line, separator, width) for line in lines]
    # Settings, such as "wavelength 632.8", name no column.
    rows = [
        () if any(map(role_of, row)) and any(map(_SETTING.search, row)) else row for row in rows
    ]
    known_counts = [sum(bool(role_of(name)) for name in row) for row in rows]
    if not any(known_counts):
        return rows[-1] if rows and not lines[-1].lstrip().startswith(("#", "%", "!")) else ()
    best = max(range(len(rows)), key=lambda index: (known_counts[index], index))
    units = rows[best + 1] if best + 1 < len(rows) and rows[best + 1] else [""] * width
    return tuple(map(with_unit, rows[best], units))


def _split_into_names(line: str, separator: str | None, width: int) -> tuple[str, ...]:
    """Split a line into one name for each of `width` columns, or return () if it has not as many.

    A header need not use the separator of its numbers, so the usual ones are tried too. Quoted
    names may be one short, as R writes them: the column of row numbers then gets the name "".
    """
    text = re.sub(r"^ *(#|%|!|//)+(?![,;\t]) *", "", line[:_MAX_HEADER_CHARACTERS])
    for mark in (separator, "\t", ",", None):
        if mark:
            names = [name.strip() for name in next(csv.reader([text], delimiter=mark), [])]
        else:
            # At white space, a name is a quoted text, or a word with any unit in brackets after it.
            found = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?', text)
            names = [name.strip('"') for name in found]
        while names and not names[-1]:
            names.pop()
        while len(names) > width and not names[0]:
            names.pop(0)
        if len(names) == width or (len(names) == width - 1 and text.startswith('"')):
            return ("",) * (width - len(names)) + tuple(names)
    return ()


def without_text_columns(
    lines: list[Line], is_numeric: Callable[[str], bool]
) -> tuple[list[Line], tuple[str, ...]]:
    """Drop the columns that hold text in place of numbers, such as remarks, units or dates.

    `is_numeric` tells whether a cell or a line holds only numbers. Returns the lines, and a note
    for the user. If there are no such columns, the lines are unchanged and there is no note.
    """

    def is_number(cell: str) -> bool:
        return is_numeric(cell) and not _DATE_CELL.match(cell)

    # A single line with text is a title or a header.
    if sum(not is_number(text) for _, text in lines) < 2:
        return lines, ()
    # The separator is not known yet, so each is tried in turn.
    for separator in ";\t, ":
        try:
            rows = [_split_row(text, separator) for _, text in lines]
        except csv.Error:
            continue
        # The last row cannot be a title or a header, so it shows which columns hold the numbers.
        number_columns = [column for column, cell in enumerate(rows[-1]) if is_number(cell)]
        start = _find_start_of_data(rows, number_columns, is_number)
        if start is None:
            continue
        labels = _find_labels(rows[start:], number_columns, is_number)
        if not labels:
            continue
        # The row above the data loses the same columns, if it is wide enough to be their header.
        has_header = start > 0 and len(rows[start - 1]) > max(number_columns)
        top = start - 1 if has_header else start
        kept = _keep_columns(lines[top:], rows[top:], number_columns, separator)
        note = f"ignored the text beside the numbers, such as {labels[0][:20]!r}"
        return lines[:top] + kept, (note,)
    return lines, ()


def _find_start_of_data(
    rows: list[list[str]], number_columns: list[int], is_number: Callable[[str], bool]
) -> int | None:
    """Return the index of the first row with a number in each of `number_columns`.

    Returns None unless that row starts a block of two or more such rows, which runs to the end.
    """
    if not number_columns:
        return None
    last_column = max(number_columns)
    is_data = [
        len(row) > last_column and all(is_number(row[column]) for column in number_columns)
        for row in rows
    ]
    start = is_data.index(True)
    return start if len(rows) - start > 1 and all(is_data[start:]) else None


def _find_labels(
    data_rows: list[list[str]], number_columns: list[int], is_number: Callable[[str], bool]
) -> list[str]:
    """Return the filled cells outside `number_columns`, or [] unless they are columns of text."""
    labels_by_row = [
        [cell for column, cell in enumerate(row) if cell and column not in number_columns]
        for row in data_rows
    ]
    labels = [cell for row in labels_by_row for cell in row]
    if any(map(is_number, labels)) or not all(map(_TEXT_CELL.match, labels)):
        return []
    # A title that starts with a number, such as "5 runs", looks like a labelled row above rows
    # that are shorter and have no label.
    is_title = not any(labels_by_row[2:]) and len({len(row) for row in data_rows}) > 1
    return [] if is_title else labels


def _keep_columns(
    lines: list[Line], rows: list[list[str]], columns: list[int], separator: str
) -> list[Line]:
    """Write the lines again from these `columns` of their rows, under the same line numbers."""
    joint = "\t" if separator == " " else separator
    return [
        (number, joint.join(f'"{row[c]}"' if joint in row[c] else row[c] for c in columns))
        for (number, _), row in zip(lines, rows, strict=True)
    ]


def _split_row(line: str, separator: str) -> list[str]:
    """Split a line as CSV, and keep its empty cells."""
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
