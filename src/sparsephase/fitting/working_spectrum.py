"""A spectrum in working units, seen as that of real sources or of complex ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import GridWaves, LatticeWaves, Waves
from ..signals.spectrum import Spectrum

# Frequencies count as a lattice within this share of a step, which allows for rounded text.
_ON_LATTICE = 0.005
# A lattice may hold this many bins for each measured one.
_EMPTIEST = 64
# A band is narrow if it ends this many of its widths from frequency 0.
_NARROW = 8
# Scattered frequencies resolve lags up to about the reciprocal of this quantile of their gaps.
_GAP_QUANTILE = 0.25
# Scattered frequencies, as the channels of one baseline, are distinct from this share of the range.
_APART = 24
_FEWEST_BINS, _NEGLIGIBLE = 8, 1e-16


@dataclass(frozen=True, eq=False)
class WorkingSpectrum:
    """One row per distinct frequency; if folded, f and -f are the same one.

    A user's frequency is `origin + waves.f / cell`, and their power is `scale * power`.
    `repeats` counts the independent measurements in a row. `rows` has the row of each measured bin.
    `extent` is the range of `along`, and `distinct` counts frequencies that lie well apart.
    """

    waves: Waves
    power: Array
    repeats: Array
    variance: Array | None
    envelope: Array | None
    is_real: bool
    cell: Array
    origin: Array
    scale: float
    rows: Array
    is_even: bool
    extent: tuple[float, float] = (0.0, 0.0)
    distinct: int = 0

    def __len__(self) -> int:
        return len(self.power)

    @property
    def on_grid(self) -> bool:
        return isinstance(self.waves, GridWaves)

    @cached_property
    def along(self) -> Array:
        """What the smooth terms vary with: the frequency on a line, and otherwise its size."""
        f, live = self.waves.f, self.cell > 0
        if f.shape[1] == 1:
            return f[:, 0]
        return np.linalg.norm(f + (self.origin * self.cell)[live], axis=1)

    @property
    def band(self) -> tuple[float, float]:
        return sum(self.extent) / 2, (self.extent[1] - self.extent[0]) / 2 or 1.0

    def subset(self, bins: Array) -> "WorkingSpectrum":
        """The rows of these measured bins, in the same units."""
        kept, rows = np.unique(self.rows[bins], return_inverse=True)
        arrays = {
            name: getattr(self, name) for name in ("power", "repeats", "variance", "envelope")
        }
        cut = {name: array[kept] for name, array in arrays.items() if array is not None}
        distinct = min(self.distinct, len(kept))
        return replace(self, waves=self.waves.subset(kept), rows=rows, distinct=distinct, **cut)


def frequencies_of(spectrum: Spectrum) -> Array:
    """The measured frequencies, as rows."""
    if spectrum.frequencies is not None:
        return spectrum.frequencies[spectrum.measured]
    shape = np.array(spectrum.power.shape)
    return ((np.argwhere(spectrum.measured) + shape // 2) % shape - shape // 2) / shape


def working_spectrum(spectrum: Spectrum, is_real: bool, folded: bool = False) -> WorkingSpectrum:
    """Repeated frequencies are merged, and if `folded` so are f and -f."""
    f = frequencies_of(spectrum)
    if folded:
        leading = f[np.arange(len(f)), (f != 0).argmax(axis=1)]
        f = f * np.where(leading < 0, -1, 1)[:, None]
    live = np.ptp(f, axis=0) > 0
    waves, cell, origin, rows = _sampling(spectrum, f, live, is_real)

    def merged(array: Array) -> Array:
        return np.bincount(rows, array[spectrum.measured]) / np.bincount(rows)

    scale = float(np.abs(spectrum.power[spectrum.measured]).max()) or 1.0
    power = merged(spectrum.power / scale)
    # Friedel mates that agree to the last digits are one measurement, written twice.
    scatter = np.abs(spectrum.power[spectrum.measured] / scale - power[rows])
    repeats = np.bincount(rows) if (scatter > 1e-5 * np.abs(power[rows])).mean() > 0.01 else 1
    variance = None if spectrum.errors is None else merged((spectrum.errors / scale) ** 2)
    envelope = None if spectrum.envelope is None else merged(spectrum.envelope)
    repeats = np.broadcast_to(repeats, len(power))
    is_even = is_real and (folded or live.sum() > 1)
    data = WorkingSpectrum(
        waves, power, repeats, variance, envelope, is_real, cell, origin, scale, rows, is_even
    )
    is_scattered = live.sum() > 1 and not waves.periodic
    distinct = len(np.unique(np.rint(waves.f * _APART), axis=0)) if is_scattered else len(data)
    return replace(data, extent=(data.along.min(), data.along.max()), distinct=distinct)


def working_dft(power: Array, errors: Array | None, is_real: bool) -> WorkingSpectrum:
    """A whole DFT with NaN where unmeasured, for sources on its grid under no envelope."""
    known, ones = ~np.isnan(power), np.ones(power.ndim)
    scale, count = float(np.abs(power[known]).mean()) or 1.0, int(known.sum())
    # Only the shape of stated errors is used, so that exact data can still be fitted exactly.
    variance = None if errors is None else (_NEGLIGIBLE * errors[known] / errors[known].mean()) ** 2
    waves, each = GridWaves(np.argwhere(known), power.shape), np.ones(count)
    columns, units = (power[known] / scale, each, variance, each), (ones, 0 * ones, scale)
    return WorkingSpectrum(waves, *columns, is_real, *units, np.arange(count), is_real)


def is_narrow_band(spectrum: Spectrum) -> bool:
    """Whether the data lies so far from frequency 0 that the sign of a fringe says nothing."""
    f = frequencies_of(spectrum)
    return bool(np.abs(f).max() > _NARROW * np.ptp(f, axis=0).max())


def _sampling(
    spectrum: Spectrum, f: Array, live: Array, is_real: bool
) -> tuple[Waves, Array, Array, Array]:
    """The waves, the size of a cell, the origin, and the row of each frequency.

    An axis along which nothing varies gets no coordinate, and a cell of 0.
    """
    if live.any():
        cell, origin = np.zeros(len(live)), np.zeros(len(live))
        own = np.array(spectrum.power.shape)[live] if spectrum.frequencies is None else None
        waves, cell[live], origin[live], rows = _on_axes(f[:, live], own, is_real)
        if len(waves.f) >= _FEWEST_BINS // 2 and len(f) >= _FEWEST_BINS:
            return waves, cell, origin, rows
    raise ValueError(f"too few frequencies were measured: at least {_FEWEST_BINS} are needed")


def _on_axes(f: Array, own: Array | None, is_real: bool) -> tuple[Waves, Array, Array, Array]:
    origin, step = np.zeros(f.shape[1]), _lattice_step(f) if own is None else 1 / own
    if own is None and not is_real:  # complex values absorb a shift of the frequencies
        origin = f.min(axis=0) + np.rint(np.ptp(f, axis=0) / step / 2) * step
    index = (f - origin) / step
    reach = np.abs(index).max(axis=0)
    on_lattice = np.abs(index - np.rint(index)).max() < _ON_LATTICE
    if own is not None or (on_lattice and np.prod(2 * reach) < _EMPTIEST * len(f)):
        shape = _fast(2 * reach + 1) if own is None else tuple(own.tolist())
        whole = np.rint(index).astype(int)
        keys = np.ravel_multi_index(tuple(whole.T), [size + 2 for size in shape], mode="wrap")
        _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
        return LatticeWaves(whole[first], shape), 1 / (step * shape), origin, rows
    origin = np.zeros(f.shape[1]) if is_real else (f.min(axis=0) + f.max(axis=0)) / 2
    cell = 0.5 / np.abs(f - origin).max(axis=0)
    distinct, rows = np.unique((f - origin) * cell, axis=0, return_inverse=True)
    m, d = distinct.shape
    if d == 1:
        sizes = np.array(
            [min(1 / np.quantile(np.diff(distinct[:, 0]), _GAP_QUANTILE), _EMPTIEST**2 * m, 2**22)]
        )
    else:
        sizes = np.full(d, 3 * (2 * m) ** (1 / d))
    return Waves(distinct, _fast(sizes)), cell, origin, rows.ravel()


def _lattice_step(f: Array) -> Array:
    """Along each axis, the step that the frequencies have if they are evenly spaced."""
    steps = []
    for axis in f.T:
        gaps = np.diff(np.unique(axis))
        gaps = gaps[gaps > 1e-9 * gaps.sum()]
        steps.append(gaps.sum() / np.rint(gaps / gaps.min()).sum())
    return np.array(steps)


def _fast(sizes: Array) -> tuple[int, ...]:
    return tuple(fft.next_fast_len(int(np.ceil(size - 0.1)), real=True) for size in sizes)
