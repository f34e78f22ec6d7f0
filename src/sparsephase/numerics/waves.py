"""Sums of the waves exp(-2πi f·x) over frequencies f and points x, on a lattice or scattered.

Points are in cells, and frequencies in cycles a cell. fitting/ gets its predictions, gradients and
images of a residual through `Waves`, and fitting/working_spectrum.py picks the class that suits the
data:

    Waves          any frequencies, any points     directly, or by a non-uniform FFT
    LatticeWaves   evenly spaced frequencies       by products of small tables
    GridWaves      DFT bins, points on the grid    by FFT

The functions at the end are helpers for DFTs and periodic images, which many layers use.
"""

from functools import cache, reduce
from itertools import product
from math import isqrt, prod

import numpy as np
from scipy import ndimage

from . import fft
from .arrays import Array, dense
from .lags import sum_by_index

# Images have this many pixels to a cell, so that no peak falls between two of them.
PIXELS_PER_CELL = 2
# Beyond this many products, a non-uniform FFT beats forming the waves.
_MAX_DIRECT_PRODUCTS = 2_000_000
# The relative error of the non-uniform FFTs that fits rely on. Tighter is slower.
_NUFFT_TOLERANCE = 1e-11
# The same for images, which serve only to find peaks and levels.
_IMAGE_TOLERANCE = 1e-4
# For each peak wanted, only this many of the highest pixels are examined. Fewer are faster, but
# may all lie on a few broad peaks.
_PIXELS_PER_PEAK = 100
# If more than one pixel in this many is a candidate, the whole image is filtered for maxima in
# place of a look at each candidate's neighbours. This affects only speed.
_FILTER_FROM_ONE_IN = 16


class Waves:
    """Fourier sums over any frequencies `f`, of shape (m, d).

    The methods take points `x` of shape (k, d). Images cover `shape` cells around the origin, and
    have `fine_shape` pixels. `periodic` says whether the waves repeat after `shape` cells.
    """

    periodic = False

    def __init__(self, f: Array, shape: tuple[int, ...]) -> None:
        self.f, self.shape = f, shape
        self.fine_shape = tuple(PIXELS_PER_CELL * size for size in shape)

    def matrix(self, x: Array, rows: Array | slice, dtype: type = complex) -> Array:
        """Return exp(-2πi f·x), with a row for each of f[rows] and a column for each point."""
        return np.exp(-2j * np.pi * (self.f[rows] @ x.T)).astype(dtype, copy=False)

    def field(self, x: Array, values: Array) -> Array:
        """Return sum_j value_j exp(-2πi f·x_j) at each f, of shape (m,)."""
        if len(x) * len(self.f) <= _MAX_DIRECT_PRODUCTS:
            return self.matrix(x, slice(None)) @ values
        return nufft(3, x, values, self.f, isign=-1, eps=_NUFFT_TOLERANCE)

    def at(self, terms: Array, x: Array) -> Array:
        """Return sum_f term_f exp(-2πi f·x) at each x: shape (r, k) for `terms` of (r, m)."""
        if len(x) * len(self.f) <= _MAX_DIRECT_PRODUCTS:
            return terms @ self.matrix(x, slice(None))
        return nufft(3, self.f, terms, x, isign=-1, eps=_NUFFT_TOLERANCE)

    def image(self, terms: Array) -> Array:
        """Return sum_f term_f exp(2πi f·x) at every pixel, in FFT order, for m `terms`."""
        return nufft(
            1,
            self.f / PIXELS_PER_CELL,
            terms,
            n_modes=self.fine_shape,
            modeord=1,
            eps=_IMAGE_TOLERANCE,
        )

    def subset(self, rows: Array) -> "Waves":
        """Return the waves of the frequencies f[rows] alone."""
        return Waves(self.f[rows], self.shape)

    def wrapped(self, offsets: Array) -> Array:
        """Return the shortest equivalents of `offsets`; themselves if there is no period."""
        return offsets - np.rint(offsets / self.shape) * self.shape if self.periodic else offsets


class LatticeWaves(Waves):
    """Fourier sums over the frequencies `index / shape`, for integers `index` of shape (m, d).

    Each wave is a product of one factor for each axis. So the exponentials are needed only in one
    small table for each factor, and the sums become matrix products.
    """

    periodic = True

    def __init__(self, index: Array, shape: tuple[int, ...]) -> None:
        super().__init__(index / shape, shape)
        self.pixels = np.ravel_multi_index(tuple(index.T), self.fine_shape, mode="wrap")
        # A factor is an axis, the step of the index along it, and each frequency's number of steps.
        factors = [(axis, 1, column) for axis, column in enumerate(index.T)]
        if len(shape) == 1:  # a line factorises too: index = base * high digit + low digit
            base = isqrt(shape[0])
            factors = [(0, base, index[:, 0] // base), (0, 1, index[:, 0] % base)]
        # For each factor: the table row of each frequency; and the table's axis and frequencies.
        self.digits = [digit - digit.min() for *_, digit in factors]
        self.steps = [
            (axis, np.arange(digit.min(), digit.max() + 1) * base / shape[axis])
            for axis, base, digit in factors
        ]
        # The shape of all combinations of table rows, and each frequency's flat index among them.
        self.block = tuple(len(f) for _, f in self.steps)
        self.places = np.ravel_multi_index(tuple(self.digits), self.block)

    def matrix(self, x: Array, rows: Array | slice, dtype: type = complex) -> Array:
        """As in `Waves`, as a product of rows of the tables."""
        pairs = zip(self._tables(x), self.digits, strict=True)
        return reduce(np.multiply, (table.astype(dtype)[digit[rows]] for table, digit in pairs))

    def field(self, x: Array, values: Array) -> Array:
        """As in `Waves`, by one matrix product over the whole block."""
        leading, last = self._two_tables(x)
        return ((leading * values) @ last.T).ravel()[self.places]

    def at(self, terms: Array, x: Array) -> Array:
        """As in `Waves`, by summing over the last factor and then over the others."""
        leading, last = self._two_tables(x)
        block = np.zeros((len(terms), prod(self.block)), complex)
        block[:, self.places] = terms
        return ((block.reshape(len(terms), len(leading), -1) @ last) * leading).sum(axis=1)

    def image(self, terms: Array) -> Array:
        """As in `Waves`, by a plain FFT in single precision."""
        spectrum = sum_by_index(self.pixels, terms.astype(np.complex64), prod(self.fine_shape))
        return fft.ifftn(spectrum.reshape(self.fine_shape), divide=False)

    def subset(self, rows: Array) -> Waves:
        """Return the lattice waves of the frequencies f[rows] alone."""
        return LatticeWaves(np.rint(self.f[rows] * self.shape).astype(int), self.shape)

    def _tables(self, x: Array) -> list[Array]:
        """Return each factor's waves, with a row for each frequency and a column for each point."""
        return [np.exp(-2j * np.pi * np.outer(f, x[:, axis])) for axis, f in self.steps]

    def _two_tables(self, x: Array) -> tuple[Array, Array]:
        """Return the product of all tables but the last, with its rows flattened; and the last."""
        *leading, last = self._tables(x)
        return reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(x)), leading), last


class GridWaves(Waves):
    """Fourier sums over the DFT bins `index`, for points on the DFT's grid: each sum is an FFT."""

    periodic = True

    def __init__(self, index: Array, shape: tuple[int, ...]) -> None:
        super().__init__(index / shape, shape)
        self.bins = self.flat(index)

    def flat(self, x: Array) -> Array:
        """Return the flat grid indices of integer points `x`, of shape (..., d), wrapped around."""
        return np.asarray(
            np.ravel_multi_index(tuple(np.moveaxis(x, -1, 0)), self.shape, mode="wrap")
        )

    def field(self, x: Array, values: Array) -> Array:
        """As in `Waves`, for distinct integer points `x`."""
        signal = dense(self.flat(x), values, prod(self.shape)).reshape(self.shape)
        return fft.fftn(signal).ravel()[self.bins]

    def on_grid(self, terms: Array) -> Array:
        """Return sum_f term_f exp(2πi f·x) at every point of the grid, flat."""
        spectrum = dense(self.bins, terms, prod(self.shape)).reshape(self.shape)
        return fft.ifftn(spectrum, divide=False).ravel()


def mirrored(array: Array) -> Array:
    """Return a whole DFT, in FFT order, with the bins at f and -f exchanged."""
    return np.roll(np.flip(array), 1, tuple(range(array.ndim)))


def radii(shape: tuple[int, ...]) -> Array:
    """Return |f|, in cycles a cell, at each bin of a whole DFT of this shape."""
    return np.sqrt(sum(f**2 for f in np.meshgrid(*map(fft.fftfreq, shape), indexing="ij")))


def unwrapped(positions: Array, period: Array) -> Array:
    """Shift (k, d) positions on a torus to start at 0, just after the widest gap on each axis.

    `period` has shape (d,). A cluster that straddled the edge comes out in one piece.
    """
    ordered = np.sort(positions % period, axis=0)
    gaps = np.diff(ordered, axis=0, append=ordered[:1] + period)
    starts = ordered[(gaps.argmax(axis=0) + 1) % len(ordered), np.arange(len(period))]
    return (positions % period - starts) % period


def peaks(image: Array, count: int, floor: float = 0.0) -> tuple[Array, tuple[Array, ...]]:
    """Find up to `count` local maxima above `floor` in a real periodic image, highest first.

    Returns their places, of shape (peaks, d), in pixels within half a period of the origin and
    interpolated between pixels; and their whole pixels, as a tuple that indexes the image.
    """
    floor = max(floor, np.nextafter(image.max(), -np.inf)) if count == 1 else floor
    flat = np.flatnonzero(image > floor)
    most = _PIXELS_PER_PEAK * count
    if len(flat) > most > 0:  # the highest pixels hold the highest peaks
        flat = flat[np.sort(np.argpartition(image.ravel()[flat], -most)[-most:])]
    pixels = np.transpose(np.unravel_index(flat, image.shape))
    if len(flat) > image.size / _FILTER_FROM_ONE_IN:
        highest_nearby = ndimage.maximum_filter(image, 3, mode="wrap").ravel()[flat]
        pixels = pixels[image.ravel()[flat] == highest_nearby]
    else:
        for step in _neighbour_offsets(image.ndim):
            neighbours = (pixels + step) % image.shape
            pixels = pixels[image[tuple(pixels.T)] >= image[tuple(neighbours.T)]]
    pixels = pixels[np.argsort(-image[tuple(pixels.T)], kind="stable")[:count]]
    places, middle = pixels.astype(float), image[tuple(pixels.T)]
    # Along each axis, move to the top of the parabola through the pixel and its two neighbours.
    for axis, step in enumerate(np.eye(image.ndim, dtype=int)):
        before, after = (image[tuple(((pixels + s) % image.shape).T)] for s in (-step, step))
        places[:, axis] += (after - before) / (4 * middle - 2 * (before + after) + 1e-30)
    return places - np.rint(places / image.shape) * image.shape, tuple(pixels.T)


@cache
def _neighbour_offsets(dimensions: int) -> list[Array]:
    """Return the offsets to a pixel's neighbours, the nearest first, as they rule out the most."""
    return sorted(map(np.array, product((-1, 0, 1), repeat=dimensions)), key=np.count_nonzero)[1:]


def nufft(kind: int, points: Array, terms: Array, *targets: Array, **options: object) -> Array:
    """Return FINUFFT's non-uniform transform of type `kind` of the `terms` at `points`.

    `points` has shape (m, d), and is multiplied by 2π here. Type 3 also takes `targets` of shape
    (k, d). `options` go to FINUFFT, which runs on one thread.
    """
    import finufft

    transform = getattr(finufft, f"nufft{points.shape[1]}d{kind}")
    columns = [np.ascontiguousarray(axis) for target in targets for axis in target.T]
    angles = np.ascontiguousarray(2 * np.pi * points.T)
    return transform(*angles, np.ascontiguousarray(terms, complex), *columns, nthreads=1, **options)
