"""Yardsticks and single steps that the experiments run like methods.

`recover` does not offer them, since each either is told part of the truth or finds no whole signal.
spikes.py calls them as it does any method.
"""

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
    """Fit the values on the true support to the lags: the yardstick for errors under noise."""
    if not len(support):
        return Estimate()
    start = spectral_values(problem.lags, support)
    return Estimate(support, fit_values(problem.lags, support, start))


def support_step(
    problem: Problem,
    *,
    threshold: float | None = None,
    c: int = 0,
    split: str = "corrected",
    rounding: str = "nearest",
) -> Estimate:
    """Run only the stage of TSPR that finds the support, and return that with values of 0.

    With a `threshold`, this is the stage of the noisy algorithm. A lag then counts as occupied from
    that size on, in the scale of the data, and `c` is the number of deleted lags to allow for.
    `split` and `rounding` are as in `noisy_tspr.solve`.
    """
    occupied = np.trim_zeros(problem.occupied(), "b")
    try:
        if threshold is not None:
            w = np.abs(problem.lags) >= threshold / problem.scale
            support = noisy_support(w, c, split, rounding)
        elif len(occupied) > 1:
            support = certified_support(occupied)
        else:  # a single spike, or none
            support = np.flatnonzero(occupied)
    except RecoveryError as reason:
        return Estimate(note=str(reason))
    return Estimate(support, np.zeros(len(support)))


def rival(problem: Problem, *, signal: tuple[Array, Array]) -> Estimate:
    """Return another signal that is as sparse and has the same lags, or else the true one.

    `signal` is the true support and values. Scored like any answer, the trial thus succeeds exactly
    when the signal is identifiable. Raises `ValueError` if it is too long to list its rivals.
    """
    found = identifiability(dense(*signal, problem.n))
    if not found.enumerated:
        raise ValueError(f"spans above {LARGEST_SPAN} are not enumerated")
    answer = found.solutions[-1] / np.sqrt(problem.scale)  # the first solution is the true signal
    support = np.flatnonzero(answer)
    return Estimate(support, answer[support], f"{len(found.solutions)} as sparse")
