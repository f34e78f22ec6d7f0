"""How closely and how regularly the sources of a model lie, in fringes.

Sources that crowd, or that repeat their lags, can stand in for others. The judge asks here.
"""

import numpy as np
from scipy.spatial import KDTree

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array
from ...numerics.lags import pairs
from .task import MAX_FEW_SOURCES, MAX_PLAIN_SOURCES, UNRESOLVED_FRINGES

# Sources are crowded if they typically lie closer than this many fringes.
_CROWDED_FRINGES = 1.5
# They stand clear of each other from this many.
_CLEAR_FRINGES = 2.5
# Two lags are equal within this many fringes.
_EQUAL_LAG_FRINGES = 0.05
# The most sources that are checked for repeated lags. Among more, most lags agree by chance.
_MAX_SOURCES_FOR_REPEATS = 40


def is_crowded(model: Model) -> bool:
    """Say whether the sources lie so close that others, as crowded, would fit as well.

    That is so if two are not resolved, if most are barely so, or if they have as many unknowns
    as any object of their size. A pair is never crowded, nor are a few that fit down to rounding
    without any term.
    """
    is_ideal = model.is_exact and model.is_plain and not model.level("background")
    if len(model) <= (MAX_FEW_SOURCES if is_ideal else 2) or model.is_lattice:
        return False
    offsets, parts = model.offsets_in_fringes, 1 if model.data.is_real else 2
    has_blend = len(model) <= MAX_PLAIN_SOURCES and _gaps(model).min() < UNRESOLVED_FRINGES
    of_any_object = parts * np.prod(np.abs(offsets).max(axis=(0, 1)) + 1)
    unknowns = (len(model) - 1) * (offsets.shape[2] + parts) + 1
    is_dense = np.median(_gaps(model)) < _CROWDED_FRINGES or unknowns > of_any_object
    return bool(has_blend or (len(model) > 3 and is_dense))


def may_stand_in(model: Model) -> bool:
    """Say whether the sources are close or regular enough to stand in for others, imperfectly."""
    if len(model) <= 2 or model.is_lattice:  # too few unknowns to imitate anything
        return False
    has_close = len(model) <= MAX_PLAIN_SOURCES and _gaps(model).min() < _CROWDED_FRINGES
    return bool(has_close or np.median(_gaps(model)) < _CLEAR_FRINGES or _has_repeated_lags(model))


def _gaps(model: Model) -> Array:
    """Return each source's distance from its nearest neighbour."""
    return np.sort(np.linalg.norm(model.offsets_in_fringes, axis=2))[:, 1]


def closest_gap(model: Model) -> float:
    """Return the distance of the two closest sources, across the part of the band that counts."""
    i, j = pairs(len(model))
    return float(
        residuals_of(model)
        .fringes_across(model.positions[j] - model.positions[i])
        .min(initial=np.inf)
    )


def _has_repeated_lags(model: Model) -> bool:
    """Say whether most lags occur twice, as those of a row do."""
    if len(model) > _MAX_SOURCES_FOR_REPEATS:
        return False
    lags = model.offsets_in_fringes[~np.eye(len(model), dtype=bool)]
    return bool(np.median(KDTree(lags).query(lags, 2)[0][:, 1]) < _EQUAL_LAG_FRINGES)
