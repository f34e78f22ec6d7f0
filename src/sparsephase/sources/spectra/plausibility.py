"""Rules that tell true sources from ones that merely imitate the instrument.

Sources and smooth terms can stand in for each other, so a better fit alone does not make a source
real. `fringe_search` and `stepwise` apply these rules to each model that they try, and
`objections` applies them to the answer.
"""

import numpy as np

from ...fitting.model import Model
from ...fitting.residuals import NEIGHBOURHOOD, residuals_of
from .crowding import closest_gap, is_crowded
from .task import (
    FAINT_SHARE,
    MAX_FEW_SOURCES,
    MIN_AMPLITUDE_SHARE,
    UNRESOLVED_FRINGES,
    Task,
)

# A source close to another is taken for a side band if it is below this share of the next weakest.
# A higher share removes more ghosts, and more true faint companions.
SIDE_BAND_SHARE = 0.25
# Two sources must be more than this many cells apart along some axis.
_MIN_GAP_CELLS = 0.5
# On a line, a pair with fewer fringes than this must outswing the envelope by a growing margin.
_FRINGES_WITHOUT_MARGIN = 2.5
# Sources on a line may have one unresolved gap for every so many of them, and always one.
_SOURCES_PER_UNRESOLVED_GAP = 5


def is_plausible(model: Model, task: Task) -> bool:
    """Say whether every source is a distinct one: no side band, not negligible, not on another.

    If the task calls for positive values, a negative one is implausible too.
    """
    amplitudes = model.values if task.positive else np.abs(model.values)
    offsets = model.data.waves.wrapped(model.positions[:, None] - model.positions)
    gaps = np.abs(offsets).max(axis=2)[np.triu_indices(len(model), 1)]
    return not has_side_band(model) and bool(
        amplitudes.min() > MIN_AMPLITUDE_SHARE * amplitudes.max()
        and gaps.min(initial=1) > _MIN_GAP_CELLS
    )


def has_side_band(model: Model, share: float = SIDE_BAND_SHARE) -> bool:
    """Say whether the weakest source is likely to be a ghost of an imperfect smooth term.

    The envelope, the contrast and the warp modulate the fringes. What they miss therefore shows as
    weak lags right beside the true ones, which a faint source would fit. So if the model needed
    such a term, a source that is near another and below `share` of the next weakest is suspect.
    """
    order = np.argsort(-np.abs(model.values))
    amplitudes = np.abs(model.values[order])
    offsets = model.positions[order] - model.positions[order[0]]
    dimensions = offsets.shape[1]
    needed_terms = any(model.level(name) > 0 for name in ("envelope", "contrast", "warp"))
    if len(model) == 2 and dimensions > 1:
        # The ghost would here lie beside lag 0, which is the envelope's own. The limits are
        # tighter, so fewer companions are rejected.
        is_close = residuals_of(model).fringes_across(offsets[1]) < NEIGHBOURHOOD[dimensions] / 3
        return bool(needed_terms and is_close and amplitudes[1] < share**2 * amplitudes[0])
    if not needed_terms or len(model) < 3 or amplitudes[-1] > share * amplitudes[-2]:
        return False
    # Compare the weakest source's lag from the strongest with the others' lags, of either sign.
    other_lags = np.vstack([offsets[:-1], -offsets[:-1]])
    gaps = residuals_of(model).fringes_across(offsets[-1] - other_lags)
    return bool(gaps.min() < NEIGHBOURHOOD[dimensions] / 2)


def is_resolved(model: Model) -> bool:
    """Say whether the sources can be told from an envelope that is not known.

    In a plane, each pair must be most of a fringe apart. On a line, the envelope may itself hold
    stronger and slower fringes. So a pair's fringes must swing further in all than the envelope
    does, the more so the fewer they are, and a lone source must need no spline. Three or more
    sources on a line are left to `is_sparse`.
    """
    on_line = model.positions.shape[1] == 1
    if not model.has_fitted_envelope or (on_line and len(model) > 2):
        return True
    if len(model) == 1:
        return not (on_line and model.level("envelope"))
    order = np.argsort(model.data.along)
    fringe_swing = np.abs(np.diff(model.fringes[order])).sum()
    envelope_swing = np.abs(np.diff(model.mean[order])).sum()
    fringes = closest_gap(model)
    shortfall = _FRINGES_WITHOUT_MARGIN / max(fringes, UNRESOLVED_FRINGES)
    margin = max(1, shortfall) ** 2 if on_line else 0
    return bool(fringes > UNRESOLVED_FRINGES and fringe_swing >= margin * envelope_swing)


def is_sparse(model: Model) -> bool:
    """Say whether the sources are spread thinly enough for their fit to mean something.

    On a line under an unknown envelope, three or more free sources can fit any curve if they
    cluster. With flexible terms to help, they can do so too if they have more unknowns than their
    span has fringes. Other models always pass.
    """
    data = model.data
    if len(model) < 3 or model.is_lattice or data.envelope is not None or len(data.waves.shape) > 1:
        return True
    cells = np.sort(data.waves.wrapped(model.positions - model.positions[0])[:, 0])
    places = cells * np.ptp(data.extent)  # in fringes
    unresolved_gaps = np.count_nonzero(np.diff(places) < UNRESOLVED_FRINGES)
    is_clustered = unresolved_gaps > max(1, len(model) / _SOURCES_PER_UNRESOLVED_GAP)
    # Each source but the first has a position and a value, and a phase unless the data is even.
    unknowns = (len(model) - 1) * (2 if data.is_even else 3)
    return bool((model.is_rigid or unknowns <= np.ptp(places)) and not is_clustered)


def may_be_instrument(model: Model, task: Task) -> bool:
    """Say whether some of the sources may only stand in for smooth terms that are slightly wrong.

    That is never so in a fit down to rounding. The plainest model has no such term, and is suspect
    only if its sources cluster.
    """
    if model.is_exact or model.data.envelope is not None or len(model) == 1:
        return False
    if model.is_plain or len(model) > MAX_FEW_SOURCES:
        return is_crowded(model) or not is_sparse(model)
    is_set_on_line = len(model) > 2 and model.positions.shape[1] == 1 and not model.is_lattice
    is_apart = closest_gap(model) > UNRESOLVED_FRINGES * (2 if is_set_on_line else 1)
    return not (is_apart and is_plausible(model, task) and is_sparse(model))


def trails_off(model: Model) -> bool:
    """Say whether sources on a line include many faint ones: over two, and over a quarter of all.

    Reflecting a root of the true sources keeps their power, and gives them a long faint tail. So a
    set with such a tail may be one of many that fit equally well.
    """
    faint = np.abs(model.values) < FAINT_SHARE * np.abs(model.values).max()
    return bool(model.positions.shape[1] == 1 and faint.sum() > max(2, len(model) / 4))
