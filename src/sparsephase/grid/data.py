"""The data as the user gave it, in one of two forms: lags, or the bins of a power spectrum.

Both are scaled so that lag 0, which is the mean power, is about 1. Both can be seen as the power on
a whole DFT, and that is where candidate.py compares a fit with them.
"""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from math import prod

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.significance import storage_precision
from ..numerics.waves import mirrored, unwrapped
from ..paper.problem import rounding_step
from ..signals.autocorrelation import one_sided, two_sided
from ..signals.spectrum import Spectrum, centred_lags

Shape = tuple[int, ...]

# Listed frequencies pass for the bins of a DFT only if they are more than this share of its bins.
# Any frequencies lie near the bins of a long enough DFT.
_MIN_LISTED_SHARE = 1 / 8
# Each may miss its bin by this share of a bin, which allows for rounding in a file.
_MAX_OFFSET_BINS = 0.01
# Single precision can leave a bin off by this share of the mean power.
_ARITHMETIC_SHARE = 1e-5
# The two halves of a spectrum are copies if this share of their bins is.
_MIN_MIRRORED_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class GivenLags:
    """An autocorrelation, divided by `scale`: one-sided on a line, and centred for an image."""

    lags: Array
    scale: float
    _powers: dict[Shape, Array] = field(default_factory=dict, repr=False)
    errors = None

    @cached_property
    def line(self) -> Array:
        """The one-sided lags, with the rows of an image laid end to end."""
        return self.lags if self.lags.ndim == 1 else one_sided(self.lags)

    @cached_property
    def frame(self) -> Shape:
        """The shape of the signal."""
        shape = self.lags.shape
        return shape if len(shape) == 1 else tuple((size + 1) // 2 for size in shape)

    @cached_property
    def grid(self) -> Shape:
        """The shape of a fast DFT on which no lag wraps around."""
        return tuple(fft.next_fast_len(2 * size - 1) for size in self.frame)

    @property
    def is_real(self) -> bool:
        """Whether the values are known to be real."""
        return np.isrealobj(self.lags)

    @property
    def samples(self) -> int:
        """The independent real numbers in the data."""
        return len(self.line) if self.is_real else 2 * len(self.line) - 1

    @cached_property
    def step(self) -> float:
        """The most that storage can have moved a number of the data."""
        return rounding_step(self.line, self.scale)

    @cached_property
    def variation(self) -> float:
        """The variance of the power about its mean."""
        return 2 * energy(self.line[1:])

    def power_on(self, grid: Shape) -> Array:
        """Return the power on a DFT of this shape, which must hold all the lags."""
        if grid not in self._powers:
            centred = two_sided(self.line).reshape([2 * size - 1 for size in self.frame])
            self._powers[grid] = fft.fftn(self._wrapped(centred, grid)).real
        return self._powers[grid]

    def measured_lags(self, grid: Shape) -> Array:
        """Return the mask of the measured lags on this DFT. Zeros that pad the data are not."""
        is_measured = np.arange(len(self.line)) < len(np.trim_zeros(self.line, "b"))
        centred = two_sided(is_measured.astype(np.int8)).reshape([2 * n - 1 for n in self.frame])
        return self._wrapped(centred, grid) > 0

    def _wrapped(self, centred: Array, grid: Shape) -> Array:
        padded = np.pad(centred, [(0, n - own) for n, own in zip(grid, centred.shape, strict=True)])
        return np.roll(padded, [1 - size for size in self.frame], tuple(range(len(grid))))

    def on_the_line(self, places: Array) -> Array:
        """Return positions of shape (k, d) as the indices that `line` refers to."""
        return places[:, 0] if self.lags.ndim == 1 else places @ [self.lags.shape[1], 1]

    def frame_for(self, places: Array) -> Shape:
        """Return the shape of a signal with spikes at these places."""
        return self.frame


@dataclass(frozen=True, eq=False)
class GivenPower:
    """A whole DFT's power, and its `errors` if they were stated, both divided by `scale`.

    The bins are in the order of `numpy.fft.fftn`, with NaN in those that were not measured.
    """

    power: Array
    scale: float
    errors: Array | None = None

    @classmethod
    def scaled(cls, power: Array, errors: Array | None = None) -> "GivenPower":
        """Build it from arrays in the user's units."""
        scale = float(np.nanmean(np.abs(power))) or 1.0
        return cls(power / scale, scale, None if errors is None else errors / scale)

    @property
    def grid(self) -> Shape:
        """The shape of the DFT."""
        return self.power.shape

    @property
    def frame(self) -> Shape:
        """The shape of the largest signal."""
        return self.power.shape

    @cached_property
    def lags(self) -> Array:
        """The centred autocorrelation, which is the signal's own only if that was padded."""
        return centred_lags(self.power)

    @cached_property
    def line(self) -> Array:
        """Those lags one-sided, with the rows of an image laid end to end."""
        return one_sided(self.lags)

    @cached_property
    def _mates(self) -> Array:
        """The mask of one bin of each pair f and -f in which both were measured."""
        index = np.arange(self.power.size).reshape(self.grid)
        return (index < mirrored(index)) & ~np.isnan(self.power + mirrored(self.power))

    @cached_property
    def is_real(self) -> bool:
        """Whether the bins at f and -f are copies of each other, as in `abs(fft(real))`."""
        differences = np.abs(self.power - mirrored(self.power))[self._mates]
        are_equal = differences <= max(self.step, _ARITHMETIC_SHARE)
        return bool(len(differences) and are_equal.mean() >= _MIN_MIRRORED_SHARE)

    @cached_property
    def samples(self) -> int:
        """The independent real numbers in the data."""
        return int(np.count_nonzero(~np.isnan(self.power)) - self.is_real * self._mates.sum())

    @cached_property
    def step(self) -> float:
        """The most that storage can have moved a bin, be it stored as power or as magnitude."""
        power = np.abs(self.power[~np.isnan(self.power)]) * self.scale
        of_magnitudes = 2 * np.sqrt(power.max()) * storage_precision(np.sqrt(power))
        return max(storage_precision(power), of_magnitudes) / self.scale

    @cached_property
    def variation(self) -> float:
        """The variance of the power about its mean."""
        return float(np.nanvar(self.power))

    def power_on(self, grid: Shape) -> Array:
        """Return the power. `grid` must be its own."""
        return self.power

    def measured_lags(self, grid: Shape) -> Array:
        """Return the mask of the measured lags on the DFT, which is all of them."""
        return np.ones(grid, bool)

    def frame_for(self, places: Array) -> Shape:
        """Return the shape of a signal: half the grid along each axis where the spikes fit that."""
        half = (np.array(self.grid) + 1) // 2
        return tuple(np.where(places.max(axis=0, initial=0) < half, half, self.grid).tolist())


Data = GivenLags | GivenPower


def has_negative_power(data: Data) -> bool:
    """Tell whether a bin is below 0 by more than rounding, which no exact data can be."""
    steps = np.sqrt(prod(data.grid)) if isinstance(data, GivenLags) else 1
    limit = max(data.step * steps, _ARITHMETIC_SHARE)
    return bool(np.nanmin(data.power_on(data.grid)) < -limit)


def from_the_origin(places: Array, grid: Shape) -> Array:
    """Shift positions of shape (k, d) around the DFT, so that they start at 0 and span least."""
    return unwrapped(places, np.array(grid)) if len(places) else places


def lag_lengths(grid: Shape, frame: Shape) -> Array:
    """Return how far out each lag of a DFT lies, along the axis where that is most: from 0 to 1."""
    shares = [
        np.minimum(np.arange(size), size - np.arange(size)) / max(min(size // 2, most - 1), 1)
        for size, most in zip(grid, frame, strict=True)
    ]
    return np.broadcast_to(reduce(np.maximum, np.ix_(*shares)), grid)


def as_whole_dft(spectrum: Spectrum) -> tuple[Array, Array | None]:
    """Return a spectrum's power and errors as whole DFTs, divided by its envelope if it has one.

    They are in the order of `numpy.fft.fftn`, with NaN in the unmeasured bins. The errors are None
    if none were given. Raises ValueError if the spectrum lists frequencies that are not the bins of
    a 1-D DFT, in cycles a sample.
    """
    given = spectrum.envelope
    envelope = 1.0 if given is None else np.where(given > 0, given, np.nan)
    arrays = [
        None if each is None else each / envelope for each in (spectrum.power, spectrum.errors)
    ]
    if spectrum.frequencies is None:
        return spectrum.power / envelope, arrays[1]
    f = spectrum.frequencies[:, 0]
    step = np.diff(np.unique(f)).min(initial=np.inf)
    size = round(1 / step) if step * len(f) > _MIN_LISTED_SHARE else 0
    index = np.rint(f * size).astype(int)
    has_several_axes = spectrum.frequencies.shape[1] > 1
    if has_several_axes or size < 2 or np.abs(f * size - index).max() > _MAX_OFFSET_BINS:
        raise ValueError(
            "recover needs the bins of a DFT, in cycles a sample: use locate for other frequencies"
        )
    whole = np.full((2, size), np.nan)
    whole[:, index % size] = [np.ones(len(f)) if each is None else each for each in arrays]
    if index.min() >= 0 and 2 * index.max() <= size:
        # Only frequencies from 0 to 1/2 are listed. The signal is taken to be real, so the other
        # half is their mirror image.
        whole = np.stack([np.where(np.isnan(each), mirrored(each), each) for each in whole])
    return whole[0], None if spectrum.errors is None else whole[1]
