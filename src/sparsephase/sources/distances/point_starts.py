"""Points placed straight from a complete list of distances, without a search in its spectrum.

`find_points` tries these two routes where they apply, and hands the result to `points_verdict`.

`improve_guesses` finds a few points. It improves many random guesses at once, by moving one point
of each at a time.

`place_from_the_ends` finds many points on a line. The longest distances are few and far apart. The
longest one still unexplained reaches from an end to a new point, so points near both ends can be
placed one by one. Every other point must then lie at a listed distance from each of those anchors,
as in TSPR's Intersection Step.

References
----------
Skiena, Smith and Lemke, "Reconstructing sets from interpoint distances", SoCG (1990).
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.iteration import Deadline
from .listing import DEVIATIONS_PER_MEDIAN, Listing

# Anchors placed at the two ends together. Each rules out more false points, but the later ones rest
# on shorter distances, which lie closer together.
_MAX_ANCHORS = 80
# The route gives up if either end gets fewer anchors than this.
_MIN_ANCHORS_PER_END = _MAX_ANCHORS / 8
# While the error is still unknown, an anchor's distances must have entries within this many mean
# gaps. A wider tolerance bears larger errors, and lets in more false anchors.
_ANCHOR_TOLERANCE_MEAN_GAPS = 0.5
# The route gives up if the error then proves to be above this many mean gaps.
_MAX_ERROR_MEAN_GAPS = 0.12
# Once the error is known, a true distance has its entry within this many deviations.
_MATCH_DEVIATIONS = 5.0
# An anchor is kept if more than this share of its distances to the far end have such an entry.
_MIN_ANCHOR_MATCHED_SHARE = 0.8
# More than this share of the points must be found. The rest are taken to coincide with others.
_MIN_FOUND_SHARE = 0.9
# At most about this many points are used to tell which ones are double, which bounds the time.
_MAX_PROBES = 200

# The most points that are found from random guesses. Their chance of success falls as points grow.
MAX_FEW_POINTS = 12
# The most points for which the same moves polish a near answer.
MAX_POLISHED_POINTS = 40
# Guesses that are improved at once. More find the answer and its rivals more surely, and take
# proportionately longer.
_GUESSES = 120
# Moves that each guess makes for each point, with the same trade.
_MOVES_PER_POINT = 14
# Steps of pairing and least squares after each move.
_STEPS_PER_MOVE = 3
# A move is kept if it raises the misfit by less than a random factor of up to this, which lets a
# guess climb out of a shallow minimum.
_MAX_UPHILL_FACTOR = 1.3
# After every so many moves, half of the worse half of the guesses start again from better ones.
_MOVES_PER_CULLING = 20


def place_from_the_ends(listing: Listing) -> Array | None:
    """Return rough positions of all k points of a complete list on a line, with shape (k,).

    Returns None if the errors are too large beside the gaps between the entries.
    """
    lengths = listing.lengths
    mean_gap = listing.span / len(lengths)
    left, right = _place_anchors(lengths, _ANCHOR_TOLERANCE_MEAN_GAPS * mean_gap)
    if min(len(left), len(right)) < _MIN_ANCHORS_PER_END:
        return None
    # Each anchor came from one entry. Refine it by its median miss against the far end.
    for _ in range(5):
        misses = _misses(lengths, right - left[:, None])
        left = left - np.median(misses, axis=1) / 2
        right = right + np.median(misses, axis=0) / 2
    # The last term keeps the tolerances above 0 for exact distances.
    deviation = DEVIATIONS_PER_MEDIAN * float(np.median(np.abs(misses))) + 1e-4 * mean_gap
    # A false anchor can have passed the first tolerance by chance.
    is_matched = np.abs(misses) < _MATCH_DEVIATIONS * deviation
    left = left[is_matched.mean(axis=1) > _MIN_ANCHOR_MATCHED_SHARE]
    right = right[is_matched.mean(axis=0) > _MIN_ANCHOR_MATCHED_SHARE]
    if not len(left) or deviation > _MAX_ERROR_MEAN_GAPS * mean_gap:
        return None
    points = _points_matching_anchors(lengths, np.r_[left, right], deviation)
    if not _MIN_FOUND_SHARE * listing.k < len(points) <= listing.k:
        return None
    points, _ = listing.fit_to_nearest(points, steps=3)
    return _add_doubles(listing, points, deviation)


def _place_anchors(lengths: Array, tolerance: float) -> tuple[Array, Array]:
    """Place points one by one from the longest entries. Return those near each end, ends first."""
    span = lengths[-1]
    left, right = np.zeros(1), lengths[-1:]
    unexplained = lengths[-2 : -(_MAX_ANCHORS**2) : -1]  # the longest first
    while len(unexplained) and len(left) + len(right) < _MAX_ANCHORS:
        # The new point lies this far from one end. It then has these distances to the anchors at
        # that end, which must all be listed.
        longest = unexplained[0]
        if_on_left, if_on_right = longest - (span - right), longest - left
        fits_left = np.abs(_misses(lengths, if_on_left)).max() < tolerance
        fits_right = np.abs(_misses(lengths, if_on_right)).max() < tolerance
        # If both sides fit, take the one that more anchors vouch for.
        if fits_right and (not fits_left or len(if_on_right) > len(if_on_left)):
            right, explained = np.r_[right, longest], if_on_right
        elif fits_left:
            left, explained = np.r_[left, span - longest], if_on_left
        else:
            break
        for distance in explained[explained > unexplained[-1]]:
            unexplained = np.delete(unexplained, np.abs(unexplained - distance).argmin())
    return left, right


def _points_matching_anchors(lengths: Array, anchors: Array, deviation: float) -> Array:
    """Return, in ascending order, the places that lie at a listed distance from every anchor.

    The first anchor is the left end, so each entry gives one place to test.
    """
    places = np.r_[anchors[0], anchors[0] + lengths]
    for anchor in anchors[::-1]:
        apart = np.abs(places - anchor)
        misses = np.minimum(np.abs(_misses(lengths, apart)), apart)  # an anchor matches itself
        # Both the place and its entry carry an error, so the tolerance is wider.
        places = places[misses < 1.5 * _MATCH_DEVIATIONS * deviation]
    # Entries that lie by chance beside a true one give the same point again.
    breaks = np.flatnonzero(np.diff(places) > 2 * _MATCH_DEVIATIONS * deviation) + 1
    return np.array([group.mean() for group in np.split(places, breaks) if len(group)])


def _misses(lengths: Array, distances: Array) -> Array:
    """Return the nearest entry less each distance."""
    # `nearest_index` would pass over the whole list, and this is often called for a few distances.
    above = lengths.searchsorted(distances).clip(1, len(lengths) - 1)
    low, high = lengths[above - 1] - distances, lengths[above] - distances
    return np.where(np.abs(low) < np.abs(high), low, high)


def _add_doubles(listing: Listing, points: Array, deviation: float) -> Array:
    """Bring the points up to k, by doubling those that stand for two which nearly coincide.

    Around each distance of such a point, the list has one more entry than the points predict.
    """
    predicted = np.sort(listing.predicted(points)[0])
    probes = points[:: len(points) // _MAX_PROBES + 1]
    apart = np.abs(points - probes[:, None])
    reach = 3 * _MATCH_DEVIATIONS * deviation

    def count_near(ascending: Array) -> Array:
        return ascending.searchsorted(apart + reach) - ascending.searchsorted(apart - reach)

    spare_entries = (count_near(listing.lengths) - count_near(predicted)).mean(axis=0)
    for _ in range(listing.k - len(points)):
        double = spare_entries.argmax()
        points = np.r_[points, points[double] + deviation]
        spare_entries[double] -= 1
    return points


def improve_guesses(
    listing: Listing, start: Array | None, rng: np.random.Generator, deadline: Deadline
) -> Array:
    """Improve many guesses at the points of a complete list, by random moves and refits.

    The guesses are random, or are all copies of `start`, of shape (k,). Returns the final ones and
    the best that were met on the way, with shape (n, k), the closest fit first. Many are the same.
    """
    k = listing.k
    guesses = _GUESSES if start is None else _GUESSES // 3
    points = rng.uniform(0, listing.span, (guesses, k))
    points[:, :2] = 0, listing.lengths[-1]  # some pair has the longest distance
    if start is not None:
        points[:] = start
    misfits = listing.misfits_by_rank(points)
    met = [points[:1].copy()]
    for move in range(_MOVES_PER_POINT * min(k, MAX_FEW_POINTS)):
        moved = _move_one_point_each(listing, points, rng)
        trials, residuals = listing.fit_by_rank(moved, _STEPS_PER_MOVE)
        trial_misfits = (residuals**2).sum(axis=1)
        met.append(trials[trial_misfits.argsort()[:2]])
        is_kept = trial_misfits < misfits * rng.uniform(1, _MAX_UPHILL_FACTOR, guesses)
        points[is_kept] = trials[is_kept]
        misfits[is_kept] = trial_misfits[is_kept]
        if (move + 1) % _MOVES_PER_CULLING == 0:
            worse, better = np.split(misfits.argsort()[::-1], 2)
            points[worse[::2]] = points[better[::2]]
            misfits[worse[::2]] = (
                np.inf
            )  # so each copy takes its next move, and leaves the original
        if deadline.passed:
            break
    sets, residuals = listing.fit_by_rank(np.vstack([points, *met]), 4 * _STEPS_PER_MOVE)
    return sets[(residuals**2).sum(axis=1).argsort(kind="stable")]


def _move_one_point_each(listing: Listing, points: Array, rng: np.random.Generator) -> Array:
    """Copy the guesses, each with one point moved to a listed distance from one of its points.

    A true point lies at such a distance from every other.
    """
    guesses, k = points.shape
    rows = np.arange(guesses)
    leaps = rng.choice(listing.lengths, guesses) * rng.choice([-1, 1], guesses)
    places = points[rows, rng.integers(k, size=guesses)] + leaps
    if not listing.loop:
        # A leap that would leave the line starts from the end behind it instead.
        low, high = points.min(axis=1), points.max(axis=1)
        is_outside = (places < low) | (places > high)
        places = np.where(is_outside, np.where(leaps > 0, low, high) + leaps, places)
    moved = points.copy()
    moved[rows, rng.integers(k, size=guesses)] = places
    return moved
