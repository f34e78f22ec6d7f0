"""How a text table is written: its separator, its decimal mark, its header, its columns of text."""

import csv
import re
from collections.abc import Callable
from enum import Enum, auto
from itertools import pairwise

from ..columns import role_of
from ..contents import with_unit

_SETTING = re.compile(r"^[-+]?\d+\.\d|^\d{3}|=|:$")
_OPTION = r"([kmg]?hz|[sygzh]|db|ma|ri|r|[\d.]+)"
_TOUCHSTONE = re.compile(rf"(?im)^\s*#(?=.*\b[sr]\b)[ \t]*({_OPTION}\b[ \t]*){{3,}}(!.*)?$")

# Text, unless it is the end of a number that was split at its decimal comma.
_TEXT = re.compile(r"(?![-+]?\d+\s)(.*[^\W\d_]|\d+([-/:])\d+\2\d|\d+:\d)")
_DATE = re.compile(r"\d+([-/])\d+\1\d+")


class Numbers(Enum):
    """What a table can hold, which decides how `12,5` may be read."""

    WHOLE = auto()
    DECIMALS = auto()
    # One column of decimals may ascend, and so look like `position,value` rows.
    ASCENDING_DECIMALS = auto()


Line = tuple[int, str]
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",. '"}


def find_separator(
    lines: list[Line], header: str, decimal: str | None, numbers: Numbers
) -> str | None:
    """The character between cells, or None for white space."""
    unquoted = re.sub(r'"[^"\n]*"', "0", "\n".join(text for _, text in lines))
    for separator in ";\t|":
        if separator in unquoted:
            return separator
    if "," not in unquoted:
        return None
    if re.search(r'",|,"', lines[0][1]):
        return ","
    if re.search(r",[ \n+-]|,$|^,| ,|\S*,\S*,", unquoted, re.MULTILINE) and decimal != "comma":
        return ","
    if decimal == "comma" or re.search(r"[^,\s] +[^,\s]", unquoted):
        return None
    if decimal == "point" or "." in unquoted or header.count(",") == 1:
        return ","
    return _settle_single_commas(lines, numbers)


def _settle_single_commas(lines: list[Line], numbers: Numbers) -> str | None:
    """Rows like `12,5`: two whole numbers, or one with a decimal comma?"""
    halves = [text.partition(",") for _, text in lines]
    if any(re.match(r"0\d", right) or left == "-0" for left, _, right in halves):
        return None
    if numbers is Numbers.WHOLE:
        return ","
    firsts = [int(left) for left, _, _ in halves if re.fullmatch(r"[-+]?\d{1,18}", left)]
    if len(firsts) == len(halves) and all(p < q for p, q in pairwise(firsts)):
        if numbers is Numbers.DECIMALS:
            return ","
    elif any(not comma or len(right) > 6 for _, comma, right in halves):
        return None
    number, text = next(line for line in lines if "," in line[1])
    raise ValueError(
        f"row {number}: {text!r} may be one decimal number or two columns: "
        "say --decimal comma or --decimal point"
    )


def find_decimal(cells: list[str], separator: str | None, whole: bool) -> str | None:
    """The decimal mark by name; None if every comma could be a decimal mark or a thousands mark."""
    with_comma = [cell for cell in cells if "," in cell]
    if not with_comma:
        return "point"
    for cell in with_comma:
        if "." in cell:
            return "comma" if cell.rindex(",") > cell.rindex(".") else "point"
        if not _THOUSANDS[","].fullmatch(cell):
            return "comma"
    if whole or any("." in cell for cell in cells) or any(c.count(",") > 1 for c in with_comma):
        return "point"
    return "comma" if separator == ";" else None


def plain(cell: str, decimal: str) -> str:
    """`cell` with a decimal point and no thousands marks; "" if its marks make no sense."""
    mark, other = (",", ".") if decimal == "comma" else (".", ",")
    whole, found, fraction = cell.partition(mark)
    for thousands in (other, " ", "'"):
        if _THOUSANDS[thousands].fullmatch(whole):
            whole = whole.replace(thousands, "")
    cell = whole + found + fraction
    return "" if other in cell else cell.replace(mark, ".")


def find_header(above: list[str], separator: str | None, width: int) -> tuple[str, ...]:
    """The line, a comment or not, that best names each column. A line of units may follow it."""
    if any(map(_TOUCHSTONE.match, above)):
        raise ValueError("a Touchstone file is not read: save the frequency and one magnitude")
    lines = [line for line in above if re.search(r"\w", line)][-3:]
    rows = [_fitted(line, separator, width) for line in lines]
    # Settings, such as "wavelength 632.8", name no column.
    rows = [
        () if any(map(role_of, row)) and any(map(_SETTING.search, row)) else row for row in rows
    ]
    known = [sum(bool(role_of(name)) for name in row) for row in rows]
    if not any(known):
        return rows[-1] if rows and not lines[-1].lstrip().startswith(("#", "%", "!")) else ()
    best = max(range(len(rows)), key=lambda index: (known[index], index))
    units = rows[best + 1] if best + 1 < len(rows) and rows[best + 1] else [""] * width
    return tuple(map(with_unit, rows[best], units))


def _fitted(line: str, separator: str | None, width: int) -> tuple[str, ...]:
    """Nothing unless it has a name for each column, or for all but the rows' numbers."""
    text = re.sub(r"^ *(#|%|!|//)+(?![,;\t]) *", "", line[:10_000])
    for mark in (separator, "\t", ",", None):
        if mark:
            names = [name.strip() for name in next(csv.reader([text], delimiter=mark), [])]
        else:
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
    """The lines without the columns that hold no number in any row, and a note on those."""

    def is_number(cell: str) -> bool:
        return is_numeric(cell) and not _DATE.match(cell)

    if sum(not is_number(text) for _, text in lines) < 2:
        return lines, ()
    for separator in ";\t, ":
        try:
            rows = [_split(text, separator) for _, text in lines]
        except csv.Error:
            continue
        numeric = [column for column, cell in enumerate(rows[-1]) if is_number(cell)]
        is_data = [
            len(row) > max(numeric, default=len(row)) and all(is_number(row[c]) for c in numeric)
            for row in rows
        ]
        start = is_data.index(True) if numeric else len(rows)
        body = rows[start:]
        labels = [[cell for c, cell in enumerate(row) if cell and c not in numeric] for row in body]
        cells = [cell for row in labels for cell in row]
        if not cells or any(map(is_number, cells)) or not all(map(_TEXT.match, cells)):
            continue
        # A title that starts with a number looks like one labelled row above unlabelled ones.
        if not any(labels[2:]) and len({len(row) for row in body}) > 1:
            continue
        if len(body) > 1 and all(is_data[start:]):
            top = start - (start > 0 and len(rows[start - 1]) > max(numeric))
            joint = "\t" if separator == " " else separator
            kept = [
                (number, joint.join(f'"{row[c]}"' if joint in row[c] else row[c] for c in numeric))
                for (number, _), row in zip(lines[top:], rows[top:], strict=True)
            ]
            return lines[:top] + kept, (
                f"ignored the text beside the numbers, such as {cells[0][:20]!r}",
            )
    return lines, ()


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
