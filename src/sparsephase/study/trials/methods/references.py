"""Yardsticks that experiments run like methods, though `recover` does not offer them."""

import numpy as np

from ....numerics.arrays import Array, dense
from ....numerics.checks import RecoveryError
from ....numerics.lag_fit import fit_values
from ....paper.identifiability import LARGEST_SPAN, identifiability
from ....paper.noisy_tspr import noisy_support
from ....paper.problem import Estimate, Problem
from ....paper.support import certified_support
from ....paper.values import spectral_values


def least_squares(problem: Problem, *, support: Array) -> Estimate:
    """Least squares on the true support: the yardstick for errors under noise."""
    if not len(support):
        return Estimate()
    start = spectral_values(problem.lags, support)
    return Estimate(support, fit_values(problem.lags, support, start))


def support_step(problem: Problem, *, threshold: float | None = None, c: int = 0) -> Estimate:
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


def rival(problem: Problem, *, signal: tuple[Array, Array]) -> Estimate:
    """The identifiability check. It answers with a rival if there is one: success is uniqueness."""
    found = identifiability(dense(*signal, problem.n))
    if not found.enumerated:
        raise ValueError(f"spans above {LARGEST_SPAN} are not enumerated")
    answer = found.solutions[-1] / np.sqrt(problem.scale)
    support = np.flatnonzero(answer)
    return Estimate(support, answer[support], f"{len(found.solutions)} as sparse")
