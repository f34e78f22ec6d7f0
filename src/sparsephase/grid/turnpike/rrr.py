"""An iterative search for the turnpike problem, by relaxed reflect-reflect (RRR).

points.py calls it on a complete list of distances that backtracking has not soon solved.

The histogram of the distances is the autocorrelation of a signal that is 1 at each point and 0
elsewhere, so it gives that signal's Fourier magnitudes. From a random state u, the search repeats

    x = 1 at both ends and at the k - 2 candidates where u is highest, and 0 elsewhere
    u ← u + β (P(2x - u) - x)

where P gives a signal those magnitudes and keeps its phases. Each x that is yielded is verified,
but a search that finds none proves nothing.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array, dense
from ...numerics.iteration import Deadline
from ...numerics.lags import Fourier, dense_lags

# The β above: the share of each full step that is taken.
_RELAXATION = 0.5
# After this many iterations, the search starts again from a new random state. Fewer cut promising
# runs short, and more stay longer with a poor start.
_ITERATIONS_PER_START = 1500
# The points are compared with the distances once in this many iterations. A comparison costs a
# pair of FFTs, as an iteration does.
_ITERATIONS_PER_CHECK = 5
# An iteration transforms the whole line. This limit on the iterations times the line's length keeps
# a long line from taking hours.
_MAX_ITERATIONS_TIMES_POSITIONS = 1e8
# If fewer iterations than this are allowed, a tenth of one start, the search is skipped.
_MIN_ITERATIONS = _ITERATIONS_PER_START // 10


def projected_sets(
    w: Array, counts: Array, k: int, iterations: int, deadline: Deadline
) -> Iterator[Array]:
    """Yield sets of `k` points that have the distances `w`, each as often as `counts` says.

    `w` is ascending, positive and without repeats. A set is an ascending integer array from 0, and
    the same one can come again. The search ends silently at the `deadline`, or after about
    `iterations` iterations; on a long line it gets fewer, or none.
    """
    n = int(w[-1]) + 1
    iterations = min(iterations, int(_MAX_ITERATIONS_TIMES_POSITIONS / n))
    if iterations < _MIN_ITERATIONS:
        return
    lags = dense(np.r_[0, w], np.r_[k, counts].astype(float), n)
    # A point between the ends is a candidate if its distances to both ends are listed.
    candidates = np.flatnonzero(lags * lags[::-1])[1:-1]
    if not 0 < k - 2 <= len(candidates):
        return
    fourier, rng = Fourier.padded(n, False), np.random.default_rng(0)
    amplitudes = np.sqrt(np.maximum(fourier.power(lags), 0))
    for _ in range(0, iterations, _ITERATIONS_PER_START):
        state = dense(candidates, rng.random(len(candidates)), fourier.size)
        for step in range(min(iterations, _ITERATIONS_PER_START)):
            if deadline.passed:
                return
            highest = np.argpartition(state[candidates], 2 - k)[2 - k :]  # the top k - 2
            points = np.r_[0, candidates[highest], n - 1]
            marks = dense(points, np.ones(k), fourier.size)
            if (
                step % _ITERATIONS_PER_CHECK == 0
                and np.abs(dense_lags(marks[:n]) - lags).max() < 0.5
            ):
                yield np.sort(points)
                break
            spectrum = fft.rfftn(2 * marks - state)
            state += _RELAXATION * (
                fourier.inverse(spectrum * amplitudes / (np.abs(spectrum) + 1e-300)) - marks
            )
