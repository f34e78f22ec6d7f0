"""Score what `recover` made of a misleading input."""

from typing import Any

from ....paper.problem import Estimate
from ..instances import Instance
from ..methods import Recipe
from ..points import HazardPoint
from . import Criterion
from .matching import aligned_spikes, error_of, has_wrong_support

# Without noise, an answer must have a smaller relative error than this.
_EXACT = 1e-6


def score(
    criterion: Criterion,
    recipe: Recipe,
    instance: Instance[HazardPoint],
    estimate: Estimate,
    details: dict[str, Any],
) -> tuple[bool, dict[str, Any]]:
    """No signal on the grid is right for spikes off it. Exact data must be matched exactly."""
    point = instance.point
    if point.hazard == "off-grid":
        return False, {}
    pair = aligned_spikes(instance.support, instance.values, estimate.support, estimate.values)
    error, is_wrong = error_of(*pair), has_wrong_support(*pair, details["detection_limit"])
    is_exact = point.snr is None and not point.photons and point.hazard != "clipped"
    is_close = error < (_EXACT if is_exact else criterion.tolerance)
    return is_close and not is_wrong, {"error": error, "wrong_support": is_wrong}
