"""A signal's autocorrelation, which is what `recover` inverts, and the ways to lay it out.

The methods take one-sided lags of a 1-D signal, as the paper does. An image reduces exactly to such
a line, when its rows of width w are laid end to end with stride 2w - 1. So `recover` flattens an
image's lags with `one_sided`, solves on the line, and gets the image back with `roll_up`.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.lags import dense_lags


def autocorrelation(x: ArrayLike) -> Array:
    """Return the autocorrelation of a signal or an image, as `recover` takes it.

    Parameters
    ----------
    x : array_like
        A signal of length n, or an image of shape (h, w); real or complex.

    Returns
    -------
    numpy.ndarray
        For a signal, the n lags `a[i] = sum_j x[j] conj(x[i + j])`. For an image, the centred
        array of shape (2h - 1, 2w - 1) that `scipy.signal.correlate(x, x)` gives.

    Raises
    ------
    ValueError
        If `x` is empty, is not 1-D or 2-D, or holds anything but finite numbers.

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
    """Return the 1-D signal whose lags are those of `image`, with no two of them merged.

    Rows of width w are laid end to end, with w - 1 zeros between them.
    """
    width = image.shape[1]
    rows = np.pad(image, [(0, 0), (0, width - 1)]).ravel()
    return rows[: len(rows) - (width - 1)]


def two_sided(lags: Array) -> Array:
    """Return n one-sided lags as the 2n - 1 of `numpy.correlate`, with lag 0 in the middle.

    NumPy's positive lags are the conjugates of the paper's.
    """
    return np.concatenate([lags[:0:-1], lags.conj()])


def one_sided(full: Array) -> Array:
    """Return the paper's lags from a centred array of any dimension, averaging its two halves."""
    flat = full.ravel()
    centre = len(flat) // 2
    return flat[centre:].conj() / 2 + flat[centre::-1] / 2


def image_shape(centred: tuple[int, ...]) -> tuple[int, int]:
    """Return the shape of an image from that of its centred autocorrelation.

    Raises `ValueError` if a size is even, since such an array has no centre.
    """
    if centred[0] % 2 == 0 or centred[1] % 2 == 0:
        raise ValueError(
            f"a 2-D autocorrelation is centred, 2h - 1 by 2w - 1, not {centred[0]} by {centred[1]}"
        )
    return (centred[0] + 1) // 2, (centred[1] + 1) // 2


def roll_up(support: Array, values: Array, shape: tuple[int, int]) -> Array:
    """Return the image of this `shape` that a 1-D solution stands for, from row and column 0.

    This undoes `unroll` for a signal given by its spikes. The solution's shift is arbitrary, so the
    frame goes where it holds the most energy. Spikes outside it are dropped.
    """
    height, width = shape
    image, stride = np.zeros(shape, values.dtype), 2 * width - 1
    if not len(support):
        return image
    weights = np.abs(values) ** 2
    # The columns are listed twice, so that the frame may wrap around the stride.
    column_energies = np.tile(np.bincount(support % stride, weights, stride), 2)
    left = _fullest_window(column_energies, width)
    rows, columns = np.divmod(support - left, stride)
    rows -= rows.min()
    inside = columns < width
    rows -= _fullest_window(np.bincount(rows, weights * inside, height), height)
    inside &= (rows >= 0) & (rows < height)
    rows, columns = rows[inside], columns[inside]
    image[rows - rows.min(), columns - columns.min()] = values[inside]
    return image


def _fullest_window(weights: Array, size: int) -> int:
    """Return the start of the run of `size` entries that has the largest sum."""
    return int(np.convolve(weights, np.ones(size), "valid").argmax())
