"""A few sources: pairs from the scan, sets grown from a pair, and lattices of equal sources."""

from dataclasses import replace

import numpy as np

from ...fitting.criterion import gain, preferred
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import MARGIN, residuals_of
from ...fitting.smooth_terms import levels
from ...numerics.arrays import Array, energy
from .lag_scan import FAINT, MOST, UNRESOLVED, Scan, most_pieces
from .rival_sources import is_same
from .stepwise import (
    ENOUGH,
    Task,
    extensions,
    is_plausible,
    is_resolved,
    is_sparse,
    stepwise,
    with_best_terms,
)


def best_few(found: Scan, task: Task) -> tuple[Model, Model]:
    """The criterion's choice, and the largest set on the way to it."""
    single = found.single()
    is_few = not found.is_crowded and 2 <= (task.count or 2) <= MOST
    if not (pairs := _pairs(found, task) if is_few and np.ptp(single.data.power) else []):
        return single, single
    best = _sound_pair(found, pairs, task)
    is_plain = best and residuals_of(best).is_white and best.level("envelope") < 4
    if best and is_plain and (task.count or 2) == 2:
        return best, best
    first = best or min(pairs, key=lambda pair: pair.bic)
    # A pair's flexible terms may have taken other sources' lags, so sets grow under stiff ones.
    stiff = _stiffened(first, task)
    is_settled = best and residuals_of(best).explained > ENOUGH and not task.count
    is_stiff = stiff.level("envelope") == first.level("envelope")
    grown = first if is_settled and is_stiff else _grown(stiff, task)
    starts = [
        grown if len(grown) > 2 and is_sparse(grown) else None,
        *(_lattice(pair, task) for pair in _fundamentals(pairs)),
    ]
    models = [stepwise(start, task) for start in starts if start]
    if best:
        models.append(stepwise(best, task, are_terms_chosen=True))
    if task.count:
        return preferred([m for m in models if len(m) == task.count] or models or [single]), grown
    larger = [model for model in models if len(model) > 2]
    fewer = models[-1] if best and len(models[-1]) == 2 else best
    # Enough sources imitate any smooth term, so they must beat the most flexible ones.
    base = fewer if fewer and not larger else with_best_terms(fewer or single, task, np.inf)
    least = base.misfit - residuals_of(base).threshold * bool(fewer)
    chosen = preferred([base, *(model for model in larger if model.misfit < least)])
    chosen = (fewer or base) if chosen is base else chosen
    while len(chosen) > 2 and not is_resolved(chosen):  # such sources only shape the envelope
        gaps = residuals_of(chosen).fringes_across(chosen.positions[:, None] - chosen.positions)
        weak = np.where(
            (gaps <= UNRESOLVED).sum(axis=1) > 1, np.abs(chosen.values), np.inf
        ).argmin()
        rest = fit(chosen.with_only(np.arange(len(chosen)) != weak), task.deadline)
        chosen = with_best_terms(rest, task)
    return chosen, grown


def _fundamentals(pairs: list[Model]) -> list[Model]:
    """A lattice's spacing is its strongest lag, or else a strong one that is shorter."""
    strongest = max(pairs, key=lambda pair: energy(pair.fringes))
    strong = [pair for pair in pairs if energy(pair.fringes) > energy(strongest.fringes) / 3]
    return list(dict.fromkeys([strongest, min(strong, key=_span)]))


def _stiffened(pair: Model, task: Task) -> Model:
    on_line = pair.positions.shape[1] == 1
    most = 2 if on_line else np.inf if pair.data.waves.periodic else 0
    stiff = pair.with_term("background", min(pair.level("background"), 1)).with_term(
        "warp", min(pair.level("warp"), 1)
    )
    stiff = stiff.with_term("contrast", min(pair.level("contrast"), 2))
    if pair.level("envelope") > most:
        stiff = stiff.with_term("envelope", int(most))
    return fit(stiff, task.deadline, 6)


def _pairs(found: Scan, task: Task) -> list[Model]:
    pairs: list[Model] = []
    for lag in found.lags:
        if (pair := _pair(found, lag, task)) and not any(is_same(pair, other) for other in pairs):
            pairs.append(pair)
    return pairs


def _span(model: Model) -> float:
    return float(
        np.linalg.norm(model.data.waves.wrapped(model.positions - model.positions[0]), axis=1).max()
    )


def _pair(found: Scan, lag: Array, task: Task) -> Model | None:
    """A background and a faint companion both weaken the fringes: start from either reading."""
    single = found.single(most_pieces(found.singles[0].data, lag))
    singles, starts = [single], []
    if single.data.envelope is None:
        singles.append(single.with_term("background", 1, _dark_level(single)))
    for each in singles:
        sums = each.data.waves.at((each.weights * each.envelope * each.residual)[None], -lag[None])[
            0, 0
        ]
        ratio = sums / (each.information.sum() * energy(each.values))
        ratio *= min(1, 0.8 / (abs(ratio) + 1e-300))
        positions, data = np.stack([0 * lag, lag]), each.data
        if not data.is_real or data.is_even or 1 not in levels(data, "warp"):
            starts.append(
                each.with_sources(positions, np.array([1, ratio.real if data.is_real else ratio]))
            )
            continue
        # The fringes' phase says where frequency 0 would be, or else it corrects the lag.
        shifted = each.with_term("warp", 1, -np.angle(ratio) / (2 * np.pi * lag[0]))
        starts.append(shifted.with_sources(positions, np.array([1, abs(ratio)])))
        sign = 1 if task.positive or ratio.real > 0 else -1
        slip = -np.angle(sign * ratio) / (2 * np.pi * (each.band[0] or 1e-9))
        slip = np.clip(slip, -0.2 / each.band[1], 0.2 / each.band[1])
        starts.append(
            each.with_sources(np.stack([0 * lag, lag + slip]), np.array([1, sign * abs(ratio)]))
        )
    pair = fit(
        min((fit(start, task.deadline, 3) for start in starts), key=lambda m: m.bic), task.deadline
    )
    return pair if is_plausible(pair, task) else None


def _dark_level(model: Model) -> float:
    """A background that leaves the envelope just above 0."""
    low = float(np.quantile(model.predicted, 0.05))
    return low - 0.1 * min(abs(low), float(np.mean(model.mean)) - low + 0.1 * abs(low))


def _sound_pair(found: Scan, pairs: list[Model], task: Task) -> Model | None:
    """Of the pairs that beat one source: the strongest that leaves little, or else the clearest."""
    best, most, on_line = None, 0.0, pairs[0].positions.shape[1] == 1
    rough = {pair: gain(_single_beside(found, pair), pair) for pair in pairs}
    for start in sorted(pairs, key=lambda pair: -energy(pair.fringes)):
        if not on_line and rough[start] < min(max(rough.values()), max(rough.values()) / 2):
            continue  # a plane's terms are dear to choose
        pair = with_best_terms(start, task)
        single, residuals = _single_beside(found, pair), residuals_of(pair)
        alone = fit(pair.with_sources(pair.positions[:1], pair.values[:1]), task.deadline, 5)
        single = min(single, alone, key=lambda each: each.bic)  # the gain must not be its terms'
        if (gained := gain(single, pair)) > 0 and is_resolved(pair) and is_plausible(pair, task):
            if on_line and residuals.explained > ENOUGH:
                return pair
            best, most = (pair, gained) if gained > most else (best, most)
    return best


def _single_beside(found: Scan, pair: Model) -> Model:
    lag = pair.data.waves.wrapped(pair.positions[1] - pair.positions[0])
    return found.single(max(most_pieces(pair.data, lag), 4))


def _grown(model: Model, task: Task) -> Model:
    """Add sources by Schwarz's criterion alone: those still missing would raise the level."""
    while len(model) < (task.count or MOST) and (options := extensions(model, task)):
        is_faint = abs(options[0].values[-1]) < FAINT * np.abs(model.values).min()
        is_dense = len(model) > 2 and not is_sparse(options[0])
        if is_faint or is_dense or options[0].bic > model.bic - MARGIN:
            break
        model = options[0]
    return model


def _lattice(pair: Model, task: Task) -> Model | None:
    """Equal sources with the pair's spacing: as many as fit best."""
    lag = pair.data.waves.wrapped(pair.positions[1] - pair.positions[0])
    residuals = residuals_of(pair)
    if residuals.explained > 0.995:
        return None
    turn, best = np.sign(pair.values[1] / pair.values[0]), None
    base = pair.with_term("contrast", 0)
    if pair.data.envelope is None:
        base = base.with_term("background", 1, float(np.quantile(pair.data.power, 0.05)))
    for count in [task.count] if task.count else range(3, 2 * MOST + 1):
        ranks = np.arange(count)
        start = base.with_sources(
            np.outer(ranks - (count - 1) / 2, lag), turn**ranks, is_lattice=count > 2
        )
        noise = np.array([0.01 * np.mean(start.mean) ** 2, 0, 0, 0, 1.0])
        model = fit(replace(start, noise=noise), task.deadline, 8)
        if best is None or model.misfit < best.misfit:
            best = model
        elif count > len(best) + 1:
            break
    is_sound = best and best.misfit < pair.misfit and is_plausible(best, task) and is_sparse(best)
    return best if is_sound else None
