"""Relaxed reflect-reflect (RRR) for spikes on a grid, the usual baseline for the unpadded DFT.

    u ← u + β (P_amplitudes(2 P_sparse(u) - u) - P_sparse(u))

P_sparse keeps the k largest entries, and P_amplitudes imposes the measured magnitudes on the DFT.
RRR comes close to a solution long before it settles. So a close iterate is polished, as the end
of a start of the other later baselines is.

References
----------
Bendory and Edidin, "Toward a mathematical theory of the crystallographic phase retrieval problem",
SIAM J. Mathematics of Data Science 2 (2020).
"""

import numpy as np

from ...numerics.arrays import dense, energy, gaussian
from ...numerics.checks import check_count, check_non_negative
from ...paper.problem import Estimate, Problem
from .restarts import Magnitudes

# The iterate is checked this often. More checks notice a solution sooner, but each may cost a fit.
_ITERATIONS_PER_CHECK = 25
# An iterate is fitted if the gap between its two projections is the smallest so far, or is below
# this share of the signal's energy. A larger share spends more time on fits.
_MAX_GAP_TO_FIT = 0.01


def solve(problem: Problem, *, beta: float = 0.5, iterations: int = 100_000) -> Estimate:
    """Iterate from one random start, and return the estimate that fits the data best.

    The search ends when the data is fitted to within its noise, after `iterations`, or at the
    problem's deadline. `beta` is the step β. The problem must state the sparsity.
    """
    check_count("iterations", iterations, 1)
    check_non_negative("beta", beta)
    k, magnitudes = problem.needed_sparsity("rrr"), Magnitudes(problem)
    if k == 0:
        return Estimate()
    dft, fourier = magnitudes.dft, magnitudes.fourier
    state = gaussian(problem.rng, fourier.size, problem.is_complex) / np.sqrt(fourier.size)
    best = Estimate()
    least_misfit = least_gap = np.inf
    for iteration in range(1, iterations + 1):
        support = np.argpartition(np.abs(state), -k)[-k:]
        sparse = dense(support, state[support], fourier.size)
        imposed = magnitudes.imposed(2 * sparse - state)
        state += beta * (imposed - sparse)
        if iteration % _ITERATIONS_PER_CHECK and iteration < iterations:
            continue
        gap = energy(imposed - sparse)  # a share, since the problem is scaled to an energy of 1
        if gap < max(least_gap, _MAX_GAP_TO_FIT):
            found = magnitudes.polished(sparse, k)
            if (misfit := dft.misfit(found)) < least_misfit:
                best, least_misfit = found, misfit
        least_gap = min(least_gap, gap)
        if least_misfit <= dft.misfit_of_noise or problem.deadline.passed:
            break
    return dft.finished(best)
