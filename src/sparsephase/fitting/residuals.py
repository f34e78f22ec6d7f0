"""What a model's residual shows, lag by lag, and how far each source stands out of it.

Real data never fits to its noise. So a chi-square is divided by the residual's own level at
similar lags, which is 1 where the residual is white.

After a fit, the searches in sources/spectra/ ask `residuals_of(model)` which sources to drop and
where to add one, and the verdict asks whether anything is left. criterion.py and error_bars.py take
their levels from here.
"""

from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import ndimage

from ..numerics.arrays import Array, energy
from ..numerics.lags import squared
from ..numerics.significance import median_square
from ..numerics.waves import PIXELS_PER_CELL, peaks
from .model import Model

# A source needs a chi-square this far above the most that the lags are expected to give by chance.
# Each 4.6 more makes a false source ten times rarer, and hides slightly stronger true ones.
SOURCE_MARGIN_CHI_SQUARE = 16.0
# A ring's median is taken for noise if the ring has more independent lags than this. A few sources
# cannot fill so many, whereas in a smaller ring their fringes could pass for noise.
_MIN_RING_LAGS = 200
# Beyond this many sources the fringes are like speckle, and cheaper formulas hold.
_MAX_FEW_SOURCES = 8
# Lags count as similar within this factor in length. Wider gives a steadier, less local level.
_RING_RATIO = 1.5
# Each ring is widened by this much on both sides, so that those of short lags have enough pixels.
_RING_MARGIN_CELLS = 2.0
# A ring's median comes from at most this many pixels. More are steadier but slower.
_RING_SAMPLE_PIXELS = 4000
# From this many rows only the latest model's residuals are cached, to bound their memory.
_MAX_CACHED_ROWS = 50_000
# A new source must lie further than this from every old one, along some axis.
_MIN_SEPARATION_CELLS = 0.5
# The width of a lag's neighbourhood, in resolution elements, in one to three dimensions.
NEIGHBOURHOOD = {1: 16, 2: 7, 3: 4}


class Residuals:
    """The analysis of one model's residual. Get it from `residuals_of`, which caches it.

    Arrays over lags are images in FFT order, with `PIXELS_PER_CELL` pixels to a cell. Positions and
    offsets are in cells. `threshold` is the chi-square from which a lag or a source is significant.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.waves, self.is_real = model, model.data.waves, model.data.is_real
        self.information = model.information
        self.threshold = 2 * np.log(len(model.data)) + SOURCE_MARGIN_CHI_SQUARE

    @cached_property
    def spectrum(self) -> Array:
        """The residual at each lag, in standard deviations, with the phase of its fringes."""
        return self._to_lags(self.model.residual)

    @cached_property
    def lags(self) -> Array:
        """The part of `spectrum` that the model's kind of source could cause, at unit variance.

        For real sources that is its real part.
        """
        return self.spectrum.real * np.float32(np.sqrt(2)) if self.is_real else self.spectrum

    @cached_property
    def is_white(self) -> bool:
        """Whether no lag stands out of the noise, under the fit's weights or under even ones."""
        is_white = np.abs(self.lags).max() ** 2 < self.threshold
        return bool(
            is_white
            and 2 * self.even_squares.max() < 1.5 * self.threshold * max(self.even_noise, 1)
        )

    @cached_property
    def even_squares(self) -> Array:
        """The residual's power at each lag, under the model's `even_weights`."""
        model = self.model
        return squared(
            self.waves.image(np.sqrt(model.even_weights / len(model.data)) * model.residual)
        )

    @cached_property
    def even_noise(self) -> float:
        """The mean that noise gives `even_squares`, and at least what stated errors imply.

        It comes from the median, since most lags hold nothing but noise.
        """
        data, noise = self.model.data, float(np.median(self.even_squares)) / median_square(True)
        if data.variance is None:
            return noise
        stated = np.mean(self.model.even_weights * data.variance / data.repeats)
        return max(noise, float(stated))

    @cached_property
    def explained(self) -> float:
        """The share of the fringes' power, noise apart, that the model accounts for.

        Only lags of at least half the sources' span count as unexplained. A missing source lies at
        least that far from one end, and shorter lags may be faults of the envelope.
        """
        model, data = self.model, self.model.data
        image, noise = self.even_squares.ravel(), self.even_noise
        span = np.linalg.norm(
            self.waves.wrapped(model.positions - model.positions[0]), axis=1
        ).max()
        lengths = _lag_lengths(self.waves.shape)
        # Noise may be stronger at short lags: near the sources' own, and in a plane within the
        # seeing disc. The median of a ring shows that, if its lags are many.
        on_line, cells = len(self.waves.shape) == 1, np.prod(self.bandwidths / PIXELS_PER_CELL)
        rings = np.digitize(lengths, span / 2 * 2.0 ** np.array([0, 2] if on_line else range(12)))
        excess = 0.0
        for number in range(1, rings.max() + 1):
            ring = image[rings == number]
            is_wide = len(ring) * cells > _MIN_RING_LAGS and not (on_line and number > 1)
            ring_noise = max(noise, np.median(ring) / median_square(True)) if is_wide else noise
            excess += (ring.sum() - ring_noise * len(ring) * (1 + 8 / np.sqrt(len(data)))) / len(
                image
            )
        fringes = np.mean(model.even_weights * model.fringes**2)
        return float(fringes / (fringes + excess)) if excess > 0 else 1.0

    @cached_property
    def typical_level(self) -> float:
        """How many rows count as one, at the lags where most of the residual lies."""
        return max(float(np.vdot(self.nearby, self.nearby) / self.nearby.sum()), 1.0)

    def _to_lags(self, power: Array) -> Array:
        """Return the image over lags of a `power` for each row, in standard deviations."""
        model, norm = self.model, np.sqrt(self.information.sum() or 1.0)
        return self.waves.image(model.weights * model.envelope * model.contrast * power / norm)

    def level_of(self, change: Array) -> float:
        """Return the residual's level, at least 1, at the lags of a `change` of each row's power.

        It is the larger of the levels under the fit's weights and under even ones.
        """
        change, root = change / (np.abs(change).max() or 1.0), np.sqrt(self.model.even_weights)
        images = (
            (self._to_lags(change), self.nearby),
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
        """Like `nearby`, but under even weights, as faults may lie where the fringes are faint."""
        return self._smoothed(self.even_squares, np.ptp(self.waves.f, axis=0))

    def _smoothed(self, image: Array, bandwidths: Array) -> Array:
        """Return `image` averaged over a neighbourhood, at the resolution of these bandwidths."""
        widths = NEIGHBOURHOOD[image.ndim] * PIXELS_PER_CELL / bandwidths
        return ndimage.uniform_filter(
            image, np.minimum(widths, image.shape).astype(int) | 1, mode="wrap"
        )

    @cached_property
    def bandwidths(self) -> Array:
        """Along each axis, the width of a uniform band that resolves as much as the data."""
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
        """Return the residual's level, at least 1, for a source at each of (n, d) `positions`.

        It is a mean over that source's lags with the model's sources, weighted by their power. The
        level at a lag is the median of its ring. If `strict`, the mean of `nearby` counts where
        that is higher.
        """
        offsets = self.waves.wrapped(positions[:, None] - self.model.positions)
        lengths = np.linalg.norm(offsets, axis=2)
        shares = squared(self.model.values) * (lengths > 1e-9) + 1e-30
        shares /= shares.sum(axis=1, keepdims=True)
        found = (np.interp(lengths, *self.rings) * shares).sum(axis=1)
        if strict:
            pixels = np.rint(offsets * PIXELS_PER_CELL).astype(int) % self.lags.shape
            nearby = self.nearby[tuple(np.moveaxis(pixels, 2, 0))]
            found = np.maximum(found, (nearby * shares).sum(axis=1))
        return np.maximum(found, 1)

    @cached_property
    def chi_squares(self) -> Array:
        """For each source, about how much chi-square would rise without its fringes."""
        model, sizes = self.model, squared(self.model.values)
        if len(model) > _MAX_FEW_SOURCES:  # the others' power is then nearly that of them all
            return 2 * sizes * (self.information @ squared(model.field))
        own = model.waves.matrix(model.positions, slice(None)) * model.values
        fringes = 2 * (own * (model.field[:, None] - own).conj()).real
        root = np.sqrt(model.weights)[:, None]
        fringes = fringes * (model.envelope * model.contrast)[:, None] * root
        # A refitted envelope would absorb part of those fringes, so that part is projected out.
        envelope_columns = (
            np.c_[model.terms["envelope"].columns, np.ones(len(root))] * model.mean[:, None] * root
        )
        absorbed = np.linalg.lstsq(
            envelope_columns.T @ envelope_columns, envelope_columns.T @ fringes, rcond=1e-12
        )[0]
        return ((fringes - envelope_columns @ absorbed) ** 2).sum(axis=0)

    def fringes_across(self, offsets: Array) -> Array:
        """Return how many fringes each lag, of shape (..., d), makes across the useful band."""
        return np.linalg.norm(self.waves.wrapped(offsets) * self.bandwidths, axis=-1)

    def significances(self, strict: bool = True) -> Array:
        """Return each source's chi-square over the residual's level. `strict` is as in `levels`."""
        return self.chi_squares / self.levels(self.model.positions, strict)

    def candidates(self, count: int, positive: bool) -> tuple[Array, Array, Array]:
        """Return up to `count` places where one more source would explain the most, best first.

        The result is their positions, of shape (n, d), first guesses at their values, and their
        significances as chi-squares. With `positive`, only positive values are sought.
        """
        model = self.model
        weights = model.weights if len(model) > _MAX_FEW_SOURCES else model.even_weights
        scale = model.envelope * model.contrast
        precision = 2 * (weights * scale**2) @ squared(model.field) or 1.0
        terms = 2 * weights * model.residual * scale * model.field
        image = model.waves.image(terms / np.sqrt(precision))
        image = image.real if self.is_real else image
        places, pixels = peaks(image.real if positive else np.abs(image), 4 * count + 200)
        positions = places / PIXELS_PER_CELL
        significances = squared(image[pixels]) / self.levels(positions, strict=False)
        gaps = self.waves.wrapped(positions[:, None] - model.positions)
        nearest = np.abs(gaps).max(axis=2).min(axis=1, initial=np.inf)
        significances *= nearest > _MIN_SEPARATION_CELLS
        best = np.argsort(-significances, kind="stable")[:count]
        best = best[significances[best] > 0]
        values = image[pixels][best].astype(model.values.dtype) / np.sqrt(precision)
        return positions[best], values, significances[best]

    @cached_property
    def speckle(self) -> float:
        """The fitted variance over the sources' squared mean power, averaged over the rows.

        It is near 1 if many sources are unexplained, since their fringes are then fitted as noise.
        """
        model = self.model
        shares = model.robust_weights * (model.mean - model.background) ** 2 / model.variance
        signal = model.envelope * energy(model.values)
        return float(
            shares @ np.minimum(model.variance / (signal**2 + 1e-60), 4) / (shares.sum() or 1.0)
        )


def residuals_of(model: Model) -> Residuals:
    """Return the `Residuals` of `model`, cached because each model is asked several questions."""
    return _recent(model) if len(model.data) < _MAX_CACHED_ROWS else _latest(model)


_recent = lru_cache(maxsize=8)(Residuals)
_latest = lru_cache(maxsize=1)(Residuals)


@lru_cache(maxsize=4)
def _lag_lengths(shape: tuple[int, ...]) -> Array:
    """Return the length in cells of the lag at each pixel of an image, flat."""
    axes = [
        np.fft.fftfreq(PIXELS_PER_CELL * size, 1 / size).astype(np.float32) ** 2 for size in shape
    ]
    return np.sqrt(sum(np.meshgrid(*axes, indexing="ij", sparse=True))).ravel()


@lru_cache(maxsize=4)
def _ring_samples(shape: tuple[int, ...]) -> tuple[Array, list[Array]]:
    """Return a ladder of lengths, and for each the flat indices of some lags about that long."""
    radii = _lag_lengths(shape)
    lengths = np.geomspace(1, max(radii.max(), 2), int(4 * np.log(radii.max() + 2)) + 1)
    samples = []
    for length in lengths:
        inner, outer = (
            length / _RING_RATIO - _RING_MARGIN_CELLS,
            length * _RING_RATIO + _RING_MARGIN_CELLS,
        )
        ring = np.flatnonzero((radii >= inner) & (radii <= outer))
        samples.append(ring[:: len(ring) // _RING_SAMPLE_PIXELS + 1])
    return lengths, samples
