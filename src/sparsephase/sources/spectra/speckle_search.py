"""Many sources, whose fringes are speckle: restarts, until one ends in a convincing fit."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod
from typing import Any

import numpy as np
from scipy import ndimage

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.smooth_terms import Term
from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.dual_space import TUNED, search_of
from ...numerics.lags import squared
from ...numerics.multistart import Effort, Restart, best_of, in_order
from ...numerics.waves import FINE, mirrored, peaks, unwrapped
from .completion import complete, finish
from .lag_scan import FAINT
from .rival_sources import is_rival
from .sources_verdict import doubt_about_many, is_fading

# Iterations of the first restart and of the longest. Short ones soon try other guesses; long ones
# waste less on getting started.
_FIRST_RESTART, _LONGEST_RESTART = 150, 400
# Restarts that run before other cores are asked to help.
_ALONE = 2
# Restarts that look for a rival; each finds either answer about as often.
_RIVAL_RESTARTS = 10
# Factors on the estimated count, restart by restart.
_COUNT_GUESSES = (1.0, 0.7, 1.3, 0.85, 0.55, 1.0, 1.7)
# One restart in this many tries the less likely kind of values.
_SECOND_KIND = 5
# Iterations between two looks at the map, which has settled if they correlate this well.
_LOOK, _SETTLED = 10, 0.88
# A map's peaks are worth completing if they already have this many times the usual residuals.
_PROMISING = 1.5
# The blur of the map, in cells.
_BLUR = 0.4

# A model without the bulk that all models share, as it passes between processes.
Fields = dict[str, Any]

# Speckle passes this many times its mean once in 10^5 bins; beyond it lie hot pixels.
_BRIGHTEST = 12.0
# Bins that the local strength of the noise, and the local level of the lags, are averaged over.
_WINDOW = 200
# Standard errors from which a statistic of the lags counts.
_EVIDENT = 4.0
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


class SpeckleSearch:
    """The search under the envelope of `single`."""

    def __init__(
        self, single: Model, count: int | None, values: str | None, effort: Effort
    ) -> None:
        self.single, self.count, self.values = single, count, values
        self.effort, self.deadline = effort, effort.deadline

    @cached_property
    def patterson(self) -> Patterson:
        return patterson_of(self.single)

    def run(self, budget: float, first: int = 0) -> tuple[Model | None, int]:
        """The first convincing model or else the best, and the iterations, from restart `first`."""
        with closing(
            in_order(lambda i: self.restart(first + i), self.effort.workers, _ALONE)
        ) as restarts:
            best = best_of(restarts, self.deadline, min(budget, self.effort.iterations))
        return self._restored(best) if best.found else None, best.iterations

    def restart(self, number: int) -> Restart[Fields]:
        kind = self._kind(number)
        sources = self.count or self.patterson.count * _COUNT_GUESSES[number % len(_COUNT_GUESSES)]
        rng = np.random.default_rng([self.effort.seed, number])
        setting, patterson = TUNED[self._setting(kind, number)], self.patterson
        search = search_of(setting, patterson.power, patterson.wiener, sources, kind, rng)
        length = min(_FIRST_RESTART * (1 + number // 2), _LONGEST_RESTART)
        done, best, tried = 0, None, 0
        for done, image, likeness in search.maps(_LOOK, length):
            if self.deadline.passed:
                break
            if (likeness > _SETTLED and done >= 2 * tried) or done == length:
                tried = done
                model, is_convincing = self.conclude(self._rough(image, sources, kind))
                if is_convincing:
                    return Restart(_portable(model), True, model.bic, done)
                best = model if best is None or model.bic < best.bic else best
        if best is None:
            return Restart(iterations=done)
        return Restart(_portable(best), False, best.bic, done)

    def rival_of(self, model: Model) -> Model | None:
        """Another end of the search that fits as well."""
        for number in range(_RIVAL_RESTARTS):
            if (restart := self.restart(number)).is_accepted:
                other = self._restored(restart)
                if len(other) == len(model) and is_rival(other, model):
                    return other
        return None

    def _restored(self, restart: Restart[Fields]) -> Model:
        assert restart.found is not None
        fields, data = restart.found, self.single.data
        terms = {
            name: Term.zero(data, name, level, band).at(coefficients)
            for name, (level, band, coefficients) in fields["terms"].items()
        }
        return replace(self.single, **fields | {"terms": terms})

    def conclude(self, rough: Model, gate: float = _PROMISING) -> tuple[Model, bool]:
        """The best fit near a rough one, and whether it ends the multistart."""
        positive = self.values == "positive"
        model = rough.with_noise_refitted().with_noise_refitted()
        residuals = residuals_of(model)
        if np.quantile(residuals.chi_squares, 0.75) < gate * residuals.threshold:
            return model, False
        model = complete(model, positive, self.deadline)
        if doubt_about_many(model):
            return model, False
        model = finish(model, positive, self.deadline)
        return model, not (doubt_about_many(model) or is_fading(model) or self.deadline.passed)

    def _kind(self, number: int) -> str:
        if not self.single.data.is_real:
            return "complex"
        if self.values == "positive":
            return "positive"
        usual = number % _SECOND_KIND != _SECOND_KIND - 1
        return "positive" if self.patterson.is_positive == usual else "real"

    def _setting(self, kind: str, number: int) -> str:
        if kind != "positive":
            return "signed"
        is_short = self.patterson.is_compact and self.patterson.power.ndim == 1
        return "positive" if is_short else "periodic"

    def _rough(self, image: Array, sources: float, kind: str) -> Model:
        """The map's peaks. A slight blur rounds them, so that their tops can be interpolated."""
        period, data = np.array(self.patterson.power.shape), self.single.data
        pixels_a_cell = image.shape / period
        smooth = ndimage.gaussian_filter(image, _BLUR * pixels_a_cell, mode="wrap")
        most = min(int(sources) + 2, len(data) // 8 + 1)
        heights = smooth if kind == "positive" else np.abs(smooth)
        places, pixels = peaks(heights, int(most), FAINT * heights.max())
        if not len(places):
            return self.single
        positions = unwrapped(places / pixels_a_cell, period)
        values = smooth[pixels].astype(self.single.values.dtype)
        return self.single.with_sources(positions - positions.max(axis=0) / 2, values)


def _portable(model: Model) -> Fields:
    terms = {name: (t.level, t.band, t.coefficients) for name, t in model.terms.items()}
    return {
        "positions": model.positions,
        "values": model.values,
        "noise": model.noise,
        "terms": terms,
    }


def patterson_of(single: Model) -> Patterson:
    """What the lags of a crowd of sources say before any search, and the sizes to search with."""
    data = single.data
    relative = data.power / np.maximum(single.mean, 1e-30)
    flat = _gridded(single, _period(single), np.clip(relative, -_BRIGHTEST, _BRIGHTEST) - 1)
    known, flat = ~np.isnan(flat), np.nan_to_num(flat)
    variance = _smoothed(flat**2) / np.maximum(_smoothed(known * 1.0), 1e-6)
    # Speckle alone has variance 1.
    wiener = 1 / np.maximum(variance, 1)
    lags = fft.ifftn(flat * wiener) / np.mean(wiener * known)
    lags = lags.real if data.is_real else lags
    lags.flat[0] = 0
    level = _smoothed(squared(lags)) + 1e-30
    samples = known.sum() / (2 if data.is_real else 1)
    normal = 3 if data.is_real else 2
    cubes = lags.real**3 - 3 * lags.real * level / (1 if data.is_real else 2)
    skew = cubes.mean() / np.sqrt(np.mean(cubes**2) / samples + 1e-300)
    excess = np.sum(squared(lags) ** 2 - normal * level**2)
    peakedness = excess / np.sum(level**2) * np.sqrt(samples / 24)
    is_compact = bool(np.quantile(level, 0.9) > _COMPACT * np.quantile(level, 0.1))
    count = 2 * np.sqrt(flat.size * level.mean() / level.max())  # too dense for either moment
    if skew > _EVIDENT:
        count = 1 / cubes.sum()
    elif peakedness > _EVIDENT / 2:
        count = excess**-0.5
    power = np.where(known, np.maximum(1 + wiener * flat, 0), np.nan)
    is_evident = is_compact or max(skew, peakedness) > _EVIDENT
    return Patterson(
        power, wiener, float(count), bool(skew > 0.6 * _EVIDENT), is_compact, bool(is_evident)
    )


def _period(single: Model) -> tuple[int, ...]:
    """The data's own, unless it is far longer than the lags: empty room only slows the search."""
    waves, lags = single.data.waves, residuals_of(single).lags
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
    nearest = np.rint(single.data.waves.f * shape).astype(int)
    bins, size = np.ravel_multi_index(tuple(nearest.T), shape, mode="wrap"), prod(shape)
    sums = np.stack([np.bincount(bins, terms, size) for terms in (rows, None)])
    total, count = sums.reshape(2, *shape)
    if single.data.is_real:
        total, count = total + mirrored(total), count + mirrored(count)
    return total / np.where(count, count, np.nan)


def _smoothed(image: Array) -> Array:
    width = int(np.ceil(_WINDOW ** (1 / image.ndim))) | 1
    return np.maximum(ndimage.uniform_filter(image, width, mode="wrap"), 0)
