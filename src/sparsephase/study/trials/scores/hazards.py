"""Score what `recover` made of a misleading input, in methods/hazards.py.

Success here means that the answer is right, whatever its status. The summary then counts the
failures that were called "recovered".
"""

from typing import Any

from ....paper.problem import Estimate
from ..instances import Instance
from ..points import HazardPoint
from ..recipe import Recipe
from . import Criterion
from .matching import aligned_spikes, has_wrong_support, relative_error

# On exact data the relative error must be below this. The experiment's tolerance, which has to
# allow for noise, would pass a wrong answer there.
_MAX_ERROR_ON_EXACT_DATA = 1e-6


def score(
    criterion: Criterion,
    recipe: Recipe,
    instance: Instance[HazardPoint],
    estimate: Estimate,
    details: dict[str, Any],
) -> tuple[bool, dict[str, Any]]:
    """Return whether the answer has a small error and a right support, and the cells for both."""
    point = instance.point
    if point.hazard == "off-grid":  # no answer on the grid can be right
        return False, {}
    truth, found = aligned_spikes(
        instance.support, instance.values, estimate.support, estimate.values
    )
    error = relative_error(truth, found)
    is_wrong = has_wrong_support(truth, found, details["detection_limit"])
    is_exact = point.snr is None and not point.photons and point.hazard != "clipped"
    is_close = error < (_MAX_ERROR_ON_EXACT_DATA if is_exact else criterion.tolerance)
    return is_close and not is_wrong, {"error": error, "wrong_support": is_wrong}
