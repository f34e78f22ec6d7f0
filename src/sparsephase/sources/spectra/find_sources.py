"""From a spectrum to a judged model: a few sources if that explains it, or else many."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ...fitting.criterion import gain
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum, is_narrow_band, working_spectrum
from ...numerics.arrays import energy
from ...numerics.iteration import NEVER
from ...numerics.lags import squared
from ...numerics.multistart import Effort
from ...signals.spectrum import Spectrum
from .lag_scan import MOST, Scan, scan
from .rival_sources import is_same, repeats_lags
from .second_search import find_few
from .sources_verdict import (
    MINOR,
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
# A precaution is taken if the residual offers a source of this size beside the strongest.
_STRONG = 0.15
# If the strongest lag holds less than this share of the speckle, many sources are tried first.
_DOMINANT = 0.2
# A few sources that explain this share of the fringes yield only to a recovery.
_SOUND = 0.97
# An envelope of more pieces would take the fringes of many sources for its own.
_MOST_PIECES = 8
# Many sources that a few nearly explain are no more than this.
_MOST_BEYOND_A_FEW = 40

# The share of rows that need their Friedel mate, for the two halves to be compared.
_PAIRED = 0.5
# Mates that differ by more than this share of their common variation are unrelated.
_UNRELATED = 0.7


def solve(spectrum: Spectrum, count: int | None, values: str | None, effort: Effort) -> JudgedModel:
    task = Task(count, values == "positive", effort.deadline)
    readings = readings_to_try(spectrum, values)
    best = _many_at_once(readings[0], task, values, effort)
    if best is None:
        scans, best, reached = find_few(readings, task)
        is_large = len(readings[0]) > _LARGEST_PRECAUTION
        is_open = not is_large and (_may_hide(best.model) or not residuals_of(best.model).is_white)
        if count != 1 and (best.status == "failed" or is_open):
            most = inf if best.status == "failed" else _MOST_BEYOND_A_FEW
            searches = [
                SpeckleSearch(_base(scans, data, task), count, values, effort, most)
                for data in readings
            ]
            best = _with_many(searches, best, reached, task)
        cell = scans[0].singles[0].data.cell
        best = replace(
            best, strongest_lag=scans[0].lags[0] * cell[cell > 0] if scans[0].lags else None
        )
    if best.status == "recovered" and repeats_lags(model := best.model):
        single = model.with_sources(model.positions[:1], model.values[:1]).with_noise_refitted()
        if rival := SpeckleSearch(single, len(model), values, effort, 2 * len(model)).rival_of(
            model
        ):
            best = replace(best, status="ambiguous", message=RIVALLED, rival=rival)
    if effort.deadline.passed:  # work that was cut short may have missed a source or a rival
        return JudgedModel(
            best.model, "failed", "the time limit ran out", iterations=best.iterations
        )
    return best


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
    search = SpeckleSearch(single.with_term("background", 1), None, values, effort, inf)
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
    amplitudes, count = np.sort(np.abs(many.values))[::-1], task.count or len(many)
    if count < len(many) and amplitudes[count] < MINOR * amplitudes[count - 1]:
        many = fit(many.with_only(np.abs(many.values) > amplitudes[count]), task.deadline)
    solution = judge(many, task)
    # An envelope with deep troughs is itself like close sources, and each could then be a pair.
    is_sound = few.status == "recovered" and residuals_of(few.model).explained > _SOUND
    is_rivalled = solution.status == "ambiguous" or repeats_lags(many)
    is_worse = solution.status == "failed" or (is_sound and is_rivalled)
    return None if is_worse and few.status != "failed" else solution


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


def _may_hide(model: Model) -> bool:
    """On a line, a flexible envelope can take all but the longest lag of many close sources."""
    return model.level("envelope") > _MOST_PIECES and model.positions.shape[1] == 1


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
        return _may_hide(model) or strongest > _STRONG * np.abs(model.values).max()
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
