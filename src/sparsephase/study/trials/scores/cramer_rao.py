"""The least error that white noise allows an unbiased estimate of the values, given the support.

Under Gaussian noise of variance σ² on each of M bins, the values have the Fisher information
JᵀJ / σ², for the Jacobian J of the power. The bound on their summed variance is the trace of its
inverse, without the global phase, which the data does not hold. spikes.py records the bound beside
the error of each trial under white noise.
"""

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array, energy
from ....numerics.lags import squared

# Eigenvalues of the information below this share of the largest are rounding. The pseudo-inverse
# leaves them out, which removes the global phase.
_RANK_TOLERANCE = 1e-12


def bound_on_values(signal: Array, dft: tuple[int, ...], noise: float, is_on_lags: bool) -> float:
    """Return the Cramér-Rao bound on the rms error of the values, relative to the signal's norm.

    Parameters
    ----------
    signal : ndarray
        The true line or image, dense.
    dft : tuple of int
        The shape of the DFT that was measured.
    noise : float
        The standard deviation of the noise on one lag.
    is_on_lags : bool
        Whether the noise was added to the lags 0 to n - 1 of a padded signal, and not to the bins.
    """
    positions, values = np.argwhere(signal), signal[signal != 0]
    field, is_complex = fft.fftn(signal, dft), np.iscomplexobj(signal)

    def at_wrapped(image: Array, offsets: Array) -> Array:
        """Index the image with offsets of shape (k, k, dimensions), modulo its shape."""
        return image[tuple(np.moveaxis(offsets % dft, -1, 0))]

    # JᵀJ / 2M has a Toeplitz part, which depends on the difference of two positions, and a Hankel
    # part, which depends on their sum.
    toeplitz = at_wrapped(fft.ifftn(squared(field)), positions[:, None] - positions)
    hankel = at_wrapped(fft.ifftn(field**2), positions[:, None] + positions)
    plus, minus = toeplitz + hankel, toeplitz - hankel
    if is_complex:  # the unknowns are the real parts, and then the imaginary parts
        information = 2 * np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
    else:
        information = plus.real
    if is_on_lags:
        # A sum over the bins counts lag 0 once, and all other lags twice, at +i and -i. Noise on
        # the lags weighs them all alike, so lag 0 gets its missing half.
        unknowns = np.r_[values.real, values.imag] if is_complex else values
        information = information + (4 if is_complex else 2) * np.outer(unknowns, unknowns)
    variance = np.trace(np.linalg.pinv(information, _RANK_TOLERANCE, hermitian=True))
    return float(noise * np.sqrt(variance / energy(values)))
