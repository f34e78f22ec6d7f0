"""A solution in the user's units."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.waves import unwrapped
from ..located import Located, canonical
from ..model.errors import standard_errors
from ..model.state import Model
from .solutions import Solution


def report(solution: Solution) -> Located:
    model, message = solution.model, solution.message
    positions, values, order = _sources(model)
    live = model.view.cell > 0
    of_positions, of_values = np.zeros(positions.shape), np.zeros(len(values))
    if solution.status == "failed":
        of_positions[:, live], of_values[:] = np.inf, np.inf
    elif len(model) > 1 or model.view.envelope is not None:
        of_positions[:, live], of_values = standard_errors(model)
    if solution.rival:
        places, strengths, _ = _sources(solution.rival)
        amplitudes = np.abs(strengths) / np.abs(strengths).max()
        message += ": " + ", ".join(
            f"{size:.2g} at ({', '.join(f'{x:.5g}' for x in place)})"
            for place, size in zip(places, amplitudes, strict=True)
        )
    errors = of_positions[order] * model.view.cell, of_values[order] * _unit(model)
    return Located(positions, values, *errors, solution.status, message, solution.iterations)


def _sources(model: Model) -> tuple[Array, Array, Array]:
    view, cells = model.view, model.positions
    if view.waves.periodic:
        cells = unwrapped(cells, np.array(view.waves.shape))
    positions = np.zeros((len(model), len(view.cell)))
    positions[:, view.cell > 0] = cells * view.cell[view.cell > 0]
    turns = 1 if view.is_real else np.exp(2j * np.pi * positions @ view.origin)
    return canonical(positions, model.values * turns * _unit(model))


def _unit(model: Model) -> float:
    peak = 1.0 if model.view.envelope is not None else model.envelope.max()
    return float(np.sqrt(model.view.scale * peak))
