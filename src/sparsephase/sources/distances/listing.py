"""A list of distances in working form, and the points that fit it best from a near guess.

`find_points` makes the `Listing`, and every other module of this folder works on it. Fitting takes
turns: pair each predicted distance with an entry, and then move the points by least squares. When
every pair of k points has an entry, that moves each point by the sum of its pairs' misses over k.
"""

from dataclasses import dataclass

import numpy as np

from ...grid.turnpike.backtracking import points_for
from ...numerics.arrays import Array, nearest_index
from ...numerics.lags import pairs
from ...signals.distances import Distances

# The standard deviation of Gaussian errors, in units of the median of their sizes.
DEVIATIONS_PER_MEDIAN = 1.48
# An arc is the longer of its pair if it passes this share of the loop: half, with room for errors.
_LONG_ARC_SHARE = 0.51
# If more than this share of the entries are such arcs, both arcs of each pair are taken to be
# listed. That would give a half, and the shorter arcs alone none.
_BOTH_ARCS_SHARE = 0.35
# A predicted distance has no partner if the nearest entry is over this many deviations away. A
# wider limit keeps more true partners, and lets more wrong ones pull at the points.
UNMATCHED_DEVIATIONS = 4.0


@dataclass(frozen=True)
class Listing:
    """A sorted list of distances, with the number of points that it stands for.

    Attributes
    ----------
    lengths : ndarray of shape (m,)
        The entries in ascending order, in the user's unit. On a loop, each is the shorter arc.
    loop : float or None
        The length of the loop, or None for a line.
    k : int
        The number of points, as given or as the length of the list suggests.
    copies : int
        How often each pair is listed: 1 or 2.
    is_complete : bool
        Whether there are exactly as many entries as `k` points call for.
    is_count_known : bool
        Whether `k` was given, or follows from a complete list.
    """

    lengths: Array
    loop: float | None
    k: int
    copies: int
    is_complete: bool
    is_count_known: bool

    @classmethod
    def of(cls, distances: Distances, count: int | None) -> "Listing":
        """Sort the distances, and infer the copies and, unless `count` gives it, the points."""
        lengths, loop = np.abs(distances.values), distances.loop
        copies = 1
        if loop:
            if np.mean(lengths > _LONG_ARC_SHARE * loop) > _BOTH_ARCS_SHARE:
                copies = 2
            lengths = np.minimum(lengths, np.abs(loop - lengths))
        total = len(lengths)
        if count:
            # Take the nearer of count (count - 1) / 2 entries for one copy, and twice that for two.
            copies = 2 if total > 0.75 * count * (count - 1) else 1
        else:
            other_copies = 1 if copies == 2 else 2
            if not points_for(total / copies) and points_for(total / other_copies):
                copies = other_copies  # only this makes the list complete
        k = count or round((1 + np.sqrt(1 + 8 * total / copies)) / 2)
        is_complete = 2 * total == copies * k * (k - 1)
        return cls(np.sort(lengths), loop, k, copies, is_complete, is_complete or bool(count))

    @property
    def span(self) -> float:
        """The length of the loop, or on a line the longest entry."""
        return self.loop or float(self.lengths[-1])

    def apart(self, first: Array | float, second: Array | float) -> Array:
        """Return the distances between places: on a loop, the shorter arcs."""
        offsets = np.subtract(first, second)
        return np.abs(offsets - np.rint(offsets / self.loop) * self.loop if self.loop else offsets)

    def predicted(self, points: Array) -> tuple[Array, Array]:
        """Return the distance of each pair of points, and the sign of the pair's offset.

        `points` has shape (..., k), and both results have shape (..., k(k - 1)/2). The sign is +1
        if the distance grows as the second point of the pair moves up.
        """
        i, j = pairs(points.shape[-1])
        offsets = points[..., j] - points[..., i]
        if self.loop:
            offsets -= np.rint(offsets / self.loop) * self.loop
        return np.abs(offsets), np.sign(offsets)

    def fit_by_rank(self, points: Array, steps: int) -> tuple[Array, Array]:
        """Fit n sets of points to a complete list, pairing distances with entries by rank.

        `points` has shape (n, k). Returns them after `steps` steps, which may be 0, and their
        residuals in the order of rank, with shape (n, k(k - 1)/2). Copies of an entry are averaged.
        """
        measured = self.lengths.reshape(-1, self.copies).mean(axis=1)
        for step in range(steps + 1):
            predicted, signs = self.predicted(points)
            order = predicted.argsort(axis=1)
            residuals = measured - np.take_along_axis(predicted, order, 1)
            if step < steps:
                by_pair = predicted  # reuse its memory, which is large for many points
                np.put_along_axis(by_pair, order, residuals, 1)
                points = points + _net_stretch(by_pair * signs, self.k) / self.k
        return points, residuals

    def misfits_by_rank(self, points: Array) -> Array:
        """Return the sum of squared residuals of each of n sets, of shape (n, k), as they stand."""
        _, residuals = self.fit_by_rank(points, steps=0)
        return (residuals**2).sum(axis=1)

    def fit_to_nearest(self, points: Array, steps: int) -> tuple[Array, float]:
        """Fit one set of points to any list, pairing each distance with its nearest entry.

        `points` has shape (k,), and `steps` is at least 1. Returns the points, and a robust
        estimate of the entries' deviation.
        """
        k = len(points)
        for _ in range(steps):
            predicted, signs = self.predicted(points)
            residuals = self.lengths[nearest_index(self.lengths, predicted)] - predicted
            deviation = DEVIATIONS_PER_MEDIAN * float(np.median(np.abs(residuals)))
            # The last term allows for rounding, where the distances are exact.
            has_partner = np.abs(residuals) <= UNMATCHED_DEVIATIONS * deviation + 1e-14 * self.span
            points = points + _net_stretch((residuals * signs * has_partner)[None], k)[0] / k
        # A distance finds a near entry among several that tie, which hides their error.
        of_entries = np.median(np.abs(self.misses_of_entries(points)))
        return points, max(deviation, DEVIATIONS_PER_MEDIAN * float(of_entries))

    def misses_of_entries(self, points: Array) -> Array:
        """Return each entry less the nearest distance of these (k,) points."""
        predicted = np.sort(self.predicted(points)[0])
        return self.lengths - predicted[nearest_index(predicted, self.lengths)]


def _net_stretch(stretches: Array, k: int) -> Array:
    """Sum at each point the changes that its pairs' offsets need.

    A pair's stretch pushes its second point up, and its first down. `stretches` has shape
    (n, k(k - 1)/2), and the result (n, k).
    """
    first, second = pairs(k)
    set_starts = k * np.arange(len(stretches))[:, None]
    up, down = (
        np.bincount((set_starts + end).ravel(), stretches.ravel(), set_starts.size * k)
        for end in (second, first)
    )
    return (up - down).reshape(-1, k)
