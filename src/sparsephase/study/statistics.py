"""Intervals, 50% points and scaling exponents."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ..numerics.arrays import Array

_RESAMPLES = 1000
_Z = special.ndtri(0.975)


@dataclass(frozen=True)
class Interval:
    """An estimate and its 95% interval; NaN where the trials do not give one."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def wilson(successes: int, trials: int) -> Interval:
    if not trials:
        return Interval()
    # By its formula: importing scipy.stats would take longer than most jobs do.
    centre = (successes + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * np.sqrt(successes * (trials - successes) / trials + _Z**2 / 4) / (trials + _Z**2)
    low, high = (centre - half) * (successes > 0), centre + half if successes < trials else 1.0
    return Interval(successes / trials, low, high)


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
    """The k at which half the trials succeed, from one curve's summary rows at one n."""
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
    """Logistic fits in log k, to the counts and to resamples; NaN unless the rates cross 1/2."""
    rows = rows[rows.k > 0]
    trials, successes = rows.trials.to_numpy(), rows.successes.to_numpy()
    if not (rows.rate.max() >= 0.5 >= rows.rate.min() and rows.k.nunique() > 1):
        return np.full(_RESAMPLES + 1, np.nan)
    # Jeffreys' posterior, so that a point with no failures still varies.
    rng = np.random.default_rng(int(rows.n.iloc[0]))
    resampled = rng.beta(successes + 0.5, trials - successes + 0.5, (_RESAMPLES, len(rows)))
    rates = np.vstack([(successes + 0.5) / (trials + 1), resampled])
    log_k = np.log(rows.k.to_numpy(float))
    design = np.stack([np.ones(len(rows)), log_k - log_k.mean()], axis=1)
    fit = np.zeros((len(rates), 2))
    for _ in range(40):
        predicted = special.expit(fit @ design.T)
        curvature = np.einsum("rp,pi,pj->rij", trials * predicted * (1 - predicted), design, design)
        gradient = (trials * (rates - predicted)) @ design
        fit += np.linalg.solve(curvature + 1e-6 * np.eye(2), gradient[..., None])[..., 0]
    return np.clip(log_k.mean() - fit[:, 0] / fit[:, 1], log_k.min(), log_k.max())
