"""Other arrangements of a few sources that fit about as well."""

import numpy as np

from ...numerics.clock import Deadline
from ...numerics.significance import DECISIVE
from ...signals.alignment import match_points
from ..model.fit import fit
from ..model.residuals import Residuals
from ..model.state import Model
from .few import extensions

_TRIED = 4
# Positions this close, in cells, and values this close beside the largest, are the same answer.
_SAME_PLACE, _SAME_VALUE = 0.5, 0.1
# Sources are evenly spaced if none is further than this from its place, in cells.
_EVEN = 0.05
# Among more sources than this, some lags are equal by chance.
_MOST_COMPARED = 12


def best_and_rival(model: Model, positive: bool, deadline: Deadline) -> tuple[Model, Model | None]:
    """Take out each source but the strongest, and put it back wherever else it would fit."""
    options = [model, *_root_flips(model, positive, deadline)]
    for source in np.argsort(np.abs(model.values))[:-1]:
        rest = model.with_sources(
            np.delete(model.positions, source, 0), np.delete(model.values, source)
        )
        options += extensions(fit(rest, deadline, 4), positive, deadline, _TRIED)
    others = sorted((o for o in options if not _same(o, model)), key=lambda o: o.misfit)
    if not others:
        return model, None
    margin = DECISIVE * Residuals(model).levels(model.positions).mean()
    if others[0].misfit < model.misfit - margin:
        return best_and_rival(others[0], positive, deadline)
    best, second = sorted((model, others[0]), key=lambda option: option.misfit)
    return best, second if second.misfit < best.misfit + margin else None


def is_rival(other: Model, model: Model) -> bool:
    return other.misfit < model.misfit + 2 * DECISIVE and not _same(other, model)


def repeats_lags(model: Model) -> bool:
    """Sources with equal lags, or on a lattice, can be a convolution or homometric."""
    if not 4 <= len(model) <= _MOST_COMPARED:
        return False
    lags = (model.positions[:, None] - model.positions)[~np.eye(len(model), dtype=bool)]
    gaps = np.abs(model.view.waves.wrapped(lags[:, None] - lags)).max(axis=2)
    steps = lags / np.abs(lags).max(axis=1).min()
    whole = np.abs(steps - np.rint(steps))
    return bool((gaps < _EVEN).sum() > len(lags) or whole.max() < _EVEN / 2)


def _root_flips(model: Model, positive: bool, deadline: Deadline) -> list[Model]:
    """Evenly spaced sources are a polynomial, and reflecting one of its roots changes no power."""
    offsets = model.view.waves.wrapped(model.positions - model.positions[0])
    order = np.argsort(offsets[:, np.ptp(offsets, axis=0).argmax()])
    if len(model) < 3 or np.abs(np.diff(offsets[order], 2, axis=0)).max() > 4 * _EVEN:
        return []
    roots, flips = np.roots(model.values[order]), []
    for root in roots:
        chosen = np.isclose(roots, root) | (model.view.is_real & np.isclose(roots, root.conj()))
        values = np.poly(np.where(chosen, 1 / roots.conj(), roots)).astype(complex)
        values = values.real if model.view.is_real else values
        if not positive or values.min() > 0:
            flips.append(fit(model.with_sources(offsets[order], values), deadline, 4))
    return flips


def _same(first: Model, second: Model) -> bool:
    """Up to shift and flip. A free background leaves the contrast open, but not the ranking."""
    waves = first.view.waves
    period = np.array(waves.shape) * (1 if waves.periodic else 8)
    misses, order = match_points(first.positions, second.positions, period)
    own, other = (np.abs(m.values) / np.abs(m.values).max() for m in (first, second))
    apart = own - other[order]
    is_ranked_alike = len(first) == 2 or min(apart.max(), -apart.min()) < _SAME_VALUE
    return bool(np.abs(misses - misses[0]).max() < _SAME_PLACE and is_ranked_alike)
