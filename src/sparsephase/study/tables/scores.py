"""Turn an experiment's stored estimates into its rows of `trials.parquet`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ...paper.identifiability import is_periodic
from ...paper.problem import Estimate
from ..planning.experiments import Curve, Experiment
from ..planning.plan import recipe_id
from ..published.record import TrialKey, key_of_trial
from ..running.storage import FORMAT_VERSION, Row, read_rows, unpack, unpack_support, write_rows
from ..trials.chunks import read_instances
from ..trials.instances import Instance
from ..trials.parts import part_of
from ..trials.scores import Criterion

_UNSCORED = {"found_support": False, "wrong_support": False, "status": ""} | dict.fromkeys(
    ("error", "lifted_error", "residual", "iterations", "bound", "covered"), np.nan
)


def write_scores(
    experiment: Experiment,
    instances_path: str | Path,
    chunks: list[str],
    path: str | Path,
    reused: dict[TrialKey, Row] | None = None,
    logs: list[str] | None = None,
) -> None:
    """Write a row for each trial: its score, or its published row if that is `reused`.

    `logs` has the log of each chunk, which the row of an unfinished trial names.
    """
    instances = read_instances(instances_path)
    stored = {
        (row["recipe"], row["point"], row["trial"]): row | {"log": log}
        for chunk, log in zip(chunks, logs or [""] * len(chunks), strict=True)
        for row in read_rows(chunk)
    }
    recipes = {curve.label: recipe_id(curve.recipe) for curve in experiment.curves}
    rows, example = [], []
    for curve, point, trial in experiment.every_trial():
        if reused and (published := reused.get(key_of_trial(curve, point, trial))):
            rows.append(published | {"curve": curve.label})
            continue
        instance = instances[curve.recipe.seed, point.key, trial]
        row = stored[recipes[curve.label], point.key, trial]
        rows.append(score(experiment, curve, instance, row))
        if experiment.is_example(curve, point, trial):
            example += _spikes(rows[-1], instance, row)
    write_rows(path, rows, example)


def score(experiment: Experiment, curve: Curve, instance: Instance[Any], stored: Row) -> Row:
    """One row of `trials.parquet`."""
    support = unpack_support(stored)
    lifted = unpack("lifted", stored).reshape(len(support), -1) if stored["lifted_real"] else None
    estimate = Estimate(support, unpack("values", stored), stored["note"], lifted=lifted)
    details = json.loads(stored.get("details") or "{}")
    outcome, columns = stored["ending"], Row()
    if outcome == "finished":
        criterion = Criterion(experiment.success, experiment.tolerance)
        won, columns = part_of("scores", instance.point).score(
            criterion, curve.recipe, instance, estimate, details
        )
        outcome = "success" if won else "failure"
    return {
        "format_version": FORMAT_VERSION,
        "experiment": experiment.name,
        "curve": curve.label,
        "method": curve.method,
        "options": curve.recipe.options_text,
        "told": curve.recipe.told_text,
        "takes": curve.recipe.takes,
        **instance.point.columns,
        "seed": instance.seed,
        "trial": instance.trial,
        "spikes": len(instance.values),
        "periodic": instance.point.kind != "sources" and is_periodic(instance.support),
        "outcome": outcome,
        **_UNSCORED,
        "message": stored["note"],
        **{name: details[name] for name in _UNSCORED if name in details},
        **columns,
        **{name: stored[name] for name in ("inaccurate", "solver", "seconds", "peak_mb")},
        "log": "" if stored["ending"] == "finished" else stored.get("log", ""),
    }


def _spikes(scored: Row, instance: Instance[Any], stored: Row) -> list[Row]:
    """The true and the estimated spikes of one trial, for a figure to show."""
    point = {name: scored[name] for name in ("experiment", "curve", "n", "k", "snr", "width")}
    signals = {
        "truth": (instance.support, instance.values),
        "estimate": (unpack_support(stored), unpack("values", stored)),
    }
    d = scored["dimensions"]
    return [
        point
        | {"signal": signal, "magnitude": abs(value)}
        | dict(zip(["index", "column"], place, strict=False))
        for signal, (support, values) in signals.items()
        for place, value in zip(support.reshape(-1, d).tolist(), values.tolist(), strict=True)
    ]
