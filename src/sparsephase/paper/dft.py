"""The spectrum in which GESPAR and Fienup search: that of the padded signal, or a short DFT.

A search holds k entries anywhere on the circle of the DFT. From a padded signal's circle they are
then moved into its n positions, and fitted to the lags. On a short DFT they stay where they are.
"""

from dataclasses import dataclass
from functools import partial
from math import prod

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, dense, energy
from ..numerics.iteration import line_search
from ..numerics.lag_fit import fit_values, solve_normal_equations
from ..numerics.lags import Fourier, spike_lags, squared
from .problem import Estimate, Problem, in_frame, support_hints

# For data scaled to a_0 = 1, a squared misfit below this is rounding.
_MISFIT_OF_ROUNDING = 1e-20
# The fit on a short DFT ends once a step lowers its misfit by less than this share.
_LEAST_RELATIVE_GAIN = 1e-4
# Its line search gives up below this share of a full step.
_SHORTEST_STEP_SHARE = 0.01


class PaddedDFT:
    """The DFT of 2n points or a few more, whose `power` follows from the lags.

    `fourier` does its transforms. A search may stop once its `misfit` is down to `misfit_of_noise`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lag_count = problem, problem.n
        self.fourier = Fourier.padded(problem.n, problem.is_complex)
        self.power = self.fourier.power(problem.lags)
        self.misfit_of_noise = _MISFIT_OF_ROUNDING + self.lag_count * (problem.noise or 0.0) ** 2

    def candidates(self, hints: bool, is_pinned: bool = False) -> tuple[Array, Array]:
        """Return the positions that are known to be in the support, and the others that may be."""
        return support_hints(
            self.problem, hints, self.problem.n if is_pinned else self.fourier.size
        )

    def placed(self, support: Array, values: Array) -> Estimate:
        """Turn spikes on the DFT's circle into a signal that starts at 0 and fits within n."""
        return Estimate(*in_frame(support, values, self.fourier.size, self.problem.n))

    def misfit(self, found: Estimate) -> float:
        """Return the sum of squares of the estimate's errors in the lags from 0 on."""
        return energy(self.problem.lags - spike_lags(found.support, found.values, self.problem.n))

    def finished(self, found: Estimate, steps: int = 30) -> Estimate:
        """Return the estimate with its values fitted to the lags, in at most `steps` steps."""
        lags = self.problem.lags
        return Estimate(found.support, fit_values(lags, found.support, found.values, steps))


@dataclass(frozen=True)
class Torus:
    """The transforms of `Fourier`, for a DFT of any `shape`, which wraps around on every axis.

    Signals and spectra are flattened, and a real signal's spectrum keeps both of its halves.
    """

    shape: tuple[int, ...]
    is_complex: bool
    is_halved = False

    @property
    def size(self) -> int:
        return prod(self.shape)

    def forward(self, signal: Array) -> Array:
        return fft.fftn(signal.reshape(self.shape)).ravel()

    def inverse(self, spectra: Array) -> Array:
        signals = fft.ifftn(spectra.reshape(-1, *self.shape), self.shape).reshape(spectra.shape)
        return signals if self.is_complex else signals.real

    def differences_and_sums(self, support: Array) -> tuple[Array, Array]:
        """Return p - q and p + q for all pairs of `support`, as flat indices of shape (k, k)."""
        places = np.array(np.unravel_index(support, self.shape))[:, :, None]
        pairs = (places + sign * places.swapaxes(1, 2) for sign in (-1, 1))
        differences, sums = (np.ravel_multi_index(tuple(p), self.shape, "wrap") for p in pairs)
        return np.asarray(differences), np.asarray(sums)


class ShortDFT:
    """A measured DFT of fewer than 2n - 1 points, with the methods of `PaddedDFT`."""

    def __init__(self, problem: Problem, power: Array) -> None:
        self.fourier, self.power = Torus(power.shape, problem.is_complex), power.ravel()
        self.lag_count = power.size // 2 + 1
        self.misfit_of_noise = _MISFIT_OF_ROUNDING + self.lag_count * (problem.noise or 0.0) ** 2
        if not problem.is_complex:  # no real signal fits the odd part of the noise
            self.power = self.fourier.forward(problem.lags).real

    def candidates(self, hints: bool, is_pinned: bool = False) -> tuple[Array, Array]:
        """Offer every position: lags that wrap around have no largest one, and give no hints."""
        return np.zeros(0, int), np.arange(self.fourier.size)

    def placed(self, support: Array, values: Array) -> Estimate:
        return Estimate(np.sort(support), values[np.argsort(support)])

    def misfit(self, found: Estimate) -> float:
        return energy(self.power - squared(self._spectrum(found))) / (2 * self.fourier.size)

    def finished(self, found: Estimate, steps: int = 30) -> Estimate:
        differences, sums = self.fourier.differences_and_sums(found.support)
        for _ in range(steps):
            spectrum, before = self._spectrum(found), self.misfit(found)
            terms = [squared(spectrum), spectrum**2, (self.power - squared(spectrum)) * spectrum]
            toeplitz, hankel, descent = self.fourier.inverse(np.array(terms))
            step = solve_normal_equations(
                toeplitz[differences], hankel[sums], descent[found.support]
            )
            along = partial(_moved, found, step)
            found = line_search(along, self.misfit, before, _SHORTEST_STEP_SHARE)[0] or found
            if self.misfit(found) >= (1 - _LEAST_RELATIVE_GAIN) * before:
                break
        return found

    def _spectrum(self, found: Estimate) -> Array:
        return self.fourier.forward(dense(found.support, found.values, self.fourier.size))


def dft_of(problem: Problem) -> PaddedDFT | ShortDFT:
    """Return the problem's short DFT if it has one, and else the padded one."""
    power = problem.short_power
    return PaddedDFT(problem) if power is None else ShortDFT(problem, power)


def _moved(found: Estimate, step: Array, length: float) -> Estimate:
    return Estimate(found.support, found.values + length * step)
