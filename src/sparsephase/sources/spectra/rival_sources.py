"""Other arrangements of a few sources that fit about as well, and when two count as the same.

A spectrum does not always fix its sources: a faint one may sit on either side, and evenly spaced
ones can trade strengths. `sources_verdict` calls `best_and_rival` before it accepts a few sources,
and a rival makes them "ambiguous".
"""

import numpy as np

from ...fitting.criterion import level_between
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ...signals.alignment import match_points
from .plausibility import is_plausible
from .stepwise import fits_with_one_more
from .task import MAX_FEW_SOURCES, Task

# Positions within this many fringes are the same answer. A tighter limit would take two fits of
# one arrangement for rivals.
SAME_PLACE_FRINGES = 0.35
# Two answers have different values if one source rises, and another falls, by this share of the
# largest.
_SAME_VALUE_SHARE = 0.15
# Two lags are equal within this many fringes.
_EQUAL_LAG_FRINGES = 0.03
# A source is on a site of a lattice within this many fringes.
_ON_SITE_FRINGES = 3 * _EQUAL_LAG_FRINGES
# The most sites of such a lattice. Any sources lie near the sites of one that is fine enough.
_MAX_SITES = 20
# The most sources that are checked for repeated lags. Among more, some lags agree by chance.
_MAX_SOURCES_FOR_REPEATS = 1.5 * MAX_FEW_SOURCES
# A filled lattice is a rival only if each of its sources is above this share of the strongest.
_MIN_FILLED_SHARE = 0.3


def best_and_rival(model: Model, task: Task) -> tuple[Model, Model | None]:
    """Look for another arrangement of the sources, by three kinds of change.

    The changes are to reflect a root of evenly spaced sources, to fill their lattice, and to move
    one source to wherever else it would fit.

    Returns the best model met, which need not be `model`, and a different one that fits about as
    well, or None.
    """
    if model.is_lattice:  # all its roots lie on the unit circle, so reflection changes nothing
        return model, None
    options = [
        *_fits_with_a_root_reflected(model, task),
        *_fits_with_lattice_filled(model, task),
        *_fits_with_a_source_moved(model, task),
    ]
    distinct = [each for each in options if not is_same(each, model)]
    other = min(distinct, key=lambda each: each.misfit, default=None)
    if other is None:
        return model, None
    margin = DECISIVE_CHI_SQUARE * level_between(model, other)
    if other.misfit < model.misfit - margin and not task.deadline.passed:
        return best_and_rival(other, task)
    best, second = sorted((model, other), key=lambda each: each.misfit)
    return best, (second if second.misfit < best.misfit + margin else None)


def is_rival(other: Model, model: Model) -> bool:
    """Say whether `other` is a different arrangement that fits about as well as `model`."""
    return other.misfit < model.misfit + 2 * DECISIVE_CHI_SQUARE and not is_same(other, model)


def is_same(first: Model, second: Model, compare_values: bool = True) -> bool:
    """Say whether two models have the same sources, up to shift and flip.

    A free background leaves open how faint the weaker sources are beside the strongest. So values
    differ only if some are higher and others lower, and those of a pair never do.
    """
    if len(first) != len(second):
        return False
    waves = first.data.waves
    # Matching works on a torus. For data without a period, it is made so large that nothing wraps.
    period = np.array(waves.shape) * (1 if waves.periodic else 8)
    misses, order = match_points(first.positions, second.positions, period)
    own, other = (np.abs(each.values) / np.abs(each.values).max() for each in (first, second))
    changes = own - other[order]
    are_values_alike = (
        not compare_values
        or len(first) == 2
        or min(changes.max(), -changes.min()) < _SAME_VALUE_SHARE
    )
    return bool(
        are_values_alike
        and residuals_of(first).fringes_across(misses - misses[0]).max() < SAME_PLACE_FRINGES
    )


def has_repeated_lags(model: Model) -> bool:
    """Say whether two lags are equal, or the sources lie on a short lattice.

    Such sources may be a convolution of two sets, or be homometric to others, and so have a rival.
    The answer is False for a pair, for many sources, and for a lattice of equal ones.
    """
    if not 3 <= len(model) <= _MAX_SOURCES_FOR_REPEATS or model.is_lattice:
        return False
    lags = (model.positions[:, None] - model.positions)[~np.eye(len(model), dtype=bool)]
    matches = (residuals_of(model).fringes_across(lags[:, None] - lags) < _EQUAL_LAG_FRINGES).sum()
    return bool(matches > len(lags) or _lattice_sites(model))  # each lag matches itself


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


def _fits_with_a_source_moved(model: Model, task: Task) -> list[Model]:
    """Take out each source but the strongest, and put one back wherever it would fit."""
    fits = []
    for source in np.argsort(np.abs(model.values))[:-1]:
        others = np.arange(len(model)) != source
        rest = model.with_sources(model.positions[others], model.values[others])
        rest = fit(rest, task.deadline, steps=4) if len(rest) > 1 else rest.with_noise_refitted()
        fits += fits_with_one_more(rest, task)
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


def _fits_with_lattice_filled(model: Model, task: Task) -> list[Model]:
    """Put a source on every site, if the sources hold at least half of a lattice but not all.

    Sources at 0, 1 and 3 have the same lags as those at 0, 1, 2 and 3. Only the strengths of the
    lags differ. The list holds that one fit, or is empty.
    """
    if not (lattice := _lattice_sites(model)):
        return []
    step, sites = lattice
    if not len(model) <= sites.max() < 2 * len(model):
        return []
    # Start from equal sources, with the step in phase that the two closest ones have.
    closest = np.diff(np.sort(sites)).argmin()
    first, second = model.values[sites.argsort()][closest : closest + 2]
    all_sites = np.arange(sites.max() + 1)
    start = model.with_sources(np.outer(all_sites, step), np.sign(second / first) ** all_sites)
    if not model.level("background"):
        start = start.with_term("background", 1)
    filled = fit(start, task.deadline, steps=20)
    is_full = np.abs(filled.values).min() > _MIN_FILLED_SHARE * np.abs(filled.values).max()
    return [filled] if is_plausible(filled, task) and is_full else []
