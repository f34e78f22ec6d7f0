"""Read published results: their provenance, and their trials by what decides each outcome."""

import json
from pathlib import Path
from typing import Any

from ..planning.experiments import Curve
from ..running.storage import Row, check_version, read_rows
from ..trials.points import Point, point_of

# The method, its options, what it is told and takes, the seed, the point and the trial's number.
TrialKey = tuple[str, str, str, str, int, Point, int]


def published_provenance(folder: str | Path) -> dict[str, Any] | None:
    """The provenance of the results in `folder`, or None unless those are published."""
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
    """The rows of `trials.parquet` that belong to one experiment."""
    path = Path(folder, "trials.parquet")
    if not path.is_file():
        raise ValueError(f"{path} is missing: restore it from the repository")
    return read_rows(path, experiment)


def key_of_row(row: Row) -> TrialKey:
    """Identify a row of `trials.parquet`."""
    method = row["method"], row["options"], row["told"], row.get("takes", "lags")
    return *method, row["seed"], point_of(row), row["trial"]


def key_of_trial(curve: Curve, point: Point, trial: int) -> TrialKey:
    """Identify a trial that a config asks for, as `key_of_row` identifies its row."""
    recipe = curve.recipe
    return (
        curve.method,
        recipe.options_text,
        recipe.told_text,
        recipe.takes,
        recipe.seed,
        point,
        trial,
    )
