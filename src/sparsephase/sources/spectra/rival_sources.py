"""Other arrangements of a few sources that may fit as well, and when two count as the same.

A spectrum does not always fix its sources: a faint one may sit on either side, and evenly spaced
ones can trade strengths. `sources_verdict` has its answer `rearranged`, and a candidate that scores
nearly as well and `contradicts` the answer makes it "ambiguous".
"""

from dataclasses import replace

import numpy as np

from ...fitting.criterion import gain
from ...fitting.error_bars import standard_errors
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array, dense, energy
from ...numerics.ideal_sources import Samples
from ...signals.alignment import match_points
from ..convolutions import with_a_factor_flipped
from .beam import Beam
from .conversion import sources_in
from .lattices import fit_row
from .plausibility import closest_gap, has_repeated_lags, is_plausible
from .stepwise import with_best_terms, with_earned_terms
from .task import MAX_FEW_SOURCES, MAX_PLAIN_SOURCES, Task

# Positions within this many fringes are the same answer. A tighter limit would take two fits of
# one arrangement for rivals.
SAME_PLACE_FRINGES = 0.35
# Two answers have different values if one source rises, and another falls, by this share of the
# largest.
_SAME_VALUE_SHARE = 0.15
# A source is on a site of a lattice within this many fringes.
_ON_SITE_FRINGES = 0.09
# The most sites of such a lattice. Any sources lie near the sites of one that is fine enough.
_MAX_SITES = 40
# It is exactly there, as far as the data can tell, within this many of its standard errors.
_ON_SITE_ERRORS = 4
# The sets of each size that the search for rivals keeps, and those of them that it fits in full.
_RIVAL_WIDTH, _RIVALS_FITTED = 3, 2
# It fits none that leaves over this many times the best set's squares.
_MAX_RIVAL_SQUARES = 2
# A variant that is further behind than this cannot catch up by dropping terms.
_MAX_TERMS_GAIN = 100


def rearranged(model: Model, task: Task) -> list[Model]:
    """Return fits of a few sources after four kinds of change. Most are poor, or the same again.

    The changes are to reflect a root of evenly spaced sources, to make them a row of equal ones,
    to flip one factor of a convolution, and to search again behind the same instrument.
    """
    # All the roots of a row of equal sources lie on the unit circle, where reflection does nothing.
    if model.is_lattice:
        return []
    fits = _fits_of_an_equal_row(model, task) + _fits_with_a_factor_flipped(model, task)
    if len(model) <= MAX_PLAIN_SOURCES:
        fits += _fits_with_a_root_reflected(model, task)
        fits += _fits_behind_the_same_instrument(model, task)
    # A variant may no longer need a term that the model had, or that its start was given.
    return [with_earned_terms(each, task) for each in fits if gain(each, model) < _MAX_TERMS_GAIN]


def is_same(first: Model, second: Model) -> bool:
    """Say whether two models have the same sources, up to shift and flip."""
    return len(first) == len(second) and not contradicts(second, first)


def contradicts(other: Model, answer: Model) -> bool:
    """Say whether `other` lacks a source of the answer, or gives them other values.

    A free background leaves open how faint the weaker sources are beside the strongest. So values
    differ only if some are higher and others lower, and those of a pair never do.
    """
    if len(other) < len(answer):
        return True
    waves = answer.data.waves
    # Matching works on a torus. For data without a period, it is made so large that nothing wraps.
    period = np.array(waves.shape) * (1 if waves.periodic else 8)
    misses, order = match_points(answer.positions, sources_in(other, answer.data)[0], period)
    fringes_across = residuals_of(answer).fringes_across
    limit = min(SAME_PLACE_FRINGES, closest_gap(answer) / 3)
    if fringes_across(misses - misses[0]).max() > limit:
        return True
    # A further source may have split one of the answer's, so values are then not compared.
    if len(other) > len(answer) or len(answer) == 2:
        return False
    # Positions that are their own mirror image match either way round.
    places = waves.wrapped(answer.positions - answer.positions[0])
    from_mirrored = fringes_across(places[:, None] + places - 2 * places.mean(axis=0))
    is_symmetric = from_mirrored.min(axis=1).max() < limit
    orders = [order, order[from_mirrored.argmin(axis=1)]] if is_symmetric else [order]
    own, theirs = (np.abs(each.values) / np.abs(each.values).max() for each in (answer, other))
    changes = own - theirs[np.array(orders)]
    return bool(np.minimum(changes.max(axis=1), -changes.min(axis=1)).min() > _SAME_VALUE_SHARE)


def is_like_a_row(model: Model) -> bool:
    """Say whether the sources have just the lags of an evenly spaced row, but are no equal ones.

    Sources at 0, 1 and 3 have the lags of those at 0, 1, 2 and 3. Whatever background is taken off
    their power, some values on that row fit what remains.
    """
    if model.is_lattice or not (lattice := _lattice_sites(model)):
        return False
    step, sites = lattice
    offsets = model.data.waves.wrapped(model.positions - model.positions[0]) - np.outer(sites, step)
    has_every_lag = len(np.unique(np.abs(sites - sites[:, None]))) == sites.max() + 1
    return bool(has_every_lag and (np.abs(offsets - offsets.mean(axis=0)) < _reach(model)).all())


def _reach(model: Model) -> Array:
    """Return how far a source may lie from its true place, in cells along each axis."""
    return _ON_SITE_ERRORS * standard_errors(model)[0].max(axis=0) + 1e-6


def _lattice_sites(model: Model) -> tuple[Array, Array] | None:
    """Return the step of a short lattice that holds the sources, and the site of each; or None.

    The step has shape (d,), in cells, and is about the shortest gap. The sites count from 0.
    """
    offsets = model.data.waves.wrapped(model.positions - model.positions[0])
    along = offsets[:, np.ptp(offsets, axis=0).argmax()]
    offsets, along = offsets - offsets[along.argmin()], along - along.min()
    shortest_gap = np.diff(np.sort(along)).min()
    sites = np.rint(along / shortest_gap) if shortest_gap else 0 * along
    step = sites @ offsets / (sites @ sites or 1.0)  # by least squares
    worst_miss = residuals_of(model).fringes_across(offsets - np.outer(sites, step)).max()
    if len(model) > 2 and worst_miss < _ON_SITE_FRINGES and sites.max() < _MAX_SITES:
        return step, sites.astype(int)
    return None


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


def _fits_with_a_factor_flipped(model: Model, task: Task) -> list[Model]:
    """Fit the rival of each way to write the sources' positions as a convolution."""
    if not has_repeated_lags(model):
        return []
    # An offset between two lags has the errors of four sources.
    reach = 2 * _reach(model)

    def is_zero(offsets: Array) -> Array:
        return np.asarray((np.abs(model.data.waves.wrapped(offsets)) < reach).all(axis=-1))

    fits = []
    for positions, values in with_a_factor_flipped(model.positions, model.values, is_zero):
        start = replace(model, positions=positions, values=values)
        fits.append(fit(start, task.deadline))
    return fits


def _fits_with_a_root_reflected(model: Model, task: Task) -> list[Model]:
    """Reflect each root in turn, if the sources are evenly spaced with no site empty.

    Their values are then the coefficients of a polynomial. Reflecting one of its roots in the unit
    circle changes the values, and leaves the power as it was.
    """
    if not (lattice := _lattice_sites(model)):
        return []
    _, sites = lattice
    if sites.max() >= len(model):
        return []
    order = sites.argsort()
    roots = np.roots(model.values[order])
    fits = []
    for root in roots:
        # Values stay real only if a root is reflected together with its conjugate.
        chosen = np.isclose(roots, root) | (model.data.is_real & np.isclose(roots, root.conj()))
        values = np.poly(np.where(chosen, 1 / roots.conj(), roots)).astype(complex)
        start = model.with_sources(
            model.positions[order], values.real if model.data.is_real else values
        )
        fits.append(fit(start, task.deadline, steps=4))
    return [each for each in fits if is_plausible(each, task)]


def _fits_of_an_equal_row(model: Model, task: Task) -> list[Model]:
    """Fit equal sources on every site, if the sources hold at least half of a lattice."""
    if not (lattice := _lattice_sites(model)) or lattice[1].max() >= 2 * len(model):
        return []
    step, sites = lattice
    values = dense(sites, model.values, sites.max() + 1)
    # Reflecting a root leaves the product of neighbours as it is, summed over the row.
    phase_step = np.sign(np.vdot(values[:-1], values[1:])) or 1
    return [with_best_terms(fit_row(model, step, phase_step, len(values), task), task)]
