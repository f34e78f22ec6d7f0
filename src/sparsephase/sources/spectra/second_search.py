"""A few sources, judged and then confirmed by a second search."""

from dataclasses import replace

import numpy as np

from ...fitting.criterion import gain
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.lags import squared
from ...numerics.significance import DECISIVE
from .fringe_search import best_few
from .lag_scan import MOST, Scan, scan
from .rival_sources import is_same
from .sources_verdict import JudgedModel, judge, judge_without_minor, without_minor
from .stepwise import Task

# Sources are sought in a sample of this many rows, on a line and otherwise; then in ever more.
_SAMPLE, _SAMPLE_GROWTH = (3000, 12_000), 4
# The second search leaves out this share of the rows.
_LEFT_OUT = 0.05


def find_few(readings: list[WorkingSpectrum], task: Task) -> tuple[list[Scan], JudgedModel, Model]:
    """The scans, the verdict on a few sources, and the largest set on the way to it."""
    size = _SAMPLE[len(readings[0].waves.shape) > 1]
    while len(readings[0]) >= 2 * size:
        sample = np.random.default_rng(0).random(len(readings[0]))[readings[0].rows] < size / len(
            readings[0]
        )
        whole = {data.subset(sample): data for data in readings}
        scans, best, reached = _in_readings(list(whole), task)
        is_pair = best.status == "recovered" and len(best.model) > 1
        if is_pair or scans[0].is_crowded or task.deadline.passed:
            model = fit(best.model.on(whole[best.model.data]), task.deadline, 2)
            residuals = residuals_of(model)
            if (
                not is_pair
                or np.max(squared(residuals.spectrum) / np.maximum(residuals.nearby, 1))
                < DECISIVE + np.log(len(model.data)) / 2
            ):
                # The sample's refits scatter more than those of all rows would.
                refits = [] if residuals.is_white else best.refits
                best = replace(best, model=model, refits=refits)
                return scans, best, reached.on(whole[reached.data])
        size *= _SAMPLE_GROWTH
    return _in_readings(readings, task)


def _in_readings(
    readings: list[WorkingSpectrum], task: Task
) -> tuple[list[Scan], JudgedModel, Model]:
    """On a line, complex values come first, as they take any centre; otherwise real ones do."""
    on_line = len(readings[0].waves.shape) == 1
    first, *others = readings[::-1] if on_line else readings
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


def _as_real(model: Model, data: WorkingSpectrum, task: Task) -> Model:
    positions = model.data.waves.wrapped(model.positions - model.positions[0]) * model.data.cell
    values = model.values * np.exp(2j * np.pi * positions @ model.data.origin)
    signs = np.where((values * np.sign(values @ values).conj() ** 0.5).real < 0, -1, 1)
    real, rows = Model.single(data), np.empty(len(data), int)
    rows[data.rows] = model.data.rows
    curves = {
        name: np.broadcast_to(term.curve, len(model.data))[rows]
        for name, term in model.terms.items()
    }
    for name in ("background", "envelope", "contrast"):
        real = real.with_term(name, model.level(name), curves[name])
    real = replace(real, noise=model.noise, is_lattice=model.is_lattice)
    real = replace(real, positions=positions / data.cell, values=signs * np.abs(values))
    warp = curves["warp"] * data.cell[0] / model.data.cell[0]
    return fit(real.with_term("warp", model.level("warp"), warp), task.deadline)


def _confirmed(solution: JudgedModel, task: Task) -> JudgedModel:
    """A second search, without the ends of a line or without some rows, must find the same."""
    model, data = solution.model, solution.model.data
    if solution.status != "recovered" or len(model) == 1:
        return solution
    if len(data.waves.shape) == 1:
        low, high = np.quantile(data.along, [_LEFT_OUT / 2, 1 - _LEFT_OUT / 2])
        kept = (data.along >= low) & (data.along <= high)
    else:
        kept = np.random.default_rng(1).random(len(data)) > _LEFT_OUT
    part = data.subset(kept[data.rows])
    other = best_few(scan(part, task.deadline), task)[0]
    if any(is_same(model, each, values=False) for each in (other, without_minor(other))):
        return solution
    if (fewer := without_minor(model)) is not model and is_same(fewer, other, values=False):
        return judge_without_minor(model, task)
    if residuals_of(model).is_white and gain(other, model.on(part)) > 2 * DECISIVE:
        return solution  # that search merely did worse
    found = {len(model): "others", 1: "no fringes"}.get(len(other), f"{len(other)} sources")
    message = f"a second search, on {1 - _LEFT_OUT:.0%} of the data, finds {found}"
    return replace(
        solution, status="ambiguous", message=message, rival=other if len(other) > 1 else None
    )
