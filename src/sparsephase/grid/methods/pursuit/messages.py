"""Approximate message passing on the lags a, for a batch of rival guesses at once.

Each position holds the mean m and variance v of its value. With ⋆ for correlation:

    V = 2 |m|² ⋆ v + v ⋆ v + noise           the variance of each predicted lag
    r = a - m ⋆ m + s (2 |m|² ⋆ v)           its residual, with the Onsager term
    s ← w r, for w = (ν + 1) / (ν V + |r|²)    Student's weight, with ν degrees of freedom
    m, v ← the spike-and-slab posterior, given s ⋆ m with the precision w ⋆ |m|²

Single precision suffices, since least squares finishes the job.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....numerics.arrays import Array
from ....numerics.lags import Fourier, squared

# The share of each update that is taken: more is faster, and oscillates.
_DAMPING = 0.5
# Degrees of freedom of the residuals: a lag sums few products, so its tails are heavy.
_TAILS = 20
# Seeds are ranked with heavier tails still, so that one missed spike does not sink a good one.
_RANKING_TAILS = 4
# The ramp is a running mean over this share of the lags, and at least this many.
_RAMP_WINDOW = 24


@dataclass(frozen=True)
class Model:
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
    lags: Array, first: int, beliefs: Beliefs, model: Model, iterations: int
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
        mean, variance = (
            mean + step * (new_mean - mean),
            variance + step * (new_variance - variance),
        )
    tails = (_RANKING_TAILS + 1) * np.log1p(squared(misfit) / (_RANKING_TAILS * spread))
    surprise = (np.log(spread) + tails).mean(axis=1)
    return Beliefs(mean, variance, beliefs.pinned), surprise


def _posterior(observed: Array, precision: Array, model: Model) -> tuple[Array, Array]:
    """Mean and variance of a spike-and-slab value that was observed with this precision."""
    slab = 1 / (1 + precision)
    size = squared(observed) * slab
    evidence = (np.log(slab) + size) * (1.0 if np.iscomplexobj(observed) else 0.5)
    present = 1 / (1 + (1 - model.density) / model.density * np.exp(-np.minimum(evidence, 40)))
    return present * slab * observed, present * slab * (1 + (1 - present) * size)
