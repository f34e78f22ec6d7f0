"""Few points: many guesses at once, each moving one point at a time."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.clock import Deadline
from .listing import Listing

# The most points that are found from nothing, and that are polished from a near answer.
MOST_POINTS, MOST_POLISHED = 12, 40
# Guesses, and moves for each point: more find rivals more surely, in proportionate time.
_GUESSES, _MOVES_A_POINT = 120, 14
_STEPS = 3
# Moves between two cullings, in which the worse half starts again from the better.
_CULLING = 20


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
        trial, leaps = (
            points.copy(),
            rng.choice(listing.lengths, guesses) * rng.choice([-1, 1], guesses),
        )
        places = points[rows, rng.integers(k, size=guesses)] + leaps
        if not listing.loop:
            low, high = points.min(axis=1), points.max(axis=1)
            places = np.where(
                (places < low) | (places > high), np.where(leaps > 0, low, high) + leaps, places
            )
        trial[rows, rng.integers(k, size=guesses)] = places
        trial, residuals = listing.matched(trial, _STEPS)
        found = (residuals**2).sum(axis=1)
        met.append(trial[found.argsort()[:2]])
        better = found < misfits * rng.uniform(1, 1.3, guesses)
        points[better], misfits[better] = trial[better], found[better]
        if move % _CULLING == _CULLING - 1:
            worse, fitter = np.split(misfits.argsort()[::-1], 2)
            points[worse[::2]], misfits[worse[::2]] = points[fitter[::2]], np.inf
        if deadline.passed:
            break
    sets, residuals = listing.matched(np.vstack([points, *met]), 4 * _STEPS)
    return sets[(residuals**2).sum(axis=1).argsort(kind="stable")]
