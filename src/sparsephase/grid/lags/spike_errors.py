"""The errors of the values in a fit to noisy lags, and the map of spikes that it may lack.

refinement.py uses them to drop and add spikes. Throughout, `support` holds ascending positions from
0, and `values` their entries.

With noise of variance σ² at each lag, the values have the covariance σ² (T + H)⁻¹, where T + H is
the normal matrix of numerics/lag_fit.py. One more spike would take the value IDFT(R · DFT x) /
|x|², where R is the spectrum of the residual. That is the *difference map*.
"""

import numpy as np

from ...numerics.arrays import Array, dense, energy
from ...numerics.lags import Fourier, spike_lags, squared, sum_by_index, toeplitz_block
from ...numerics.significance import median_square

# With more spikes than this, their errors are taken to be independent. That saves inverting the
# normal matrix, which takes cubic time.
_MAX_SPIKES_FOR_COVARIANCE = 1000


def difference_map(residual: Array, support: Array, values: Array) -> tuple[Array, Array]:
    """Return the empty positions, and the value that one more spike would take at each.

    `residual` is the data less the fit, at lags 0 to n - 1. The positions are all those that keep
    the signal within a length of n, so some can be negative.
    """
    n = len(residual)
    margin = n - 1 - support[-1]
    fourier = Fourier.padded(n + margin, np.iscomplexobj(values))
    spectrum = fourier.forward(dense(support + margin, values, n + margin))
    guesses = fourier.inverse(fourier.power(residual) * spectrum)[: n + margin] / energy(values)
    free = np.delete(np.arange(n + margin), support + margin)
    return free - margin, guesses[free]


def residual_map(lags: Array, support: Array, values: Array) -> tuple[Array, Array, float]:
    """Return the two arrays of `difference_map` for a fit to `lags`, and a standard deviation.

    The deviation is that of one value if the others were known. It comes from the size of the
    residual, or from the scatter of the map if that is larger, as it can be if the noise is not
    white.
    """
    residual = lags - spike_lags(support, values, len(lags))
    places, guesses = difference_map(residual, support, values)
    white = energy(residual[1:]) / max(len(lags) - 1 - len(values), 1) / energy(values)
    scatter = np.median(squared(guesses)) if len(places) else 0.0
    variance = max(white, scatter / median_square(np.iscomplexobj(values)))
    return places, guesses, float(np.sqrt(variance / (1 + np.iscomplexobj(values))))


def value_errors(support: Array, values: Array, deviation: float) -> Array:
    """Return the standard deviation of each value's magnitude, shape (k,).

    `deviation` is that of one value if the others were known, as `residual_map` gives it.
    """
    if len(values) > _MAX_SPIKES_FOR_COVARIANCE:
        return np.full(len(values), deviation)
    unit, sums = values / np.sqrt(energy(values)), support + support[:, None]
    toeplitz = toeplitz_block(spike_lags(support, unit, support[-1] + 1), support)
    hankel = sum_by_index(sums.ravel(), np.outer(unit, unit).ravel(), sums.max() + 1)[sums]
    # Rotate each value to be real and positive. Its real part is then its magnitude.
    phases = np.sign(unit)
    toeplitz, hankel = (phases.conj()[:, None] * m for m in (toeplitz * phases, hankel / phases))
    plus, minus = toeplitz + hankel, toeplitz - hankel
    normal = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
    normal = normal if np.iscomplexobj(values) else plus
    # The small ridge keeps the matrix invertible, although a global phase leaves the lags as they
    # are.
    inverse = np.linalg.inv(normal + 1e-9 * np.eye(len(normal)))
    return deviation * np.sqrt(np.abs(inverse.diagonal()[: len(values)]))
