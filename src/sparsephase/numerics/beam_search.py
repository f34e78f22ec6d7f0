"""A few points from their distances, of which some may be missing, false or merged.

As in TSPR's Intersection Step, each point lies at a listed distance from either of two known ones.
Sets grow by one such point at a time, and only the best are kept.
"""

import numpy as np

from .arrays import Array, nearest_index
from .lags import pairs

_WIDTH = 40


def grown_sets(lengths: Array, spans: Array, k: int, error: float, loop: float | None) -> Array:
    """Rows of `k` points, best first, two of which are one of `spans` apart.

    `lengths` ascends. On a loop it holds the shorter arcs.
    """
    gap = lengths[-1] / len(lengths) / 2

    def costs(sets: Array) -> tuple[Array, Array]:
        """Each distance pays for the logarithm of its miss, and an entry serves only one.

        The second number is the same for a set in another order, or for its mirror image.
        """
        i, j = pairs(sets.shape[1])
        apart = sets[:, j] - sets[:, i]
        apart = np.sort(np.abs(apart - np.rint(apart / loop) * loop if loop else apart), axis=1)
        nearest = nearest_index(lengths, apart)
        misses = np.minimum(np.abs(lengths[nearest] - apart), gap)
        is_taken = np.diff(nearest, axis=1, prepend=-1) == 0
        is_repeat = (
            np.r_[np.diff(lengths) <= error, False] | np.r_[False, np.diff(lengths) <= error]
        )
        misses[is_taken & ~is_repeat[nearest]] = gap
        return np.log(misses + error + 1e-3 * gap).sum(axis=1), np.sqrt(apart / gap).sum(axis=1)

    sets = np.c_[0 * spans, spans]
    ends = sets[:, :, None]
    options = (ends + np.r_[lengths, -lengths]).reshape(len(sets), -1)
    for _ in range(2, k):
        rows = np.repeat(np.arange(len(sets)), options.shape[1])
        sets, options = np.c_[sets[rows], options.ravel()], options[rows]
        totals, marks = costs(sets)
        distinct = np.unique(marks.round(9), return_index=True)[1]
        best = distinct[totals[distinct].argsort(kind="stable")[:_WIDTH]]
        sets, options = sets[best], options[best]
    return sets
