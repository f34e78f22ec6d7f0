"""The sweep of pursuit: approximate message passing that grows seeds into a rough signal.

pursuit.py calls `sweep` with seeds from pursuit_seeds.py, and lists the sources of the method. All
the seeds are advanced together, as the rows of one array.

Each position holds the mean m and variance v of its value. With a for the lags, s for their
messages and ⋆ for correlation, an iteration is:

    V = 2 |m|² ⋆ v + v ⋆ v + noise           the variance of each predicted lag
    r = a - m ⋆ m + s (2 |m|² ⋆ v)           its residual, with the Onsager term
    s ← w r, for w = (ν + 1) / (ν V + |r|²)    Student's weight, with ν degrees of freedom
    m, v ← the spike-and-slab posterior, given s ⋆ m with the precision w ⋆ |m|²

Single precision suffices, since least squares finishes the job.

`sweep` solves the signal from both ends inwards. The outermost D lags involve only the outermost D
positions of each end. So messages pass on a *window* that holds the two ends alone, joined as if
the middle were cut out. The window then widens: what is already solved makes the next stretch
nearly linear. The seeds compete while the window is small and cheap, and the worse are dropped.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...numerics.arrays import Array
from ...numerics.iteration import Deadline
from ...numerics.lags import Fourier, squared
from .pursuit_seeds import Seed

# The share of each update that is taken. A larger share is faster, but oscillates.
_DAMPING = 0.5
# The degrees of freedom ν of the residuals. A lag sums few products, so its tails are heavy.
_DEGREES_OF_FREEDOM = 20
# Seeds are ranked with heavier tails still, so that one missed spike does not sink a good seed.
_RANKING_DEGREES_OF_FREEDOM = 4
# The ramp that values of one sign add to the lags is a running mean over one lag in this many. A
# shorter mean follows the ramp more closely, but removes more of the spikes' own lags.
_LAGS_PER_RAMP_WINDOW_LAG = 24
# That mean covers at least this many lags.
_MIN_RAMP_WINDOW_LAGS = 24
# The log-likelihood ratio for a spike is capped here, where the spike is already certain.
_MAX_LOG_EVIDENCE = 40

# Seeds are dropped only once a window holds about this many spikes at each end, and more under
# noise. Judging earlier is cheaper, but rests on less evidence.
_SPIKES_TO_JUDGE = 8
# From then on, each window keeps one seed in this many. That is faster than halving, and seldom
# loses the right one.
_SEEDS_PER_SURVIVOR = 3
# With one seed left, the window may grow faster if the variance of the noise is below this.
_MAX_FAST_GROWTH_VARIANCE = 0.1
# Its growth is then multiplied by this density over the signal's, if that ratio is above 1.
_FAST_GROWTH_DENSITY = 0.03
# The limit on that factor. Faster growth takes fewer windows, and leaves more unknown in each.
_MAX_GROWTH_BOOST = 4
# A seed's pinned values have the variance of the noise, but no more than this.
_MAX_SEED_VARIANCE = 0.3
# A row has diverged if its energy is this multiple of what the prior expects, plus the margin.
_DIVERGED_ENERGY_RATIO = 4
# The margin, in units of one spike's energy. It spares small windows, whose energy varies widely.
_DIVERGED_ENERGY_MARGIN = 200


@dataclass(frozen=True)
class Prior:
    """What a sweep assumes about the signal and the noise, in units where a spike has variance 1.

    Attributes
    ----------
    density : float
        The probability that a position holds a spike.
    noise_variance : float
        The variance of the noise at each lag.
    detrend : bool
        Whether to remove a smooth ramp from the residual, as values of one sign require.
    """

    density: float
    noise_variance: float
    detrend: bool


@dataclass(frozen=True)
class Beliefs:
    """The mean and variance of each position, in arrays of shape (seeds, positions in the window).

    `pinned` marks the spikes of each row's seed, which message passing does not update.
    """

    mean: Array
    variance: Array
    pinned: Array

    def rows(self, which: Array) -> "Beliefs":
        """Return the beliefs of the seeds with these indices, in that order."""
        return Beliefs(self.mean[which], self.variance[which], self.pinned[which])


def pass_messages(
    lags: Array, first: int, beliefs: Beliefs, prior: Prior, iterations: int
) -> tuple[Beliefs, Array]:
    """Update the beliefs from `lags[first:]`, where `lags` is as long as the window.

    Returns the new beliefs and each row's *surprise*: a mean negative log-likelihood of those lags,
    which is lower for a row that predicts them better.
    """
    n, is_complex = len(lags), np.iscomplexobj(lags)
    real_dft, signal_dft = Fourier.padded(n, False), Fourier.padded(n, is_complex)
    mean, variance = beliefs.mean, beliefs.variance
    step = np.float32(_DAMPING) * ~beliefs.pinned  # 0 at the pinned entries
    message, weight = np.zeros_like(mean), np.zeros_like(variance)
    for iteration in range(iterations):
        # From the positions to the lags: V, r and s of the equations above.
        spectrum = signal_dft.forward(mean)
        # A lag sums products of two values, of which one or both may be uncertain.
        known, unknown = real_dft.forward(np.stack([squared(mean), variance]))
        spreads = np.stack([2 * (known * unknown.conj()).real, squared(unknown)])
        one_unknown, both_unknown = np.maximum(real_dft.inverse(spreads)[..., first:n], 0)
        lag_variance = prior.noise_variance + one_unknown + both_unknown
        predicted = signal_dft.inverse(squared(spectrum))[:, first:n].conj()
        # The last term (Onsager's) takes out what each lag itself put into the means.
        misfit = lags[first:] - predicted + message[:, first:] * one_unknown
        if prior.detrend:
            ramp_window = max(_MIN_RAMP_WINDOW_LAGS, n // _LAGS_PER_RAMP_WINDOW_LAG)
            misfit -= uniform_filter1d(misfit, ramp_window, mode="nearest")
        weight[:, first:] = (_DEGREES_OF_FREEDOM + 1) / (
            _DEGREES_OF_FREEDOM * lag_variance + squared(misfit)
        )
        fresh = misfit * weight[:, first:] - message[:, first:]
        message[:, first:] += fresh * (_DAMPING if iteration else 1.0)

        # From the lags back to the positions.
        weights = 2 * real_dft.forward(weight).real
        weighted = np.stack([weights * known, weights * unknown])
        precision, reaction = real_dft.inverse(weighted)[..., :n]
        precision = np.maximum(precision, 0)
        # `reaction` is what a position gets back from its own influence on the others. The weights
        # overstate it when the lags fit better than the prior expects, and it would then flip the
        # signs of the means. So it is scaled down by the size that the messages really have.
        calibration = np.minimum(squared(message).sum(axis=1) / weight.sum(axis=1), 1)
        reaction = np.minimum(reaction * calibration[:, None], precision)
        observed = signal_dft.inverse(2 * signal_dft.forward(message.conj()).real * spectrum)[:, :n]
        new_mean, new_variance = _posterior(
            observed + mean * (precision - reaction), precision, prior
        )
        mean = mean + step * (new_mean - mean)
        variance = variance + step * (new_variance - variance)
    tails = (_RANKING_DEGREES_OF_FREEDOM + 1) * np.log1p(
        squared(misfit) / (_RANKING_DEGREES_OF_FREEDOM * lag_variance)
    )
    surprise = (np.log(lag_variance) + tails).mean(axis=1)
    return Beliefs(mean, variance, beliefs.pinned), surprise


def _posterior(observed: Array, precision: Array, prior: Prior) -> tuple[Array, Array]:
    """Return the mean and variance of values that are 0 or standard normal, given noisy readings.

    `observed` is each reading times its `precision`.
    """
    slab = 1 / (1 + precision)
    size = squared(observed) * slab
    evidence = (np.log(slab) + size) * (1.0 if np.iscomplexobj(observed) else 0.5)
    prior_odds_empty = (1 - prior.density) / prior.density
    present = 1 / (1 + prior_odds_empty * np.exp(-np.minimum(evidence, _MAX_LOG_EVIDENCE)))
    return present * slab * observed, present * slab * (1 + (1 - present) * size)


@dataclass(frozen=True)
class Pace:
    """The effort of one sweep.

    Attributes
    ----------
    seeds : int
        How many seeds compete.
    iterations : int
        The iterations on each window but the last.
    last_iterations : int
        The iterations on the whole signal.
    growth : float
        The factor by which each window is wider than the one before.
    """

    seeds: int
    iterations: int
    last_iterations: int
    growth: float


def sweep(
    lags: Array, seeds: list[Seed], prior: Prior, pace: Pace, deadline: Deadline
) -> Array | None:
    """Return the dense rough signal that the best seed grows into, or None.

    `lags` and the values of the three-spike `seeds` are in the units of `Prior`. The signal is the
    posterior mean, in single precision. It has a margin at each end, so it can be longer than
    `lags`. None means that every seed diverged, or that time ran out.
    """
    spans = np.array([positions[-1] for positions, _ in seeds])
    # Either end may have further spikes, out to the widest seed's span and a little beyond.
    # Noise hides more of them, and calls for more evidence before a seed is dropped.
    noise = np.sqrt(prior.noise_variance)
    margin = int((1 + 3 * noise) / prior.density)
    judged_from = _SPIKES_TO_JUDGE * (0.8 + 2 * noise)
    n = int(2 * spans.max() - spans.min() + 1 + 2 * margin)
    dtype = np.complex64 if np.iscomplexobj(lags) else np.float32
    lags = np.pad(lags[:n], (0, max(n - len(lags), 0))).astype(dtype)
    # Each seed is centred. The first window must hold its left two spikes and its right one.
    starts = (n - 1 - spans) // 2
    width = max(start + seed[0][1] for start, seed in zip(starts, seeds, strict=True))
    width = max(int(starts.max() + 2 / prior.density), width) + 1
    size = min(2 * width, n)
    beliefs = _plant_seeds(seeds, starts, n, size, prior)
    with np.errstate(all="ignore"):
        while size < n:
            beliefs, surprise = pass_messages(
                lags[-size:], size // 2, beliefs, prior, pace.iterations
            )
            alive = _rank_rows(beliefs, surprise, prior)
            if not len(alive) or deadline.passed:
                return None
            growth = pace.growth
            if (size / 2 - starts.min()) * prior.density > judged_from:
                alive = alive[: max(1, len(alive) // _SEEDS_PER_SURVIVOR)]
                # In a sparser signal the unsolved middle interferes less, so the solved ends
                # determine a longer stretch.
                if len(alive) == 1 and prior.noise_variance < _MAX_FAST_GROWTH_VARIANCE:
                    growth *= np.clip(_FAST_GROWTH_DENSITY / prior.density, 1, _MAX_GROWTH_BOOST)
            size = min(2 * int(size / 2 * growth + 1), n)
            beliefs = _widen_window(_balance_ends(beliefs.rows(alive)), size, prior)
        beliefs, surprise = pass_messages(lags, 1, beliefs, prior, pace.last_iterations)
        alive = _rank_rows(beliefs, surprise, prior)
    return beliefs.mean[alive[0]] if len(alive) else None


def _plant_seeds(seeds: list[Seed], starts: Array, n: int, size: int, prior: Prior) -> Beliefs:
    """Return the first beliefs, with each seed pinned in a window of `size` out of `n` positions.

    `starts` holds the position of each seed's first spike.
    """
    dtype = np.complex64 if np.iscomplexobj(seeds[0][1]) else np.float32
    mean = np.zeros((len(seeds), size), dtype)
    for row, start, (positions, values) in zip(mean, starts, seeds, strict=True):
        # The third spike is at the right end, so it moves left by the length of the cut-out middle.
        row[start + positions - [0, 0, n - size]] = values
    variance = np.where(mean != 0, min(prior.noise_variance, _MAX_SEED_VARIANCE), prior.density)
    return Beliefs(mean, variance.astype(np.float32), mean != 0)


def _rank_rows(beliefs: Beliefs, surprise: Array, prior: Prior) -> Array:
    """Return the indices of the rows, best first, without those whose energy has diverged."""
    limit = _DIVERGED_ENERGY_RATIO * prior.density * beliefs.mean.shape[1] + _DIVERGED_ENERGY_MARGIN
    sane = np.flatnonzero(np.isfinite(surprise) & (squared(beliefs.mean).sum(axis=1) < limit))
    return sane[np.argsort(surprise[sane])]


def _balance_ends(beliefs: Beliefs) -> Beliefs:
    """Rescale the two ends of each row towards equal energy.

    The outer lags are products of a left and a right value. So they do not change if one end is
    multiplied by a factor and the other divided by it.
    """
    left, right = (squared(half).sum(axis=1) + 2 for half in np.split(beliefs.mean, 2, axis=1))
    factor = (right / left) ** 0.25
    factors = np.repeat(np.stack([factor, 1 / factor], axis=1), beliefs.mean.shape[1] // 2, axis=1)
    return Beliefs(beliefs.mean * factors, beliefs.variance, beliefs.pinned)


def _widen_window(beliefs: Beliefs, size: int, prior: Prior) -> Beliefs:
    """Insert unknown positions in the middle, up to `size`."""
    rows, old = beliefs.mean.shape

    def widen(array: Array, fill: float) -> Array:
        middle = np.full((rows, size - old), fill, array.dtype)
        return np.concatenate([array[:, : old // 2], middle, array[:, old // 2 :]], axis=1)

    return Beliefs(
        widen(beliefs.mean, 0), widen(beliefs.variance, prior.density), widen(beliefs.pinned, False)
    )
