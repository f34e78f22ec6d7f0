"""Compare two curves that ran on the same signals, with paired 95% intervals.

A hard signal tends to be hard for both methods, so their rates of success move together. The
intervals come from the Bayesian bootstrap, which keeps that: each signal gets a random weight, and
the same weight in both curves. A signal that only one curve ran counts for that curve alone.

Both functions take two curves' rows of `trials.parquet`, at one n.

References
----------
Rubin, "The Bayesian bootstrap", Annals of Statistics 9 (1981).
"""

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .statistics import RESAMPLES, Interval, bootstrap_interval, log_half_points, wilson

# What a curve made of a signal.
_FAILED, _SOLVED, _NOT_RUN = range(3)
# This much of a signal is added to each of the four outcomes of a pair, so that a point without
# failures still varies. For either curve alone, that is Jeffreys' prior.
_PRIOR_COUNT = 0.25


def paired_gap(first: pd.DataFrame, second: pd.DataFrame) -> Interval:
    """Return the first curve's rate less the second's, averaged over the k that both have."""
    shared = np.intersect1d(first.k, second.k)
    if not len(shared):
        return Interval()
    rates = [_is_success(curve).groupby(curve.k).mean()[shared] for curve in (first, second)]
    gap = float((rates[0] - rates[1]).mean())
    first_rates, second_rates = _resampled_rates(first, second, shared)
    found = bootstrap_interval((first_rates - second_rates).mean(axis=1))
    # The prior draws each rate of 0 or 1 towards one half, and over many points that adds up. So
    # the interval also covers where it would lie without that pull.
    pull = found.value - gap
    low, high = np.clip([found.low - max(pull, 0), found.high - min(pull, 0)], -1, 1)
    return Interval(gap, low, high)


def paired_ratio(first: pd.DataFrame, second: pd.DataFrame) -> Interval:
    """Return the first curve's 50% point over the second's.

    If the second is still surely above one half at its largest k, only an upper end is known.
    """
    if first.empty or second.empty:
        return Interval()
    k = np.setdiff1d(np.r_[first.k, second.k], 0)
    logs = []
    for curve, rates in zip((first, second), _resampled_rates(first, second, k), strict=True):
        has_run = np.isin(k, curve.k)
        logs.append(log_half_points(k[has_run], rates[:, has_run]))
    last = _is_success(second[second.k == second.k.max()])
    if wilson(last.sum(), len(last)).low > 0.5:
        return Interval(np.nan, 0.0, bootstrap_interval(np.exp(logs[0])).high / second.k.max())
    return bootstrap_interval(np.exp(logs[0] - logs[1]))


def _is_success(trials: pd.DataFrame) -> pd.Series:
    return trials.outcome == "success"


def _resampled_rates(first: pd.DataFrame, second: pd.DataFrame, k: Array) -> tuple[Array, Array]:
    """Return each curve's rates at these `k`. Row 0 is from the counts, and the rest resampled."""
    outcomes = pd.concat(
        [_is_success(curve.set_index(["k", "trial"])).astype(int) for curve in (first, second)],
        axis=1,
    ).fillna(_NOT_RUN)
    outcomes = outcomes[outcomes.index.isin(k, level="k")].astype(int)
    # counts[i, a, b] is the number of signals at k[i] with the outcomes a and b.
    counts = np.zeros((len(k), 3, 3))
    counts[:, :_NOT_RUN, :_NOT_RUN] = _PRIOR_COUNT
    np.add.at(counts, (k.searchsorted(outcomes.index.get_level_values("k")), *outcomes.values.T), 1)
    # The exponential weights of several signals add up to a gamma variable.
    drawn = np.random.default_rng(0).gamma(counts, size=(RESAMPLES, *counts.shape))
    weights = np.concatenate([counts[None], drawn])
    first_rates, second_rates = (
        own[..., _SOLVED] / (own[..., _SOLVED] + own[..., _FAILED])
        for own in (weights.sum(axis=3), weights.sum(axis=2))
    )
    return first_rates, second_rates
