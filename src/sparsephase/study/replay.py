"""Run one stored trial again, to look at its signal and at the method's answer.

The tables hold a trial's scores but not its arrays. Its row does hold all that is needed to compute
them again. In a notebook, pick a row with `failed_trial`, pass it to `replay`, and turn what that
returns into arrays with `signal_of`.
"""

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
from .trials.parts import draw, run_method
from .trials.points import point_of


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
    instance = draw(int(row["seed"]), point_of(row), int(row["trial"]))
    # The row names a built-in method by its short name, and an own one by its function or command.
    function = BUILT_IN[instance.point.kind].get(row["method"], row["method"])
    told = [] if pd.isna(row["told"]) else row["told"].split()
    options = json.loads(row["options"])
    takes = row.get("takes", "lags")  # older tables lack this column
    recipe = Recipe(function, options, told, instance.seed, timeout=0, code="", takes=takes)
    return instance, run_method(recipe, instance)[0]


def failed_trial(results: Path, experiment: str) -> dict[str, Any]:
    """Pick a failed trial of an experiment, for `replay`.

    It is taken from the curve, n and k of the point that has the fewest failures, but at least
    one. If no trial failed, another trial is returned.

    Older releases published only the summary. Where there is no `trials.parquet`, the trials of
    that point are therefore run, until the error of one reaches the experiment's tolerance.

    Parameters
    ----------
    results : Path
        The folder of a run's tables, such as `results/paper`.
    experiment : str
        The experiment's name in the config.

    Returns
    -------
    dict
        The trial's row, by column name.

    Raises
    ------
    FileNotFoundError
        If the folder has no `summary.csv`.
    ValueError
        If the summary lacks this experiment, or a table has a format that this release cannot read.

    Examples
    --------
    In the top folder of a clone:

    >>> from pathlib import Path
    >>> from sparsephase.study.replay import failed_trial
    >>> failed_trial(Path("results/paper"), "fig2_tspr")["outcome"]
    'failure'
    """
    summary = read_table(results / "summary.csv").query("experiment == @experiment")
    failures = summary.failures.where(summary.failures > 0, np.inf)
    point = summary.loc[failures.idxmin()]
    if (results / "trials.parquet").exists():
        stored = read_table(results / "trials.parquet")
        of_curve = stored[(stored.experiment == experiment) & (stored.curve == point.curve)]
        of_point = of_curve[(of_curve.n == point.n) & (of_curve.k == point.k)]
        return of_point.loc[(of_point.outcome == "failure").idxmax()].to_dict()
    config = json.loads((results / "provenance.json").read_text("utf-8"))["config"]
    tolerance = config["experiments"][experiment].get("tolerance", DEFAULT_TOLERANCE)
    for trial in range(point.trials):
        row = point.to_dict() | {"seed": config["seed"], "trial": trial}
        instance, estimate = replay(row)
        if distance(signal_of(instance), signal_of(estimate)) >= tolerance:
            break
    return row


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
