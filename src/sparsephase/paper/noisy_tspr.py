"""Section IV, Algorithm 3: TSPR for noisy lags, where some distances are missing and some false.

    W† = {i : |a_i| ≥ threshold}
    U from W†, by the steps of noisy_support.py
    minimise trace(X) over X ⪰ 0 on U, such that each diagonal sums to within η of its lag

The theorem is about many spikes. On few, the steps run out of points, or let false ones in. Our
repair then lowers c, and drops the points that the SDP shows to be needless.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import RecoveryError, check_choice, check_count, check_non_negative
from ..numerics.integer_set import IntegerSet
from ..numerics.lags import distances_between
from ..numerics.sdp_solvers import check_solver
from .noisy_support import MAX_POINTS, noisy_support
from .problem import ROUNDING, Estimate, Problem
from .sdp import solve_lifted
from .values import direct_values


def solve(
    problem: Problem,
    *,
    threshold: float | None = None,
    eta: float | None = None,
    c: int = 1,
    split: str = "corrected",
    rounding: str = "nearest",
    solver: str = "auto",
    repair: bool = True,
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
    repair : bool
        Whether our repair for few spikes follows. Without it, only the paper's steps run.

    Returns
    -------
    Estimate
        The support and its values, or a note that says which step failed.
    """
    check_count("c", c)
    check_choice("repair", repair, (True, False))
    check_solver(solver)
    level, slack = (
        _scaled_level(problem, "threshold", threshold),
        _scaled_level(problem, "eta", eta),
    )
    w = IntegerSet(np.flatnonzero(np.abs(problem.lags) >= level))

    def attempt(deletions: int) -> Estimate:
        try:
            support = noisy_support(w, deletions, split, rounding)
        except RecoveryError as reason:
            return Estimate(note=str(reason))
        if len(support) > MAX_POINTS or support[-1] >= problem.n:
            return Estimate(note=f"the steps left an impossible support of {len(support)} points")
        return noisy_values(problem, support, slack, solver)

    as_printed = attempt(c)
    if not repair:
        return as_printed
    for estimate in chain([as_printed], map(attempt, reversed(range(c)))):
        if estimate.values.any():
            return _without_needless_points(problem, estimate, w, slack, solver)
    return as_printed


def noisy_values(problem: Problem, support: Array, eta: float, solver: str) -> Estimate:
    """Take steps (vi) and (vii). If the programme has no solution, the values are all 0."""
    # On two points the SDP would return the mean of the signal and its flip.
    if len(support) <= 2 and (values := direct_values(problem.lags, support)) is not None:
        return Estimate(support, values)
    eta = eta if eta > ROUNDING else 0.0
    estimate = solve_lifted(problem.lags, support, solver, eta=eta, deadline=problem.deadline)
    if estimate.lifted is None:
        return replace(estimate, support=support, values=np.zeros(len(support)))
    return estimate


def _without_needless_points(
    problem: Problem, estimate: Estimate, w: IntegerSet, eta: float, solver: str
) -> Estimate:
    """Drop the faintest spike for as long as the others do without it.

    They do if they have all of its distances that are in W†, and fit every lag to within `eta`.
    """
    explained = w.holds(distances_between(estimate.support)).sum()
    while len(estimate.support) > 1:
        others = np.delete(estimate.support, np.abs(estimate.values).argmin())
        if w.holds(distances_between(others)).sum() < explained:
            break
        sparser = noisy_values(problem, others - others[0], eta, solver)
        if not sparser.values.any():
            break
        estimate = sparser
    return estimate


def with_noise_bound(method: object, problem: Problem, options: Mapping[str, Any]) -> Problem:
    """Return the problem with η as its `bound`, if `method` is `solve`, which runs with `options`.

    The verdict accepts a fit within that bound. No other method states one.
    """
    if method is not solve:
        return problem
    return replace(problem, bound=_scaled_level(problem, "eta", options.get("eta")))


def _scaled_level(problem: Problem, name: str, given: float | None) -> float:
    """Return τ or η in the problem's scale: as given, or else the likely peak of the noise."""
    if given is None:
        return problem.noise_peak
    check_non_negative(name, given)
    return given / problem.scale
