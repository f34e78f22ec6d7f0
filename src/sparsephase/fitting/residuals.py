"""What a model's residual shows, lag by lag, and how far each source stands out of it.

Real data never fits to its noise. So a chi-square is divided by the residual's own level at
similar lags, which is 1 where the residual is white.
"""

from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import ndimage

from ..numerics.arrays import Array, energy
from ..numerics.lags import squared
from ..numerics.significance import median_square
from ..numerics.waves import FINE, peaks
from .model import Model

# A source needs a chi-square this far above the most that the lags are expected to give by chance.
# Each 4.6 more makes a false source ten times rarer, and hides slightly stronger true ones.
MARGIN = 16.0
# This many lags are more than a few sources have, and beyond this many sources fringes are speckle.
_MANY_LAGS, _FEW = 200, 8
# Lags count as similar within this factor in length, or within this many cells.
_RING_RATIO, _RING_CELLS = 1.5, 2.0
_RING_SAMPLE, _LARGEST_KEPT = 4000, 50_000
# The width of a lag's neighbourhood, in resolution elements, in one to three dimensions.
NEIGHBOURHOOD = {1: 16, 2: 7, 3: 4}


class Residuals:
    def __init__(self, model: Model) -> None:
        self.model, self.waves, self.is_real = model, model.data.waves, model.data.is_real
        self.information = model.information
        self.threshold = 2 * np.log(len(model.data)) + MARGIN

    @cached_property
    def spectrum(self) -> Array:
        """The residual at each lag, in standard deviations, with the phase of its fringes."""
        return self._at_lags(self.model.residual)

    @cached_property
    def lags(self) -> Array:
        """The same, as far as sources of this kind could give it."""
        return self.spectrum.real * np.float32(np.sqrt(2)) if self.is_real else self.spectrum

    @cached_property
    def is_white(self) -> bool:
        is_white = np.abs(self.lags).max() ** 2 < self.threshold
        return bool(
            is_white
            and 2 * self.even_squares.max() < 1.5 * self.threshold * max(self.even_noise, 1)
        )

    @cached_property
    def even_squares(self) -> Array:
        """The residual's power at each lag, under weights that give every row its say."""
        model = self.model
        return squared(
            self.waves.image(np.sqrt(model.even_weights / len(model.data)) * model.residual)
        )

    @cached_property
    def even_noise(self) -> float:
        """Most lags hold nothing else."""
        data, noise = self.model.data, float(np.median(self.even_squares)) / median_square(True)
        if data.variance is None:
            return noise
        stated = np.mean(self.model.even_weights * data.variance / data.repeats)
        return max(noise, float(stated))

    @cached_property
    def explained(self) -> float:
        """The share of the fringes, noise apart, that the model has.

        A missing source lies at least half the span from one end. Shorter lags are the envelope's.
        """
        model, data = self.model, self.model.data
        image, noise = self.even_squares.ravel(), self.even_noise
        span = np.linalg.norm(
            self.waves.wrapped(model.positions - model.positions[0]), axis=1
        ).max()
        lengths = _lengths(self.waves.shape)
        # Noise may be stronger at short lags: near the sources' own, and in a plane within the
        # seeing disc. The median of a ring shows that, if its lags are many.
        on_line, cells = len(self.waves.shape) == 1, np.prod(self.bandwidths / FINE)
        rings = np.digitize(lengths, span / 2 * 2.0 ** np.array([0, 2] if on_line else range(12)))
        excess = 0.0
        for number in range(1, rings.max() + 1):
            ring = image[rings == number]
            is_wide = len(ring) * cells > _MANY_LAGS and not (on_line and number > 1)
            own = max(noise, np.median(ring) / median_square(True)) if is_wide else noise
            excess += (ring.sum() - own * len(ring) * (1 + 8 / np.sqrt(len(data)))) / len(image)
        fringes = np.mean(model.even_weights * model.fringes**2)
        return float(fringes / (fringes + excess)) if excess > 0 else 1.0

    @cached_property
    def typical_level(self) -> float:
        """At the lags where most of the residual is: how many rows count as one."""
        return max(float(np.vdot(self.nearby, self.nearby) / self.nearby.sum()), 1.0)

    def _at_lags(self, power: Array) -> Array:
        model, norm = self.model, np.sqrt(self.information.sum() or 1.0)
        return self.waves.image(model.weights * model.envelope * model.contrast * power / norm)

    def level_of(self, change: Array) -> float:
        """The residual's level at the lags of this change of the power."""
        change, root = change / (np.abs(change).max() or 1.0), np.sqrt(self.model.even_weights)
        images = (
            (self._at_lags(change), self.nearby),
            (self.waves.image(change * root / root.max()), self.everywhere),
        )
        shares = [
            (squared(image / (np.abs(image).max() or 1.0)).astype(float), level)
            for image, level in images
        ]
        return max(
            1.0, *(float(np.vdot(share, level) / (share.sum() or 1.0)) for share, level in shares)
        )

    @cached_property
    def everywhere(self) -> Array:
        """`nearby`, had all rows the same say: faults may lie where the fringes are faint."""
        return self._smoothed(self.even_squares, np.ptp(self.waves.f, axis=0))

    def _smoothed(self, image: Array, bandwidths: Array) -> Array:
        widths = NEIGHBOURHOOD[image.ndim] * FINE / bandwidths
        return ndimage.uniform_filter(
            image, np.minimum(widths, image.shape).astype(int) | 1, mode="wrap"
        )

    @cached_property
    def bandwidths(self) -> Array:
        """Along each axis, the width of an even band that resolves as much as the data."""
        f, shares = self.waves.f, self.information / (self.information.sum() or 1.0)
        centre = 0 if self.model.data.is_even and f.shape[1] > 1 else shares @ f
        return np.sqrt(12 * shares @ (f - centre) ** 2) + 1 / np.array(self.waves.shape)

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """Lengths of lags, and the residual's median level around each."""
        lengths, samples = _ring_samples(self.waves.shape)
        medians = [np.median(squared(self.lags.ravel()[sample])) for sample in samples]
        return lengths, np.array(medians) / median_square(not self.is_real)

    @cached_property
    def nearby(self) -> Array:
        """The residual's mean level around each lag, which shows ridges and side bands."""
        image, is_frame = squared(self.spectrum), self.waves.periodic and len(self.waves.shape) > 1
        # A detector's stripes are ridges along its axes.
        ridges = [
            np.where(axis, self.bandwidths / 2, np.inf) for axis in np.eye(image.ndim) if is_frame
        ]
        return reduce(
            np.maximum, (self._smoothed(image, each) for each in (self.bandwidths, *ridges))
        )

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
        if len(model) > _FEW:  # the others' power is then nearly that of them all
            return 2 * sizes * (self.information @ squared(model.field))
        own = model.waves.matrix(model.positions, slice(None)) * model.values
        fringes = 2 * (own * (model.field[:, None] - own).conj()).real
        root = np.sqrt(model.weights)[:, None]
        fringes = fringes * (model.envelope * model.contrast)[:, None] * root
        # The envelope would take over part of them.
        bends = (
            np.c_[model.terms["envelope"].columns, np.ones(len(root))] * model.mean[:, None] * root
        )
        taken = np.linalg.lstsq(bends.T @ bends, bends.T @ fringes, rcond=1e-12)[0]
        return ((fringes - bends @ taken) ** 2).sum(axis=0)

    def fringes_across(self, offsets: Array) -> Array:
        """How many fringes these lags make across the useful band."""
        return np.linalg.norm(self.waves.wrapped(offsets) * self.bandwidths, axis=-1)

    def significances(self, strict: bool = True) -> Array:
        return self.chi_squares / self.levels(self.model.positions, strict)

    def candidates(self, count: int, positive: bool) -> tuple[Array, Array, Array]:
        """Where one more source would explain the most: positions, values and significances."""
        model = self.model
        weights = model.weights if len(model) > _FEW else model.even_weights
        scale = model.envelope * model.contrast
        precision = 2 * (weights * scale**2) @ squared(model.field) or 1.0
        terms = 2 * weights * model.residual * scale * model.field
        image = model.waves.image(terms / np.sqrt(precision))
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
    def speckle(self) -> float:
        """The residual's variance beside the squared mean power: near 1 for unexplained sources."""
        model = self.model
        shares = model.robust_weights * (model.mean - model.background) ** 2 / model.variance
        signal = model.envelope * energy(model.values)
        return float(
            shares @ np.minimum(model.variance / (signal**2 + 1e-60), 4) / (shares.sum() or 1.0)
        )


def residuals_of(model: Model) -> Residuals:
    """Kept for the last few models, as each is asked several questions."""
    return _recent(model) if len(model.data) < _LARGEST_KEPT else _latest(model)


_recent, _latest = lru_cache(maxsize=8)(Residuals), lru_cache(maxsize=1)(Residuals)


@lru_cache(maxsize=4)
def _lengths(shape: tuple[int, ...]) -> Array:
    """Of the lag at each pixel of an image, flat."""
    axes = [np.fft.fftfreq(FINE * size, 1 / size).astype(np.float32) ** 2 for size in shape]
    return np.sqrt(sum(np.meshgrid(*axes, indexing="ij", sparse=True))).ravel()


@lru_cache(maxsize=4)
def _ring_samples(shape: tuple[int, ...]) -> tuple[Array, list[Array]]:
    """Lengths, and for each some pixels of an image whose lags are about that long."""
    radii = _lengths(shape)
    lengths = np.geomspace(1, max(radii.max(), 2), int(4 * np.log(radii.max() + 2)) + 1)
    samples = []
    for length in lengths:
        inner, outer = length / _RING_RATIO - _RING_CELLS, length * _RING_RATIO + _RING_CELLS
        ring = np.flatnonzero((radii >= inner) & (radii <= outer))
        samples.append(ring[:: len(ring) // _RING_SAMPLE + 1])
    return lengths, samples
