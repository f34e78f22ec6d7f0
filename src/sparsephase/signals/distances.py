"""Distances between points, as measured."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_level


class Distances:
    """The distances between all pairs of points on a line or a loop, in any order.

    Parameters
    ----------
    values : on a loop, both arcs of each pair or only the shorter. Exact zeros are ignored, and
        so are the negative copies in a list of signed differences.
    error : their standard deviation. None means estimate it.
    loop : the loop's length, or None for a line.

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
                check_level(name, level)
        numbers = numbers[numbers >= 0] if is_mirrored(numbers) else numbers
        self.values, self.error, self.loop = numbers[numbers != 0], error, loop
        if not (self.values > 0).any():
            raise ValueError("no distance is above 0")
        # An error can push a distance a little out of its range.
        slack = max(6 * (error or 0), 0.05 * self.values.max())
        if self.values.min() < -slack:
            raise ValueError(f"distances must not be negative, but one is {self.values.min():g}")
        if loop is not None and self.values.max() > loop + slack:
            raise ValueError(f"a distance of {self.values.max():g} exceeds the loop, {loop:g}")

    def __repr__(self) -> str:
        return f"Distances({len(self.values)} values, error={self.error}, loop={self.loop})"


def is_mirrored(differences: Array) -> bool:
    """Whether these are signed differences, which hold each distance once with either sign."""
    ordered = np.sort(differences)
    return bool(len(ordered) and ordered[0] < 0 and np.array_equal(ordered, -ordered[::-1]))
