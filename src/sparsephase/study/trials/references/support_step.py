"""The support step of either TSPR alone, to measure its cost and reach apart from the values."""

import numpy as np

from ....grid.methods.tspr.noisy import noisy_support
from ....grid.methods.tspr.support import certified_support
from ....grid.problem import Estimate, Problem
from ....numerics.errors import RecoveryError


def solve(problem: Problem, *, threshold: float | None = None, c: int = 0) -> Estimate:
    """With a `threshold`, the noisy algorithm's."""
    w = np.trim_zeros(problem.occupied(), "b")
    try:
        if threshold is not None:
            support = noisy_support(np.abs(problem.lags) >= threshold / problem.scale, c)
        else:
            support = certified_support(w) if len(w) > 1 else np.flatnonzero(w)
    except RecoveryError as reason:
        return Estimate(note=str(reason))
    return Estimate(support, np.zeros(len(support)))
