"""Measured distances between points, as `locate` takes them.

A user or formats/distance_lists.py builds a `Distances`, and sources/distances/ finds the points.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_non_negative

# An error can push a distance below 0 or beyond the loop. That is allowed up to this many stated
# errors; more would let mistakes in the input pass.
_SLACK_DEVIATIONS = 6
# It is also allowed up to this share of the longest distance, since the error may be unknown.
_SLACK_SHARE = 0.05


class Distances:
    """The distances between all pairs of points on a line or a loop, in any order.

    Pass it to `locate` to find the points.

    Parameters
    ----------
    values : array_like
        The distances, as a 1-D list. On a loop, both arcs of each pair or only the shorter. Exact
        zeros are ignored, and so are the negative copies in a list of signed differences.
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
        self.values, self.error, self.loop = numbers[numbers != 0], error, loop
        if not (self.values > 0).any():
            raise ValueError("no distance is above 0")
        slack = max(_SLACK_DEVIATIONS * (error or 0), _SLACK_SHARE * self.values.max())
        if self.values.min() < -slack:
            raise ValueError(f"distances must not be negative, but one is {self.values.min():g}")
        if loop is not None and self.values.max() > loop + slack:
            raise ValueError(f"a distance of {self.values.max():g} exceeds the loop, {loop:g}")

    def __repr__(self) -> str:
        return f"Distances({len(self.values)} values, error={self.error}, loop={self.loop})"


def is_mirrored(differences: Array) -> bool:
    """Return whether a list holds signed differences: each distance once with either sign."""
    ordered = np.sort(differences)
    return bool(len(ordered) and ordered[0] < 0 and np.array_equal(ordered, -ordered[::-1]))
