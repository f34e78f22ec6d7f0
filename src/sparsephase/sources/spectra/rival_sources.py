"""Other arrangements of a few sources that fit about as well."""

import numpy as np

from ...fitting.criterion import level_between
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array
from ...numerics.significance import DECISIVE
from ...signals.alignment import match_points
from .lag_scan import MOST
from .stepwise import Task, extensions, is_plausible

# Positions this many fringes apart, and values this far beside the largest, are the same answer.
SAME_PLACE, _SAME_VALUE = 0.35, 0.15
# Sources are evenly spaced if none is further from its place than this many fringes.
_EVEN = 0.03


def best_and_rival(model: Model, task: Task) -> tuple[Model, Model | None]:
    """Take out each source but the strongest, and put it back wherever else it would fit."""
    if model.is_lattice:  # all its roots lie on the unit circle, and cannot be reflected
        return model, None
    options = [*_root_flips(model, task), *_filled_lattice(model, task)]
    for source in np.argsort(np.abs(model.values))[:-1]:
        others = np.arange(len(model)) != source
        rest = model.with_sources(model.positions[others], model.values[others])
        rest = fit(rest, task.deadline, 4) if len(rest) > 1 else rest.with_noise_refitted()
        options += extensions(rest, task)
    distinct = [each for each in options if not is_same(each, model)]
    other = min(distinct, key=lambda each: each.misfit, default=None)
    if other is None:
        return model, None
    margin = DECISIVE * level_between(model, other)
    if other.misfit < model.misfit - margin and not task.deadline.passed:
        return best_and_rival(other, task)
    best, second = sorted((model, other), key=lambda each: each.misfit)
    return best, second if second.misfit < best.misfit + margin else None


def is_rival(other: Model, model: Model) -> bool:
    return other.misfit < model.misfit + 2 * DECISIVE and not is_same(other, model)


def is_same(first: Model, second: Model, values: bool = True) -> bool:
    """Up to shift and flip. A free background leaves the contrast open, but not the ranking."""
    if len(first) != len(second):
        return False
    waves = first.data.waves
    period = np.array(waves.shape) * (1 if waves.periodic else 8)
    misses, order = match_points(first.positions, second.positions, period)
    own, other = (np.abs(m.values) / np.abs(m.values).max() for m in (first, second))
    apart = own - other[order]
    is_ranked_alike = not values or len(first) == 2 or min(apart.max(), -apart.min()) < _SAME_VALUE
    return bool(
        is_ranked_alike
        and residuals_of(first).fringes_across(misses - misses[0]).max() < SAME_PLACE
    )


def repeats_lags(model: Model) -> bool:
    """Sources with equal lags can be a convolution or homometric."""
    if not 3 <= len(model) <= 1.5 * MOST or model.is_lattice:
        return False
    lags = (model.positions[:, None] - model.positions)[~np.eye(len(model), dtype=bool)]
    return bool(
        (residuals_of(model).fringes_across(lags[:, None] - lags) < _EVEN).sum() > len(lags)
        or _ranks(model)
    )


def _ranks(model: Model) -> tuple[Array, Array] | None:
    """If the sources lie on a short lattice: its step, and the place of each."""
    offsets = model.data.waves.wrapped(model.positions - model.positions[0])
    along = offsets[:, np.ptp(offsets, axis=0).argmax()]
    offsets, along = offsets - offsets[along.argmin()], along - along.min()
    shortest = np.diff(np.sort(along)).min()
    ranks = np.rint(along / shortest) if shortest else 0 * along
    step = ranks @ offsets / (ranks @ ranks or 1.0)
    is_even = residuals_of(model).fringes_across(offsets - np.outer(ranks, step)).max() < 3 * _EVEN
    return (step, ranks.astype(int)) if len(model) > 2 and is_even and ranks.max() < 20 else None


def _root_flips(model: Model, task: Task) -> list[Model]:
    """Evenly spaced sources are a polynomial, and reflecting one of its roots changes no power."""
    if not (lattice := _ranks(model)) or lattice[1].max() >= len(model):
        return []
    order = lattice[1].argsort()
    roots, flips = np.roots(model.values[order]), []
    for root in roots:
        chosen = np.isclose(roots, root) | (model.data.is_real & np.isclose(roots, root.conj()))
        values = np.poly(np.where(chosen, 1 / roots.conj(), roots)).astype(complex)
        flip = model.with_sources(
            model.positions[order], values.real if model.data.is_real else values
        )
        flips.append(fit(flip, task.deadline, 4))
    return [flip for flip in flips if is_plausible(flip, task)]


def _filled_lattice(model: Model, task: Task) -> list[Model]:
    """Sources at 0, 1 and 3 have the lags of 0, 1, 2 and 3: only their strengths differ."""
    if not (lattice := _ranks(model)) or not len(model) <= lattice[1].max() < 2 * len(model):
        return []
    (step, ranks), every = lattice, np.arange(lattice[1].max() + 1)
    first, second = model.values[ranks.argsort()][np.diff(np.sort(ranks)).argmin() :][:2]
    start = model.with_sources(np.outer(every, step), np.sign(second / first) ** every)
    filled = fit(
        start if model.level("background") else start.with_term("background", 1), task.deadline, 20
    )
    is_even = np.abs(filled.values).min() > 0.3 * np.abs(filled.values).max()
    return [filled] if is_plausible(filled, task) and is_even else []
