"""Samples of the rows of a large spectrum, on which a few sources are sought and checked."""

import numpy as np

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array

# Rows in the smallest sample on a line. Fewer are faster, and hide more sources.
_SAMPLE_ROWS_ON_A_LINE = 3000
# The same in two or three dimensions.
_SAMPLE_ROWS_IN_A_PLANE = 12_000
# Each sample that is too small is followed by one this many times as large.
_SAMPLE_GROWTH = 4
# A sample serves to check a model if each source keeps this many times the needed chi-square.
_AMPLE_THRESHOLDS = 10


def samples(data: WorkingSpectrum) -> list[Array]:
    """Return ever larger random masks of the measured bins, up to half of them. May be empty."""
    size = _SAMPLE_ROWS_IN_A_PLANE if len(data.waves.shape) > 1 else _SAMPLE_ROWS_ON_A_LINE
    lots, masks = np.random.default_rng(0).random(len(data))[data.rows], []
    while len(data) >= 2 * size:
        masks.append(lots < size / len(data))
        size *= _SAMPLE_GROWTH
    return masks


def on_a_sample(model: Model) -> Model:
    """Return the model on the smallest sample that shows all its sources clearly, or as it is."""
    residuals = residuals_of(model)
    for mask in samples(model.data):
        if mask.mean() * residuals.significances().min() > _AMPLE_THRESHOLDS * residuals.threshold:
            return model.on(model.data.subset(mask))
    return model
