"""Approximate message passing on the lags a, for a batch of rival guesses at once.

Each position holds the mean m and variance v of its value. With ⋆ for correlation:

    V = 2 |m|² ⋆ v + v ⋆ v + noise           the variance of each predicted lag
    r = a - m ⋆ m + s (2 |m|² ⋆ v)           its residual, with the Onsager term
    s ← w r, for w = (ν + 1) / (ν V + |r|²)    Student's weight, with ν degrees of freedom
    m, v ← the spike-and-slab posterior, given s ⋆ m with the precision w ⋆ |m|²

Single precision suffices, since least squares finishes the job.

`sweep` solves the signal from both ends inwards.
The outermost W lags involve only the outermost W positions of each end. So messages pass on the
two ends alone, joined as if the middle were cut out, and the window then widens: what is already
solved makes the next stretch nearly linear. Rival seeds race in the early, cheap windows.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..numerics.arrays import Array
from ..numerics.iteration import Deadline
from ..numerics.lags import Fourier, squared
from .pursuit_seeds import Seed

# The share of each update that is taken: more is faster, and oscillates.
_DAMPING = 0.5
# Degrees of freedom of the residuals: a lag sums few products, so its tails are heavy.
_TAILS = 20
# Seeds are ranked with heavier tails still, so that one missed spike does not sink a good one.
_RANKING_TAILS = 4
# The ramp is a running mean over this share of the lags, and at least this many.
_RAMP_WINDOW = 24

# The race starts once a window holds this many spikes at each end.
_SPIKES_TO_JUDGE = 8
# Each window keeps one seed in this many: faster than halving, and the right one seldom lost.
_CULL = 3
# Below this noise variance and density, windows grow faster, by up to this factor.
_QUIET, _SPARSE, _LONGEST_LEAP = 0.1, 0.03, 4
# The most variance that a seed's pinned values get from the noise.
_SEED_VARIANCE = 0.3
# A row has diverged at this multiple of the expected energy, plus this much for small windows.
_DIVERGED, _DIVERGED_MARGIN = 4, 200


@dataclass(frozen=True)
class Prior:
    """The prior, in units where a spike has variance 1."""

    density: float
    noise_variance: float
    detrend: bool


@dataclass(frozen=True)
class Beliefs:
    """One row per guess. Pinned entries are its seed, which never moves."""

    mean: Array
    variance: Array
    pinned: Array

    def rows(self, which: Array) -> "Beliefs":
        return Beliefs(self.mean[which], self.variance[which], self.pinned[which])


def pass_messages(
    lags: Array, first: int, beliefs: Beliefs, model: Prior, iterations: int
) -> tuple[Beliefs, Array]:
    """Update from `lags[first:]`; also return how badly each row predicts those lags."""
    n, is_complex = len(lags), np.iscomplexobj(lags)
    real, field = Fourier.padded(n, False), Fourier.padded(n, is_complex)
    mean, variance, step = beliefs.mean, beliefs.variance, np.float32(_DAMPING) * ~beliefs.pinned
    message, weight = np.zeros_like(mean), np.zeros_like(variance)
    for iteration in range(iterations):
        spectrum = field.forward(mean)
        known, unknown = real.forward(np.stack([squared(mean), variance]))
        spreads = np.stack([2 * (known * unknown.conj()).real, squared(unknown)])
        one_unknown, both_unknown = np.maximum(real.inverse(spreads)[..., first:n], 0)
        spread = model.noise_variance + one_unknown + both_unknown
        predicted = field.inverse(squared(spectrum))[:, first:n].conj()
        # The last term (Onsager's) takes out what each lag itself put into the means.
        misfit = lags[first:] - predicted + message[:, first:] * one_unknown
        if model.detrend:
            misfit -= uniform_filter1d(misfit, max(_RAMP_WINDOW, n // _RAMP_WINDOW), mode="nearest")
        weight[:, first:] = (_TAILS + 1) / (_TAILS * spread + squared(misfit))
        fresh = misfit * weight[:, first:] - message[:, first:]
        message[:, first:] += fresh * (_DAMPING if iteration else 1.0)

        weights = 2 * real.forward(weight).real
        precision, reaction = real.inverse(np.stack([weights * known, weights * unknown]))[..., :n]
        precision = np.maximum(precision, 0)
        # What a position gets back from its own influence on the others. The weights overstate it
        # when the lags fit better than the model expects, and it would then flip the means.
        calibration = np.minimum(squared(message).sum(axis=1) / weight.sum(axis=1), 1)
        reaction = np.minimum(reaction * calibration[:, None], precision)
        observed = field.inverse(2 * field.forward(message.conj()).real * spectrum)[:, :n]
        new_mean, new_variance = _posterior(
            observed + mean * (precision - reaction), precision, model
        )
        mean = mean + step * (new_mean - mean)
        variance = variance + step * (new_variance - variance)
    tails = (_RANKING_TAILS + 1) * np.log1p(squared(misfit) / (_RANKING_TAILS * spread))
    surprise = (np.log(spread) + tails).mean(axis=1)
    return Beliefs(mean, variance, beliefs.pinned), surprise


def _posterior(observed: Array, precision: Array, model: Prior) -> tuple[Array, Array]:
    """Mean and variance of a spike-and-slab value that was observed with this precision."""
    slab = 1 / (1 + precision)
    size = squared(observed) * slab
    evidence = (np.log(slab) + size) * (1.0 if np.iscomplexobj(observed) else 0.5)
    present = 1 / (1 + (1 - model.density) / model.density * np.exp(-np.minimum(evidence, 40)))
    return present * slab * observed, present * slab * (1 + (1 - present) * size)


@dataclass(frozen=True)
class Pace:
    """How many seeds race, the iterations per window and on the whole, and the windows' growth."""

    seeds: int
    iterations: int
    last_iterations: int
    growth: float


def sweep(
    lags: Array, seeds: list[Seed], model: Prior, pace: Pace, deadline: Deadline
) -> Array | None:
    """The posterior mean that the best seed grows into, or None if all diverge or time is up."""
    spans = np.array([positions[-1] for positions, _ in seeds])
    # Either end may have further spikes, out to the widest seed's span and a little beyond.
    # Noise hides more of them, and calls for more evidence before a seed is dropped.
    noise = np.sqrt(model.noise_variance)
    margin = int((1 + 3 * noise) / model.density)
    judged_from = _SPIKES_TO_JUDGE * (0.8 + 2 * noise)
    n = int(2 * spans.max() - spans.min() + 1 + 2 * margin)
    dtype = np.complex64 if np.iscomplexobj(lags) else np.float32
    lags = np.pad(lags[:n], (0, max(n - len(lags), 0))).astype(dtype)
    starts = (n - 1 - spans) // 2
    width = max(start + seed[0][1] for start, seed in zip(starts, seeds, strict=True))
    width = max(int(starts.max() + 2 / model.density), width) + 1
    size = min(2 * width, n)
    beliefs = _planted(seeds, starts, n, size, model)
    with np.errstate(all="ignore"):
        while size < n:
            beliefs, surprise = pass_messages(
                lags[-size:], size // 2, beliefs, model, pace.iterations
            )
            alive = _ranked(beliefs, surprise, model)
            if not len(alive) or deadline.passed:
                return None
            growth = pace.growth
            if (size / 2 - starts.min()) * model.density > judged_from:
                alive = alive[: max(1, len(alive) // _CULL)]
                # The sparser the signal, the less its unknown part interferes, and the further
                # the solved part sees.
                if len(alive) == 1 and model.noise_variance < _QUIET:
                    growth *= np.clip(_SPARSE / model.density, 1, _LONGEST_LEAP)
            size = min(2 * int(size / 2 * growth + 1), n)
            beliefs = _widened(_balanced(beliefs.rows(alive)), size, model)
        beliefs, surprise = pass_messages(lags, 1, beliefs, model, pace.last_iterations)
        alive = _ranked(beliefs, surprise, model)
    return beliefs.mean[alive[0]] if len(alive) else None


def _planted(seeds: list[Seed], starts: Array, n: int, size: int, model: Prior) -> Beliefs:
    dtype = np.complex64 if np.iscomplexobj(seeds[0][1]) else np.float32
    mean = np.zeros((len(seeds), size), dtype)
    for row, start, (positions, values) in zip(mean, starts, seeds, strict=True):
        row[start + positions - [0, 0, n - size]] = values
    variance = np.where(mean != 0, min(model.noise_variance, _SEED_VARIANCE), model.density)
    return Beliefs(mean, variance.astype(np.float32), mean != 0)


def _ranked(beliefs: Beliefs, surprise: Array, model: Prior) -> Array:
    """The rows, best first, without those that diverged to far more energy than the signal has."""
    limit = _DIVERGED * model.density * beliefs.mean.shape[1] + _DIVERGED_MARGIN
    sane = np.flatnonzero(np.isfinite(surprise) & (squared(beliefs.mean).sum(axis=1) < limit))
    return sane[np.argsort(surprise[sane])]


def _balanced(beliefs: Beliefs) -> Beliefs:
    """Outer lags cannot tell (c left, right / c) from (left, right): give the ends equal energy."""
    left, right = (squared(half).sum(axis=1) + 2 for half in np.split(beliefs.mean, 2, axis=1))
    factor = (right / left) ** 0.25
    factors = np.repeat(np.stack([factor, 1 / factor], axis=1), beliefs.mean.shape[1] // 2, axis=1)
    return Beliefs(beliefs.mean * factors, beliefs.variance, beliefs.pinned)


def _widened(beliefs: Beliefs, size: int, model: Prior) -> Beliefs:
    """Insert unknown positions in the middle, up to `size`."""
    rows, old = beliefs.mean.shape

    def widen(array: Array, fill: float) -> Array:
        middle = np.full((rows, size - old), fill, array.dtype)
        return np.concatenate([array[:, : old // 2], middle, array[:, old // 2 :]], axis=1)

    return Beliefs(
        widen(beliefs.mean, 0), widen(beliefs.variance, model.density), widen(beliefs.pinned, False)
    )
