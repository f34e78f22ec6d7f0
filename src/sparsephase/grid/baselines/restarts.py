"""Run an iteration from random starts, polish the end of each, and keep the best fit."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ...numerics.arrays import Array, dense, energy
from ...numerics.checks import check_count
from ...paper.dft import dft_of
from ...paper.problem import Estimate, Problem

# The polish ends once a projection lowers the misfit by less than this share.
_LEAST_RELATIVE_GAIN = 0.01
# Least squares follows every start, so it gets only enough steps to finish one that succeeded.
_POLISHING_STEPS = 8
# Added to a magnitude, so that an empty bin causes no division by zero.
TINY = 1e-150


class Magnitudes:
    """A problem as the magnitudes of a DFT, whose signals are flat arrays of the DFT's size.

    A padded signal may lie anywhere on the DFT's circle, and is shifted back afterwards. Holding
    the entries beyond n at 0 solves fewer signals, since it cuts the end off a shifted copy.
    """

    def __init__(self, problem: Problem) -> None:
        self.dft = dft_of(problem)
        self.fourier = self.dft.fourier
        self.measured = np.sqrt(np.maximum(self.dft.power, 0))

    def imposed(self, signal: Array) -> Array:
        """Return the nearest signal that has these magnitudes."""
        spectrum = self.fourier.forward(signal)
        return self.fourier.inverse(spectrum * (self.measured / (np.abs(spectrum) + TINY)))

    def polished(self, signal: Array, k: int) -> Estimate:
        """Return k spikes near `signal`, with their values fitted by least squares.

        A threshold or a prior shrinks the faintest spikes to 0. Projections onto the magnitudes
        and onto the k largest entries bring them back.
        """
        gap, imposed = np.inf, self.imposed(signal)
        while True:
            support = np.argpartition(np.abs(imposed), -k)[-k:]
            sparse = dense(support, imposed[support], self.fourier.size)
            imposed = self.imposed(sparse)
            gap, previous_gap = energy(imposed - sparse), gap
            if not gap < (1 - _LEAST_RELATIVE_GAIN) * previous_gap:
                found = self.dft.placed(support, sparse[support])
                return self.dft.finished(found, steps=_POLISHING_STEPS)


def best_of_starts(
    problem: Problem,
    k: int,
    iterates: Callable[[Magnitudes], Iterator[Array]],
    starts: int,
    iterations: int,
) -> Estimate:
    """Return the best fit of k spikes. Each call of `iterates` yields the signals of a new start.

    The search ends early once a fit is within the noise, or at the problem's deadline.
    """
    check_count("starts", starts, 1)
    check_count("iterations", iterations, 1)
    best, least_misfit, magnitudes = Estimate(), np.inf, Magnitudes(problem)
    if k == 0 or not magnitudes.measured.any():
        return best
    for _ in range(starts):
        for signal in islice(iterates(magnitudes), iterations):  # noqa: B007
            if problem.deadline.passed:
                break
        found = magnitudes.polished(signal, k)
        if (misfit := magnitudes.dft.misfit(found)) < least_misfit:
            best, least_misfit = found, misfit
        if least_misfit <= magnitudes.dft.misfit_of_noise or problem.deadline.passed:
            break
    return magnitudes.dft.finished(best)
