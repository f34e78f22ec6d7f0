"""Points placed straight from the list of distances, without a search in its spectrum.

A few points come from many guesses at once, each moving one point at a time. On a line with many
points, the longest distances are few and far apart. The longest one unexplained reaches from an end
to a new point, so points near both ends can be placed one by one. Every other point must then lie
at a listed distance from each of those, as in TSPR's Intersection Step.

References
----------
Skiena, Smith and Lemke, "Reconstructing sets from interpoint distances", SoCG (1990).
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.iteration import Deadline
from .listing import Listing

_ANCHORS = 80
# In mean gaps between distances: the first tolerance, and the largest error that this can bear.
_TOLERANCE, _COARSEST = 0.5, 0.12
# Deviations within which a true distance has its entry.
_MATCH = 5.0

# The most points that are found from nothing, and that are polished from a near answer.
MOST_POINTS, MOST_POLISHED = 12, 40
# Guesses, and moves for each point: more find rivals more surely, in proportionate time.
_GUESSES, _MOVES_A_POINT = 120, 14
_MATCHING_STEPS = 3
# Moves between two cullings, in which the worse half starts again from the better.
_CULLING = 20


def from_the_ends(listing: Listing) -> Array | None:
    """All points of a complete list, roughly; or None if its errors are too large."""
    lengths, gap = listing.lengths, listing.span / len(listing.lengths)
    left, right = _anchors(lengths, _TOLERANCE * gap)
    if min(len(left), len(right)) < _ANCHORS / 8:
        return None
    for _ in range(5):
        misses = _misses(lengths, right - left[:, None])
        left, right = left - np.median(misses, axis=1) / 2, right + np.median(misses, axis=0) / 2
    error = 1.48 * float(np.median(np.abs(misses))) + 1e-4 * gap
    is_true = np.abs(misses) < _MATCH * error  # an anchor can pass the first tolerance by chance
    left, right = left[is_true.mean(axis=1) > 0.8], right[is_true.mean(axis=0) > 0.8]
    if not len(left) or error > _COARSEST * gap:
        return None
    points, anchors = np.r_[left[0], left[0] + lengths], np.r_[left, right]
    for anchor in anchors[::-1]:
        apart = np.abs(points - anchor)
        points = points[np.minimum(np.abs(_misses(lengths, apart)), apart) < 1.5 * _MATCH * error]
    # Entries that lie by chance beside a true one give the same point again.
    groups = np.split(points, np.flatnonzero(np.diff(points) > 2 * _MATCH * error) + 1)
    points = np.array([group.mean() for group in groups if len(group)])
    if not 0.9 * listing.k < len(points) <= listing.k:
        return None
    return _with_doubles(listing, listing.nearest(points, 3)[0], error)


def _anchors(lengths: Array, tolerance: float) -> tuple[Array, Array]:
    span, sides = lengths[-1], (np.zeros(1), lengths[-1:])
    unexplained = lengths[-2 : -(_ANCHORS**2) : -1]
    while len(unexplained) and sum(map(len, sides)) < _ANCHORS:
        # The distances that the new point would have to the far end, if it is on the left or right.
        options = [unexplained[0] - (span - sides[1]), unexplained[0] - sides[0]]
        fits = [len(own) * (np.abs(_misses(lengths, own)).max() < tolerance) for own in options]
        if not any(fits):
            break
        side = int(fits[1] > fits[0])
        grown = np.r_[sides[side], unexplained[0] if side else span - unexplained[0]]
        sides = (sides[0], grown) if side else (grown, sides[1])
        for distance in options[side][options[side] > unexplained[-1]]:
            unexplained = np.delete(unexplained, np.abs(unexplained - distance).argmin())
    return sides


def _misses(lengths: Array, distances: Array) -> Array:
    """The nearest entry less each distance."""
    # Not `nearest_index`: this runs for a few distances at a time, and that passes over the list.
    above = lengths.searchsorted(distances).clip(1, len(lengths) - 1)
    low, high = lengths[above - 1] - distances, lengths[above] - distances
    return np.where(np.abs(low) < np.abs(high), low, high)


def _with_doubles(listing: Listing, points: Array, error: float) -> Array:
    """Points that nearly coincide were taken for one: its distances have entries to spare."""
    predicted = np.sort(listing.predicted(points)[0])
    apart = np.abs(points - points[:: len(points) // 200 + 1, None])
    window = apart + 3 * _MATCH * error * np.array([-1, 1])[:, None, None]
    spare = np.diff(listing.lengths.searchsorted(window) - predicted.searchsorted(window), axis=0)[
        0
    ].mean(axis=0)
    for _ in range(listing.k - len(points)):
        double = spare.argmax()
        points, spare[double] = np.r_[points, points[double] + error], spare[double] - 1
    return points


def best_sets(
    listing: Listing, start: Array | None, rng: np.random.Generator, deadline: Deadline
) -> Array:
    """The best sets met on the way, as rows, best first. Many will be the same."""
    k, guesses = listing.k, _GUESSES if start is None else _GUESSES // 3
    rows, points = np.arange(guesses), rng.uniform(0, listing.span, (guesses, k))
    points[:, :2] = 0, listing.lengths[-1]
    if start is not None:
        points[:] = start
    misfits, met = (listing.matched(points, 0)[1] ** 2).sum(axis=1), [points[:1].copy()]
    for move in range(_MOVES_A_POINT * min(k, MOST_POINTS)):
        # A true point is at a listed distance from every other.
        trial = points.copy()
        leaps = rng.choice(listing.lengths, guesses) * rng.choice([-1, 1], guesses)
        places = points[rows, rng.integers(k, size=guesses)] + leaps
        if not listing.loop:
            low, high = points.min(axis=1), points.max(axis=1)
            places = np.where(
                (places < low) | (places > high), np.where(leaps > 0, low, high) + leaps, places
            )
        trial[rows, rng.integers(k, size=guesses)] = places
        trial, residuals = listing.matched(trial, _MATCHING_STEPS)
        found = (residuals**2).sum(axis=1)
        met.append(trial[found.argsort()[:2]])
        better = found < misfits * rng.uniform(1, 1.3, guesses)
        points[better], misfits[better] = trial[better], found[better]
        if move % _CULLING == _CULLING - 1:
            worse, fitter = np.split(misfits.argsort()[::-1], 2)
            points[worse[::2]], misfits[worse[::2]] = points[fitter[::2]], np.inf
        if deadline.passed:
            break
    sets, residuals = listing.matched(np.vstack([points, *met]), 4 * _MATCHING_STEPS)
    return sets[(residuals**2).sum(axis=1).argsort(kind="stable")]
