"""Excel's .xlsx. One sheet is read, as the text that it would be saved as."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any

from ..contents import Refusal, Table
from ..flags import LARGEST_TEXT
from .containers import choose, damage_reported, library, took
from .dialect import Numbers
from .text import read_text

_TOO_LARGE = "the workbook exceeds the size limit of 512 MiB: save it as .npy"


def read_workbook(stream: IO[bytes], variable: str | None, holds: Numbers) -> Table:
    """`variable` is a sheet's name."""
    openpyxl = library("openpyxl", ".xlsx")
    if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > LARGEST_TEXT:
        raise Refusal(_TOO_LARGE)
    with damage_reported(".xlsx"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(stream, read_only=True)
        names = [sheet.title for sheet in book.worksheets if variable or _has_numbers(sheet)]
    if not names:
        raise ValueError("no sheet holds numbers")
    chosen, text = choose(names, variable), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    with damage_reported(".xlsx"), warnings.catch_warnings(action="ignore"):
        results, passed = None, 0
        for number, row in enumerate(_rows(book[chosen]), 1):
            shown = row
            if any(cell.data_type == "f" for cell in row):  # their results need a second pass
                results = results or _rows(
                    openpyxl.load_workbook(stream, True, data_only=True)[chosen]
                )
                shown, passed = next(islice(results, number - passed - 1, None)), number
            writer.writerow(map(_value, row, shown))
            if text.tell() > LARGEST_TEXT:
                raise Refusal(_TOO_LARGE)
    table = read_text(text.getvalue(), "point", holds)
    return replace(table, notes=(*took(chosen), *table.notes))


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows()


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for row in _rows(sheet) for cell in row)
    return any(cell.data_type in "nfb" and cell.value is not None for cell in cells)


def _value(cell: Any, shown: Any) -> Any:
    """#N/A is how a sheet says that a value is missing. Any other error is a fault."""
    if shown.data_type == "e" and shown.value != "#N/A":
        raise Refusal(f"cell {cell.coordinate} holds the error {shown.value}")
    if cell.data_type == "f" and shown.data_type == "n" and shown.value is None:
        raise Refusal(
            f"the formula in cell {cell.coordinate} has no result: open and save the file"
        )
    value = "NaN" if shown.data_type == "e" else shown.value
    return " ".join(value.split()) if isinstance(value, str) else value
