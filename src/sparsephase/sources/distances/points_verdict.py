"""Decide whether points have the listed distances, down to their errors.

Each route of `find_points` hands its rough points to `fit_and_judge`. A fit without an objection
ends the search, and `verdict` then gives it its status.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...fitting.findings import Finding
from ...numerics.arrays import Array, energy
from ...numerics.significance import DECISIVE_CHI_SQUARE, FALSE_ALARMS
from ...signals.alignment import match_points
from ..convolutions import with_a_factor_flipped
from ..reasons import Reason
from .listing import UNMATCHED_DEVIATIONS, Listing
from .partners import count_partners, partnered, with_one_more, with_one_moved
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
_RIVAL_DEVIATIONS = 6.0
# In an incomplete list, a rival may have this many partners fewer.
_RIVAL_PARTNERS = 1
# The most points that are moved, one after another, to find more partners.
_MAX_MOVES = 10
# Two distances tie if their gap is below this share of a usual one.
_TIE_SHARE = 0.1
# Points repeat their distances if more than this share of the gaps between those are ties.
_MIN_TIED_SHARE = 0.35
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
    objection : Finding or None
        Why the points are no recovery, if they are none.
    rival : ndarray of shape (k,), or None
        Other points that fit about as well.
    deviation_by_rank : float or None
        The estimate, if every entry was paired with a distance.
    """

    points: Array
    deviation: float
    objection: Finding | None = None
    rival: Array | None = None
    deviation_by_rank: float | None = None


def fit_and_judge(listing: Listing, points: Array, error: float | None) -> PointFit:
    """Return the best fit near `points`, of shape (k,), with any objection to it.

    `error` is the stated standard deviation of an entry, or None.
    """
    rival = None
    if listing.is_complete:
        (points,), (residuals,) = listing.fit_by_rank(points[None], _FIT_STEPS)
        freedom = max(len(residuals) - len(points) + 1, 1)
        deviation = np.sqrt(energy(residuals) * listing.copies / freedom)
        objection, run_deviation = _objection_to_ranks(listing, residuals, deviation, error)
        if not objection and error is None and _is_finer_than(listing, points, deviation):
            objection = Reason.FINER_LIST.given(deviation=deviation)
    else:
        points, deviation = listing.fit_to_nearest(points, 3 * _FIT_STEPS)
        freedom, run_deviation = len(listing.lengths), 0.0
        if deviation > 2 * _CHANCE_MEAN_GAPS * listing.span / freedom * listing.copies:
            objection = Reason.FEW_MATCHED.given()
        else:
            points, rival = _best_by_single_moves(
                listing, points, tolerance(listing, error or deviation)
            )
            points, deviation = listing.fit_to_nearest(points, _FIT_STEPS)
            objection = _objection_to_partners(
                listing, points, tolerance(listing, error or deviation)
            )
    if error is not None:
        allowed = error * (_STATED_ERROR_FACTOR + _STATED_ERROR_SLACK / np.sqrt(2 * freedom))
        if deviation > allowed + _ROUNDING_SHARE * listing.span:
            objection = Reason.ABOVE_STATED_ERROR.given(deviation=deviation)
    shown = float(max(deviation, run_deviation))
    by_rank = shown if listing.is_complete else None
    return PointFit(points, shown if error is None else error, objection, rival, by_rank)


def verdict(listing: Listing, fit: PointFit) -> Finding:
    """Return the reason for the status of the fit that ended the search."""
    if fit.objection:
        return fit.objection
    if fit.rival is not None:
        return Reason.OTHER_POINTS.given()
    is_faulty = fit.deviation_by_rank is None or is_coarse(listing, fit.deviation)
    if is_faulty and repeats_distances(listing, fit):
        return Reason.REPEATED_DISTANCES.given()
    if fit.deviation_by_rank is not None:
        return Reason.POINTS_FIT.given(deviation=fit.deviation_by_rank)
    misses = listing.misses_of_entries(fit.points)
    is_taken, of_pairs = partnered(listing, fit.points, tolerance(listing, fit.deviation))
    return Reason.MOST_POINTS_FIT.given(
        deviation=np.sqrt(np.mean(misses**2)),
        false=np.count_nonzero(~is_taken),
        missing=np.sum(listing.copies - of_pairs),
        matched=np.sqrt(np.mean(misses[is_taken] ** 2)),
    )


def tolerance(listing: Listing, deviation: float) -> float:
    """Return how far an entry may lie from its partner."""
    return UNMATCHED_DEVIATIONS * deviation + _ROUNDING_SHARE * listing.span


def repeats_distances(listing: Listing, fit: PointFit) -> bool:
    """Say whether many distances are shared by two pairs, as those of a row are."""
    gaps = np.diff(np.sort(listing.predicted(fit.points)[0]))
    if not len(gaps):
        return False
    # The gaps of a regular set are far below the others. Those of crowded ones are merely small.
    tie = min(fit.deviation, _TIE_SHARE * np.quantile(gaps, 0.9)) + _ROUNDING_SHARE * listing.span
    return bool(np.mean(gaps <= tie) > _MIN_TIED_SHARE)


def is_coarse(listing: Listing, deviation: float) -> bool:
    """Say whether the errors come near the gaps between entries, and can hide a misplaced point."""
    return deviation > _COARSE_MEAN_GAPS * listing.span / len(listing.lengths)


def is_beyond_chance(listing: Listing, deviation: float) -> bool:
    """Say whether a list of random numbers would hardly ever let k points fit this closely."""
    entries, k = len(listing.lengths) / listing.copies, listing.k
    # Each point beyond the first two may lie at any entry from a known one, on either side.
    log_sets = (k - 2) * np.log(2 * entries)
    # The chance that some entry lies within two deviations of a given distance.
    chance_of_a_match = min(4 * deviation * entries / listing.span, 1)
    # Of the matches that a fit needs, k - 1 come free from placing the points.
    matches = _MIN_MATCHED_SHARE * min(entries, k * (k - 1) / 2) - k + 1
    return bool(log_sets + matches * np.log(chance_of_a_match + 1e-300) < np.log(FALSE_ALARMS))


def find_rival(listing: Listing, best: PointFit, sets: Array) -> Array | None:
    """Return the first of `sets` that differs from `best` and fits about as well, or None.

    `sets` has shape (n, k), with the closest fit first. The list must be complete.
    """
    misfits = listing.misfits_by_rank(sets) * listing.copies
    deviation = max(best.deviation, 1e-9 * listing.span)  # exact distances still have rounding
    close = sets[misfits < misfits[0] + DECISIVE_CHI_SQUARE * deviation**2]
    return next((points for points in close if _differs(listing, best, points)), None)


def convolution_rival(listing: Listing, fit: PointFit) -> Array | None:
    """Return other points with the same distances, if these are a convolution of two sets."""

    def is_zero(offsets: Array) -> Array:
        return listing.apart(offsets[..., 0], 0) <= tolerance(listing, fit.deviation)

    rivals = with_a_factor_flipped(fit.points[:, None], np.ones(len(fit.points)), is_zero)
    return next((each[:, 0] for each, _ in rivals if _differs(listing, fit, each[:, 0])), None)


def _differs(listing: Listing, fit: PointFit, points: Array) -> bool:
    """Say whether these points are another answer than those of `fit`."""
    period = listing.loop or 4 * listing.span  # for a line, so long that nothing wraps
    misses, _ = match_points(fit.points[:, None], points[:, None], period)
    return bool(np.ptp(misses) > _RIVAL_DEVIATIONS * max(fit.deviation, 1e-9 * listing.span))


def _best_by_single_moves(
    listing: Listing, points: Array, reach: float
) -> tuple[Array, Array | None]:
    """Move one point at a time while more entries find a partner within `reach`.

    A point is added too, if the count is open and most of its distances are free entries. Returns
    the points, and others that have about as many partners, or None.
    """
    count = partial(count_partners, listing, tolerance=reach)
    for _ in range(_MAX_MOVES):
        own = count(points)
        larger = [] if listing.is_count_known else with_one_more(listing, points, reach)
        larger = [each for each in larger if count(each) - own > listing.copies * len(points) / 2]
        other = max(larger or with_one_moved(listing, points, reach), key=count, default=None)
        if other is None or count(other) < own - _RIVAL_PARTNERS:
            return points, None
        if count(other) <= own:
            break
        points = other
    return points, other


def _objection_to_partners(listing: Listing, points: Array, reach: float) -> Finding | None:
    """Return why points whose entries lie within `reach` are no answer to an incomplete list."""
    is_taken, of_pairs = partnered(listing, points, reach)
    if is_taken.sum() < _MIN_MATCHED_SHARE * min(len(is_taken), listing.copies * len(of_pairs)):
        return Reason.FEW_MATCHED.given()
    if ((listing.predicted(points)[0] < reach / UNMATCHED_DEVIATIONS) & (of_pairs == 0)).any():
        return Reason.COINCIDENT.given()
    return None


def _is_finer_than(listing: Listing, points: Array, deviation: float) -> bool:
    """Say whether the entries crowd together far more than errors of this size would let them.

    Entries that were rounded to about that size do so too, and show nothing.
    """
    if deviation <= _ROUNDING_SHARE * listing.span or listing.k < 5:
        return False
    digits = listing.lengths / 10 ** np.floor(np.log10(deviation))
    if np.allclose(digits, digits.round(), rtol=0, atol=1e-6):
        return False
    predicted = listing.predicted(points)[0]
    noisy = predicted + deviation * np.random.default_rng(0).standard_normal(len(predicted))
    listed, expected = (
        np.median(np.diff(np.sort(each))) for each in (listing.lengths[:: listing.copies], noisy)
    )
    return bool(listed < _TIE_SHARE * expected)


def _objection_to_ranks(
    listing: Listing, residuals: Array, deviation: float, error: float | None
) -> tuple[Finding | None, float]:
    """Return any objection to a fit to a complete list, and a second estimate of the deviation.

    Sorting moves entries towards their partners, and so hides part of the error from each residual.
    Sums over runs of neighbouring ranks still show it, and give the second estimate. That is 0 for
    an exact fit, and for a few points.
    """
    if deviation <= _ROUNDING_SHARE * listing.span:
        return None, 0.0
    if listing.k <= MAX_FEW_POINTS:
        mean_gap = listing.span / len(residuals) * np.sqrt(listing.copies)
        if error is None and deviation > _CHANCE_MEAN_GAPS * mean_gap:
            return Reason.POINTS_BY_CHANCE.given(), 0.0
        return None, 0.0
    run = listing.k // 2
    sums = residuals[: len(residuals) // run * run].reshape(-1, run).sum(axis=1)
    run_deviation = float(np.sqrt(np.mean(sums**2) / run * listing.copies))
    if run_deviation > _MAX_RUN_DEVIATION_RATIO * deviation:
        return Reason.RUNS_LEFT.given(), run_deviation
    return None, run_deviation
