"""Pursuit, this project's own method: seed, sweep inwards, refine, verify, retry."""

import logging
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ....numerics.arrays import Array
from ....numerics.checks import check_count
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

log = logging.getLogger(__name__)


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
    best, best_rank = Estimate(), (True, np.inf)
    for attempt, start in enumerate(islice(_starts(problem, noise, significant), attempts), 1):
        log.info("attempt %d of %d", attempt, attempts)
        if start is not None:
            estimate = refine(problem, *start, problem.sparsity or max(most, 2))
            residual, objection = examine(problem, estimate)
            if not objection and residual < _CLEAN:
                return estimate
            if (rank := _rank(problem, estimate)) < best_rank:
                best, best_rank = estimate, rank
        if (not best_rank[0] and attempt >= compared) or problem.deadline.passed:
            break
    return best


def _rank(problem: Problem, estimate: Estimate) -> tuple[bool, float]:
    """Accepted fits first; then by the residual, with the price of naming each spike's position."""
    residual, objection = examine(problem, estimate)
    price = len(estimate.support) * np.log(problem.n) / problem.n
    return bool(objection), np.log(residual + 1e-300) + price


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
