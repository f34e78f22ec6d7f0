"""Sums of the waves exp(-2πi f·x) over frequencies f and points x, on a lattice or scattered.

Points are in cells, and frequencies in cycles a cell.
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
FINE = 2
# Beyond this many products, a non-uniform FFT beats forming the waves.
_LARGEST_DIRECT = 2_000_000
_TOLERANCE = 1e-11


class Waves:
    """Any frequencies `f`, of shape (m, d). Images cover `shape` cells around the origin."""

    periodic = False

    def __init__(self, f: Array, shape: tuple[int, ...]) -> None:
        self.f, self.shape = f, shape
        self.fine_shape = tuple(FINE * size for size in shape)

    def matrix(self, x: Array, rows: Array | slice, dtype: type = complex) -> Array:
        return np.exp(-2j * np.pi * (self.f[rows] @ x.T)).astype(dtype, copy=False)

    def field(self, x: Array, values: Array) -> Array:
        """sum_j value_j exp(-2πi f·x_j), at each f."""
        if len(x) * len(self.f) <= _LARGEST_DIRECT:
            return self.matrix(x, slice(None)) @ values
        return nufft(3, x, values, self.f, isign=-1, eps=_TOLERANCE)

    def at(self, terms: Array, x: Array) -> Array:
        """sum_f term_f exp(-2πi f·x) for each row of `terms`, at each x."""
        if len(x) * len(self.f) <= _LARGEST_DIRECT:
            return terms @ self.matrix(x, slice(None))
        return nufft(3, self.f, terms, x, isign=-1, eps=_TOLERANCE)

    def image(self, terms: Array) -> Array:
        """sum_f term_f exp(2πi f·x) at every pixel, in the order of an FFT."""
        return nufft(1, self.f / FINE, terms, n_modes=self.fine_shape, modeord=1, eps=1e-4)

    def subset(self, rows: Array) -> "Waves":
        return Waves(self.f[rows], self.shape)

    def wrapped(self, offsets: Array) -> Array:
        """The shortest equivalents of these offsets."""
        return offsets - np.rint(offsets / self.shape) * self.shape if self.periodic else offsets


class LatticeWaves(Waves):
    """The frequencies `index / shape`. Each wave is a product over the axes, so sums factorise."""

    periodic = True

    def __init__(self, index: Array, shape: tuple[int, ...]) -> None:
        super().__init__(index / shape, shape)
        self.pixels = np.ravel_multi_index(tuple(index.T), self.fine_shape, mode="wrap")
        factors = [(axis, 1, column) for axis, column in enumerate(index.T)]
        if len(shape) == 1:  # a line factorises too, into two digits
            base = isqrt(shape[0])
            factors = [(0, base, index[:, 0] // base), (0, 1, index[:, 0] % base)]
        self.digits = [digit - digit.min() for *_, digit in factors]
        self.steps = [
            (axis, np.arange(digit.min(), digit.max() + 1) * base / shape[axis])
            for axis, base, digit in factors
        ]
        self.block = tuple(len(f) for _, f in self.steps)
        self.places = np.ravel_multi_index(tuple(self.digits), self.block)

    def matrix(self, x: Array, rows: Array | slice, dtype: type = complex) -> Array:
        pairs = zip(self._tables(x), self.digits, strict=True)
        return reduce(np.multiply, (table.astype(dtype)[digit[rows]] for table, digit in pairs))

    def field(self, x: Array, values: Array) -> Array:
        leading, last = self._two_tables(x)
        return ((leading * values) @ last.T).ravel()[self.places]

    def at(self, terms: Array, x: Array) -> Array:
        leading, last = self._two_tables(x)
        block = np.zeros((len(terms), prod(self.block)), complex)
        block[:, self.places] = terms
        return ((block.reshape(len(terms), len(leading), -1) @ last) * leading).sum(axis=1)

    def image(self, terms: Array) -> Array:
        spectrum = sum_by_index(self.pixels, terms.astype(np.complex64), prod(self.fine_shape))
        return fft.ifftn(spectrum.reshape(self.fine_shape), divide=False)

    def subset(self, rows: Array) -> Waves:
        return LatticeWaves(np.rint(self.f[rows] * self.shape).astype(int), self.shape)

    def _tables(self, x: Array) -> list[Array]:
        return [np.exp(-2j * np.pi * np.outer(f, x[:, axis])) for axis, f in self.steps]

    def _two_tables(self, x: Array) -> tuple[Array, Array]:
        *leading, last = self._tables(x)
        return reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(x)), leading), last


class GridWaves(Waves):
    """The bins `index` of a DFT, for points on its grid: every sum is an FFT."""

    periodic = True

    def __init__(self, index: Array, shape: tuple[int, ...]) -> None:
        super().__init__(index / shape, shape)
        self.bins = self.flat(index)

    def flat(self, x: Array) -> Array:
        return np.asarray(
            np.ravel_multi_index(tuple(np.moveaxis(x, -1, 0)), self.shape, mode="wrap")
        )

    def field(self, x: Array, values: Array) -> Array:
        return fft.fftn(dense(self.flat(x), values, prod(self.shape)).reshape(self.shape)).ravel()[
            self.bins
        ]

    def on_grid(self, terms: Array) -> Array:
        """sum_f term_f exp(2πi f·x) at every point of the grid, flat."""
        return fft.ifftn(
            dense(self.bins, terms, prod(self.shape)).reshape(self.shape), divide=False
        ).ravel()


def mirrored(array: Array) -> Array:
    """A DFT in natural order, at -f."""
    return np.roll(np.flip(array), 1, tuple(range(array.ndim)))


def radii(shape: tuple[int, ...]) -> Array:
    """|f| at each bin of a DFT."""
    return np.sqrt(sum(f**2 for f in np.meshgrid(*map(fft.fftfreq, shape), indexing="ij")))


def unwrapped(positions: Array, period: Array) -> Array:
    """Positions on a torus, cut open along each axis at their widest gap."""
    ordered = np.sort(positions % period, axis=0)
    gaps = np.diff(ordered, axis=0, append=ordered[:1] + period)
    starts = ordered[(gaps.argmax(axis=0) + 1) % len(ordered), np.arange(len(period))]
    return (positions % period - starts) % period


def peaks(image: Array, count: int, floor: float = 0.0) -> tuple[Array, tuple[Array, ...]]:
    """The highest local maxima of a periodic image: their places between pixels, and pixels."""
    floor = max(floor, np.nextafter(image.max(), -np.inf)) if count == 1 else floor
    flat = np.flatnonzero(image > floor)
    if len(flat) > 100 * count > 0:  # the highest pixels hold the highest peaks
        flat = flat[np.sort(np.argpartition(image.ravel()[flat], -100 * count)[-100 * count :])]
    pixels = np.transpose(np.unravel_index(flat, image.shape))
    if len(flat) > image.size / 16:
        pixels = pixels[
            image.ravel()[flat] == ndimage.maximum_filter(image, 3, mode="wrap").ravel()[flat]
        ]
    else:
        for step in _steps(image.ndim):
            pixels = pixels[
                image[tuple(pixels.T)] >= image[tuple(((pixels + step) % image.shape).T)]
            ]
    pixels = pixels[np.argsort(-image[tuple(pixels.T)], kind="stable")[:count]]
    places, middle = pixels.astype(float), image[tuple(pixels.T)]
    for axis, step in enumerate(np.eye(image.ndim, dtype=int)):
        before, after = (image[tuple(((pixels + s) % image.shape).T)] for s in (-step, step))
        places[:, axis] += (after - before) / (4 * middle - 2 * (before + after) + 1e-30)
    return places - np.rint(places / image.shape) * image.shape, tuple(pixels.T)


@cache
def _steps(dimensions: int) -> list[Array]:
    """To a pixel's neighbours, the nearest first, as they rule out the most."""
    return sorted(map(np.array, product((-1, 0, 1), repeat=dimensions)), key=np.count_nonzero)[1:]


def nufft(kind: int, points: Array, terms: Array, *targets: Array, **options: object) -> Array:
    """FINUFFT's transform of this kind, for rows of `points` in turns."""
    import finufft

    transform = getattr(finufft, f"nufft{points.shape[1]}d{kind}")
    columns = [np.ascontiguousarray(axis) for target in targets for axis in target.T]
    angles = np.ascontiguousarray(2 * np.pi * points.T)
    return transform(*angles, np.ascontiguousarray(terms, complex), *columns, nthreads=1, **options)
