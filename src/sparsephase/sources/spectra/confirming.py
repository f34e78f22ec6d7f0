"""A few sources, judged and then confirmed by a second search."""

from dataclasses import replace

import numpy as np

from ...fitting.criterion import gain
from ...fitting.least_squares import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.view import View
from ...numerics.lags import squared
from ...numerics.significance import DECISIVE
from .few import best_few
from .rivals import is_same
from .scan import MOST, Scan, scan
from .selection import Task
from .verdict import Solution, judge, judge_without_minor, without_minor

# Sources are sought in a sample of this many rows, on a line and otherwise; then in ever more.
_SAMPLE, _SAMPLE_GROWTH = (3000, 12_000), 10
# A lag this far above its neighbours' level, in all the rows, is one that the sample has missed.
_MISSED = 12
# The second search leaves out this share of the rows.
_LEFT_OUT = 0.05


def find_few(views: list[View], task: Task) -> tuple[list[Scan], Solution, Model]:
    """The scans, the verdict on a few sources, and the largest set on the way to it."""
    size = _SAMPLE[len(views[0].waves.shape) > 1]
    while len(views[0]) >= 2 * size:
        sample = np.random.default_rng(0).random(len(views[0]))[views[0].rows] < size / len(
            views[0]
        )
        whole = {view.subset(sample): view for view in views}
        scans, best, reached = _in_views(list(whole), task)
        is_pair = best.status == "recovered" and len(best.model) > 1
        if is_pair or scans[0].is_crowded or task.deadline.passed:
            model = fit(best.model.on(whole[best.model.view]), task.deadline, 2)
            residuals = residuals_of(model)
            if (
                not is_pair
                or np.max(squared(residuals.spectrum) / np.maximum(residuals.nearby, 1))
                < _MISSED + np.log(len(model.view)) / 2
            ):
                # The sample's refits scatter more than those of all rows would.
                refits = [] if residuals.is_white else best.refits
                return (
                    scans,
                    replace(best, model=model, refits=refits),
                    reached.on(whole[reached.view]),
                )
        size *= _SAMPLE_GROWTH
    return _in_views(views, task)


def _in_views(views: list[View], task: Task) -> tuple[list[Scan], Solution, Model]:
    """On a line, complex values come first, as they take any centre; otherwise real ones do."""
    on_line = len(views[0].waves.shape) == 1
    first, *others = views[::-1] if on_line else views
    scans = [scan(first, task.deadline, 2 if (task.count or 0) > MOST else np.inf)]
    model, reached = best_few(scans[0], task)
    solution = _confirmed(judge(model, task), task)
    if others and on_line and solution.status != "failed":
        real = _as_real(solution.model, others[0], task)
        if gain(solution.model, real) > 0 and (simpler := judge(real, task)).status == "recovered":
            solution = simpler if solution.status == "recovered" else _confirmed(simpler, task)
    if others and solution.status != "recovered" and len(reached) > 2:
        scans.append(scan(others[0], task.deadline))
        model, further = best_few(scans[1], task)
        if len(model) > 1 and residuals_of(model).is_white and gain(solution.model, model) > 0:
            return scans, _confirmed(judge(model, task), task), further
    return scans, solution, reached


def _as_real(model: Model, view: View, task: Task) -> Model:
    positions = model.view.waves.wrapped(model.positions - model.positions[0]) * model.view.cell
    values = model.values * np.exp(2j * np.pi * positions @ model.view.origin)
    signs = np.where((values * np.sign(values @ values).conj() ** 0.5).real < 0, -1, 1)
    real, rows = Model.single(view), np.empty(len(view), int)
    rows[view.rows] = model.view.rows
    curves = {
        name: np.broadcast_to(term.curve, len(model.view))[rows]
        for name, term in model.terms.items()
    }
    for name in ("background", "envelope", "contrast"):
        real = real.with_term(name, model.level(name), curves[name])
    real = replace(
        real,
        positions=positions / view.cell,
        values=signs * np.abs(values),
        noise=model.noise,
        is_lattice=model.is_lattice,
    )
    warp = curves["warp"] * view.cell[0] / model.view.cell[0]
    return fit(real.with_term("warp", model.level("warp"), warp), task.deadline)


def _confirmed(solution: Solution, task: Task) -> Solution:
    """A second search, without the ends of a line or without some rows, must find the same."""
    model, view = solution.model, solution.model.view
    if solution.status != "recovered" or len(model) == 1:
        return solution
    if len(view.waves.shape) == 1:
        low, high = np.quantile(view.along, [_LEFT_OUT / 2, 1 - _LEFT_OUT / 2])
        kept = (view.along >= low) & (view.along <= high)
    else:
        kept = np.random.default_rng(1).random(len(view)) > _LEFT_OUT
    part = view.subset(kept[view.rows])
    other = best_few(scan(part, task.deadline), task)[0]
    if any(is_same(model, each, values=False) for each in (other, without_minor(other))):
        return solution
    if (fewer := without_minor(model)) is not model and is_same(fewer, other, values=False):
        return judge_without_minor(model, task)
    if residuals_of(model).is_white and gain(other, model.on(part)) > 2 * DECISIVE:
        return solution  # that search merely did worse
    found = (
        "no fringes"
        if len(other) == 1
        else "others"
        if len(other) == len(model)
        else f"{len(other)} sources"
    )
    message = f"a second search, on {1 - _LEFT_OUT:.0%} of the data, finds {found}"
    return replace(
        solution, status="ambiguous", message=message, rival=other if len(other) > 1 else None
    )
