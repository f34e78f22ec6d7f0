"""The numbers by which the paper's claims are judged.

Each function takes one experiment's `rows` of the summary or, where two curves are compared, its
`trials`. It returns a number with its 95% interval, which is NaN where the rows do not give one. A
`query` selects rows, in the language of `pandas.DataFrame.query`. A 50% point is the k at which
half of the trials succeed.
"""

from dataclasses import astuple

import numpy as np
import pandas as pd

from .paired import paired_gap, paired_ratio
from .statistics import Interval, difference, exponent, half_point, wilson

# These queries select TSPR with the paper's second stage, and with our shortcut. They go by the
# options and not by a curve's name, which a config is free to choose.
_SOLVES_THE_SDP = """options.str.contains('"values": "sdp"')"""
WITH_SDP = f"method == 'tspr' and {_SOLVES_THE_SDP}"
WITH_SHORTCUT = "method == 'tspr' and options == '{}'"


def success(query: str, rows: pd.DataFrame) -> Interval:
    """Return the share of successes among all trials of the selected rows."""
    chosen = rows.query(query)
    return wilson(chosen.successes.sum(), chosen.trials.sum())


def success_after_rise(curve: str, rows: pd.DataFrame) -> Interval:
    """Return the curve's success at its largest n, provided that it has risen from its smallest.

    Without a sure rise, the trials do not show where the rate is going. The interval then reaches
    down to 0, so that it can speak against "tends to 1" but never for it.
    """
    rows = rows[rows.curve == curve]
    first, last = success("n == n.min()", rows), success("n == n.max()", rows)
    return last if last.low > first.high else Interval(last.value, 0.0, last.high)


def unique_if_aperiodic(rows: pd.DataFrame) -> Interval:
    """Return the share that is unique, among the signals whose spikes are not evenly spaced."""
    unique = (rows.successes - rows.periodic_successes).sum()
    return wilson(unique, (rows.trials - rows.periodic).sum())


def unique_if_periodic(rows: pd.DataFrame) -> Interval:
    """Return the share that is unique, among the signals whose spikes are evenly spaced."""
    return wilson(rows.periodic_successes.sum(), rows.periodic.sum())


def gap_between_support_models(rows: pd.DataFrame) -> Interval:
    """Return the mean over k of the success on uniform supports less that on Bernoulli ones."""
    rows = rows.query(WITH_SDP)
    return difference(*(rows[rows.support_model == each] for each in ("uniform", "bernoulli")))


def ratio_to(curve: str, trials: pd.DataFrame) -> Interval:
    """Return TSPR's 50% point over that of `curve`, at the largest n."""
    trials = trials[trials.n == trials.n.max()]
    return paired_ratio(trials.query(WITH_SDP), trials[trials.curve == curve])


def gap_to(
    curve: str, trials: pd.DataFrame, tolerance: float | None = None, tspr: str = WITH_SDP
) -> Interval:
    """Return the success of `tspr` less that of `curve`, averaged over the k that both have.

    It is taken at the largest n, and with another `tolerance` for success if one is given. Unlike
    `ratio_to`, it also serves a curve that is low throughout, and so has no 50% point.
    """
    trials = trials[trials.n == trials.n.max()]
    if tolerance:
        trials = trials.assign(outcome=np.where(trials.error < tolerance, "success", "failure"))
    return paired_gap(trials.query(tspr), trials[trials.curve == curve])


def half_point_over_n(rows: pd.DataFrame) -> Interval:
    """Return the mean of 50% point / n. Its interval is the mean of theirs, and a little wide."""
    shares = [np.array(astuple(half_point(group))) / n for n, group in rows.groupby("n")]
    return Interval(*np.mean(shares, axis=0)) if shares else Interval()


def reach_exponent(curve: str, rows: pd.DataFrame) -> Interval:
    """Return the exponent with which the curve's 50% point grows with n."""
    return exponent(rows[rows.curve == curve])


def time_exponent(rows: pd.DataFrame) -> Interval:
    """Return the exponent with which the median time grows, from the smallest k to the largest."""
    if rows.k.nunique() < 2:
        return Interval()
    first, last = rows.loc[rows.k.idxmin()], rows.loc[rows.k.idxmax()]
    ratios = (
        last.seconds / first.seconds,
        last.seconds_low / first.seconds_high,
        last.seconds_high / first.seconds_low,
    )
    return Interval(*np.log(ratios) / np.log(last.k / first.k))


def mean_seconds(query: str, rows: pd.DataFrame) -> Interval:
    """Return the mean processor time of the one selected row, failures included."""
    chosen = rows.query(query)[["mean_seconds", "mean_seconds_low", "mean_seconds_high"]]
    return Interval(*chosen.iloc[0]) if len(chosen) else Interval()


def worst_error_over_bound(query: str, rows: pd.DataFrame) -> Interval:
    """Return the largest Frobenius norm of X - x x*, as a share of Theorem IV.1's bound 4kη."""
    rows = rows.query(query)
    worst = (rows.frobenius_error_max / (4 * rows.k * rows.eta)).max()
    return Interval(worst, worst, worst)
