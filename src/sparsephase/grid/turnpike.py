"""The turnpike problem: integer points from their pairwise distances.

Backtracking comes first. Its rival is relaxed reflect-reflect between the Fourier magnitudes of the
histogram and the sets of k candidates. That proves nothing, but lists that are built to defeat
backtracking mean nothing to it.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import fft
from ..numerics.arrays import Array, as_numbers, dense
from ..numerics.checks import RecoveryError, check_count
from ..numerics.iteration import NEVER, Deadline
from ..numerics.lags import Fourier, dense_lags
from ..signals.distances import is_mirrored
from .backtracking import PointSearch, points_for

BUDGET = 100_000
_LARGEST = 2**61
# Placements, beyond those of a search that never errs, after which backtracking has a rival.
_BRIEF = 3000
_PLACEMENTS_AN_ITERATION = 5

_RELAXATION, _RESTART = 0.5, 1500
# Iterations times positions, so that a long line does not take hours.
_WORK = 1e8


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


def projected_sets(
    w: Array, counts: Array, k: int, iterations: int, deadline: Deadline
) -> Iterator[Array]:
    """Sets of `k` points with the distances `w`, each `counts` times. The same can come again."""
    n = int(w[-1]) + 1
    iterations = min(iterations, int(_WORK / n))
    if iterations < _RESTART // 10:
        return
    lags = dense(np.r_[0, w], np.r_[k, counts].astype(float), n)
    inner = np.flatnonzero(lags * lags[::-1])[1:-1]
    if not 0 < k - 2 <= len(inner):
        return
    fourier, rng = Fourier.padded(n, False), np.random.default_rng(0)
    amplitudes = np.sqrt(np.maximum(fourier.power(lags), 0))
    for _ in range(0, iterations, _RESTART):
        state = dense(inner, rng.random(len(inner)), fourier.size)
        for step in range(min(iterations, _RESTART)):
            if deadline.passed:
                return
            points = np.r_[0, inner[np.argpartition(state[inner], 2 - k)[2 - k :]], n - 1]
            marks = dense(points, np.ones(k), fourier.size)
            if step % 5 == 0 and np.abs(dense_lags(marks[:n]) - lags).max() < 0.5:
                yield np.sort(points)
                break
            spectrum = fft.rfftn(2 * marks - state)
            state += _RELAXATION * (
                fourier.inverse(spectrum * amplitudes / (np.abs(spectrum) + 1e-300)) - marks
            )
