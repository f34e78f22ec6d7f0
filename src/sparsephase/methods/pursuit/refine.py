"""Finish a rough signal in double precision: refit, prune, add what the residual still shows."""

import numpy as np

from ...arrays import Array, dense, energy
from ...lags import Fourier, spike_lags
from ...least_squares import fit_values
from ...problem import Estimate
from ...verdict import ROUNDED

_ROUNDS = 40
_PATIENCE = 3
_NEGLIGIBLE = 1e-11


def refine(lags: Array, support: Array, values: Array, most: int) -> Estimate:
    """Grow to at most `most` spikes, until no position stands out of the residual."""
    n = len(lags)
    significance = np.sqrt(2 * np.log(n + 1))
    best, least, stalled = Estimate(support - support[0], values), np.inf, 0
    for _ in range(_ROUNDS):
        support, values, residual = _refit(lags, support, values, most, significance - 0.3)
        misfit = energy(residual)
        # Near rounding, only a steep fall shows real spikes; anything else fits the last digit.
        needed = 0.25 if least < ROUNDED**2 else 1 - 4 / n
        stalled = 0 if misfit < least * min(needed, 0.97) else stalled + 1
        if misfit < least * needed:
            best, least = Estimate(support, values), misfit
        if misfit < 1e-26 or stalled >= (1 if least < ROUNDED**2 else _PATIENCE):
            break
        new, guesses = _standing_out(residual, support, values, significance)
        order = np.argsort(np.r_[support, new])
        support, values = np.r_[support, new][order], np.r_[values, guesses][order]
    return Estimate(best.support, fit_values(lags, best.support, best.values))


def _refit(
    lags: Array, support: Array, values: Array, most: int, significance: float
) -> tuple[Array, Array, Array]:
    """Least squares, then drop the spikes within the residual's reach. Returns the residual too."""
    n, target = len(lags), lags.copy()
    support, values = _within_length(support, values, n)
    # While spikes are missing, lag 0 would inflate the others to make up their energy.
    target[0] = energy(values) if abs(lags[0] - energy(values)) > 0.01 else lags[0]
    values = fit_values(target, support, values, steps=2 if len(support) > 200 else 6)
    residual = lags - spike_lags(support, values, n)
    deviation = np.sqrt(energy(residual[1:]) / n / energy(values))
    sizes = np.abs(values)
    keep = sizes >= min(max(significance * deviation, _NEGLIGIBLE), sizes.max() / 10)
    keep[np.argsort(-sizes)[most:]] = False
    if not keep.all():
        support, values = support[keep] - support[keep][0], values[keep]
        residual = lags - spike_lags(support, values, n)
    residual[0] = 0
    return support, values, residual


def _within_length(support: Array, values: Array, n: int) -> tuple[Array, Array]:
    """Shed the weaker end until the signal fits in `n` positions, and start it at 0."""
    while support[-1] - support[0] >= n:
        keep = slice(1, None) if abs(values[0]) < abs(values[-1]) else slice(-1)
        support, values = support[keep], values[keep]
    return support - support[0], values


def _standing_out(
    residual: Array, support: Array, values: Array, significance: float
) -> tuple[Array, Array]:
    """The positions where a spike would explain the residual best, and a value for each."""
    n = len(residual)
    margin = n - 1 - support[-1]  # spikes can also lie outside those found so far
    fourier = Fourier.padded(n + margin, np.iscomplexobj(values))
    spectrum = fourier.forward(dense(support + margin, values, n + margin))
    guesses = fourier.inverse(fourier.power(residual) * spectrum)[: n + margin] / energy(values)
    guesses[support + margin] = 0
    sizes = np.abs(guesses)
    deviation = np.sqrt(energy(residual) / n / energy(values))
    new = np.flatnonzero(sizes >= min(max(significance * deviation, sizes.max() / 30), sizes.max()))
    new = new[np.argsort(-sizes[new])[: max(1, len(support) // 3)]]
    return new - margin, guesses[new]
