"""Solve the signal from both ends inwards.

The outermost W lags involve only the outermost W positions of each end. So messages pass on the
two ends alone, joined as if the middle were cut out, and the window then widens: what is already
solved makes the next stretch nearly linear. Rival seeds race in the early, cheap windows.
"""

from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Array
from ....numerics.clock import Deadline
from ....numerics.lags import squared
from .messages import Beliefs, Model, pass_messages
from .seeds import Seed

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
class Pace:
    """How many seeds race, the iterations per window and on the whole, and the windows' growth."""

    seeds: int
    iterations: int
    last_iterations: int
    growth: float


def sweep(
    lags: Array, seeds: list[Seed], model: Model, pace: Pace, deadline: Deadline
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


def _planted(seeds: list[Seed], starts: Array, n: int, size: int, model: Model) -> Beliefs:
    dtype = np.complex64 if np.iscomplexobj(seeds[0][1]) else np.float32
    mean = np.zeros((len(seeds), size), dtype)
    for row, start, (positions, values) in zip(mean, starts, seeds, strict=True):
        row[start + positions - [0, 0, n - size]] = values
    variance = np.where(mean != 0, min(model.noise_variance, _SEED_VARIANCE), model.density)
    return Beliefs(mean, variance.astype(np.float32), mean != 0)


def _ranked(beliefs: Beliefs, surprise: Array, model: Model) -> Array:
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


def _widened(beliefs: Beliefs, size: int, model: Model) -> Beliefs:
    """Insert unknown positions in the middle, up to `size`."""
    rows, old = beliefs.mean.shape

    def widen(array: Array, fill: float) -> Array:
        middle = np.full((rows, size - old), fill, array.dtype)
        return np.concatenate([array[:, : old // 2], middle, array[:, old // 2 :]], axis=1)

    return Beliefs(
        widen(beliefs.mean, 0), widen(beliefs.variance, model.density), widen(beliefs.pinned, False)
    )
