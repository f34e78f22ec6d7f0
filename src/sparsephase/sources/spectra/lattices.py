"""Fit a lattice: a row of equal sources at equal spacing, such as slits."""

from dataclasses import replace

import numpy as np

from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...numerics.arrays import Array
from .task import Task

# The quantile of the power that stands for its darkest level. The minimum would follow outliers.
DARK_QUANTILE = 0.05


def fit_row(model: Model, step: Array, phase_step: complex, count: int, task: Task) -> Model:
    """Fit `count` equal sources behind the instrument of `model`, from these steps between them."""
    # A lattice is nearly dark between its peaks, so the darkest level is the background.
    darkest = float(np.quantile(model.data.power, DARK_QUANTILE))
    base, sites = (
        model.with_term("contrast", 0).with_term("background", 1, darkest),
        np.arange(count),
    )
    positions = np.outer(sites - (count - 1) / 2, step)
    start = base.with_sources(positions, phase_step**sites, is_lattice=count > 2)
    # The noise starts afresh, as wide as the mean power, so that no row begins as an outlier.
    noise = np.array([0.01 * np.mean(start.mean) ** 2, 0, 0, 0, model.has_noise_law])
    return fit(replace(start, noise=noise), task.deadline, steps=8)
