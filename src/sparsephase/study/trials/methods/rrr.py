"""Relaxed reflect-reflect (RRR) for spikes on a grid, the usual baseline for the unpadded DFT.

    u ← u + β (P_amplitudes(2 P_sparse(u) - u) - P_sparse(u))

P_sparse keeps the k largest entries, and P_amplitudes imposes the measured magnitudes on the DFT.
RRR nears a solution long before it settles, so a near one is finished by least squares, as those of
the other baselines are.

References
----------
Bendory and Edidin, "Toward a mathematical theory of the crystallographic phase retrieval problem",
SIAM J. Mathematics of Data Science 2 (2020).
"""

import numpy as np

from ....numerics.arrays import dense, energy, gaussian
from ....numerics.checks import check_count, check_level
from ....paper.dft import dft_of
from ....paper.problem import Estimate, Problem

# The iterations between two looks at the sparse signal.
_LOOK_EVERY = 25
# It is finished if it is the closest so far, or if its magnitudes miss less than this share of
# their energy.
_NEAR = 0.01


def solve(problem: Problem, *, beta: float = 0.5, iterations: int = 100_000) -> Estimate:
    """Iterate from one random start, until the data is fitted or the budget is spent."""
    check_count("iterations", iterations, 1)
    check_level("beta", beta)
    k, dft = problem.needed_sparsity("rrr"), dft_of(problem)
    if k == 0:
        return Estimate()
    fourier, magnitudes = dft.fourier, np.sqrt(np.maximum(dft.power, 0))
    state = gaussian(problem.rng, fourier.size, problem.is_complex) / np.sqrt(fourier.size)
    best, least, nearest = Estimate(), np.inf, np.inf
    for done in range(1, iterations + 1):
        support = np.argpartition(np.abs(state), -k)[-k:]
        sparse = dense(support, state[support], fourier.size)
        spectrum = fourier.forward(2 * sparse - state)
        imposed = fourier.inverse(spectrum * (magnitudes / (np.abs(spectrum) + 1e-150)))
        state += beta * (imposed - sparse)
        if done % _LOOK_EVERY and done < iterations:
            continue
        gap = energy(imposed - sparse)  # the signal's energy is 1
        if gap < max(nearest, _NEAR):
            found = dft.finished(dft.placed(support, sparse[support]), steps=8)
            if (misfit := dft.misfit(found)) < least:
                best, least = found, misfit
        nearest = min(nearest, gap)
        if least <= dft.misfit_of_noise or problem.deadline.passed:
            break
    return dft.finished(best)
