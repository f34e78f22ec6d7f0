"""Pursuit, this project's own method: a sparse x from its lags, solved from both ends inwards.

`recover` runs it as the method "pursuit", and auto.py as its main route.

The outermost D lags involve only the outermost D positions at each end. An attempt starts from a
*seed* of three guessed spikes (pursuit_seeds.py). In a *sweep*, message passing solves a window at
each end, and the windows widen until they hold the whole signal (message_passing.py has the
equations). Least squares refines that rough signal (refinement.py), and the verdict accepts it or
asks for another attempt (stopping.py). Some attempts skip the sweep and refine a seed
directly, which suffices if there are few spikes.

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

from ...numerics.arrays import Array, energy
from ...numerics.checks import check_count
from ...numerics.lags import Fourier, dense_lags
from ...numerics.multistart import Restart, best_of
from ...paper.problem import Estimate, Problem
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
from .refinement import noisy_cost, refine
from .stopping import examine

# The default number of attempts. More solve harder signals, and make every failure slower.
ATTEMPTS = 24
# Up to this many significant lags (about 20 spikes), triangles of lags are tried before sweeps.
_FEW_LAGS = 200
# With so few lags and with noise, this many attempts are compared before one is accepted. More cost
# time, and fewer let a near miss through.
_COMPARED_ATTEMPTS = 6
# Once this share of the lags is significant, most triangles are accidents and not worth an attempt.
_MAX_OCCUPIED_SHARE_FOR_TRIANGLES = 0.1

# The paces of the sweeps, from the fastest to the most reliable. A dash spends few iterations on
# the whole signal, and leaves the rest to `_sharpen`.
_DASH = Pace(seeds=4, iterations=4, last_iterations=2, growth=2.0)
_BRISK = Pace(seeds=4, iterations=5, last_iterations=10, growth=1.8)
_STEADY = Pace(seeds=12, iterations=8, last_iterations=16, growth=1.5)
_CAREFUL = Pace(seeds=24, iterations=16, last_iterations=32, growth=1.3)
# Sharpening works only below this density of spikes. Above it, or under noise, a brisk sweep takes
# the place of the dash.
_MAX_DASH_DENSITY = 0.08

# The slower sweeps multiply the estimated density, and less so the estimated noise, by a random
# factor with this deviation of its logarithm. A wider spread finds unusual signals, and wastes more
# attempts on ordinary ones.
_GUESS_LOG_SPREAD = 0.35
# They also draw the `caution` of `noise_level` from this range, whose low end suits dense signals
# and whose high end suits sparse ones.
_CAUTION_RANGE = (2, 12)
# A sweep picks its lags as if the noise were this share of its estimate. That admits a few false
# lags, but the competition among the seeds weeds those out.
_SEED_NOISE_SHARE = 0.85
# The highest density that is guessed. No sweep solves a denser signal, so a higher guess would only
# weaken the prior.
_MAX_DENSITY = 0.4
# A lag is strong enough for a seed at this share of a typical product of two spikes. A lower share
# admits lags nearer the edge, but fainter ones.
_STRONG_LAG_SHARE = 0.7
# This many of the largest lags count as strong in any case, so that there are seeds to choose from.
_MIN_STRONG_LAGS = 20
# A sweep adds this to the variance of the noise, even for exact data, so that no lag gets an
# unbounded weight. The unit is the square of a typical product of two spikes.
_VARIANCE_FLOOR = 0.01
# If the lags sum to this multiple of what lag 0 and the noise explain, the values are taken to have
# one sign.
_ONE_SIGN_LAG_SUM_RATIO = 5
# A rough signal that leaves a larger share of the lags' energy unexplained is not worth the time
# that refining takes.
_MAX_UNEXPLAINED_SHARE = 0.8
# An entry of a rough signal is kept as a spike from this many deviations. Refining adds the spikes
# that this misses.
_SPIKE_DEVIATIONS = 2

# The steps of `_sharpen`. Each costs one pair of FFTs, a tenth of a step of least squares, and
# gains about half a digit.
_SHARPEN_STEPS = 16
# Each step is this multiple of the move to the measured magnitudes. That move corrects only half of
# most errors, which calls for 2. But it corrects all of an error in scale, which at 2 would never
# settle.
_SHARPEN_STEP_FACTOR = 1.5
# Each step keeps the entries above this many deviations. A lower cut keeps false spikes, and a
# higher one finds weak spikes late.
_SHARPEN_CUT_DEVIATIONS = 3.0
# An entry below this share of the largest is only the rounding of single precision.
_SINGLE_PRECISION_SHARE = 1e-5


def solve(problem: Problem, *, attempts: int = ATTEMPTS) -> Estimate:
    """Return an estimate that explains the data, or else the likeliest of `attempts` attempts.

    The first attempt that explains the data ends the search, unless there is noise and few lags
    stand out of it. The estimate is empty if no attempt gave a signal.
    """
    check_count("attempts", attempts, 1)
    most = (problem.n + 1) // 2 if problem.sparsity is None else problem.sparsity
    if problem.lags[0].real <= 0 or most == 0:
        return Estimate()
    noise = noise_level(problem)
    significant = significant_lags(problem.lags, noise)
    # With few clear lags, several supports can pass for the noise: compare before accepting.
    compared = _COMPARED_ATTEMPTS if noise and len(significant) <= _FEW_LAGS else 1
    starts = islice(_starts(problem, noise, significant), attempts)
    restarts = (_refine_start(problem, start, problem.sparsity or max(most, 2)) for start in starts)
    return best_of(restarts, problem.deadline, compared=compared).found or Estimate()


def _refine_start(problem: Problem, start: Seed | None, most: int) -> Restart[Estimate]:
    """Refine a rough signal to at most `most` spikes, and examine and rank the estimate."""
    if start is None:
        return Restart()
    estimate = refine(problem, *start, most)
    return Restart(estimate, examine(problem, estimate).explains, noisy_cost(problem, estimate))


def _starts(problem: Problem, noise: float, significant: Array) -> Iterator[Seed | None]:
    """Yield rough signals to refine, the likeliest kind first, and None for a sweep that failed."""
    few = len(significant) <= _FEW_LAGS
    triangles = triangle_seeds(problem.lags, significant)
    if few:
        yield from islice(triangles, _COMPARED_ATTEMPTS - 1)
        yield star_seed(problem.lags, significant)
    if len(significant) < 3:
        return
    for pace in (_DASH, _BRISK, _STEADY, _STEADY):
        yield _run_sweep(problem, noise, pace)
    if not few:
        yield star_seed(problem.lags, significant)
    while True:
        if len(significant) < _MAX_OCCUPIED_SHARE_FOR_TRIANGLES * problem.n or few:
            yield from islice(triangles, 2)
        yield _run_sweep(problem, noise, _CAREFUL)


def _run_sweep(problem: Problem, noise: float, pace: Pace) -> Seed | None:
    """Guess the noise, the density and the seeds, and sweep. Return a rough signal, or None."""
    log_spread = 0.0 if pace in (_DASH, _BRISK) else _GUESS_LOG_SPREAD
    noise = _guess_noise(problem, noise, log_spread)
    significant = significant_lags(problem.lags, _SEED_NOISE_SHARE * noise)
    if len(significant) < 3:
        return None
    share = _guess_density(problem, significant, noise, log_spread)
    # The mean energy of one spike. The sweep works in units in which that is 1.
    unit = problem.lags[0].real / (share * significant[0])
    scaled = problem.lags / unit
    seeds = outer_seeds(scaled, _strong_lags(scaled, significant), pace.seeds, problem.rng)
    prior = Prior(share, float(_VARIANCE_FLOOR + (noise / unit) ** 2), _has_ramp(problem, noise))
    dashing = pace is _DASH and not noise and share < _MAX_DASH_DENSITY
    if pace is _DASH and not dashing:
        pace = _BRISK
    mean = sweep(scaled, seeds, prior, pace, problem.deadline)
    if mean is None:
        return None
    if dashing:
        mean = _sharpen(scaled, mean)
    return _pick_spikes(problem.lags, mean.astype(scaled.dtype) * np.sqrt(unit), noise)


def _guess_noise(problem: Problem, noise: float, log_spread: float) -> float:
    """Return `noise` if it was stated or `log_spread` is 0, and otherwise a randomised estimate."""
    if problem.noise is not None or not log_spread:
        return noise
    level = noise_level(problem, problem.rng.uniform(*_CAUTION_RANGE))
    return level * problem.rng.lognormal(-log_spread / 4, log_spread / 3)


def _guess_density(problem: Problem, significant: Array, noise: float, log_spread: float) -> float:
    """Return a randomised guess at the share of positions with a spike, for at least 3 spikes."""
    span, k = significant[0], problem.sparsity
    share = k / span if k else density(problem.lags, significant, noise)
    guess = share * problem.rng.lognormal(log_spread / 2, log_spread)
    return float(min(max(guess, 3 / span), _MAX_DENSITY))


def _strong_lags(scaled: Array, significant: Array) -> Array:
    """Return those of the `significant` lags that are large enough for a seed, outermost first."""
    sizes = np.abs(scaled[significant])
    least_of_largest = np.sort(sizes)[-min(len(sizes), _MIN_STRONG_LAGS)]
    return significant[sizes >= min(_STRONG_LAG_SHARE, least_of_largest)]


def _has_ramp(problem: Problem, noise: float) -> bool:
    """Tell whether the lags lie on a smooth ramp, as they do if the values have one sign.

    The sweep must then remove that ramp, which would swamp its messages.
    """
    by_chance = problem.lags[0].real + noise * np.sqrt(problem.n)
    return bool(abs(problem.lags[1:].sum().real) > _ONE_SIGN_LAG_SUM_RATIO * by_chance)


def _pick_spikes(lags: Array, mean: Array, noise: float) -> Seed | None:
    """Return the positions and values that stand out of a sweep's `mean`; None if it fits badly."""
    n, power = len(lags), energy(mean)
    predicted = dense_lags(np.pad(mean, (0, max(n - len(mean), 0))))[:n]
    misfit = energy((lags - predicted)[1:])
    unexplained = max(misfit - n * noise**2, 0) / max(energy(lags[1:]) - n * noise**2, 1e-30)
    if not power or unexplained > _MAX_UNEXPLAINED_SHARE:
        return None
    level = min(_SPIKE_DEVIATIONS * np.sqrt(misfit / n / power), abs(mean).max() / 2)
    support = np.flatnonzero(np.abs(mean) > level)
    return support, mean[support]


def _sharpen(lags: Array, signal: Array) -> Array:
    """Improve a rough dense signal by alternating between the magnitudes and its clear entries."""
    # A rough signal can be more than twice as long as the lags.
    fourier = Fourier.padded(max(len(lags), (len(signal) + 1) // 2), np.iscomplexobj(signal))
    amplitudes = np.sqrt(np.maximum(fourier.power(lags), 0)).astype(np.float32)
    for _ in range(_SHARPEN_STEPS):
        spectrum = fourier.forward(signal)
        step = _SHARPEN_STEP_FACTOR * fourier.inverse(
            spectrum * (amplitudes / (np.abs(spectrum) + 1e-20) - 1)
        )
        signal = signal + step[: len(signal)]
        heights = np.abs(signal)
        noise_cut = _SHARPEN_CUT_DEVIATIONS * np.sqrt(energy(step) / len(step))
        signal *= heights > max(noise_cut, _SINGLE_PRECISION_SHARE * heights.max())
    return signal
