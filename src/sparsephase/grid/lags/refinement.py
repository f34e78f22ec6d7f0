"""Turn a rough signal into a least-squares fit to the lags, with only significant spikes.

pursuit.py and auto.py call `refine`, and pass its estimate to the verdict. It works in double
precision, in two stages. The first grows the support in rounds: it refits the values, drops the
faintest spikes, and adds those that the residual shows (see spike_errors.py). The second fits to
convergence, and tests each spike against its own error.
"""

from functools import partial

import numpy as np

from ...numerics.arrays import Array, energy
from ...numerics.iteration import Rounds
from ...numerics.lag_fit import fit_values
from ...numerics.lags import spike_lags
from ...numerics.significance import spike_threshold
from ...paper.problem import ROUNDING, Estimate, Problem, rounding_step
from .spike_errors import difference_map, residual_map, value_errors

# The most rounds of either stage.
_MAX_ROUNDS = 40
# Growth stops after this many rounds in a row without progress. More rescue slow starts, and spend
# more time on wrong ones.
_MAX_STALLED_ROUNDS = 3
# A round is progress only if it leaves less than this share of the least misfit so far.
_PROGRESS_MISFIT_SHARE = 0.97

# A value below this share of the largest is only rounding.
_NEGLIGIBLE_SHARE = 1e-11
# At a double root, least squares leaves false values of up to this share of the largest.
_DOUBLE_ROOT_ERROR_SHARE = 1e-5
# Symmetry is imposed on a signal whose normalised overlap with its own flip is above this.
_MIN_SYMMETRIC_OVERLAP = 1 - 1e-8
# The symmetric signal is kept if no lag is then off by more than this share of lag 0.
_MAX_SYMMETRIC_MISFIT = 100 * ROUNDING
# If the signal's energy misses lag 0 by more than this share, spikes are still missing.
_MAX_ENERGY_GAP = 0.01

# Above this many spikes, a step of least squares is expensive.
_MANY_SPIKES = 200
# The steps that a round then takes.
_STEPS_WITH_MANY_SPIKES = 2
# The steps that it takes otherwise.
_STEPS_WITH_FEW_SPIKES = 6

# While the support grows, a spike within this factor of the largest is kept, however poor the fit.
_KEPT_RATIO_WHILE_GROWING = 10
# In the second stage, a spike within this factor of the largest is kept.
_KEPT_RATIO_AT_END = 4
# A round adds only guesses within this factor of the largest guess. Bolder growth needs fewer
# rounds, and fits more false spikes.
_MAX_GUESS_RATIO = 30
# For the same reason, it adds at most one guess for this many spikes.
_SPIKES_PER_GUESS = 3

# Below this relative residual, no other signal could fit visibly better, so none is looked for.
_CLEAN_RESIDUAL = 1e-4
# A noisy fit is grown again without the spikes below each of these shares of a typical spike.
_FAINT_SHARES = (0.3, 0.6)
# Spikes below this share of the threshold of significance are dropped all at once. Those nearer the
# threshold go one in a round, which is slower but safer.
_SURELY_FALSE_SHARE = 0.8
# Only this many rounds of the second stage may add a spike, so that adding and dropping must end.
_MAX_ADDING_ROUNDS = 10


def refine(problem: Problem, support: Array, values: Array, most: int) -> Estimate:
    """Return the best fit near a rough signal, with at most `most` spikes.

    `support` holds ascending positions, and `values` their entries in the problem's scale. The
    estimate starts at position 0, and lacks the faint spikes that noise could have made.

    Under noise, faint false spikes can make a wrong strong one fit. So a noisy fit is also grown
    again from its strong spikes alone, and the likeliest version is returned.
    """
    best = _keep_significant(problem, _grow_support(problem, support, values, most), most)
    is_noisy = noisy_cost(problem, best) > -np.inf
    if not is_noisy:
        return best
    for share in _FAINT_SHARES:
        amplitudes = np.abs(best.values)
        strong = amplitudes > share * np.sqrt(energy(amplitudes**2) / energy(amplitudes))
        if not strong.all():
            other = _grow_support(problem, best.support[strong], best.values[strong], most)
            other = _keep_significant(problem, other, most)
            best = min(best, other, key=partial(noisy_cost, problem))
    return best


def noisy_cost(problem: Problem, estimate: Estimate) -> float:
    """Return a cost by which fits to noisy lags are ranked, or -inf for a nearly exact fit.

    It is minus twice the log-likelihood, plus a penalty for each spike.
    """
    misfit = energy(problem.lags - spike_lags(estimate.support, estimate.values, problem.n))
    if misfit < _CLEAN_RESIDUAL**2 * energy(problem.lags):
        return -np.inf
    return problem.n * np.log(misfit) + len(estimate.support) * spike_threshold(problem.n) ** 2


def _grow_support(problem: Problem, support: Array, values: Array, most: int) -> Estimate:
    """Refit, prune and add spikes in rounds, and return the round that fits best.

    Doubtful spikes are kept, because significance cannot be judged while others are missing.
    """
    lags, n = problem.lags, problem.n
    floor = max(rounding_step(lags, problem.scale), ROUNDING)
    rounds = Rounds(
        Estimate(support - support[0], values), _MAX_ROUNDS, _MAX_STALLED_ROUNDS, problem.deadline
    )
    for _ in rounds:
        support, values, residual = _refit(lags, support, values, most)
        misfit = energy(residual)
        # The factor 1 - 4 / n asks for a gain in chi-square of about 4.
        is_progress = misfit < rounds.least * min(1 - 4 / n, _PROGRESS_MISFIT_SHARE)
        is_over = rounds.record_and_should_stop(
            Estimate(support, values), misfit, is_progress, max(1 - 4 / n, 0.5)
        )
        if is_over or np.abs(residual).max() <= floor:
            break
        new, guesses = _propose_spikes(residual, support, values)
        order = np.argsort(np.r_[support, new])
        support, values = np.r_[support, new][order], np.r_[values, guesses][order]
    return rounds.best


def _keep_significant(problem: Problem, estimate: Estimate, most: int) -> Estimate:
    """Drop the spikes that noise could have made, and add those that it could not, in rounds."""
    lags, threshold = problem.lags, spike_threshold(problem.n)
    floor = max(rounding_step(lags, problem.scale), ROUNDING)
    for turn in range(_MAX_ROUNDS):
        if problem.deadline.passed:
            break
        estimate = _polish(lags, estimate.support - estimate.support[0], estimate.values)
        support, values = estimate.support, estimate.values
        places, guesses, deviation = residual_map(lags, support, values)
        scores = np.abs(values) / (value_errors(support, values, deviation) + ROUNDING)
        # A false spike raises the errors of others, so of those near the threshold only the weakest
        # goes in this round.
        weak = scores < min(threshold, max(_SURELY_FALSE_SHARE * threshold, 1.001 * scores.min()))
        weak &= np.abs(values) < np.abs(values).max() / _KEPT_RATIO_AT_END
        top = np.abs(guesses).max(initial=0)
        if weak.any():
            estimate = Estimate(support[~weak], values[~weak])
        elif (
            top > threshold * deviation + floor
            and len(support) < most
            and turn < _MAX_ADDING_ROUNDS
        ):
            new = np.abs(guesses).argmax()
            at = support.searchsorted(places[new])
            grown = np.insert(support, at, places[new]), np.insert(values, at, guesses[new])
            estimate = Estimate(*grown)
        else:
            break
    return Estimate(estimate.support - estimate.support[0], estimate.values)


def _polish(lags: Array, support: Array, values: Array) -> Estimate:
    """Fit the values to convergence, and drop those that go to zero.

    A signal that is its own flip is a double root of the equations, which least squares finds to
    only half the digits. Imposing the symmetry restores the rest.
    """
    values = fit_values(lags, support, values)
    clear = np.abs(values) > _DOUBLE_ROOT_ERROR_SHARE * np.abs(values).max()
    points, entries = support[clear], values[clear]
    flipped = entries[::-1].conj()
    overlap = np.vdot(flipped, entries) / energy(entries)
    if abs(overlap) > _MIN_SYMMETRIC_OVERLAP and np.ptp(points + points[::-1]) == 0:
        points, entries = points - points[0], (entries + overlap * flipped) / 2
        if np.abs(lags - spike_lags(points, entries, len(lags))).max() <= _MAX_SYMMETRIC_MISFIT:
            return Estimate(points, entries)
    keep = np.abs(values) >= _NEGLIGIBLE_SHARE * np.abs(values).max()
    return Estimate(support[keep], values[keep])


def _refit(lags: Array, support: Array, values: Array, most: int) -> tuple[Array, Array, Array]:
    """Take a few steps of least squares, and drop the spikes that the residual could explain.

    Returns the support, the values, and the residual at each lag, with 0 at lag 0.
    """
    n, target = len(lags), lags.copy()
    support, values = _trim_to_length(support, values, n)
    # While spikes are missing, lag 0 would inflate the others to make up their energy.
    target[0] = energy(values) if abs(lags[0] - energy(values)) > _MAX_ENERGY_GAP else lags[0]
    steps = _STEPS_WITH_MANY_SPIKES if len(support) > _MANY_SPIKES else _STEPS_WITH_FEW_SPIKES
    values = fit_values(target, support, values, steps)
    residual = lags - spike_lags(support, values, n)
    amplitudes = np.abs(values)
    keep = amplitudes >= min(
        max(_significant_size(residual, values), _NEGLIGIBLE_SHARE),
        amplitudes.max() / _KEPT_RATIO_WHILE_GROWING,
    )
    keep[np.argsort(-amplitudes)[most:]] = False
    if not keep.all():
        support, values = support[keep] - support[keep][0], values[keep]
        residual = lags - spike_lags(support, values, n)
    residual[0] = 0
    return support, values, residual


def _significant_size(residual: Array, values: Array) -> float:
    """Return the magnitude from which a fitted value is likelier to be a spike than noise."""
    n, k, total = len(residual), len(values), energy(values)
    variance = energy(residual[1:]) / n / total + 1e-40
    return float(np.sqrt(variance * (2 * np.log(2 * n / k) + np.log1p(total / k / variance))))


def _trim_to_length(support: Array, values: Array, n: int) -> tuple[Array, Array]:
    """Drop the weaker end spike until the signal fits in `n` positions, and shift it to 0."""
    while support[-1] - support[0] >= n:
        keep = slice(1, None) if abs(values[0]) < abs(values[-1]) else slice(-1)
        support, values = support[keep], values[keep]
    return support - support[0], values


def _propose_spikes(residual: Array, support: Array, values: Array) -> tuple[Array, Array]:
    """Return the positions where new spikes would best explain the residual, and their values."""
    places, guesses = difference_map(residual, support, values)
    amplitudes = np.abs(guesses)
    top = amplitudes.max(initial=0)
    least = max(_significant_size(residual, values), top / _MAX_GUESS_RATIO)
    new = np.flatnonzero(amplitudes >= min(least, top))
    new = new[np.argsort(-amplitudes[new])[: max(1, len(support) // _SPIKES_PER_GUESS)]]
    return places[new], guesses[new]
