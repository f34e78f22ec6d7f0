"""Run one stored trial again, to look at its signal and at the method's answer.

The tables hold a trial's scores but not its arrays. Its row does hold all that is needed to compute
them again. In a notebook, pick a row with `failed_trial`, pass it to `replay`, and turn what that
returns into arrays with `signal_of`.
"""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array, dense
from ..paper.problem import Estimate
from ..signals.alignment import distance
from .planning.experiments import DEFAULT_TOLERANCE
from .running.storage import read_rows
from .tables.summary import read_table
from .trials.instances import Instance
from .trials.kinds import kind_of
from .trials.own_imports import forget_own_modules
from .trials.parts import draw, run_method
from .trials.points import point_of
from .trials.recipe import Recipe
from .trials.scores import Criterion, is_same_error


def replay(row: Mapping[str, Any]) -> tuple[Instance[Any], Estimate]:
    """Draw the signal of a stored trial again, and run its method on it.

    The method runs in this process, with the code that is installed now. The config's `timeout`
    does not apply, though a `time_limit` among the options does. For a trial on a public file, set
    the environment variable SPARSEPHASE_PUBLIC_DATA to the folder of the public data.

    Parameters
    ----------
    row : Mapping
        A row of `trials.parquet`. Its columns `seed`, `trial`, `method`, `options`, `told` and
        `takes` are read, and those of its point, such as `n` and `k`.

    Returns
    -------
    instance : Instance
        The true signal, as its `support` and `values`.
    estimate : Estimate
        The method's answer, as its `support` and `values`, with any remark in `note`. It is not
        aligned to the truth.

    Raises
    ------
    ValueError
        If the row describes no valid point, or a user's own method or signal cannot be loaded.
        An error that the method itself raises is passed on.

    Warns
    -----
    UserWarning
        If the answer has another error or status than the row. The code or the machine has then
        changed, or a time limit has cut the method off at another step.

    Examples
    --------
    >>> from sparsephase.study.replay import replay, signal_of
    >>> row = dict(seed=0, trial=7, n=100, k=3, method="tspr", options="{}", told="")
    >>> instance, estimate = replay(row)
    >>> instance.support.tolist()
    [5, 7, 55]
    >>> bool(sp.distance(signal_of(instance), signal_of(estimate)) < 1e-8)
    True
    """
    forget_own_modules()
    instance = draw(int(row["seed"]), point_of(row), int(row["trial"]))
    told = [] if pd.isna(row["told"]) else row["told"].split()
    takes = row.get("takes", "lags")  # older tables lack this column
    recipe = Recipe(row["method"], json.loads(row["options"]), told, instance.seed, 0, takes)
    estimate, _, details = run_method(recipe, instance)
    # A row of the summary describes no single trial, and so has no outcome to compare with.
    if "outcome" in row:
        criterion = Criterion("error", DEFAULT_TOLERANCE)
        _, cells = kind_of(instance.point).score(criterion, recipe, instance, estimate, details)
        _warn_of_a_change(row, details | cells)
    return instance, estimate


def _warn_of_a_change(stored: Mapping[str, Any], now: dict[str, Any]) -> None:
    """Warn unless the answer has the error and the status of the stored one."""
    before, after = (
        f"the status {each.get('status') or 'none'} and an error of {each.get('error', np.nan):.3g}"
        for each in (stored, now)
    )
    if stored["outcome"] not in ("success", "failure"):
        before = f"the outcome {stored['outcome']}"
    elif is_same_error(stored["error"], now.get("error", np.nan)) and stored["status"] == now.get(
        "status", ""
    ):
        return
    warnings.warn(
        f"this is not the stored answer: it has {after}, and that had {before}", stacklevel=3
    )


def failed_trial(results: str | Path, experiment: str, curve: str | None = None) -> dict[str, Any]:
    """Pick a failed trial of an experiment, for `replay`.

    It is taken from the point that has the fewest failures, but at least one.
    If no trial failed, another trial is returned.

    Older releases published only the summary. Where there is no `trials.parquet`, the trials of
    that point are therefore run, until the error of one reaches the experiment's tolerance.

    Parameters
    ----------
    results : str or Path
        The folder of a run's tables, such as `results/paper`.
    experiment : str
        The experiment's name in the config.
    curve : str, optional
        The curve to take it from. By default, it may come from any.

    Returns
    -------
    dict
        The trial's row, by column name.

    Raises
    ------
    FileNotFoundError
        If the folder has no `summary.csv`.
    ValueError
        If the summary lacks this experiment or curve, or a table has a format that this release
        cannot read.

    Examples
    --------
    In the top folder of a clone:

    >>> from sparsephase.study.replay import failed_trial
    >>> failed_trial("results/paper", "fig2_tspr", "TSPR")["outcome"]
    'failure'
    """
    results = Path(results)
    summary = read_table(results / "summary.csv")
    points = summary[
        (summary.experiment == experiment) & (summary.curve == (curve or summary.curve))
    ]
    if points.empty:
        wanted = f"curve {curve!r} in an experiment" if curve else "experiment"
        raise ValueError(f"{results / 'summary.csv'} has no {wanted} {experiment!r}")
    point = points.loc[points.failures.where(points.failures > 0, points.trials.max() + 1).idxmin()]
    if (results / "trials.parquet").exists():
        rows = read_rows(results / "trials.parquet", experiment)
        of_curve = [row for row in rows if row["curve"] == point.curve]
        of_point = [row for row in of_curve if _as_in_a_summary(row) == _as_in_a_summary(point)]
        return max(of_point, key=lambda row: row["outcome"] == "failure")
    config = json.loads((results / "provenance.json").read_text("utf-8"))["config"]
    tolerance = config["experiments"][experiment].get("tolerance", DEFAULT_TOLERANCE)
    for trial in range(point.trials):
        row = point.to_dict() | {"seed": config["seed"], "trial": trial}
        instance, estimate = replay(row)
        if distance(signal_of(instance), signal_of(estimate)) >= tolerance:
            break
    return row


def _as_in_a_summary(row: Mapping[str, Any]) -> list[Any]:
    """Return the parameters of the row's point, to the ten digits that a summary keeps."""
    cells = point_of(row).columns.values()
    return [f"{cell:.10g}" if isinstance(cell, float) else cell for cell in cells]


def signal_of(spikes: Instance[Any] | Estimate) -> Array:
    """Return an instance or an estimate on the grid as a dense array.

    Parameters
    ----------
    spikes : Instance or Estimate
        Either result of `replay`. Its `support` must hold indices, so sources off the grid do
        not qualify.

    Returns
    -------
    ndarray
        One-dimensional, from index 0 to the last spike, and so often shorter than n. An image
        comes as its rows laid end to end, as `support` counts them.

    Examples
    --------
    >>> from sparsephase.study.replay import replay, signal_of
    >>> row = dict(seed=0, trial=7, n=100, k=3, method="tspr", options="{}", told="")
    >>> x = signal_of(replay(row)[0])
    >>> x.shape, np.flatnonzero(x).tolist()
    ((56,), [5, 7, 55])
    """
    return dense(spikes.support, spikes.values, spikes.support.max(initial=0) + 1)
