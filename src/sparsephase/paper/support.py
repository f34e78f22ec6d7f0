"""Section III-A, Algorithm 2: find the support U from its set of distances W.

This is TSPR's first stage. The steps narrow down a set Z of candidates that always holds U.
Throughout, `w` is W, with 0 and with its largest member L, and sets of positions are ascending
arrays of integers. No step needs an array of length L. steps.py has their public forms.
"""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import check_choice, check_count
from ..numerics.integer_set import IntegerSet
from ..numerics.lags import distances_between

# The Graph Step's first block of starts. Small blocks drop points early, and large ones save calls.
_FIRST_BLOCK_POINTS = 16
# No block tests more pairs than this, which bounds its memory.
_MAX_PAIRS_PER_BLOCK = 4_000_000


def check_variant(variant: str, t: int | None) -> None:
    """Raise `ValueError` unless `find_support` takes these arguments."""
    check_choice("variant", variant, ("certified", "printed", "intersection"))
    if t is not None:
        check_count("t", t, 1)


def find_support(w: IntegerSet, variant: str = "certified", t: int | None = None) -> Array:
    """Return the support by Algorithm 2. It may be wrong: check it with `has_distance_set`.

    The `variant` "certified" leaves t unrestricted, "printed" follows the printed steps, and
    "intersection" stops after step 2.
    """
    # Four lags mean three points: 0, the first gap and L. The other lag is the second gap.
    if len(w) <= 4:
        return w.members[[0, 1, 3]] if len(w) == 4 else w.members
    if variant == "intersection":
        return first_intersection(w)
    return printed_support(w, t) if variant == "printed" else certified_support(w, t)


def intersection_step(w: IntegerSet, shift: int) -> Array:
    """Take the Intersection Step, W ∩ (W + shift)."""
    later = w.members[w.members.searchsorted(shift) :]
    return later[w.holds(later - shift)]


def first_intersection(w: IntegerSet) -> Array:
    """Take steps 1 and 2, which give the first candidates: Z = {0} ∪ (W ∩ (W + u_01)).

    The first gap u_01 of the support is the difference of the two largest lags.
    """
    return np.r_[0, intersection_step(w, w.largest - w.members[-2])]


def graph_step(z: Array, w: IntegerSet) -> Array:
    """Take the Graph Step (step 3): return the points of Z that have an edge to its last one, L.

    A candidate z has that edge if L - z is in W, and no other pair of Z is that far apart. Some
    pair of the support has that distance, and it can then only be z and L. So z is *certified*.
    """
    span, others = z[-1], IntegerSet(z[:-1])
    points = z[:-1][w.holds(span - z[:-1])]
    # A rival pair would start below z. Most points meet one early, so the starts are tried in
    # growing blocks.
    start = 0
    while len(points) and z[start] < points[-1]:
        size = min(max(start, _FIRST_BLOCK_POINTS), _MAX_PAIRS_PER_BLOCK // len(points) + 1)
        block = z[start : min(start + size, len(others))]
        points = points[~others.holds((span - points)[:, None] + block).any(axis=1)]
        start += len(block)
    return points


def keep_compatible(z: Array, w: IntegerSet, anchors: Array) -> Array:
    """Take step 4: keep the candidates whose distance to each of the known `anchors` is in W."""
    for anchor in anchors:
        z = z[w.holds(np.abs(z - anchor))]
    return z


def has_distance_set(points: Array, w: IntegerSet) -> bool:
    """Return whether the distances between `points` are exactly W: the paper's problem (8)."""
    # A cheap refusal first: a failed run can leave far too many points to pair up.
    if not w.holds(np.abs(points - points[:: len(points) // 4 + 1, None])).all():
        return False
    return np.array_equal(distances_between(points), w.members)


def certified_support(w: IntegerSet, t: int | None = None) -> Array:
    """Return the support that Algorithm 2 finds when step 4 uses L and every certified point.

    With `t`, it uses L and only the `t` smallest certified points.
    """
    span, z = w.largest, first_intersection(w)
    placed, latest = np.array([0, span]), z[1]
    while True:
        certified = graph_step(z, w)
        support = keep_compatible(z, w, np.r_[span, certified[certified > 0][:t]])
        # Equal gaps at the two ends leave the flip open, and Z then holds both mirror images.
        # The largest distance that those ends do not explain settles it.
        if span - latest not in z or has_distance_set(support, w):
            return support
        placed = np.r_[placed, latest, span - latest]
        unexplained = np.setdiff1d(w.members, distances_between(placed), assume_unique=True)
        if not len(unexplained) or span - unexplained[-1] in placed:
            return support
        latest = span - unexplained[-1]
        z = keep_compatible(z, w, np.r_[placed, latest])
        if len(z) < 2 or z[-1] != span:
            return support


def printed_support(w: IntegerSet, t: int | None = None) -> Array:
    """Return the support that Algorithm 2 finds exactly as it is printed.

    Step 4 uses the `t` smallest certified points, by default as many as `printed_t` says.
    """
    certified = np.union1d([0], graph_step(first_intersection(w), w))
    anchors = certified[: (t or printed_t(len(w))) + 1]
    return np.r_[anchors[:-1], keep_compatible(w.members[w.members >= anchors[-1]], w, anchors)]


def printed_t(distances: int) -> int:
    """Return t = (log s)^(1/3), rounded up, for s points that have about s²/2 `distances`."""
    return int(np.ceil(np.log(np.sqrt(2 * distances)) ** (1 / 3)))
