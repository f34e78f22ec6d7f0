"""Points from distances without backtracking: their histogram is an autocorrelation.

This is relaxed reflect-reflect between the Fourier magnitudes and the sets of k candidates. It
proves nothing, but lists that are built to defeat backtracking mean nothing to it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..numerics.arrays import Array, dense
from ..numerics.clock import Deadline
from ..numerics.lags import Fourier, dense_lags

_RELAXATION, _RESTART = 0.5, 1500
# Iterations times positions, so that a long line does not take hours.
_WORK = 1e8


def projected_sets(
    w: Array, counts: Array, k: int, iterations: int, deadline: Deadline
) -> Iterator[Array]:
    """Sets of `k` points with the distances `w`, each `counts` times. The same can come again."""
    n = int(w[-1]) + 1
    iterations = min(iterations, int(_WORK / n))
    if iterations < _RESTART // 10:
        return
    lags = dense(np.r_[0, w], np.r_[k, counts].astype(float), n)
    inner = np.flatnonzero(lags * lags[::-1])[1:-1]
    if not 0 < k - 2 <= len(inner):
        return
    fourier, rng = Fourier.padded(n, False), np.random.default_rng(0)
    amplitudes = np.sqrt(np.maximum(fourier.power(lags), 0))
    for _ in range(0, iterations, _RESTART):
        state = dense(inner, rng.random(len(inner)), fourier.size)
        for step in range(min(iterations, _RESTART)):
            if deadline.passed:
                return
            points = np.r_[0, inner[np.argpartition(state[inner], 2 - k)[2 - k :]], n - 1]
            marks = dense(points, np.ones(k), fourier.size)
            if step % 5 == 0 and np.abs(dense_lags(marks[:n]) - lags).max() < 0.5:
                yield np.sort(points)
                break
            spectrum = fft.rfft(2 * marks - state)
            state += _RELAXATION * (
                fourier.inverse(spectrum * amplitudes / (np.abs(spectrum) + 1e-300)) - marks
            )
