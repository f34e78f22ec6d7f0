"""The one place that gives an estimate its status, from the data alone.

It must be sparse, and leave only rounding or white noise. Loosening a constant here accepts more
noisy recoveries, and more wrong ones among them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.lags import spike_lags, squared
from ..numerics.significance import could_be_chance, has_peaks, last_digit, spike_threshold
from ..paper.identifiability import LARGEST_SPAN
from ..paper.problem import EXACT, ROUNDING, Estimate, Problem
from .rival_signals import known_rival, suspicion
from .spike_errors import residual_map, value_errors

# A residual sums the rounding of many lags, so it can be several times the step of one.
_ROUNDING_STEPS = 10
# A spike is missing if it would pass the threshold by this many deviations. One that is larger by
# the second number does so 99 times in 100.
_MISSED, _NOTICED = 1.0, 2.33

# A fit within a stated bound, cut down to rank one, misses by a small multiple of it.
_BOUND_SLACK = 3
# A generous bound admits any signal, so the fit must also be this close.
_LOOSEST_BOUNDED_FIT = 0.1

# To estimate the noise from the misfit, the lags must outnumber the spikes, and be this many.
_LAGS_PER_SPIKE, _FEWEST_LAGS = 4, 24
# The mean misfit may pass the variance by this factor, plus this many of its standard errors.
_VARIANCE_SLACK, _VARIANCE_ERRORS = 1.1, 4
# Deviations by which one lag may pass the largest that noise is expected to reach.
_PEAK_SLACK = 2.5
# Lag 0 may be off by this many deviations, or by a bias of the noise up to this share.
_ENERGY_ERRORS, _ENERGY_BIAS = 5, 0.03
# Residuals so small that chance is no concern: for one spike, and under stated noise.
_EVIDENT_SPIKE, _EVIDENT_FIT = 0.2, 0.01
# The variance times k beyond which a typical product of two spikes is lost in the noise.
_STRONGEST_NOISE = 0.01
# The outer quarter of the lags estimates the variance from fewer samples, so it gets some room.
_OUTER_SLACK = 1.05
# With more than this share of lags exactly empty, there is no noise.
_EMPTY_SHARE = 0.25


@dataclass(frozen=True)
class Verdict:
    """`deviation` is that of one value on its own, in the problem's scale."""

    status: str
    residual: float
    message: str
    deviation: float = np.inf


def judge(problem: Problem, estimate: Estimate) -> Verdict:
    """The status of any method's estimate."""
    residual, objection = examine(problem, estimate)
    if objection:
        return Verdict("failed", residual, estimate.note or objection)
    spikes = estimate.support, estimate.values
    deviation = residual_map(problem.lags, *spikes)[2] if residual > EXACT else 0.0
    # A spike that moves the lags by less than their last digit is not looked for.
    deviation = max(deviation, rounding_step(problem) / spike_threshold(problem.n))
    return judge_fit(problem, estimate, residual, deviation)


def is_rounding(problem: Problem, residual: float) -> bool:
    """Whether this residual is only what arithmetic and storage leave."""
    return residual <= EXACT or residual <= _ROUNDING_STEPS * rounding_step(problem)


def judge_fit(problem: Problem, estimate: Estimate, residual: float, deviation: float) -> Verdict:
    """The verdict on an estimate that explains the data, leaving this residual."""
    is_exact, doubt = is_rounding(problem, residual), known_rival(problem, estimate, residual)
    support, values = (each[estimate.values != 0] for each in (estimate.support, estimate.values))
    if not (doubt or is_exact):
        least = spike_threshold(problem.n) * value_errors(support, values, deviation)
        false = (
            "noise could have made the faintest spikes" if (np.abs(values) < least).any() else ""
        )
        doubt = suspicion(support, values, residual) or false
    fit = f"the signal explains the data down to {'rounding' if is_exact else 'the noise'}"
    return Verdict("ambiguous" if doubt else "recovered", residual, doubt or fit, deviation)


def uncertainty(support: Array, values: Array, deviation: float, n: int) -> tuple[Array, float]:
    """The errors of the values, and the size from which a missing spike would have been noticed."""
    if not (len(values) and 0 < deviation < np.inf):
        return np.full(len(values), deviation), deviation
    errors = value_errors(support - support[0], values, deviation)
    typical = max(float(np.median(errors)), deviation)
    return errors, (spike_threshold(n) + _MISSED + _NOTICED) * typical


def examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    """The relative residual, and why the estimate is no sparse explanation ("" if it is one)."""
    if estimate not in problem.examined:
        problem.examined[estimate] = _examine(problem, estimate)
    return problem.examined[estimate]


def _examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    lags, support, k = problem.lags, estimate.support, int(np.count_nonzero(estimate.values))
    if k == 0:
        return (1.0, "no signal was found") if lags.any() else (0.0, "")
    misfit = lags - spike_lags(support, estimate.values, problem.n)
    residual = float(np.sqrt(energy(misfit) / energy(lags)))
    searchable = residual <= EXACT and support[-1] - support[0] <= LARGEST_SPAN
    if 2 * k > problem.n + 1 and not searchable:
        return residual, f"{k} of {problem.n} entries is not sparse, and a dense signal always fits"
    if problem.sparsity is not None and k > problem.sparsity:
        return residual, f"the fit has {k} entries, more than the stated {problem.sparsity}"
    if residual <= EXACT or np.abs(misfit).max() <= rounding_step(problem):
        return residual, ""
    bounded = np.abs(misfit[1:]).max(initial=0) <= _BOUND_SLACK * problem.bound
    if problem.bound and bounded and residual < _LOOSEST_BOUNDED_FIT:
        return residual, ""
    reason = unlike_noise(problem, misfit, k, residual)
    if not reason:
        _, guesses, deviation = residual_map(lags, support, estimate.values)
        is_missing = np.abs(guesses).max() > (spike_threshold(problem.n) + _MISSED) * deviation
        reason = "another spike stands out of it" if is_missing else ""
    return residual, reason and f"a residual is left, and {reason}"


@dataclass(frozen=True)
class _Misfit:
    """`lags` and `power` are the data and the squared misfit at the measured lags above 0."""

    problem: Problem
    lags: Array
    power: Array
    at_zero: float
    k: int
    residual: float

    @property
    def n(self) -> int:
        return len(self.lags)

    @cached_property
    def variance(self) -> float:
        noise = self.problem.noise
        return _plausible_variance(self.lags, self.power) if noise is None else noise**2


def unlike_noise(problem: Problem, misfit: Array, k: int, residual: float) -> str:
    """Why the misfit is not mere noise, or the fit could be chance ("" if neither)."""
    # Zeros that pad the data were not measured.
    lags = np.trim_zeros(problem.lags[1:], "b") if problem.noise is None else problem.lags[1:]
    left = _Misfit(problem, lags, squared(misfit[1 : len(lags) + 1]), abs(misfit[0]), k, residual)
    tests = {
        _too_few_lags: "there are too few lags to tell it from noise: state the noise, if any",
        _exceeds_noise: "that is more than the noise",
        _has_peaks: "some lags stand out of the noise",
        _misses_energy: "the signal's energy does not match lag 0",
        _could_be_chance: "noise alone could be fitted as well",
        _is_drowned: "the noise is too strong to trust a fit",
    }
    return next((reason for fails, reason in tests.items() if fails(left)), "")


def _too_few_lags(left: _Misfit) -> bool:
    return left.problem.noise is None and left.n < max(_LAGS_PER_SPIKE * left.k, _FEWEST_LAGS)


def _exceeds_noise(left: _Misfit) -> bool:
    if not left.n:
        return True
    # An estimated variance has an error of its own, from a quarter of the lags.
    error = np.sqrt((6 if left.problem.noise is None else 2) / left.n)
    return left.power.mean() > left.variance * (_VARIANCE_SLACK + _VARIANCE_ERRORS * error)


def _has_peaks(left: _Misfit) -> bool:
    return has_peaks(left.power, left.variance, _PEAK_SLACK)


def _misses_energy(left: _Misfit) -> bool:
    """Lag 0 is the energy, so it shows what was missed. Noise hides some, and can bias it."""
    bias = min(left.residual**2, _ENERGY_BIAS)
    return left.at_zero > max(_ENERGY_ERRORS * np.sqrt(left.variance), bias)


def _could_be_chance(left: _Misfit) -> bool:
    n, k, problem = left.n, left.k, left.problem
    if (k == 1 and left.residual < _EVIDENT_SPIKE) or (
        problem.noise and left.residual < _EVIDENT_FIT
    ):
        return False
    unexplained = max(left.power.sum(), 1e-300) / max(energy(left.lags), 1e-300)
    return could_be_chance(unexplained, n, k, problem.n)


def _is_drowned(left: _Misfit) -> bool:
    return left.variance > _STRONGEST_NOISE / left.k


def _plausible_variance(lags: Array, power: Array) -> float:
    """The most that white noise can account for, of a misfit with this `power` at each lag."""
    outer = slice(-len(power) // 4, None)
    # What a wrong signal leaves fades towards the outer lags; noise does not.
    variance = min(power.mean(), _OUTER_SLACK * power[outer].mean())
    # Noise leaves a lag exactly empty only if it is not much above the data's finest step.
    empty = np.abs(lags) <= ROUNDING
    share = max(empty.mean(), empty[outer].mean())
    if share > _EMPTY_SHARE:
        return 0.0
    if share:
        variance = min(variance, (np.abs(lags[~empty]).min() / share) ** 2)
    return float(variance)


def rounding_step(problem: Problem) -> float:
    """The most that storage can have moved a lag, in the problem's scale; 0 for full doubles."""
    parts = np.ascontiguousarray(problem.lags).view(float)
    return last_digit(parts[np.abs(parts) > ROUNDING] * problem.scale) / problem.scale
