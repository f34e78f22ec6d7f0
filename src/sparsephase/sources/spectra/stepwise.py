"""Stepwise selection: change one smooth term or one source at a time, while the criterion gains.

The searches and the judge bring their starting models here. Each change is fitted, and is
kept if `fitting.criterion.gain` is above 0 and it breaks no further rule of `plausibility`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...fitting.criterion import gain, level_between, score
from ...fitting.marquardt import fit, normal_equations, solve, terms_equations
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.smooth_terms import FLAT, allowed_levels
from .lag_scan import max_envelope_pieces
from .plausibility import SIDE_BAND_SHARE, has_side_band, is_plausible, is_sparse
from .task import MAX_FEW_SOURCES, Task

# The smooth terms, in the order in which their levels are tried.
_TERM_ORDER = ("background", "contrast", "envelope", "warp")
# Passes over the four terms. More let a term climb further, at the price of more fits.
_TERM_PASSES = 3
# The most sources that are added or dropped: enough to add all of a few, and to undo some.
_MAX_SOURCE_CHANGES = MAX_FEW_SOURCES + 3
# Steps of a fit that only tries out a level. With fewer, a good level may not show its gain.
_TRIAL_STEPS = 3
# A higher level is fitted only if one step is expected to gain this share of what the criterion
# will ask. A higher share saves fits, and skips more levels that would have passed.
_MIN_EXPECTED_SHARE = 0.5
# Places tried for each new source. More get past more wrong turns, each at the price of a fit.
_PLACES_PER_NEW_SOURCE = 3
# A new source starts at no more than this share of the strongest one.
_MAX_START_SHARE = 0.7


def improve_stepwise(model: Model, task: Task, are_terms_chosen: bool = False) -> Model:
    """Choose the terms and change the sources in turn, until no change of the sources gains.

    Pass `are_terms_chosen` if `model` comes from `with_best_terms`, to skip the first such choice.
    """
    for turn in range(_MAX_SOURCE_CHANGES):
        if turn > 0 or not are_terms_chosen:
            model = with_best_terms(model, task)
        better = (each for each in _source_changes(model, task) if _is_better(model, each, task))
        changed = next(better, None)
        if changed is None:
            break
        model = changed
    return model


def with_best_terms(model: Model, task: Task, max_pieces: float | None = None) -> Model:
    """Refit the same sources with each smooth term at the level that the criterion prefers.

    The levels are raised in turn while that gains, and then lowered likewise. The envelope gets
    at most `max_pieces`: by default, too few to imitate the fringes of the two strongest sources.
    """
    passes = _TERM_PASSES if max_pieces is None else 2 * _TERM_PASSES
    unchanged_in_a_row = 0
    for name in _TERM_ORDER * passes:
        if better := _try_other_level(model, name, task, max_pieces, up=True):
            model, unchanged_in_a_row = better, 0
        else:
            unchanged_in_a_row += 1
        if unchanged_in_a_row == len(_TERM_ORDER):
            break
    for name in _TERM_ORDER:
        while lower := _try_other_level(model, name, task, max_pieces, up=False):
            model = lower
    return model


def with_most_terms(model: Model, task: Task) -> Model:
    """Raise all the terms together, as long as that lowers the score, whatever they may absorb.

    Each term alone may gain little while the others are too stiff.
    """
    best = model
    for _ in range(_TERM_PASSES):
        for name in _TERM_ORDER:
            higher = _levels_to_try(model, name, np.inf, up=True)
            model = model.with_term(name, higher[0]) if higher else model
        model = fit(model, task.deadline, 2 * _TRIAL_STEPS)
        best = min(best, model, key=score)
    return with_best_terms(best, task, np.inf)


def with_earned_terms(model: Model, task: Task) -> Model:
    """Take out each term, and the law of noise, without which the score is better."""
    for name in ("noise", *_TERM_ORDER):
        if (start := _without(model, name)) and not task.deadline.passed:
            trial = fit(start, task.deadline, _TRIAL_STEPS)
            if score(trial) < score(model):
                model = fit(trial, task.deadline, 2 * _TRIAL_STEPS)
    return model


def _without(model: Model, name: str) -> Model | None:
    """Return the model without its law of "noise", or without a term. None if it has no such."""
    if name == "noise":
        return model.with_white_noise() if model.has_noise_law else None
    if name == "envelope":
        return model.with_term(name, FLAT) if model.has_fitted_envelope else None
    return model.with_term(name, 0) if model.level(name) else None


def fits_with_one_more(model: Model, task: Task) -> list[Model]:
    """Add one source at each promising place, and return the plausible fits, the closest first.

    The new source is the last of each. The list may be empty.
    """
    residuals = residuals_of(model)
    positions, values, significances = residuals.candidates(_PLACES_PER_NEW_SOURCE, task.positive)
    is_promising = significances > residuals.threshold / 2
    fits = []
    # The candidates are sorted by significance, so the promising ones are the first of `values`.
    for position, value in zip(positions[is_promising], values, strict=False):
        value = value * min(1, _MAX_START_SHARE * np.abs(model.values).max() / abs(value))
        start = model.with_sources(
            np.vstack([model.positions, position]), np.r_[model.values, value]
        )
        # A first estimate understates its source, so only a very weak one is dismissed unfitted.
        if not has_side_band(start, SIDE_BAND_SHARE / 2):
            fits.append(fit(start, task.deadline, steps=8))
    plausible = [_centred_on_strongest(each) for each in fits if is_plausible(each, task)]
    return sorted(plausible, key=lambda each: each.misfit)


def _try_other_level(
    model: Model, name: str, task: Task, max_pieces: float | None, up: bool
) -> Model | None:
    """Return the first better fit with this term at a higher (`up`) or lower level, or None."""
    for level in _levels_to_try(model, name, max_pieces, up):
        start = model.with_term(name, level)
        if up:
            price = (start.unknowns - model.unknowns) * np.log(len(model.data))
            needed = _MIN_EXPECTED_SHARE * price * residuals_of(model).typical_level
            if _expected_gain(start) < needed:
                continue
        trial = fit(start, task.deadline, _TRIAL_STEPS)
        if _is_better(model, trial, task, on_trust=up):
            return fit(trial, task.deadline, 2 * _TRIAL_STEPS)
    return None


def _levels_to_try(model: Model, name: str, max_pieces: float | None, up: bool) -> list[int]:
    """Return the next level down, or else the next two up and one that is further still."""
    data, current = model.data, model.level(name)
    if max_pieces is None:
        strongest = model.positions[np.argsort(-np.abs(model.values), kind="stable")[:2]]
        max_pieces = max_envelope_pieces(data, data.waves.wrapped(strongest[-1] - strongest[0]))
    # The other terms are polynomials. One of degree n has about n/2 waves, so the same limit on its
    # degree keeps it slower than the fringes too. Its level is its degree plus 1.
    max_level = max_pieces if name == "envelope" else max_pieces + 1
    allowed = [n for n in allowed_levels(data, name) if n <= max_level]
    if not up:
        return [n for n in allowed if n < current][-1:]
    if name == "contrast" and current == 0 and len(model) <= 2:
        # Level 1 is a constant contrast, which cannot be told from the ratio of a pair's values.
        higher = [n for n in allowed if n > 1]
    else:
        higher = [n for n in allowed if n > current]
    # The nearest levels may gain nothing where a much higher one does, so leap up to five.
    return higher[:2] + higher[2:5][-1:]


def _expected_gain(model: Model) -> float:
    """Return the chi-square that one Gauss-Newton step expects to gain."""
    if len(model) > MAX_FEW_SOURCES:
        normal, slope = terms_equations(model)
    else:
        normal, slope, _ = normal_equations(model)
    return float(slope @ solve(normal, slope))


def _source_changes(model: Model, task: Task) -> Iterator[Model]:
    """Yield the fit with a lattice set free or the least significant source gone, then one more."""
    if model.is_lattice:
        yield fit(replace(model, is_lattice=False), task.deadline)
    elif len(model) > max(task.count or 0, 2):
        weakest = residuals_of(model).significances().argmin()
        yield fit(model.with_only(np.arange(len(model)) != weakest), task.deadline)
    if len(model) < (task.count or MAX_FEW_SOURCES):
        yield from fits_with_one_more(model, task)[:1]


def _is_better(model: Model, other: Model, task: Task, on_trust: bool = False) -> bool:
    """Say whether to move from `model` to `other`, which may break no rule that `model` keeps."""
    if task.deadline.passed:
        return False
    if is_plausible(model, task) and not is_plausible(other, task):
        return False
    if is_sparse(model) and not is_sparse(other):
        return False
    if on_trust:
        price = (other.unknowns - model.unknowns) * np.log(len(model.data))
        saved = model.misfit - other.misfit
        return bool(saved > price and saved / level_between(model, other) > price)
    # A model with a side band gives up a source even if the fit is then worse.
    return gain(model, other) > 0 or (len(other) < len(model) and has_side_band(model))


def _centred_on_strongest(model: Model) -> Model:
    """Move the strongest source to 0: images of scattered data reach only so far from there."""
    strongest = np.abs(model.values).argmax()
    return replace(model, positions=model.positions - model.positions[strongest])
