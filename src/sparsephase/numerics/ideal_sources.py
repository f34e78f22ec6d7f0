"""Fit a few sources to exact samples of |sum_j value_j exp(-2πi f·position_j)|².

On an even grid the samples are a sum of exponentials, one for each lag and its negative. Their
Hankel matrix has that rank, and a shift by one row turns each by its own phase [1].

sources/spectra/exact_samples.py gets the lags from `lags_by_matrix_pencil`, turns them into
positions with beam_search.py, and gets the values and the final fit from `Samples`.

That fit is not the one of fitting/marquardt.py, because it has to show that a residual is only
rounding. So it is unweighted, has no noise model or smooth terms that could absorb a misfit, and
uses MINPACK, which factorises the Jacobian itself and so loses fewer digits than normal equations.
Unlike lag_fit.py, it moves the positions too.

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

# The most evaluations of the residual in one fit. More rescue slow fits, but every wrong candidate
# may use them all.
_MAX_EVALUATIONS = 60
# Singular values below this share of the largest are dropped in the linear fit of the products of
# values, since lags that nearly coincide cannot be told apart.
_SINGULAR_CUTOFF = 1e-4


@dataclass(frozen=True)
class Sources:
    """Point sources, and how well they fit.

    Attributes
    ----------
    positions : ndarray
        Shape (k, d), in the reciprocal unit of the frequencies.
    values : ndarray
        Shape (k,), real or complex.
    misfit : float
        The rms of the residual, in the unit of the power; infinite before any fit.
    """

    positions: Array
    values: Array
    misfit: float = np.inf


def lags_by_matrix_pencil(samples: Array, precision: float) -> tuple[Array, bool]:
    """Find the lags in evenly spaced `samples` of a power spectrum, by the matrix pencil method.

    `precision` is the error of a sample, below which a component is ignored. Returns the lags above
    0, ascending, in cycles per sample; and whether the samples were enough to show them all, which
    is so if their Hankel matrix is short of full rank.
    """
    half = (len(samples) + 1) // 2
    hankel = linalg.hankel(samples[: half + 1], samples[half:])
    vectors, singular_values, _ = np.linalg.svd(hankel, full_matrices=False)
    rank = np.count_nonzero(singular_values > precision * np.sqrt(len(samples)))
    basis = vectors[:, : max(rank, 1)]
    turns = np.angle(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])) / (2 * np.pi)
    return np.sort(turns[turns > 0]), bool(rank < len(singular_values))


@dataclass(frozen=True)
class Samples:
    """Samples of a power spectrum under a known envelope.

    The frequencies `f` have shape (m, d), and `power` and `envelope` have shape (m,). The methods
    take `positions` of shape (k, d) and `values` of shape (k,).
    """

    f: Array
    power: Array
    envelope: Array

    def waves(self, positions: Array) -> Array:
        """Return exp(-2πi f·position), of shape (m, k)."""
        return np.exp(-2j * np.pi * self.f @ positions.T)

    def residual(self, positions: Array, values: Array) -> Array:
        """Return the measured power minus that of these sources, of shape (m,)."""
        return self.power - self.envelope * squared(self.waves(positions) @ values)

    def fit_from_positions(self, positions: Array, is_real: bool) -> Sources:
        """Estimate values for sources at `positions`, and return the fit that starts from there.

        The power is linear in the products value_i conj(value_j). The matrix of those products is
        nearly of rank one, so its leading eigenvector gives the values.
        """
        k, (i, j) = len(positions), pairs(len(positions))
        waves = 2 * self.waves(positions[i] - positions[j])
        columns = [np.ones((len(self.f), 1)), waves.real]
        if not is_real:
            columns.append(-waves.imag)
        design = np.hstack(columns) * self.envelope[:, None]
        found = np.linalg.lstsq(design, self.power, _SINGULAR_CUTOFF)[0]
        # Lag 0 gives only the sum of the diagonal, which is shared out equally.
        products = np.eye(k, dtype=float if is_real else complex) * found[0] / k
        products[i, j] = found[1:] if is_real else found[1:].reshape(2, -1).T @ [1, 1j]
        values = np.linalg.eigh(products, "U")[1][:, -1]
        return self.fitted(positions, values * np.sqrt(abs(found[0])))

    def fitted(self, positions: Array, values: Array) -> Sources:
        """Return these sources refined by Levenberg-Marquardt, down to rounding if possible."""

        def unpack(unknowns: Array) -> tuple[Array, Array]:
            """Split the real vector of unknowns into positions and values."""
            places, rest = np.split(unknowns, [positions.size])
            return places.reshape(positions.shape), rest.copy().view(values.dtype)

        def jacobian(unknowns: Array) -> Array:
            places, sizes = unpack(unknowns)
            waves = self.waves(places)
            waves *= (-2 * self.envelope * (waves @ sizes).conj())[:, None]
            by_position = 2 * np.pi * (waves * sizes).imag[:, :, None] * self.f[:, None]
            by_value = waves.conj().view(float) if np.iscomplexobj(values) else waves.real
            return np.hstack([by_position.reshape(len(by_value), -1), by_value])

        start = np.r_[positions.ravel(), np.ascontiguousarray(values).view(float)]
        limits = {"xtol": 1e-15, "ftol": 1e-3, "maxfev": _MAX_EVALUATIONS, "full_output": True}
        found = optimize.leastsq(lambda x: self.residual(*unpack(x)), start, (), jacobian, **limits)
        residual = found[2]["fvec"]
        return Sources(*unpack(found[0]), float(np.sqrt(np.mean(residual**2))))
