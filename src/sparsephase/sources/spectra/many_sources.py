"""When the search for many sources runs, under which envelope, and for how long.

`find_sources` calls `at_first_try` before it looks for a few sources, and `after_a_few` once those
have failed or left more than noise. `speckle_search` is the search itself.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from ...fitting.criterion import gain, preferred
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import energy
from ...numerics.lags import squared
from .instrument_search import Few
from .lag_scan import Scan, scan_lags
from .objections import SPECKLE_THRESHOLD, objection
from .speckle_search import SpeckleSearch, is_convincing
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
# The most pieces of an envelope over many sources. One with more would absorb their fringes.
_MAX_PIECES_OVER_MANY = 8
# The stiff envelope is too far off to search under if the logarithm of its ratio to the best one
# has a mean square above this.
_MAX_ENVELOPE_LOG_ERROR = 0.1

# What a search found, if anything, and the iterations that it took.
Attempt = tuple[Model | None, int]


def at_first_try(data: WorkingSpectrum, task: Task) -> Attempt:
    """Run one restart under the stiff envelope, if the data is speckle with no dominant lag.

    This short cut saves the search for a few sources. It gives no model unless one convinces, and
    leaves only noise.
    """
    if task.count or len(data) > _MAX_PRECAUTION_ROWS:
        return None, 0
    single = fit(Model.single(data), task.deadline, steps=6)
    residuals = residuals_of(single)
    has_dominant_lag = squared(residuals.lags).max() > _DOMINANT_LAG_SHARE * len(data)
    if residuals.speckle < SPECKLE_THRESHOLD or has_dominant_lag:
        return None, 0
    search = SpeckleSearch(single.with_term("background", 1), task)
    if not search.patterson.shows_sources:
        return None, 0
    many, iterations = search.run(_ONE_RESTART)
    return (
        many if many and is_convincing(many) and residuals_of(many).is_white else None
    ), iterations


def after_a_few(
    readings: list[WorkingSpectrum], few: Few, best: Model, task: Task
) -> Iterator[Attempt]:
    """Yield fits of many sources, until one convinces and beats the `best` candidate so far."""
    has_failed = bool(objection(best, task))
    may_hide_more = len(readings[0]) <= _MAX_PRECAUTION_ROWS and not residuals_of(best).is_white
    if task.count == 1 or best.is_exact or not (has_failed or may_hide_more):
        return
    searches = [
        SpeckleSearch(_single_to_search_under(few.scans, data, task), task) for data in readings
    ]
    # A dozen wrong sources can hide the speckle that a failed fit of a few shows.
    guide = preferred(few.models) if has_failed else best
    budgets = {search: _iteration_budget(search, guide, has_failed) for search in searches}
    for many, iterations in _attempts(budgets, few.grown):
        if not (many and is_convincing(many)):
            yield many, iterations
            continue
        if len(many) <= MAX_FEW_SOURCES:
            many = improve_stepwise(many, task)
        elif not residuals_of(many).is_white:
            many = with_best_terms(many, task, _MAX_PIECES_OVER_MANY)
        yield many, iterations
        if gain(best, many) > 0:
            return


def _attempts(budgets: dict[SpeckleSearch, float], grown: Model) -> Iterator[Attempt]:
    """Run the searches within their budgets of iterations, the cheap attempts first."""
    yield from (search.run(_ONE_RESTART) for search, budget in budgets.items() if budget)
    # The set that was grown from a pair may be the strongest part of many, so try completing it.
    for search in budgets:
        if search.single.data is grown.data and len(grown) > 2:
            rough = search.single.with_sources(grown.positions, grown.values)
            yield search.complete_if_promising(rough, min_significance=0)[0], 0
    longer = [search for search, budget in budgets.items() if budget > _ONE_RESTART]
    for search in longer:
        # The first of two readings must leave the second its turn.
        budget = budgets[search] if search is longer[-1] else min(budgets[search], _BASE_ITERATIONS)
        yield search.run(budget, first_restart=1)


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


def _iteration_budget(search: SpeckleSearch, model: Model, has_failed: bool) -> float:
    """Return the iterations that a search deserves, given the best `model` so far. 0 skips it."""
    residuals = residuals_of(model)
    if (search.count or 0) > MAX_FEW_SOURCES:
        return inf  # the user has said that there are many, so only the time limit ends the search
    if not has_failed or (len(model) > 1 and residuals.speckle < SPECKLE_THRESHOLD):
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
