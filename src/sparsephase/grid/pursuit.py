"""Pursuit, this project's own method: a sparse x from its lags, solved from both ends inwards.

The outermost D lags involve only the outermost D positions at each end. From three guessed spikes,
message passing solves a window of those, and the window widens (message_passing.py has the
equations). Least squares then refines the answer, and the verdict accepts it or asks for more.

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

from ..numerics.arrays import Array, energy
from ..numerics.checks import check_count
from ..numerics.lags import Fourier, dense_lags
from ..numerics.multistart import Restart, best_of
from ..paper.problem import Estimate, Problem
from .lag_refinement import noisy_cost, refine
from .message_passing import Pace, Prior, sweep
from .pursuit_seeds import (
    Seed,
    density,
    noise_level,
    outer_seeds,
    significant_lags,
    star_seed,
    triangle_seeds,
)
from .signal_verdict import examine

ATTEMPTS = 24
# Up to this many significant lags (about 20 spikes), triangles are the better seeds.
_FEW_LAGS = 200
# Noisy fits compared before one is accepted: more cost time, fewer let a near miss through.
_COMPARED = 6
# Once this share of the lags is significant, most triangles are chance.
_CHANCE_TRIANGLES = 0.1

# A dash stops the wave early and sharpens its mean, which works below this density.
DASH, _SHARPENED = Pace(4, 4, 2, 2.0), 0.08
BRISK, STEADY, CAREFUL = Pace(4, 5, 10, 1.8), Pace(12, 8, 16, 1.5), Pace(24, 16, 32, 1.3)
# How widely retries redraw what is only estimated: wider finds odd signals, and wastes attempts.
_DOUBT = 0.35
# The range of `noise_level`'s caution, from dense signals to sparse ones.
_CAUTIONS = (2, 12)
# Seeds may use lags a little nearer the noise than the survey does, since a race weeds them out.
_SEED_LENIENCE = 0.85
# No wave gets through a denser signal, so a higher guess only blurs the prior.
_DENSEST = 0.4
# A seed's lags are this large beside a typical product of spikes, or among this many largest.
_STRONG, _STRONGEST = 0.7, 20
# The wave treats even exact data as this noisy, relative to a typical product of two spikes.
_VARIANCE_FLOOR = 0.01
# Lags that sum to this many times lag 0, beyond the noise, come from values of one sign.
_ONE_SIGN = 5
# A mean that leaves more of the lags' energy unexplained is not worth the time of refining.
_HOPELESS = 0.8
# Deviations from which an entry of the mean is a spike; refining adds those that are missed.
_SPIKE = 2

# Each step costs one FFT pair, a tenth of a step of least squares, and gains about half a digit.
_STEPS = 16
# The magnitudes show half of most errors, but all of an error in scale: 2 would not settle.
_STRIDE = 1.5
# Deviations from which an entry is kept: lower keeps false spikes, higher finds weak ones late.
_CLEAR = 3.0
# Single precision leaves about this much, beside the largest entry.
_DUST = 1e-5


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
    """Ranked by its likelihood, with the price of each spike."""
    if start is None:
        return Restart()
    estimate = refine(problem, *start, most)
    return Restart(estimate, not examine(problem, estimate)[1], noisy_cost(problem, estimate))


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


def swept(problem: Problem, noise: float, pace: Pace) -> Seed | None:
    """A rough signal, or None if the wave came to nothing."""
    doubt = 0.0 if pace in (DASH, BRISK) else _DOUBT
    noise = _guess_noise(problem, noise, doubt)
    significant = significant_lags(problem.lags, _SEED_LENIENCE * noise)
    if len(significant) < 3:
        return None
    share = _guess_density(problem, significant, noise, doubt)
    unit = problem.lags[0].real / (share * significant[0])
    scaled = problem.lags / unit
    seeds = outer_seeds(scaled, _strong(scaled, significant), pace.seeds, problem.rng)
    model = Prior(share, float(_VARIANCE_FLOOR + (noise / unit) ** 2), _has_ramp(problem, noise))
    dashing = pace is DASH and not noise and share < _SHARPENED
    mean = sweep(
        scaled, seeds, model, BRISK if pace is DASH and not dashing else pace, problem.deadline
    )
    if mean is None:
        return None
    if dashing:
        mean = sharpen(scaled, mean)
    return _clear_spikes(problem.lags, mean.astype(scaled.dtype) * np.sqrt(unit), noise)


def _guess_noise(problem: Problem, noise: float, doubt: float) -> float:
    if problem.noise is not None or not doubt:
        return noise
    level = noise_level(problem, problem.rng.uniform(*_CAUTIONS))
    return level * problem.rng.lognormal(-doubt / 4, doubt / 3)


def _guess_density(problem: Problem, significant: Array, noise: float, doubt: float) -> float:
    span, k = significant[0], problem.sparsity
    share = k / span if k else density(problem.lags, significant, noise)
    return float(min(max(share * problem.rng.lognormal(doubt / 2, doubt), 3 / span), _DENSEST))


def _strong(scaled: Array, significant: Array) -> Array:
    sizes = np.abs(scaled[significant])
    return significant[sizes >= min(_STRONG, np.sort(sizes)[-min(len(sizes), _STRONGEST)])]


def _has_ramp(problem: Problem, noise: float) -> bool:
    """Values of one sign add a smooth ramp to the lags, which would swamp the messages."""
    by_chance = problem.lags[0].real + noise * np.sqrt(problem.n)
    return bool(abs(problem.lags[1:].sum().real) > _ONE_SIGN * by_chance)


def _clear_spikes(lags: Array, mean: Array, noise: float) -> Seed | None:
    n, power = len(lags), energy(mean)
    misfit = energy((lags - dense_lags(np.pad(mean, (0, max(n - len(mean), 0))))[:n])[1:])
    unexplained = max(misfit - n * noise**2, 0) / max(energy(lags[1:]) - n * noise**2, 1e-30)
    if not power or unexplained > _HOPELESS:
        return None
    level = min(_SPIKE * np.sqrt(misfit / n / power), abs(mean).max() / 2)
    support = np.flatnonzero(np.abs(mean) > level)
    return support, mean[support]


def sharpen(lags: Array, signal: Array) -> Array:
    """Alternate between the measured magnitudes and the entries that stand out."""
    fourier = Fourier.padded(len(lags), np.iscomplexobj(signal))
    amplitudes = np.sqrt(np.maximum(fourier.power(lags), 0)).astype(np.float32)
    for _ in range(_STEPS):
        spectrum = fourier.forward(signal)
        step = _STRIDE * fourier.inverse(spectrum * (amplitudes / (np.abs(spectrum) + 1e-20) - 1))
        signal = signal + step[: len(signal)]
        heights = np.abs(signal)
        signal *= heights > max(_CLEAR * np.sqrt(energy(step) / len(step)), _DUST * heights.max())
    return signal
