"""Read one sheet of an Excel .xlsx, as the text that it would be saved as.

`opening` calls `read_workbook`. The sheet is written out with tabs and handed to `text`, so that
titles, headers and empty cells follow the same rules as in CSV.
"""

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
from .containers import array_note, choose_name, damage_reported, import_optional
from .dialect import Numbers
from .text import read_text

_TOO_LARGE = "the workbook exceeds the size limit of 512 MiB: save it as .npy"


def read_workbook(stream: IO[bytes], variable: str | None, holds: Numbers) -> Table:
    """Return the sheet named `variable`, or the only one with numbers. `holds` is as for a text."""
    openpyxl = import_optional("openpyxl", ".xlsx")
    if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > LARGEST_TEXT:
        raise Refusal(_TOO_LARGE)
    with damage_reported(".xlsx"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(stream, read_only=True)
        names = [sheet.title for sheet in book.worksheets if variable or _has_numbers(sheet)]
    if not names:
        raise ValueError("no sheet holds numbers")
    chosen, text = choose_name(names, variable), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    with damage_reported(".xlsx"), warnings.catch_warnings(action="ignore"):
        # openpyxl gives either formulas or their stored results. So at the first formula, the sheet
        # is opened a second time for the results, and read alongside.
        results, results_read = None, 0
        for number, row in enumerate(_sheet_rows(book[chosen]), 1):
            shown = row
            if any(cell.data_type == "f" for cell in row):
                results = results or _sheet_rows(
                    openpyxl.load_workbook(stream, read_only=True, data_only=True)[chosen]
                )
                shown = next(islice(results, number - results_read - 1, None))
                results_read = number
            writer.writerow(map(_cell_value, row, shown))
            if text.tell() > LARGEST_TEXT:
                raise Refusal(_TOO_LARGE)
    table = read_text(text.getvalue(), "point", holds)
    return replace(table, notes=(*array_note(chosen), *table.notes))


def _sheet_rows(sheet: Any) -> Iterator[Any]:
    """Iterate over all rows, whatever size the file states: some programs state it wrongly."""
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _has_numbers(sheet: Any) -> bool:
    """Tell whether any cell holds a number, a formula or a truth value."""
    cells = (cell for row in _sheet_rows(sheet) for cell in row)
    return any(cell.data_type in "nfb" and cell.value is not None for cell in cells)


def _cell_value(cell: Any, shown: Any) -> Any:
    """Return what to write for a cell. `shown` is the same cell, with a formula's result.

    #N/A is how a sheet says that a value is missing, and becomes NaN. Any other error is refused.
    """
    if shown.data_type == "e" and shown.value != "#N/A":
        raise Refusal(f"cell {cell.coordinate} holds the error {shown.value}")
    if cell.data_type == "f" and shown.data_type == "n" and shown.value is None:
        raise Refusal(
            f"the formula in cell {cell.coordinate} has no result: open and save the file"
        )
    value = "NaN" if shown.data_type == "e" else shown.value
    return " ".join(value.split()) if isinstance(value, str) else value
