"""Read the sample sheet: a CSV or TSV file that lists a user's own files, one row for each job.

`workflow/rules/plan.smk` calls `read_sheet` on the config key `samples`. Only faults of the sheet
as a whole stop the run here. The cells stay text, and `solving` checks them in each row's own job.
docs/own-data.md describes the columns.
"""

import csv
import io
import re
from dataclasses import fields
from pathlib import Path

from ...formats.decoders.hdf5 import linked_files
from ...formats.files import decode, file_and_array
from ...formats.flags import SETTINGS, Reading
from ...formats.reflection_files import companions
from ..running.fingerprint import digest

# The cells of one row that are not empty, by column.
Sample = dict[str, str]
# The columns that say how to read a file, and those that are settings of any of the solvers.
READING_COLUMNS = [field.name for field in fields(Reading)]
SOLVER_COLUMNS = list(dict.fromkeys(name for names in SETTINGS.values() for name in names))
# The columns, other than `file`, that may name a file.
FILE_COLUMNS = ("mask", "envelope", "ins")
_ALL_COLUMNS = ["name", "file", "command", *READING_COLUMNS, *SOLVER_COLUMNS, "comment"]
# An identifier names a folder, so it keeps no more than this of a row's name.
_MAX_NAME_CHARACTERS = 60
# A name that had to be changed gets this much of its digest, to keep it apart from similar ones.
_DIGEST_CHARACTERS = 6


def read_sheet(path: str) -> dict[str, Sample]:
    """Return the sheet's rows, each under an identifier that is safe as a file name.

    Every row has a `name`, by default its file's, and a `path`: its `file`, taken relative to the
    sheet. Raises `ValueError` if the sheet cannot be read, has an unknown column, lacks a required
    one, or uses a name twice.
    """
    try:
        text = decode(Path(path).read_bytes(), words_matter=True)
        return _parse_samples(text, Path(path).parent)
    except (OSError, ValueError, csv.Error) as reason:
        raise ValueError(f"config key samples: {path}: {reason}") from None


def _parse_samples(text: str, folder: Path) -> dict[str, Sample]:
    (_, header), *rows = _split_into_rows(text)
    columns = [name.lower().replace("-", "_") for name in header]
    if unknown := [name for name in columns if name and name not in _ALL_COLUMNS]:
        known = ", ".join(_ALL_COLUMNS)
        raise ValueError(f"unknown column {unknown[0]!r}: the columns are {known}")
    if not ({"file", "kind"} <= set(columns) and rows):
        raise ValueError("the sheet needs the columns file and kind, and at least one row")
    samples = {}
    for number, cells in rows:
        if any(cells[len(columns) :]):
            raise ValueError(f"row {number} has more cells than the header")
        sample = {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell}
        name = sample.setdefault("name", sample.get("file", f"row {number}"))
        identifier = _identifier_of(name)
        if identifier in samples:
            raise ValueError(f"row {number}: the name {name!r} is used twice")
        for column in FILE_COLUMNS:
            # A cell that names no file is "flat", or names an array of the sample's own file.
            if column in sample and ((file := folder / sample[column]).suffix or file.is_file()):
                sample[column] = str(file)
        samples[identifier] = sample | {"path": str(folder / sample.get("file", ""))}
    return samples


def _identifier_of(name: str) -> str:
    """Return the name if it is safe as a file name, or else a cleaned form with a digest."""
    cleaned = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:_MAX_NAME_CHARACTERS]
    if cleaned == name:
        return name
    return f"{cleaned}-{digest(name)[:_DIGEST_CHARACTERS]}".lstrip("-")


def _split_into_rows(text: str) -> list[tuple[int, list[str]]]:
    """Return the line number and the cells of the header, and of each row below it.

    The separator is the first that gives a row with several cells, one of them "file". Titles above
    that row, comments and blank rows are left out.
    """
    for separator in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        rows = [(n, cells) for n, cells in rows if any(cells) and not cells[0].startswith("# ")]
        for index, (_, cells) in enumerate(rows):
            if len(cells) > 1 and "file" in map(str.lower, cells):
                return rows[index:]
    raise ValueError("no header row names the columns file and kind")


def files_read(file: str, is_crystal: bool) -> list[str]:
    """Return the paths that reading `file` may open, itself included, as the inputs of a rule.

    `file` may be FILE:ARRAY. The others are a crystal's companion files, or those that an HDF5 file
    links to. A missing file is left out, so that its own job reports it and the others still run.
    So is a path with a brace, which Snakemake would take for a wildcard.
    """
    path = Path(file_and_array(file)[0])
    if not path.is_file():
        return []
    others = companions(path) if is_crystal else linked_files(path)
    return [str(each) for each in (path, *others) if each.is_file() and "{" not in str(each)]
