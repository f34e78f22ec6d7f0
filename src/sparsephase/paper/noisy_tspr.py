"""Section IV, Algorithm 3: TSPR for noisy lags, where some distances are missing and some false.

W† = {i : |a_i| ≥ threshold}
U from unions of (W† ∩ (W† + q - p)) + p, over pairs p < q of c + 2 points at either end
minimise trace(X) over X ⪰ 0 on U, such that each diagonal sums to within η of its lag

Each point may have lost c of its distances, so no single intersection can be trusted. Among c + 2
points, some pair has lost neither distance, so the union over their pairs misses nothing.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import RecoveryError, check_choice, check_count, check_non_negative
from ..numerics.sdp_solvers import check_solver
from .problem import ROUNDING, Estimate, Problem
from .sdp import solve_lifted
from .support import intersection_step
from .values import direct_values

# Far beyond the theorem's n^(1/4); a larger support is noise, and its SDP would take hours.
_MAX_SUPPORT_POINTS = 200
_ROUNDINGS = {"nearest": np.rint, "down": np.floor, "up": np.ceil}


def solve(
    problem: Problem,
    *,
    threshold: float | None = None,
    eta: float | None = None,
    c: int = 1,
    split: str = "corrected",
    rounding: str = "nearest",
    solver: str = "auto",
) -> Estimate:
    """Run Algorithm 3, steps (i) to (vii), whose guarantee is Theorem IV.1.

    Parameters
    ----------
    problem : Problem
        The measured lags.
    threshold : float, optional
        The paper's τ, in the data's units: lags at least this large count as occupied. The
        default is the largest value that the problem's noise is likely to take at any lag.
    eta : float, optional
        The paper's η: how far any lag of the solution may lie from its measurement. Its units and
        its default are those of `threshold`.
    c : int
        How many of one point's distances may be missing.
    split : {"corrected", "printed"}
        How many points step (iv) finds before step (v) takes over: about k/2 as in the paper's
        proof, or √K/4 as in its algorithm, where K is the size of W†.
    rounding : {"nearest", "down", "up"}
        How the printed split is rounded. The paper does not say.
    solver : {"auto", "mosek", "clarabel", "scs"}
        The SDP solver.

    Returns
    -------
    Estimate
        The support and its values, or a note that says which step failed.
    """
    check_count("c", c)
    check_solver(solver)
    w = np.abs(problem.lags) >= _scaled_level(problem, "threshold", threshold)
    slack = _scaled_level(problem, "eta", eta)
    try:
        support = noisy_support(w, c, split, rounding)
    except RecoveryError as reason:
        return Estimate(note=str(reason))
    if len(support) > _MAX_SUPPORT_POINTS or support[-1] >= problem.n:
        return Estimate(note=f"the steps left an impossible support of {len(support)} points")
    # On two points the SDP would return the mean of the signal and its flip.
    if len(support) <= 2 and (values := direct_values(problem.lags, support)) is not None:
        return Estimate(support, values)
    slack = slack if slack > ROUNDING else 0.0
    estimate = solve_lifted(problem.lags, support, solver, eta=slack, deadline=problem.deadline)
    if estimate.lifted is None:
        return replace(estimate, support=support, values=np.zeros(len(support)))
    return estimate


def noise_bound(problem: Problem, options: Mapping[str, Any]) -> float:
    """Return the η that `solve` uses with these options, in the problem's scale."""
    return _scaled_level(problem, "eta", options.get("eta"))


def _scaled_level(problem: Problem, name: str, given: float | None) -> float:
    """Return τ or η in the problem's scale: as given, or else the likely peak of the noise."""
    if given is None:
        return problem.noise_peak
    check_non_negative(name, given)
    return given / problem.scale


def noisy_support(w: Array, c: int, split: str = "corrected", rounding: str = "nearest") -> Array:
    """Return the support, ascending from 0, by steps (ii) to (v).

    `w` is W† as a mask over the lags, and the other arguments are those of `solve`. Raises
    `RecoveryError` if a step has too few lags to work with, or there are far too many.
    """
    check_choice("split", split, ("corrected", "printed"))
    check_choice("rounding", rounding, tuple(_ROUNDINGS))
    lags = np.flatnonzero(w)
    if len(lags) in (1, 2) and lags[0] == 0:
        return lags
    if len(lags) < c + 2:
        raise RecoveryError(f"too few lags: only {len(lags)} reach the threshold")
    if len(lags) > _MAX_SUPPORT_POINTS**2:
        raise RecoveryError(f"too many lags: {len(lags)} reach the threshold")
    # Step (iii): c + 2 points near the far end of the signal.
    far_end = intersection_step(w, _end_distance(w, lags))[-(c + 2) :]
    if len(far_end) < c + 2:
        raise RecoveryError(f"too few lags: step (iii) needs {c + 2} and has {len(far_end)}")

    if split == "printed":
        count = max(1, int(_ROUNDINGS[rounding](np.sqrt(len(lags)) / 4)))
    else:
        count = max(c + 2, round(np.sqrt(2 * len(lags)) / 2))
    # Step (iv): the first `count` points are those that lie farthest from that end.
    to_far_end = _generalised_intersection(w, far_end[-1] - far_end[::-1])[::-1][:count]
    head = to_far_end[0] - to_far_end
    if len(head) < 2:
        raise RecoveryError("too few lags: step (iv) leaves no pair of points for step (v)")
    # Step (v): the first c + 2 of them give the rest.
    tail = _generalised_intersection(w, head[: c + 2])
    return np.r_[head, tail[tail > head[-1]]]


def _end_distance(w: Array, lags: Array) -> int:
    """Return the distance between two points near one end of the signal: step (ii).

    It is the difference of the topmost pair in the paper's T_sub. Those are the pairs of lags whose
    difference is a lag too, and recurs among at least √K/4 pairs.
    """
    for index in range(len(lags) - 2, -1, -1):
        differences = lags[:index:-1] - lags[index]
        for difference in differences[w[differences]]:
            shifted = lags[lags >= difference] - difference
            if np.count_nonzero(w[shifted]) >= np.sqrt(len(lags)) / 4:
                return int(difference)
    raise RecoveryError("too few lags: no difference recurs often enough for step (ii)")


def _generalised_intersection(w: Array, points: Array) -> Array:
    """Return the union of (W ∩ (W + q - p)) + p over all pairs p < q of `points`."""
    return np.unique(
        np.concatenate([intersection_step(w, q - p) + p for p, q in combinations(points, 2)])
    )
