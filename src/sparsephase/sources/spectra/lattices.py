"""Evenly spaced sources: fit a row of equal ones, and find the rivals of any others.

The values on a row are the coefficients of a polynomial, whose roots a spectrum cannot tell from
their reflections in the unit circle. Only a *lattice*, a row of equal sources such as slits, has
all its roots on that circle.
"""

from dataclasses import replace

import numpy as np

from ...fitting.error_bars import reach_of_errors
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array, dense
from .plausibility import is_plausible
from .stepwise import with_best_terms
from .task import Task

# The quantile of the power that stands for its darkest level. The minimum would follow outliers.
DARK_QUANTILE = 0.05
# A source is on a site of a lattice within this many fringes.
_ON_SITE_FRINGES = 0.09
# The most sites of such a lattice. Any sources lie near the sites of one that is fine enough.
_MAX_SITES = 40
# A root is on the unit circle within this distance.
_ON_CIRCLE = 0.08
# Sources are like a row if they have over this share of its lags. Noise may hide the others.
_MIN_SHARE_OF_LAGS = 0.75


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


def is_like_a_row(model: Model) -> bool:
    """Say whether the sources have the lags of an evenly spaced row, and so have rivals.

    Sources at 0, 1 and 3 have the lags of those at 0, 1, 2 and 3. Whatever background is taken off
    their power, some values on that row fit what remains. Sources escape if all their roots are on
    the unit circle: their power then touches 0, and a background is not negative.
    """
    if model.is_lattice or not (lattice := _lattice_sites(model)):
        return False
    step, sites = lattice
    offsets = model.data.waves.wrapped(model.positions - model.positions[0]) - np.outer(sites, step)
    share = (len(np.unique(np.abs(sites - sites[:, None]))) - 1) / sites.max()
    is_on_sites = (np.abs(offsets - offsets.mean(axis=0)) < reach_of_errors(model)).all()
    sizes = np.abs(np.roots(dense(sites, model.values, sites.max() + 1)))
    touches_zero = np.abs(sizes - 1).max() < _ON_CIRCLE
    return bool(share > _MIN_SHARE_OF_LAGS and is_on_sites and not touches_zero)


def fits_with_a_root_reflected(model: Model, task: Task) -> list[Model]:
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


def fits_of_an_equal_row(model: Model, task: Task) -> list[Model]:
    """Fit equal sources on every site, if the sources hold at least half of a lattice."""
    if not (lattice := _lattice_sites(model)) or lattice[1].max() >= 2 * len(model):
        return []
    step, sites = lattice
    values = dense(sites, model.values, sites.max() + 1)
    # Reflecting a root leaves the product of neighbours as it is, summed over the row.
    phase_step = np.sign(np.vdot(values[:-1], values[1:])) or 1
    return [with_best_terms(fit_row(model, step, phase_step, len(values), task), task)]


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
