"""Yardsticks and single steps that the experiments run like methods.

`recover` does not offer them, since each either is told part of the truth or finds no whole signal.
spikes.py calls them as it does any method.
"""

import numpy as np

from ....numerics.arrays import Array, dense
from ....numerics.checks import RecoveryError, check_non_negative
from ....numerics.integer_set import IntegerSet
from ....numerics.lag_fit import fit_values
from ....numerics.lags import SparseLags
from ....paper.identifiability import LARGEST_SPAN, identifiability
from ....paper.noisy_support import noisy_support
from ....paper.problem import ROUNDING, Estimate, Problem, likely_peak
from ....paper.support import check_variant, find_support
from ....paper.values import spectral_values


def least_squares(problem: Problem, *, support: Array) -> Estimate:
    """Fit the values on the true support to the lags: the yardstick for errors under noise."""
    if not len(support):
        return Estimate()
    start = spectral_values(problem.lags, support)
    return Estimate(support, fit_values(problem.lags, support, start))


def support_step(
    lags: SparseLags,
    *,
    threshold: float | None = None,
    noise: float | None = None,
    variant: str = "certified",
    t: int | None = None,
    c: int = 0,
    split: str = "corrected",
    rounding: str = "nearest",
) -> Estimate:
    """Run only the stage of TSPR that finds the support, and return that with values of 0.

    It takes the lags that are not empty in place of a `Problem`, and so runs at any n. `variant`
    and `t` are as in `tspr.solve`. With a `threshold`, this is the stage of the noisy algorithm,
    and `c`, `split` and `rounding` are as in `noisy_tspr.solve`.
    """
    check_variant(variant, t)
    sizes = np.abs(lags.values)
    try:
        if threshold is None:
            level = max(ROUNDING * sizes.max(), likely_peak(noise or 0.0, lags.n))
            support = find_support(IntegerSet(lags.positions[sizes > level]), variant, t)
        else:
            check_non_negative("threshold", threshold)
            w = IntegerSet(lags.positions[sizes >= threshold])
            support = noisy_support(w, c, split, rounding)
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
