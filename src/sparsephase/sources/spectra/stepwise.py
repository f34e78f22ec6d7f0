"""Stepwise selection: change one term or one source at a time, while the criterion gains."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...fitting.criterion import gain
from ...fitting.marquardt import fit, normal_equations, solve, terms_equations
from ...fitting.model import Model
from ...fitting.residuals import NEIGHBOURHOOD, residuals_of
from ...fitting.smooth_terms import levels
from ...numerics.iteration import Deadline
from ...numerics.lags import pairs
from .lag_scan import MOST, UNRESOLVED, most_pieces

# A source weaker than this beside the strongest is an echo of the model's own faults.
FAINTEST = 1e-3
# The share of the fringes that sources must explain. The rest may be the instrument's faults.
ENOUGH = 0.85
# Places tried for each new source: more get past more wrong turns, each at the price of a fit.
_TRIED = 3
# Passes over all changes, and the steps of a fit that only tries one.
_PASSES, _TRIAL_STEPS = 3, 3
# Below this share of the weakest other, a source beside one is a side band: a fault of the terms.
_SIDE_BAND = 0.25


@dataclass(frozen=True)
class Task:
    """What the user has said of the sources, and the time that is left."""

    count: int | None
    positive: bool
    deadline: Deadline


def stepwise(model: Model, task: Task, are_terms_chosen: bool = False) -> Model:
    """Change the terms and the sources in turn, until no change gains."""
    for turn in range(_PASSES + MOST):
        model = model if are_terms_chosen and not turn else with_best_terms(model, task)
        changed = next(
            (other for other in _other_sources(model, task) if _is_better(model, other, task)), None
        )
        if changed is None:
            break
        model = changed
    return model


def with_best_terms(model: Model, task: Task, pieces: float | None = None) -> Model:
    """The envelope has at most `pieces`: by default, too few to imitate the strongest fringes."""
    names, unchanged = ("background", "contrast", "envelope", "warp"), 0
    for name in names * (_PASSES if pieces is None else 2 * _PASSES):
        better = _other_level(model, name, task, pieces, up=True)
        model, unchanged = better or model, 0 if better else unchanged + 1
        if unchanged == len(names):
            break
    for name in names:
        model = _other_level(model, name, task, pieces, up=False) or model
    return model


def _other_level(
    model: Model, name: str, task: Task, pieces: float | None, up: bool
) -> Model | None:
    """One level higher, two, or several, as the next may gain nothing; or else one lower."""
    data, now = model.data, model.level(name)
    strongest = model.positions[np.argsort(-np.abs(model.values), kind="stable")[:2]]
    lag = data.waves.wrapped(strongest[-1] - strongest[0])
    most = most_pieces(data, lag) if pieces is None else pieces
    # A polynomial of degree n has about n/2 waves.
    ladder = [n for n in levels(data, name) if n <= (most if name == "envelope" else most + 1)]
    higher = [n for n in ladder if n > now + (name == "contrast" and not now and len(model) <= 2)]
    for level in higher[:2] + higher[2:5][-1:] if up else [n for n in ladder if n < now][-1:]:
        start = model.with_term(name, level)
        asked = (start.unknowns - model.unknowns) * np.log(len(data))
        if up and _promise(start) < 0.5 * asked * residuals_of(model).typical_level:
            continue
        trial = fit(start, task.deadline, _TRIAL_STEPS)
        if _is_better(model, trial, task):
            return fit(trial, task.deadline, 2 * _TRIAL_STEPS)
    return None


def _promise(model: Model) -> float:
    """The chi-square that one Gauss-Newton step expects to gain."""
    normal, slope = terms_equations(model) if len(model) > MOST else normal_equations(model)[:2]
    return float(slope @ solve(normal, slope))


def _other_sources(model: Model, task: Task) -> Iterator[Model]:
    if model.is_lattice:
        yield fit(replace(model, is_lattice=False), task.deadline)
    elif len(model) > max(task.count or 0, 2):
        weakest = residuals_of(model).significances().argmin()
        yield fit(model.with_only(np.arange(len(model)) != weakest), task.deadline)
    if len(model) < (task.count or MOST):
        yield from extensions(model, task)[:1]


def _is_better(model: Model, other: Model, task: Task) -> bool:
    return (
        not task.deadline.passed
        and is_plausible(other, task) >= is_plausible(model, task)
        and is_sparse(other) >= is_sparse(model)
        and (gain(model, other) > 0 or (len(other) < len(model) and has_side_band(model)))
    )


def extensions(
    model: Model,
    task: Task,
) -> list[Model]:
    """The model with one more source, fitted from each promising place; the best fit first."""
    residuals = residuals_of(model)
    positions, values, significances = residuals.candidates(_TRIED, task.positive)
    options = []
    for position, value in zip(
        positions[significances > residuals.threshold / 2], values, strict=False
    ):
        value = value * min(1, 0.7 * np.abs(model.values).max() / abs(value))
        start = model.with_sources(
            np.vstack([model.positions, position]), np.r_[model.values, value]
        )
        if not has_side_band(start, _SIDE_BAND / 2):  # a start understates its source
            options.append(fit(start, task.deadline, 8))
    return sorted(
        (_centred(each) for each in options if is_plausible(each, task)),
        key=lambda each: each.misfit,
    )


def has_side_band(model: Model, share: float = _SIDE_BAND) -> bool:
    """Where smooth terms were needed, they miss a little, next to the sources' own lags."""
    order = np.argsort(-np.abs(model.values))
    amplitudes = np.abs(model.values[order])
    offsets = model.positions[order] - model.positions[order[0]]
    is_faulty = any(model.level(name) for name in ("envelope", "contrast", "warp"))
    if len(model) == 2 and offsets.shape[1] > 1:  # the envelope's own lag is 0
        is_close = (
            residuals_of(model).fringes_across(offsets[1]) < NEIGHBOURHOOD[offsets.shape[1]] / 3
        )
        return bool(is_faulty and is_close and amplitudes[1] < share**2 * amplitudes[0])
    if not is_faulty or len(model) < 3 or amplitudes[-1] > share * amplitudes[-2]:
        return False
    gaps = residuals_of(model).fringes_across(
        offsets[-1] - np.vstack([offsets[:-1], -offsets[:-1]])
    )
    return bool(gaps.min() < NEIGHBOURHOOD[offsets.shape[1]] / 2)


def is_plausible(model: Model, task: Task) -> bool:
    amplitudes = model.values if task.positive else np.abs(model.values)
    offsets = model.data.waves.wrapped(model.positions[:, None] - model.positions)
    gaps = np.abs(offsets).max(axis=2)[np.triu_indices(len(model), 1)]
    return not has_side_band(model) and bool(
        amplitudes.min() > FAINTEST * amplitudes.max() and gaps.min(initial=1) > 0.5
    )


def is_resolved(model: Model) -> bool:
    """Whether the sources can be told from an envelope that is not known.

    In a plane each pair needs most of a fringe. On a line an envelope can hold slower fringes: so a
    pair's must outswing it, the more so the fewer they are; and one source must need no spline.
    """
    on_line, order = model.positions.shape[1] == 1, np.argsort(model.data.along)
    if model.data.envelope is not None or (on_line and len(model) > 2):
        return True
    if len(model) == 1:
        return not (on_line and model.level("envelope"))
    fringes, mean = (np.abs(np.diff(each[order])).sum() for each in (model.fringes, model.mean))
    i, j = pairs(len(model))
    counts = residuals_of(model).fringes_across(model.positions[j] - model.positions[i])
    margin = max(1, 2.5 / max(counts.min(), UNRESOLVED)) ** 2 * on_line
    return bool(counts.min() > UNRESOLVED and fringes >= margin * mean)


def is_sparse(model: Model) -> bool:
    """On a line, sources fit any curve if they cluster, or have more unknowns than fringes."""
    data = model.data
    if len(model) < 3 or model.is_lattice or data.envelope is not None or len(data.waves.shape) > 1:
        return True
    places = np.sort(data.waves.wrapped(model.positions - model.positions[0])[:, 0]) * np.ptp(
        data.extent
    )
    is_clustered = np.count_nonzero(np.diff(places) < UNRESOLVED) > max(1, len(model) / 5)
    return bool(
        (len(model) - 1) * (2 if data.is_even else 3) <= np.ptp(places) and not is_clustered
    )


def _centred(model: Model) -> Model:
    """Images of scattered data cover only so many cells around the origin."""
    return replace(
        model, positions=model.positions - model.positions[np.abs(model.values).argmax()]
    )
