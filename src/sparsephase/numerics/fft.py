"""The package's FFTs: ducc0's if it is installed, and otherwise SciPy's. They differ in rounding.

ducc0 is faster, but under the GPL, so it is the extra "fast". A transform covers every axis, or
the last ones if a `shape` is given.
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
    return int((_fft.good_size if LIBRARY == "ducc0" else _fft.next_fast_len)(int(size), real))


def fftn(x: Array, shape: Shape = None) -> Array:
    return _fft.c2c(*_sized(x, shape)) if LIBRARY == "ducc0" else _fft.fftn(x, shape)


def ifftn(x: Array, shape: Shape = None, divide: bool = True) -> Array:
    """A plain sum of waves, unless it is to `divide` by their number."""
    if LIBRARY == "ducc0":
        return _fft.c2c(*_sized(x, shape), forward=False, inorm=2 * divide)
    return _fft.ifftn(x, shape, norm="backward" if divide else "forward")


def rfftn(x: Array, shape: Shape = None) -> Array:
    return _fft.r2c(*_sized(x, shape)) if LIBRARY == "ducc0" else _fft.rfftn(x, shape)


def irfftn(x: Array, shape: Sequence[int], divide: bool = True) -> Array:
    if LIBRARY == "ducc0":
        half, axes = _sized(x, (*shape[:-1], shape[-1] // 2 + 1))
        half = half.astype(np.result_type(half, np.complex64), copy=False)
        return _fft.c2r(half, axes, lastsize=shape[-1], forward=False, inorm=2 * divide)
    return _fft.irfftn(x, shape, norm="backward" if divide else "forward")


def _sized(x: Array, shape: Shape) -> tuple[Array, list[int]]:
    """In floating point, and cut or padded with zeros; and the axes to transform."""
    x = x if x.dtype.kind in "fc" and x.itemsize > 2 else x.astype(float)
    first = 0 if shape is None else x.ndim - len(shape)
    axes, whole = list(range(first, x.ndim)), (*x.shape[:first], *(shape or x.shape))
    if whole == x.shape:
        return x, axes
    padded, shared = np.zeros(whole, x.dtype), tuple(map(slice, map(min, whole, x.shape)))
    padded[shared] = x[shared]
    return padded, axes
