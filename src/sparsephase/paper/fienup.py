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
from .dft import dft_of
from .problem import Estimate, Problem

_STALLED = 1e-4

log = logging.getLogger(__name__)


def solve(
    problem: Problem, *, starts: int = 100, iterations: int = 1000, hints: bool = True
) -> Estimate:
    """Keep the best fit of `starts` random starts, each run until it stalls, then polished."""
    check_count("starts", starts, 1)
    check_count("iterations", iterations, 1)
    k = problem.needed_sparsity("fienup")
    dft = dft_of(problem)
    fourier, (fixed, free) = dft.fourier, dft.candidates(hints)
    if k == 0:
        return Estimate()
    magnitudes = np.sqrt(np.maximum(dft.power, 0))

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
        found = dft.finished(dft.placed(support, signal[support]), steps=8)
        if (misfit := dft.misfit(found)) < least:
            best, least = found, misfit
        if least <= dft.misfit_of_noise or problem.deadline.passed:
            break
    return best


def _largest(signal: Array, fixed: Array, free: Array, k: int) -> Array:
    count = k - len(fixed)
    if count < len(free):
        free = free[np.argpartition(-np.abs(signal[free]), count)[:count]]
    return np.concatenate([fixed, free])
