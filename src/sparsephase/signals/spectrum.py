"""A power spectrum as an instrument measures it, and the lags that follow from it.

A user or a reader in formats/ builds a `Spectrum`. `locate` fits it through fitting/. `recover`
also works on its lags, which are the signal's own only if the DFT was padded enough.
"""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import fft
from ..numerics.arrays import Array, as_numbers, energy
from ..numerics.significance import has_peaks_above_median
from ..numerics.waves import mirrored
from .autocorrelation import one_sided

# A lag is an outer one from this share of the longest, along any axis.
_OUTER_LAG_SHARE = 0.75
# Padding leaves the outer lags about a quarter of the mean square of all. Above this share they
# count as not fading.
_MIN_OUTER_POWER_SHARE = 0.5
# The squared mean size of Gaussian lags is 0.64 of their mean square, and that of sparse ones less.
# Above this ratio, lags count as dense.
_MIN_DENSE_RATIO = 0.45
# Fewer lags than this are too few to judge, and never count as crowded.
_FEWEST_LAGS = 16
# An imaginary part whose square is below this share of the largest lag's is only rounding.
_ROUNDING_POWER_SHARE = 1e-26
# One that looks like noise is dropped if its energy is below this share of the real part's. Higher
# takes noisier real signals for real, and more complex ones too.
_MAX_IMAGINARY_ENERGY_SHARE = 0.25
# An argument counts as real if its imaginary part is at most this share of its real part.
_REAL_TOLERANCE = 1e-9


class Spectrum:
    """A measured power spectrum, for `locate` or `recover`.

    It is taken to follow

        power(f) = envelope(f) |sum_j value_j exp(-2πi f·position_j)|² + background + noise

    Parameters
    ----------
    power : array_like
        One to three dimensions in the order of `numpy.fft.fftn`; or, with `frequencies`, a value
        for each of them. NaN, or a masked entry, is an unmeasured bin.
    frequencies : array_like, optional
        Shape (m,) or (m, d), with d at most 3. Positions are then in their reciprocal unit.
    errors : float or array_like, optional
        The standard deviation of the power: one number, or one for each bin.
    envelope : array_like or str, optional
        What multiplies the power: an array of its shape, or "flat". By default `locate`
        estimates it.

    Attributes
    ----------
    power : numpy.ndarray
        The power, with NaN where unmeasured.
    frequencies : numpy.ndarray or None
        Shape (m, d), or None for a DFT.
    errors : numpy.ndarray or None
        The standard deviation of each bin, if given.
    envelope : numpy.ndarray or None
        The envelope at each bin, if given.

    Raises
    ------
    ValueError
        If an array is not real, holds an infinity or has the wrong shape; if nothing was
        measured; if a measured bin's error is not above 0, or its envelope is negative or NaN;
        or if the envelope is 0 in every measured bin.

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
        self.power = _as_real_array(power, "power", dimensions, gaps=True)
        if not self.measured.any():
            raise ValueError("power is NaN in every bin: nothing was measured")
        self.frequencies = None if frequencies is None else self._checked_frequencies(frequencies)
        if isinstance(envelope, str):
            if envelope != "flat":
                raise ValueError(f'envelope must be an array or "flat", not {envelope!r}')
            envelope = 1.0
        self.errors = None if errors is None else self._checked_per_bin(errors, "errors")
        self.envelope = None if envelope is None else self._checked_per_bin(envelope, "envelope")
        # The reader of a waveform sets this. The sound's own spectrum is then part of the noise.
        self.is_recording = False
        if self.errors is not None and not self.errors[self.measured].all():
            raise ValueError("errors must be above 0 in every measured bin")
        if self.envelope is not None and not self.envelope[self.measured].any():
            raise ValueError("envelope is 0 in every measured bin")

    @property
    def measured(self) -> Array:
        """A boolean array in the shape of `power`, which is true at the measured bins."""
        return ~np.isnan(self.power)

    def __repr__(self) -> str:
        return f"Spectrum(shape={self.power.shape}, measured={self.measured.sum()})"

    def _checked_frequencies(self, frequencies: ArrayLike) -> Array:
        """Return `frequencies` with shape (m, d), one row for each entry of the power."""
        rows = _as_real_array(frequencies, "frequencies", (1, 2))
        if len(rows) != len(self.power) or rows[0].size > 3:
            raise ValueError(
                f"frequencies must have shape ({len(self.power)},) or ({len(self.power)}, d) "
                f"with d at most 3, not {rows.shape}"
            )
        return rows.reshape(len(rows), -1)

    def _checked_per_bin(self, data: ArrayLike, name: str) -> Array:
        """Return a number or an array in the shape of the power; not negative where measured."""
        array = _as_real_array(data, name, (0, 1, 2, 3), gaps=True)
        if array.shape not in ((), self.power.shape):
            raise ValueError(f"{name} has shape {array.shape}, but power has {self.power.shape}")
        array = np.broadcast_to(array, self.power.shape)
        if not (array[self.measured] >= 0).all():
            raise ValueError(f"{name} must not be negative or NaN in a measured bin")
        return array


def centred_lags(power: Array) -> Array:
    """Return the autocorrelation of a whole DFT's power, with odd sizes and lag 0 in the middle.

    An unmeasured bin takes the value of its Friedel mate at -f, or else the mean. The result is
    real if its imaginary part looks like rounding or noise.
    """
    if np.isnan(power).any():
        power = np.where(np.isnan(power), mirrored(power), power)
        power = np.where(np.isnan(power), np.nanmean(power), power)
    wrapped = fft.ifftn(power)
    # An even length has one lag without a mirror image, which enough oversampling leaves empty.
    lags = fft.fftshift(wrapped)[tuple(slice(1 - size % 2, None) for size in wrapped.shape)]
    return lags.real if _are_real_but_for_noise(lags) else lags


def lags_of(power: Array) -> Array:
    """Return the lags of a whole DFT for `recover`: one-sided, or centred for an image."""
    lags = centred_lags(power)
    return one_sided(lags) if lags.ndim == 1 else lags


class DerivedLags(np.ndarray):
    """The lags of a `spectrum`, as `convert` returns them: an array that remembers its origin.

    They are the signal's own lags only if it was padded. So they keep the spectrum, and `recover`
    judges its answer there. An array that is computed from them has no spectrum.
    """

    spectrum: Spectrum | None = None

    @classmethod
    def of(cls, spectrum: Spectrum) -> "DerivedLags":
        """Return the lags of `spectrum`, which must be a whole DFT."""
        lags = lags_of(spectrum.power).view(cls)
        lags.spectrum = spectrum
        return lags

    def source(self) -> Spectrum | None:
        """Return the spectrum that these lags came from, or None if they have changed since."""
        is_intact = self.spectrum and np.array_equal(self, lags_of(self.spectrum.power))
        return self.spectrum if is_intact else None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def is_crowded(lags: Array) -> bool:
    """Return whether centred lags are those of a dense signal that wraps around its DFT.

    A padded signal's lags fade outwards, and a sparse one's stand out of the rest. Crowded lags do
    neither.
    """
    side = np.abs(lags - np.median(lags.real)) / (np.abs(lags).max() or 1.0)
    side.flat[side.size // 2] = np.nan  # lag 0 is large for any signal
    places = np.meshgrid(
        *(np.abs(np.linspace(-1, 1, size)) for size in lags.shape), sparse=True, indexing="ij"
    )
    is_outer = np.broadcast_to(reduce(np.maximum, places), lags.shape) > _OUTER_LAG_SHARE
    if side.size < _FEWEST_LAGS:
        return False
    typical = np.nanmean(side**2)
    is_level = np.nanmean(side[is_outer] ** 2) > _MIN_OUTER_POWER_SHARE * typical
    return bool(is_level and np.nanmean(side) ** 2 > _MIN_DENSE_RATIO * typical)


def _are_real_but_for_noise(lags: Array) -> bool:
    """Return whether the imaginary part of centred lags is rounding, or weak and flat noise."""
    side = lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0)
    power = side.imag**2
    if power.max(initial=0) < _ROUNDING_POWER_SHARE:
        return True
    if has_peaks_above_median(power):
        return False
    weak = power.sum() < _MAX_IMAGINARY_ENERGY_SHARE * energy(side.real)
    # Noise has no tall peak, and its last quarter keeps over half of its mean power.
    flat = power.max() < 50 * power.mean() < 100 * power[-len(power) // 4 :].mean()
    return bool(weak and flat)


def _as_real_array(
    data: ArrayLike, name: str, dimensions: tuple[int, ...], gaps: bool = False
) -> Array:
    """Return `data` as real doubles, with NaN at masked entries, or raise `ValueError`.

    NaN in the data itself is allowed only with `gaps`.
    """
    hidden = np.ma.getmask(data) if isinstance(data, np.ma.MaskedArray) else np.False_
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if gaps and array.dtype.kind in "iufc":
        hidden = hidden | np.isnan(array)
        array = np.where(hidden, 0, array)
    array = as_numbers(array, name, dimensions)
    if np.abs(array.imag).max() > _REAL_TOLERANCE * np.abs(array.real).max():
        raise ValueError(f"{name} must be real")
    return np.where(hidden, np.nan, array.real)
