"""Other arrangements of a few sources that may fit as well.

A spectrum does not always fix its sources: a faint one may sit on either side, and evenly spaced
ones can trade strengths. The judge has its answer `rearranged`, and takes the results as further
candidates.
"""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np

from ...fitting.criterion import gain
from ...fitting.error_bars import reach_of_errors
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...numerics.arrays import Array, energy
from ...numerics.ideal_sources import Samples
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ..convolutions import with_a_factor_flipped
from .beam import Beam
from .comparison import is_same
from .lattices import fits_of_an_equal_row, fits_with_a_root_reflected
from .stepwise import fits_with_one_more, with_earned_terms
from .task import MAX_FEW_SOURCES, MAX_PLAIN_SOURCES, Task

# The sets of each size that the search for rivals keeps, and those of them that it fits in full.
_RIVAL_WIDTH, _RIVALS_FITTED = 3, 2
# It fits none that leaves over this many times the best set's squares.
_MAX_RIVAL_SQUARES = 2
# A variant that is further behind than this cannot catch up by dropping terms.
_MAX_TERMS_GAIN = 100


def rearranged(model: Model, task: Task) -> list[Model]:
    """Return fits of the sources after each kind of change. Most are poor, or the same again.

    The changes are to make evenly spaced sources a row of equal ones, to reflect a root of theirs,
    to search again behind the same instrument, and to add a source.
    """
    # All the roots of a row of equal sources lie on the unit circle, where reflection does nothing.
    if model.is_lattice:
        return []
    fits = fits_of_an_equal_row(model, task)
    if len(model) <= MAX_PLAIN_SOURCES:
        fits += fits_with_a_root_reflected(model, task)
        fits += _fits_behind_the_same_instrument(model, task)
    if model.is_rigid and not model.is_exact and len(model) < (task.count or inf):
        fits += fits_with_one_more(model, task)[:1]  # the beam saw only a sample of the rows
    # A variant may no longer need a term that the model had, or that its start was given.
    return [with_earned_terms(each, task) for each in fits if gain(each, model) < _MAX_TERMS_GAIN]


def _fits_behind_the_same_instrument(model: Model, task: Task) -> list[Model]:
    """Search the fringes afresh with the model's terms divided out, and fit the next best sets.

    The search leaves the mean power free. So it also finds the few sources of like strength that
    one bright source imitates, with a faint one at each of their lags.
    """
    data, k, scale = model.data, len(model), model.envelope * model.contrast + 1e-30
    power = (data.power - model.mean) / scale + energy(model.values)
    root_weights = np.sqrt(model.information / model.information.max())
    least = np.max(energy(model.values) - model.mean / scale)  # what leaves no stray light
    no_columns, ones = np.zeros((len(data), 0)), np.ones(len(data))
    samples = Samples(model.waves.f, power, ones, root_weights, no_columns, (min(least, 0), np.inf))
    beam = Beam(samples, model, np.zeros(0), task)
    beam.adopt(model.positions, model.values)
    if k > 2:
        beam.expand(k, 1, -1)
    for size in range(1 if k <= MAX_FEW_SOURCES else k - 1, min(k, beam.most)):
        beam.expand(size, _RIVAL_WIDTH, +1)
    fits = []
    for size in {*range(2, k + 1)} & set(beam.sets) if k in beam.sets else []:
        sets = beam.sets[size].at(slice(_RIVALS_FITTED + 1))
        is_close = sets.squares < _MAX_RIVAL_SQUARES * beam.sets[k].squares[0] + beam.exact_squares
        for positions, values, _, background, _ in zip(*sets.at(is_close), strict=True):
            start = _with_fringes_of(model, positions, values, background)
            if not is_same(model, start):
                fits.append(fit(start, task.deadline))
    return fits


def _with_fringes_of(model: Model, positions: Array, values: Array, background: float) -> Model:
    """Return the model with other sources, which leave this `background` under its instrument."""
    other = replace(model, positions=positions, values=values)
    if model.is_plain:
        return other.with_term("background", 1, model.background + background * model.envelope)
    contrast = np.log(model.contrast * energy(values) / energy(model.values))
    other = model.with_sources(positions, values)
    return other.with_term("contrast", max(model.level("contrast"), 1), contrast)


def convolution_rival(model: Model, task: Task) -> Model | None:
    """Return other sources that fit as well, if these are a convolution of two sets; or None."""
    if len(model) < 4 or model.is_lattice:
        return None
    reach = cache(lambda: 2 * reach_of_errors(model))  # two lags have the errors of four sources

    def is_zero(offsets: Array) -> Array:
        return np.asarray((np.abs(model.data.waves.wrapped(offsets)) < reach()).all(axis=-1))

    for positions, values in with_a_factor_flipped(model.positions, model.values, is_zero):
        other = fit(replace(model, positions=positions, values=values), task.deadline)
        # The two have the same power, but differ in the noise that each unknown can fit.
        if gain(other, model) < DECISIVE_CHI_SQUARE + model.unknowns and not is_same(model, other):
            return other
    return None
