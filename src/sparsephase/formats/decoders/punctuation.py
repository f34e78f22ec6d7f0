"""What commas and points mean in a text table: separators, decimal marks or thousands."""

import re
from enum import Enum, auto
from itertools import pairwise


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
