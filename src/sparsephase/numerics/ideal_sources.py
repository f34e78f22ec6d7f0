"""Exact samples of |sum_j value_j exp(-2πi f·position_j)|²: their lags, and the closest sources.

On an even grid the samples are a sum of exponentials, one for each lag and its negative. Their
Hankel matrix has that rank, and a shift by one row turns each by its own phase [1].

References
----------
[1] Hua and Sarkar, "Matrix pencil method for estimating parameters of exponentially
    damped/undamped sinusoids in noise", IEEE Trans. Acoust. Speech Signal Processing 38 (1990).
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from .arrays import Array
from .lags import pairs, squared

_EVALUATIONS = 60


@dataclass(frozen=True)
class Sources:
    """`misfit` is the rms of the residual."""

    positions: Array
    values: Array
    misfit: float = np.inf


def pencil(samples: Array, precision: float) -> tuple[Array, bool]:
    """The lags above 0 in turns a sample, ascending; and whether the samples showed them all."""
    half = (len(samples) + 1) // 2
    hankel = linalg.hankel(samples[: half + 1], samples[half:])
    vectors, sizes, _ = np.linalg.svd(hankel, full_matrices=False)
    rank = np.count_nonzero(sizes > precision * np.sqrt(len(samples)))
    basis = vectors[:, : max(rank, 1)]
    turns = np.angle(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])) / (2 * np.pi)
    return np.sort(turns[turns > 0]), bool(rank < len(sizes))


@dataclass(frozen=True)
class Samples:
    """The power at the frequencies `f`, of shape (m, d), under a known envelope."""

    f: Array
    power: Array
    envelope: Array

    def waves(self, positions: Array) -> Array:
        return np.exp(-2j * np.pi * self.f @ positions.T)

    def residual(self, positions: Array, values: Array) -> Array:
        return self.power - self.envelope * squared(self.waves(positions) @ values)

    def valued(self, positions: Array, is_real: bool) -> Sources:
        """Each lag gives a product of two values, and those are nearly of rank one."""
        k, (i, j) = len(positions), pairs(len(positions))
        waves = 2 * self.waves(positions[i] - positions[j])
        parts = [np.ones((len(self.f), 1)), waves.real, *[-waves.imag] * (not is_real)]
        found = np.linalg.lstsq(np.hstack(parts) * self.envelope[:, None], self.power, 1e-4)[0]
        products = np.eye(k, dtype=float if is_real else complex) * found[0] / k
        products[i, j] = found[1:] if is_real else found[1:].reshape(2, -1).T @ [1, 1j]
        values = np.linalg.eigh(products, "U")[1][:, -1]
        return self.fitted(positions, values * np.sqrt(abs(found[0])))

    def fitted(self, positions: Array, values: Array) -> Sources:
        """By Levenberg-Marquardt, down to rounding if that can be reached."""

        def parted(unknowns: Array) -> tuple[Array, Array]:
            places, rest = np.split(unknowns, [positions.size])
            return places.reshape(positions.shape), rest.copy().view(values.dtype)

        def jacobian(unknowns: Array) -> Array:
            places, sizes = parted(unknowns)
            waves = self.waves(places)
            waves *= (-2 * self.envelope * (waves @ sizes).conj())[:, None]
            sliding = 2 * np.pi * (waves * sizes).imag[:, :, None] * self.f[:, None]
            own = waves.conj().view(float) if np.iscomplexobj(values) else waves.real
            return np.hstack([sliding.reshape(len(own), -1), own])

        start = np.r_[positions.ravel(), np.ascontiguousarray(values).view(float)]
        limits = {"xtol": 1e-15, "ftol": 1e-3, "maxfev": _EVALUATIONS, "full_output": True}
        found = optimize.leastsq(lambda x: self.residual(*parted(x)), start, (), jacobian, **limits)
        return Sources(*parted(found[0]), float(np.sqrt(np.mean(found[2]["fvec"] ** 2))))
