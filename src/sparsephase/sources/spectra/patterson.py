"""What the lags of a crowd of sources say before any search, and the sizes to search with."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np
from scipy import fft, ndimage

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array
from ...numerics.lags import squared
from ...numerics.waves import FINE, mirrored

# Speckle passes this many times its mean once in 10^5 bins; beyond it lie hot pixels.
_BRIGHTEST = 12.0
# The darkest bins, this share of them, show the background.
_DARK = 0.01
# Bins that the local strength of the noise, and the local level of the lags, are averaged over.
_WINDOW = 200
# Standard errors from which a statistic of the lags counts.
_CLEAR = 4.0
# Sources off the grid spread over their neighbours, which lowers the moments by this for each axis.
_SPREAD_THIRD, _SPREAD_FOURTH = 0.8, 0.7
# Values that vary by a third or so raise them by this.
_VALUES_THIRD, _VALUES_FOURTH = 1.3, 1.7
# A crowd's lags fill only part of the period if their level varies by this factor.
_COMPACT = 2.0
# If the short lags hold this share of all energy beyond what the long ones do, the data is binned
# for a period of this many times the length that holds this much of that excess.
_CROWDS_SHARE, _ROOM, _HELD, _SHORTEST = 0.3, 3.5, 0.95, 8


@dataclass(frozen=True)
class Patterson:
    """`power` is a whole DFT with mean 1, NaN where unmeasured, and drawn towards 1 where
    `wiener`, the share of its variance that is not noise, is low.

    `count` is rough, to about a third.
    """

    power: Array
    wiener: Array
    count: float
    is_positive: bool
    is_compact: bool
    is_evident: bool


def patterson_of(single: Model) -> Patterson:
    view = single.view
    background = np.clip(np.quantile(view.power, _DARK), 0, 0.9 * single.mean.min())
    relative = (view.power - background) / np.maximum(single.mean - background, 1e-30)
    flat = _gridded(single, _period(single), np.clip(relative, -_BRIGHTEST, _BRIGHTEST) - 1)
    known, flat = ~np.isnan(flat), np.nan_to_num(flat)
    variance = _smoothed(flat**2) / np.maximum(_smoothed(known * 1.0), 1e-6)
    # Speckle alone has variance 1.
    wiener = 1 / np.maximum(variance, 1)
    lags = fft.ifftn(flat * wiener) / np.mean(wiener * known)
    lags = lags.real if view.is_real else lags
    lags.flat[0] = 0
    level = _smoothed(squared(lags)) + 1e-30
    samples, axes = known.sum() / (2 if view.is_real else 1), flat.ndim
    normal = 3 if view.is_real else 2
    cubes = lags.real**3 - 3 * lags.real * level / (1 if view.is_real else 2)
    skew = cubes.mean() / np.sqrt(np.mean(cubes**2) / samples + 1e-300)
    excess = np.sum(squared(lags) ** 2 - normal * level**2)
    peakedness = excess / np.sum(level**2) * np.sqrt(samples / 24)
    is_compact = bool(np.quantile(level, 0.9) > _COMPACT * np.quantile(level, 0.1))
    count = 2 * np.sqrt(flat.size * level.mean() / level.max())  # too dense for either moment
    if skew > _CLEAR:
        count = _SPREAD_THIRD**axes * _VALUES_THIRD / cubes.sum()
    elif peakedness > _CLEAR / 2:
        count = np.sqrt(_SPREAD_FOURTH**axes * _VALUES_FOURTH / excess)
    power = np.where(known, np.maximum(1 + wiener * flat, 0), np.nan)
    is_evident = is_compact or max(skew, peakedness) > _CLEAR
    return Patterson(
        power, wiener, float(count), bool(skew > 0.6 * _CLEAR), is_compact, bool(is_evident)
    )


def _period(single: Model) -> tuple[int, ...]:
    """The data's own, unless it is far longer than the lags: empty room only slows the search."""
    waves, lags = single.view.waves, residuals_of(single).lags
    axes = np.meshgrid(
        *(fft.fftfreq(FINE * size, 1 / size) for size in waves.shape), indexing="ij", sparse=True
    )
    lengths = reduce(np.maximum, map(np.abs, axes)).astype(int).ravel()
    # The shortest lags show the envelope's faults, and not the crowd.
    energies, counts = (np.bincount(lengths, w)[_SHORTEST:] for w in (squared(lags).ravel(), None))
    if len(counts) < 4 * _SHORTEST:
        return waves.shape
    outer = slice(len(counts) // 2, None)
    excess = np.cumsum(energies - counts * energies[outer].sum() / counts[outer].sum())
    if excess[-1] < _CROWDS_SHARE * energies.sum():
        return waves.shape
    longest = _SHORTEST + np.argmax(excess > _HELD * excess[-1])
    wanted = fft.next_fast_len(int(_ROOM * longest), real=True)
    return tuple(wanted if 2 * wanted < size else size for size in waves.shape)


def _gridded(single: Model, shape: tuple[int, ...], rows: Array) -> Array:
    """The mean of the rows in each bin of a DFT, at f and for real sources at -f too."""
    nearest = np.rint(single.view.waves.f * shape).astype(int)
    bins, size = np.ravel_multi_index(tuple(nearest.T), shape, mode="wrap"), prod(shape)
    sums = np.stack([np.bincount(bins, terms, size) for terms in (rows, None)])
    total, count = sums.reshape(2, *shape)
    if single.view.is_real:
        total, count = total + mirrored(total), count + mirrored(count)
    return total / np.where(count, count, np.nan)


def _smoothed(image: Array) -> Array:
    width = int(np.ceil(_WINDOW ** (1 / image.ndim))) | 1
    return np.maximum(ndimage.uniform_filter(image, width, mode="wrap"), 0)
