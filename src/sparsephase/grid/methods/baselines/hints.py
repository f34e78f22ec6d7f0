"""Support hints, which the iterative baselines share."""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.checks import check_choice
from ...problem import Problem


def support_hints(problem: Problem, hints: bool) -> tuple[Array, Array]:
    """The positions known to be in the support, and those that may be.

    Without noise, 0 and L are in and the rest lie in W ∩ (L - W). Noise hides lags, so there
    only the shift is fixed.
    """
    check_choice("hints", hints, (True, False))
    if not hints or problem.noise or not problem.lags[0]:
        return np.array([0]), np.arange(1, problem.n)
    candidates = problem.mirror_candidates()
    return np.unique(candidates[[0, -1]]), candidates[1:-1]
