"""The turnpike problem: integer points from their pairwise distances."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_count
from ..numerics.clock import NEVER, Deadline
from ..numerics.errors import RecoveryError
from ..signals.distances import is_mirrored
from .projections import projected_sets
from .search import PointSearch, points_for

BUDGET = 100_000
_LARGEST = 2**61
# Placements, beyond those of a search that never errs, after which backtracking has a rival.
_BRIEF = 3000
_PLACEMENTS_AN_ITERATION = 5


def turnpike(distances: ArrayLike, *, budget: int = BUDGET) -> Array:
    """Sorted integer points from 0 that have the given pairwise distances.

    Repeats are optional and zeros are ignored, as are the negative copies in a list of signed
    differences. A list with repeats and exactly k(k - 1)/2 entries
    is matched with its multiplicities; any other is matched as a set. The answer is verified,
    but other point sets can share its distances, its mirror image for one.

    Raises
    ------
    RecoveryError
        If no such set exists, or if `budget` placements did not find one; the message says which.

    Examples
    --------
    >>> sp.turnpike([1, 2, 3]).tolist()
    [0, 1, 3]
    """
    check_count("budget", budget, 1)
    return next(point_sets(*np.unique(_whole_numbers(distances), return_counts=True), budget))


def point_sets(
    w: Array, counts: Array, budget: int = BUDGET, deadline: Deadline = NEVER
) -> Iterator[Array]:
    """Every solution for the ascending distances `w`, read as `turnpike` reads them."""
    if len(w) and w[0] == 0:
        w, counts = w[1:], counts[1:]
    total = int(counts.sum())
    complete = points_for(total) is not None
    readings: list[Array | None] = [counts] if complete else []
    if not complete or total == len(w):
        readings.append(None)
    for reading in readings:
        found = False
        for points in _found(w, reading, budget, deadline):
            found = True
            yield points
        if found:
            return
    counted = " with these multiplicities" if complete and total > len(w) else ""
    raise RecoveryError(f"no point set exists that has these distances{counted}")


def _found(w: Array, counts: Array | None, budget: int, deadline: Deadline) -> Iterator[Array]:
    """Backtrack briefly, then try what does not backtrack, then spend the rest of the budget."""
    if counts is None or budget <= _BRIEF:
        yield from PointSearch(w, counts, budget, deadline)
        return
    seen = set()
    for points in _in_turn(w, counts, budget, deadline):
        if points.tobytes() not in seen:
            seen |= {points.tobytes(), (points[-1] - points[::-1]).tobytes()}
            yield points


def _in_turn(w: Array, counts: Array, budget: int, deadline: Deadline) -> Iterator[Array]:
    k, any_found = points_for(int(counts.sum())) or 0, False
    with suppress(RecoveryError):
        yield from PointSearch(w, counts, _BRIEF + 2 * k, deadline)
        return
    for points in projected_sets(w, counts, k, budget // _PLACEMENTS_AN_ITERATION, deadline):
        any_found = True
        yield points
    if not any_found:
        yield from PointSearch(w, counts, budget, deadline)


def _whole_numbers(distances: ArrayLike) -> Array:
    array = np.asarray(list(distances) if isinstance(distances, set | frozenset) else distances)
    if array.shape == (0,):
        return array.astype(np.int64)
    if array.dtype.kind not in "iu" or array.ndim != 1:
        array = as_numbers(array, "distances")
        if np.iscomplexobj(array) or (array != np.round(array)).any():
            raise ValueError("distances must be whole numbers: divide by a resolution and round")
    array = array[array >= 0] if array.min() < 0 and is_mirrored(array) else array
    if array.min() < 0:
        raise ValueError(f"distances must not be negative, but one is {array.min()}")
    if array.max() > _LARGEST:
        raise ValueError(f"distances must not exceed 2^61, but one is {array.max()}")
    return array.astype(np.int64, copy=False)
