"""Columns of text beside the numbers: names, remarks, dates."""

import csv
import re
from collections.abc import Callable

from .punctuation import Line

# Text, unless it is the end of a number that was split at its decimal comma.
_TEXT = re.compile(r"(?![-+]?\d+\s)(.*[^\W\d_]|\d+([-/:])\d+\2\d|\d+:\d)")
_DATE = re.compile(r"\d+([-/])\d+\1\d+")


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
