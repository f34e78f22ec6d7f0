"""TSPR's support steps on masks, as notebooks of earlier releases call them.

Here `w` is true at each lag in W. New code should use `sparsephase.paper`, which takes sets.
"""

import numpy as np

from .numerics.arrays import Array
from .numerics.integer_set import IntegerSet
from .numerics.lags import distances_between
from .paper import support


def _as_set(w: Array) -> IntegerSet:
    return IntegerSet(np.flatnonzero(w))


def intersection_step(w: Array, shift: int) -> Array:
    """Return W ∩ (W + shift)."""
    return support.intersection_step(_as_set(w), shift)


def first_intersection(w: Array) -> Array:
    """Return the candidates Z of steps 1 and 2."""
    return support.first_intersection(_as_set(w))


def graph_step(z: Array, w: Array) -> Array:
    """Return the points of Z that the Graph Step certifies."""
    return support.graph_step(z, _as_set(w))


def keep_compatible(z: Array, w: Array, anchors: Array) -> Array:
    """Return the points of Z whose distance to every anchor is in W."""
    return support.keep_compatible(z, _as_set(w), anchors)


def distance_mask(points: Array, size: int) -> Array:
    """Return a mask over `size` lags that is true at each distance between two of `points`."""
    return np.isin(np.arange(size), distances_between(points))


def has_distance_set(points: Array, w: Array) -> bool:
    """Return whether the distances between `points` are exactly W."""
    return support.has_distance_set(points, _as_set(w))


def certified_support(w: Array, t: int | None = None) -> Array:
    """Return the support by Algorithm 2, with t unrestricted unless it is given."""
    return support.certified_support(_as_set(w), t)


def printed_support(w: Array, t: int | None = None) -> Array:
    """Return the support by Algorithm 2 as it is printed."""
    return support.printed_support(_as_set(w), t)
