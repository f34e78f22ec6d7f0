"""Section IV, steps (ii) to (v) of Algorithm 3: the support, from a damaged set of distances W†.

U is built from unions of (W† ∩ (W† + q - p)) + p, over the pairs p < q of c + 2 points at either
end. Each point may have lost c of its distances, so no single intersection can be trusted. Among
c + 2 points, some pair has lost neither distance, so the union over their pairs misses nothing.
"""

from itertools import combinations

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import RecoveryError, check_choice, check_count
from ..numerics.integer_set import IntegerSet
from .support import intersection_step

# The theorem has fewer than n^(1/4) points, which is 178 at n = 10^9. With far more, W† is noise:
# step (ii) could then take hours, and so could the SDP.
MAX_POINTS = 200
_ROUNDINGS = {"nearest": np.rint, "down": np.floor, "up": np.ceil}


def noisy_support(
    w: IntegerSet, c: int, split: str = "corrected", rounding: str = "nearest"
) -> Array:
    """Return the support, ascending from 0. It may be wrong.

    `w` is W†, and the other arguments are those of `noisy_tspr.solve`. Raises `RecoveryError` if a
    step has too few lags to work with, or there are far too many.
    """
    check_count("c", c)
    check_choice("split", split, ("corrected", "printed"))
    check_choice("rounding", rounding, tuple(_ROUNDINGS))
    if len(w) in (1, 2) and w.members[0] == 0:
        return w.members
    if len(w) < c + 2:
        raise RecoveryError(f"too few lags: only {len(w)} reach the threshold")
    if len(w) > MAX_POINTS**2:
        raise RecoveryError(f"too many lags: {len(w)} reach the threshold")
    # Step (iii): c + 2 points near the far end of the signal.
    far_end = intersection_step(w, end_distance(w))[-(c + 2) :]
    if len(far_end) < c + 2:
        raise RecoveryError(f"too few lags: step (iii) needs {c + 2} and has {len(far_end)}")

    # Step (iv): the first points are those that lie farthest from that end.
    count = points_before_split(len(w), c, split, rounding)
    to_far_end = _generalised_intersection(w, far_end[-1] - far_end[::-1])[::-1][:count]
    head = to_far_end[0] - to_far_end
    if len(head) < 2:
        raise RecoveryError("too few lags: step (iv) leaves no pair of points for step (v)")
    # Step (v): the first c + 2 of them give the rest.
    tail = _generalised_intersection(w, head[: c + 2])
    return np.r_[head, tail[tail > head[-1]]]


def end_distance(w: IntegerSet) -> int:
    """Return the distance between two points near one end of the signal: step (ii).

    It is the difference of the topmost pair in the paper's T_sub. Those are the pairs of lags whose
    difference is a lag too, and recurs among at least √K/4 pairs.
    """
    lags = w.members
    for index in range(len(lags) - 2, -1, -1):
        differences = lags[:index:-1] - lags[index]
        for difference in differences[w.holds(differences)]:
            if len(intersection_step(w, difference)) >= np.sqrt(len(lags)) / 4:
                return int(difference)
    raise RecoveryError("too few lags: no difference recurs often enough for step (ii)")


def points_before_split(lags: int, c: int, split: str, rounding: str) -> int:
    """Return how many points step (iv) finds, for K `lags`: √K/4 as printed, or the proof's k/2."""
    if split == "printed":
        return max(1, int(_ROUNDINGS[rounding](np.sqrt(lags) / 4)))
    return max(c + 2, round(np.sqrt(2 * lags) / 2))


def _generalised_intersection(w: IntegerSet, points: Array) -> Array:
    """Return the union of (W ∩ (W + q - p)) + p over all pairs p < q of `points`."""
    return np.unique(
        np.concatenate([intersection_step(w, q - p) + p for p, q in combinations(points, 2)])
    )
