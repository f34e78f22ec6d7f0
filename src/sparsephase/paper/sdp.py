"""Section III: the semidefinite programmes (SDPs).

The lags are quadratic in the signal x, but linear in the matrix X = x x*: lag i is the sum of X's
i-th diagonal. So the problem is "lifted" to X, and the demand that X have rank one is dropped:

    minimise trace(X) + λ|X|_1 over X ⪰ 0, such that each diagonal sums to its lag

That is programme (6). Programme (7) confines X to a known support. TSPR, noisy TSPR and log-det all
build on `LiftedProgramme`.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.checks import check_choice, check_non_negative
from ..numerics.iteration import NEVER, Deadline
from ..numerics.sdp_solvers import OUT_OF_TIME, choose_solvers, run_solvers
from .problem import ROUNDING, Estimate, Problem

# X has rank one if its leading eigenvalue holds this share of its trace. The rest allows for the
# solver's tolerance.
_RANK_ONE_SHARE = 0.999


class LiftedProgramme:
    """The SDP min trace(weight X) + |lam X|_1 over X ⪰ 0, compiled once for any weight.

    Parameters
    ----------
    lags : ndarray, shape (n,)
        What the diagonals of X must sum to.
    support : ndarray of int, shape (k,)
        The positions that X's rows and columns stand for, ascending.
    solver : {"auto", "mosek", "clarabel", "scs"}
        The SDP solver.
    lam : float or ndarray of shape (k, k)
        The weight of the l1 term, for all entries or for each.
    eta : float
        How far each sum may lie from its lag.
    """

    def __init__(
        self, lags: Array, support: Array, solver: str, lam: float | Array = 0.0, eta: float = 0.0
    ) -> None:
        import cvxpy as cp  # only here, since it is slow to load and seldom needed
        from scipy import sparse

        k, is_complex = len(support), np.iscomplexobj(lags) and len(support) > 1
        self.support, self.dtype = support, lags.dtype
        self.solvers = choose_solvers(solver, 2 * k if is_complex else k)
        self.used = ""
        self.matrix = cp.Variable((k, k), hermitian=is_complex, symmetric=not is_complex)
        i, j = np.triu_indices(k)
        reached, row = np.unique(support[j] - support[i], return_inverse=True)
        # No entry of X touches the other lags, so they are checked here and not by a solver.
        self.has_stray_lag = np.abs(np.delete(lags, reached)).max(initial=0.0) > eta + ROUNDING
        # Each row of this matrix sums the entries of the flattened X that belong to one lag.
        sums = sparse.csr_array((np.ones(len(i)), (row, i * k + j)), (len(reached), k * k))
        wanted = lags[reached] if is_complex else lags[reached].real
        gap = sums @ cp.vec(self.matrix, order="C") - wanted
        constraints = [self.matrix >> 0, cp.abs(gap) <= eta if eta else gap == 0]
        # Parameters let a reweighted programme be compiled once and started warm.
        parts = [cp.real(self.matrix), cp.imag(self.matrix)] if is_complex else [self.matrix]
        self.weights = [cp.Parameter(k * k) for _ in parts]
        cost = sum(w @ cp.vec(part, order="C") for w, part in zip(self.weights, parts, strict=True))
        if np.any(lam):
            # Only the upper triangle is summed, so each entry off the diagonal counts twice.
            l1_weights = np.broadcast_to(lam, (k, k))[i, j] * np.where(i == j, 1, 2)
            cost += l1_weights @ cp.abs(cp.vec(self.matrix, order="C")[i * k + j])
        self.programme = cp.Problem(cp.Minimize(cost), constraints)

    def minimise(
        self, weight: Array, tolerance: float = 1e-6, deadline: Deadline = NEVER
    ) -> Estimate:
        """Solve the programme for this `weight`, of shape (k, k).

        The estimate's `lifted` is X, and its `values` give X's best approximation of rank one. If
        there is no solution, `lifted` is None and the `note` says why.
        """
        if self.has_stray_lag:
            return Estimate(note="the programme is infeasible: a lag has no pair in the support")
        for parameter, part in zip(self.weights, (weight.real, weight.imag), strict=False):
            parameter.value = part.ravel()
        status, used = run_solvers(self.programme, self.solvers, tolerance, deadline)
        self.used = max(self.used, used, key=len)  # a fallback in any round stays on record
        if status.startswith(("infeasible", OUT_OF_TIME)):
            return Estimate(note=f"the programme is {status}", solver=self.used)
        lifted = np.asarray(self.matrix.value, self.dtype)
        eigenvalues, eigenvectors = np.linalg.eigh(lifted)
        values = eigenvectors[:, -1] * np.sqrt(max(eigenvalues[-1], 0.0))
        note = "" if status == "optimal" else "the solver stopped short of its tolerance"
        return Estimate(self.support, values, note, self.used, lifted, status != "optimal")


def has_rank_one(estimate: Estimate) -> bool:
    """Return whether the estimate has a matrix X, and its values account for nearly all of it."""
    lifted = estimate.lifted
    return lifted is not None and energy(estimate.values) >= _RANK_ONE_SHARE * lifted.trace().real


def solve_lifted(
    lags: Array,
    support: Array,
    solver: str = "auto",
    lam: float = 0.0,
    eta: float = 0.0,
    deadline: Deadline = NEVER,
) -> Estimate:
    """Solve programme (7) on `support`, or step (vi) of Algorithm 3 if `eta` is above 0.

    The arguments and the result are those of `LiftedProgramme`, with the identity as its weight.
    """
    return LiftedProgramme(lags, support, solver, lam, eta).minimise(
        np.eye(len(support)), deadline=deadline
    )


def without_support(
    problem: Problem, *, lam: float = 1.0, weights: str = "even", solver: str = "auto"
) -> Estimate:
    """Solve programme (6), in which X covers all n positions. The paper says that it fails.

    Every shift and flip of the signal has the same cost, so the optimum is a mixture of them.
    `weights` on the l1 term can break those ties: "even" has none, a "ramp" rises from 1 to 2
    along the signal, and "random" ones lie between 1 and 2. The estimate has n values.
    """
    check_non_negative("lam", lam)
    check_choice("weights", weights, ("even", "ramp", "random"))
    n = problem.n
    each = {
        "even": np.ones(n),
        "ramp": np.linspace(1, 2, n),
        "random": problem.rng.uniform(1, 2, n),
    }
    penalty = lam * np.outer(each[weights], each[weights])
    programme = LiftedProgramme(problem.lags, np.arange(n), solver, penalty)
    return replace(programme.minimise(np.eye(n)), lifted=None)


def on_known_support(
    problem: Problem, *, support: Array, lam: float = 0.0, solver: str = "auto"
) -> Estimate:
    """Solve programme (7) on the true `support`, for Figure 1. No least squares follows."""
    check_non_negative("lam", lam)
    if not len(support):
        return Estimate()
    return replace(solve_lifted(problem.lags, support, solver, lam), lifted=None)
