"""A list of distances in working form, and the points that fit it best from a near guess."""

from dataclasses import dataclass

import numpy as np

from ...grid.backtracking import points_for
from ...numerics.arrays import Array, energy, nearest_index
from ...numerics.lags import pairs
from ...signals.distances import Distances

# With more than this share of the arcs beyond half the loop, both arcs of each pair are listed.
_BOTH_ARCS = 0.35
# Deviations beyond which a predicted distance has no measured partner.
_UNMATCHED = 4.0
# Deviations within which two points can settle in one place.
_PARTED = 16.0


@dataclass(frozen=True)
class Listing:
    """`lengths` ascends, and on a loop holds the shorter arcs. Each pair is listed `copies` times.

    A list `is_complete` if it has just as many entries as `k` points call for.
    """

    lengths: Array
    loop: float | None
    k: int
    copies: int
    is_complete: bool

    @classmethod
    def of(cls, distances: Distances, count: int | None) -> "Listing":
        lengths, loop, copies = np.abs(distances.values), distances.loop, 1
        if loop:
            copies += bool(np.mean(lengths > 0.51 * loop) > _BOTH_ARCS)
            lengths = np.minimum(lengths, np.abs(loop - lengths))
        total = len(lengths)
        if count:
            copies = 2 if total > 0.75 * count * (count - 1) else 1
        elif not points_for(total / copies) and points_for(total / (3 - copies)):
            copies = 3 - copies
        k = count or round((1 + np.sqrt(1 + 8 * total / copies)) / 2)
        return cls(np.sort(lengths), loop, k, copies, 2 * total == copies * k * (k - 1))

    @property
    def span(self) -> float:
        return self.loop or float(self.lengths[-1])

    def predicted(self, points: Array) -> tuple[Array, Array]:
        """The distance of each pair, and the sign of its slope; sets are along the last axis."""
        i, j = pairs(points.shape[-1])
        offsets = points[..., j] - points[..., i]
        if self.loop:
            offsets -= np.rint(offsets / self.loop) * self.loop
        return np.abs(offsets), np.sign(offsets)

    def matched(self, points: Array, steps: int) -> tuple[Array, Array]:
        """Pair predicted and measured distances by rank, and refit. For rows of complete sets.

        Also returns the residuals, by rank.
        """
        measured = self.lengths.reshape(-1, self.copies).mean(axis=1)
        for step in range(steps + 1):
            predicted, signs = self.predicted(points)
            order = predicted.argsort(axis=1)
            residuals = measured - np.take_along_axis(predicted, order, 1)
            if step < steps:
                np.put_along_axis(predicted, order, residuals, 1)
                points = points + _net_stretch(predicted * signs, self.k) / self.k
        return points, residuals

    def parted(self, points: Array, deviation: float) -> Array:
        """Two close points may settle on the same entries, and leave those of one unexplained.

        So a point that coincides with another moves to where the list is explained best.
        """

        def misfit(moved: Array) -> float:
            predicted = np.sort(self.predicted(moved)[0])
            nearest = predicted[nearest_index(predicted, self.lengths)]
            return energy(np.minimum(np.abs(self.lengths - nearest), _UNMATCHED * deviation))

        order, shifts = points.argsort(), deviation * np.linspace(-_PARTED, _PARTED, 49)
        for point in order[1:][np.diff(points[order]) < deviation]:
            points = min(points + np.outer(shifts, np.arange(len(points)) == point), key=misfit)
        return points

    def nearest(self, points: Array, steps: int) -> tuple[Array, float, float]:
        """The same for one set and an incomplete list, each pair taking the nearest entry.

        Returns the points, the deviation of the matched entries, and their share of the pairs.
        """
        for _ in range(steps):
            predicted, signs = self.predicted(points)
            residuals = self.lengths[nearest_index(self.lengths, predicted)] - predicted
            deviation = 1.48 * float(np.median(np.abs(residuals)))
            found = np.abs(residuals) <= _UNMATCHED * deviation + 1e-14 * self.span
            points = points + _net_stretch((residuals * signs * found)[None], len(points))[0] / len(
                points
            )
        return points, deviation, float(found.mean())


def _net_stretch(stretches: Array, k: int) -> Array:
    """For each row, the sum at each point of its pairs' stretches."""
    i, j = pairs(k)
    rows = k * np.arange(len(stretches))[:, None]
    far, near = (
        np.bincount((rows + end).ravel(), stretches.ravel(), rows.size * k) for end in (j, i)
    )
    return (far - near).reshape(-1, k)
