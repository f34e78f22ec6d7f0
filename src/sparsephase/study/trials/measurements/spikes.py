"""Measure spikes on a grid: their lags, or the power of their DFT, with the point's noise.

Most points are measured through their lags. A point is measured through the m bins of its DFT if
that is too short to give the lags, or if the point sets m and puts its noise on the power. Either
way the result is a `Measurement`, which methods/spikes.py turns into a method's input.
"""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array, gaussian, noise_level
from ....numerics.lags import Fourier, SparseLags, spike_lags, squared
from ....numerics.waves import mirrored
from ....paper.signals import binomial, corrupted
from ....signals.autocorrelation import one_sided, two_sided
from ..instances import Instance
from ..points import SpikesPoint, unrolled_length


@dataclass(frozen=True)
class Measurement:
    """What is measured of spikes on a grid, noise included.

    Attributes
    ----------
    shape : tuple of int
        The shape of the signal.
    dft : tuple of int
        The shape of the DFT.
    is_complex : bool
        Whether the signal is complex.
    held_lags : ndarray, SparseLags or None
        The lags from 0 on, in the paper's convention. For an image they are those of its unrolled
        line. None if the DFT is too short to give them. Where most are empty they are held
        sparsely, so that the support steps can run at an n for which no array would fit.
    bins : ndarray or None
        The power, with the shape `dft`, if it was measured directly and not through the lags.
    """

    shape: tuple[int, ...]
    dft: tuple[int, ...]
    is_complex: bool
    held_lags: Array | SparseLags | None
    bins: Array | None = None

    @cached_property
    def lags(self) -> Array | None:
        """All the lags as an array, or None if the DFT is too short to give them."""
        return self.held_lags.dense() if isinstance(self.held_lags, SparseLags) else self.held_lags

    def sparse_lags(self) -> SparseLags:
        """Return the lags that may be occupied."""
        held = self.held_lags
        assert held is not None
        if isinstance(held, SparseLags):
            return held
        return SparseLags(len(held), np.arange(len(held)), held)

    def autocorrelation(self) -> Array:
        """Return the lags as `sparsephase.autocorrelation` would: from 0, or centred in 2-D."""
        assert self.lags is not None
        return self.lags if len(self.shape) == 1 else self._centred_lags()

    def power(self) -> Array:
        """Return the power in the shape and order of `abs(numpy.fft.fftn(x, dft))**2`."""
        if self.bins is not None:
            return self.bins
        centred = self._centred_lags()
        wrapped = np.zeros(self.dft, centred.dtype)
        wrapped[_indices_of_lags(self.shape)] = centred
        return fft.fftn(wrapped).real

    def _centred_lags(self) -> Array:
        """Return the lags of both signs, 2 * size - 1 along each axis, with lag 0 in the middle."""
        assert self.lags is not None
        return two_sided(self.lags).reshape([2 * size - 1 for size in self.shape])


def measure(instance: Instance[SpikesPoint]) -> tuple[Measurement, dict[str, Any]]:
    """Return the measurement, and the facts that a method may be told.

    The fact `noise` is the standard deviation of the white noise on one lag, or None without an
    `snr`. `c` is the paper's name for the number of deleted lags.
    """
    point, shape, rng = instance.point, instance.shape, instance.stream("noise")
    if point.is_short_for(shape) or (point.m is not None and point.noise_on == "power"):
        measurement, noise = _measure_bins(instance, rng)
    else:
        measurement, noise = _measure_lags(instance, rng)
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


def _measure_lags(
    instance: Instance[SpikesPoint], rng: np.random.Generator
) -> tuple[Measurement, float | None]:
    """Start from the exact lags, and add the noise. Return also its deviation on one lag."""
    point, shape = instance.point, instance.shape
    dft, is_complex = point.dft_shape_for(shape), np.iscomplexobj(instance.values)
    lags = _lags_without_white_noise(instance, rng)
    if point.snr is None:
        return Measurement(shape, dft, is_complex, lags), None
    lags, bins = lags.dense() if isinstance(lags, SparseLags) else lags, None
    if point.noise_on == "power":
        fourier = Fourier(2 * len(lags), True)
        power = fourier.power(lags)
        level = noise_level(power, point.snr)
        power = power + level * rng.standard_normal(fourier.size)
        lags = fourier.lags(power, len(lags))
        if not is_complex:
            lags = lags.real
        if len(shape) == 1:  # for an image, this is the power of its unrolled line and not its own
            bins = power
        noise = _noise_per_lag(level, power, is_complex)
    else:
        noise = noise_level(lags, point.snr)
        lags = lags + noise * gaussian(rng, len(lags), is_complex)
    return Measurement(shape, dft, is_complex, lags, bins), noise


def _lags_without_white_noise(
    instance: Instance[SpikesPoint], rng: np.random.Generator
) -> Array | SparseLags:
    """Return the exact lags, with any of the damage that Theorem IV.1 allows."""
    point, support, n = instance.point, instance.support, unrolled_length(instance.shape)
    if not (point.deleted or point.inserted or point.eta is not None):
        is_sparse = len(support) ** 2 < n
        return (SparseLags.of_spikes if is_sparse else spike_lags)(support, instance.values, n)
    inserted = point.inserted
    if point.insertion == "bernoulli":  # given their number, such lags lie uniformly
        inserted = binomial(n, min(inserted / n, 1), rng)
    exact = SparseLags.of_spikes(support, instance.values, n)
    of_each = point.deletion == "each"
    return corrupted(exact, support, point.eta, point.deleted, of_each, inserted, rng)


def _measure_bins(
    instance: Instance[SpikesPoint], rng: np.random.Generator
) -> tuple[Measurement, float | None]:
    """Start from the exact power, and add the noise. Return also its deviation on one lag."""
    point, shape = instance.point, instance.shape
    is_complex = np.iscomplexobj(instance.values)
    dft = point.dft_shape_for(shape)
    power = squared(fft.fftn(instance.array(), dft))
    noise = None
    if point.snr is not None:
        level = noise_level(power, point.snr)
        white = rng.standard_normal(prod(dft)).reshape(dft)
        # Noise on the circular lags of a real signal is the same at the frequencies f and -f.
        is_mirrored = point.noise_on == "lags" and not is_complex
        if is_mirrored:
            white = (white + mirrored(white)) / np.sqrt(2)
        power = power + level * white
        noise = _noise_per_lag(level, power, is_complex or is_mirrored)
    if point.is_short_for(shape):
        return Measurement(shape, dft, is_complex, None, power), noise
    lags = one_sided(fft.ifftn(power)[_indices_of_lags(shape)])
    return Measurement(shape, dft, is_complex, lags if is_complex else lags.real, power), noise


def _noise_per_lag(level: float, power: Array, lags_get_all_noise: bool) -> float:
    """Return the deviation on one lag of white noise that has the deviation `level` on each bin.

    Real lags get only the part of the noise that is even in the frequency. That is half of its
    variance, unless the noise was drawn even.
    """
    return float(level / np.sqrt(power.size * (1 if lags_get_all_noise else 2)))


def _indices_of_lags(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """Return the index that picks the centred lags of such a signal out of an inverse DFT."""
    return np.ix_(*(np.arange(1 - size, size) for size in shape))
