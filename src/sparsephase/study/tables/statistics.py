"""Estimates with 95% intervals: rates, averages, gaps, 50% points and scaling exponents.

`summary` applies `wilson`, `mean` and `median` to a point's trials. The claims and the figures
apply the others to rows of the summary. All resampling is seeded, so that the same table always
gives the same intervals.
"""

from dataclasses import astuple, dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from ...numerics.arrays import Array

# More resamples make the ends of a bootstrap interval steadier, and take longer.
RESAMPLES = 1000
# The chance that a 95% interval leaves out at either end.
_TAIL_PROBABILITY = 0.025
# Jeffreys' prior for a rate adds this to the count of successes, and to that of failures.
_JEFFREYS_COUNT = 0.5
# A resampled rate is kept this far from 0 and from 1, where its log-odds would be infinite.
_RATE_MARGIN = 1e-9


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% interval. A field is NaN where the trials do not give it.

    Attributes
    ----------
    value : float
        The estimate.
    low : float
        The lower end of the interval.
    high : float
        The upper end, which is infinite if only a lower bound is known.
    """

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


@cache
def wilson(successes: int, trials: int) -> Interval:
    """Return the rate of success with Wilson's score interval, or NaNs if there are no trials."""
    if not trials:
        return Interval()
    interval = stats.binomtest(int(successes), int(trials)).proportion_ci(method="wilson")
    return Interval(successes / trials, *interval)


def at_tolerance(rows: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Return summary rows as they would be if success meant a relative error below `tolerance`.

    That must be one of `summary.TOLERANCES`. The rows gain it as a column.
    """
    successes = rows[f"within_{tolerance:g}"]
    intervals = [astuple(wilson(*counts)) for counts in zip(successes, rows.trials, strict=True)]
    rates = pd.DataFrame(intervals, rows.index, ["rate", "ci_low", "ci_high"])
    return rows.assign(successes=successes, tolerance=tolerance, **rates)


def mean(sample: Array) -> Interval:
    """Return the mean of the values that are not NaN, with a percentile bootstrap interval."""
    sample = sample[~np.isnan(sample)]
    if not len(sample):
        return Interval()
    means = np.random.default_rng(0).choice(sample, (RESAMPLES, len(sample))).mean(axis=1)
    return bootstrap_interval(np.r_[sample.mean(), means])


def median(sample: Array) -> Interval:
    """Return the median of the values that are not NaN, with an interval between two of them.

    The two are the order statistics that enclose the true median with a chance of at least 95%.
    Fewer than six values have no such pair, and the interval is then their whole range.
    """
    ordered = np.sort(sample[~np.isnan(sample)])
    if not len(ordered):
        return Interval()
    # Entry i is the chance that at most i of the values lie below the true median.
    chances = special.bdtr(np.arange(len(ordered)), len(ordered), 0.5)
    rank = max(int(chances.searchsorted(_TAIL_PROBABILITY)) - 1, 0)
    return Interval(float(np.median(ordered)), ordered[rank], ordered[-1 - rank])


def difference(first: pd.DataFrame, second: pd.DataFrame) -> Interval:
    """Return the first curve's rate less the second's, averaged over the (n, k) that they share.

    Both are rows of the summary, from different signals. The interval is Newcombe's: on either
    side, the widths of the rates' own intervals add in quadrature.
    """
    both = first.merge(second, on=["n", "k"])  # the first's columns end in _x, the second's in _y
    if both.empty:
        return Interval()
    below = np.hypot(both.rate_x - both.ci_low_x, both.ci_high_y - both.rate_y)
    above = np.hypot(both.ci_high_x - both.rate_x, both.rate_y - both.ci_low_y)
    gap = (both.rate_x - both.rate_y).mean()
    width_below = float(np.linalg.norm(below)) / len(both)
    width_above = float(np.linalg.norm(above)) / len(both)
    return Interval(gap, gap - width_below, gap + width_above)


def half_point(rows: pd.DataFrame) -> Interval:
    """Return the k at which half the trials succeed, from one curve's summary rows at one n.

    If the rate's whole interval is still above one half at the largest k, the value is NaN, and
    the interval runs from that k to infinity.
    """
    last = rows.nlargest(1, "k")
    if wilson(last.successes.sum(), last.trials.sum()).low > 0.5:
        return Interval(np.nan, float(last.k.max()), np.inf)
    return bootstrap_interval(np.exp(_log_half_points(rows)))


def exponent(rows: pd.DataFrame) -> Interval:
    """Return the least-squares slope of log(50% point) against log(n), from one curve's rows.

    Only an n at which the rate falls through one half counts. With fewer than two, all is NaN.
    """
    samples = {n: _log_half_points(group) for n, group in rows.groupby("n")}
    samples = {n: sample for n, sample in samples.items() if np.isfinite(sample[0])}
    if len(samples) < 2:
        return Interval()
    log_n = np.log(list(samples))
    centred = log_n - log_n.mean()
    slopes = centred @ np.array(list(samples.values())) / (centred @ centred)
    return bootstrap_interval(slopes)


def bootstrap_interval(estimates: Array) -> Interval:
    """Return entry 0, which comes from the data, with the central 95% of the resampled others."""
    if not np.isfinite(estimates[0]):
        return Interval()
    low, high = np.nanquantile(estimates[1:], [_TAIL_PROBABILITY, 1 - _TAIL_PROBABILITY])
    return Interval(estimates[0], low, high)


def _log_half_points(rows: pd.DataFrame) -> Array:
    """Return the log of one curve's 50% point: from its counts, and then from resampled rates."""
    rows = rows[rows.k > 0].groupby("k").agg({"n": "first", "trials": "sum", "successes": "sum"})
    if len(rows) < 2:
        return np.full(RESAMPLES + 1, np.nan)
    # Rates are drawn from Jeffreys' posterior, so that a point with no failures still varies.
    successes = rows.successes.to_numpy() + _JEFFREYS_COUNT
    failures = (rows.trials - rows.successes).to_numpy() + _JEFFREYS_COUNT
    rng = np.random.default_rng(int(rows.n.iloc[0]))
    resampled = rng.beta(successes, failures, (RESAMPLES, len(rows)))
    observed = successes / (successes + failures)
    return log_half_points(rows.index.to_numpy(float), np.vstack([observed, resampled]))


def log_half_points(k: Array, rates: Array) -> Array:
    """Return for each row of `rates` the log of the k at which it last falls through 1/2, or NaN.

    Between the two points that bracket the fall, the log-odds are taken as linear in log k. Points
    on the plateaus say nothing of the place, and a fit through them would be drawn towards them.
    """
    if len(k) < 2:
        return np.full(len(rates), np.nan)
    log_odds = special.logit(rates.clip(_RATE_MARGIN, 1 - _RATE_MARGIN))
    falls = (log_odds[:, :-1] >= 0) & (log_odds[:, 1:] < 0)
    last_fall = falls.shape[1] - 1 - falls[:, ::-1].argmax(axis=1)
    before = log_odds[np.arange(len(log_odds)), last_fall]
    after = log_odds[np.arange(len(log_odds)), last_fall + 1]
    share_of_step = before / np.where(falls.any(axis=1), before - after, np.nan)
    return np.log(k)[last_fall] + share_of_step * np.diff(np.log(k))[last_fall]
