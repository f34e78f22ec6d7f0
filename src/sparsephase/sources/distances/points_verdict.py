"""Whether points have the listed distances, down to their errors."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, energy
from ...numerics.significance import DECISIVE, FALSE_ALARMS
from ...signals.alignment import match_points
from .listing import Listing
from .point_starts import MOST_POINTS

_STEPS = 12
# The residuals may pass a stated error by this factor, plus this many of their standard errors.
_SLACK, _ERRORS = 1.1, 3.5
# A misplaced point shifts whole runs of ranks, so sums of residuals grow faster than noise's do.
_DRIFT = 2.2
# Without a stated error, a few points must fit to this share of the mean gap between distances.
_FINEST_CHANCE = 0.25
_COARSE = 0.08
# Of an incomplete list, this share of what it could hold must be matched.
_MATCHED = 0.85
# A rival differs by this many deviations in some point.
_DIFFERENT = 4.0
_ROUNDING = 1e-13


@dataclass(frozen=True)
class PointFit:
    """`deviation` is that of one listed distance. `doubt` says why this is no recovery, if not."""

    points: Array
    deviation: float
    doubt: str = ""
    rival: Array | None = None


def fitted(listing: Listing, points: Array, error: float | None) -> PointFit:
    """The best fit near `points`, and any doubt about it."""
    if listing.is_complete:
        (points,), (residuals,) = listing.matched(points[None], _STEPS)
        freedom = max(len(residuals) - len(points) + 1, 1)
        deviation = np.sqrt(energy(residuals) * listing.copies / freedom)
        doubt, by_runs = _doubt_about_ranks(listing, residuals, deviation, error)
    else:
        points, deviation, share = listing.nearest(points, 3 * _STEPS)
        freedom, by_runs = len(listing.lengths), 0.0
        held = min(1, 2 * freedom / listing.copies / len(points) / (len(points) - 1))
        is_chance = deviation > _FINEST_CHANCE * listing.span / freedom * listing.copies * 2
        doubt = "too few distances are matched" if share < _MATCHED * held or is_chance else ""
        if not doubt:
            points, deviation, _ = listing.nearest(listing.parted(points, deviation), _STEPS)
    if (
        error is not None
        and deviation > error * (_SLACK + _ERRORS / np.sqrt(2 * freedom)) + _ROUNDING * listing.span
    ):
        doubt = (
            f"the closest points miss the distances by {deviation:.2g}, more than the stated error"
        )
    return PointFit(points, float(max(deviation, by_runs) if error is None else error), doubt)


def is_coarse(listing: Listing, fit: PointFit) -> bool:
    """Whether the errors come near the gaps between distances, and can hide a misplaced point."""
    return fit.deviation > _COARSE * listing.span / len(listing.lengths)


def is_beyond_chance(listing: Listing, fit: PointFit) -> bool:
    """Of all the sets that m random numbers allow, hardly one may match so many so closely."""
    m, k = len(listing.lengths) / listing.copies, listing.k
    odds = min(4 * fit.deviation * m / listing.span, 1)
    checks = _MATCHED * min(m, k * (k - 1) / 2) - k + 1
    return bool((2 * m) ** (k - 2) * odds**checks < FALSE_ALARMS)


def rival_of(listing: Listing, best: PointFit, sets: Array) -> Array | None:
    """The first of `sets` that differs from the best one and fits about as well."""
    misfits = (listing.matched(sets, 0)[1] ** 2).sum(axis=1) * listing.copies
    deviation = max(best.deviation, 1e-9 * listing.span)
    for points in sets[misfits < misfits[0] + DECISIVE * deviation**2]:
        misses, _ = match_points(
            best.points[:, None], points[:, None], listing.loop or 4 * listing.span
        )
        if np.ptp(misses) > _DIFFERENT * deviation:
            return points
    return None


def _doubt_about_ranks(
    listing: Listing, residuals: Array, deviation: float, error: float | None
) -> tuple[str, float]:
    """Also the deviation as sums over runs show it: pairing by rank hides part of it from each."""
    if deviation <= _ROUNDING * listing.span:
        return "", 0.0
    if listing.k <= MOST_POINTS:
        gap = listing.span / len(residuals) * np.sqrt(listing.copies)
        if error is None and deviation > _FINEST_CHANCE * gap:
            return "the closest points fit no better than chance: state the error, if large", 0.0
        return "", 0.0
    run = listing.k // 2
    sums = residuals[: len(residuals) // run * run].reshape(-1, run).sum(axis=1)
    by_runs = float(np.sqrt(np.mean(sums**2) / run * listing.copies))
    drifts = by_runs > _DRIFT * deviation
    return "the closest points leave runs of distances unexplained" if drifts else "", by_runs
