"""The package's array type, the check on array arguments, and small helpers that all layers use.

The public entry points pass their arrays through `as_numbers`, so the code behind them can
assume finite doubles.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def as_numbers(data: ArrayLike, name: str, dimensions: tuple[int, ...] = (1,)) -> Array:
    """Return `data` as a finite, non-empty array of doubles, real or complex.

    Anything else raises a `ValueError` that calls the argument `name`, as does an array whose
    number of axes is not among `dimensions`. The result may share memory with `data`.
    """
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    if array.ndim not in dimensions:
        allowed = " or ".join(f"{count}-D" for count in dimensions)
        raise ValueError(f"{name} must be {allowed}, not {array.ndim}-D")
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    finite = np.isfinite(array)
    if not finite.all():
        where = ", ".join(map(str, np.argwhere(~finite)[0]))
        raise ValueError(f"{name} is not finite: NaN or infinity at index {where}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def dense(support: Array, values: Array, n: int) -> Array:
    """Return the 1-D signal of length `n` that has `values` at the indices `support`, else 0."""
    signal = np.zeros(n, values.dtype)
    signal[support] = values
    return signal


def distinct(integers: Array) -> Array:
    """Return the distinct entries of a non-negative array, ascending. It beats `numpy.unique`."""
    ordered = np.sort(integers, axis=None)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def gaussian(rng: np.random.Generator, size: int, is_complex: bool) -> Array:
    """Draw `size` normal numbers of mean 0 and variance 1, real or circularly complex."""
    if is_complex:
        return rng.standard_normal(2 * size).view(complex) / np.sqrt(2)
    return rng.standard_normal(size)


def energy(array: Array) -> float:
    """Return the sum of the squared magnitudes of all entries."""
    return float(np.vdot(array, array).real)


def noise_level(clean: Array, snr: float) -> float:
    """Return the standard deviation of white noise `snr` dB below the mean square of `clean`."""
    return float(np.sqrt(energy(clean) / clean.size) * 10 ** (-snr / 20))


def nearest_index(ascending: Array, wanted: Array) -> Array:
    """Return, for each of `wanted`, the index of the nearest entry of the sorted `ascending`.

    A tie goes to the lower index. The result has the shape of `wanted`.
    """
    midpoints = (ascending[1:] + ascending[:-1]) / 2
    return np.asarray(midpoints.searchsorted(wanted))


def correlation(first: Array, second: Array) -> float:
    """Return Pearson's correlation of two equally long 1-D arrays, or 0 if either is constant."""
    first, second = (each - each.sum() / max(len(each), 1) for each in (first, second))
    return float(np.vdot(first, second).real / (np.sqrt(energy(first) * energy(second)) or 1.0))
