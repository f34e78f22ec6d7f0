"""A solution in the user's units."""

import numpy as np

from ...fitting.errors import covering_errors, standard_errors
from ...fitting.model import Model
from ...numerics.arrays import Array
from ...numerics.waves import unwrapped
from ...signals.spectrum import Spectrum
from ..located import Located, canonical
from .verdict import Solution


def report(solution: Solution, spectrum: Spectrum) -> Located:
    model, message = solution.model, solution.message
    positions, values, order = _sources(model)
    view, of_positions, of_values = model.view, np.zeros(positions.shape), np.zeros(len(values))
    if solution.status == "failed":
        of_positions[:, view.cell > 0], of_values[:] = np.inf, np.inf
        if solution.strongest_lag is not None:
            message += f"; the strongest lag is at {_place(solution.strongest_lag)}"
    elif len(model) > 1:
        of_positions[:, view.cell > 0], of_values = covering_errors(model, solution.refits)
    elif view.envelope is not None:
        of_values = standard_errors(model)[1]
    if solution.rival:
        places, strengths, _ = _sources(solution.rival)
        pairs = zip(places, np.abs(strengths) / np.abs(strengths).max(), strict=True)
        message += ": " + ", ".join(f"{size:.2g} at {_place(place)}" for place, size in pairs)
    errors = of_positions[order] * view.cell, of_values[order] * _unit(model)
    fitted = np.full(spectrum.power.shape, np.nan)
    fitted[spectrum.measured] = view.scale * model.predicted[view.rows]
    return Located(
        positions,
        values,
        *errors,
        solution.status,
        message,
        solution.iterations,
        fitted,
        spectrum.power - fitted,
        model.reduced_chi_square,
    )


def _place(position: Array) -> str:
    return f"({', '.join(f'{x:.5g}' for x in position)})"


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
