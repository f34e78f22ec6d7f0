"""`auto` as a method of the experiments: on the lags, or on a short DFT as `recover` runs it."""

from math import inf

import numpy as np

from ....grid import auto
from ....grid.pursuit import ATTEMPTS
from ....grid.recovery import recover
from ....paper.problem import Estimate, Problem
from ....signals.spectrum import Spectrum

# The least time that `recover` accepts, in seconds.
_INSTANT = 1e-6


def solve(problem: Problem, *, attempts: int = ATTEMPTS) -> Estimate:
    """See `recover`."""
    if problem.short_power is None:
        return auto.solve(problem, attempts=attempts)
    left, power = problem.deadline.left, problem.short_power
    found = recover(
        Spectrum(power),
        sparsity=problem.sparsity,
        noise=problem.noise,
        seed=int(problem.rng.integers(2**32)),
        time_limit=None if left == inf else max(left, _INSTANT),
        attempts=attempts,
    )
    places = found.support.reshape(len(found.values), power.ndim)
    support = np.asarray(np.ravel_multi_index(tuple(places.T), power.shape))
    return Estimate(support, found.values, found.message * (found.status == "failed"))
