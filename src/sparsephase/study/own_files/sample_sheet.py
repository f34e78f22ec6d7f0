"""The sheet of a user's own files: one row, one job."""

import csv
import io
import re
from dataclasses import fields
from pathlib import Path

from ...formats.decoders.hdf5 import linked_files
from ...formats.files import decode, file_and_array
from ...formats.flags import SETTINGS, Reading
from ...formats.reflection_files import companions
from ..planning.fingerprint import digest

Sample = dict[str, str]
READING = [field.name for field in fields(Reading)]
ARGUMENTS = list(dict.fromkeys(name for names in SETTINGS.values() for name in names))
FILE_COLUMNS = ("mask", "envelope", "ins")
_COLUMNS = ["name", "file", "command", *READING, *ARGUMENTS, "comment"]


def read_sheet(path: str) -> dict[str, Sample]:
    """The rows, by an identifier that is safe as a file name. Files lie relative to the sheet."""
    try:
        return _samples(decode(Path(path).read_bytes(), words_matter=True), Path(path).parent)
    except (OSError, ValueError, csv.Error) as reason:
        raise ValueError(f"config key samples: {path}: {reason}") from None


def _samples(text: str, folder: Path) -> dict[str, Sample]:
    header, *rows = _rows(text)
    columns = [name.lower().replace("-", "_") for name in header[1]]
    if unknown := [name for name in columns if name and name not in _COLUMNS]:
        raise ValueError(f"unknown column {unknown[0]!r}: the columns are {', '.join(_COLUMNS)}")
    if not ({"file", "kind"} <= set(columns) and rows):
        raise ValueError("the sheet needs the columns file and kind, and at least one row")
    samples = {}
    for number, cells in rows:
        if any(cells[len(columns) :]):
            raise ValueError(f"row {number} has more cells than the header")
        sample = {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell}
        name = sample.setdefault("name", sample.get("file", f"row {number}"))
        identifier = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:60]
        if identifier != name:
            identifier = f"{identifier}-{digest(name)[:6]}".lstrip("-")
        if identifier in samples:
            raise ValueError(f"row {number}: the name {name!r} is used twice")
        # Other entries are "flat", or name an array of the sample's own file.
        beside = {name: folder / sample[name] for name in FILE_COLUMNS if name in sample}
        sample |= {
            name: str(file) for name, file in beside.items() if file.suffix or file.is_file()
        }
        samples[identifier] = sample | {"path": str(folder / sample.get("file", ""))}
    return samples


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The header and the rows below it, without titles, comments and blanks."""
    for separator in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        rows = [row for row in rows if any(row[1]) and not row[1][0].startswith("# ")]
        for index, (_, cells) in enumerate(rows):
            if len(cells) > 1 and "file" in map(str.lower, cells):
                return rows[index:]
    raise ValueError("no header row names the columns file and kind")


def files_read(file: str, is_crystal: bool) -> list[str]:
    """The file, and those that reading it may open. A missing one is left to the job to report."""
    path = Path(file_and_array(file)[0])
    others = (companions if is_crystal else linked_files)(path) if path.is_file() else []
    return [str(each) for each in (path, *others) if each.is_file() and "{" not in str(each)]
