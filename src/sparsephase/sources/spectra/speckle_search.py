"""Find many sources, whose fringes are speckle: restart a search until it gives a convincing fit.

`many_sources` makes a `SpeckleSearch` from a model of one source, which describes the instrument.

1. `patterson_of` divides that model out, puts the power on a grid, and estimates from its lags how
   many sources there are, and whether they are positive.
2. Each restart runs `numerics.dual_space`, which has the equations, from random phases.
3. Whenever the map settles, its peaks become a rough model, and `completion` fits that to the
   original rows. The first model that meets no objection ends the search.

A restart depends only on the seed and its own number, so the answer is the same on any number of
cores.
"""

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
from ...numerics.dual_space import TUNED, start_search
from ...numerics.lags import squared
from ...numerics.multistart import Restart, best_of, in_order
from ...numerics.waves import PIXELS_PER_CELL, mirrored, peaks, unwrapped
from .completion import complete, finish
from .objections import objection_to_many
from .plausibility import trails_off
from .task import FAINT_SHARE, Task

# Iterations of the first two restarts, and what every further two gain in length. Short restarts
# soon move on to other guesses of the count and the signs.
_FIRST_RESTART_ITERATIONS = 150
# Iterations of the longest restart. Long ones waste less of their time on getting started.
_LONGEST_RESTART_ITERATIONS = 400
# Restarts that run in this process before workers are forked. They often suffice.
_RESTARTS_BEFORE_FORKING = 2
# Successive restarts multiply the estimated count by these factors, since it is only rough.
_COUNT_FACTORS = (1.0, 0.7, 1.3, 0.85, 0.55, 1.0, 1.7)
# One restart in this many assumes positive values if the lags suggest signed ones, or the reverse.
_RESTARTS_PER_OTHER_KIND = 5
# Iterations between two looks at the map.
_ITERATIONS_PER_LOOK = 10
# The map has settled if two successive looks correlate better than this. A lower value notices a
# solution sooner, and spends more time on completing maps that are none.
_SETTLED_CORRELATION = 0.88
# A map's peaks are completed only if a quarter of them already reach this many times the chi-square
# that a source needs. Completion is slow, and most maps are not worth it.
_PROMISING_THRESHOLDS = 1.5
# The map is blurred by this many cells. That rounds its peaks, so that their tops can be
# interpolated. More would merge close sources.
_BLUR_CELLS = 0.4
# A rough model has about one source for this many rows at most, so that it can be fitted.
_MIN_ROWS_PER_SOURCE = 8

# The power is clipped at this many times its mean. Speckle passes that in under one bin of 10^5,
# so what is brighter is taken for a hot pixel.
_MAX_RELATIVE_POWER = 12.0
# The local variance of the power, and the local level of the lags, are averages over this many
# bins. More give a steadier average that follows changes less closely.
_SMOOTHING_BINS = 200
# A statistic of the lags shows sources if it lies this many standard errors above that of noise.
_EVIDENT_STANDARD_ERRORS = 4.0
# The sources are guessed to be positive from this much skew, in standard errors. Less evidence
# does here, as some restarts try the other kind anyway.
_POSITIVE_STANDARD_ERRORS = 0.6 * _EVIDENT_STANDARD_ERRORS
# The sources fill only part of the period if the local level of their lags varies by this factor.
_COMPACT_LEVEL_RATIO = 2.0

# The remaining constants let the search use a shorter period than the data's. See `_search_period`.
# Lags below this many cells are ignored, since they show the envelope's faults.
_SHORTEST_LAG_CELLS = 8
# The period is shortened only if the energy above the noise is at least this share of all.
_MIN_EXCESS_SHARE = 0.3
# The sources' longest lag is taken to be the length that holds this share of that excess.
_HELD_EXCESS_SHARE = 0.95
# The period is this many times that lag. Below 2 the lags would overlap, and more is slower.
_PERIOD_IN_LONGEST_LAGS = 3.5

# The fields of a model without its data and its terms' columns, which are large and which every
# process already has. Workers send their results in this form.
PackedModel = dict[str, Any]


@dataclass(frozen=True)
class Patterson:
    """The input of the search, and what the lags (the Patterson function) say about the sources.

    Attributes
    ----------
    power : ndarray
        A whole DFT with the envelope divided out: its mean is 1, and it is NaN where unmeasured.
        It is drawn towards 1 where `wiener` is low.
    wiener : ndarray
        In each bin, the share of the power's variance that is not noise.
    count : float
        The estimated number of sources, good to about a third.
    is_positive : bool
        Whether the lags lean to positive values, as those of positive sources do.
    is_compact : bool
        Whether the lags fill only part of the period.
    shows_sources : bool
        Whether the lags differ clearly from those of noise.
    """

    power: Array
    wiener: Array
    count: float
    is_positive: bool
    is_compact: bool
    shows_sources: bool


class SpeckleSearch:
    """The search for many sources under the envelope and background of the model `single`.

    The models that it returns are on the same rows as `single`.
    """

    def __init__(self, single: Model, task: Task) -> None:
        self.single = single
        self.count = task.count
        self.values = task.values
        self.effort = task.effort
        self.deadline = task.deadline

    @cached_property
    def patterson(self) -> Patterson:
        """The gridded power and the statistics of its lags, computed on first use."""
        return patterson_of(self.single)

    def run(self, budget: float, first_restart: int = 0) -> tuple[Model | None, int]:
        """Run restarts until one convinces, or the time or the `budget` of iterations runs out.

        The budget is checked between restarts, so at least one runs. Returns the convincing model,
        or else the best one or None, and the iterations that were spent.
        """

        def attempt(index: int) -> Restart[PackedModel]:
            return self._restart(first_restart + index)

        with closing(in_order(attempt, self.effort.workers, _RESTARTS_BEFORE_FORKING)) as restarts:
            best = best_of(restarts, self.deadline, min(budget, self.effort.iterations))
        return (self._unpack(best) if best.found else None), best.iterations

    def complete_if_promising(
        self, rough: Model, min_significance: float = _PROMISING_THRESHOLDS
    ) -> tuple[Model, bool]:
        """Return the best fit near a rough model, and whether it is good enough to end the search.

        The sources are returned unfitted unless a quarter of them reach `min_significance`, in
        units of the chi-square that a source needs.
        """
        positive = self.values == "positive"
        # Each call is one step of a regression, and the noise so far is that of a single source.
        model = rough.with_noise_refitted().with_noise_refitted()
        residuals = residuals_of(model)
        if np.quantile(residuals.chi_squares, 0.75) < min_significance * residuals.threshold:
            return model, False
        model = complete(model, positive, self.deadline)
        if objection_to_many(model):
            return model, False
        model = finish(model, positive, self.deadline)
        return model, is_convincing(model) and not self.deadline.passed

    def _restart(self, number: int) -> Restart[PackedModel]:
        """Run one search from random phases, with the guesses that go with its `number`."""
        patterson = self.patterson
        kind = self._kind_of_values(number)
        count = self.count or patterson.count * _COUNT_FACTORS[number % len(_COUNT_FACTORS)]
        rng = np.random.default_rng([self.effort.seed, number])
        parameters = TUNED[self._parameter_set(kind)]
        search = start_search(parameters, patterson.power, patterson.wiener, count, kind, rng)
        length = min(_FIRST_RESTART_ITERATIONS * (1 + number // 2), _LONGEST_RESTART_ITERATIONS)
        best = None
        done = last_attempt = 0  # both in iterations
        for done, image, correlation in search.maps(_ITERATIONS_PER_LOOK, length):
            if self.deadline.passed:
                break
            # A map can stay settled on a wrong answer, so after an attempt the next one waits until
            # the iterations have doubled. The last map is always tried.
            is_due = correlation > _SETTLED_CORRELATION and done >= 2 * last_attempt
            if is_due or done == length:
                last_attempt = done
                rough = self._model_from_peaks(image, count, kind)
                model, is_convincing = self.complete_if_promising(rough)
                if is_convincing:
                    return Restart(_pack(model), True, model.bic, done)
                if best is None or model.bic < best.bic:
                    best = model
        if best is None:
            return Restart(iterations=done)
        return Restart(_pack(best), False, best.bic, done)

    def _kind_of_values(self, number: int) -> str:
        """Return what this restart assumes of the values: "positive", "real" or "complex"."""
        if not self.single.data.is_real:
            return "complex"
        if self.values == "positive":
            return "positive"
        likely, other = ("positive", "real") if self.patterson.is_positive else ("real", "positive")
        return other if (number + 1) % _RESTARTS_PER_OTHER_KIND == 0 else likely

    def _parameter_set(self, kind: str) -> str:
        """Return the key in `TUNED` that suits this kind of values and the sources' extent."""
        if kind != "positive":
            return "signed"
        is_part_of_a_line = self.patterson.is_compact and self.patterson.power.ndim == 1
        return "positive" if is_part_of_a_line else "periodic"

    def _model_from_peaks(self, image: Array, count: float, kind: str) -> Model:
        """Put a source at each of the map's highest peaks: about `count`, none of them faint."""
        period = np.array(self.patterson.power.shape)
        pixels_per_cell = image.shape / period
        smooth = ndimage.gaussian_filter(image, _BLUR_CELLS * pixels_per_cell, mode="wrap")
        max_peaks = min(int(count) + 2, len(self.single.data) // _MIN_ROWS_PER_SOURCE + 1)
        heights = smooth if kind == "positive" else np.abs(smooth)
        places, pixels = peaks(heights, max_peaks, FAINT_SHARE * heights.max())
        if not len(places):
            return self.single
        # The search's period may be shorter than the data's, so cut the set open at its gap.
        positions = unwrapped(places / pixels_per_cell, period)
        values = smooth[pixels].astype(self.single.values.dtype)
        return self.single.with_sources(positions - positions.max(axis=0) / 2, values)

    def _unpack(self, restart: Restart[PackedModel]) -> Model:
        """Rebuild on this search's data the model that `_pack` reduced."""
        assert restart.found is not None
        packed, data = restart.found, self.single.data
        terms = {
            name: Term.zero(data, name, level, band).at(coefficients)
            for name, (level, band, coefficients) in packed["terms"].items()
        }
        return replace(self.single, **packed | {"terms": terms})


def is_convincing(many: Model) -> bool:
    """Say whether a fit of many sources is good enough to end the search."""
    return not objection_to_many(many) and not trails_off(many)


def _pack(model: Model) -> PackedModel:
    terms = {name: (term.level, term.band, term.coefficients) for name, term in model.terms.items()}
    return {
        "positions": model.positions,
        "values": model.values,
        "noise": model.noise,
        "terms": terms,
    }


def patterson_of(single: Model) -> Patterson:
    """Divide a one-source model out of its data, grid the result, and describe its lags.

    Noise has Gaussian lags of an even level. Sources give peaks, and so a high fourth moment;
    positive ones also a high third moment; and a compact set gives an uneven level. With the power
    scaled to a mean of 1, k equal sources have about k² lags of size 1/k. Their cubes thus sum to
    1/k and their fourth powers to 1/k², and either sum gives the count.
    """
    data = single.data
    relative = data.power / np.maximum(single.mean, 1e-30)
    clipped = np.clip(relative, -_MAX_RELATIVE_POWER, _MAX_RELATIVE_POWER)
    fringes = _mean_in_bins(single, _search_period(single), clipped - 1)
    known = ~np.isnan(fringes)
    fringes = np.nan_to_num(fringes)
    # Speckle alone has a variance of 1, so anything above that is noise.
    variance = _local_mean(fringes**2) / np.maximum(_local_mean(known * 1.0), 1e-6)
    wiener = 1 / np.maximum(variance, 1)
    lags = fft.ifftn(fringes * wiener) / np.mean(wiener * known)
    lags = lags.real if data.is_real else lags
    lags.flat[0] = 0
    level = _local_mean(squared(lags)) + 1e-30

    # Each moment is taken less what Gaussian lags of this level would give, and is then expressed
    # in standard errors. The two halves of a real spectrum are one set of samples.
    samples = known.sum() / (2 if data.is_real else 1)
    cubes = lags.real**3 - 3 * lags.real * level / (1 if data.is_real else 2)
    skew = cubes.mean() / np.sqrt(np.mean(cubes**2) / samples + 1e-300)
    gaussian_kurtosis = 3 if data.is_real else 2
    fourth_powers = np.sum(squared(lags) ** 2 - gaussian_kurtosis * level**2)
    kurtosis = fourth_powers / np.sum(level**2) * np.sqrt(samples / 24)
    is_compact = bool(np.quantile(level, 0.9) > _COMPACT_LEVEL_RATIO * np.quantile(level, 0.1))

    if skew > _EVIDENT_STANDARD_ERRORS:
        count = 1 / cubes.sum()
    elif kurtosis > _EVIDENT_STANDARD_ERRORS / 2:
        count = fourth_powers**-0.5
    else:
        # The lags overlap too much for either moment. Their number, about k², is then taken to be
        # four times the bins that they fill.
        count = 2 * np.sqrt(fringes.size * level.mean() / level.max())
    return Patterson(
        power=np.where(known, np.maximum(1 + wiener * fringes, 0), np.nan),
        wiener=wiener,
        count=float(count),
        is_positive=bool(skew > _POSITIVE_STANDARD_ERRORS),
        is_compact=is_compact,
        shows_sources=bool(is_compact or max(skew, kurtosis) > _EVIDENT_STANDARD_ERRORS),
    )


def _search_period(single: Model) -> tuple[int, ...]:
    """Return the shape of the search's grid, in cells.

    It is the data's own period, unless that is far longer than the sources' lags: empty room only
    slows the search.
    """
    waves, lags = single.data.waves, residuals_of(single).lags
    axes = np.meshgrid(
        *(fft.fftfreq(PIXELS_PER_CELL * size, 1 / size) for size in waves.shape),
        indexing="ij",
        sparse=True,
    )
    lengths = reduce(np.maximum, map(np.abs, axes)).astype(int).ravel()  # by the longest coordinate
    energies = np.bincount(lengths, squared(lags).ravel())[_SHORTEST_LAG_CELLS:]
    counts = np.bincount(lengths)[_SHORTEST_LAG_CELLS:]
    if len(counts) < 4 * _SHORTEST_LAG_CELLS:
        return waves.shape
    # The longer half of the lags gives the level of the noise. `excess` is the energy above that
    # level, summed up to each length.
    outer = slice(len(counts) // 2, None)
    excess = np.cumsum(energies - counts * energies[outer].sum() / counts[outer].sum())
    if excess[-1] < _MIN_EXCESS_SHARE * energies.sum():
        return waves.shape
    longest_lag = _SHORTEST_LAG_CELLS + np.argmax(excess > _HELD_EXCESS_SHARE * excess[-1])
    wanted = fft.next_fast_len(int(_PERIOD_IN_LONGEST_LAGS * longest_lag), real=True)
    return tuple(wanted if 2 * wanted < size else size for size in waves.shape)


def _mean_in_bins(single: Model, shape: tuple[int, ...], by_row: Array) -> Array:
    """Average one number a row into the nearest bins of a DFT of `shape`; NaN where none falls.

    For real sources, each row counts at -f too.
    """
    nearest = np.rint(single.data.waves.f * shape).astype(int)
    bins = np.ravel_multi_index(tuple(nearest.T), shape, mode="wrap")
    total = np.bincount(bins, by_row, minlength=prod(shape)).reshape(shape)
    count = np.bincount(bins, minlength=prod(shape)).reshape(shape)
    if single.data.is_real:
        total, count = total + mirrored(total), count + mirrored(count)
    return total / np.where(count, count, np.nan)


def _local_mean(image: Array) -> Array:
    """Average a periodic image that is nowhere negative over about `_SMOOTHING_BINS` bins."""
    width = int(np.ceil(_SMOOTHING_BINS ** (1 / image.ndim))) | 1  # odd, so that it has a centre
    return np.maximum(ndimage.uniform_filter(image, width, mode="wrap"), 0)
