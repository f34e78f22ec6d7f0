"""From a spectrum to a judged model: a few sources if that explains it, or else many."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ...numerics.arrays import energy
from ...numerics.clock import Deadline
from ...numerics.search.multistart import Effort
from ...signals.spectrum import Spectrum
from ..model.residuals import Residuals
from ..model.state import Model
from . import few
from .many import Multistart
from .rivals import repeats_lags
from .solutions import RIVALLED, Solution, judge_crowd, judge_handful, judge_single
from .symmetry import is_off_centre, views_to_try
from .verdict import (
    SPECKLED,
    doubt_about_crowd,
    is_clean,
    is_fading,
    is_white,
)

# Iterations for a search that is only a precaution, and for one whose lags show a crowd. With a
# count, the user has promised a crowd, and only the time limit ends the search.
_PRECAUTION, _EFFORT_A_BIN, _LEAST_EFFORT = 300, 20, 5000
# Beside a sound handful, a precaution is one restart, and none is taken for more bins than this.
_LARGEST_PRECAUTION = 70_000
# A precaution is taken if the residual offers a source of this size beside the strongest.
_STRONG = 0.15
# An envelope of more knots would take the fringes of a crowd for its own.
_MOST_KNOTS = 8
# To replace an envelope, sources must remove about this share of the variance.
_FAR_BETTER = 0.1
# A crowd that a few sources nearly explain is no larger than this.
_MOST_BEYOND_A_FEW = 40


def solve(spectrum: Spectrum, count: int | None, values: str | None, effort: Effort) -> Solution:
    surveys = [few.survey(view, effort.deadline) for view in views_to_try(spectrum, values)]
    solution = _solve(surveys, count, values, effort)
    if solution.status == "recovered" and repeats_lags(model := solution.model):
        single = next(_base(found) for found in surveys if found.singles[0].view is model.view)
        if rival := Multistart(single, len(model), values, effort, 2 * len(model)).rival_of(model):
            solution = replace(solution, status="ambiguous", message=RIVALLED, rival=rival)
    return _timed(solution, effort.deadline)


def _solve(
    surveys: list[few.Survey], count: int | None, values: str | None, effort: Effort
) -> Solution:
    deadline = effort.deadline
    if count == 1:
        return judge_single(surveys[0].smoothest, stated=True)
    handfuls = [judge_handful(found, count, values == "positive", deadline) for found in surveys]
    best, reached = _likeliest(handfuls)
    is_settled = best.status != "failed"
    if is_settled and is_white(best.model) and not _may_pass_for_envelope(best.model):
        return best
    most = _MOST_BEYOND_A_FEW if is_settled else inf
    multistarts = [Multistart(_base(found), count, values, effort, most) for found in surveys]
    crowds: list[Model] = []
    iterations = 0
    for crowd, spent in _crowds(multistarts, reached, best):
        iterations += spent
        if crowd is None or deadline.passed:
            continue
        if _replaces(crowd, best):
            best, crowds = judge_crowd(crowd, count, values, deadline), []
            break
        crowds.append(crowd)
    if (
        crowds
        and not is_settled
        and len(closest := min(crowds, key=lambda crowd: crowd.cost)) > few.MOST
    ):
        doubt = doubt_about_crowd(closest)
        fading = "the sources trail off into faint ones, and on a line other such sets fit as well"
        best = Solution(closest, "failed" if doubt else "ambiguous", doubt or fading)
    return replace(best, iterations=iterations)


def _replaces(crowd: Model, handful: Solution) -> bool:
    """Enough sources imitate any envelope or fault, so they must do far better than a sound few."""
    if is_fading(crowd):
        return False
    if handful.status == "failed":
        return is_clean(crowd) if len(crowd) <= few.MOST else not doubt_about_crowd(crowd)
    gain = handful.model.cost / len(handful.model.view) - crowd.cost / len(crowd.view)
    return is_clean(crowd) and gain > (_FAR_BETTER if handful.model.knots else 0)


def _crowds(
    multistarts: list[Multistart], reached: Model, best: Solution
) -> Iterator[tuple[Model | None, int]]:
    """Fits of many sources and their iterations: one search, the handful completed, the rest."""
    budgets = [_budget(multistart, best) for multistart in multistarts]
    yield from (
        multistart.run(1) for multistart, budget in zip(multistarts, budgets, strict=True) if budget
    )
    for multistart in multistarts:
        if multistart.single.view is reached.view and len(reached) > 1:
            start = multistart.single.with_sources(reached.positions, reached.values)
            yield multistart.conclude(start, gate=0)[0], 0
    for multistart, budget in zip(multistarts, budgets, strict=True):
        if budget > 1:  # the first of two readings must leave the second its turn
            yield multistart.run(
                budget if multistart is multistarts[-1] else min(budget, _LEAST_EFFORT), first=1
            )


def _likeliest(handfuls: list[tuple[Solution, Model]]) -> tuple[Solution, Model]:
    """Of the real and the complex reading, the real one unless the other does better."""
    if len(handfuls) == 1:
        return handfuls[0]
    real, other = sorted(handfuls, key=lambda handful: not handful[0].model.view.is_real)
    first, second = real[0], other[0]
    if (first.status == "failed") != (second.status == "failed"):
        return other if first.status == "failed" else real
    # Far from frequency 0, real sources fit almost as well one fringe further on.
    if first.rival and not second.rival and is_off_centre(first.model.view):
        return other
    return min(real, other, key=lambda handful: handful[0].model.cost / len(handful[0].model.view))


def _may_pass_for_envelope(model: Model) -> bool:
    """On a line, a flexible envelope can take all but the longest lag of a compact crowd."""
    return model.knots > _MOST_KNOTS and model.positions.shape[1] == 1


def _base(found: few.Survey) -> Model:
    """The envelope to search under: the stiff one, which takes no lags, unless it is far off."""
    stiff = found.singles[0]
    best = min((s for s in found.singles if s.knots <= _MOST_KNOTS), key=lambda single: single.cost)
    return best if energy(np.log(best.mean / stiff.mean)) > 0.1 * len(stiff.view) else stiff


def _budget(multistart: Multistart, best: Solution) -> float:
    bins = multistart.patterson.power.size
    if (multistart.count or 0) > few.MOST:
        return inf
    if best.status != "failed":
        sizes = np.abs(Residuals(best.model).candidates(3, positive=False)[1])
        may_hide = sizes.max(initial=0) > _STRONG * np.abs(best.model.values).max()
        may_hide |= _may_pass_for_envelope(best.model)
        return int(
            may_hide and multistart.single.view is best.model.view and bins < _LARGEST_PRECAUTION
        )
    if Residuals(multistart.single).contrast < SPECKLED:
        return 0
    return (
        max(_EFFORT_A_BIN * bins, _LEAST_EFFORT) if multistart.patterson.is_evident else _PRECAUTION
    )


def _timed(solution: Solution, deadline: Deadline) -> Solution:
    """Work that was cut short may have missed a source or a rival."""
    if deadline.passed:
        return replace(solution, status="failed", message="the time limit ran out", rival=None)
    return solution
