"""A spectrum in working units, seen as that of real sources or of complex ones."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...numerics.arrays import Array
from ...numerics.waves import LatticeWaves, Waves
from ...signals.spectrum import Spectrum

# Frequencies count as a lattice within this share of a step, which allows for rounded text.
_ON_LATTICE = 0.005
# A lattice, or a band and the gap below it, may hold this many bins for each measured one.
_EMPTIEST = 64
# Scattered frequencies resolve lags up to about the reciprocal of this quantile of their gaps.
_GAP_QUANTILE = 0.25
_FEWEST_BINS = 8


@dataclass(frozen=True, eq=False)
class View:
    """One row per distinct frequency; for real sources, f and -f are the same one.

    A user's frequency is `origin + waves.f / cell`, and their power is `scale * power`.
    `repeats` counts the independent measurements in a row. `rows` has the row of each measured bin.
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

    def __len__(self) -> int:
        return len(self.power)


def frequencies_of(spectrum: Spectrum) -> Array:
    """The measured frequencies, as rows."""
    if spectrum.frequencies is not None:
        return spectrum.frequencies[spectrum.measured]
    shape = np.array(spectrum.power.shape)
    return ((np.argwhere(spectrum.measured) + shape // 2) % shape - shape // 2) / shape


def view_of(spectrum: Spectrum, is_real: bool) -> View:
    f = frequencies_of(spectrum)
    if is_real:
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
    return View(waves, power, repeats, variance, envelope, is_real, cell, origin, scale, rows)


def is_narrow_band(spectrum: Spectrum) -> bool:
    """Whether the data lies so far from frequency 0 that the sign of a fringe says nothing."""
    f = frequencies_of(spectrum)
    return bool(np.abs(f).max() > _EMPTIEST * np.ptp(f, axis=0).max() / 2)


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
        sizes = np.full(d, 2 * (2 * m) ** (1 / d))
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
