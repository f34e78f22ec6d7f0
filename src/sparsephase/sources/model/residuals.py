"""What a model's residual shows, lag by lag, and how far each source stands out of it.

Real data never fits to its noise. So a chi-square is divided by the residual's own level at
similar lags, which is 1 where the residual is white.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...numerics.waves import FINE, peaks
from .state import Model

# A source needs a chi-square this far above the most that the lags are expected to give by chance.
# Each 4.6 more makes a false source ten times rarer, and hides slightly stronger true ones.
_MARGIN = 16.0
# Lags count as similar within this factor in length, or within this many cells.
_RING_RATIO, _RING_CELLS = 1.5, 2.0
_RING_SAMPLE = 4000
# The width of a lag's neighbourhood, in resolution elements, in one to three dimensions.
_NEIGHBOURHOOD = {1: 16, 2: 7, 3: 4}
# The median of a chi-square of mean 1: with one degree of freedom, and with two.
_MEDIAN_REAL, _MEDIAN_COMPLEX = 0.455, 0.693


class Residuals:
    def __init__(self, model: Model) -> None:
        self.model, self.waves, self.is_real = model, model.view.waves, model.view.is_real
        self.information = model.weights * model.envelope**2
        self.threshold = 2 * np.log(len(model.view)) + _MARGIN

    @cached_property
    def lags(self) -> Array:
        """The residual at each lag, in standard deviations."""
        model = self.model
        image = self.waves.image(
            model.weights * model.residual * model.envelope / np.sqrt(self.information.sum() or 1.0)
        )
        return image.real * np.float32(np.sqrt(2)) if self.is_real else image

    @cached_property
    def bandwidths(self) -> Array:
        """Along each axis, the width of an even band that resolves as much as the data."""
        f, shares = self.waves.f, self.information / (self.information.sum() or 1.0)
        centre = 0 if self.is_real and f.shape[1] > 1 else shares @ f
        return np.sqrt(12 * shares @ (f - centre) ** 2) + 1 / np.array(self.waves.shape)

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """Lengths of lags, and the residual's median level around each."""
        lengths, samples = _ring_samples(self.waves.shape)
        medians = [np.median(squared(self.lags.ravel()[sample])) for sample in samples]
        return lengths, np.array(medians) / (_MEDIAN_REAL if self.is_real else _MEDIAN_COMPLEX)

    @cached_property
    def nearby(self) -> Array:
        """The residual's mean level around each lag, which shows ridges and side bands."""
        widths = _NEIGHBOURHOOD[self.lags.ndim] * FINE / self.bandwidths
        sizes = np.minimum(widths, self.lags.shape).astype(int) | 1
        return ndimage.uniform_filter(squared(self.lags), sizes, mode="wrap")

    def levels(self, positions: Array, strict: bool = True) -> Array:
        """For a source at each position, the level over its lags with the model's sources."""
        offsets = self.waves.wrapped(positions[:, None] - self.model.positions)
        lengths = np.linalg.norm(offsets, axis=2)
        shares = squared(self.model.values) * (lengths > 1e-9) + 1e-30
        shares /= shares.sum(axis=1, keepdims=True)
        found = (np.interp(lengths, *self.rings) * shares).sum(axis=1)
        if strict:
            pixels = np.rint(offsets * FINE).astype(int) % self.lags.shape
            nearby = self.nearby[tuple(np.moveaxis(pixels, 2, 0))]
            found = np.maximum(found, (nearby * shares).sum(axis=1))
        return np.maximum(found, 1)

    @cached_property
    def chi_squares(self) -> Array:
        """About what the fit would lose without each source's fringes with the others."""
        model, sizes = self.model, squared(self.model.values)
        if len(model) > 8:  # the others' power is then nearly that of them all
            return 2 * sizes * (self.information @ squared(model.field))
        own = self.waves.matrix(model.positions, slice(None)) * model.values
        fringes = 2 * (own * (model.field[:, None] - own).conj()).real
        root = np.sqrt(model.weights)[:, None]
        fringes = fringes * model.envelope[:, None] * root
        # The envelope would take over part of them.
        bends = np.c_[model.basis, np.ones(len(root))] * model.mean[:, None] * root
        taken = np.linalg.lstsq(bends.T @ bends, bends.T @ fringes, rcond=1e-12)[0]
        return ((fringes - bends @ taken) ** 2).sum(axis=0)

    def significances(self, strict: bool = True) -> Array:
        return self.chi_squares / self.levels(self.model.positions, strict)

    def candidates(self, count: int, positive: bool) -> tuple[Array, Array, Array]:
        """Where one more source would explain the most: positions, values and significances."""
        model = self.model
        precision = 2 * self.information @ squared(model.field) or 1.0
        terms = 2 * model.weights * model.residual * model.envelope * model.field
        image = self.waves.image(terms / np.sqrt(precision))
        image = image.real if self.is_real else image
        places, pixels = peaks(image.real if positive else np.abs(image), 4 * count + 200)
        positions = places / FINE
        significances = squared(image[pixels]) / self.levels(positions, strict=False)
        gaps = self.waves.wrapped(positions[:, None] - model.positions)
        significances *= np.abs(gaps).max(axis=2).min(axis=1, initial=np.inf) > 0.5
        best = np.argsort(-significances, kind="stable")[:count]
        best = best[significances[best] > 0]
        values = image[pixels][best].astype(model.values.dtype) / np.sqrt(precision)
        return positions[best], values, significances[best]

    @cached_property
    def contrast(self) -> float:
        """The residual's variance beside the squared mean power: near 1 for unexplained sources."""
        model = self.model
        shares = model.robust_weights * (model.mean - model.background) ** 2 / model.variance
        signal = model.envelope * energy(model.values)
        return float(
            shares @ np.minimum(model.variance / (signal**2 + 1e-60), 4) / (shares.sum() or 1.0)
        )


@lru_cache(maxsize=4)
def _ring_samples(shape: tuple[int, ...]) -> tuple[Array, list[Array]]:
    """Lengths, and for each some pixels of an image whose lags are about that long."""
    axes = [np.fft.fftfreq(FINE * size, 1 / size).astype(np.float32) ** 2 for size in shape]
    radii = np.sqrt(sum(np.meshgrid(*axes, indexing="ij", sparse=True))).ravel()
    lengths = np.geomspace(1, max(radii.max(), 2), int(4 * np.log(radii.max() + 2)) + 1)
    samples = []
    for length in lengths:
        inner, outer = length / _RING_RATIO - _RING_CELLS, length * _RING_RATIO + _RING_CELLS
        ring = np.flatnonzero((radii >= inner) & (radii <= outer))
        samples.append(ring[:: len(ring) // _RING_SAMPLE + 1])
    return lengths, samples
