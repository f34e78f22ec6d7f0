"""One wave: guess the noise and the density, sweep inwards, and keep the clear spikes."""

import numpy as np

from ....numerics.arrays import Array, energy
from ....numerics.lags import dense_lags
from ...problem import Problem
from .messages import Model
from .seeds import Seed, outer_seeds
from .sharpen import sharpen
from .survey import density, noise_level, significant_lags
from .wave import Pace, sweep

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
_CLEAR = 2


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
    model = Model(share, float(_VARIANCE_FLOOR + (noise / unit) ** 2), _has_ramp(problem, noise))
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
    level = min(_CLEAR * np.sqrt(misfit / n / power), abs(mean).max() / 2)
    support = np.flatnonzero(np.abs(mean) > level)
    return support, mean[support]
