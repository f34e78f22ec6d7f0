"""Run one stored trial again, for inspection."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array, dense
from ..paper.problem import Estimate
from ..signals.alignment import distance
from .planning.experiments import DEFAULT_TOLERANCE
from .tables.summary import read_table
from .trials.instances import Instance
from .trials.methods import BUILT_IN, Recipe
from .trials.parts import attempt, draw
from .trials.points import point_of


def replay(row: Mapping[str, Any]) -> tuple[Instance[Any], Estimate]:
    """The instance and the estimate of a row of `trials.parquet`."""
    instance = draw(int(row["seed"]), point_of(row), int(row["trial"]))
    function = BUILT_IN[instance.point.kind].get(row["method"], row["method"])
    told = [] if pd.isna(row["told"]) else row["told"].split()
    options, takes = json.loads(row["options"]), row.get("takes", "lags")
    recipe = Recipe(function, options, told, instance.seed, timeout=0, code="", takes=takes)
    return instance, attempt(recipe, instance)[0]


def failed_trial(results: Path, experiment: str) -> dict[str, Any]:
    """A row for `replay`: a failure from the point with the fewest, or any trial if none failed.

    Where only the summary is stored, as older releases published it, that point's trials are run.
    """
    summary = read_table(results / "summary.csv").query("experiment == @experiment")
    point = summary.loc[summary.failures.where(summary.failures > 0, np.inf).idxmin()]
    if (results / "trials.parquet").exists():
        stored = read_table(results / "trials.parquet")
        own = stored[(stored.experiment == experiment) & (stored.curve == point.curve)]
        own = own[(own.n == point.n) & (own.k == point.k)]
        return own.loc[(own.outcome == "failure").idxmax()].to_dict()
    config = json.loads((results / "provenance.json").read_text("utf-8"))["config"]
    tolerance = config["experiments"][experiment].get("tolerance", DEFAULT_TOLERANCE)
    for trial in range(point.trials):
        row = point.to_dict() | {"seed": config["seed"], "trial": trial}
        instance, estimate = replay(row)
        if distance(signal_of(instance), signal_of(estimate)) >= tolerance:
            break
    return row


def signal_of(spikes: Instance[Any] | Estimate) -> Array:
    return dense(spikes.support, spikes.values, spikes.support.max(initial=0) + 1)
