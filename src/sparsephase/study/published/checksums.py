"""The checksums of the published figures, and of the tables that no trial can be replayed for.

`provenance.json` holds them under `checksums`. A run that publishes renews those of the files that
it wrote, and `make verify` compares them all.
"""

import csv
import json
from pathlib import Path

from ...formats.files import write_text
from ..planning.experiments import MEASUREMENTS, STRUCTURES
from ..running.fingerprint import digest, digest_of_file
from .record import published_provenance

_TABLE_OF_FIGURE = {MEASUREMENTS: "measurements.csv", STRUCTURES: "structures.csv"}


def checksums_of(name: str, tables: Path, pictures: Path) -> dict[str, str | None]:
    """Return the checksum of each file of the figure `name`, or None for one that is missing.

    Those are its two pictures, and its own table or else its rows of `examples.csv`.
    """
    paths = [pictures / f"{name}.{suffix}" for suffix in ("pdf", "png")]
    if name in _TABLE_OF_FIGURE:
        paths.append(tables / _TABLE_OF_FIGURE[name])
    found = {path.name: digest_of_file(path) if path.is_file() else None for path in paths}
    if name not in _TABLE_OF_FIGURE:
        found["examples.csv"] = _checksum_of_rows(tables / "examples.csv", name)
    return found


def damaged_files(name: str, recorded: dict[str, str], tables: Path, pictures: Path) -> list[str]:
    """Say in words which files of the figure `name` are not as they were `recorded`."""
    return [
        f"{file} is {'not the one that was published' if checksum else 'missing'}"
        for file, checksum in checksums_of(name, tables, pictures).items()
        if checksum != recorded.get(file, checksum) or not checksum
    ]


def record_redrawn(names: list[str], tables: Path, pictures: Path) -> None:
    """Renew the checksums of these figures' pictures, if `tables` holds published results."""
    if provenance := published_provenance(tables):
        for name in names:
            found = checksums_of(name, tables, pictures)
            recorded = provenance.setdefault("checksums", {}).setdefault(name, {})
            recorded |= {file: found[file] for file in found if file.startswith(f"{name}.")}
        write_text(tables / "provenance.json", json.dumps(provenance, indent=1) + "\n")


def _checksum_of_rows(path: Path, experiment: str) -> str | None:
    if not path.is_file():
        return None
    header, *rows = list(csv.reader(path.read_text("utf-8").splitlines())) or [[]]
    return digest(json.dumps([header, *(row for row in rows if row[:1] == [experiment])]))
