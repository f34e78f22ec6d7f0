"""From a spectrum to a judged model: a few sources if that explains it, or else many."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ...fitting.criterion import gain
from ...fitting.least_squares import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.view import View
from ...numerics.arrays import energy
from ...numerics.lags import squared
from ...numerics.search.multistart import Effort
from ...signals.spectrum import Spectrum
from .confirming import find_few
from .many import Multistart
from .rivals import is_same, repeats_lags
from .scan import MOST, Scan, scan
from .selection import Task, stepwise, with_best_terms
from .symmetry import views_to_try
from .verdict import MINOR, RIVALLED, SPECKLED, Solution, doubt_about_many, is_fading, judge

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


def solve(spectrum: Spectrum, count: int | None, values: str | None, effort: Effort) -> Solution:
    task, views = Task(count, values == "positive", effort.deadline), views_to_try(spectrum, values)
    best = _many_at_once(views[0], task, values, effort)
    if best is None:
        scans, best, reached = find_few(views, task)
        is_large = len(views[0]) > _LARGEST_PRECAUTION
        is_open = not is_large and (_may_hide(best.model) or not residuals_of(best.model).is_white)
        if count != 1 and (best.status == "failed" or is_open):
            most = inf if best.status == "failed" else _MOST_BEYOND_A_FEW
            searches = [
                Multistart(_base(scans, view, task), count, values, effort, most) for view in views
            ]
            best = _with_many(searches, best, reached, task)
        cell = scans[0].singles[0].view.cell
        best = replace(
            best, strongest_lag=scans[0].lags[0] * cell[cell > 0] if scans[0].lags else None
        )
    if best.status == "recovered" and repeats_lags(model := best.model):
        single = model.with_sources(model.positions[:1], model.values[:1]).with_noise_refitted()
        if rival := Multistart(single, len(model), values, effort, 2 * len(model)).rival_of(model):
            best = replace(best, status="ambiguous", message=RIVALLED, rival=rival)
    if effort.deadline.passed:  # work that was cut short may have missed a source or a rival
        return Solution(best.model, "failed", "the time limit ran out", iterations=best.iterations)
    return best


def _many_at_once(view: View, task: Task, values: str | None, effort: Effort) -> Solution | None:
    """A short cut: one restart under the stiff envelope, where no few lags dominate."""
    if task.count or len(view) > _LARGEST_PRECAUTION:
        return None
    single = fit(Model.single(view), task.deadline, 6)
    residuals = residuals_of(single)
    if residuals.speckle < SPECKLED or squared(residuals.lags).max() > _DOMINANT * len(view):
        return None
    search = Multistart(single.with_term("background", 1), None, values, effort, inf)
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


def _with_many(searches: list[Multistart], best: Solution, reached: Model, task: Task) -> Solution:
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
            best = Solution(closest, "failed", doubt)
        elif is_fading(closest):
            fading = (
                "the sources trail off into faint ones, and on a line other such sets fit as well"
            )
            best = Solution(closest, "ambiguous", fading)
    return replace(best, iterations=iterations)


def _is_convincing(many: Model) -> bool:
    return not doubt_about_many(many) and not is_fading(many)


def _if_better(many: Model, few: Solution, task: Task) -> Solution | None:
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
    searches: list[Multistart], reached: Model, best: Solution
) -> Iterator[tuple[Model | None, int]]:
    """With their iterations: one restart, the few completed, and then the other restarts."""
    budgets = [(each, budget) for each in searches if (budget := _budget(each, best))]
    yield from (each.run(1) for each, _ in budgets)
    for each in searches:
        if each.single.view is reached.view and len(reached) > 2:
            yield (
                each.conclude(each.single.with_sources(reached.positions, reached.values), gate=0)[
                    0
                ],
                0,
            )
    for each, budget in budgets:
        if budget > 1:  # the first of two readings must leave the second its turn
            yield each.run(
                budget if each is budgets[-1][0] else min(budget, _LEAST_EFFORT), first=1
            )


def _may_hide(model: Model) -> bool:
    """On a line, a flexible envelope can take all but the longest lag of many close sources."""
    return model.level("envelope") > _MOST_PIECES and model.positions.shape[1] == 1


def _base(scans: list[Scan], view: View, task: Task) -> Model:
    """The envelope to search under: the stiff one, which takes no lags, unless it is far off."""
    found = next((each for each in scans if each.singles[0].view.is_real == view.is_real), None)
    found = found or scan(view, task.deadline, _MOST_PIECES)
    stiff, best = found.singles[0], found.single(_MOST_PIECES)
    is_off = energy(np.log(best.envelope / stiff.envelope)) > 0.1 * len(stiff.view)
    return (best if is_off else stiff).on(view).with_term("background", 1).with_noise_refitted()


def _budget(search: Multistart, best: Solution) -> float:
    model, residuals = best.model, residuals_of(best.model)
    if (search.count or 0) > MOST:
        return inf
    if best.status != "failed" or (len(model) > 1 and residuals.speckle < SPECKLED):
        if search.single.view is not model.view:
            return 0
        strongest = np.abs(residuals.candidates(3, positive=False)[1]).max(initial=0)
        return _may_hide(model) or strongest > _STRONG * np.abs(model.values).max()
    if residuals_of(search.single).speckle < SPECKLED:
        return 0
    patterson = search.patterson
    return (
        max(_EFFORT_A_BIN * patterson.power.size, _LEAST_EFFORT)
        if patterson.is_evident
        else _PRECAUTION
    )
