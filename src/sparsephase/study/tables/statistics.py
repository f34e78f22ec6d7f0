"""Intervals, 50% points and scaling exponents."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...numerics.arrays import Array

_RESAMPLES = 1000


@dataclass(frozen=True)
class Interval:
    """An estimate and its 95% interval; NaN where the trials do not give one."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def wilson(successes: int, trials: int) -> Interval:
    """A rate of success, with Wilson's interval."""
    from scipy.stats import binomtest  # slow to load, and most figures need no new interval

    if not trials:
        return Interval()
    interval = binomtest(int(successes), int(trials)).proportion_ci(method="wilson")
    return Interval(successes / trials, *interval)


def at_tolerance(rows: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Summary rows as they would be, had success been an error below this."""
    successes = rows[f"within_{tolerance:g}"]
    intervals = [
        vars(wilson(*counts)).values() for counts in zip(successes, rows.trials, strict=True)
    ]
    rates = pd.DataFrame(intervals, rows.index, ["rate", "ci_low", "ci_high"])
    return rows.assign(successes=successes, tolerance=tolerance, **rates)


def mean(sample: Array) -> Interval:
    """With a bootstrap interval."""
    sample = sample[~np.isnan(sample)]
    if not len(sample):
        return Interval()
    means = np.random.default_rng(0).choice(sample, (_RESAMPLES, len(sample))).mean(axis=1)
    return _bootstrap_interval(np.r_[sample.mean(), means])


def median(sample: Array) -> Interval:
    """With the order-statistic interval; the sample's range below six values."""
    ordered = np.sort(sample[~np.isnan(sample)])
    if not len(ordered):
        return Interval()
    below = special.bdtr(np.arange(len(ordered)), len(ordered), 0.5)
    rank = max(int(below.searchsorted(0.025)) - 1, 0)
    return Interval(float(np.median(ordered)), ordered[rank], ordered[-1 - rank])


def difference(first: pd.DataFrame, second: pd.DataFrame) -> Interval:
    """The mean gap in success rate over the k that two curves share, by Newcombe's method."""
    both = first.merge(second, on=["n", "k"])
    if both.empty:
        return Interval()
    below = np.hypot(both.rate_x - both.ci_low_x, both.ci_high_y - both.rate_y)
    above = np.hypot(both.ci_high_x - both.rate_x, both.rate_y - both.ci_low_y)
    gap = (both.rate_x - both.rate_y).mean()
    low, high = (float(np.linalg.norm(side)) / len(both) for side in (below, above))
    return Interval(gap, gap - low, gap + high)


def half_point(rows: pd.DataFrame) -> Interval:
    """The k at which half the trials succeed, from one curve's summary rows at one n.

    If the curve is still surely above one half at its last k, only that lower bound is known.
    """
    last = rows.nlargest(1, "k")
    if wilson(last.successes.sum(), last.trials.sum()).low > 0.5:
        return Interval(np.nan, float(last.k.max()), np.inf)
    return _bootstrap_interval(np.exp(_log_half_points(rows)))


def exponent(rows: pd.DataFrame) -> Interval:
    """The slope of log(50% point) against log(n), over the n whose grid brackets that point."""
    samples = {n: _log_half_points(group) for n, group in rows.groupby("n")}
    samples = {n: sample for n, sample in samples.items() if np.isfinite(sample[0])}
    if len(samples) < 2:
        return Interval()
    centred = np.log(list(samples)) - np.log(list(samples)).mean()
    return _bootstrap_interval(centred @ np.array(list(samples.values())) / (centred @ centred))


def _bootstrap_interval(sample: Array) -> Interval:
    """Entry 0 comes from the data, the others from resamples."""
    if not np.isfinite(sample[0]):
        return Interval()
    return Interval(sample[0], *np.nanquantile(sample[1:], [0.025, 0.975]))


def _log_half_points(rows: pd.DataFrame) -> Array:
    """Where the rate last falls through 1/2, for the counts and for resamples; NaN if it does not.

    Between the two points that bracket it, the log-odds are taken as linear in log k. Points on the
    plateaus say nothing of the place, and a fit through them would be drawn towards them.
    """
    rows = rows[rows.k > 0].groupby("k").agg({"n": "first", "trials": "sum", "successes": "sum"})
    if len(rows) < 2:
        return np.full(_RESAMPLES + 1, np.nan)
    # Jeffreys' posterior, so that a point with no failures still varies.
    wins, losses = (
        each.to_numpy() + 0.5 for each in (rows.successes, rows.trials - rows.successes)
    )
    resampled = np.random.default_rng(int(rows.n.iloc[0])).beta(
        wins, losses, (_RESAMPLES, len(rows))
    )
    odds = special.logit(np.vstack([wins / (wins + losses), resampled.clip(1e-9, 1 - 1e-9)]))
    falls = (odds[:, :-1] >= 0) & (odds[:, 1:] < 0)
    last = falls.shape[1] - 1 - falls[:, ::-1].argmax(axis=1)
    before, after = (odds[np.arange(len(odds)), last + step] for step in (0, 1))
    log_k = np.log(rows.index.to_numpy(float))
    share = before / np.where(falls.any(axis=1), before - after, np.nan)
    return log_k[last] + share * np.diff(log_k)[last]
