"""The search behind the turnpike problem: mirror filter, propagation, bounded backtracking."""

from collections.abc import Iterator

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import RecoveryError
from ..numerics.iteration import NEVER, Deadline
from ..numerics.lags import pairs


class PointSearch:
    """The point sets from 0 whose positive distances are `w`, one from each pair of mirror images.

    `w` is ascending and without repeats. With `counts`, each distance must occur exactly that
    often. Iterating raises `RecoveryError` once `budget` placements are spent.
    """

    def __init__(
        self, w: Array, counts: Array | None, budget: int, deadline: Deadline = NEVER
    ) -> None:
        self.w, self.counts, self.budget = w, counts, budget
        self.deadline = deadline
        self.missing = np.ones(len(w), np.int32) if counts is None else counts.astype(np.int32)
        self.k = None if counts is None else points_for(int(counts.sum()))
        self.last_tried = np.zeros(0, np.int64)

    def __iter__(self) -> Iterator[Array]:
        if not len(self.w):
            yield np.zeros(1, np.int64)
            return
        span, seen = self.w[-1], set()
        pool = self.w[:-1][self._has(span - self.w[-2::-1])[::-1]]
        self.missing[-1] -= 1
        # Generators on a stack, because a solution can be deeper than Python's recursion limit.
        stack = [self._visit(np.array([0, span]), pool, len(pool) + 1)]
        while stack:
            found = next(stack[-1], None)
            if found is None:
                stack.pop()
            elif isinstance(found, tuple):
                stack.append(self._visit(*found))
            elif found.tobytes() not in seen:
                seen |= {found.tobytes(), (span - found[::-1]).tobytes()}
                yield found

    def _has(self, distances: Array) -> Array:
        return self.w.take(self.w.searchsorted(distances), mode="clip") == distances

    def _visit(
        self, placed: Array, pool: Array, pool_before: int
    ) -> Iterator[Array | tuple[Array, Array, int]]:
        """Yield solutions, and the states below this one. `pool` is compatible with `placed`."""
        unexplained = self.missing[::-1] > 0
        if not unexplained.any():
            if self.counts is None or not self.missing.any():
                yield np.sort(placed)
            return
        everything = np.sort(np.concatenate([placed, pool]))
        if self.k is not None and len(everything) <= self.k:
            if len(everything) == self.k and self._is_solution(everything):
                yield everything
            return
        if self.k is None and len(pool) == pool_before and self._is_only_solution(everything):
            yield everything
            return
        largest = self.w[-1 - unexplained.argmax()]
        for new in self._ways_to_explain(largest, placed, everything):
            if len(new) == 1:  # sets with this point are all found below, so siblings omit it
                pool = pool[pool != new[0]]
            elif not np.isin(new, pool).all():
                continue
            yield from self._place(new, placed, pool)

    def _ways_to_explain(self, distance: int, placed: Array, everything: Array) -> list[Array]:
        """The new points of each pair that is `distance` apart, pairs with an end first."""
        span, fixed = everything[-1], set(placed.tolist())
        starts = everything[: everything.searchsorted(span - distance, "right")]
        starts = starts[everything[everything.searchsorted(starts + distance)] == starts + distance]
        inner = (starts != 0) & (starts != span - distance)
        # With counts, an inner pair would leave a still larger distance unexplained.
        starts = np.concatenate([starts[~inner][::-1], starts[inner & (self.k is None)]])
        if len(placed) == 2:  # the first choice only fixes the flip
            starts = starts[:1]
        ways = [[p for p in (g, g + distance) if p not in fixed] for g in starts.tolist()]
        return [np.array(way) for way in dict.fromkeys(map(tuple, ways)) if way]

    def _place(self, new: Array, placed: Array, pool: Array) -> Iterator[tuple[Array, Array, int]]:
        self.budget -= 1
        if self.budget < 0 or self.deadline.passed:
            spent = "budget" if self.budget < 0 else "time"
            raise RecoveryError(f"the search ran out of {spent}; a point set may still exist")
        before, used = len(pool) - len(new) + (len(new) == 1), []
        for point in new:
            used.append(self.w.searchsorted(np.abs(placed - point)))
            placed = np.append(placed, point)
            pool = pool[self._has(np.abs(pool - point))]
        indices = np.concatenate(used)
        np.subtract.at(self.missing, indices, np.int32(1))
        if self.k is None or self.missing[indices].min() >= 0:
            yield placed, pool, before
        np.add.at(self.missing, indices, np.int32(1))

    def _is_solution(self, points: Array) -> bool:
        i, j = pairs(len(points))
        distances, counts = np.unique(points[j] - points[i], return_counts=True)
        return np.array_equal(distances, self.w) and (
            self.counts is None or np.array_equal(counts, self.counts)
        )

    def _is_only_solution(self, points: Array) -> bool:
        """Whether all of `points` is a solution and no part of it is: a short cut to the end."""
        if len(points) ** 2 > 30 * len(self.w) or np.array_equal(points, self.last_tried):
            return False
        self.last_tried = points
        probes = np.abs(points - points[len(points) // 3 :: len(points) // 4 + 1, None])
        if not (self._has(probes) | (probes == 0)).all():
            return False
        i, j = pairs(len(points))
        every = np.sort(points[j] - points[i])
        first = np.concatenate([[True], every[1:] != every[:-1], [True]])
        if not np.array_equal(every[first[:-1]], self.w):
            return False
        # A point is needed if one of its distances occurs only once; most show it with an end.
        once = np.append(every[first[:-1] & first[1:]], -1)
        for partner in (points[0], points[-1], *points[1:-1]):
            gaps = np.abs(points - partner)
            points = points[once[once[:-1].searchsorted(gaps)] != gaps]
            if not len(points):
                return True
        return False


def points_for(distances: float) -> int | None:
    """The k with k(k - 1)/2 = `distances`, if there is one."""
    k = round((1 + np.sqrt(1 + 8 * distances)) / 2)
    return k if k * (k - 1) // 2 == distances else None
