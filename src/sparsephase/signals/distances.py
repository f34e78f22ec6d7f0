"""Measured distances between points, as `locate` takes them.

A user or formats/distance_lists.py builds a `Distances`, and sources/distances/ finds the points.
"""

from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_non_negative

# An error can push a distance below 0 or beyond the loop. That is allowed up to this many stated
# errors; more would let mistakes in the input pass.
_SLACK_DEVIATIONS = 6
# It is also allowed up to this share of the longest distance, since the error may be unknown.
_SLACK_SHARE = 0.05
# An entry within this share of the loop's length is that length.
_ROUNDING_SHARE = 1e-12


class Distances:
    """The distances between all pairs of points on a line or a loop, in any order.

    Pass it to `locate` to find the points.

    Parameters
    ----------
    values : array_like
        The distances, as a 1-D list. On a loop, both arcs of each pair or only the shorter. The
        negative copies in a list of signed differences are ignored. So are entries of 0, unless
        they complete the list of a line, and entries as long as the loop.
    error : float, optional
        The standard deviation of a distance. By default it is estimated.
    loop : float, optional
        The loop's length. By default the points lie on a line.

    Attributes
    ----------
    values : numpy.ndarray
        The distances that were kept.
    error : float or None
        As given.
    loop : float or None
        As given.

    Raises
    ------
    ValueError
        If the values are not finite real numbers, if none is above 0, or if one is negative or
        longer than the loop by more than an error explains; or if `error` or `loop` is negative
        or not finite.

    Examples
    --------
    >>> sp.Distances([1.01, 1.98, 3.0], error=0.02)
    Distances(3 values, error=0.02, loop=None)
    """

    def __init__(
        self, values: ArrayLike, *, error: float | None = None, loop: float | None = None
    ) -> None:
        numbers = as_numbers(values, "distances")
        if numbers.dtype.kind == "c":
            raise ValueError("distances must be real")
        for name, level in (("error", error), ("loop", loop)):
            if level is not None:
                check_non_negative(name, level)
        numbers = numbers[numbers >= 0] if is_mirrored(numbers) else numbers
        self.values, self.error, self.loop = _of_pairs(numbers, error, loop), error, loop
        if not (self.values > 0).any():
            raise ValueError("no distance is above 0")
        slack = max(_SLACK_DEVIATIONS * (error or 0), _SLACK_SHARE * self.values.max())
        if self.values.min() < -slack:
            raise ValueError(f"distances must not be negative, but one is {self.values.min():g}")
        if loop is not None and self.values.max() > loop + slack:
            raise ValueError(f"a distance of {self.values.max():g} exceeds the loop, {loop:g}")

    def __repr__(self) -> str:
        return f"Distances({len(self.values)} values, error={self.error}, loop={self.loop})"


def _of_pairs(numbers: Array, error: float | None, loop: float | None) -> Array:
    """Return the entries that are distances between two points, and not from one to itself."""
    others = numbers[numbers != 0]
    if loop:
        others = others[np.abs(others - loop) > _ROUNDING_SHARE * loop]
        # Under errors, the whole loop and an arc that nearly closes it differ only in the count.
        arcs = others[np.abs(others - loop) > _SLACK_DEVIATIONS * (error or 0)]
        return arcs if _count_points(len(arcs)) and not _count_points(len(others)) else others
    # Two points that coincide, or nearly so, have a distance of 0 that the list needs. It may also
    # have a 0 for each point.
    zeros = len(numbers) - len(others)
    for needed in range(0 if _count_points(len(others)) else zeros + 1):
        if (k := _count_points(len(others) + needed)) and zeros - needed in (0, k):
            return np.r_[others, np.zeros(needed)]
    return others


def _count_points(entries: int) -> int:
    """Return the k for which so many entries list every pair once, or else twice; or 0."""
    for ordered_pairs in (2 * entries, entries):
        if (k := isqrt(ordered_pairs) + 1) * (k - 1) == ordered_pairs:
            return k
    return 0


def is_mirrored(differences: Array) -> bool:
    """Return whether a list holds signed differences: each distance once with either sign."""
    ordered = np.sort(differences)
    return bool(len(ordered) and ordered[0] < 0 and np.array_equal(ordered, -ordered[::-1]))
