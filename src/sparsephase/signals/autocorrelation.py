"""The measurement: a signal's autocorrelation.

An image reduces exactly to a line, when its rows are laid end to end with stride 2w - 1.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.lags import dense_lags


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


def unroll(image: Array) -> Array:
    """The 1-D signal whose lags are the image's, no two of them merged."""
    width = image.shape[1]
    rows = np.pad(image, [(0, 0), (0, width - 1)]).ravel()
    return rows[: len(rows) - (width - 1)]


def two_sided(lags: Array) -> Array:
    """The paper's lags as `numpy.correlate` lays them out: its positive lags are conjugates."""
    return np.concatenate([lags[:0:-1], lags.conj()])


def one_sided(full: Array) -> Array:
    """The paper's lags from a centred array of any dimension, averaging its two halves."""
    flat = full.ravel()
    centre = len(flat) // 2
    return flat[centre:].conj() / 2 + flat[centre::-1] / 2


def image_shape(centred: tuple[int, ...]) -> tuple[int, int]:
    if centred[0] % 2 == 0 or centred[1] % 2 == 0:
        raise ValueError(
            f"a 2-D autocorrelation is centred, 2h - 1 by 2w - 1, not {centred[0]} by {centred[1]}"
        )
    return (centred[0] + 1) // 2, (centred[1] + 1) // 2


def roll_up(support: Array, values: Array, shape: tuple[int, int]) -> Array:
    """The image that a 1-D solution stands for, from row and column 0.

    The solution's shift is arbitrary, so the frame goes where it holds the most energy.
    Spikes outside it are dropped.
    """
    height, width = shape
    image, stride = np.zeros(shape, values.dtype), 2 * width - 1
    if not len(support):
        return image
    weights = np.abs(values) ** 2
    left = _fullest_window(np.tile(np.bincount(support % stride, weights, stride), 2), width)
    rows, columns = np.divmod(support - left, stride)
    rows -= rows.min()
    inside = columns < width
    rows -= _fullest_window(np.bincount(rows, weights * inside, height), height)
    inside &= (rows >= 0) & (rows < height)
    rows, columns = rows[inside], columns[inside]
    image[rows - rows.min(), columns - columns.min()] = values[inside]
    return image


def _fullest_window(weights: Array, size: int) -> int:
    return int(np.convolve(weights, np.ones(size), "valid").argmax())
