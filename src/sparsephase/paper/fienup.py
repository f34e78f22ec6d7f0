"""Section V-B, sparse Fienup: a k-sparse x with the amplitudes A, by alternating projections.

    x ← the k largest entries of IDFT(A · DFT x / |DFT x|)

References
----------
Fienup, "Phase retrieval algorithms: a comparison", Applied Optics 21 (1982).
Mukherjee and Seelamantula, "An iterative algorithm for phase retrieval with sparsity constraints",
ICASSP (2012).
"""

import logging

import numpy as np

from ..numerics.arrays import Array, dense, energy, gaussian
from ..numerics.checks import check_count
from ..numerics.lag_fit import fit_values
from ..numerics.lags import Fourier, spike_lags
from .problem import Estimate, Problem, in_frame, support_hints

_STALLED = 1e-4

log = logging.getLogger(__name__)


def solve(
    problem: Problem, *, starts: int = 100, iterations: int = 1000, hints: bool = True
) -> Estimate:
    """Keep the best fit of `starts` random starts, each run until it stalls, then polished."""
    check_count("starts", starts, 1)
    check_count("iterations", iterations, 1)
    k = problem.needed_sparsity("fienup")
    fourier = Fourier.padded(problem.n, problem.is_complex)
    fixed, free = support_hints(problem, hints, fourier.size)
    if k == 0:
        return Estimate()
    magnitudes = np.sqrt(np.maximum(fourier.power(problem.lags), 0))
    good_enough = 1e-20 + problem.n * (problem.noise or 0.0) ** 2

    best, least = Estimate(), np.inf
    for start in range(starts):
        log.info("start %d of %d", start + 1, starts)
        signal, gap = gaussian(problem.rng, fourier.size, problem.is_complex), np.inf
        for _ in range(iterations):
            support = _largest(signal, fixed[:k], free, k)
            spectrum = fourier.forward(dense(support, signal[support], fourier.size))
            amplitudes = np.abs(spectrum)
            signal = fourier.inverse(spectrum * (magnitudes / np.maximum(amplitudes, 1e-150)))
            gap, last = energy(amplitudes - magnitudes), gap
            if gap >= (1 - _STALLED) * last or problem.deadline.passed:
                break
        support, values = in_frame(support, signal[support], fourier.size, problem.n)
        values = fit_values(problem.lags, support, values, steps=8)
        misfit = energy(problem.lags - spike_lags(support, values, problem.n))
        if misfit < least:
            best, least = Estimate(support, values), misfit
        if least <= good_enough or problem.deadline.passed:
            break
    return best


def _largest(signal: Array, fixed: Array, free: Array, k: int) -> Array:
    count = k - len(fixed)
    if count < len(free):
        free = free[np.argpartition(-np.abs(signal[free]), count)[:count]]
    return np.concatenate([fixed, free])
