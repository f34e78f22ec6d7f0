"""Pursuit, this project's own method: seed, sweep inwards, refine, verify, retry."""

import logging
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...arrays import Array, energy
from ...lags import dense_lags
from ...problem import Estimate, Problem, check_count
from ...verdict import examine
from .messages import Model
from .refine import refine
from .seeds import Seed, outer_seeds, star_seed, triangle_seeds
from .survey import density, noise_level, significant_lags
from .wave import Pace, sweep

ATTEMPTS = 24
_BRISK, _STEADY, _CAREFUL = Pace(4, 5, 1.8), Pace(12, 8, 1.5), Pace(24, 16, 1.3)
# Up to this many significant lags (about 20 spikes), triangles are the better seeds.
_FEW_LAGS = 200
_COMPARED = 6
_CLEAN = 1e-4
# The wave treats even exact data as this noisy, relative to a typical product of two spikes.
_VARIANCE_FLOOR = 0.01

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
            # The residual, with the price of naming each spike's position.
            cost = np.log(residual + 1e-300) + len(estimate.support) * np.log(problem.n) / problem.n
            if (bool(objection), cost) < best_rank:
                best, best_rank = estimate, (bool(objection), cost)
        if not best_rank[0] and attempt >= compared:
            break
    return best


def _starts(problem: Problem, noise: float, significant: Array) -> Iterator[Seed | None]:
    """Rough signals to refine, the likeliest kind first; None for a sweep that came to nothing."""
    few = len(significant) <= _FEW_LAGS
    triangles = triangle_seeds(problem.lags, significant)
    if few:
        yield from islice(triangles, _COMPARED - 1)
        yield star_seed(problem.lags, significant)
    if len(significant) < 3:
        return
    for pace in (_BRISK, _BRISK, _STEADY, _STEADY):
        yield _swept(problem, noise, pace)
    if not few:
        yield star_seed(problem.lags, significant)
    while True:
        if len(significant) < problem.n / 10 or few:
            yield from islice(triangles, 2)
        yield _swept(problem, noise, _CAREFUL)


def _swept(problem: Problem, noise: float, pace: Pace) -> Seed | None:
    """One wave. What is only estimated is redrawn each time, so that retries differ."""
    lags, rng = problem.lags, problem.rng
    doubt = 0.0 if pace is _BRISK else 0.35
    if problem.noise is None and doubt:
        noise = noise_level(problem, rng.uniform(2, 12)) * rng.lognormal(-doubt / 4, doubt / 3)
    significant = significant_lags(lags, 0.85 * noise)
    if len(significant) < 3:
        return None
    span = significant[0]
    share = problem.sparsity / span if problem.sparsity else density(lags, significant, noise)
    share = float(np.clip(share * rng.lognormal(doubt / 2, doubt), 3 / span, None).clip(max=0.4))
    unit = lags[0].real / (share * span)
    scaled = lags / unit
    sizes = np.abs(scaled[significant])
    strong = significant[sizes >= min(0.7, np.sort(sizes)[-min(len(sizes), 20)])]
    # Values of one sign add a smooth ramp to the lags, which would swamp the messages.
    detrend = bool(abs(lags[1:].sum().real) > 5 * lags[0].real + 5 * noise * np.sqrt(problem.n))
    model = Model(share, float(_VARIANCE_FLOOR + (noise / unit) ** 2), detrend)
    mean = sweep(scaled, outer_seeds(scaled, strong, pace.seeds, rng), model, pace)
    return None if mean is None else _spikes(lags, mean.astype(lags.dtype) * np.sqrt(unit), noise)


def _spikes(lags: Array, mean: Array, noise: float) -> Seed | None:
    """The clear spikes of a posterior mean, unless it is too far off to be worth refining."""
    n = len(lags)
    power = energy(mean)
    misfit = energy((lags - dense_lags(np.pad(mean, (0, max(n - len(mean), 0))))[:n])[1:])
    unexplained = max(misfit - n * noise**2, 0) / max(energy(lags[1:]) - n * noise**2, 1e-30)
    if not power or unexplained > 0.8:
        return None
    support = np.flatnonzero(
        np.abs(mean) > min(2 * np.sqrt(misfit / n / power), abs(mean).max() / 2)
    )
    return support, mean[support]
