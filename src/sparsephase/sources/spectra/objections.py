"""Why a fitted model does not explain a spectrum.

`sources_verdict` calls the answer "failed" if there is an `objection` to it. The searches ask too,
to know when to stop. docs/locate.md lists the tests under "What the status establishes".

A source's significance is the chi-square that the fit would lose without it, divided by the level
of the residual at its lags. To be taken at all, it needs `Residuals.threshold`.
"""

import numpy as np

from ...fitting.findings import Finding
from ...fitting.model import Model
from ...fitting.residuals import Residuals, residuals_of
from ..reasons import Reason
from .plausibility import is_resolved, is_sparse
from .task import MAX_FEW_SOURCES, MIN_EXPLAINED_SHARE, Task

# A source stands clear if its significance is this many times the threshold. A search can fit
# noise, or the fringes of other sources, with sources that just reach the threshold.
CLEAR_THRESHOLDS = 4.0
# Noise is equally strong at all lags, while missing or misplaced sources leave a residual at the
# lengths of their own. A ratio above this, from `_unevenness`, is taken to show such sources.
_MAX_UNEVENNESS = 1.35
# That test is waived if nine in ten of many sources reach this many times the threshold. What is
# left is then put down to the instrument.
_OVERWHELMING_THRESHOLDS = 30.0
# A residual with this much `Residuals.speckle` could hide many more sources. A spectrum that is
# wholly unexplained speckle gives about 1.
SPECKLE_THRESHOLD = 0.1
# Above this much speckle, data without fringes is not taken for one source.
_MAX_SPECKLE_OF_ONE = 5 * SPECKLE_THRESHOLD
# Against stated errors, a reduced chi-square above this rules out a lone source, and may hint that
# a larger set lacks one.
SUSPECT_CHI_SQUARE = 3.0
# Above this it rules out a larger set too. The limit is loose, since real data seldom fits to its
# stated errors.
_MAX_CHI_SQUARE = 25.0
# Lags beyond this share of the longest serve to measure the noise.
_LONG_LAG_SHARE = 0.6


def objection(model: Model, task: Task) -> Finding | None:
    """Return why the model does not explain the data, or None if it does."""
    if len(model) == 1:
        return _objection_to_one(model, task)
    if task.count and len(model) != task.count:
        return Reason.OTHER_COUNT.given(count=len(model), stated=task.count)
    if model.is_exact:
        return None
    is_few = len(model) <= MAX_FEW_SOURCES or model.is_lattice
    if finding := _objection_to_few(model) if is_few else objection_to_many(model):
        return finding
    if model.data.variance is not None and model.reduced_chi_square > _MAX_CHI_SQUARE:
        return Reason.ABOVE_STATED_ERRORS.given(chi_square=model.reduced_chi_square)
    return None


def objection_to_many(model: Model) -> Finding | None:
    """Return why a fit from the search for many sources is no recovery, or None."""
    residuals = residuals_of(model)
    significances = residuals.significances() / residuals.threshold
    if len(model) < 3 or np.median(significances) < CLEAR_THRESHOLDS or not is_sparse(model):
        return Reason.CHANCE.given(count=len(model))
    if (
        np.quantile(significances, 0.1) < _OVERWHELMING_THRESHOLDS
        and _unevenness(residuals) > _MAX_UNEVENNESS
    ):
        return Reason.FRINGES_LEFT.given(count=len(model))
    return None


def _objection_to_one(model: Model, task: Task) -> Finding | None:
    """Return why the data cannot be taken for a lone source, or None if it can."""
    residuals = residuals_of(model)
    has_errors = model.data.variance is not None
    if (task.count or 1) > 1:
        return Reason.FRINGES_MISSING.given(stated=task.count)
    if has_errors and model.reduced_chi_square > SUSPECT_CHI_SQUARE:
        return Reason.ABOVE_STATED_ERRORS.given(chi_square=model.reduced_chi_square)
    if residuals.speckle > _MAX_SPECKLE_OF_ONE:
        return Reason.SPECKLED.given()
    leaves_only_noise = residuals.is_white and _unevenness(residuals) < _MAX_UNEVENNESS
    fits_stated_errors = has_errors and model.reduced_chi_square < SUSPECT_CHI_SQUARE / 2
    if not (model.is_exact or leaves_only_noise or fits_stated_errors):
        return Reason.MORE_THAN_ONE.given()
    return None if task.count or is_resolved(model) else Reason.SLOW_FRINGES.given()


def _objection_to_few(model: Model) -> Finding | None:
    """Return why a few sources, or a lattice, are no recovery, or None if they may be one."""
    residuals = residuals_of(model)
    if not is_sparse(model):
        return Reason.ANY_CURVE.given(count=len(model))
    if len(model) == 2 and not is_resolved(model):
        return Reason.LIKE_THE_ENVELOPE.given()
    if residuals.explained < MIN_EXPLAINED_SHARE:
        return Reason.PARTLY_EXPLAINED.given(count=len(model), share=residuals.explained)
    if (
        residuals.speckle > SPECKLE_THRESHOLD
        and residuals.significances().min() < CLEAR_THRESHOLDS * residuals.threshold
    ):
        return Reason.PART_OF_MANY.given()
    return None


def _unevenness(residuals: Residuals) -> float:
    """Return the residual's level at lags as long as the sources' own, over that at the longest."""
    model = residuals.model
    lengths, levels = residuals.rings
    long_from = _LONG_LAG_SHARE * lengths.max()
    offsets = residuals.waves.wrapped(model.positions - model.positions[0])
    # A lone source has no span, and is tested at all lags but the long ones.
    span = min(np.linalg.norm(offsets, axis=1).max() or np.inf, long_from)
    is_own = (lengths > span / 6) & (lengths <= span)
    if not is_own.any():
        return 1.0
    ratio = levels[is_own].mean() / (levels[lengths > long_from].mean() + 1e-30)
    # A short span holds few lags, whose level scatters more, so the ratio is discounted for that.
    return float(ratio / (1 + 4 / span**0.5))
