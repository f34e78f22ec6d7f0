"""When two models have the same sources, and when one contradicts the other."""

import numpy as np

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...signals.alignment import match_points
from .conversion import sources_in
from .crowding import closest_gap

# Positions within this many fringes are the same answer. A tighter limit would take two fits of
# one arrangement for rivals.
SAME_PLACE_FRINGES = 0.35
# Two answers have different values if one source rises, and another falls, by this share of the
# largest.
_SAME_VALUE_SHARE = 0.15


def is_same(first: Model, second: Model) -> bool:
    """Say whether two models have the same sources, up to shift and flip."""
    return len(first) == len(second) and not contradicts(second, first)


def contradicts(other: Model, answer: Model) -> bool:
    """Say whether `other` lacks a source of the answer, or gives them other values.

    A free background leaves open how faint the weaker sources are beside the strongest. So values
    differ only if some are higher and others lower, and those of a pair never do.
    """
    if len(other) < len(answer):
        return True
    waves = answer.data.waves
    # Matching works on a torus. For data without a period, it is made so large that nothing wraps.
    period = np.array(waves.shape) * (1 if waves.periodic else 8)
    misses, order = match_points(answer.positions, sources_in(other, answer.data)[0], period)
    fringes_across = residuals_of(answer).fringes_across
    limit = min(SAME_PLACE_FRINGES, closest_gap(answer) / 3)
    if fringes_across(misses - misses[0]).max() > limit:
        return True
    # A further source may have split one of the answer's, so values are then not compared.
    if len(other) > len(answer) or len(answer) == 2:
        return False
    # Positions that are their own mirror image match either way round.
    places = waves.wrapped(answer.positions - answer.positions[0])
    from_mirrored = fringes_across(places[:, None] + places - 2 * places.mean(axis=0))
    is_symmetric = from_mirrored.min(axis=1).max() < limit
    orders = [order, order[from_mirrored.argmin(axis=1)]] if is_symmetric else [order]
    own, theirs = (np.abs(each.values) / np.abs(each.values).max() for each in (answer, other))
    changes = own - theirs[np.array(orders)]
    return bool(np.minimum(changes.max(axis=1), -changes.min(axis=1)).min() > _SAME_VALUE_SHARE)
