"""Pursuit, this project's own method: a sparse x from its lags, solved from both ends inwards.

The outermost D lags involve only the outermost D positions at each end. From three guessed spikes,
message passing (messages.py has its equations) solves a window of those, and the window widens
(wave.py). Least squares then refines the answer, and the verdict accepts it or asks for a restart.

References
----------
Rangan, "Generalized approximate message passing for estimation with random linear mixing",
ISIT (2011).
Parker, Schniter and Cevher, "Bilinear generalized approximate message passing", IEEE Trans. Signal
Processing 62 (2014).
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ....numerics.arrays import Array
from ....numerics.checks import check_count
from ....numerics.search.multistart import Restart, best_of
from ...problem import Estimate, Problem
from ...verdict.fit import examine
from .attempt import BRISK, CAREFUL, DASH, STEADY, swept
from .refine import refine
from .seeds import Seed, star_seed, triangle_seeds
from .survey import noise_level, significant_lags

ATTEMPTS = 24
# Up to this many significant lags (about 20 spikes), triangles are the better seeds.
_FEW_LAGS = 200
# Noisy fits compared before one is accepted: more cost time, fewer let a near miss through.
_COMPARED = 6
# A residual so small that no rival could do visibly better.
_CLEAN = 1e-4
# Once this share of the lags is significant, most triangles are chance.
_CHANCE_TRIANGLES = 0.1


def solve(problem: Problem, *, attempts: int = ATTEMPTS) -> Estimate:
    """Return the first of at most `attempts` tries that explains the data, or else the closest."""
    check_count("attempts", attempts, 1)
    most = (problem.n + 1) // 2 if problem.sparsity is None else problem.sparsity
    if problem.lags[0].real <= 0 or most == 0:
        return Estimate()
    noise = noise_level(problem)
    significant = significant_lags(problem.lags, noise)
    # With few clear lags, several supports can pass for the noise: compare before accepting.
    compared = _COMPARED if noise and len(significant) <= _FEW_LAGS else 1
    starts = islice(_starts(problem, noise, significant), attempts)
    restarts = (_refined(problem, start, problem.sparsity or max(most, 2)) for start in starts)
    return best_of(restarts, problem.deadline, compared=compared).found or Estimate()


def _refined(problem: Problem, start: Seed | None, most: int) -> Restart[Estimate]:
    """Ranked by its residual, with the price of naming each spike's position."""
    if start is None:
        return Restart()
    estimate = refine(problem, *start, most)
    residual, objection = examine(problem, estimate)
    cost = np.log(residual + 1e-300) + len(estimate.support) * np.log(problem.n) / problem.n
    return Restart(estimate, not objection, cost if objection or residual >= _CLEAN else -np.inf)


def _starts(problem: Problem, noise: float, significant: Array) -> Iterator[Seed | None]:
    """Rough signals to refine, the likeliest kind first; None for a sweep that came to nothing."""
    few = len(significant) <= _FEW_LAGS
    triangles = triangle_seeds(problem.lags, significant)
    if few:
        yield from islice(triangles, _COMPARED - 1)
        yield star_seed(problem.lags, significant)
    if len(significant) < 3:
        return
    for pace in (DASH, BRISK, STEADY, STEADY):
        yield swept(problem, noise, pace)
    if not few:
        yield star_seed(problem.lags, significant)
    while True:
        if len(significant) < _CHANCE_TRIANGLES * problem.n or few:
            yield from islice(triangles, 2)
        yield swept(problem, noise, CAREFUL)
