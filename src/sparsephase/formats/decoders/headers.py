"""The names of a text table's columns, from the lines above its numbers."""

import csv
import re

from ..columns import role_of
from ..table import with_unit

_SETTING = re.compile(r"^[-+]?\d+\.\d|^\d{3}|=|:$")
_OPTION = r"([kmg]?hz|[sygzh]|db|ma|ri|r|[\d.]+)"
_TOUCHSTONE = re.compile(rf"(?im)^\s*#(?=.*\b[sr]\b)[ \t]*({_OPTION}\b[ \t]*){{3,}}(!.*)?$")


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
