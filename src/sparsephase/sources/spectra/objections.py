"""Why a fitted model does not explain a spectrum.

`sources_verdict` calls the answer "failed" if there is an `objection` to it. The searches ask too,
to know when to stop. docs/locate.md lists the tests under "What the status establishes".

A source's significance is the chi-square that the fit would lose without it, divided by the level
of the residual at its lags. To be taken at all, it needs `Residuals.threshold`.
"""

from functools import reduce

import numpy as np
from scipy import special

from ...fitting.findings import Finding
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ..reasons import Reason
from .crowding import may_stand_in
from .plausibility import is_resolved, is_sparse
from .task import MAX_FEW_SOURCES, MIN_EXPLAINED_SHARE, Task

# A source stands clear if its significance is this many times the threshold. A search can fit
# noise, or the fringes of other sources, with sources that just reach the threshold.
CLEAR_THRESHOLDS = 4.0
# The residual may be this many times as strong at the sources' own lags as at longer ones.
_MAX_UNEVENNESS = 1.35
# It may be stronger still if noise does that at least this often.
_UNEVEN_BY_CHANCE = 1e-3
# Sources overwhelm a misfit from this many times the threshold. It is then the instrument's.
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
# The lags beyond the sources' span measure the noise, if that is below this share of the longest.
_MAX_SPAN_SHARE = 0.9
# Otherwise those beyond this share do, which are the fewest.
_LONG_LAG_SHARE = 0.6
# Those below this share of the sources' span show a fitted envelope's faults, and do not count.
_ENVELOPE_LAG_SHARE = 1 / 6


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
    # A misfit beyond noise is put down to the instrument only if no other sources could leave it.
    is_weak = len(model) > 2 and model.level("envelope") > 0 and not _is_overwhelming(model)
    if (is_weak or may_stand_in(model)) and not leaves_only_noise(model):
        return Reason.FRINGES_LEFT.given(count=len(model))
    if model.data.variance is not None and model.reduced_chi_square > _MAX_CHI_SQUARE:
        return Reason.ABOVE_STATED_ERRORS.given(chi_square=model.reduced_chi_square)
    return None


def objection_to_many(model: Model) -> Finding | None:
    """Return why a fit from the search for many sources is no recovery, or None."""
    residuals = residuals_of(model)
    significances = residuals.significances() / residuals.threshold
    if len(model) < 3 or np.median(significances) < CLEAR_THRESHOLDS or not is_sparse(model):
        return Reason.CHANCE.given(count=len(model))
    if not _is_overwhelming(model) and _is_uneven(model):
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
    fits_stated_errors = has_errors and model.reduced_chi_square < SUSPECT_CHI_SQUARE / 2
    # Under a given envelope, a varying background is the only term that could follow slow fringes.
    may_hide = model.data.envelope is not None and model.level("background") > 1
    if may_hide or not (leaves_only_noise(model) or fits_stated_errors):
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
    # A lattice's sources are held equal, so their significance says nothing of further ones.
    is_clear = residuals.significances().min() > CLEAR_THRESHOLDS * residuals.threshold
    if residuals.speckle > SPECKLE_THRESHOLD and (model.is_lattice or not is_clear):
        return Reason.PART_OF_MANY.given()
    return None


def _is_overwhelming(model: Model) -> bool:
    """Say whether nine in ten of the sources stand far above what the model leaves."""
    residuals = residuals_of(model)
    return bool(
        np.quantile(residuals.significances(), 0.1) > _OVERWHELMING_THRESHOLDS * residuals.threshold
    )


def leaves_only_noise(model: Model) -> bool:
    """Say whether no lag of the residual stands out, nor all the sources' own lags together."""
    return model.is_exact or (residuals_of(model).is_white and not _is_uneven(model))


def _is_uneven(model: Model) -> bool:
    """Say whether the residual is stronger at the lags within the sources' span than beyond it.

    Noise is equally strong at all lags, while missing or misplaced sources leave a residual at
    their own. This is an F-test, in which the fit has taken its unknowns from the inner lags.
    """
    data, residuals = model.data, residuals_of(model)
    squares, shape = residuals.even_squares, np.array(data.waves.shape)
    offsets = data.waves.wrapped(model.positions[:, None] - model.positions)
    # A lone source has no span, and is tested at all lags but the long ones.
    span = np.abs(offsets).max(axis=(0, 1)) + 1 / data.widths if len(model) > 1 else shape
    limits = np.where(span < _MAX_SPAN_SHARE * shape / 2, span, _LONG_LAG_SHARE * shape / 2)
    axes = np.meshgrid(*map(np.fft.fftfreq, squares.shape, 1 / shape), indexing="ij", sparse=True)
    shares = reduce(
        np.maximum, (np.abs(axis) / limit for axis, limit in zip(axes, limits, strict=True))
    )
    # The faults of a fitted envelope lie at the shortest lags, and most so for a lone source.
    shortest = _ENVELOPE_LAG_SHARE * (model.has_fitted_envelope + 2 * (len(model) == 1))
    is_own, is_beyond = (shortest <= shares) & (shares <= 1), shares > 1
    rows = len(data)
    inner, outer = rows * is_own.mean(), rows * is_beyond.mean()
    # The unknowns are spread over the whole span, and further if bins are missing from the lattice.
    taken = model.unknowns * np.prod(np.minimum(limits / span, 1))
    freedom = max(inner - taken, inner / 2)
    if min(inner, outer) < 1 or not squares.any():
        return False
    ratio = squares[is_own].sum() / freedom / (squares[is_beyond].sum() / outer + 1e-300)
    return bool(
        ratio > _MAX_UNEVENNESS and special.fdtrc(freedom, outer, ratio) < _UNEVEN_BY_CHANCE
    )
