"""From a spectrum to a judged model: a few sources if that explains it, or else many."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ...fitting.criterion import gain
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import MARGIN, residuals_of
from ...fitting.smooth_terms import levels
from ...fitting.working_spectrum import WorkingSpectrum, is_narrow_band, working_spectrum
from ...numerics.arrays import Array, energy
from ...numerics.cepstrum import find_echoes
from ...numerics.iteration import NEVER
from ...numerics.lags import squared
from ...numerics.multistart import Effort
from ...signals.spectrum import Spectrum
from ..located import OUT_OF_TIME
from .exact_samples import exact_model
from .lag_scan import FAINT, MOST, Scan, most_pieces, scan
from .rival_sources import best_and_rival, is_same, repeats_lags
from .second_search import find_few
from .sources_verdict import (
    RIVALLED,
    SPECKLED,
    JudgedModel,
    doubt_about_many,
    is_fading,
    judge,
)
from .speckle_search import SpeckleSearch
from .stepwise import Task, stepwise, with_best_terms

# Iterations for a search that is only a precaution, and for one whose lags show many sources. With
# a count, the user has promised many, and only the time limit ends the search.
_PRECAUTION, _EFFORT_A_BIN, _LEAST_EFFORT = 300, 20, 5000
# Beside a sound few, a precaution is one restart, and none is taken for more bins than this.
_LARGEST_PRECAUTION = 70_000
# If the strongest lag holds less than this share of the speckle, many sources are tried first.
_DOMINANT = 0.2
# An envelope of more pieces would take the fringes of many sources for its own.
_MOST_PIECES = 8

# The share of rows that need their Friedel mate, for the two halves to be compared.
_PAIRED = 0.5
# Mates that differ by more than this share of their common variation are unrelated.
_UNRELATED = 0.7


def solve(spectrum: Spectrum, count: int | None, values: str | None, effort: Effort) -> JudgedModel:
    """The ideal model first; then a few sources behind an instrument; then many."""
    task = Task(count, values == "positive", effort.deadline)
    readings = readings_to_try(spectrum, values)
    if spectrum.is_recording and (echoes := _with_echoes(spectrum.power, readings[0], task)):
        return JudgedModel(echoes, "recovered", "each echo stands out of the sound's cepstrum")
    exact = exact_model(spectrum, task, values)
    best = None if exact else _behind_an_instrument(readings, task, values, effort)
    if exact := exact or exact_model(spectrum, task, values, best.model if best else None):
        rival = best_and_rival(exact, task)[1] if repeats_lags(exact) else None
        fits = "the sources explain the data down to rounding"
        best = JudgedModel(
            exact, *(("ambiguous", RIVALLED) if rival else ("recovered", fits)), rival
        )
    assert best is not None
    if best.status == "recovered" and len(model := best.model) > 3 and repeats_lags(model):
        single = model.with_sources(model.positions[:1], model.values[:1]).with_noise_refitted()
        search = SpeckleSearch(single, len(model), values, effort)
        if rival := search.rival_of(model):
            best = replace(best, status="ambiguous", message=RIVALLED, rival=rival)
    if not effort.deadline.passed:
        return best
    if best.status == "failed" or len(best.model) == 1:
        return JudgedModel(best.model, "failed", OUT_OF_TIME, iterations=best.iterations)
    unchecked = "these sources fit, but rivals and further sources were left unchecked"
    return replace(best, status="ambiguous", message=f"{OUT_OF_TIME}: {unchecked}", rival=None)


def _with_echoes(power: Array, data: WorkingSpectrum, task: Task) -> Model | None:
    """Of a recording, whose direct sound is taken to come first."""
    delays, gains = find_echoes(power, 2 * np.log(len(power)) + MARGIN, MOST)
    if not len(gains):
        return None
    positions = np.r_[0, delays][:, None] * data.waves.shape[0] / len(power)
    most = min(most_pieces(data, positions[1:].min(axis=0)), 4 * MOST)
    single = Model.single(data, max(n for n in levels(data, "envelope") if n <= most))
    model = fit(single.with_sources(positions, np.r_[1, gains]), task.deadline, 6)
    return model if task.count in (None, len(model)) else None


def _behind_an_instrument(
    readings: list[WorkingSpectrum], task: Task, values: str | None, effort: Effort
) -> JudgedModel:
    if best := _many_at_once(readings[0], task, values, effort):
        return best
    scans, best, reached = find_few(readings, task)
    is_open = len(readings[0]) <= _LARGEST_PRECAUTION and not residuals_of(best.model).is_white
    if task.count != 1 and (best.status == "failed" or is_open):
        bases = [_base(scans, data, task) for data in readings]
        searches = [SpeckleSearch(base, task.count, values, effort) for base in bases]
        best = _with_many(searches, best, reached, task)
    cell, lags = scans[0].singles[0].data.cell, scans[0].lags
    return replace(best, strongest_lag=lags[0] * cell[cell > 0] if lags else None)


def _many_at_once(
    data: WorkingSpectrum, task: Task, values: str | None, effort: Effort
) -> JudgedModel | None:
    """A short cut: one restart under the stiff envelope, where no few lags dominate."""
    if task.count or len(data) > _LARGEST_PRECAUTION:
        return None
    single = fit(Model.single(data), task.deadline, 6)
    residuals = residuals_of(single)
    if residuals.speckle < SPECKLED or squared(residuals.lags).max() > _DOMINANT * len(data):
        return None
    search = SpeckleSearch(single.with_term("background", 1), None, values, effort)
    many, iterations = search.run(1) if search.patterson.is_evident else (None, 0)
    if (
        many is None
        or len(many) <= MOST
        or not (_is_convincing(many) and residuals_of(many).is_white)
    ):
        return None
    if squared(many.values).max() > 2 * _DOMINANT * energy(
        many.values
    ):  # it may just list the lags
        return None
    solution = judge(many, task)
    return replace(solution, iterations=iterations) if solution.status == "recovered" else None


def _with_many(
    searches: list[SpeckleSearch], best: JudgedModel, reached: Model, task: Task
) -> JudgedModel:
    closest, iterations = None, 0
    for many, spent in _fits_of_many(searches, reached, best):
        iterations += spent
        if many is None or task.deadline.passed:
            continue
        if _is_convincing(many) and (better := _if_better(many, best, task)):
            return replace(better, iterations=iterations)
        closest = many if closest is None or many.bic < closest.bic else closest
    if (
        closest
        and len(closest) > MOST
        and best.status == "failed"
        and residuals_of(best.model).speckle > SPECKLED
    ):
        if doubt := doubt_about_many(closest):
            best = JudgedModel(closest, "failed", doubt)
        elif is_fading(closest):
            fading = (
                "the sources trail off into faint ones, and on a line other such sets fit as well"
            )
            best = JudgedModel(closest, "ambiguous", fading)
    return replace(best, iterations=iterations)


def _is_convincing(many: Model) -> bool:
    return not doubt_about_many(many) and not is_fading(many)


def _if_better(many: Model, few: JudgedModel, task: Task) -> JudgedModel | None:
    if len(many) <= MOST:
        many = stepwise(many, task)
    elif not residuals_of(many).is_white:
        many = with_best_terms(many, task, _MOST_PIECES)
    # Enough sources imitate any smooth term, so they must beat the most flexible ones.
    rival = with_best_terms(few.model, task, inf) if few.status != "failed" else few.model
    if len(many) < 3 or gain(rival, many) <= 0 or is_same(many, few.model):
        return None
    solution = judge(many, task)
    return None if solution.status == "failed" and few.status != "failed" else solution


def _fits_of_many(
    searches: list[SpeckleSearch], reached: Model, best: JudgedModel
) -> Iterator[tuple[Model | None, int]]:
    """With their iterations: one restart, the few completed, and then the other restarts."""
    budgets = [(each, budget) for each in searches if (budget := _budget(each, best))]
    yield from (each.run(1) for each, _ in budgets)
    for each in searches:
        if each.single.data is reached.data and len(reached) > 2:
            rough = each.single.with_sources(reached.positions, reached.values)
            yield each.conclude(rough, gate=0)[0], 0
    for each, budget in budgets:
        if budget > 1:  # the first of two readings must leave the second its turn
            yield each.run(
                budget if each is budgets[-1][0] else min(budget, _LEAST_EFFORT), first=1
            )


def _base(scans: list[Scan], data: WorkingSpectrum, task: Task) -> Model:
    """The envelope to search under: the stiff one, which takes no lags, unless it is far off."""
    found = next((each for each in scans if each.singles[0].data.is_real == data.is_real), None)
    found = found or scan(data, task.deadline, _MOST_PIECES)
    stiff, best = found.singles[0], found.single(_MOST_PIECES)
    is_off = energy(np.log(best.envelope / stiff.envelope)) > 0.1 * len(stiff.data)
    return (best if is_off else stiff).on(data).with_term("background", 1).with_noise_refitted()


def _budget(search: SpeckleSearch, best: JudgedModel) -> float:
    model, residuals = best.model, residuals_of(best.model)
    if (search.count or 0) > MOST:
        return inf
    if best.status != "failed" or (len(model) > 1 and residuals.speckle < SPECKLED):
        if search.single.data is not model.data:
            return 0
        strongest = np.abs(residuals.candidates(3, positive=False)[1]).max(initial=0)
        return strongest > FAINT * np.abs(model.values).max()
    if residuals_of(search.single).speckle < SPECKLED:
        return 0
    patterson = search.patterson
    if patterson.is_evident:
        return max(_EFFORT_A_BIN * patterson.power.size, _LEAST_EFFORT)
    return _PRECAUTION


def readings_to_try(spectrum: Spectrum, values: str | None) -> list[WorkingSpectrum]:
    """One reading if the user or the two halves of the data settle it; else real and complex."""
    if values == "complex" or (values is None and is_narrow_band(spectrum)):
        return [working_spectrum(spectrum, is_real=False)]
    folded = working_spectrum(spectrum, is_real=True, folded=True)
    is_dft, on_line = spectrum.frequencies is None, len(folded.waves.shape) == 1
    if is_dft and (
        values or ((folded.repeats == 1).all() and _is_paired(folded, len(folded.rows)))
    ):
        return [folded]
    other = working_spectrum(spectrum, is_real=False)
    is_paired = _is_paired(folded, len(other))
    if is_paired and _difference_is_noise(folded, other):
        return [folded]
    if is_paired and not values and (is_dft or not on_line):
        return [other]
    # A scan along a line may have its centre anywhere.
    real = working_spectrum(spectrum, is_real=True, folded=not on_line)
    return [real] if values else [real, other]


def _is_paired(folded: WorkingSpectrum, unfolded: int) -> bool:
    return unfolded > (1 + _PAIRED) * len(folded)


def _difference_is_noise(real: WorkingSpectrum, other: WorkingSpectrum) -> bool:
    single = fit(Model.single(real), NEVER, steps=5)
    mate = np.zeros(len(other), int)
    mate[other.rows] = real.rows
    spread = np.sqrt(single.variance[mate])
    odd = np.clip((other.power - real.power[mate]) / spread, -4, 4)
    even = np.clip(single.residual[mate] / spread, -4, 4)
    if energy(odd) < 1e-6 * energy(even):
        return True
    highest = np.abs(other.waves.image(odd)).max() ** 2 / energy(odd)
    is_white = highest < residuals_of(single).threshold
    # Unrelated halves of strong speckle are complex sources; of weak noise, they say nothing.
    return bool(
        is_white and (energy(odd) < _UNRELATED * energy(even) or residuals_of(single).speckle < 0.1)
    )
