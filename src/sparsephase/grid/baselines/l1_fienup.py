"""Accelerated Fienup with an l1 term: a proximal gradient method, with Nesterov's momentum.

    x_t = soft(P y, λ),    y = x_t + (t - 1) / (t + 2) · (x_t - x_{t-1})

P imposes the measured magnitudes on the DFT, and soft(z, λ) = sign(z) max(|z| - λ, 0).

References
----------
Pauwels, Beck, Eldar and Sabach, "On Fienup methods for sparse phase retrieval", IEEE Transactions
on Signal Processing 66 (2018), arXiv:1702.08339.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ...numerics.arrays import Array, gaussian
from ...numerics.checks import check_non_negative
from ...paper.problem import Estimate, Problem
from .restarts import Magnitudes, best_of_starts


def solve(
    problem: Problem, *, lam: float = 0.3, starts: int = 100, iterations: int = 300
) -> Estimate:
    """Return the best fit of up to `starts` random starts, of `iterations` each.

    `lam` is λ, as a share of the signal's root mean square over the whole DFT. The method is
    sensitive to it. The sparsity must be stated, but only the polish uses it.
    """
    check_non_negative("lam", lam)
    k = problem.needed_sparsity("l1-fienup")

    def iterates(magnitudes: Magnitudes) -> Iterator[Array]:
        size = magnitudes.fourier.size
        threshold = lam / np.sqrt(size)  # the problem is scaled to an energy of 1
        x = y = gaussian(problem.rng, size, problem.is_complex)
        for t in count(1):
            z = magnitudes.imposed(y)
            x, previous = np.sign(z) * np.maximum(np.abs(z) - threshold, 0), x
            y = x + (t - 1) / (t + 2) * (x - previous)
            yield x

    return best_of_starts(problem, k, iterates, starts, iterations)
