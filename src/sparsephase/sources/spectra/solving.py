"""From a spectrum to a judged model: a few sources if that explains it, or else many."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ...numerics.arrays import energy
from ...numerics.clock import Deadline
from ...signals.spectrum import Spectrum
from ..effort import Effort
from ..model.evidence import Evidence
from ..model.fit import fit
from ..model.state import Model
from . import few
from .completion import certain
from .many import Hunt
from .rivals import best_and_rival
from .symmetry import views_to_try
from .verdict import (
    SPECKLED,
    doubt_about_crowd,
    doubt_about_few,
    is_clean,
    is_fading,
    is_featureless,
    is_white,
)

# Iterations for a search that is only a precaution, and for one whose lags show a crowd. With a
# count, the user has promised a crowd, and only the time limit ends the search.
_PRECAUTION, _EFFORT_A_BIN, _LEAST_EFFORT = 300, 20, 5000
# The work of a precaution, in iterations times bins, so that a large image does not wait for it.
_PRECAUTION_WORK = 2e7
# A precaution is taken if the residual offers a source of this size beside the strongest.
_STRONG = 0.15
# A crowd that a few sources nearly explain is no larger than this.
_MOST_BEYOND_A_FEW = 24
# With a count, further sources are passed over if they are this weak beside the weakest one kept.
_MINOR = 0.5


@dataclass(frozen=True)
class Solution:
    model: Model
    status: str
    message: str
    rival: Model | None = None
    iterations: int = 0


def solve(spectrum: Spectrum, count: int | None, values: str | None, effort: Effort) -> Solution:
    deadline = effort.deadline
    surveys = [few.survey(view, deadline) for view in views_to_try(spectrum, values)]
    if count == 1:
        return _single(surveys[0].smoothest, stated=True)
    handfuls = [_handful(found, count, values == "positive", deadline) for found in surveys]
    best, reached = _likeliest(handfuls)
    is_settled = best.status != "failed"
    if is_settled and is_white(best.model):
        return _timed(best, deadline)
    most = _MOST_BEYOND_A_FEW if is_settled else inf
    hunts = [Hunt(_base(found), count, values, effort, most) for found in surveys]
    crowds: list[Model] = []
    iterations = 0
    for crowd, spent in _crowds(hunts, reached, best):
        iterations += spent
        if crowd is None or deadline.passed:
            continue
        # Enough sources imitate any fault of an instrument, so they must do far better than a few.
        is_sound = (
            is_clean(crowd)
            if is_settled or len(crowd) <= few.MOST
            else not doubt_about_crowd(crowd)
        )
        if is_sound and not is_fading(crowd):
            best, crowds = _counted(crowd, count, values, deadline), []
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
    return replace(_timed(best, deadline), iterations=iterations)


def _crowds(
    hunts: list[Hunt], reached: Model, best: Solution
) -> Iterator[tuple[Model | None, int]]:
    """Fits of many sources, each with its iterations: the handful completed, then the searches."""
    for hunt in hunts:
        if hunt.single.view is reached.view and len(reached) > 1:
            yield (
                hunt.conclude(hunt.single.with_sources(reached.positions, reached.values), gate=0)[
                    0
                ],
                0,
            )
    for hunt in hunts:
        budget = _budget(hunt, best)
        if budget:
            yield hunt.run(
                budget if hunt is hunts[-1] or hunt.count else min(budget, _LEAST_EFFORT)
            )


def _handful(
    found: few.Survey, count: int | None, positive: bool, deadline: Deadline
) -> tuple[Solution, Model]:
    """The verdict on a few sources, and the largest model on the way to it."""
    single = found.smoothest
    if found.is_crowded or (count or 0) > few.MOST:
        return Solution(single, "failed", "no set of sources explains the data"), single
    model, reached = few.grow(found, count, positive, deadline)
    model = certain(model, positive, deadline) if len(model) > 2 and not count else model
    if len(model) == 1:
        verdict = _single(single, stated=False)
        if count and verdict.status != "failed":
            verdict = Solution(
                single,
                "failed",
                f"no fringes stand out of the noise, as {count} sources would give",
            )
        return verdict, reached
    if not count and _has_more(model, positive):
        return Solution(
            model, "failed", f"these {len(model)} sources are only some of many"
        ), reached
    if count and len(model) < count:
        return Solution(
            model, "failed", f"only {len(model)} of the {count} sources stand out"
        ), reached
    if count and _has_more(model, positive, _MINOR):
        return Solution(model, "failed", f"the data shows more than {count} sources"), reached
    if doubt := doubt_about_few(model):
        return Solution(model, "failed", doubt), reached
    return _unless_rivalled(model, positive, deadline), reached


def _has_more(model: Model, positive: bool, beside_weakest: float = 0.0) -> bool:
    evidence = Evidence(model)
    positions, values, significances = evidence.candidates(1, positive)
    strong = np.abs(values) > max(
        beside_weakest * np.abs(model.values).min(), few.FAINTEST * np.abs(model.values).max()
    )
    clear = significances > evidence.threshold
    return bool((strong & clear & ~few.are_side_bands(evidence, positions, values)).any())


def _likeliest(handfuls: list[tuple[Solution, Model]]) -> tuple[Solution, Model]:
    """Of the real and the complex reading, the real one unless the other does better."""
    if len(handfuls) == 1:
        return handfuls[0]
    real, other = (solution for solution, _ in handfuls)
    rank = {"recovered": 0, "ambiguous": 0, "failed": 1}
    if rank[real.status] != rank[other.status]:
        return handfuls[rank[other.status] < rank[real.status]]
    # Far from frequency 0, real sources fit almost as well one fringe further on.
    if real.rival and not other.rival and len(real.model) == len(other.model):
        return handfuls[real.model.view.waves.f.shape[1] == 1]
    costs = [each.model.cost / len(each.model.view) for each in (real, other)]
    return handfuls[int(np.argmin(costs))]


def _single(model: Model, stated: bool) -> Solution:
    if is_featureless(model) and (stated or model.pieces <= 8):
        return Solution(model, "recovered", "no fringes stand out of the noise: this is one source")
    return Solution(model, "failed", "no fringes stand out, and the data is not that of one source")


def _unless_rivalled(model: Model, positive: bool, deadline: Deadline) -> Solution:
    if len(model) <= few.MOST:
        model, rival = best_and_rival(model, positive, deadline)
        if rival:
            return Solution(model, "ambiguous", "another arrangement fits about as well", rival)
    if is_white(model):
        return Solution(model, "recovered", "the sources explain the data down to the noise")
    return Solution(
        model,
        "recovered",
        "each source stands clear of what is left, though that is more than noise",
    )


def _counted(model: Model, count: int | None, values: str | None, deadline: Deadline) -> Solution:
    if not count or count == len(model):
        return _unless_rivalled(model, values == "positive", deadline)
    order = np.argsort(-np.abs(model.values))
    sizes = np.abs(model.values[order])
    if count > len(model) or sizes[count] > _MINOR * sizes[count - 1]:
        return Solution(
            model, "failed", f"{len(model)} sources explain the data, not the stated {count}"
        )
    kept = replace(
        model, positions=model.positions[order[:count]], values=model.values[order[:count]]
    )
    return _unless_rivalled(fit(kept, deadline), values == "positive", deadline)


def _base(found: few.Survey) -> Model:
    """The envelope to search under: a stiff one, unless it is far off, as it leaves the most lags."""
    stiff, best = found.singles[0], found.smoothest
    return best if energy(np.log(best.mean / stiff.mean)) > 0.1 * len(stiff.view) else stiff


def _budget(hunt: Hunt, best: Solution) -> float:
    bins = hunt.crowd.power.size
    if (hunt.count or 0) > few.MOST:
        return inf
    if best.status != "failed":
        sizes = np.abs(Evidence(best.model).candidates(3, positive=False)[1])
        may_hide = sizes.max(initial=0) > _STRONG * np.abs(best.model.values).max()
        return _PRECAUTION * (may_hide and _PRECAUTION * bins < _PRECAUTION_WORK)
    if Evidence(hunt.single).contrast < SPECKLED:
        return 0
    return max(_EFFORT_A_BIN * bins, _LEAST_EFFORT) if hunt.crowd.is_evident else _PRECAUTION


def _timed(solution: Solution, deadline: Deadline) -> Solution:
    """Work that was cut short may have missed a source or a rival."""
    if deadline.passed:
        return replace(solution, status="failed", message="the time limit ran out", rival=None)
    return solution
