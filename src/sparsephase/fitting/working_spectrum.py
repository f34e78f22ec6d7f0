"""A spectrum in working units, seen as that of real sources or of complex ones.

This is the first step of every fit. Unmeasured bins are dropped, repeated frequencies are merged,
the power is scaled to about 1, and frequencies are put in cycles a cell. Evenly spaced frequencies
are recognised, since their sums are faster. `locate` calls `working_spectrum`, `recover` calls
`working_dft`, and model.py takes the result.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.significance import storage_precision
from ..numerics.waves import GridWaves, LatticeWaves, Waves
from ..signals.spectrum import Spectrum

# Frequencies count as a lattice within this share of a step, which allows for rounded text.
_LATTICE_TOLERANCE_STEPS = 0.005
# A lattice may hold this many bins for each measured one. An emptier one wastes time and memory,
# and its frequencies are treated as scattered.
_MAX_BINS_PER_MEASURED = 64
# A band is narrow if it ends more than this many of its widths from frequency 0.
_NARROW_BAND_WIDTHS = 8
# Scattered frequencies resolve lags up to about the reciprocal of this quantile of their gaps.
# Lower looks for longer lags, in larger images.
_GAP_QUANTILE = 0.25
# The most cells of such an image on a line, which bounds its memory.
_MAX_LINE_CELLS = 2**22
# Scattered frequencies count as distinct if they fall in different boxes, with this many across
# the range. So the close channels of one baseline do not earn a more flexible smooth term.
_DISTINCT_BOXES_PER_AXIS = 24
# A spectrum with fewer measured bins is refused.
FEWEST_BINS = 8
# On a grid, stated errors are scaled to this mean, so that they set no floor under the noise.
_NEGLIGIBLE_ERROR = 1e-16
# Repeats of a frequency that agree within this share are copies of one measurement.
_COPY_TOLERANCE = 1e-5
# Repeats count as independent if more than this share of the bins differ by more than that.
_MIN_DIFFERING_SHARE = 0.01
# What double precision leaves of an exact fit, as a share of the largest power.
_MIN_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class WorkingSpectrum:
    """The data of a fit, with one row for each of m distinct frequencies. Its length is m.

    Attributes
    ----------
    waves : Waves
        The frequencies, in cycles a cell, and the Fourier sums over them.
    power : ndarray
        The mean power of each row.
    repeats : ndarray
        The number of independent measurements in each row.
    variance : ndarray or None
        The stated variance of one measurement in each row.
    envelope : ndarray or None
        The known envelope, or None if it is to be estimated.
    is_real : bool
        Whether the sources are taken to be real.
    cell, origin : ndarray
        One entry for each of the user's axes. Their frequency is `origin + waves.f / cell`. An
        axis along which nothing varies has a cell of 0, and no column in `waves.f`.
    scale : float
        The user's power is `scale * power`.
    rows : ndarray
        The row of each measured bin.
    is_even : bool
        Whether the power, envelope included, is taken to be the same at f and -f.
    extent : tuple of float
        The least and the greatest of `along`.
    distinct : int
        The number of frequencies that lie well apart, which limits the smooth terms' levels.
    rounding : float
        How coarsely the power was stored.
    peak : float
        The user's envelope is `peak * envelope`.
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
    rounding: float = 0.0
    peak: float = 1.0

    def __len__(self) -> int:
        return len(self.power)

    @property
    def on_grid(self) -> bool:
        """Whether the sources are held on the grid of a DFT."""
        return isinstance(self.waves, GridWaves)

    @cached_property
    def along(self) -> Array:
        """What the smooth terms vary with: the frequency on a line, and otherwise its size."""
        f, live = self.waves.f, self.cell > 0
        if f.shape[1] == 1:
            return f[:, 0]
        return np.linalg.norm(f + (self.origin * self.cell)[live], axis=1)

    @cached_property
    def widths(self) -> Array:
        """The width of the band along each axis. Real sources mirror a band that reaches 0."""
        low, high = self.waves.f.min(axis=0), self.waves.f.max(axis=0)
        is_mirrored = self.is_real & (low * high <= 0.1 * (high - low) ** 2)
        return np.where(is_mirrored, 2 * np.maximum(high, -low), high - low)

    @property
    def band(self) -> tuple[float, float]:
        """The middle and the half width of `extent`."""
        return sum(self.extent) / 2, (self.extent[1] - self.extent[0]) / 2 or 1.0

    def subset(self, bins: Array) -> "WorkingSpectrum":
        """Return the rows of the measured bins that `bins` selects, in the same units."""
        kept, rows = np.unique(self.rows[bins], return_inverse=True)
        arrays = {
            name: getattr(self, name) for name in ("power", "repeats", "variance", "envelope")
        }
        cut = {name: array[kept] for name, array in arrays.items() if array is not None}
        distinct = min(self.distinct, len(kept))
        return replace(self, waves=self.waves.subset(kept), rows=rows, distinct=distinct, **cut)


def frequencies_of(spectrum: Spectrum) -> Array:
    """Return the frequency of each measured bin, with shape (m, d), in the user's unit.

    For a DFT that is cycles a sample, from -1/2 up to 1/2.
    """
    if spectrum.frequencies is not None:
        return spectrum.frequencies[spectrum.measured]
    shape = np.array(spectrum.power.shape)
    return ((np.argwhere(spectrum.measured) + shape // 2) % shape - shape // 2) / shape


def working_spectrum(spectrum: Spectrum, is_real: bool, folded: bool = False) -> WorkingSpectrum:
    """Return `spectrum` in working units, for real sources if `is_real` and else complex ones.

    Repeated frequencies are merged, and if `folded` so are f and -f. Raises `ValueError` if too few
    frequencies were measured.
    """
    f = frequencies_of(spectrum)
    if folded:
        # Of f and -f, keep the one whose first non-zero coordinate is positive.
        leading = f[np.arange(len(f)), (f != 0).argmax(axis=1)]
        f = f * np.where(leading < 0, -1, 1)[:, None]
    live = np.ptp(f, axis=0) > 0
    waves, cell, origin, rows = _choose_sampling(spectrum, f, live, is_real)

    def merged(array: Array) -> Array:
        """Return the mean of `array` over the measured bins of each row."""
        return np.bincount(rows, array[spectrum.measured]) / np.bincount(rows)

    scale = float(np.abs(spectrum.power[spectrum.measured]).max()) or 1.0
    power = merged(spectrum.power / scale)
    # Friedel mates that agree to the last digits are one measurement, written twice.
    scatter = np.abs(spectrum.power[spectrum.measured] / scale - power[rows])
    differs = scatter > _COPY_TOLERANCE * np.abs(power[rows])
    repeats = np.bincount(rows) if differs.mean() > _MIN_DIFFERING_SHARE else 1
    variance = None if spectrum.errors is None else merged((spectrum.errors / scale) ** 2)
    peak = 1.0 if spectrum.envelope is None else spectrum.envelope[spectrum.measured].max()
    envelope = None if spectrum.envelope is None else merged(spectrum.envelope) / peak
    repeats = np.broadcast_to(repeats, len(power))
    is_even = is_real and (folded or live.sum() > 1)
    data = WorkingSpectrum(
        waves, power, repeats, variance, envelope, is_real, cell, origin, scale, rows, is_even
    )
    is_scattered = live.sum() > 1 and not waves.periodic
    distinct = (
        len(np.unique(np.rint(waves.f * _DISTINCT_BOXES_PER_AXIS), axis=0))
        if is_scattered
        else len(data)
    )
    extent = data.along.min(), data.along.max()
    rounding = _rounding_of(spectrum.power[spectrum.measured], scale)
    return replace(data, extent=extent, distinct=distinct, rounding=rounding, peak=peak)


def _rounding_of(power: Array, scale: float) -> float:
    """Return the last digit of the power, or of the amplitude that it came from, over `scale`."""
    of_amplitude = 2 * np.sqrt(scale) * storage_precision(np.sqrt(np.abs(power)))
    return float(max(storage_precision(power) / scale, of_amplitude / scale, _MIN_ROUNDING))


def working_dft(power: Array, errors: Array | None, is_real: bool) -> WorkingSpectrum:
    """Return a whole DFT in working units, for spikes on its grid under a flat envelope.

    `power` is NaN where unmeasured, and `errors`, if given, has its shape. No bins are merged.
    """
    known, ones = ~np.isnan(power), np.ones(power.ndim)
    scale, count = float(np.abs(power[known]).mean()) or 1.0, int(known.sum())
    # Only the errors' relative sizes are used, so that exact data can still be fitted exactly.
    variance = (
        None if errors is None else (_NEGLIGIBLE_ERROR * errors[known] / errors[known].mean()) ** 2
    )
    ones_per_row = np.ones(count)
    return WorkingSpectrum(
        waves=GridWaves(np.argwhere(known), power.shape),
        power=power[known] / scale,
        repeats=ones_per_row,
        variance=variance,
        envelope=ones_per_row,
        is_real=is_real,
        cell=ones,
        origin=0 * ones,
        scale=scale,
        rows=np.arange(count),
        is_even=is_real,
    )


def is_narrow_band(spectrum: Spectrum) -> bool:
    """Return whether the band lies so far from frequency 0 that a fringe's sign says nothing."""
    f = frequencies_of(spectrum)
    return bool(np.abs(f).max() > _NARROW_BAND_WIDTHS * np.ptp(f, axis=0).max())


def _choose_sampling(
    spectrum: Spectrum, f: Array, live: Array, is_real: bool
) -> tuple[Waves, Array, Array, Array]:
    """Return the waves, the size of a cell, the origin, and the row of each frequency.

    `live` marks the axes along which `f` varies. The others get no coordinate, and a cell of 0.
    """
    if live.any():
        cell, origin = np.zeros(len(live)), np.zeros(len(live))
        dft_shape = np.array(spectrum.power.shape)[live] if spectrum.frequencies is None else None
        waves, cell[live], origin[live], rows = _lattice_or_scattered(
            f[:, live], dft_shape, is_real
        )
        if len(waves.f) >= FEWEST_BINS // 2 and len(f) >= FEWEST_BINS:
            return waves, cell, origin, rows
    raise ValueError(f"too few frequencies were measured: at least {FEWEST_BINS} are needed")


def _lattice_or_scattered(
    f: Array, dft_shape: Array | None, is_real: bool
) -> tuple[Waves, Array, Array, Array]:
    """Return what `_choose_sampling` does, for frequencies that vary along every axis.

    `dft_shape` is None unless they are the bins of a DFT, which are a lattice already.
    """
    origin, step = np.zeros(f.shape[1]), _lattice_step(f) if dft_shape is None else 1 / dft_shape
    if dft_shape is None and not is_real:  # complex values absorb a shift of the frequencies
        origin = f.min(axis=0) + np.rint(np.ptp(f, axis=0) / step / 2) * step
    index = (f - origin) / step
    reach = np.abs(index).max(axis=0)
    on_lattice = np.abs(index - np.rint(index)).max() < _LATTICE_TOLERANCE_STEPS
    if dft_shape is not None or (
        on_lattice and np.prod(2 * reach) < _MAX_BINS_PER_MEASURED * len(f)
    ):
        shape = _fast_shape(2 * reach + 1) if dft_shape is None else tuple(dft_shape.tolist())
        whole = np.rint(index).astype(int)
        keys = np.ravel_multi_index(tuple(whole.T), [size + 2 for size in shape], mode="wrap")
        _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
        return LatticeWaves(whole[first], shape), 1 / (step * shape), origin, rows
    origin = np.zeros(f.shape[1]) if is_real else (f.min(axis=0) + f.max(axis=0)) / 2
    cell = 0.5 / np.abs(f - origin).max(axis=0)
    distinct, rows = np.unique((f - origin) * cell, axis=0, return_inverse=True)
    m, d = distinct.shape
    if d == 1:
        resolved = 1 / np.quantile(np.diff(distinct[:, 0]), _GAP_QUANTILE)
        sizes = np.array([min(resolved, _MAX_BINS_PER_MEASURED**2 * m, _MAX_LINE_CELLS)])
    else:
        sizes = np.full(d, 3 * (2 * m) ** (1 / d))
    return Waves(distinct, _fast_shape(sizes)), cell, origin, rows.ravel()


def _lattice_step(f: Array) -> Array:
    """Return, along each axis, the step that the frequencies have if they are evenly spaced."""
    steps = []
    for axis in f.T:
        gaps = np.diff(np.unique(axis))
        gaps = gaps[gaps > 1e-9 * gaps.sum()]
        steps.append(gaps.sum() / np.rint(gaps / gaps.min()).sum())
    return np.array(steps)


def _fast_shape(sizes: Array) -> tuple[int, ...]:
    """Return `sizes` rounded up to lengths that have a fast FFT."""
    return tuple(fft.next_fast_len(int(np.ceil(size - 0.1)), real=True) for size in sizes)
