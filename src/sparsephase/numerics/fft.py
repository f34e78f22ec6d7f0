"""The package's FFTs: ducc0's if it is installed, and otherwise SciPy's. They differ in rounding.

ducc0 is faster, but under the GPL, so it is the optional extra "fast". The functions follow NumPy's
names and signs. A transform covers every axis; or, if a `shape` is given, the last `len(shape)`
axes, cut or padded with zeros to that shape. Single precision stays single.
"""

from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from numpy.fft import fftfreq as fftfreq
from numpy.fft import fftshift as fftshift
from numpy.fft import ifftshift as ifftshift
from numpy.fft import rfftfreq as rfftfreq

from .arrays import Array

LIBRARY = "ducc0" if find_spec("ducc0") else "scipy"
_fft = import_module(LIBRARY).fft if LIBRARY == "ducc0" else import_module("scipy.fft")
Shape = Sequence[int] | None


def next_fast_len(size: int, real: bool = False) -> int:
    """Return the smallest length of at least `size` that has a fast complex, or `real`, FFT."""
    return int((_fft.good_size if LIBRARY == "ducc0" else _fft.next_fast_len)(int(size), real))


def fftn(x: Array, shape: Shape = None) -> Array:
    """Return the DFT of `x`."""
    return _fft.c2c(*_resized_with_axes(x, shape)) if LIBRARY == "ducc0" else _fft.fftn(x, shape)


def ifftn(x: Array, shape: Shape = None, divide: bool = True) -> Array:
    """Return the inverse DFT of `x`. Without `divide`, the factor 1 / size is left out."""
    if LIBRARY == "ducc0":
        # ducc0's inorm is 2 to divide by the size, and 0 to leave the sum as it is.
        return _fft.c2c(*_resized_with_axes(x, shape), forward=False, inorm=2 * divide)
    return _fft.ifftn(x, shape, norm="backward" if divide else "forward")


def rfftn(x: Array, shape: Shape = None) -> Array:
    """Return the DFT of a real `x`, with only the frequencies from 0 up along the last axis."""
    return _fft.r2c(*_resized_with_axes(x, shape)) if LIBRARY == "ducc0" else _fft.rfftn(x, shape)


def irfftn(x: Array, shape: Sequence[int], divide: bool = True) -> Array:
    """Return the real array of this `shape` whose `rfftn` is `x`. `divide` is as in `ifftn`."""
    if LIBRARY == "ducc0":
        half, axes = _resized_with_axes(x, (*shape[:-1], shape[-1] // 2 + 1))
        half = half.astype(np.result_type(half, np.complex64), copy=False)
        return _fft.c2r(half, axes, lastsize=shape[-1], forward=False, inorm=2 * divide)
    return _fft.irfftn(x, shape, norm="backward" if divide else "forward")


def _resized_with_axes(x: Array, shape: Shape) -> tuple[Array, list[int]]:
    """Return `x` in floating point and cut or padded to `shape`, and the axes to transform."""
    x = x if x.dtype.kind in "fc" and x.itemsize > 2 else x.astype(float)
    first = 0 if shape is None else x.ndim - len(shape)
    axes = list(range(first, x.ndim))
    whole = (*x.shape[:first], *(shape or x.shape))
    if whole == x.shape:
        return x, axes
    padded = np.zeros(whole, x.dtype)
    shared = tuple(map(slice, map(min, whole, x.shape)))  # the corner that both arrays have
    padded[shared] = x[shared]
    return padded, axes
