"""The least error that white noise allows an unbiased estimate of the values, given the support.

Under Gaussian noise of variance σ² on each of M bins, the values have the Fisher information
JᵀJ / σ², for the Jacobian J of the power. The bound on their summed variance is the trace of its
inverse, without the global phase, which the data does not hold.
"""

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array, energy
from ....numerics.lags import squared


def cramer_rao(signal: Array, dft: tuple[int, ...], noise: float, is_on_lags: bool) -> float:
    """The bound on the rms error, relative to the signal, for `noise` of this deviation per lag.

    `is_on_lags` says that it was added to the lags 0..n-1 of a padded signal, and not to the bins.
    """
    places, values = np.argwhere(signal), signal[signal != 0]
    field, is_complex = fft.fftn(signal, dft), np.iscomplexobj(signal)

    def at(image: Array, offsets: Array) -> Array:
        return image[tuple(np.moveaxis(offsets % dft, -1, 0))]

    # JᵀJ / 2M is Toeplitz plus Hankel.
    toeplitz = at(fft.ifftn(squared(field)), places[:, None] - places)
    hankel = at(fft.ifftn(field**2), places[:, None] + places)
    plus, minus = toeplitz + hankel, toeplitz - hankel
    if is_complex:
        information = 2 * np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
    else:
        information = plus.real
    if is_on_lags:  # the bins count every other lag twice, and lag 0 only once
        parts = np.r_[values.real, values.imag] if is_complex else values
        information = information + (4 if is_complex else 2) * np.outer(parts, parts)
    variance = np.trace(np.linalg.pinv(information, 1e-12, hermitian=True))
    return float(noise * np.sqrt(variance / energy(values)))
