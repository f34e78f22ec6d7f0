"""A few sources under any smooth envelope: add one at a time, where the fringes are."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, energy
from ...numerics.clock import Deadline
from ...numerics.lags import squared
from ...numerics.waves import FINE, peaks
from ..model.envelope import knot_ladder
from ..model.fit import fit
from ..model.residuals import Residuals
from ..model.state import Model
from ..model.view import View

MOST = 8
# Places tried for each new source: more get past more wrong turns, each at the price of a fit.
_TRIED = 3
# Places within this factor of the best one's significance are worth a try.
_WORTH_A_TRY = 0.4
# Sources in a row that may be added without giving a sound model.
_PATIENCE = 2
# Fringes that each knot of the envelope must span, so that it cannot imitate them.
_FRINGES_A_KNOT = 1.3
# A lag counts towards a crowd from this share of the strongest one's significance.
_COMPARABLE = 0.1
# Under an uneven envelope, a lag is no news within this many resolution elements of a known one.
# Nor is it, for a source this weak beside the strongest, wherever the envelope itself has
# structure. A source is dropped if that holds for this share of its fringes.
_BLIND_ELEMENTS, _WEAK, _BLIND_SHARE = 3.0, 0.25, 0.65
# Fringes across the useful band: fewer are never told from the envelope, and more always are.
_FEWEST_FRINGES, _PLAIN_FRINGES = 0.7, 4.0
# A source weaker than this beside the strongest is an echo of the model's own faults.
FAINTEST = 1e-3

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Survey:
    """One source under envelopes of more and more knots, and its clearest fringe."""

    singles: list[Model]
    fringes: float
    is_crowded: bool

    @property
    def smoothest(self) -> Model:
        return min(self.singles, key=lambda single: single.cost)

    def allowed(self, fringes: float) -> list[Model]:
        if self.singles[0].positions.shape[1] > 1:  # rings cannot imitate straight fringes
            return self.singles
        return [single for single in self.singles if single.knots * _FRINGES_A_KNOT <= fringes]


def survey(view: View, deadline: Deadline) -> Survey:
    singles, best, fringes = [], 0.0, 0.0
    for knots in knot_ladder(view):
        singles.append(fit(Model.single(view, knots), deadline, steps=8))
        evidence = Residuals(singles[-1])
        places, pixels = peaks(squared(evidence.lags), 2 * MOST**2 + 200)
        heights = squared(evidence.lags[pixels]) / evidence.levels(places / FINE, strict=False)
        spanned = np.abs(places / FINE) @ np.ptp(view.waves.f, axis=0)
        if len(view.waves.shape) == 1:
            heights = heights * (spanned >= knots * _FRINGES_A_KNOT)
        if heights.max(initial=0) > best:
            best, fringes = heights.max(), spanned[heights.argmax()]
        clear = heights > max(0.6 * evidence.threshold, _COMPARABLE * best)
        if not knots and clear.sum() > 1.5 * MOST**2:
            return Survey(singles, fringes, is_crowded=True)
        if deadline.passed:
            break
    return Survey(singles, fringes, is_crowded=False)


def grow(
    found: Survey, count: int | None, positive: bool, deadline: Deadline
) -> tuple[Model, Model]:
    """The largest sound model on the way, and the last one reached."""
    model = min(found.allowed(found.fringes), key=lambda single: single.cost)
    sound = found.smoothest
    while len(model) < min(count or MOST, MOST) and len(model) - len(sound) <= _PATIENCE:
        log.info("looking for source %d", len(model) + 1)
        options = extensions(model, positive, deadline)
        if not options or deadline.passed:
            break
        larger = options[0]
        if len(larger) == 2:
            larger = with_best_envelope(larger, found, deadline)
        evidence = Residuals(larger)
        if evidence.significances(strict=False).min() < evidence.threshold:
            break
        if len(larger) > 2 and not count and _newest_is_side_band(larger):
            break
        model = larger
        if evidence.significances().min() > evidence.threshold and _beats_smooth(evidence, found):
            sound = model
    return (with_best_envelope(sound, found, deadline) if len(sound) > 2 else sound), model


def extensions(
    model: Model, positive: bool, deadline: Deadline, tried: int = _TRIED
) -> list[Model]:
    """The model with one more source, fitted from each promising place; the best fit first."""
    evidence = Residuals(model)
    mates = 2 if len(model) == 1 else 1  # beside one source, every place has its mirror image
    positions, values, significances = evidence.candidates(mates * tried, positive)
    least = max(evidence.threshold / 2, _WORTH_A_TRY * significances.max(initial=0))
    options: list[Model] = []
    seen: list[Array] = []
    for position, value in zip(positions[significances > least], values, strict=False):
        offset = model.view.waves.wrapped(position - model.positions[0])
        if mates == 2 and any(np.abs(offset + other).max() < 0.5 for other in seen):
            continue
        seen.append(offset)
        value = value * min(1, 0.7 * np.abs(model.values).max() / abs(value))
        start = model.with_sources(
            np.vstack([model.positions, position]), np.r_[model.values, value]
        )
        options.append(_fit_pair(start, deadline) if mates == 2 else fit(start, deadline))
    options = [
        _strongest_at_origin(option) for option in options if _is_plausible(option, positive)
    ]
    return sorted(options, key=lambda option: option.misfit)


def with_best_envelope(model: Model, found: Survey, deadline: Deadline) -> Model:
    """Try stiffer envelopes, or else more flexible ones, for as long as that pays."""
    ladder = [single.knots for single in found.allowed(max(found.fringes, _fringes(model)))]
    here = ladder.index(model.knots) if model.knots in ladder else len(ladder)
    for side in (ladder[:here][::-1], ladder[here + 1 :]):
        best = model
        for knots in side:
            other = fit(best.with_envelope(knots), deadline)
            if other.cost >= best.cost:
                break
            best = other
        if best is not model:
            return best
    return model


def are_side_bands(evidence: Residuals, positions: Array, values: Array) -> Array:
    """Whether each of these new sources would only mend fringes that the model already has.

    Where the envelope is uneven, so are the fringes' strength and pace, and they have overtones.
    """
    model, waves = evidence.model, evidence.waves
    d, shares = positions.shape[1], squared(model.values) / energy(model.values)
    known = waves.wrapped(model.positions[:, None] - model.positions).reshape(-1, d)
    lags = (positions[:, None] - model.positions)[:, :, None]

    def nearest(others: Array, unit: Array | float) -> Array:
        return np.linalg.norm(waves.wrapped(lags - others) * unit, axis=3).min(axis=2)

    reach = model.knots / np.ptp(waves.f) if d == 1 else np.linalg.norm(known, axis=1).max() / 2
    if_weak = (nearest(known, 1) < reach) | (
        nearest(2 * known, evidence.bandwidths) < _BLIND_ELEMENTS
    )
    weak = np.abs(values) < _WEAK * np.abs(model.values).max()
    beside = nearest(known, evidence.bandwidths) < _BLIND_ELEMENTS
    # Among the many lags of a larger model, any new one may lie beside another by chance.
    blind = (beside & (len(model) <= 3)) | ((beside | if_weak) & weak[:, None])
    return (blind @ shares > _BLIND_SHARE) & bool(model.knots)


def _newest_is_side_band(model: Model) -> bool:
    rest = replace(model, positions=model.positions[:-1], values=model.values[:-1])
    return bool(are_side_bands(Residuals(rest), model.positions[-1:], model.values[-1:])[0])


def _beats_smooth(evidence: Residuals, found: Survey) -> bool:
    """A fringe or two could be the envelope's own shape, so they must fit better than any."""
    model = evidence.model
    spanned = np.linalg.norm(
        evidence.waves.wrapped(model.positions - model.positions[0]) * evidence.bandwidths, axis=1
    )
    if spanned.max() > _PLAIN_FRINGES:
        return True
    return bool(
        spanned.max() > _FEWEST_FRINGES and model.cost < found.smoothest.cost - evidence.threshold
    )


def _fringes(model: Model) -> float:
    """Of the two strongest sources, across the data."""
    first, second = model.positions[np.argsort(-np.abs(model.values))[:2]]
    waves = model.view.waves
    return float(np.abs(waves.wrapped(second - first)) @ np.ptp(waves.f, axis=0))


def _fit_pair(start: Model, deadline: Deadline) -> Model:
    """A background and a faint companion both weaken the fringes: start from either reading."""
    starts = [start]
    if start.view.envelope is None:
        behind = start.with_envelope(start.knots, 0.9 * float(np.quantile(start.mean, 0.1)))
        dimmed = start.mean @ (start.weights * start.envelope)
        dimmed /= energy(behind.values) * behind.envelope @ (start.weights * start.envelope)
        ratio = start.values[1] / start.values[0]
        ratio *= min(dimmed, 0.8 / abs(ratio))
        starts.append(behind.with_sources(start.positions, np.array([1, ratio])))
    return fit(min((fit(each, deadline, 3) for each in starts), key=lambda m: m.misfit), deadline)


def _is_plausible(model: Model, positive: bool) -> bool:
    sizes = model.values if positive else np.abs(model.values)
    offsets = model.view.waves.wrapped(model.positions[:, None] - model.positions)
    gaps: Array = np.abs(offsets).max(axis=2)[np.triu_indices(len(model), 1)]
    return bool(sizes.min() > FAINTEST * sizes.max() and gaps.min() > 0.5)


def _strongest_at_origin(model: Model) -> Model:
    """Images of scattered data cover only so many cells around the origin."""
    centre = model.positions[np.abs(model.values).argmax()]
    return model.with_sources(model.positions - centre, model.values)
