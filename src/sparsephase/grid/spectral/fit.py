"""From rough spikes on a periodic grid to the best fit near them: refit, prune, add, and again."""

from dataclasses import replace

import numpy as np

from ...fitting.model import Model
from ...fitting.on_grid import back, step_on_grid, support_of
from ...numerics.arrays import Array, energy
from ...numerics.clock import Deadline
from ...numerics.descent import Rounds
from ...numerics.lags import squared
from ...numerics.significance import median_square

# A spike needs a chi-square this far above the most that the grid gives by chance.
_MARGIN = 6.0
# Beside the largest value, and in the relative residual: mere rounding.
_DUST, _CONVERGED = 1e-9, 1e-14
# Rounds, and those in a row that leave this share of the variance, before giving up.
_ROUNDS, _PATIENCE, _STALLED = 60, 3, 0.93


def refine(model: Model, most: int, deadline: Deadline) -> Model:
    rounds, shape = Rounds(model, _ROUNDS, _PATIENCE, deadline), model.view.waves.shape
    # Each spike fits a little of the noise, and must earn more than that.
    price = np.prod(shape) ** (2 / len(model.view))
    for turn in rounds:
        model = step_on_grid(step_on_grid(model)).with_noise_refitted()
        amplitudes, (differences, significant) = np.abs(model.values), _difference_map(model)
        dust = _DUST * amplitudes.max()
        keep = amplitudes >= min(max(significant, dust), amplitudes.max() / 4)
        keep[np.argsort(-amplitudes)[most:]] = False
        if not keep.all():
            model = step_on_grid(model.with_only(keep)).with_noise_refitted()
            differences, significant = _difference_map(model)
        if relative_residual(model) < _CONVERGED:
            return model.with_only(np.abs(model.values) > dust)
        is_progress = not turn or spread(model) < _STALLED * spread(rounds.best)
        if rounds.end_at(model, spread(model) * price ** len(model), is_progress):
            break
        heights = np.abs(differences)
        new = np.flatnonzero(
            heights >= max(min(0.8 * significant, heights.max()), heights.max() / 10, dust)
        )
        new = new[np.argsort(-heights[new])[: len(model) // 3 + 1]]
        positions = np.vstack([model.positions, np.transpose(np.unravel_index(new, shape))])
        model = replace(model, positions=positions, values=np.r_[model.values, differences[new]])
    return rounds.best


def relative_residual(model: Model) -> float:
    return float(np.sqrt(energy(model.residual) / energy(model.view.power)))


def spread(model: Model) -> float:
    """The geometric mean of the variance."""
    return float(np.exp(np.log(model.variance).mean()))


def _difference_map(model: Model) -> tuple[Array, float]:
    """The value that one more spike would take at each point, and the least that is significant.

    That comes from the map's own scatter, which holds however the noise is correlated.
    """
    values = back(model, model.weights * model.residual * model.field) / (
        model.weights @ squared(model.field)
    )
    free = np.delete(values, support_of(model))
    values[support_of(model)] = 0
    variance = np.median(squared(free)) / (
        median_square(False) if model.view.is_real else 2 * median_square(True)
    )
    return values, float(np.sqrt(variance * (2 * np.log(len(values)) + _MARGIN)))
