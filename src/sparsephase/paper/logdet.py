"""Section V-C, log-det: a low-rank X = x x* with the measured lags, by reweighted traces.

    X ← argmin trace((X_previous + ε I)⁻¹ X) over X ⪰ 0 whose diagonals sum to the lags

Each round lowers log det(X + ε I), a smooth stand-in for the rank. It is the baseline in Figure 4.

References
----------
Candès, Eldar, Strohmer and Voroninski, "Phase retrieval via matrix completion", SIAM J. Imaging
Sciences 6 (2013).
"""

import logging
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.checks import check_count, check_non_negative
from ..numerics.lag_fit import fit_values
from ..numerics.lags import Fourier
from .problem import ROUNDING, Estimate, Problem, support_hints
from .sdp import LiftedProgramme, has_rank_one

# X has a row for each position. A larger programme takes too much time and memory.
_MAX_POSITIONS = 512
# The solver's tolerance. Least squares polishes the answer, so a tighter one only costs time.
_TOLERANCE = 1e-4
# The l1 term makes the solver much slower to converge, so it gets a looser tolerance.
_TOLERANCE_WITH_L1 = 1e-3
# The weight of the l1 term where no hints ask for sparsity.
_L1_WEIGHT_WITHOUT_HINTS = 10.0
# X has stopped moving once the sum of squares of its change in a round is below this.
_SMALL_CHANGE = 1e-6
# After polishing, a value below this share of the largest is taken for zero.
_NEGLIGIBLE_SHARE = 1e-7
# The least power is sought on this many bins for each lag, so that no dip falls between them.
_BINS_PER_LAG = 32

log = logging.getLogger(__name__)


def solve(
    problem: Problem,
    *,
    iterations: int = 10,
    epsilon: float = 0.1,
    hints: bool = True,
    lam: float | None = None,
    solver: str = "auto",
) -> Estimate:
    """Minimise trace((X_previous + epsilon I)^-1 X) until X has rank one or stops moving.

    The paper does not say how sparsity enters. Here it is through `hints`, `lam` or neither.

    Parameters
    ----------
    problem : Problem
        The measured lags.
    iterations : int
        The most rounds, each of which solves one SDP.
    epsilon : float
        The ε that keeps the weight finite, for data scaled to a_0 = 1.
    hints : bool
        Whether X is confined to the positions W ∩ (L - W). Noisy lags give no hints.
    lam : float, optional
        The weight of |X|_1, as in programme (6). By default it is 0 with hints, and 10 without.
    solver : {"auto", "mosek", "clarabel", "scs"}
        The SDP solver.

    Returns
    -------
    Estimate
        X's leading eigenvector, after least squares on the lags, or a note on why there is none.
    """
    check_count("iterations", iterations, 1)
    check_non_negative("epsilon", epsilon)
    if lam is None:
        lam = 0.0 if hints and problem.shows_distances else _L1_WEIGHT_WITHOUT_HINTS
    check_non_negative("lam", lam)
    if not epsilon:
        raise ValueError("epsilon must be above 0")
    positions = np.union1d(*support_hints(problem, hints, problem.n))
    if len(positions) > _MAX_POSITIONS:
        return Estimate(note=f"{len(positions)} positions are too many for an SDP")
    if not problem.lags.any():
        return Estimate()
    lags = problem.lags if problem.noise else _without_negative_power(problem.lags)
    programme = LiftedProgramme(lags, positions, solver, lam, problem.slack)
    # An even weight would return the mean of the signal and its flip.
    weight: Array = np.diag(problem.rng.uniform(0.5, 1.5, len(positions)))
    previous, tolerance = np.zeros_like(weight), _TOLERANCE_WITH_L1 if lam else _TOLERANCE
    for iteration in range(iterations):
        log.info("iteration %d of %d", iteration + 1, iterations)
        estimate = programme.minimise(weight, tolerance, problem.deadline)
        if estimate.lifted is None:
            return estimate
        has_settled = energy(estimate.lifted - previous) < _SMALL_CHANGE
        if has_rank_one(estimate) or has_settled or problem.deadline.passed:
            break
        previous = estimate.lifted
        weight = epsilon * np.linalg.inv(previous + epsilon * np.eye(len(positions)))
    support, values = positions, estimate.values
    # Drop the values that are within the solver's tolerance, and then those that the fit zeroes.
    for negligible in (tolerance, _NEGLIGIBLE_SHARE):
        keep = np.abs(values) >= negligible * np.abs(values).max()
        support = support[keep]
        values = fit_values(problem.lags, support, values[keep])
    return replace(estimate, support=support, values=values, lifted=None)


def _without_negative_power(lags: Array) -> Array:
    """Raise lag 0 until the least power lies as far above 0 as it lay below.

    Noise can take it below 0. No X ⪰ 0 has such lags, and unless the noise was stated the
    programme has no slack, and would be infeasible.
    """
    deficit = -Fourier(_BINS_PER_LAG * len(lags), True).power(lags).min()
    return np.r_[lags[0] + 2 * deficit, lags[1:]] if deficit > ROUNDING else lags
