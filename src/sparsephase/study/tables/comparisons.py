"""Test whether one curve solves more than another, on the signals that both ran.

Only the signals that just one of the two solves say anything: its *wins* and its *losses*. If the
methods are equally good, each of those is a toss of a fair coin. That is McNemar's exact test.

References
----------
Holm, "A simple sequentially rejective multiple test procedure", Scandinavian Journal of
Statistics 6 (1979).
Bonett and Price, "Adjusted Wald confidence interval for a difference of binomial proportions based
on paired data", Journal of Educational and Behavioral Statistics 37 (2012).
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ...numerics.arrays import Array
from ..running.storage import Row
from ..trials.points import COLUMNS
from .statistics import Interval

# A difference is called significant if its corrected p-value is below this.
LEVEL = 0.05
_COLUMNS = ["curve", "other", "trials", "wins", "losses", "unfinished"]
_COLUMNS += ["gap", "gap_low", "gap_high", "p_value"]


def comparisons(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `comparisons.csv` for these rows of `trials.parquet`.

    Holm's correction is for the pairs of one experiment.
    """
    tables = []
    for name, rows in trials.groupby("experiment", sort=False):
        table = compared(rows, combinations(rows.curve.unique(), 2))
        tables.append(table.assign(experiment=name, p_holm=holm(table.p_value.to_numpy(float))))
    found = [table for table in tables if len(table)] or [pd.DataFrame()]
    return pd.concat(found).reindex(columns=["experiment", *_COLUMNS, "p_holm"])


def compared(trials: pd.DataFrame, pairs: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """Return a row for each of these pairs of curves that share a signal, without any correction.

    A trial that did not finish is no success. `unfinished` counts the signals that have one.
    """
    signal = trials.groupby([*COLUMNS, "seed", "trial"], dropna=False).ngroup()
    outcomes = trials.assign(signal_number=signal).pivot(
        index="signal_number", columns="curve", values="outcome"
    )
    rows = [
        {"curve": curve, "other": other} | _test(shared)
        for curve, other in pairs
        if len(shared := outcomes[[curve, other]].dropna().to_numpy(str))
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _test(outcomes: Array) -> Row:
    """Compare the two columns of outcomes, which have a row for each signal."""
    first, second = (outcomes == "success").T
    wins, losses = int(sum(first & ~second)), int(sum(second & ~first))
    gap = gap_of_pairs(wins, losses, len(outcomes))
    return {
        "trials": len(outcomes),
        "wins": wins,
        "losses": losses,
        "unfinished": int((~np.isin(outcomes, ["success", "failure"])).any(axis=1).sum()),
        "gap": gap.value,
        "gap_low": gap.low,
        "gap_high": gap.high,
        "p_value": stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0,
    }


def gap_of_pairs(wins: int, losses: int, trials: int) -> Interval:
    """Return the difference of two rates on the same signals, with Bonett and Price's interval."""
    won, lost = (wins + 1) / (trials + 2), (losses + 1) / (trials + 2)
    deviation = np.sqrt((won + lost - (won - lost) ** 2) / (trials + 2))
    low, high = np.clip(stats.norm.interval(1 - LEVEL, won - lost, deviation), -1, 1)
    return Interval((wins - losses) / trials, low, high)


def holm(p_values: Array) -> Array:
    """Return the p-values, raised so that all of the tests together keep a test's level."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)
