"""The measurement: a signal's autocorrelation."""

from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.lags import dense_lags
from .images import two_sided, unroll


def autocorrelation(x: ArrayLike) -> Array:
    """a_i = sum_j x_j conj(x_{i+j}) for i = 0..n-1, real or complex.

    For an h by w image, the centred (2h - 1) by (2w - 1) array of `scipy.signal.correlate(x, x)`.

    Examples
    --------
    >>> sp.autocorrelation([1, 2, 3]).round(9).tolist()
    [14.0, 8.0, 3.0]
    """
    signal = as_numbers(x, "x", (1, 2))
    if signal.ndim == 1:
        return dense_lags(signal).copy()
    height, width = signal.shape
    return two_sided(dense_lags(unroll(signal))).reshape(2 * height - 1, 2 * width - 1)
