"""Section V-C, log-det: a low-rank X = x x* with the measured lags, by reweighted traces.

    X ← argmin trace((X_previous + ε I)⁻¹ X) over X ⪰ 0 whose diagonals sum to the lags

References
----------
Candès, Eldar, Strohmer and Voroninski, "Phase retrieval via matrix completion", SIAM J. Imaging
Sciences 6 (2013).
"""

import logging
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.checks import check_count, check_level
from ..numerics.lag_fit import fit_values
from .problem import Estimate, Problem, support_hints
from .sdp import LiftedProgramme

_LARGEST_ORDER = 512
# Least squares polishes the answer, so a tighter solve only costs time: most of all with |X|_1.
_TOLERANCE, _TOLERANCE_WITH_L1 = 1e-4, 1e-3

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

    The paper does not say how sparsity enters. `hints` confine X to W ∩ (L - W), and `lam` weighs
    |X|_1, as in programme (6). By default it is 0 with hints, and 10 without.
    """
    check_count("iterations", iterations, 1)
    check_level("epsilon", epsilon)
    lam = 10.0 * (not hints) if lam is None else lam
    check_level("lam", lam)
    if not epsilon:
        raise ValueError("epsilon must be above 0")
    positions = np.union1d(*support_hints(problem, hints, problem.n))
    if len(positions) > _LARGEST_ORDER:
        return Estimate(note=f"{len(positions)} positions are too many for an SDP")
    if not problem.lags.any():
        return Estimate()
    eta = problem.noise_peak if problem.noise else 0.0
    programme = LiftedProgramme(problem.lags, positions, solver, lam, eta)
    # An even weight would return the mean of the signal and its flip.
    weight: Array = np.diag(problem.rng.uniform(0.5, 1.5, len(positions)))
    previous, tolerance = np.zeros_like(weight), _TOLERANCE_WITH_L1 if lam else _TOLERANCE
    for iteration in range(iterations):
        log.info("iteration %d of %d", iteration + 1, iterations)
        estimate = programme.minimise(weight, tolerance, problem.deadline)
        if estimate.lifted is None:
            return estimate
        rank_one = energy(estimate.values) > 0.999 * np.trace(estimate.lifted).real
        if rank_one or energy(estimate.lifted - previous) < 1e-6 or problem.deadline.passed:
            break
        previous = estimate.lifted
        weight = epsilon * np.linalg.inv(previous + epsilon * np.eye(len(positions)))
    support, values = positions, estimate.values
    for negligible in (tolerance, 1e-7):  # the solver's dust, then what polishing left of it
        keep = np.abs(values) >= negligible * np.abs(values).max()
        support = support[keep]
        values = fit_values(problem.lags, support, values[keep])
    return replace(estimate, support=support, values=values, lifted=None)
