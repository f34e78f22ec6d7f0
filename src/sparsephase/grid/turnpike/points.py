"""The turnpike problem: find integer points on a line from their pairwise distances.

`turnpike` is public, and the command line calls `point_sets` through reports/. Two searches do the
work. Backtracking (backtracking.py) comes first. It is exhaustive, so it can prove that no solution
exists, but some lists make it very slow. If it does not soon solve a complete list, an iterative
search (rrr.py) has a turn. That one can prove nothing, but lists that are built to defeat
backtracking are no harder for it than others.

The effort of backtracking is counted in *placements*. One placement puts one or two points on the
line, whether or not they are taken back later.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, as_numbers
from ...numerics.checks import RecoveryError, check_count
from ...numerics.iteration import NEVER, Deadline
from ...signals.distances import is_mirrored
from .backtracking import PointSearch, points_for
from .rrr import projected_sets

# The default limit on placements. A higher one solves harder lists, and takes longer to give up.
BUDGET = 100_000
# The largest distance that is accepted. It leaves room for sums of positions in 64-bit integers.
_MAX_DISTANCE = 2**61
# The first run of backtracking gets this many placements, beyond the two for each point that cover
# a search without dead ends. More delay the iterative search on the lists that need it.
_FIRST_RUN_PLACEMENTS = 3000
# The iterative search gets one iteration for every so many placements of the budget. A lower number
# lets it run longer before backtracking takes over again.
_PLACEMENTS_PER_ITERATION = 5


def turnpike(distances: ArrayLike, *, budget: int = BUDGET) -> Array:
    """Find integer points on a line that have the given pairwise distances.

    The answer is verified, but other point sets can share its distances. Its mirror image always
    does.

    Parameters
    ----------
    distances : array_like
        Whole numbers, in any order. Zeros are ignored, and so are the negative copies in a list of
        signed differences. If the list has repeats and exactly k(k - 1)/2 entries for some k, the
        points must give each distance as often as it is listed. Otherwise they must only give the
        same set of distances.
    budget : int, default 100000
        The most placements of points that backtracking may try. On a complete list that it does not
        soon solve, an iterative search also runs, for about `budget` / 5 iterations.

    Returns
    -------
    numpy.ndarray
        The k points as integers, shape (k,), in ascending order from 0.

    Raises
    ------
    ValueError
        If the distances are not whole numbers from 0 to 2^61, or `budget` is not a whole number
        above 0.
    RecoveryError
        If no such points exist, or if the budget ran out first. The message says which.

    Examples
    --------
    >>> sp.turnpike([1, 2, 3]).tolist()
    [0, 1, 3]
    >>> sp.turnpike([1, 1, 1, 2, 2, 3]).tolist()
    [0, 1, 2, 3]
    """
    check_count("budget", budget, 1)
    distinct, counts = np.unique(_whole_numbers(distances), return_counts=True)
    return next(point_sets(distinct, counts, budget))


def point_sets(
    w: Array, counts: Array, budget: int = BUDGET, deadline: Deadline = NEVER
) -> Iterator[Array]:
    """Yield the solutions of a turnpike problem, one from each pair of mirror images.

    `w` holds the distinct distances in ascending order, and `counts` how often each was listed.
    They are interpreted as in `turnpike`. Each solution is an ascending integer array from 0.

    Raises RecoveryError if there is none, or if `budget` or `deadline` runs out before the last.
    """
    if len(w) and w[0] == 0:
        w, counts = w[1:], counts[1:]
    total = int(counts.sum())
    complete = points_for(total) is not None
    # A list of k(k - 1)/2 entries is matched with its counts. If it has no repeats, it may have
    # that length by accident, so it is then tried as a set too. None stands for a set.
    readings: list[Array | None] = [counts] if complete else []
    if not complete or total == len(w):
        readings.append(None)
    for reading in readings:
        found = False
        for points in _distinct_solutions(w, reading, budget, deadline):
            found = True
            yield points
        if found:
            return
    counted = " with these multiplicities" if complete and total > len(w) else ""
    raise RecoveryError(f"no point set exists that has these distances{counted}")


def _distinct_solutions(
    w: Array, counts: Array | None, budget: int, deadline: Deadline
) -> Iterator[Array]:
    """Yield each solution once, with `counts` as multiplicities, or for `w` as a set if None."""
    if counts is None or budget <= _FIRST_RUN_PLACEMENTS:
        yield from PointSearch(w, counts, budget, deadline)
        return
    seen = set()
    for points in _run_searches_in_turn(w, counts, budget, deadline):
        if points.tobytes() not in seen:
            seen |= {points.tobytes(), (points[-1] - points[::-1]).tobytes()}
            yield points


def _run_searches_in_turn(
    w: Array, counts: Array, budget: int, deadline: Deadline
) -> Iterator[Array]:
    """Backtrack briefly, then search iteratively, then backtrack afresh with the whole budget.

    Only backtracking can rule out further solutions, so the search ends when that runs to its end.
    A solution can be yielded more than once.
    """
    k = points_for(int(counts.sum())) or 0
    with suppress(RecoveryError):
        yield from PointSearch(w, counts, _FIRST_RUN_PLACEMENTS + 2 * k, deadline)
        return
    yield from projected_sets(w, counts, k, budget // _PLACEMENTS_PER_ITERATION, deadline)
    yield from PointSearch(w, counts, budget, deadline)


def _whole_numbers(distances: ArrayLike) -> Array:
    """Return the distances as 64-bit integers without negative copies, or raise ValueError."""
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
    if array.max() > _MAX_DISTANCE:
        raise ValueError(f"distances must not exceed 2^61, but one is {array.max()}")
    return array.astype(np.int64, copy=False)
