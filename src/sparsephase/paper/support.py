"""Section III-A, Algorithm 2: the support from its distances. W is a mask over the lags 0..L."""

import numpy as np

from ..numerics.arrays import Array, dense


def intersection_step(w: Array, shift: int) -> Array:
    """The Intersection Step: W ∩ (W + shift), ascending."""
    return np.flatnonzero(w[shift:] & w[: len(w) - shift]) + shift


def graph_step(z: Array, w: Array) -> Array:
    """Step 3, the Graph Step: the points of Z with an edge to L, which are surely in the support.

    The edge needs L - z in W, and no other pair of Z that far apart. Such a pair would start
    below z; most points meet one early, so the starts are tried in growing blocks.
    """
    span = len(w) - 1
    in_z_below_span = dense(z[:-1], np.ones(len(z) - 1, bool), 2 * len(w))
    points = z[:-1][w[span - z[:-1]]]
    start = 0
    while start < len(z) and len(points) and z[start] < points[-1]:
        block = z[start : start + min(max(start, 16), 4_000_000 // len(points) + 1)]
        points = points[~in_z_below_span[(span - points)[:, None] + block].any(axis=1)]
        start += len(block)
    return points


def keep_compatible(z: Array, w: Array, anchors: Array) -> Array:
    """Step 4: the points of Z whose distance to every anchor is in W."""
    for anchor in anchors:
        z = z[w[np.abs(z - anchor)]]
    return z


def distance_mask(points: Array, size: int) -> Array:
    """The pairwise distance set of these points."""
    mask = np.zeros(size, bool)
    mask[np.abs(points - points[:, None])] = True
    return mask


def has_distance_set(points: Array, w: Array) -> bool:
    """Whether the points are a solution of (8), which Algorithm 2's output is taken to be."""
    # A cheap refusal first: a failed run can leave far too many points to pair up.
    if not w[np.abs(points - points[:: len(points) // 4 + 1, None])].all():
        return False
    return np.array_equal(distance_mask(points, len(w)), w)


def first_intersection(w: Array) -> Array:
    """Steps 1 and 2: Z = {0} ∪ (W ∩ (W + u_01))."""
    u_01 = int(w[-2::-1].argmax()) + 1
    return np.r_[0, intersection_step(w, u_01)]


def certified_support(w: Array, t: int | None = None) -> Array:
    """Algorithm 2 as we run it: step 4 takes L and all certified points, or the smallest `t`."""
    span, z = len(w) - 1, first_intersection(w)
    placed, latest = np.array([0, span]), z[1]
    while True:
        certified = graph_step(z, w)
        support = keep_compatible(z, w, np.r_[span, certified[certified > 0][:t]])
        # Equal gaps at the two ends leave the flip open, and Z then holds both mirror images.
        # The largest distance that those ends do not explain settles it.
        if span - latest not in z or has_distance_set(support, w):
            return support
        placed = np.r_[placed, latest, span - latest]
        unexplained = np.flatnonzero(w & ~distance_mask(placed, len(w)))
        if not len(unexplained) or span - unexplained[-1] in placed:
            return support
        latest = span - unexplained[-1]
        z = keep_compatible(z, w, np.r_[placed, latest])
        if len(z) < 2 or z[-1] != span:
            return support


def printed_support(w: Array, t: int | None = None) -> Array:
    """Steps 3 and 4 to the letter; by default t = (log s)^(1/3), rounded up, s read off |W|."""
    if t is None:
        t = int(np.ceil(np.log(np.sqrt(2 * w.sum())) ** (1 / 3)))
    z = first_intersection(w)
    anchors = np.union1d([0], graph_step(z, w))[: t + 1]
    tail = np.flatnonzero(w)
    return np.r_[anchors[:-1], keep_compatible(tail[tail >= anchors[-1]], w, anchors)]
