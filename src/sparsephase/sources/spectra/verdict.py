"""Whether a fit is a recovery, decided from the data alone."""

import numpy as np

from ..model.residuals import Residuals
from ..model.state import Model
from .symmetry import is_off_centre

# A search can fit noise, or other sources' fringes, with sources of about the usual evidence. In a
# true fit the typical source has at least this many times more.
_TYPICAL = 4.0
# Missing or misplaced sources leave a residual where the lags are. Noise is level, to this factor.
_LEVEL = 1.35
# With nearly all sources this much above the usual evidence, what is left is the instrument's.
_OVERWHELMING = 30.0
# Under speckle, the strongest of many sources' fringes can pass for a pair. A pair needs this
# many times the usual evidence there.
_UNDER_SPECKLE = 2.0
# A source below this share of the strongest is faint.
_FAINT = 0.12
# Sources are unresolved within this many fringes across the band.
_UNRESOLVED = 0.5
# The contrast of a residual that could hide many more sources.
SPECKLED = 0.1


def doubt_about_crowd(model: Model) -> str:
    """Why many sources are no recovery ("" if they are one)."""
    if len(model) < 3:
        return "no set of sources explains the data"
    evidence = Residuals(model)
    typical = np.median(evidence.significances()) / evidence.threshold
    if typical < _TYPICAL:
        return (
            f"the closest fit, of {len(model)} sources, is no better than a search finds by chance"
        )
    if (
        np.quantile(evidence.significances(), 0.1) < _OVERWHELMING * evidence.threshold
        and _unevenness(evidence) > _LEVEL
    ):
        return f"the closest fit, of {len(model)} sources, leaves fringes unexplained"
    return ""


def doubt_about_few(model: Model) -> str:
    """Why a handful of sources, each of them significant, is no recovery ("" if it is one)."""
    evidence = Residuals(model)
    if (
        evidence.contrast > SPECKLED
        and evidence.significances().min() < _UNDER_SPECKLE * evidence.threshold
    ):
        return "the strongest fringes are too faint to tell a few sources from part of many"
    return ""


def is_white(model: Model) -> bool:
    """Whether no lag stands out of the residual."""
    evidence = Residuals(model)
    return bool(np.abs(evidence.lags).max() ** 2 < evidence.threshold)


def is_clean(model: Model) -> bool:
    """Whether only noise is left, and the sources end well above it instead of fading into it."""
    evidence = Residuals(model)
    return (
        len(model) > 1
        and is_white(model)
        and evidence.significances().min() > _TYPICAL * evidence.threshold
    )


def is_fading(model: Model) -> bool:
    """Whether sources on a line trail off into faint ones, as reflecting a root makes them do."""
    faint = np.abs(model.values) < _FAINT * np.abs(model.values).max()
    if model.positions.shape[1] > 1:
        return False
    # In a band, a source that has slipped by a fringe is made up for by close neighbours.
    close = np.diff(np.sort(model.positions[:, 0])) * np.ptp(model.view.waves.f) < _UNRESOLVED
    return bool(
        faint.sum() > max(2, len(model) / 4) or (is_off_centre(model.view) and close.sum() > 1)
    )


def is_featureless(single: Model) -> bool:
    """Whether one source leaves nothing but white noise, and too little of it to hide a crowd."""
    evidence = Residuals(single)
    return is_white(single) and _unevenness(evidence) < _LEVEL and evidence.contrast < 5 * SPECKLED


def _unevenness(evidence: Residuals) -> float:
    """The level of the residual at the sources' own lags, beside that at the longest."""
    (lengths, levels), model = evidence.rings, evidence.model
    reach = np.linalg.norm(
        evidence.waves.wrapped(model.positions - model.positions[0]), axis=1
    ).max()
    reach = min(reach or np.inf, 0.6 * lengths.max())
    own = (lengths > reach / 6) & (lengths <= reach)
    longest = levels[lengths > 0.6 * lengths.max()].mean()
    # A ring's level is only as sure as it is wide.
    return (
        float(levels[own].mean() / (longest + 1e-30) / (1 + 4 / reach**0.5)) if own.any() else 1.0
    )
