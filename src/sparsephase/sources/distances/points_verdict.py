"""Decide whether points have the listed distances, down to their errors.

Each route of `find_points` hands its rough points to `fit_and_judge`. A fit without a doubt ends
the search, and is "recovered" unless `find_rival` finds other points that fit as well.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, energy
from ...numerics.significance import DECISIVE_CHI_SQUARE, FALSE_ALARMS
from ...signals.alignment import match_points
from .listing import Listing
from .point_starts import MAX_FEW_POINTS

# Steps of pairing and least squares. An incomplete list first gets three times as many.
_FIT_STEPS = 12
# The fitted deviation may be this many times a stated error, which is seldom known exactly.
_STATED_ERROR_FACTOR = 1.1
# It may pass that by this many of its own standard errors. Fewer would reject more true fits.
_STATED_ERROR_SLACK = 3.5
# A misplaced point shifts the partners of whole runs of ranks, so sums of neighbouring residuals
# grow faster than those of noise. They may imply at most this many times the plain deviation.
_MAX_RUN_DEVIATION_RATIO = 2.2
# Wrong points fit to about the mean gap. A deviation above this many mean gaps may be such chance.
_CHANCE_MEAN_GAPS = 0.25
# Above this many mean gaps, errors can hide a misplaced point, and the fit gets further checks.
_COARSE_MEAN_GAPS = 0.08
# In an incomplete list, this share of the pairs that it has room for must find a partner. A lower
# share bears more false entries, and accepts more wrong points.
_MIN_MATCHED_SHARE = 0.85
# A rival must differ by this many deviations in some point, or it is the same answer.
_RIVAL_DEVIATIONS = 4.0
# A deviation below this share of the span is mere rounding.
_ROUNDING_SHARE = 1e-13


@dataclass(frozen=True)
class PointFit:
    """Fitted points, with their verdict.

    Attributes
    ----------
    points : ndarray of shape (k,)
        In any order, and in the unit of the distances.
    deviation : float
        The standard deviation of one entry: the stated error, or else an estimate.
    doubt : str
        Why the points are no recovery, or "" if they are one.
    rival : ndarray of shape (k,), or None
        Other points that fit about as well.
    """

    points: Array
    deviation: float
    doubt: str = ""
    rival: Array | None = None


def fit_and_judge(listing: Listing, points: Array, error: float | None) -> PointFit:
    """Return the best fit near `points`, of shape (k,), with any doubt about it.

    `error` is the stated standard deviation of an entry, or None.
    """
    if listing.is_complete:
        (points,), (residuals,) = listing.fit_by_rank(points[None], _FIT_STEPS)
        freedom = max(len(residuals) - len(points) + 1, 1)
        deviation = np.sqrt(energy(residuals) * listing.copies / freedom)
        doubt, run_deviation = _doubt_about_ranks(listing, residuals, deviation, error)
    else:
        points, deviation, matched_share = listing.fit_to_nearest(points, 3 * _FIT_STEPS)
        freedom, run_deviation = len(listing.lengths), 0.0
        doubt = _doubt_about_matches(listing, len(points), deviation, matched_share)
        if not doubt:
            separated = listing.separate_coincident(points, deviation)
            points, deviation, _ = listing.fit_to_nearest(separated, _FIT_STEPS)
    if error is None:
        return PointFit(points, float(max(deviation, run_deviation)), doubt)
    allowed = error * (_STATED_ERROR_FACTOR + _STATED_ERROR_SLACK / np.sqrt(2 * freedom))
    if deviation > allowed + _ROUNDING_SHARE * listing.span:
        doubt = (
            f"the closest points miss the distances by {deviation:.2g}, more than the stated error"
        )
    return PointFit(points, float(error), doubt)


def is_coarse(listing: Listing, fit: PointFit) -> bool:
    """Say whether the errors come near the gaps between entries, and can hide a misplaced point."""
    return fit.deviation > _COARSE_MEAN_GAPS * listing.span / len(listing.lengths)


def is_beyond_chance(listing: Listing, fit: PointFit) -> bool:
    """Say whether a list of random numbers would hardly ever let k points fit this closely."""
    entries, k = len(listing.lengths) / listing.copies, listing.k
    # Each point beyond the first two may lie at any entry from a known one, on either side.
    possible_sets = (2 * entries) ** (k - 2)
    # The chance that some entry lies within two deviations of a given distance.
    chance_of_a_match = min(4 * fit.deviation * entries / listing.span, 1)
    # Of the matches that a fit needs, k - 1 come free from placing the points.
    matches = _MIN_MATCHED_SHARE * min(entries, k * (k - 1) / 2) - k + 1
    return bool(possible_sets * chance_of_a_match**matches < FALSE_ALARMS)


def find_rival(listing: Listing, best: PointFit, sets: Array) -> Array | None:
    """Return the first of `sets` that differs from `best` and fits about as well, or None.

    `sets` has shape (n, k), with the closest fit first. The list must be complete.
    """
    misfits = listing.misfits_by_rank(sets) * listing.copies
    deviation = max(best.deviation, 1e-9 * listing.span)  # exact distances still have rounding
    period = listing.loop or 4 * listing.span  # for a line, so long that nothing wraps
    for points in sets[misfits < misfits[0] + DECISIVE_CHI_SQUARE * deviation**2]:
        misses, _ = match_points(best.points[:, None], points[:, None], period)
        if np.ptp(misses) > _RIVAL_DEVIATIONS * deviation:
            return points
    return None


def _doubt_about_matches(listing: Listing, k: int, deviation: float, matched_share: float) -> str:
    """Return why a fit of `k` points to an incomplete list is no recovery, or "" if it may be."""
    entries = len(listing.lengths)
    listed_share = min(1, 2 * entries / listing.copies / k / (k - 1))  # of the pairs
    is_chance = deviation > _CHANCE_MEAN_GAPS * listing.span / entries * listing.copies * 2
    if matched_share < _MIN_MATCHED_SHARE * listed_share or is_chance:
        return "too few distances are matched"
    return ""


def _doubt_about_ranks(
    listing: Listing, residuals: Array, deviation: float, error: float | None
) -> tuple[str, float]:
    """Return any doubt about a fit to a complete list, and a second estimate of the deviation.

    Sorting moves entries towards their partners, and so hides part of the error from each residual.
    Sums over runs of neighbouring ranks still show it, and give the second estimate. That is 0 for
    an exact fit, and for a few points.
    """
    if deviation <= _ROUNDING_SHARE * listing.span:
        return "", 0.0
    if listing.k <= MAX_FEW_POINTS:
        mean_gap = listing.span / len(residuals) * np.sqrt(listing.copies)
        if error is None and deviation > _CHANCE_MEAN_GAPS * mean_gap:
            return "the closest points fit no better than chance: state the error, if large", 0.0
        return "", 0.0
    run = listing.k // 2
    sums = residuals[: len(residuals) // run * run].reshape(-1, run).sum(axis=1)
    run_deviation = float(np.sqrt(np.mean(sums**2) / run * listing.copies))
    if run_deviation > _MAX_RUN_DEVIATION_RATIO * deviation:
        return "the closest points leave runs of distances unexplained", run_deviation
    return "", run_deviation
