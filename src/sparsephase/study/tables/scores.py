"""Turn an experiment's stored estimates into its rows of `trials.parquet`.

The rule `score` calls `write_scores` once all of the experiment's chunks have run, and
`summary.aggregate` gathers the files that it writes. Scoring is a stage of its own, so that another
criterion of success reruns no trial. What counts as success is decided in `study/trials/scores`.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...paper.identifiability import is_periodic
from ...paper.problem import Estimate
from ..planning.experiments import Curve, Experiment, TrialKey
from ..running.storage import FORMAT_VERSION, Row, read_rows, unpack, unpack_support, write_rows
from ..trials.instance_files import instance_of, read_instances
from ..trials.instances import Instance
from ..trials.kinds import kind_of
from ..trials.plans import read_choices
from ..trials.points import Point
from ..trials.scores import Criterion
from .later_columns import with_every_column
from .summary import summarise

# Every row has these columns. They keep these values where neither the method nor the score gives
# another, as in a trial that did not finish.
_SCORE_DEFAULTS = {
    "found_support": False,
    "wrong_support": False,
    "status": "",
    "error": np.nan,
    "stated_error": np.nan,
    "lifted_error": np.nan,
    "frobenius_error": np.nan,
    "residual": np.nan,
    "iterations": np.nan,
    "bound": np.nan,
    "covered": np.nan,
}


def write_scores(
    experiment: Experiment,
    instances_path: str | Path,
    chunks: list[str],
    path: str | Path,
    reused: dict[TrialKey, Row] | None = None,
    logs: list[str] | None = None,
    label: str = "",
    choices: list[str] | None = None,
) -> None:
    """Score every trial of an experiment, and write the rows to a Parquet file.

    Parameters
    ----------
    experiment : Experiment
        It defines the trials, their order, and the criterion of success.
    instances_path : str or Path
        The file of the experiment's instances.
    chunks : list of str
        The files that hold the methods' estimates.
    path : str or Path
        The file to write. Its header holds the experiment's rows of `examples.csv` and
        `summary.csv`.
    reused : dict, optional
        Published rows, which are copied in place of scoring those trials.
    logs : list of str, optional
        The log of each chunk. The row of an unfinished trial names it.
    label : str, optional
        What the scores are made for. The header holds it too.
    choices : list of str, optional
        The file that the rule `tune` wrote for each tuned curve.

    Raises
    ------
    ValueError
        If a trial is missing under its recipe, or was run on another signal than the stored one.
    """
    answers, chosen = Answers(instances_path, chunks, logs), read_choices(choices or [])
    curves = [
        curve.with_choice(chosen[curve.recipe.tuning]) if curve.recipe.tuning in chosen else curve
        for curve in experiment.curves
    ]
    rows, examples = [], []
    for curve, point, trial in replace(experiment, curves=curves).every_trial():
        if reused and (published := reused.get(curve.key_of_trial(point, trial))):
            rows.append(published | {"curve": curve.label})
            continue
        instance, stored = answers.of(curve, point, trial)
        scored = score(experiment, curve, instance, stored)
        rows.append(scored)
        if experiment.is_example(trial):
            examples += _example_rows(scored, instance, stored)
    rows = with_every_column(rows)
    summary = summarise(pd.DataFrame(rows)).to_dict("records") if rows else []
    write_rows(path, rows, {"label": label, "examples": examples, "summary": summary})


class Answers:
    """The stored estimates of some chunks, and the instances that they answer."""

    def __init__(
        self, instances_path: str | Path, chunks: list[str], logs: list[str] | None = None
    ) -> None:
        self._instances = read_instances(instances_path)
        self._stored = {
            (row["recipe"], row["point"], row["trial"]): row | {"log": log, "chunk": chunk}
            for chunk, log in zip(chunks, logs or [""] * len(chunks), strict=True)
            for row in read_rows(chunk)
        }

    def of(self, curve: Curve, point: Point, trial: int) -> tuple[Instance[Any], Row]:
        """Return one trial's instance and stored row. Raise `ValueError` if they are stale."""
        stored = self._stored.get((curve.recipe.id, point.key, trial))
        drawn = self._instances.get((curve.recipe.seed, point.key, trial))
        if not (stored and drawn):
            raise ValueError(
                f"{curve.label} was stored for another plan: run the same command again"
            )
        instance = instance_of(drawn)
        if stored["ending"] == "finished" and stored["instance"] != instance.checksum:
            raise ValueError(
                f"{stored['chunk']} answers other signals than those that are drawn now, as it "
                "can after an upgrade of NumPy: delete it to run its trials again"
            )
        if stored["options"] != curve.recipe.options_text:
            raise ValueError(
                f"{stored['chunk']} ran with other options than the tuning has now chosen: "
                "delete it to run its trials again"
            )
        return instance, stored


def score(experiment: Experiment, curve: Curve, instance: Instance[Any], stored: Row) -> Row:
    """Return one trial's row of `trials.parquet`, given its `stored` row from a chunk.

    The `outcome` of a finished trial is "success" or "failure". That of any other is how it ended:
    "error", "crash" or "timeout".
    """
    support = unpack_support(stored)
    lifted = unpack("lifted", stored).reshape(len(support), -1) if stored["lifted_real"] else None
    estimate = Estimate(support, unpack("values", stored), stored["note"], lifted=lifted)
    details = json.loads(stored.get("details") or "{}")
    is_finished = stored["ending"] == "finished"
    if is_finished:
        criterion = Criterion(experiment.success, experiment.tolerance)
        is_success, score_columns = kind_of(instance.point).score(
            criterion, curve.recipe, instance, estimate, details
        )
        outcome = "success" if is_success else "failure"
    else:
        outcome, score_columns = stored["ending"], Row()
    return {
        "format_version": FORMAT_VERSION,
        "experiment": experiment.name,
        **curve.columns,
        **instance.point.columns,
        "seed": instance.seed,
        "trial": instance.trial,
        "spikes": len(instance.values),
        "periodic": instance.point.kind != "sources" and is_periodic(instance.support),
        "outcome": outcome,
        # What the method reported overrides the defaults, and the score overrides both.
        **_SCORE_DEFAULTS,
        "message": stored["note"],
        **{name: details[name] for name in _SCORE_DEFAULTS if name in details},
        **score_columns,
        **{
            name: stored[name] for name in ("inaccurate", "solver", "seconds", "peak_mb", "machine")
        },
        "log": "" if is_finished else stored.get("log", ""),
    }


def _example_rows(scored: Row, instance: Instance[Any], stored: Row) -> list[Row]:
    """Return a row of `examples.csv` for each true and each estimated spike of one trial."""
    point = {name: scored[name] for name in ("experiment", "curve", "n", "k", "snr", "width")}
    signals = {
        "truth": (instance.support, instance.values),
        "estimate": (unpack_support(stored), unpack("values", stored)),
    }
    rows = []
    for signal, (support, values) in signals.items():
        for index, value in zip(support.tolist(), values.tolist(), strict=True):
            rows.append(point | {"signal": signal, "magnitude": abs(value), "index": index})
    return rows
