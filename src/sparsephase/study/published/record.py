"""Read published results, and match their trials to those that a config asks for.

reuse.py takes the matched rows in place of computing them, and verification/ runs them again.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

from ..planning.experiments import TrialKey
from ..running.storage import Row, check_version, read_rows
from ..trials.points import COLUMNS, Point, point_of


def published_provenance(folder: str | Path) -> dict[str, Any] | None:
    """Return the folder's provenance.json, or None unless the folder holds published results.

    Raises `ValueError` if that file is damaged, or has another format version.
    """
    path = Path(folder, "provenance.json")
    if not path.is_file():
        return None
    try:
        provenance = dict(json.loads(path.read_text("utf-8")))
    except (TypeError, ValueError):
        raise ValueError(f"{path} is damaged: restore it, or delete it") from None
    check_version(provenance.get("format_version"), path)
    return provenance if provenance.get("published") else None


def published_trials(folder: str | Path, experiment: str) -> list[Row]:
    """Return one experiment's rows of the folder's `trials.parquet`, which must exist."""
    path = Path(folder, "trials.parquet")
    if not path.is_file():
        raise ValueError(f"{path} is missing: restore it from the repository")
    return read_rows(path, experiment)


def key_of_row(row: Row) -> TrialKey:
    """Return the key of the trial in a row of `trials.parquet`."""
    options = row["options"]
    if row.get("tuned"):
        options = json.dumps(json.loads(options) | json.loads(row["tuned"]), sort_keys=True)
    return (
        row["method"],
        options,
        row["told"],
        row.get("takes", "lags"),  # older tables lack this column
        row["seed"],
        _point_with(*map(row.get, COLUMNS)),
        row["trial"],
    )


@cache
def _point_with(*cells: Any) -> Point:
    """Return the point with these cells of `COLUMNS`. It is cached, as many rows share each."""
    return point_of(dict(zip(COLUMNS, cells, strict=True)))
