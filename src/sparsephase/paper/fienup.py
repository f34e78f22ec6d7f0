"""Section V-B, sparse Fienup: a k-sparse x with the amplitudes A, by alternating projections.

    x ← the k largest entries of IDFT(A · DFT x / |DFT x|)

It is a baseline in Figure 3, and is told k.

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

# A start has stalled once an iteration lowers its misfit by less than this share.
_LEAST_RELATIVE_GAIN = 1e-4
# Least squares follows every start, so it gets only enough steps to finish one that succeeded.
_POLISHING_STEPS = 8

log = logging.getLogger(__name__)


def solve(
    problem: Problem, *, starts: int = 100, iterations: int = 1000, hints: bool = True
) -> Estimate:
    """Alternate between the measured amplitudes and the k largest entries, from random starts.

    Parameters
    ----------
    problem : Problem
        The measured lags and the sparsity k.
    starts : int
        The budget of random starts. The search ends early once one fits the data.
    iterations : int
        The most iterations of one start, which ends sooner if it stalls.
    hints : bool
        Whether 0 and L are kept in the support, and the rest within W ∩ (L - W). This is our
        addition: the published method has no hints.

    Returns
    -------
    Estimate
        The k spikes that fitted best, after least squares on the lags.
    """
    check_count("starts", starts, 1)
    check_count("iterations", iterations, 1)
    k = problem.needed_sparsity("fienup")
    dft = dft_of(problem)
    fourier, (fixed, free) = dft.fourier, dft.candidates(hints)
    if k == 0:
        return Estimate()
    magnitudes = np.sqrt(np.maximum(dft.power, 0))

    best, least_misfit = Estimate(), np.inf
    for start in range(starts):
        log.info("start %d of %d", start + 1, starts)
        signal, gap = gaussian(problem.rng, fourier.size, problem.is_complex), np.inf
        for _ in range(iterations):
            support = _largest_positions(signal, fixed[:k], free, k)
            spectrum = fourier.forward(dense(support, signal[support], fourier.size))
            amplitudes = np.abs(spectrum)
            signal = fourier.inverse(spectrum * (magnitudes / np.maximum(amplitudes, 1e-150)))
            gap, previous_gap = energy(amplitudes - magnitudes), gap
            if gap >= (1 - _LEAST_RELATIVE_GAIN) * previous_gap or problem.deadline.passed:
                break
        found = dft.finished(dft.placed(support, signal[support]), steps=_POLISHING_STEPS)
        if (misfit := dft.misfit(found)) < least_misfit:
            best, least_misfit = found, misfit
        if least_misfit <= dft.misfit_of_noise or problem.deadline.passed:
            break
    return best


def _largest_positions(signal: Array, fixed: Array, free: Array, k: int) -> Array:
    """Return k positions: all of `fixed`, and those of `free` where `signal` is largest."""
    count = k - len(fixed)
    if count < len(free):
        free = free[np.argpartition(-np.abs(signal[free]), count)[:count]]
    return np.concatenate([fixed, free])
