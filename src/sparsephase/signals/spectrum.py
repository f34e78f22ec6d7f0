"""A power spectrum as an instrument measures it."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import fft
from ..numerics.arrays import Array, as_numbers, energy
from ..numerics.significance import has_peaks_above_median
from ..numerics.waves import mirrored
from .autocorrelation import one_sided

# Lags are outer ones from this share of the largest. Padding leaves those a quarter of the mean
# square, and they count as level from this share of it.
_OUTER = 0.75
_LEVEL = 0.5
# The squared mean size of Gaussian lags is 0.64 of their mean square, and that of sparse ones less.
_EVEN = 0.45
_FEWEST_LAGS = 16


class Spectrum:
    """power(f) = envelope(f) |sum_j value_j exp(-2πi f·position_j)|² + background + noise.

    Parameters
    ----------
    power : one to three dimensions in the order of `numpy.fft.fftn`, or with `frequencies` a
        value for each of them. NaN, or a masked entry, is an unmeasured bin.
    frequencies : shape (m,) or (m, d). Positions are then in their reciprocal unit.
    errors : the standard deviation of the power: one number, or one for each bin.
    envelope : what multiplies the power: an array like it, or "flat".

    Examples
    --------
    >>> sp.Spectrum([4, np.nan, 1, 2])
    Spectrum(shape=(4,), measured=3)
    """

    def __init__(
        self,
        power: ArrayLike,
        frequencies: ArrayLike | None = None,
        *,
        errors: ArrayLike | None = None,
        envelope: ArrayLike | str | None = None,
    ) -> None:
        dimensions = (1, 2, 3) if frequencies is None else (1,)
        self.power = _real(power, "power", dimensions, gaps=True)
        if not self.measured.any():
            raise ValueError("power is NaN in every bin: nothing was measured")
        self.frequencies = None if frequencies is None else self._one_each(frequencies)
        if isinstance(envelope, str):
            if envelope != "flat":
                raise ValueError(f'envelope must be an array or "flat", not {envelope!r}')
            envelope = 1.0
        self.errors = None if errors is None else self._like_power(errors, "errors")
        self.envelope = None if envelope is None else self._like_power(envelope, "envelope")
        # The reader of a waveform says so: a sound's own spectrum is then part of the noise.
        self.is_recording = False
        if self.errors is not None and not self.errors[self.measured].all():
            raise ValueError("errors must be above 0 in every measured bin")
        if self.envelope is not None and not self.envelope[self.measured].any():
            raise ValueError("envelope is 0 in every measured bin")

    @property
    def measured(self) -> Array:
        return ~np.isnan(self.power)

    def __repr__(self) -> str:
        return f"Spectrum(shape={self.power.shape}, measured={self.measured.sum()})"

    def _one_each(self, frequencies: ArrayLike) -> Array:
        rows = _real(frequencies, "frequencies", (1, 2))
        if len(rows) != len(self.power) or rows[0].size > 3:
            raise ValueError(
                f"frequencies must have shape ({len(self.power)},) or ({len(self.power)}, d) "
                f"with d at most 3, not {rows.shape}"
            )
        return rows.reshape(len(rows), -1)

    def _like_power(self, data: ArrayLike, name: str) -> Array:
        array = _real(data, name, (0, 1, 2, 3), gaps=True)
        if array.shape not in ((), self.power.shape):
            raise ValueError(f"{name} has shape {array.shape}, but power has {self.power.shape}")
        array = np.broadcast_to(array, self.power.shape)
        if not (array[self.measured] >= 0).all():
            raise ValueError(f"{name} must not be negative or NaN in a measured bin")
        return array


def centred_lags(power: Array) -> Array:
    """The autocorrelation of a whole DFT. An unmeasured bin takes its Friedel mate, or the mean."""
    if np.isnan(power).any():
        power = np.where(np.isnan(power), mirrored(power), power)
        power = np.where(np.isnan(power), np.nanmean(power), power)
    wrapped = fft.ifftn(power)
    # An even length has one lag without a mirror image, which enough oversampling leaves empty.
    lags = fft.fftshift(wrapped)[tuple(slice(1 - size % 2, None) for size in wrapped.shape)]
    return lags.real if _is_real(lags) else lags


def lags_of(power: Array) -> Array:
    """The lags of a whole DFT as `recover` takes them: one-sided, or centred for an image."""
    lags = centred_lags(power)
    return one_sided(lags) if lags.ndim == 1 else lags


class DerivedLags(np.ndarray):
    """The lags of a `spectrum`, as `convert` returns them. They hold only if the signal was padded.

    So they keep the spectrum, and `recover` judges its answer there. Any array that is made from
    them is a plain one again.
    """

    spectrum: Spectrum | None = None

    @classmethod
    def of(cls, spectrum: Spectrum) -> "DerivedLags":
        lags = lags_of(spectrum.power).view(cls)
        lags.spectrum = spectrum
        return lags

    def source(self) -> Spectrum | None:
        """The spectrum, unless the lags were changed since."""
        is_intact = self.spectrum and np.array_equal(self, lags_of(self.spectrum.power))
        return self.spectrum if is_intact else None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def is_crowded(lags: Array) -> bool:
    """Whether centred lags are those of a dense signal that wraps around its DFT.

    A padded signal's lags fade outwards, and a sparse one's stand out of the rest. These do
    neither.
    """
    side = np.abs(lags - np.median(lags.real)) / (np.abs(lags).max() or 1.0)
    side.flat[side.size // 2] = np.nan
    places = np.meshgrid(
        *(np.abs(np.linspace(-1, 1, size)) for size in lags.shape), sparse=True, indexing="ij"
    )
    is_outer = np.broadcast_to(reduce(np.maximum, places), lags.shape) > _OUTER
    if side.size < _FEWEST_LAGS:
        return False
    typical = np.nanmean(side**2)
    is_level = np.nanmean(side[is_outer] ** 2) > _LEVEL * typical
    return bool(is_level and np.nanmean(side) ** 2 > _EVEN * typical)


def _is_real(lags: Array) -> bool:
    """Whether the imaginary part is rounding, or weak and as flat as noise."""
    side = lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0)
    power = side.imag**2
    if power.max(initial=0) < 1e-26:
        return True
    if has_peaks_above_median(power):
        return False
    weak = power.sum() < 0.25 * energy(side.real)
    flat = power.max() < 50 * power.mean() < 100 * power[-len(power) // 4 :].mean()
    return bool(weak and flat)


def _real(data: ArrayLike, name: str, dimensions: tuple[int, ...], gaps: bool = False) -> Array:
    hidden = np.ma.getmask(data) if isinstance(data, np.ma.MaskedArray) else np.False_
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if gaps and array.dtype.kind in "iufc":
        hidden = hidden | np.isnan(array)
        array = np.where(hidden, 0, array)
    array = as_numbers(array, name, dimensions)
    if np.abs(array.imag).max() > 1e-9 * np.abs(array.real).max():
        raise ValueError(f"{name} must be real")
    return np.where(hidden, np.nan, array.real)
