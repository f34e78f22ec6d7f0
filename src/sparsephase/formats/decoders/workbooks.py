"""A sheet of an .xlsx workbook, which is then read as if it were saved as text."""

import csv
import io
import warnings
import zipfile
from dataclasses import replace
from typing import IO

from ..choices import LARGEST_TEXT
from ..table import Refusal, Table
from .containers import choose, damage_reported, library, took
from .punctuation import Numbers
from .text import read_text


def read_workbook(stream: IO[bytes], variable: str | None, holds: Numbers) -> Table:
    """`variable` is a sheet's name."""
    openpyxl, texts = library("openpyxl", ".xlsx"), {}
    too_large = Refusal("the workbook exceeds the size limit of 512 MiB: save it as .npy")
    if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > LARGEST_TEXT:
        raise too_large
    with damage_reported(".xlsx"), warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            text, has_numbers = io.StringIO(), False
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in sheet.iter_rows(values_only=True):
                writer.writerow([" ".join(c.split()) if isinstance(c, str) else c for c in row])
                has_numbers |= any(isinstance(cell, int | float) for cell in row)
                if text.tell() > LARGEST_TEXT:
                    raise too_large
            if has_numbers or sheet.title == variable:
                texts[sheet.title] = text.getvalue()
    if not texts:
        raise ValueError("no sheet holds numbers")
    chosen = choose(list(texts), variable)
    table = read_text(texts[chosen], "point", holds)
    return replace(table, notes=(*took(chosen), *table.notes))
