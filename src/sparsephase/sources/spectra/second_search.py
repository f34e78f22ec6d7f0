"""Find a few sources, have them judged, and confirm them by a second search.

`find_sources` calls `find_few`, which runs `lag_scan`, `fringe_search` and `sources_verdict` on one
or both readings of the spectrum. A recovery stands only if a fresh search, on slightly less of the
data, bears it out. A very large spectrum is first searched in a random sample of its rows.
"""

from dataclasses import replace

import numpy as np

from ...fitting.criterion import gain
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.lags import squared
from ...numerics.significance import DECISIVE_CHI_SQUARE
from .fringe_search import best_few
from .lag_scan import Scan, scan_lags
from .rival_sources import is_same
from .sources_verdict import JudgedModel, judge, judge_without_minor, without_minor
from .task import MAX_FEW_SOURCES, Task

# Rows in the first sample of a large spectrum on a line. Fewer are faster, and hide more sources.
_SAMPLE_ROWS_ON_A_LINE = 3000
# The same in two or three dimensions.
_SAMPLE_ROWS_IN_A_PLANE = 12_000
# Each sample that does not settle the answer is followed by one this many times as large.
_SAMPLE_GROWTH = 4
# The scan tries envelopes of only this many pieces if the user's count is above a few, since no
# pair will then be fitted.
_MAX_PIECES_IF_MANY = 2
# The second search leaves out this share of the rows. More would make it a harder test, and more
# often lose a true faint source.
_LEFT_OUT_SHARE = 0.05


def find_few(readings: list[WorkingSpectrum], task: Task) -> tuple[list[Scan], JudgedModel, Model]:
    """Find and judge a few sources in the one or two readings of a spectrum.

    Returns
    -------
    scans : list of Scan
        One for each reading that was searched, perhaps on a sample of its rows.
    solution : JudgedModel
        The verdict, with a model on all the rows.
    grown : Model
        The set that grew from the best pair, as `best_few` gives it, on all the rows.
    """
    first = readings[0]
    size = _SAMPLE_ROWS_IN_A_PLANE if len(first.waves.shape) > 1 else _SAMPLE_ROWS_ON_A_LINE
    while len(first) >= 2 * size:
        is_sampled = np.random.default_rng(0).random(len(first))[first.rows] < size / len(first)
        whole_of = {data.subset(is_sampled): data for data in readings}
        scans, best, grown = _search_readings(list(whole_of), task)
        found_several = best.status == "recovered" and len(best.model) > 1
        if found_several or scans[0].is_crowded or task.deadline.passed:
            model = fit(best.model.on(whole_of[best.model.data]), task.deadline, steps=2)
            if not found_several or _leaves_no_lag(model):
                # The sample's refits scatter more than those of all rows would. They are kept for
                # the error bars only if the residual shows faults that they should cover.
                refits = [] if residuals_of(model).is_white else best.refits
                best = replace(best, model=model, refits=refits)
                return scans, best, grown.on(whole_of[grown.data])
        size *= _SAMPLE_GROWTH
    return _search_readings(readings, task)


def _leaves_no_lag(model: Model) -> bool:
    """Say whether no lag of the residual stands out of its neighbours, as a missed source would."""
    residuals = residuals_of(model)
    highest = np.max(squared(residuals.spectrum) / np.maximum(residuals.nearby, 1))
    return bool(highest < DECISIVE_CHI_SQUARE + np.log(len(model.data)) / 2)


def _search_readings(
    readings: list[WorkingSpectrum], task: Task
) -> tuple[list[Scan], JudgedModel, Model]:
    """Search one reading, and turn to the other if need be. Returns what `find_few` does."""
    # On a line the complex reading comes first, since it fits wherever the true frequency 0 lies.
    on_line = len(readings[0].waves.shape) == 1
    first, *others = readings[::-1] if on_line else readings
    max_pieces = _MAX_PIECES_IF_MANY if (task.count or 0) > MAX_FEW_SOURCES else np.inf
    scans = [scan_lags(first, task.deadline, max_pieces)]
    model, grown = best_few(scans[0], task)
    solution = _confirm(judge(model, task), task)
    if others and on_line and solution.status != "failed":
        # Real values are the simpler answer, if they do as well.
        real = _refit_as_real(solution.model, others[0], task)
        if gain(solution.model, real) > 0 and (simpler := judge(real, task)).status == "recovered":
            solution = simpler if solution.status == "recovered" else _confirm(simpler, task)
    if others and solution.status != "recovered" and len(grown) > 2:
        # There are signs of several sources, which a search of the other reading may explain.
        scans.append(scan_lags(others[0], task.deadline))
        model, other_grown = best_few(scans[1], task)
        if len(model) > 1 and residuals_of(model).is_white and gain(solution.model, model) > 0:
            return scans, _confirm(judge(model, task), task), other_grown
    return scans, solution, grown


def _refit_as_real(model: Model, data: WorkingSpectrum, task: Task) -> Model:
    """Carry complex sources on a line, with their smooth terms, over to the real reading `data`."""
    positions = model.data.waves.wrapped(model.positions - model.positions[0]) * model.data.cell
    values = model.values * np.exp(2j * np.pi * positions @ model.data.origin)
    # Real values under a global phase have squares that all share twice that phase. Take it off.
    turned_back = values * np.sign(values @ values).conj() ** 0.5
    signs = np.where(turned_back.real < 0, -1, 1)
    complex_row = np.empty(len(data), int)
    complex_row[data.rows] = model.data.rows
    curves = {
        name: np.broadcast_to(term.curve, len(model.data))[complex_row]
        for name, term in model.terms.items()
    }
    real = Model.single(data)
    for name in ("background", "envelope", "contrast"):
        real = real.with_term(name, model.level(name), curves[name])
    real = replace(real, noise=model.noise, is_lattice=model.is_lattice)
    real = replace(real, positions=positions / data.cell, values=signs * np.abs(values))
    warp = curves["warp"] * data.cell[0] / model.data.cell[0]  # a frequency, in cycles a cell
    return fit(real.with_term("warp", model.level("warp"), warp), task.deadline)


def _confirm(solution: JudgedModel, task: Task) -> JudgedModel:
    """Make a recovery ambiguous unless a second search finds it again, or does clearly worse.

    That search goes without the two ends of a line, or in a plane without some random rows.
    """
    model, data = solution.model, solution.model.data
    if solution.status != "recovered" or len(model) == 1:
        return solution
    if len(data.waves.shape) == 1:
        low, high = np.quantile(data.along, [_LEFT_OUT_SHARE / 2, 1 - _LEFT_OUT_SHARE / 2])
        kept = (data.along >= low) & (data.along <= high)
    else:
        kept = np.random.default_rng(1).random(len(data)) > _LEFT_OUT_SHARE
    part = data.subset(kept[data.rows])
    second, _ = best_few(scan_lags(part, task.deadline), task)
    if any(is_same(model, each, compare_values=False) for each in (second, without_minor(second))):
        return solution
    major = without_minor(model)
    if major is not model and is_same(major, second, compare_values=False):
        return judge_without_minor(model, task)  # only the minor sources were not found again
    if residuals_of(model).is_white and gain(second, model.on(part)) > 2 * DECISIVE_CHI_SQUARE:
        return solution  # the second search merely did worse
    if len(second) == 1:
        found = "no fringes"
    elif len(second) == len(model):
        found = "others"
    else:
        found = f"{len(second)} sources"
    message = f"a second search, on {1 - _LEFT_OUT_SHARE:.0%} of the data, finds {found}"
    rival = second if len(second) > 1 else None
    return replace(solution, status="ambiguous", message=message, rival=rival)
