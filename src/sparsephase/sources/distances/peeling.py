"""Place points on a line one by one, from a complete list whose errors are small beside its gaps.

The longest entry that is still unexplained reaches from one end of the line to a new point. That
point's distances to all the others must be listed too, and are taken off the list. If neither end
serves, the search backs up. No step depends on how the points are spread, so a few far ones do no
harm, as they do to a search on a grid.

References
----------
Skiena and Sundaram, "A partial digest approach to restriction site mapping", Bulletin of
Mathematical Biology 56 (1994).
"""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Array, nearest_index
from ...numerics.iteration import Deadline
from .listing import Listing

# A distance between two placed points rests on up to four entries. It has its own within this many
# stated errors.
_TOLERANCE_ERRORS = 10
# Without a stated error, these shares of the typical gap between entries are tried.
_TOLERANCES_GAPS = (0.1, 0.5)
# The search gives up after this many placements for each point. Most lists need about one.
_PLACEMENTS_PER_POINT = 8


def peeled_sets(listing: Listing, error: float | None, deadline: Deadline) -> Iterator[Array]:
    """Yield rough positions of all k points, for each solution that a short search meets."""
    lengths = listing.lengths.reshape(-1, listing.copies).mean(axis=1)
    # Ties, as of evenly spaced points, leave no median gap, and far points raise the mean one.
    gaps = np.median(np.diff(lengths)), np.median(lengths) / len(lengths)
    for tolerance in (
        [_TOLERANCE_ERRORS * error] if error else np.multiply(_TOLERANCES_GAPS, max(gaps))
    ):
        yield from _peel(lengths, listing.k, tolerance, deadline)


def _peel(lengths: Array, k: int, tolerance: float, deadline: Deadline) -> Iterator[Array]:
    """Yield the solutions in which each distance has its entry within the `tolerance`."""
    span = lengths[-1]
    # Each state has the points so far, and the entries that are left. The first choice of an end
    # only mirrors the set.
    stack = [(np.array([0, span]), lengths[:-1])]
    for _ in range(_PLACEMENTS_PER_POINT * k):
        if not stack or deadline.passed:
            return
        points, left = stack.pop()
        if not len(left):
            yield points
            continue
        for place in (left[-1], span - left[-1])[: 1 + (len(points) > 2)]:
            taken = _entries_of(left, np.sort(np.abs(points - place)), tolerance)
            if taken is not None:
                stack.append((np.r_[points, place], np.delete(left, taken)))


def _entries_of(entries: Array, distances: Array, tolerance: float) -> Array | None:
    """Return the index of a different entry for each distance, or None. Both are ascending."""
    steps = np.arange(len(distances))
    # Among entries that tie, the nearest may be the last, so the first that is near enough is next.
    for firsts in (nearest_index(entries, distances), entries.searchsorted(distances - tolerance)):
        taken = np.maximum.accumulate(firsts - steps) + steps
        if taken[-1] < len(entries) and np.abs(entries[taken] - distances).max() <= tolerance:
            return taken
    return None
