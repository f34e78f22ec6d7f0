"""Pair the distances of some points with the entries of a list that has missing or false ones.

Each entry serves one pair of points at most. Without that, two points could share the entries of
one, and any part of an evenly spaced row would match the whole row's list.
"""

import numpy as np

from ...numerics.arrays import Array, nearest_index
from ...numerics.lags import pairs
from .listing import Listing

# So many points are tried elsewhere: those with the most distances that have no partner.
_POINTS_MOVED = 3
# A new place lies at a free entry from one of so many points. One's entry may be missing.
_ANCHORS = 3
# The places are screened on at most this many points, which bounds the time.
_MAX_PROBES = 40
# The most promising places that are then tried in full.
_PLACES_TRIED = 3


def partnered(listing: Listing, points: Array, tolerance: float) -> tuple[Array, Array]:
    """Return which entries have a partner, and how many each pair of points has.

    Both lists are walked in ascending order, which pairs as many as possible.
    """
    predicted = listing.predicted(points)[0]
    order = predicted.argsort().repeat(listing.copies)
    firsts = listing.lengths.searchsorted(predicted[order] - tolerance).tolist()
    ends = listing.lengths.searchsorted(predicted[order] + tolerance, "right").tolist()
    entries, served, free = [], [], 0
    for pair, first, end in zip(order.tolist(), firsts, ends, strict=True):
        if (entry := max(first, free)) < end:
            entries.append(entry)
            served.append(pair)
            free = entry + 1
    is_taken = np.bincount(entries, minlength=len(listing.lengths)) > 0
    return is_taken, np.bincount(served, minlength=len(predicted))


def count_partners(listing: Listing, points: Array, tolerance: float) -> int:
    """Return the number of entries that have a partner."""
    return int(partnered(listing, points, tolerance)[0].sum())


def with_one_moved(listing: Listing, points: Array, tolerance: float) -> list[Array]:
    """Return sets in which one of the least supported points has gone to another likely place."""
    _, of_pairs = partnered(listing, points, tolerance)
    first, second = pairs(len(points))
    support = np.bincount(np.r_[first, second], np.r_[of_pairs, of_pairs])
    return [
        moved
        for point in support.argsort(kind="stable")[:_POINTS_MOVED]
        for moved in with_one_more(listing, np.delete(points, point), tolerance)
        if listing.apart(moved[-1], points[point]) > tolerance
    ]


def with_one_more(listing: Listing, points: Array, tolerance: float) -> list[Array]:
    """Return sets with a last, new point where the entries without a partner suggest one."""
    free = listing.lengths[~partnered(listing, points, tolerance)[0]]
    if len(free) < 2:
        return []
    places = (points[:_ANCHORS, None] + np.r_[free, -free]).ravel()
    apart = listing.apart(places[:, None], points[:: len(points) // _MAX_PROBES + 1])
    misses = np.abs(free[nearest_index(free, apart)] - apart)
    costs, sets = np.minimum(misses, 2 * tolerance).sum(axis=1), []
    for _ in range(_PLACES_TRIED):
        place = places[costs.argmin()]
        sets.append(np.r_[points, place])
        costs[listing.apart(places, place) <= tolerance] = np.inf
    return sets
