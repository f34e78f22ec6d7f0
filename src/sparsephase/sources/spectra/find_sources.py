"""From a spectrum to a judged model: the order in which the routes are tried.

`locating.locate_with_model` calls `locate_sources`, and converts its answer to the user's units.
Every route fits the model of `fitting.model`, which without an instrument's faults is

    power(f) = envelope(f) |sum_j value_j exp(-2πi f·position_j)|²

1. A recording is first searched for echoes in its cepstrum.
2. If the ideal model fits down to rounding, that is the answer (`exact_samples`).
3. If the data is plainly speckle, one restart of the search for many sources may settle it.
4. Otherwise a few sources are sought from their fringes (`second_search`).
5. If they fail, or leave more than noise, many are sought (`speckle_search`).
6. The ideal model is tried once more, from the sources that were found.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ...fitting.criterion import gain
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import SOURCE_MARGIN_CHI_SQUARE, residuals_of
from ...fitting.smooth_terms import allowed_levels
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array, energy
from ...numerics.cepstrum import find_echoes
from ...numerics.lags import squared
from ...numerics.multistart import Effort
from ...signals.spectrum import Spectrum
from ..located import OUT_OF_TIME
from .exact_samples import exact_model
from .lag_scan import Scan, max_envelope_pieces, scan_lags
from .readings import readings_to_try
from .rival_sources import best_and_rival, has_repeated_lags, is_same
from .second_search import find_few
from .sources_verdict import (
    RIVAL_MESSAGE,
    SPECKLE_THRESHOLD,
    JudgedModel,
    doubt_about_many,
    judge,
    trails_off,
)
from .speckle_search import SpeckleSearch
from .stepwise import improve_stepwise, with_best_terms
from .task import FAINT_SHARE, MAX_FEW_SOURCES, Task

# The next three constants limit the search for many sources. More iterations solve harder cases,
# and make the user wait longer for a failure.
# Iterations if the data is speckled, but its lags show no sign of sources: it may be mere noise.
_PRECAUTION_ITERATIONS = 300
# Iterations for each bin of the search's grid, if the lags do show many sources.
_ITERATIONS_PER_BIN = 20
# The fewest iterations in that case. It is also the most that the first of two readings gets.
_BASE_ITERATIONS = 5000
# A search stops after the restart that exhausts its budget, so this budget buys exactly one.
_ONE_RESTART = 1
# A spectrum with more rows than this is searched for many sources only once a few have failed.
# Smaller ones can afford a restart that may prove needless.
_MAX_PRECAUTION_ROWS = 70_000
# Many sources are tried before a few only if no lag holds more than this share of the residual.
_DOMINANT_LAG_SHARE = 0.2
# That short cut is dropped if one source holds more than this share of all the sources' energy.
_DOMINANT_SOURCE_SHARE = 2 * _DOMINANT_LAG_SHARE
# The most pieces of an envelope over many sources. One with more would absorb their fringes.
_MAX_PIECES_OVER_MANY = 8
# The most pieces of the envelope that stands for the spectrum of a recorded sound.
_MAX_PIECES_OVER_ECHOES = 4 * MAX_FEW_SOURCES
# The stiff envelope is too far off to search under if the logarithm of its ratio to the best one
# has a mean square above this.
_MAX_ENVELOPE_LOG_ERROR = 0.1


def locate_sources(
    spectrum: Spectrum, count: int | None, values: str | None, effort: Effort
) -> JudgedModel:
    """Find and judge the sources of a spectrum, by the routes that the module's docstring lists.

    `count` and `values` are the arguments of `locate`. The result always holds a model, in working
    units: after a failure, it is the closest fit that was kept.
    """
    task = Task(count, values == "positive", effort.deadline)
    readings = readings_to_try(spectrum, values)
    if spectrum.is_recording and (echoes := _fit_echoes(spectrum.power, readings[0], task)):
        return JudgedModel(echoes, "recovered", "each echo stands out of the sound's cepstrum")
    if exact := exact_model(spectrum, task, values):
        best = _judge_exact(exact, task)
    else:
        best = _fit_with_instrument_model(readings, task, values, effort)
        if exact := exact_model(spectrum, task, values, near=best.model):
            best = _judge_exact(exact, task)
    best = _check_for_distant_rival(best, values, effort)
    return _mark_out_of_time(best) if effort.deadline.passed else best


def _fit_echoes(power: Array, data: WorkingSpectrum, task: Task) -> Model | None:
    """Fit a recording as its direct sound, taken to come first, and the echoes in its cepstrum.

    Returns None if no echo stands out, or if the number of sources is not the stated one.
    """
    threshold = 2 * np.log(len(power)) + SOURCE_MARGIN_CHI_SQUARE
    delays, gains = find_echoes(power, threshold, MAX_FEW_SOURCES)
    if not len(gains):
        return None
    positions = np.r_[0, delays][:, None] * data.waves.shape[0] / len(power)
    shortest_delay = positions[1:].min(axis=0)
    max_pieces = min(max_envelope_pieces(data, shortest_delay), _MAX_PIECES_OVER_ECHOES)
    single = Model.single(data, max(n for n in allowed_levels(data, "envelope") if n <= max_pieces))
    model = fit(single.with_sources(positions, np.r_[1, gains]), task.deadline, steps=6)
    return model if task.count in (None, len(model)) else None


def _judge_exact(exact: Model, task: Task) -> JudgedModel:
    """Accept an exact fit, unless its lags repeat and another arrangement fits as well."""
    rival = best_and_rival(exact, task)[1] if has_repeated_lags(exact) else None
    if rival:
        return JudgedModel(exact, "ambiguous", RIVAL_MESSAGE, rival)
    return JudgedModel(exact, "recovered", "the sources explain the data down to rounding")


def _check_for_distant_rival(best: JudgedModel, values: str | None, effort: Effort) -> JudgedModel:
    """Make a recovery ambiguous if a search from random phases finds other sources that fit.

    Sources whose lags repeat can have a rival that no move of a single source reaches.
    """
    model = best.model
    if best.status == "recovered" and len(model) > 3 and has_repeated_lags(model):
        single = model.with_sources(model.positions[:1], model.values[:1]).with_noise_refitted()
        if rival := SpeckleSearch(single, len(model), values, effort).find_rival(model):
            return replace(best, status="ambiguous", message=RIVAL_MESSAGE, rival=rival)
    return best


def _mark_out_of_time(best: JudgedModel) -> JudgedModel:
    """Weaken a verdict whose checks the deadline may have cut short."""
    if best.status == "failed" or len(best.model) == 1:
        return JudgedModel(best.model, "failed", OUT_OF_TIME, iterations=best.iterations)
    unchecked = "these sources fit, but rivals and further sources were left unchecked"
    return replace(best, status="ambiguous", message=f"{OUT_OF_TIME}: {unchecked}", rival=None)


def _fit_with_instrument_model(
    readings: list[WorkingSpectrum], task: Task, values: str | None, effort: Effort
) -> JudgedModel:
    """Find a few sources or many, under smooth terms and noise: steps 3 to 5 of the module."""
    if best := _try_many_first(readings[0], task, values, effort):
        return best
    scans, best, grown = find_few(readings, task)
    may_hide_more = (
        len(readings[0]) <= _MAX_PRECAUTION_ROWS and not residuals_of(best.model).is_white
    )
    if task.count != 1 and (best.status == "failed" or may_hide_more):
        singles = [_single_to_search_under(scans, data, task) for data in readings]
        searches = [SpeckleSearch(single, task.count, values, effort) for single in singles]
        best = _search_for_many_sources(searches, best, grown, task)
    cell, lags = scans[0].singles[0].data.cell, scans[0].lags
    return replace(best, strongest_lag=lags[0] * cell[cell > 0] if lags else None)


def _try_many_first(
    data: WorkingSpectrum, task: Task, values: str | None, effort: Effort
) -> JudgedModel | None:
    """Run one restart under the stiff envelope, if the data is speckle with no dominant lag.

    This short cut saves the search for a few sources. It returns None unless it ends in a clean
    recovery of many.
    """
    if task.count or len(data) > _MAX_PRECAUTION_ROWS:
        return None
    single = fit(Model.single(data), task.deadline, steps=6)
    residuals = residuals_of(single)
    if residuals.speckle < SPECKLE_THRESHOLD:
        return None
    if squared(residuals.lags).max() > _DOMINANT_LAG_SHARE * len(data):
        return None
    search = SpeckleSearch(single.with_term("background", 1), None, values, effort)
    if not search.patterson.shows_sources:
        return None
    many, iterations = search.run(_ONE_RESTART)
    if many is None or len(many) <= MAX_FEW_SOURCES:
        return None
    if not (_is_convincing(many) and residuals_of(many).is_white):
        return None
    # One bright source with a faint one at each lag imitates the fringes of any set. Such a model
    # may be no more than a list of the lags.
    if squared(many.values).max() > _DOMINANT_SOURCE_SHARE * energy(many.values):
        return None
    solution = judge(many, task)
    return replace(solution, iterations=iterations) if solution.status == "recovered" else None


def _search_for_many_sources(
    searches: list[SpeckleSearch], few: JudgedModel, grown: Model, task: Task
) -> JudgedModel:
    """Return the first convincing fit of many sources that beats `few`, or else `few`.

    If `few` failed and left speckle, the closest fit of many is returned in its place, with the
    reason for doubting it. `grown` is the largest set that the search for a few reached.
    """
    closest, iterations = None, 0
    for many, spent in _fits_of_many(searches, grown, few):
        iterations += spent
        if many is None or task.deadline.passed:
            continue
        if _is_convincing(many) and (better := _judge_if_better(many, few, task)):
            return replace(better, iterations=iterations)
        if closest is None or many.bic < closest.bic:
            closest = many
    if (
        closest
        and len(closest) > MAX_FEW_SOURCES
        and few.status == "failed"
        and residuals_of(few.model).speckle > SPECKLE_THRESHOLD
    ):
        if doubt := doubt_about_many(closest):
            return JudgedModel(closest, "failed", doubt, iterations=iterations)
        if trails_off(closest):
            message = (
                "the sources trail off into faint ones, and on a line other such sets fit as well"
            )
            return JudgedModel(closest, "ambiguous", message, iterations=iterations)
    return replace(few, iterations=iterations)


def _is_convincing(many: Model) -> bool:
    return not doubt_about_many(many) and not trails_off(many)


def _judge_if_better(many: Model, few: JudgedModel, task: Task) -> JudgedModel | None:
    """Polish and judge what the search found. Return None if `few` is as good an answer."""
    if len(many) <= MAX_FEW_SOURCES:
        many = improve_stepwise(many, task)
    elif not residuals_of(many).is_white:
        many = with_best_terms(many, task, _MAX_PIECES_OVER_MANY)
    # Enough sources can imitate any smooth term, so they must beat the few under the most flexible.
    to_beat = with_best_terms(few.model, task, inf) if few.status != "failed" else few.model
    if len(many) < 3 or gain(to_beat, many) <= 0 or is_same(many, few.model):
        return None
    solution = judge(many, task)
    return None if solution.status == "failed" and few.status != "failed" else solution


def _fits_of_many(
    searches: list[SpeckleSearch], grown: Model, few: JudgedModel
) -> Iterator[tuple[Model | None, int]]:
    """Yield fits of many sources, the cheap attempts first, each with the iterations it took."""
    budgeted = [
        (search, budget) for search in searches if (budget := _iteration_budget(search, few))
    ]
    for search, _ in budgeted:
        yield search.run(_ONE_RESTART)
    # The set that was grown from a pair may be the strongest part of many, so try completing it.
    for search in searches:
        if search.single.data is grown.data and len(grown) > 2:
            rough = search.single.with_sources(grown.positions, grown.values)
            yield search.complete_if_promising(rough, min_significance=0)[0], 0
    for search, budget in budgeted:
        if budget > _ONE_RESTART:
            # The first of two readings must leave the second its turn.
            is_last = search is budgeted[-1][0]
            yield search.run(budget if is_last else min(budget, _BASE_ITERATIONS), first_restart=1)


def _single_to_search_under(scans: list[Scan], data: WorkingSpectrum, task: Task) -> Model:
    """Return the one-source model whose envelope the search for many will divide out.

    It has the stiff envelope, which cannot have absorbed any fringes, unless that is far off.
    """
    scan = next((each for each in scans if each.singles[0].data.is_real == data.is_real), None)
    scan = scan or scan_lags(data, task.deadline, _MAX_PIECES_OVER_MANY)
    stiff, best = scan.singles[0], scan.best_single(_MAX_PIECES_OVER_MANY)
    log_ratio = np.log(best.envelope / stiff.envelope)
    is_far_off = energy(log_ratio) > _MAX_ENVELOPE_LOG_ERROR * len(stiff.data)
    single = best if is_far_off else stiff
    return single.on(data).with_term("background", 1).with_noise_refitted()


def _iteration_budget(search: SpeckleSearch, few: JudgedModel) -> float:
    """Return the iterations that a search deserves, given how a few sources fared. 0 skips it."""
    model, residuals = few.model, residuals_of(few.model)
    if (search.count or 0) > MAX_FEW_SOURCES:
        return inf  # the user has said that there are many, so only the time limit ends the search
    if few.status != "failed" or (len(model) > 1 and residuals.speckle < SPECKLE_THRESHOLD):
        # The few explain most of the data. As a precaution they get one restart, on their own
        # reading, if the residual suggests a further source that is not faint.
        if search.single.data is not model.data:
            return 0
        _, further_values, _ = residuals.candidates(3, positive=False)
        strongest = np.abs(further_values).max(initial=0)
        return _ONE_RESTART if strongest > FAINT_SHARE * np.abs(model.values).max() else 0
    if residuals_of(search.single).speckle < SPECKLE_THRESHOLD:
        return 0
    if search.patterson.shows_sources:
        return max(_ITERATIONS_PER_BIN * search.patterson.power.size, _BASE_ITERATIONS)
    return _PRECAUTION_ITERATIONS
