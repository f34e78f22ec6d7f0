"""The lags of spikes on a grid, or the power of their DFT, with the point's noise."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array, gaussian, noise_level
from ....numerics.lags import Fourier, spike_lags, squared
from ....numerics.waves import mirrored
from ....paper.signals import corrupted
from ....signals.autocorrelation import one_sided, two_sided
from ..instances import Instance
from ..points import SpikesPoint, unrolled_length


@dataclass(frozen=True)
class Measurement:
    """What is measured of a signal of this `shape`, by a DFT of the shape `dft`.

    `lags` are the paper's, and those of an image are unrolled. A short DFT has none. `bins` is the
    power, if it was measured itself and not through the lags.
    """

    shape: tuple[int, ...]
    dft: tuple[int, ...]
    is_complex: bool
    lags: Array | None
    bins: Array | None = None

    def autocorrelation(self) -> Array:
        """As `sparsephase.autocorrelation` gives it: one-sided, or centred for an image."""
        assert self.lags is not None
        return self.lags if len(self.shape) == 1 else self._centred()

    def power(self) -> Array:
        """As `abs(numpy.fft.fftn(x, m))**2` gives it."""
        if self.bins is not None:
            return self.bins
        centred = self._centred()
        wrapped = np.zeros(self.dft, centred.dtype)
        wrapped[_places_of_lags(self.shape)] = centred
        return fft.fftn(wrapped).real

    def _centred(self) -> Array:
        assert self.lags is not None
        return two_sided(self.lags).reshape([2 * size - 1 for size in self.shape])


def measure(instance: Instance[SpikesPoint]) -> tuple[Measurement, dict[str, Any]]:
    """The measurement, and its facts. `noise` is the standard deviation of one lag, or None."""
    point, shape = instance.point, instance.shape
    is_in_bins = point.is_short_for(shape) or (point.m is not None and point.noise_on == "power")
    measurement, noise = (_in_bins if is_in_bins else _in_lags)(instance, instance.stream("noise"))
    facts = {
        "n": shape[0] if len(shape) == 1 else shape,
        "sparsity": len(instance.support),
        "noise": noise,
        "eta": point.eta,
        "c": point.deleted,
        "support": instance.support,
        "signal": (instance.support, instance.values),
    }
    return measurement, facts


def _in_lags(
    instance: Instance[SpikesPoint], rng: np.random.Generator
) -> tuple[Measurement, float | None]:
    point, shape = instance.point, instance.shape
    lags = spike_lags(instance.support, instance.values, unrolled_length(shape))
    is_complex, bins, noise = np.iscomplexobj(lags), None, None
    if point.deleted or point.inserted or point.eta is not None:
        damage = point.eta, point.deleted, point.deletion == "each", point.inserted
        lags = corrupted(lags, instance.support, *damage, rng)
    if point.snr is not None and point.noise_on == "power":
        fourier = Fourier(2 * len(lags), True)
        power = fourier.power(lags)
        level = noise_level(power, point.snr)
        power = power + level * rng.standard_normal(fourier.size)
        lags, bins = fourier.lags(power, len(lags)), power if len(shape) == 1 else None
        lags, noise = lags if is_complex else lags.real, _per_lag(level, power, is_complex)
    elif point.snr is not None:
        noise = noise_level(lags, point.snr)
        lags = lags + noise * gaussian(rng, len(lags), is_complex)
    return Measurement(shape, point.dft_for(shape), is_complex, lags, bins), noise


def _in_bins(
    instance: Instance[SpikesPoint], rng: np.random.Generator
) -> tuple[Measurement, float | None]:
    point, shape, is_complex = instance.point, instance.shape, np.iscomplexobj(instance.values)
    dft, noise = point.dft_for(shape), None
    power = squared(fft.fftn(instance.array(), dft))
    if point.snr is not None:
        level, white = noise_level(power, point.snr), rng.standard_normal(prod(dft)).reshape(dft)
        # Noise on the circular lags of a real signal is the same at f and at -f.
        is_mirrored = point.noise_on == "lags" and not is_complex
        power = power + level * ((white + mirrored(white)) / np.sqrt(2) if is_mirrored else white)
        noise = _per_lag(level, power, is_complex or is_mirrored)
    if point.is_short_for(shape):
        return Measurement(shape, dft, is_complex, None, power), noise
    lags = one_sided(fft.ifftn(power)[_places_of_lags(shape)])
    return Measurement(shape, dft, is_complex, lags if is_complex else lags.real, power), noise


def _per_lag(level: float, power: Array, is_all_seen: bool) -> float:
    """White noise in the bins is white in the lags. Real lags see only its even half."""
    return float(level / np.sqrt(power.size * (1 if is_all_seen else 2)))


def _places_of_lags(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """Where the centred lags of a signal of this shape lie in an inverse DFT."""
    return np.ix_(*(np.arange(1 - size, size) for size in shape))
