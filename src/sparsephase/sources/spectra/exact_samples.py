"""A few sources under the ideal model, if they fit down to rounding: no other fit can beat that.

On an even grid a matrix pencil gives the lags, and a beam search the points. Any set that is not
yet exact grows, by a split of one source or by a new one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import frequencies_of, working_spectrum
from ...numerics.arrays import Array
from ...numerics.beam_search import grown_sets
from ...numerics.ideal_sources import Samples, Sources, pencil
from ...numerics.significance import last_digit
from ...numerics.waves import unwrapped
from ...signals.spectrum import Spectrum
from .lag_scan import MOST
from .stepwise import FAINTEST, Task

# Samples that a search uses; the sets that it may grow, times their samples, since few samples
# need more tries; and what doubles leave of an exact fit.
_ROWS, _GROWN, _EXACT = 200, 900, 1e-12


def exact_model(
    spectrum: Spectrum, task: Task, values: str | None, near: Model | None = None
) -> Model | None:
    """From the pencil, or else from the sources of a fit that is `near`."""
    f, power = frequencies_of(spectrum), spectrum.power[spectrum.measured]
    given, scale = spectrum.envelope, np.abs(power).max() or 1.0
    envelope = np.ones(len(f)) if given is None else given[spectrum.measured]
    every = Samples(f, power / scale, envelope / envelope.max())
    digit = max(last_digit(power), 2 * np.sqrt(scale) * last_digit(np.sqrt(np.abs(power))))
    rounding, rng = max(digit / scale, _EXACT), np.random.default_rng(0)
    rows = rng.permutation(len(f))[:_ROWS]
    some = Samples(f[rows], every.power[rows], every.envelope[rows])
    for is_real in {None: (True, False), "complex": (False,)}.get(values, (True,)):
        starts = _from_model(near, is_real) if near else _from_lags(every, is_real, rounding)
        found = _grown(some, [some.valued(x, is_real) for x in starts], rounding, task, rng)
        if found and np.abs(every.residual(found.positions, found.values)).max() < 10 * rounding:
            unit = np.sqrt(scale / envelope.max())
            return _as_model(spectrum, replace(found, values=unit * found.values))
    return None


def _from_lags(samples: Samples, is_real: bool, rounding: float) -> Iterator[Array]:
    """The pencil takes the longest even run. Real sources give its mirror image too."""
    f, first = np.unique(samples.f[:, 0], return_index=True)
    is_lit = samples.envelope[first] > FAINTEST
    f, flat = f[is_lit], samples.power[first[is_lit]] / samples.envelope[first[is_lit]]
    if samples.f.shape[1] > 1 or len(f) < MOST:
        return
    step = np.median(np.diff(f))
    runs = np.split(np.arange(len(f)), 1 + np.flatnonzero(np.abs(np.diff(f) / step - 1) > 1e-6))
    run = max(runs, key=len)[:_ROWS]
    line = np.r_[flat[run[:0:-1]] if is_real and f[run[0]] == 0 else [], flat[run]]
    if len(run) < MOST:
        return
    lags, are_all = pencil(line, rounding / 10 / samples.envelope[first[is_lit]].min())
    least = int(np.ceil((1 + np.sqrt(1 + 8 * len(lags))) / 2))
    if len(lags) and least <= MOST and (are_all or len(line) < MOST**2):
        for k in range(least, least + 1 + (least > 2)):
            for points in grown_sets(lags, lags[-MOST:], k, 0.0, 1.0)[:MOST]:
                yield unwrapped(points[:, None], np.ones(1)) / step


def _from_model(model: Model, is_real: bool) -> list[Array]:
    """Among many rows, a white residual is true noise."""
    is_noisy = len(model.data) > _ROWS and residuals_of(model).is_white
    is_few = 1 < len(model) <= MOST and model.data.cell.all() and model.data.is_real >= is_real
    return [model.positions * model.data.cell] if is_few and not is_noisy else []


def _grown(
    samples: Samples, sets: list[Sources], rounding: float, task: Task, rng: np.random.Generator
) -> Sources | None:
    """The set that fits best grows first. An exact one must have no source to spare."""
    for _ in range(max(_GROWN // len(samples.f), 2)):
        sets.sort(key=lambda each: max(each.misfit, rounding) * 3 ** len(each.values))
        if not sets or task.deadline.passed:
            break
        best = sets.pop(0)
        (k, d), x, v = best.positions.shape, best.positions, best.values
        fewer = [samples.fitted(np.delete(x, i, 0), np.delete(v, i)) for i in range(k) if k > 2]
        if best.misfit < rounding and all(each.misfit > rounding for each in fewer):
            is_allowed = k == (task.count or k) and not (task.positive and (v * v[0]).min() < 0)
            return best if is_allowed else None
        sets += fewer
        if k < MOST and 2 * (k + 1) * (d + 1 + np.iscomplexobj(v)) < len(samples.f) + 2 * d + 4:
            places = x.mean(axis=0) + 1.5 * np.ptp(x, axis=0) * rng.uniform(-1, 1, (_ROWS, d))
            slopes = samples.residual(x, v) * (samples.waves(x) @ v).conj() @ samples.waves(places)
            halves = x + 0.1 * rng.choice([-1, 1], x.shape) / np.ptp(samples.f, axis=0)
            for place in [*halves, *places[np.argsort(-np.abs(slopes))[:3]]]:
                sets.append(samples.valued(np.vstack([x, place]), np.isrealobj(v)))
        sets = [
            each
            for each in sets
            if abs(each.misfit / best.misfit - 1) > FAINTEST or len(each.values) != k
        ]
    return None


def _as_model(spectrum: Spectrum, found: Sources) -> Model:
    data = working_spectrum(spectrum, np.isrealobj(found.values))
    single, turns = Model.single(data), np.exp(-2j * np.pi * found.positions @ data.origin)
    values = found.values * (1 if data.is_real else turns) / np.sqrt(data.scale)
    terms = {name: term.at(0 * term.coefficients) for name, term in single.terms.items()}
    model = Model(data, found.positions / data.cell, values, terms, 0 * single.noise)
    return replace(model, noise=np.r_[np.mean(model.residual**2), model.noise[1:]])
