"""The library's default method, `auto`, as the experiments run it on a DFT of any length.

With the lags it is `grid.auto.solve`. A short DFT has no lags, so its power goes to `recover` as a
spectrum, just as a user would pass it. spikes.py calls `solve`.
"""

from math import inf

import numpy as np

from ....grid import auto
from ....grid.pursuit import ATTEMPTS
from ....grid.recovery import recover
from ....paper.problem import Estimate, Problem
from ....signals.spectrum import Spectrum

# `recover` refuses a time limit of 0, so a deadline that has passed becomes this one.
_MIN_TIME_LIMIT_SECONDS = 1e-6


def solve(problem: Problem, *, attempts: int = ATTEMPTS) -> Estimate:
    """Recover the spikes. For a short DFT, the support holds flat indices into its shape."""
    if problem.short_power is None:
        return auto.solve(problem, attempts=attempts)
    seconds_left, power = problem.deadline.left, problem.short_power
    found = recover(
        Spectrum(power),
        sparsity=problem.sparsity,
        noise=problem.noise,
        seed=int(problem.rng.integers(2**32)),
        time_limit=None if seconds_left == inf else max(seconds_left, _MIN_TIME_LIMIT_SECONDS),
        attempts=attempts,
    )
    coordinates = found.support.reshape(len(found.values), power.ndim)
    support = np.asarray(np.ravel_multi_index(tuple(coordinates.T), power.shape))
    return Estimate(support, found.values, found.message if found.status == "failed" else "")
