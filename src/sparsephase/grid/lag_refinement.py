"""Finish a rough signal in double precision: refit, prune, add what the residual still shows."""

from functools import partial

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.iteration import Rounds
from ..numerics.lag_fit import fit_values
from ..numerics.lags import spike_lags
from ..numerics.significance import spike_threshold
from ..paper.problem import ROUNDING, Estimate, Problem
from .signal_verdict import rounding_step
from .spike_errors import difference_map, residual_map, value_errors

# Rounds in all, and rounds in a row that leave this share of the misfit, before giving up.
_ROUNDS, _PATIENCE, _STALLED = 40, 3, 0.97
# Beside the largest value: rounding, and what least squares leaves of a double root.
_NEGLIGIBLE, _DOUBLE_ROOT_DUST = 1e-11, 1e-5
# How nearly a signal must equal its flip for the symmetry to be tried.
_SYMMETRIC = 1 - 1e-8
# A larger gap at lag 0 means that spikes are still missing.
_ENERGY_GAP = 0.01
# From this many spikes a step is dear, so a round takes few steps; below, it takes more.
_MANY_SPIKES, _FEW_STEPS, _MORE_STEPS = 200, 2, 6
# A spike within this factor of the largest is kept, however poor the fit: in a round, and at last.
_ALWAYS_KEPT, _LAST_KEPT = 10, 4
# A round adds guesses within this factor of the best, and at most one for this many spikes:
# bolder growth needs fewer rounds, and fits more false spikes.
_GUESS_RANGE, _SPIKES_PER_GUESS = 30, 3
# A residual so small that no rival could do visibly better.
_CLEAN = 1e-4
# Shares of a typical spike below which others are faint.
_FAINT = (0.3, 0.6)
# Below this share of the threshold, spikes are dropped together; and the turns that may add one.
_SURELY_FALSE, _ADDING = 0.8, 10


def refine(problem: Problem, support: Array, values: Array, most: int) -> Estimate:
    """Grow to at most `most` spikes, and keep the significant ones.

    Under noise, faint spikes can hold up a wrong one. So the fit is also grown again without them.
    """
    best = _significant(problem, _grown(problem, support, values, most), most)
    for share in _FAINT if noisy_cost(problem, best) > -np.inf else ():
        amplitudes = np.abs(best.values)
        strong = amplitudes > share * np.sqrt(energy(amplitudes**2) / energy(amplitudes))
        if not strong.all():
            other = _grown(problem, best.support[strong], best.values[strong], most)
            best = min(best, _significant(problem, other, most), key=partial(noisy_cost, problem))
    return best


def noisy_cost(problem: Problem, estimate: Estimate) -> float:
    """Minus twice the log-likelihood, with the price of each spike; -inf for a clean fit."""
    misfit = energy(problem.lags - spike_lags(estimate.support, estimate.values, problem.n))
    if misfit < _CLEAN**2 * energy(problem.lags):
        return -np.inf
    return problem.n * np.log(misfit) + len(estimate.support) * spike_threshold(problem.n) ** 2


def _grown(problem: Problem, support: Array, values: Array, most: int) -> Estimate:
    """Rounds that keep doubtful spikes, while others may still be missing."""
    lags, n, floor = problem.lags, problem.n, max(rounding_step(problem), ROUNDING)
    rounds = Rounds(Estimate(support - support[0], values), _ROUNDS, _PATIENCE, problem.deadline)
    for _ in rounds:
        support, values, residual = _refit(lags, support, values, most)
        misfit = energy(residual)
        is_progress = misfit < rounds.least * min(1 - 4 / n, _STALLED)
        is_over = rounds.end_at(Estimate(support, values), misfit, is_progress, max(1 - 4 / n, 0.5))
        if is_over or np.abs(residual).max() <= floor:
            break
        new, guesses = _standing_out(residual, support, values)
        order = np.argsort(np.r_[support, new])
        support, values = np.r_[support, new][order], np.r_[values, guesses][order]
    return rounds.best


def _significant(problem: Problem, estimate: Estimate, most: int) -> Estimate:
    """Drop the spikes that noise could have made, and add one that it could not, in turn."""
    lags, threshold = problem.lags, spike_threshold(problem.n)
    floor = max(rounding_step(problem), ROUNDING)
    for turn in range(_ROUNDS):
        if problem.deadline.passed:
            break
        estimate = _polished(lags, estimate.support - estimate.support[0], estimate.values)
        support, values = estimate.support, estimate.values
        places, guesses, deviation = residual_map(lags, support, values)
        scores = np.abs(values) / (value_errors(support, values, deviation) + ROUNDING)
        # Each false spike hides others, so those near the threshold wait for the next turn.
        weak = scores < min(threshold, max(_SURELY_FALSE * threshold, 1.001 * scores.min()))
        weak &= np.abs(values) < np.abs(values).max() / _LAST_KEPT
        top = np.abs(guesses).max(initial=0)
        if weak.any():
            estimate = Estimate(support[~weak], values[~weak])
        elif top > threshold * deviation + floor and len(support) < most and turn < _ADDING:
            new = np.abs(guesses).argmax()
            at = support.searchsorted(places[new])
            grown = np.insert(support, at, places[new]), np.insert(values, at, guesses[new])
            estimate = Estimate(*grown)
        else:
            break
    return Estimate(estimate.support - estimate.support[0], estimate.values)


def _polished(lags: Array, support: Array, values: Array) -> Estimate:
    """Fit to convergence, and drop what that sends to zero.

    A signal that is its own flip is a double root, which least squares finds to only half the
    digits; imposing the symmetry restores the rest.
    """
    values = fit_values(lags, support, values)
    clear = np.abs(values) > _DOUBLE_ROOT_DUST * np.abs(values).max()
    points, entries = support[clear], values[clear]
    flipped = entries[::-1].conj()
    overlap = np.vdot(flipped, entries) / energy(entries)
    if abs(overlap) > _SYMMETRIC and np.ptp(points + points[::-1]) == 0:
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
    target[0] = energy(values) if abs(lags[0] - energy(values)) > _ENERGY_GAP else lags[0]
    values = fit_values(
        target, support, values, _FEW_STEPS if len(support) > _MANY_SPIKES else _MORE_STEPS
    )
    residual = lags - spike_lags(support, values, n)
    amplitudes = np.abs(values)
    keep = amplitudes >= min(
        max(_significant_size(residual, values), _NEGLIGIBLE), amplitudes.max() / _ALWAYS_KEPT
    )
    keep[np.argsort(-amplitudes)[most:]] = False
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
    places, guesses = difference_map(residual, support, values)
    amplitudes = np.abs(guesses)
    top = amplitudes.max(initial=0)
    least = max(_significant_size(residual, values), top / _GUESS_RANGE)
    new = np.flatnonzero(amplitudes >= min(least, top))
    new = new[np.argsort(-amplitudes[new])[: max(1, len(support) // _SPIKES_PER_GUESS)]]
    return places[new], guesses[new]
