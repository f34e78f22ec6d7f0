"""How far each spike of a noisy fit stands out of the noise, and how far one more would.

With noise of variance σ² at each lag, the values have the covariance σ² (T + H)⁻¹, for the normal
matrix of numerics/lag_fit.py. One more spike would take the value IDFT(R · DFT x) / |x|², for the
spectrum R of the residual. That is the difference map.
"""

import numpy as np

from ..numerics.arrays import Array, dense, energy
from ..numerics.lags import Fourier, spike_lags, squared, sum_by_index, toeplitz_block
from ..numerics.significance import median_square

# Beyond this many spikes, their errors are taken to be independent.
_LARGEST_INVERSE = 1000


def difference_map(residual: Array, support: Array, values: Array) -> tuple[Array, Array]:
    """The free positions, also outside the spikes so far, and the value that each would take."""
    n = len(residual)
    margin = n - 1 - support[-1]
    fourier = Fourier.padded(n + margin, np.iscomplexobj(values))
    spectrum = fourier.forward(dense(support + margin, values, n + margin))
    guesses = fourier.inverse(fourier.power(residual) * spectrum)[: n + margin] / energy(values)
    free = np.delete(np.arange(n + margin), support + margin)
    return free - margin, guesses[free]


def residual_map(lags: Array, support: Array, values: Array) -> tuple[Array, Array, float]:
    """The difference map, and the standard deviation of one value on its own.

    That comes from the residual, or from the map's scatter if the noise is not white.
    """
    residual = lags - spike_lags(support, values, len(lags))
    places, guesses = difference_map(residual, support, values)
    white = energy(residual[1:]) / max(len(lags) - 1 - len(values), 1) / energy(values)
    scatter = np.median(squared(guesses)) if len(places) else 0.0
    variance = max(white, scatter / median_square(np.iscomplexobj(values)))
    return places, guesses, float(np.sqrt(variance / (1 + np.iscomplexobj(values))))


def value_errors(support: Array, values: Array, deviation: float) -> Array:
    """The standard deviations of the magnitudes, if that of one value on its own is `deviation`."""
    if len(values) > _LARGEST_INVERSE:
        return np.full(len(values), deviation)
    unit, sums = values / np.sqrt(energy(values)), support + support[:, None]
    toeplitz = toeplitz_block(spike_lags(support, unit, support[-1] + 1), support)
    hankel = sum_by_index(sums.ravel(), np.outer(unit, unit).ravel(), sums.max() + 1)[sums]
    # In each value's own phase, its magnitude is the real part.
    turns = np.sign(unit)
    toeplitz, hankel = (turns.conj()[:, None] * m for m in (toeplitz * turns, hankel / turns))
    plus, minus = toeplitz + hankel, toeplitz - hankel
    normal = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
    normal = normal if np.iscomplexobj(values) else plus
    inverse = np.linalg.inv(normal + 1e-9 * np.eye(len(normal)))
    return deviation * np.sqrt(np.abs(inverse.diagonal()[: len(values)]))
