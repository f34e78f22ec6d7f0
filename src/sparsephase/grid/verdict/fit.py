"""Whether an estimate is a sparse explanation of the data."""

import numpy as np

from ...numerics.arrays import energy
from ...numerics.lags import spike_lags
from ...signals.identifiability import LARGEST_SPAN
from ..precision import rounding_step
from ..problem import Estimate, Problem
from .noise import unlike_noise

# Above what doubles leave of a large fit, and far below what one wrong spike leaves.
EXACT = 1e-11
# A fit within a stated bound, cut down to rank one, misses by a small multiple of it.
_BOUND_SLACK = 3
# A generous bound admits any signal, so the fit must also be this close.
_LOOSEST_BOUNDED_FIT = 0.1


def examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    """The relative residual, and why the estimate is no sparse explanation ("" if it is one)."""
    if estimate not in problem.examined:
        problem.examined[estimate] = _examine(problem, estimate)
    return problem.examined[estimate]


def _examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    lags, support, k = problem.lags, estimate.support, int(np.count_nonzero(estimate.values))
    if k == 0:
        return (1.0, "no signal was found") if lags.any() else (0.0, "")
    misfit = lags - spike_lags(support, estimate.values, problem.n)
    residual = float(np.sqrt(energy(misfit) / energy(lags)))
    searchable = residual <= EXACT and support[-1] - support[0] <= LARGEST_SPAN
    if 2 * k > problem.n + 1 and not searchable:
        return residual, f"{k} of {problem.n} entries is not sparse, and a dense signal always fits"
    if problem.sparsity is not None and k > problem.sparsity:
        return residual, f"the fit has {k} entries, more than the stated {problem.sparsity}"
    if residual <= EXACT or np.abs(misfit).max() <= rounding_step(problem):
        return residual, ""
    bounded = np.abs(misfit[1:]).max(initial=0) <= _BOUND_SLACK * problem.bound
    if problem.bound and bounded and residual < _LOOSEST_BOUNDED_FIT:
        return residual, ""
    reason = unlike_noise(problem, misfit, k, residual)
    return residual, reason and f"a residual of {residual:.2g} is left, and {reason}"
