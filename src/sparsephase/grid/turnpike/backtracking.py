"""The exhaustive search for points on a line that have given pairwise distances.

points.py calls it on a user's distances, lags/auto.py on the occupied lags, and the verdict to
look for a second support with the distances of an answer.

The largest distance fixes the two ends. A position is a candidate only if its distances to both
ends are listed, which is called the mirror filter. The search then takes the largest distance that
is not explained yet, and tries each pair of points that could explain it. Every point that is
placed rules out the candidates whose distance to it is not listed. At a dead end, the search takes
its last placement back.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Array
from ...numerics.checks import RecoveryError
from ...numerics.iteration import NEVER, Deadline
from ...numerics.lags import pairs

# The short cut to the end is tried only while the square of the number of points is within this
# multiple of the number of distinct distances. It compares all pairs, and needs distances that
# occur only once, which are rare among so many pairs.
_MAX_SQUARED_POINTS_PER_DISTANCE = 30


class PointSearch:
    """An iterable of the point sets with given distances, one from each pair of mirror images.

    Each set is an ascending integer array from 0. A search can be iterated only once, and raises
    `RecoveryError` when its budget or its time runs out.

    Parameters
    ----------
    w : numpy.ndarray
        The positive distances, ascending and without repeats.
    counts : numpy.ndarray or None
        How often each distance must occur. With None, each must occur at least once.
    budget : int
        The most placements, each of one or two points, that may be tried.
    deadline : Deadline
        When to give up.
    """

    def __init__(
        self, w: Array, counts: Array | None, budget: int, deadline: Deadline = NEVER
    ) -> None:
        self.w, self.counts, self.budget = w, counts, budget
        self.deadline = deadline
        # How many more pairs each distance needs. Without counts, this can fall below 0.
        self.missing = np.ones(len(w), np.int32) if counts is None else counts.astype(np.int32)
        # The number of points, which only the counts can tell.
        self.k = None if counts is None else points_for(int(counts.sum()))
        # The last points given to `_is_only_solution`, which does not test them twice in a row.
        self.last_tried = np.zeros(0, np.int64)

    def __iter__(self) -> Iterator[Array]:
        if not len(self.w):
            yield np.zeros(1, np.int64)
            return
        span, seen = self.w[-1], set()
        # The mirror filter. The distances are looked up in ascending order, and then turned back.
        pool = self.w[:-1][self._is_listed(span - self.w[-2::-1])[::-1]]
        self.missing[-1] -= 1
        # The stack holds generators, because a solution can lie deeper than Python's recursion
        # limit.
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

    def _is_listed(self, distances: Array) -> Array:
        """Return a mask of those `distances` that are in `w`."""
        return self.w.take(self.w.searchsorted(distances), mode="clip") == distances

    def _visit(
        self, placed: Array, pool: Array, pool_before: int
    ) -> Iterator[Array | tuple[Array, Array, int]]:
        """Yield the solutions at this state of the search, and the states one placement further.

        A state is the arguments of this method. `pool` holds the candidates whose distances to all
        the `placed` points are listed. `pool_before` is the size that it would have if the last
        placement had ruled out no other candidate.
        """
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
        # If the last placement ruled nothing out, all the remaining candidates may be true points.
        if self.k is None and len(pool) == pool_before and self._is_only_solution(everything):
            yield everything
            return
        largest = self.w[-1 - unexplained.argmax()]
        for new in self._ways_to_explain(largest, placed, everything):
            if len(new) == 1:
                # This branch finds every set with this point, so the later branches omit it.
                pool = pool[pool != new[0]]
            elif not np.isin(new, pool).all():
                continue
            yield from self._place(new, placed, pool)

    def _ways_to_explain(self, distance: int, placed: Array, everything: Array) -> list[Array]:
        """List the points to add for each pair that is `distance` apart, pairs with an end first.

        `everything` holds the placed points and the candidates, in ascending order.
        """
        span, fixed = everything[-1], set(placed.tolist())
        starts = everything[: everything.searchsorted(span - distance, "right")]
        starts = starts[everything[everything.searchsorted(starts + distance)] == starts + distance]
        inner = (starts != 0) & (starts != span - distance)
        # With counts, an inner pair would leave a still larger distance unexplained.
        starts = np.concatenate([starts[~inner][::-1], starts[inner & (self.k is None)]])
        if len(placed) == 2:  # the other choice at the start would give only mirror images
            starts = starts[:1]
        ways = [[p for p in (g, g + distance) if p not in fixed] for g in starts.tolist()]
        return [np.array(way) for way in dict.fromkeys(map(tuple, ways)) if way]

    def _place(self, new: Array, placed: Array, pool: Array) -> Iterator[tuple[Array, Array, int]]:
        """Yield the state with the `new` points placed, and take them back when resumed.

        Nothing is yielded if they would make a distance occur more often than its count.
        """
        self.budget -= 1
        if self.budget < 0 or self.deadline.passed:
            spent = "budget" if self.budget < 0 else "time"
            raise RecoveryError(f"the search ran out of {spent}; a point set may still exist")
        # `_visit` has already taken a single new point out of the pool, but not a pair.
        before = len(pool) if len(new) == 1 else len(pool) - len(new)
        used = []
        for point in new:
            used.append(self.w.searchsorted(np.abs(placed - point)))
            placed = np.append(placed, point)
            pool = pool[self._is_listed(np.abs(pool - point))]
        indices = np.concatenate(used)
        np.subtract.at(self.missing, indices, np.int32(1))
        if self.k is None or self.missing[indices].min() >= 0:
            yield placed, pool, before
        np.add.at(self.missing, indices, np.int32(1))

    def _is_solution(self, points: Array) -> bool:
        """Tell whether the ascending `points` have exactly the distances and any counts."""
        i, j = pairs(len(points))
        distances, counts = np.unique(points[j] - points[i], return_counts=True)
        return np.array_equal(distances, self.w) and (
            self.counts is None or np.array_equal(counts, self.counts)
        )

    def _is_only_solution(self, points: Array) -> bool:
        """Tell whether `points` is a solution and no subset of it is, which ends a branch early."""
        if len(points) ** 2 > _MAX_SQUARED_POINTS_PER_DISTANCE * len(self.w):
            return False
        if np.array_equal(points, self.last_tried):
            return False
        self.last_tried = points
        # The distances from a few of the points refute most sets, before all pairs are formed.
        probes = np.abs(points - points[len(points) // 3 :: len(points) // 4 + 1, None])
        if not (self._is_listed(probes) | (probes == 0)).all():
            return False
        i, j = pairs(len(points))
        all_distances = np.sort(points[j] - points[i])
        # True where a run of equal distances starts, and once more after the last run.
        starts_run = np.concatenate([[True], all_distances[1:] != all_distances[:-1], [True]])
        if not np.array_equal(all_distances[starts_run[:-1]], self.w):
            return False
        # A point is needed if one of its distances occurs only once. For most points that is the
        # distance to an end, so the ends are tried first. The -1 stands for a distance that is
        # beyond the last.
        once = np.append(all_distances[starts_run[:-1] & starts_run[1:]], -1)
        for partner in (points[0], points[-1], *points[1:-1]):
            gaps = np.abs(points - partner)
            points = points[once[once[:-1].searchsorted(gaps)] != gaps]
            if not len(points):
                return True
        return False


def points_for(distances: float) -> int | None:
    """Return the number of points k that have k(k - 1)/2 = `distances` pairs, or None."""
    k = round((1 + np.sqrt(1 + 8 * distances)) / 2)
    return k if k * (k - 1) // 2 == distances else None
