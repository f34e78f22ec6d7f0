"""Section III-A, Algorithm 2: find the support U from its set of distances W.

This is TSPR's first stage, which tspr.py calls. The steps narrow down a set Z of candidates that
always holds U. Throughout, `w` is W as a boolean mask over the lags 0 to L, and sets of positions
are ascending arrays of integers.
"""

import numpy as np

from ..numerics.arrays import Array, dense

# The Graph Step's first block of starts. Small blocks drop points early, and large ones save calls.
_FIRST_BLOCK_POINTS = 16
# No block tests more pairs than this, which bounds its memory.
_MAX_PAIRS_PER_BLOCK = 4_000_000


def intersection_step(w: Array, shift: int) -> Array:
    """Take the Intersection Step, W ∩ (W + shift).

    Parameters
    ----------
    w : ndarray of bool, shape (L + 1,)
        True at each lag in W.
    shift : int
        The distance between two points of the support.

    Returns
    -------
    ndarray of int
        The lags of W that are still in W after subtracting `shift`, ascending.

    Examples
    --------
    >>> w = np.isin(np.arange(8), [0, 1, 2, 3, 4, 6, 7])  # the distances of {0, 1, 3, 7}
    >>> intersection_step(w, 3).tolist()
    [3, 4, 6, 7]
    """
    return np.flatnonzero(w[shift:] & w[: len(w) - shift]) + shift


def graph_step(z: Array, w: Array) -> Array:
    """Take the Graph Step (step 3), which certifies candidates as points of the support.

    A candidate z is certified if L - z is in W, and no other pair of Z is that far apart. Some
    pair of the support has that distance, and it can then only be z and L.

    Parameters
    ----------
    z : ndarray of int
        The candidates Z, ascending, and ending with L.
    w : ndarray of bool, shape (L + 1,)
        True at each lag in W.

    Returns
    -------
    ndarray of int
        The certified points, ascending, without L.

    Examples
    --------
    >>> w = np.isin(np.arange(8), [0, 1, 2, 3, 4, 6, 7])
    >>> graph_step(np.array([0, 1, 2, 3, 4, 7]), w).tolist()
    [0, 1]
    """
    # A rival pair would start below z. Most points meet one early, so the starts are tried in
    # growing blocks.
    span = len(w) - 1
    in_z_below_span = dense(z[:-1], np.ones(len(z) - 1, bool), 2 * len(w))
    points = z[:-1][w[span - z[:-1]]]
    start = 0
    while start < len(z) and len(points) and z[start] < points[-1]:
        size = min(max(start, _FIRST_BLOCK_POINTS), _MAX_PAIRS_PER_BLOCK // len(points) + 1)
        block = z[start : start + size]
        points = points[~in_z_below_span[(span - points)[:, None] + block].any(axis=1)]
        start += len(block)
    return points


def keep_compatible(z: Array, w: Array, anchors: Array) -> Array:
    """Take step 4: drop each candidate whose distance to a known point was not measured.

    Parameters
    ----------
    z : ndarray of int
        The candidates Z.
    w : ndarray of bool, shape (L + 1,)
        True at each lag in W.
    anchors : ndarray of int
        Points that are known to be in the support.

    Returns
    -------
    ndarray of int
        The points of Z whose distance to every anchor is in W.

    Examples
    --------
    >>> w = np.isin(np.arange(8), [0, 1, 2, 3, 4, 6, 7])
    >>> keep_compatible(np.array([0, 1, 2, 3, 7]), w, np.array([7])).tolist()
    [0, 1, 3, 7]
    """
    for anchor in anchors:
        z = z[w[np.abs(z - anchor)]]
    return z


def distance_mask(points: Array, size: int) -> Array:
    """Return a mask over `size` lags that is true at each distance between two of `points`."""
    mask = np.zeros(size, bool)
    mask[np.abs(points - points[:, None])] = True
    return mask


def has_distance_set(points: Array, w: Array) -> bool:
    """Return whether the distances between `points` are exactly W: the paper's problem (8)."""
    # A cheap refusal first: a failed run can leave far too many points to pair up.
    if not w[np.abs(points - points[:: len(points) // 4 + 1, None])].all():
        return False
    return np.array_equal(distance_mask(points, len(w)), w)


def first_intersection(w: Array) -> Array:
    """Take steps 1 and 2, which give the first candidates: Z = {0} ∪ (W ∩ (W + u_01)).

    The first gap u_01 of the support is the difference of the two largest lags.

    Parameters
    ----------
    w : ndarray of bool, shape (L + 1,)
        True at each lag in W. Its last entry must be true.

    Returns
    -------
    ndarray of int
        Z, ascending. It holds the support, and usually some false points.

    Examples
    --------
    >>> w = np.isin(np.arange(8), [0, 1, 2, 3, 4, 6, 7])
    >>> first_intersection(w).tolist()
    [0, 1, 2, 3, 4, 7]
    """
    u_01 = int(w[-2::-1].argmax()) + 1
    return np.r_[0, intersection_step(w, u_01)]


def certified_support(w: Array, t: int | None = None) -> Array:
    """Return the support that Algorithm 2 finds when step 4 uses every certified point.

    L is always used too. With `t`, only the `t` smallest certified points are. The result may be
    wrong: check it with `has_distance_set`.
    """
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
    """Return the support that Algorithm 2 finds exactly as it is printed.

    Step 4 uses the `t` smallest certified points. By default t = (log s)^(1/3), rounded up, where
    the sparsity s is estimated from the size of W.
    """
    if t is None:
        t = int(np.ceil(np.log(np.sqrt(2 * w.sum())) ** (1 / 3)))
    z = first_intersection(w)
    anchors = np.union1d([0], graph_step(z, w))[: t + 1]
    tail = np.flatnonzero(w)
    return np.r_[anchors[:-1], keep_compatible(tail[tail >= anchors[-1]], w, anchors)]
