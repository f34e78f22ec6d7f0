"""Find a few sources from their fringes: pairs, sets grown from a pair, and lattices.

Two sources with the values 1 and r, a lag apart, give

    power(f) = envelope(f) (1 + |r|² + 2 |r| cos(2π f·lag - arg r))

So each lag that `lag_scan` found is first fitted as a pair. Larger sets grow from the best pair one
source at a time, and lattices of equal sources are tried at the spacing of the strongest pairs.
`stepwise` improves each of these, and the criterion chooses among them. `instrument_search`
calls `best_few`.
"""

import numpy as np

from ...fitting.criterion import gain, preferred
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import SOURCE_MARGIN_CHI_SQUARE, residuals_of
from ...fitting.smooth_terms import allowed_levels
from ...numerics.arrays import Array, energy
from .comparison import is_same
from .lag_scan import Scan, max_envelope_pieces
from .lattices import DARK_QUANTILE, fit_row
from .plausibility import is_plausible, is_resolved, is_sparse
from .stepwise import fits_with_one_more, improve_stepwise, with_best_terms
from .task import FAINT_SHARE, MAX_FEW_SOURCES, MIN_EXPLAINED_SHARE, UNRESOLVED_FRINGES, Task

# An envelope of this many pieces or more may have absorbed the fringes of further sources, so a
# pair under it does not end the search even if it leaves only noise.
_FLEXIBLE_PIECES = 4
# However slow its fringes are, a pair must beat one source under an envelope of this many pieces.
_MIN_PIECES_TO_BEAT = 4
# A pair's second source starts at no more than this share of the first.
_MAX_START_RATIO = 0.8
# The most that the phase of a pair's fringes may correct its lag: the phase turns by this many
# turns between the middle of the band and its edge.
_MAX_LAG_CORRECTION_TURNS = 0.2
# A pair that explains more than this share of the fringes is not tried as part of a lattice.
_COMPLETE_SHARE = 0.995
# The most sources of a lattice. It can be larger than a free set, as its unknowns do not grow.
_MAX_LATTICE_SOURCES = 2 * MAX_FEW_SOURCES


def best_few(scan: Scan, task: Task) -> tuple[Model, Model]:
    """Find the few sources that the criterion prefers, starting from the lags of a scan.

    Returns
    -------
    chosen : Model
        The best model, not yet judged. It has one source if no fringes were found.
    grown : Model
        The set that grew from the best pair, even if it was not chosen. If there are in fact many
        sources, it may hold the strongest of them.
    """
    single = scan.best_single()
    may_be_few = not scan.is_crowded and 2 <= (task.count or 2) <= MAX_FEW_SOURCES
    pairs = _fit_pairs(scan, task) if may_be_few and np.ptp(single.data.power) else []
    if not pairs:
        return single, single
    best_pair = _best_pair(scan, pairs, task)
    if best_pair and _ends_the_search(best_pair, task):
        return best_pair, best_pair

    grown = _grow_from_pair(best_pair, pairs, task)
    models = [improve_stepwise(start, task) for start in _larger_starts(grown, pairs, task)]
    if best_pair:
        improved = improve_stepwise(best_pair, task, are_terms_chosen=True)
        models.append(improved)
        if len(improved) == 2:
            best_pair = improved

    if task.count:
        with_count = [model for model in models if len(model) == task.count]
        return preferred(with_count or models or [single]), grown
    larger = [model for model in models if len(model) > 2]
    chosen = _choose_number_of_sources(single, best_pair, larger, task)
    return _drop_unresolved_sources(chosen, task), grown


def _ends_the_search(pair: Model, task: Task) -> bool:
    """Say whether a pair leaves only noise, under an envelope too stiff to hide other sources."""
    return (
        residuals_of(pair).is_white
        and pair.level("envelope") < _FLEXIBLE_PIECES
        and task.count in (None, 2)
    )


def _grow_from_pair(best_pair: Model | None, pairs: list[Model], task: Task) -> Model:
    """Add sources to the best pair, or to the closest of `pairs` if none beat one source."""
    start = best_pair or min(pairs, key=lambda pair: pair.bic)
    # A pair's flexible terms may have absorbed other sources' fringes, so grow under stiff ones.
    stiff = _with_stiff_terms(start, task)
    explains_enough = best_pair and residuals_of(best_pair).explained > MIN_EXPLAINED_SHARE
    was_envelope_stiff = stiff.level("envelope") == start.level("envelope")
    if explains_enough and was_envelope_stiff and not task.count:
        return start
    return _add_sources(stiff, task)


def _larger_starts(grown: Model, pairs: list[Model], task: Task) -> list[Model]:
    """Return the sets worth improving beside the best pair: the grown one, and any lattices."""
    starts = [grown] if len(grown) > 2 and is_sparse(grown) else []
    for pair in _pairs_at_lattice_spacings(pairs):
        if lattice := _fit_lattice(pair, task):
            starts.append(lattice)
    return starts


def _choose_number_of_sources(
    single: Model, pair: Model | None, larger: list[Model], task: Task
) -> Model:
    """Return one of the `larger` sets if the criterion prefers it, or else the pair or one source.

    Enough sources can imitate any smooth term. So a larger set must beat the pair, or one source
    if there is no pair, under the most flexible terms.
    """
    if pair and not larger:
        return pair
    flexible = with_best_terms(pair or single, task, np.inf)
    misfit_to_beat = flexible.misfit
    if pair:
        misfit_to_beat -= residuals_of(flexible).threshold  # the chi-square that a source needs
    chosen = preferred([flexible, *(model for model in larger if model.misfit < misfit_to_beat)])
    # The flexible terms were only a test. A pair that wins keeps those that it had.
    return pair if pair and chosen is flexible else chosen


def _drop_unresolved_sources(model: Model, task: Task) -> Model:
    """Drop the weakest source that is too close to another, until none is or a pair is left.

    Such a source only helps to shape the envelope.
    """
    while len(model) > 2 and not is_resolved(model):
        gaps = residuals_of(model).fringes_across(model.positions[:, None] - model.positions)
        has_close_neighbour = (gaps <= UNRESOLVED_FRINGES).sum(axis=1) > 1  # 1 is the source itself
        weakest = np.where(has_close_neighbour, np.abs(model.values), np.inf).argmin()
        rest = fit(model.with_only(np.arange(len(model)) != weakest), task.deadline)
        model = with_best_terms(rest, task)
    return model


def _fit_pairs(scan: Scan, task: Task) -> list[Model]:
    """Fit a pair at each lag of the scan, and keep those that are plausible and distinct."""
    pairs: list[Model] = []
    for lag in scan.lags:
        pair = _fit_pair(scan, lag, task)
        if is_plausible(pair, task) and not any(is_same(pair, other) for other in pairs):
            pairs.append(pair)
    return pairs


def _fit_pair(scan: Scan, lag: Array, task: Task) -> Model:
    """Fit two sources about `lag` apart, from the start that does best in a few steps."""
    single = scan.best_single(max_envelope_pieces(scan.singles[0].data, lag))
    starts = _pair_starts(single, lag, task)
    if single.data.envelope is None:
        # Weak fringes may mean a faint companion, or a background. Start from that case too.
        with_background = single.with_term("background", 1, _highest_background(single))
        starts += _pair_starts(with_background, lag, task)
    trials = (fit(start, task.deadline, steps=3) for start in starts)
    return fit(min(trials, key=lambda trial: trial.bic), task.deadline)


def _pair_starts(single: Model, lag: Array, task: Task) -> list[Model]:
    """Add a second source at `lag`, with the strength and phase of the residual's fringes there."""
    data = single.data
    weighted_residual = single.weights * single.envelope * single.residual
    overlap = data.waves.at(weighted_residual[None], -lag[None])[0, 0]
    ratio = overlap / (single.information.sum() * energy(single.values))  # of the two values
    ratio *= min(1, _MAX_START_RATIO / (abs(ratio) + 1e-300))
    positions = np.stack([0 * lag, lag])
    if not data.is_real or data.is_even or 1 not in allowed_levels(data, "warp"):
        values = np.array([1, ratio.real if data.is_real else ratio])
        return [single.with_sources(positions, values)]

    # Real values on a line cannot give the fringes their phase. Either the true frequency 0 lies
    # elsewhere, which is a constant warp...
    shifted = single.with_term("warp", 1, -np.angle(ratio) / (2 * np.pi * lag[0]))
    off_centre = shifted.with_sources(positions, np.array([1, abs(ratio)]))
    # ...or the lag is a little off, which turns the phase in the middle of the band.
    sign = 1 if task.positive or ratio.real > 0 else -1
    middle, half_width = single.band
    limit = _MAX_LAG_CORRECTION_TURNS / half_width
    correction = np.clip(-np.angle(sign * ratio) / (2 * np.pi * (middle or 1e-9)), -limit, limit)
    corrected = single.with_sources(
        np.stack([0 * lag, lag + correction]), np.array([1, sign * abs(ratio)])
    )
    return [off_centre, corrected]


def _highest_background(model: Model) -> float:
    """Return a constant background that leaves the envelope just above 0 where it is darkest."""
    low = float(np.quantile(model.predicted, DARK_QUANTILE))
    return low - 0.1 * min(abs(low), float(np.mean(model.mean)) - low + 0.1 * abs(low))


def _best_pair(scan: Scan, pairs: list[Model], task: Task) -> Model | None:
    """Return the best of the resolved pairs that beat one source, with its terms chosen, or None.

    On a line, that is the one with the strongest fringes among those that explain enough. Failing
    that, and in a plane, it is the one that gains most.
    """
    on_line = pairs[0].positions.shape[1] == 1
    rough_gains = {pair: gain(_single_to_beat(scan, pair), pair) for pair in pairs}
    top_gain = max(rough_gains.values())
    best, best_gain = None, 0.0
    for start in sorted(pairs, key=lambda pair: -energy(pair.fringes)):
        # Choosing the terms is slow in a plane. So only pairs within half of the top gain go on,
        # or the top one alone if its gain is negative.
        if not on_line and rough_gains[start] < min(top_gain, top_gain / 2):
            continue
        pair = with_best_terms(start, task)
        residuals = residuals_of(pair)
        # Fit one source under the pair's terms too, so that the pair gets no credit for their gain.
        alone = fit(pair.with_sources(pair.positions[:1], pair.values[:1]), task.deadline, steps=5)
        single = min(_single_to_beat(scan, pair), alone, key=lambda each: each.bic)
        gained = gain(single, pair)
        if gained > 0 and is_resolved(pair) and is_plausible(pair, task):
            if on_line and residuals.explained > MIN_EXPLAINED_SHARE:
                return pair
            if gained > best_gain:
                best, best_gain = pair, gained
    return best


def _single_to_beat(scan: Scan, pair: Model) -> Model:
    """Return the one-source fit of the scan that this pair is compared with."""
    lag = pair.data.waves.wrapped(pair.positions[1] - pair.positions[0])
    return scan.best_single(max(max_envelope_pieces(pair.data, lag), _MIN_PIECES_TO_BEAT))


def _with_stiff_terms(pair: Model, task: Task) -> Model:
    """Refit with at most a constant background and warp, a linear contrast and a stiff envelope."""
    if pair.positions.shape[1] == 1:
        max_pieces = 2.0
    elif pair.data.waves.periodic:
        max_pieces = np.inf  # rings on a full grid cannot absorb straight fringes
    else:
        max_pieces = 0.0
    stiff = pair
    for name, max_level in (("background", 1), ("warp", 1), ("contrast", 2)):
        stiff = stiff.with_term(name, min(pair.level(name), max_level))
    if pair.level("envelope") > max_pieces:
        stiff = stiff.with_term("envelope", int(max_pieces))
    return fit(stiff, task.deadline, steps=6)


def _add_sources(model: Model, task: Task) -> Model:
    """Add one source at a time, while it is not faint and gains by Schwarz's criterion.

    The full criterion divides a gain by the level of the residual. The sources that are still
    missing raise that level, and would stop the growth too early.
    """
    while len(model) < (task.count or MAX_FEW_SOURCES):
        fits = fits_with_one_more(model, task)
        if not fits:
            break
        larger = fits[0]
        is_faint = abs(larger.values[-1]) < FAINT_SHARE * np.abs(model.values).min()
        is_dense = len(model) > 2 and not is_sparse(larger)
        if is_faint or is_dense or larger.bic > model.bic - SOURCE_MARGIN_CHI_SQUARE:
            break
        model = larger
    return model


def _pairs_at_lattice_spacings(pairs: list[Model]) -> list[Model]:
    """Return the strongest pair and, if it is another, the shortest of the strong ones.

    A lattice has lags at all multiples of its spacing. The spacing itself is the shortest of them,
    and usually the strongest.
    """
    strongest = max(pairs, key=lambda pair: energy(pair.fringes))
    strong = [pair for pair in pairs if energy(pair.fringes) > energy(strongest.fringes) / 3]
    shortest = min(strong, key=_span)
    return [strongest] if shortest is strongest else [strongest, shortest]


def _span(model: Model) -> float:
    """Return the greatest distance of a source from the first, in cells."""
    offsets = model.data.waves.wrapped(model.positions - model.positions[0])
    return float(np.linalg.norm(offsets, axis=1).max())


def _fit_lattice(pair: Model, task: Task) -> Model | None:
    """Fit equal sources at the pair's spacing, as many as fit best. None if they do no better."""
    if residuals_of(pair).explained > _COMPLETE_SHARE:
        return None
    lag = pair.data.waves.wrapped(pair.positions[1] - pair.positions[0])
    phase_step = np.sign(pair.values[1] / pair.values[0])
    best = None
    for count in [task.count] if task.count else range(3, _MAX_LATTICE_SOURCES + 1):
        model = fit_row(pair, lag, phase_step, count, task)
        if best is None or model.misfit < best.misfit:
            best = model
        elif count > len(best) + 1:
            break  # two counts in a row did no better
    if best and best.misfit < pair.misfit and is_plausible(best, task) and is_sparse(best):
        return best
    return None
