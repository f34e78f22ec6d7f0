"""From a rough set of many sources to the best fit near it: fit, drop, add, and again."""

from dataclasses import replace

import numpy as np

from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import Residuals, residuals_of
from ...fitting.smooth_terms import levels
from ...numerics.arrays import Array
from ...numerics.iteration import Deadline, Rounds
from .stepwise import FAINTEST

_ROUNDS, _STEPS = 40, 2
# While sources are still missing they hide the weak ones, so this share of the usual evidence does.
_LENIENCE = 0.5
# A round adds at most this share of new sources.
_GROWTH = 0.3
# The rounds end after this many in a row that gain less than 1 for each source.
_PATIENCE = 2
# Shares of a typical source's size below which others are faint.
_FAINT = (0.3, 0.1)
# Sources closer than this many cells are one.
_MERGED = 0.6
# The fewest rows for each unknown: with fewer, wrong sources fit as well as right ones.
_ROWS_AN_UNKNOWN = 2.5


def complete(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Faint sources can hold up each other's errors, as a reflected root's long tail does. So the
    fit is also completed without them, and that is kept if it is cheaper."""
    model = _rounds(model, positive, deadline)
    for share in _FAINT:
        amplitudes = np.abs(model.values)
        strong = amplitudes > share * np.sqrt(np.sum(amplitudes**4) / np.sum(amplitudes**2))
        if not strong.all():
            other = _rounds(model.with_only(strong), positive, deadline)
            model = min(model, other, key=lambda each: each.bic)
    return model


def _rounds(model: Model, positive: bool, deadline: Deadline) -> Model:
    rounds = Rounds(model, _ROUNDS, _PATIENCE, deadline)
    rounds.least = model.bic
    each = model.positions.shape[1] + (1 if model.data.is_real else 2)
    most = len(model.data) / _ROWS_AN_UNKNOWN / each
    for _ in rounds:
        model = fit(model, deadline, _STEPS)
        residuals = residuals_of(model)
        model = _pruned(residuals, _LENIENCE * residuals.threshold, positive)
        if rounds.end_at(model, model.bic, model.bic < rounds.least - len(model)):
            break
        room = int(min(_GROWTH * len(model) + 1, most - len(model)))
        positions, values, significances = residuals_of(model).candidates(max(room, 0), positive)
        new = significances > _LENIENCE * residuals.threshold
        if not new.any() and len(model) == len(residuals.model):
            rounds.stalled = max(rounds.stalled, _PATIENCE - 1)
        grown = np.vstack([model.positions, positions[new]])
        model = replace(model, positions=grown, values=np.r_[model.values, values[new]])
    return rounds.best


def finish(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Fit to convergence, under a more flexible envelope if the shortest lags ask for one."""
    model = fit(model, deadline)
    for pieces in levels(model.data, "envelope"):
        if pieces > model.level("envelope") and residuals_of(model).rings[1][:6].max() > 2:
            other = fit(model.with_term("envelope", pieces), deadline, 4)
            if other.bic >= model.bic:
                break
            model = other
    return certain(model, positive, deadline)


def certain(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Without the sources that are not significant, or are halves of one."""
    while not deadline.passed:
        residuals = residuals_of(model)
        smaller = _pruned(residuals, residuals.threshold, positive)
        if len(smaller) == len(model):
            break
        model = fit(smaller, deadline)
    return model


def _pruned(residuals: Residuals, least: float, positive: bool) -> Model:
    model = residuals.model
    values, gaps = model.values.copy(), _gaps(model)
    for first, second in np.argwhere(np.triu(gaps < _MERGED)):
        weak, strong = sorted((first, second), key=lambda source: abs(values[source]))
        values[strong], values[weak] = values[strong] + values[weak], 0
    amplitudes = values.real if positive else np.abs(values)
    keep = (residuals.significances(strict=False) > least) & (
        amplitudes > FAINTEST * amplitudes.max()
    )
    keep[amplitudes.argmax()] = True
    return model if keep.all() else replace(model, values=values).with_only(keep)


def _gaps(model: Model) -> Array:
    offsets = model.data.waves.wrapped(model.positions[:, None] - model.positions)
    return np.linalg.norm(offsets, axis=2) + np.diag(np.full(len(model), np.inf))
