"""A few sources under the ideal model, if they fit down to rounding: no other fit can beat that.

    power(f) = envelope(f) |sum_j value_j exp(-2πi f·position_j)|²

The envelope is the given one, or else flat. On an even grid a matrix pencil gives the lags
(`numerics.ideal_sources`), and a beam search places points that have them (`numerics.beam_search`).
A set that is not yet exact grows, by a split of one source or by a new one.

`find_sources` tries this route first. If it fails, it is tried again from the sources that the
usual search found. Positions here are in the user's units.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import frequencies_of, working_spectrum
from ...numerics.arrays import Array
from ...numerics.beam_search import grow_point_sets
from ...numerics.ideal_sources import Samples, Sources, lags_by_matrix_pencil
from ...numerics.significance import storage_precision
from ...numerics.waves import unwrapped
from ...signals.spectrum import Spectrum
from .task import MAX_FEW_SOURCES, Task

# The search uses at most this many samples, which bounds its time. Its answer is checked on all.
_MAX_SAMPLES = 200
# The number of sets that may be grown, times the samples: few samples need more tries, and make
# each try cheap.
_GROWTH_BUDGET = 900
# What double precision leaves of an exact fit, as a share of the largest power.
_MIN_ROUNDING = 1e-12
# No single sample may miss by more than this many times the rounding.
_MAX_MISS_IN_ROUNDINGS = 10
# The pencil skips samples where the envelope is below this share of its peak, since dividing by it
# would magnify their rounding.
_MIN_ENVELOPE_SHARE = 1e-3
# The pencil needs this many evenly spaced samples.
_MIN_PENCIL_SAMPLES = 8
# Frequencies are evenly spaced if their steps agree to this share.
_STEP_TOLERANCE = 1e-6
# A set with one more source is grown first only if its misfit is this many times lower.
_MISFIT_FACTOR_PER_SOURCE = 3
# Sets of one size whose misfits agree to this share are taken for the same set.
_SAME_MISFIT_SHARE = 1e-3
# Random places that are screened for a new source.
_PLACES_SCREENED = 200
# The best of those places that are then fitted. More find more sources, each at the price of a fit.
_PLACES_FITTED = 3
# They lie within this many times the set's width of its centre.
_REACH_IN_WIDTHS = 1.5
# The two halves of a split source start this many fringes apart along each axis.
_SPLIT_FRINGES = 0.1


def exact_model(
    spectrum: Spectrum, task: Task, values: str | None, near: Model | None = None
) -> Model | None:
    """Return a model that fits the spectrum down to its last digit, or None if none is found.

    The search starts from the lags of the matrix pencil, or from the sources of `near` if that is
    given. `values` is the argument of `locate`. If it is None, real values are tried first.
    """
    f, power = frequencies_of(spectrum), spectrum.power[spectrum.measured]
    scale = np.abs(power).max() or 1.0
    given = spectrum.envelope
    envelope = np.ones(len(f)) if given is None else given[spectrum.measured]
    every = Samples(f, power / scale, envelope / envelope.max())
    # What was rounded for storage may be the power, or the amplitude that it was computed from.
    digit = max(
        storage_precision(power), 2 * np.sqrt(scale) * storage_precision(np.sqrt(np.abs(power)))
    )
    rounding = max(digit / scale, _MIN_ROUNDING)
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(f))[:_MAX_SAMPLES]
    some = Samples(f[rows], every.power[rows], every.envelope[rows])
    for is_real in [True, False] if values is None else [values != "complex"]:
        if near:
            starts = _starts_from_model(near, is_real)
        else:
            starts = list(_starts_from_pencil(every, is_real, rounding))
        sets = [some.fit_from_positions(positions, is_real) for positions in starts]
        found = _grow_until_exact(some, sets, rounding, task, rng)
        if found is None:
            continue
        worst_miss = np.abs(every.residual(found.positions, found.values)).max()
        if worst_miss < _MAX_MISS_IN_ROUNDINGS * rounding:
            unit = np.sqrt(scale / envelope.max())
            return _as_model(spectrum, replace(found, values=unit * found.values))
    return None


def _starts_from_pencil(samples: Samples, is_real: bool, rounding: float) -> Iterator[Array]:
    """Yield sets of positions, each of shape (k, 1), from the longest evenly spaced run of samples.

    Nothing is yielded in more than one dimension, or if the lags cannot be those of a few sources.
    """
    f, first = np.unique(samples.f[:, 0], return_index=True)
    is_lit = samples.envelope[first] > _MIN_ENVELOPE_SHARE
    f, rows = f[is_lit], first[is_lit]
    flat = samples.power[rows] / samples.envelope[rows]
    if samples.f.shape[1] > 1 or len(f) < _MIN_PENCIL_SAMPLES:
        return
    step = np.median(np.diff(f))
    breaks = 1 + np.flatnonzero(np.abs(np.diff(f) / step - 1) > _STEP_TOLERANCE)
    run = max(np.split(np.arange(len(f)), breaks), key=len)[:_MAX_SAMPLES]
    if len(run) < _MIN_PENCIL_SAMPLES:
        return
    # Real sources give the same power at -f, which doubles a run that starts at frequency 0.
    mirror_image = flat[run[:0:-1]] if is_real and f[run[0]] == 0 else np.empty(0)
    line = np.r_[mirror_image, flat[run]]
    lags, has_all_lags = lags_by_matrix_pencil(line, rounding / 10 / samples.envelope[rows].min())
    fewest = int(np.ceil((1 + np.sqrt(1 + 8 * len(lags))) / 2))  # k sources have k(k - 1)/2 lags
    # A short run may be unable to show every lag, so the lags that it does show are still tried.
    if len(lags) and fewest <= MAX_FEW_SOURCES and (has_all_lags or len(line) < MAX_FEW_SOURCES**2):
        # Lags may coincide or be missed, so beyond a pair, one more source is tried as well.
        for k in [fewest, fewest + 1] if fewest > 2 else [fewest]:
            # The lags are in turns a sample, and so lie on a loop of length 1.
            sets = grow_point_sets(lags, lags[-MAX_FEW_SOURCES:], k, 0.0, 1.0)
            for points in sets[:MAX_FEW_SOURCES]:
                yield unwrapped(points[:, None], np.ones(1)) / step


def _starts_from_model(model: Model, is_real: bool) -> list[Array]:
    """Return a list of just the model's positions, or an empty one if they cannot become exact."""
    # Among many rows a white residual is true noise. Among few, missing sources can look white.
    is_noisy = len(model.data) > _MAX_SAMPLES and residuals_of(model).is_white
    is_few = 1 < len(model) <= MAX_FEW_SOURCES
    has_every_axis = model.data.cell.all()
    suits_values = model.data.is_real or not is_real
    if is_few and has_every_axis and suits_values and not is_noisy:
        return [model.positions * model.data.cell]
    return []


def _grow_until_exact(
    samples: Samples, sets: list[Sources], rounding: float, task: Task, rng: np.random.Generator
) -> Sources | None:
    """Replace the best set by its neighbours of one source fewer or more, until one is exact.

    An exact set counts only if it has no source to spare. It is returned if it agrees with the
    task's count and signs. Otherwise, or if the budget or the time runs out, the result is None.
    """

    def cost(each: Sources) -> float:
        return float(max(each.misfit, rounding) * _MISFIT_FACTOR_PER_SOURCE ** len(each.values))

    for _ in range(max(_GROWTH_BUDGET // len(samples.f), 2)):
        sets.sort(key=cost)
        if not sets or task.deadline.passed:
            break
        best = sets.pop(0)
        k = len(best.values)
        fewer = _fits_with_one_fewer(samples, best)
        if best.misfit < rounding and all(each.misfit > rounding for each in fewer):
            has_wrong_sign = task.positive and (best.values * best.values[0]).min() < 0
            return best if task.count in (None, k) and not has_wrong_sign else None
        sets += fewer
        sets += _fits_with_one_more(samples, best, rng)
        # Forget the copies of the set that was just grown.
        sets = [
            each
            for each in sets
            if abs(each.misfit / best.misfit - 1) > _SAME_MISFIT_SHARE or len(each.values) != k
        ]
    return None


def _fits_with_one_fewer(samples: Samples, sources: Sources) -> list[Sources]:
    """Refit without each source in turn, unless only a pair is left."""
    if len(sources.values) <= 2:
        return []
    return [
        samples.fitted(np.delete(sources.positions, i, 0), np.delete(sources.values, i))
        for i in range(len(sources.values))
    ]


def _fits_with_one_more(
    samples: Samples, sources: Sources, rng: np.random.Generator
) -> list[Sources]:
    """Refit with each source split in two, and with a new one at the most promising places."""
    positions, values = sources.positions, sources.values
    k, d = positions.shape
    # An exact fit proves little unless the samples outnumber the unknowns about twice. Shift and
    # phase are free, and so are not counted.
    unknowns = (k + 1) * (d + (2 if np.iscomplexobj(values) else 1))
    if k >= MAX_FEW_SOURCES or 2 * (unknowns - d - 2) >= len(samples.f):
        return []
    reach = _REACH_IN_WIDTHS * np.ptp(positions, axis=0)
    places = positions.mean(axis=0) + reach * rng.uniform(-1, 1, (_PLACES_SCREENED, d))
    # How fast the misfit would fall as a new source grows at each place.
    field = samples.waves(positions) @ values
    slopes = samples.residual(positions, values) * field.conj() @ samples.waves(places)
    promising = places[np.argsort(-np.abs(slopes))[:_PLACES_FITTED]]
    directions = rng.choice([-1, 1], positions.shape)
    halves = positions + _SPLIT_FRINGES * directions / np.ptp(samples.f, axis=0)
    return [
        samples.fit_from_positions(np.vstack([positions, place]), np.isrealobj(values))
        for place in [*halves, *promising]
    ]


def _as_model(spectrum: Spectrum, found: Sources) -> Model:
    """Put exact sources in working units, with every smooth term at 0 and the rounding as noise."""
    data = working_spectrum(spectrum, np.isrealobj(found.values))
    single = Model.single(data)
    phases = 1 if data.is_real else np.exp(-2j * np.pi * found.positions @ data.origin)
    values = found.values * phases / np.sqrt(data.scale)
    terms = {name: term.at(0 * term.coefficients) for name, term in single.terms.items()}
    model = Model(data, found.positions / data.cell, values, terms, 0 * single.noise)
    return replace(model, noise=np.r_[np.mean(model.residual**2), model.noise[1:]])
