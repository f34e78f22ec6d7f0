"""Why sources that explain a spectrum may still not be the true ones."""

import numpy as np

from ...fitting.criterion import gain, score
from ...fitting.error_bars import drift
from ...fitting.findings import MATTERING_SHARE, Finding
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ..reasons import Reason
from .choice import is_eligible
from .comparison import contradicts, is_same
from .crowding import is_crowded
from .lattices import is_like_a_row
from .objections import SUSPECT_CHI_SQUARE, leaves_only_noise
from .plausibility import trails_off
from .task import MAX_FEW_SOURCES, Task

# A pair or a lattice may leave this many times the variance that the closest candidate leaves.
_MAX_VARIANCE_RATIO = 2.5
# If that candidate only follows an instrument's faults, the ratio may be as high as this.
_MAX_FAULT_RATIO = 1e4
# Smooth terms are suspected of absorbing up to this many sources.
_MAX_SPLITS = 2
# The spacing of the fringes may drift by this share, as an rms over the band. With more, no single
# separation describes the sources.
_MAX_DRIFT_SHARE = 0.1
# With a suspect chi-square, a further source at this share of the threshold makes a set ambiguous.
_HINT_SHARE_OF_THRESHOLD = 0.7


def is_rival(other: Model, model: Model, task: Task, sources: Model) -> bool:
    """Say whether `other` could be the answer as well as `model`, and contradicts these sources."""
    return (
        len(other) == (task.count or len(other))
        and gain(other, model) < DECISIVE_CHI_SQUARE
        and is_eligible(other, task)
        and contradicts(other, sources)
    )


def closer_fit(model: Model, candidates: list[Model], task: Task) -> Model | None:
    """Return a candidate that may not be the answer, but shows that this has missed something."""
    if task.count:
        return None
    for other in candidates:
        # Unresolved sources under the plainest model, which smooth terms may have absorbed.
        is_split = other.is_plain and len(model) < len(other) <= len(model) + _MAX_SPLITS
        is_near = is_split and score(other) < score(model) + DECISIVE_CHI_SQUARE
        if (
            is_near
            and leaves_only_noise(other)
            and not _has_faint(other)
            and not is_eligible(other, task)
        ):
            return other
    closest = min([model, *candidates], key=score)
    # A misfit that passes for noise has no correlation that could excuse it.
    gained = score(model) - score(closest) if leaves_only_noise(model) else gain(model, closest)
    if gained <= 0 or is_same(closest, model):
        return None
    if len(model) > 2 and not model.is_lattice:
        return closest
    # A pair or a lattice imitates nothing, so what it leaves is put down to the instrument. Sources
    # that merely follow such faults are many and trail off into faint ones, or gain little.
    log_ratio = (model.misfit - closest.misfit) / len(model.data)  # of the two variances
    if log_ratio > np.log(_MAX_FAULT_RATIO):
        is_credible = True
    elif log_ratio > np.log(_MAX_VARIANCE_RATIO):
        is_credible = len(closest) <= len(model) + _MAX_SPLITS or not _has_faint(closest)
    else:
        is_credible = is_eligible(closest, task) and not _has_faint(closest)
    return closest if is_credible else None


def _has_faint(model: Model) -> bool:
    return bool(np.abs(model.values).min() < MATTERING_SHARE * np.abs(model.values).max())


def doubt(model: Model, task: Task) -> Finding | None:
    """Return why other sources are likely to fit as well, although none were found; or None."""
    if is_like_a_row(model):
        return Reason.EVENLY_SPACED.given()
    if len(model) > MAX_FEW_SOURCES and not model.is_exact and trails_off(model):
        return Reason.TRAILS_OFF.given()
    if is_crowded(model):
        return Reason.CROWDED.given()
    if drift(model) > _MAX_DRIFT_SHARE:
        return Reason.DRIFTS.given(drift=drift(model))
    if _may_lack_a_source(model, task):
        return Reason.MAY_LACK_ONE.given(chi_square=model.reduced_chi_square)
    return None


def _may_lack_a_source(model: Model, task: Task) -> bool:
    """Say whether, beyond one dimension, the stated errors and the residual both hint at another.

    With few baselines, a missing source is spread over all lags, where it passes for noise. It
    then shows only as a high chi-square, together with a candidate that is nearly significant.
    """
    if task.count or model.data.variance is None or model.positions.shape[1] == 1:
        return False
    residuals = residuals_of(model)
    _, _, significances = residuals.candidates(1, task.positive)
    has_candidate = significances.max(initial=0) > _HINT_SHARE_OF_THRESHOLD * residuals.threshold
    return bool(has_candidate and model.reduced_chi_square > SUSPECT_CHI_SQUARE)
