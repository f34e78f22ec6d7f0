"""Algorithm 1, Two-stage Sparse Phase Retrieval: the support U from the lags W, then its values.

    Z = {0} ∪ (W ∩ (W + u_01))                   Intersection Step; u_01 is W's topmost gap
    P = {z in Z : L - z is in W, and unique in Z}    Graph Step; L = max W
    U = {z in Z : |z - p| is in W for each p in P and for L}
    minimise trace(X) + λ|X|_1 over X ⪰ 0 on U, such that each diagonal sums to its lag

docs/methods.md lists the departures from the printed steps.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import check_choice, check_count, check_level
from ..numerics.lag_fit import fit_values
from ..numerics.sdp_solvers import check_solver
from .problem import Estimate, Problem
from .support import certified_support, first_intersection, has_distance_set, printed_support
from .values import direct_values, minimum_phase_values


def solve(
    problem: Problem,
    *,
    variant: str = "certified",
    t: int | None = None,
    values: str = "auto",
    lam: float = 0.0,
    solver: str = "auto",
) -> Estimate:
    """Algorithm 1, whose guarantee is Theorem III.1.

    Parameters
    ----------
    variant : "certified" (our reading), "printed", or "intersection" (steps 1 and 2 alone).
    t : how many certified points to intersect with.
    values : "direct", "sdp", or "auto" for the direct path wherever it applies and `lam` is 0.
    lam : the paper's lambda, the weight of |X|_1 in the SDP.
    solver : "auto", "mosek", "clarabel" or "scs".
    """
    check_choice("variant", variant, ("certified", "printed", "intersection"))
    check_choice("values", values, ("auto", "direct", "sdp"))
    check_level("lam", lam)
    check_solver(solver)
    if t is not None:
        check_count("t", t, 1)

    w = problem.occupied()
    if not w[0]:
        return Estimate(note="lag 0 is empty")
    w = w[: len(w) - w[::-1].argmax()]
    support = _support(w, variant, t)
    if not has_distance_set(support, w):
        return Estimate(note="the support that was found does not have the measured distance set")
    lags = problem.lags[: len(w)]
    if values == "direct" or (values == "auto" and not lam):
        found = direct_values(lags, support)
        if found is not None:
            return Estimate(support, fit_values(lags, support, found))
        if len(support) == 3:  # evenly spaced: the SDP would return the mean of two flips
            return Estimate(support, minimum_phase_values(lags[support]))
        if values == "direct":
            return Estimate(note="the graph of unique distances does not fix the values")
    return _values_by_sdp(problem, support, solver, lam)


def _support(w: Array, variant: str, t: int | None) -> Array:
    """Step (i): the support, by Algorithm 2."""
    if np.count_nonzero(w) <= 4:  # three points at most; a fourth lag is their second gap
        lags = np.flatnonzero(w)
        return lags[[0, 1, 3]] if len(lags) == 4 else lags
    if variant == "intersection":
        return first_intersection(w)
    return printed_support(w, t) if variant == "printed" else certified_support(w, t)


def _values_by_sdp(problem: Problem, support: Array, solver: str, lam: float) -> Estimate:
    """Step (ii): the values, by programme (7)."""
    from .sdp import solve_lifted

    eta = problem.noise_peak if problem.noise else 0.0
    estimate = solve_lifted(problem.lags, support, solver, lam, eta, problem.deadline)
    if estimate.lifted is None:
        return estimate
    # Polishing removes the solver's tolerance; from a higher rank it would be a different method.
    if np.vdot(estimate.values, estimate.values).real < 0.999 * np.trace(estimate.lifted).real:
        return replace(estimate, note="the SDP's solution is not of rank one")
    return replace(estimate, values=fit_values(problem.lags, support, estimate.values))
