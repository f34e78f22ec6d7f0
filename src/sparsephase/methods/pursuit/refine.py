"""Finish a rough signal in double precision: refit, prune, add what the residual still shows."""

import numpy as np

from ...arrays import Array, dense, energy
from ...lags import Fourier, spike_lags
from ...least_squares import fit_values
from ...precision import rounding_step
from ...problem import ROUNDING, Estimate, Problem

_ROUNDS = 40
_PATIENCE = 3
_NEGLIGIBLE = 1e-11


def refine(problem: Problem, support: Array, values: Array, most: int) -> Estimate:
    """Grow to at most `most` spikes, until no position stands out of the residual."""
    lags, n, floor = problem.lags, problem.n, max(rounding_step(problem), ROUNDING)
    best, least, stalled = Estimate(support - support[0], values), np.inf, 0
    for _ in range(_ROUNDS):
        support, values, residual = _refit(lags, support, values, most)
        misfit = energy(residual)
        stalled = 0 if misfit < least * min(1 - 4 / n, 0.97) else stalled + 1
        if misfit < least * (1 - min(4 / n, 0.5)):
            best, least = Estimate(support, values), misfit
        if np.abs(residual).max() <= floor or stalled >= _PATIENCE:
            break
        new, guesses = _standing_out(residual, support, values)
        order = np.argsort(np.r_[support, new])
        support, values = np.r_[support, new][order], np.r_[values, guesses][order]
    return _polished(lags, best.support, best.values)


def _polished(lags: Array, support: Array, values: Array) -> Estimate:
    """Fit to convergence, and drop what that sends to zero.

    A signal that is its own flip is a double root, which least squares finds to only half the
    digits; imposing the symmetry restores the rest.
    """
    values = fit_values(lags, support, values)
    clear = np.abs(values) > 1e-5 * np.abs(values).max()
    points, entries = support[clear], values[clear]
    flipped = entries[::-1].conj()
    overlap = np.vdot(flipped, entries) / energy(entries)
    if abs(overlap) > 1 - 1e-8 and np.ptp(points + points[::-1]) == 0:
        points, entries = points - points[0], (entries + overlap * flipped) / 2
        if np.abs(lags - spike_lags(points, entries, len(lags))).max() <= 100 * ROUNDING:
            return Estimate(points, entries)
    keep = np.abs(values) >= _NEGLIGIBLE * np.abs(values).max()
    return Estimate(support[keep], values[keep])


def _refit(lags: Array, support: Array, values: Array, most: int) -> tuple[Array, Array, Array]:
    """Least squares, then drop the spikes within the residual's reach. Returns the residual too."""
    n, target = len(lags), lags.copy()
    support, values = _within_length(support, values, n)
    # While spikes are missing, lag 0 would inflate the others to make up their energy.
    target[0] = energy(values) if abs(lags[0] - energy(values)) > 0.01 else lags[0]
    values = fit_values(target, support, values, steps=2 if len(support) > 200 else 6)
    residual = lags - spike_lags(support, values, n)
    sizes = np.abs(values)
    keep = sizes >= min(max(_significant_size(residual, values), _NEGLIGIBLE), sizes.max() / 10)
    keep[np.argsort(-sizes)[most:]] = False
    if not keep.all():
        support, values = support[keep] - support[keep][0], values[keep]
        residual = lags - spike_lags(support, values, n)
    residual[0] = 0
    return support, values, residual


def _significant_size(residual: Array, values: Array) -> float:
    """The size from which a fitted value is likelier a spike, like the others, than noise."""
    n, k, total = len(residual), len(values), energy(values)
    variance = energy(residual[1:]) / n / total + 1e-40
    return float(np.sqrt(variance * (2 * np.log(2 * n / k) + np.log1p(total / k / variance))))


def _within_length(support: Array, values: Array, n: int) -> tuple[Array, Array]:
    """Shed the weaker end until the signal fits in `n` positions, and start it at 0."""
    while support[-1] - support[0] >= n:
        keep = slice(1, None) if abs(values[0]) < abs(values[-1]) else slice(-1)
        support, values = support[keep], values[keep]
    return support - support[0], values


def _standing_out(residual: Array, support: Array, values: Array) -> tuple[Array, Array]:
    """The positions where a spike would explain the residual best, and a value for each."""
    n = len(residual)
    margin = n - 1 - support[-1]  # spikes can also lie outside those found so far
    fourier = Fourier.padded(n + margin, np.iscomplexobj(values))
    spectrum = fourier.forward(dense(support + margin, values, n + margin))
    guesses = fourier.inverse(fourier.power(residual) * spectrum)[: n + margin] / energy(values)
    guesses[support + margin] = 0
    sizes = np.abs(guesses)
    new = np.flatnonzero(
        sizes >= min(max(_significant_size(residual, values), sizes.max() / 30), sizes.max())
    )
    new = new[np.argsort(-sizes[new])[: max(1, len(support) // 3)]]
    return new - margin, guesses[new]
