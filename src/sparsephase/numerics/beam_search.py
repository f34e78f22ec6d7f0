"""Find a few points from their distances, of which some may be missing, false or merged.

As in TSPR's Intersection Step, each point lies at a listed distance from either of two known ones.
Sets grow by one such point at a time, and only the best are kept: a beam search. The cost of a
set is the sum, over its pairs, of log(miss + error), where the miss is how far the pair's distance
lies from the nearest listed one.

`locate` takes the sets as first guesses and then fits them, in sources/distances/find_points.py.
"""

import numpy as np

from .arrays import Array, nearest_index
from .lags import pairs

# The number of sets kept at each size. More lose the true set less often, and take longer.
_BEAM_WIDTH = 40
# Added to each miss, as a share of the largest miss, so that an exact match has a finite cost.
_MISS_FLOOR_SHARE = 1e-3


def grow_point_sets(
    lengths: Array, spans: Array, k: int, error: float, loop: float | None
) -> Array:
    """Return sets of `k` points whose distances match a list, best first.

    Parameters
    ----------
    lengths : ndarray
        The listed distances, ascending. On a loop, the shorter arcs.
    spans : ndarray
        Candidates for the distance between the first two points. Each starts one set.
    k : int
        The number of points in a set.
    error : float
        The standard deviation of a listed distance, or 0 if they are exact.
    loop : float or None
        The loop's length, or None for a line.

    Returns
    -------
    ndarray
        Shape (sets, k). Each row starts with 0 and one of `spans`, and is not sorted.
    """
    # Misses are capped at half the mean gap in the list, so one lost distance cannot sink a set.
    largest_miss = lengths[-1] / len(lengths) / 2

    def costs(sets: Array) -> tuple[Array, Array]:
        """Return each set's cost, and a fingerprint that ignores its order and mirroring."""
        i, j = pairs(sets.shape[1])
        apart = sets[:, j] - sets[:, i]
        apart = np.sort(np.abs(apart - np.rint(apart / loop) * loop if loop else apart), axis=1)
        nearest = nearest_index(lengths, apart)
        misses = np.minimum(np.abs(lengths[nearest] - apart), largest_miss)
        is_taken = np.diff(nearest, axis=1, prepend=-1) == 0
        # An entry serves only one pair, unless the list has another within `error` of it.
        is_near_next = np.diff(lengths) <= error
        is_repeat = np.r_[is_near_next, False] | np.r_[False, is_near_next]
        misses[is_taken & ~is_repeat[nearest]] = largest_miss
        totals = np.log(misses + error + _MISS_FLOOR_SHARE * largest_miss).sum(axis=1)
        return totals, np.sqrt(apart / largest_miss).sum(axis=1)

    sets = np.c_[0 * spans, spans]
    ends = sets[:, :, None]
    next_points = (ends + np.r_[lengths, -lengths]).reshape(len(sets), -1)
    for _ in range(2, k):
        rows = np.repeat(np.arange(len(sets)), next_points.shape[1])
        sets, next_points = np.c_[sets[rows], next_points.ravel()], next_points[rows]
        totals, fingerprints = costs(sets)
        distinct = np.unique(fingerprints.round(9), return_index=True)[1]
        best = distinct[totals[distinct].argsort(kind="stable")[:_BEAM_WIDTH]]
        sets, next_points = sets[best], next_points[best]
    return sets
