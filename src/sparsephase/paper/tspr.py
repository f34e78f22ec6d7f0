"""Algorithm 1, Two-stage Sparse Phase Retrieval: the support U from the lags W, then its values.

    Z = {0} ∪ (W ∩ (W + u_01))                   Intersection Step; u_01 is W's topmost gap
    P = {z in Z : L - z is in W, and unique in Z}    Graph Step; L = max W
    U = {z in Z : |z - p| is in W for each p in P and for L}
    minimise trace(X) + λ|X|_1 over X ⪰ 0 on U, such that each diagonal sums to its lag

The first three lines are in support.py. The last is in sdp.py, and values.py has our shortcut to
the values. The article lists the departures from the printed steps.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import check_choice, check_non_negative
from ..numerics.integer_set import IntegerSet
from ..numerics.lag_fit import fit_values
from ..numerics.sdp_solvers import check_solver
from .problem import Estimate, Problem
from .sdp import has_rank_one, solve_lifted
from .support import check_variant, find_support, has_distance_set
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
    """Run Algorithm 1, whose guarantee is Theorem III.1.

    Parameters
    ----------
    problem : Problem
        The measured lags.
    variant : {"certified", "printed", "intersection"}
        How the support is found: with t unrestricted, exactly as the paper prints it, or by
        steps 1 and 2 alone.
    t : int, optional
        How many certified points the candidates are checked against.
    values : {"auto", "direct", "sdp"}
        How the values are found: by our shortcut, from the graph of unique distances, or by the
        paper's SDP. "auto" takes the shortcut wherever it fixes them and `lam` is 0.
    lam : float
        The paper's λ, the weight of |X|_1 in the SDP.
    solver : {"auto", "mosek", "clarabel", "scs"}
        The SDP solver.

    Returns
    -------
    Estimate
        The support and its values, or a note that says which stage failed.
    """
    check_variant(variant, t)
    check_choice("values", values, ("auto", "direct", "sdp"))
    check_non_negative("lam", lam)
    check_solver(solver)

    w = IntegerSet(np.flatnonzero(problem.occupied()))
    if 0 not in w.members[:1]:
        return Estimate(note="lag 0 is empty")
    support = find_support(w, variant, t)
    if not has_distance_set(support, w):
        return Estimate(note="the support that was found does not have the measured distance set")
    lags = problem.lags[: w.largest + 1]
    if values == "direct" or (values == "auto" and not lam):
        found = direct_values(lags, support)
        if found is not None:
            return Estimate(support, fit_values(lags, support, found))
        if len(support) == 3:  # evenly spaced: the SDP would return the mean of two flips
            return Estimate(support, minimum_phase_values(lags[support]))
        if values == "direct":
            return Estimate(note="the graph of unique distances does not fix the values")
    return values_by_sdp(problem, support, solver, lam)


def values_by_sdp(problem: Problem, support: Array, solver: str, lam: float = 0.0) -> Estimate:
    """Return the values by programme (7), which is step (ii)."""
    estimate = solve_lifted(problem.lags, support, solver, lam, problem.slack, problem.deadline)
    if estimate.lifted is None:
        return estimate
    # Polishing removes the solver's tolerance; from a higher rank it would be a different method.
    if not has_rank_one(estimate):
        return replace(estimate, note="the SDP's solution is not of rank one")
    return replace(estimate, values=fit_values(problem.lags, support, estimate.values))
