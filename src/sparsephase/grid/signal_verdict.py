"""The verdict on an estimate from lags: "recovered", "ambiguous" or "failed".

It depends on the data and the estimate alone, whichever method ran, and has two steps. `examine`
asks whether the estimate is sparse and leaves only rounding or white noise; auto.py and pursuit.py
call it to know when to stop. `judge_fit` then looks for reasons to doubt an estimate that passed
(see rival_signals.py), and serves spectrum_verdict.py too. `judge` takes both steps, for
recovery.py and the study.

Loosening a constant here accepts more noisy recoveries, and more wrong ones among them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.lags import spike_lags, squared
from ..numerics.significance import could_be_chance, has_peaks, spike_threshold, storage_precision
from ..paper.identifiability import LARGEST_SPAN
from ..paper.problem import EXACT, ROUNDING, Estimate, Problem
from .rival_signals import known_rival, likely_rival
from .spike_errors import residual_map, value_errors

# A relative residual of up to this many rounding steps counts as rounding. It sums the rounding of
# many lags, so it can be several times the step of one.
_ROUNDING_STEPS = 10
# A spike is missing if the difference map passes the threshold of significance by this many
# deviations.
_MISSING_SPIKE_MARGIN_DEVIATIONS = 1.0
# A spike that is larger again by this many deviations passes that level 99 times in 100.
_DETECTION_MARGIN_DEVIATIONS = 2.33

# Where a method states a bound on the noise, each lag may miss by this multiple of it. The SDP's
# solution meets the bound, but the signal is only its rank-one part.
_BOUND_SLACK_FACTOR = 3
# A generous bound admits any signal, so the relative residual must also be below this.
_MAX_BOUNDED_RESIDUAL = 0.1

# Noise that was not stated is estimated from the misfit. That takes this many lags for each spike.
_MIN_LAGS_PER_SPIKE = 4
# It also takes this many lags in all.
_MIN_LAGS = 24
# The mean squared misfit may be this multiple of the variance of the noise, plus the margin below.
_VARIANCE_SLACK_FACTOR = 1.1
# The margin, in standard errors of that ratio.
_VARIANCE_SLACK_ERRORS = 4
# One lag may pass the largest value that noise is expected to reach by this many deviations.
_PEAK_SLACK_DEVIATIONS = 2.5
# The fit may miss lag 0 by this many deviations of the noise.
_ENERGY_SLACK_DEVIATIONS = 5
# Noise can also bias lag 0. So the fit may miss it by its squared relative residual, up to this
# share.
_MAX_ENERGY_BIAS_SHARE = 0.03
# A single spike with a relative residual below this is not tested for being a chance fit.
_EVIDENT_SINGLE_SPIKE_RESIDUAL = 0.2
# If the noise was stated, no fit with a relative residual below this is.
_EVIDENT_FIT_RESIDUAL = 0.01
# The limit on the noise's variance times the number of spikes, with lag 0 scaled to 1. Beyond it, a
# typical product of two spikes is lost in the noise.
_MAX_VARIANCE_TIMES_SPIKES = 0.01
# The variance that the outer quarter of the lags shows is raised by this factor, since it comes
# from fewer samples.
_OUTER_VARIANCE_SLACK_FACTOR = 1.05
# If more than this share of the lags is exactly empty, the data has no noise.
_MAX_EMPTY_SHARE_UNDER_NOISE = 0.25


@dataclass(frozen=True)
class Verdict:
    """The status of an estimate, and what goes with it.

    Attributes
    ----------
    status : str
        "recovered", "ambiguous" or "failed".
    residual : float
        The norm of the misfit over that of the data.
    message : str
        The reason for the status.
    deviation : float
        The standard deviation of one value if the others were known, in the problem's scale. It is
        infinite where it is unknown, as after a failure.
    """

    status: str
    residual: float
    message: str
    deviation: float = np.inf


def judge(problem: Problem, estimate: Estimate) -> Verdict:
    """Return the verdict on any method's estimate.

    The estimate is in the problem's scale, and its support ascends from 0.
    """
    residual, objection = examine(problem, estimate)
    if objection:
        return Verdict("failed", residual, estimate.note or objection)
    spikes = estimate.support, estimate.values
    deviation = residual_map(problem.lags, *spikes)[2] if residual > EXACT else 0.0
    # A spike that moves the lags by less than their last digit is not looked for.
    deviation = max(deviation, rounding_step(problem) / spike_threshold(problem.n))
    return judge_fit(problem, estimate, residual, deviation)


def is_rounding(problem: Problem, residual: float) -> bool:
    """Tell whether a relative residual is only what arithmetic and the stored digits leave."""
    return residual <= EXACT or residual <= _ROUNDING_STEPS * rounding_step(problem)


def judge_fit(problem: Problem, estimate: Estimate, residual: float, deviation: float) -> Verdict:
    """Return "recovered" or "ambiguous" as the verdict on an estimate that explains the data.

    `residual` and `deviation` are as in `Verdict`. A known rival makes any fit ambiguous. A noisy
    fit is also ambiguous if rivals are likely, or if one of its spikes is not significant.
    """
    is_exact = is_rounding(problem, residual)
    doubt = known_rival(problem, estimate, residual)
    support, values = (each[estimate.values != 0] for each in (estimate.support, estimate.values))
    if not (doubt or is_exact):
        least = spike_threshold(problem.n) * value_errors(support, values, deviation)
        # A spike whose every lag is within the stated bound on the noise may be noise too.
        least = np.maximum(least, problem.bound / np.abs(values).max())
        too_faint = (
            "noise could have made the faintest spikes" if (np.abs(values) < least).any() else ""
        )
        doubt = likely_rival(support, values, residual) or too_faint
    fit = f"the signal explains the data down to {'rounding' if is_exact else 'the noise'}"
    return Verdict("ambiguous" if doubt else "recovered", residual, doubt or fit, deviation)


def errors_and_detection_limit(
    support: Array, values: Array, deviation: float, n: int
) -> tuple[Array, float]:
    """Return the `value_errors` and the `detection_limit` of a `Result`.

    `support` holds the ascending positions of `values` in a signal of length `n`. `deviation` is
    that of the `Verdict`, but in the units of `values`, as both results are. If it is 0 or
    infinite, so are they.
    """
    if not (len(values) and 0 < deviation < np.inf):
        return np.full(len(values), deviation), deviation
    errors = value_errors(support - support[0], values, deviation)
    typical = max(float(np.median(errors)), deviation)
    objection_level = spike_threshold(n) + _MISSING_SPIKE_MARGIN_DEVIATIONS
    return errors, (objection_level + _DETECTION_MARGIN_DEVIATIONS) * typical


def examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    """Return an estimate's relative residual, and the objection to it ("" if there is none).

    There is none if the estimate is sparse and explains the lags. The answer is kept in
    `problem.examined`, so a second call costs nothing.
    """
    if estimate not in problem.examined:
        problem.examined[estimate] = _examine(problem, estimate)
    return problem.examined[estimate]


def _examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    """Do the work of `examine`, from the cheapest test to the dearest."""
    lags, support, k = problem.lags, estimate.support, int(np.count_nonzero(estimate.values))
    if k == 0:
        return (1.0, "no signal was found") if lags.any() else (0.0, "")
    misfit = lags - spike_lags(support, estimate.values, problem.n)
    residual = float(np.sqrt(energy(misfit) / energy(lags)))
    # A short exact fit may be dense, because all its rivals can be enumerated.
    is_enumerable = residual <= EXACT and support[-1] - support[0] <= LARGEST_SPAN
    if 2 * k > problem.n + 1 and not is_enumerable:
        return residual, f"{k} of {problem.n} entries is not sparse, and a dense signal always fits"
    if problem.sparsity is not None and k > problem.sparsity:
        return residual, f"the fit has {k} entries, more than the stated {problem.sparsity}"
    if residual <= EXACT or np.abs(misfit).max() <= rounding_step(problem):
        return residual, ""
    bounded = np.abs(misfit[1:]).max(initial=0) <= _BOUND_SLACK_FACTOR * problem.bound
    if problem.bound and bounded and residual < _MAX_BOUNDED_RESIDUAL:
        return residual, ""
    reason = unlike_noise(problem, misfit, k, residual)
    if not reason:
        _, guesses, deviation = residual_map(lags, support, estimate.values)
        objection_level = spike_threshold(problem.n) + _MISSING_SPIKE_MARGIN_DEVIATIONS
        is_missing = np.abs(guesses).max() > objection_level * deviation
        reason = "another spike stands out of it" if is_missing else ""
    return residual, f"a residual is left, and {reason}" if reason else ""


@dataclass(frozen=True)
class _Misfit:
    """What an estimate leaves unexplained, as the tests of `unlike_noise` need it.

    `lags` and `power` are the data and the squared misfit at the measured lags above 0. `at_zero`
    is the size of the misfit at lag 0, `k` the number of spikes, and `residual` the relative
    residual.
    """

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
        """The variance of the noise at each lag, as stated or else as estimated."""
        noise = self.problem.noise
        return _plausible_variance(self.lags, self.power) if noise is None else noise**2


def unlike_noise(problem: Problem, misfit: Array, k: int, residual: float) -> str:
    """Say why the misfit of `k` spikes is not mere noise, or could be chance ("" if neither)."""
    # Zeros that pad the data were not measured.
    lags = np.trim_zeros(problem.lags[1:], "b") if problem.noise is None else problem.lags[1:]
    leftover = _Misfit(
        problem, lags, squared(misfit[1 : len(lags) + 1]), abs(misfit[0]), k, residual
    )
    tests = {
        _too_few_lags: "there are too few lags to tell it from noise: state the noise, if any",
        _exceeds_noise: "that is more than the noise",
        _has_peaks: "some lags stand out of the noise",
        _misses_energy: "the signal's energy does not match lag 0",
        _could_be_chance: "noise alone could be fitted as well",
        _is_too_noisy: "the noise is too strong to trust a fit",
    }
    return next((reason for fails, reason in tests.items() if fails(leftover)), "")


def _too_few_lags(leftover: _Misfit) -> bool:
    """Tell whether the noise was not stated, and the lags are too few to estimate it."""
    needed = max(_MIN_LAGS_PER_SPIKE * leftover.k, _MIN_LAGS)
    return leftover.problem.noise is None and leftover.n < needed


def _exceeds_noise(leftover: _Misfit) -> bool:
    """Tell whether the mean squared misfit is clearly above the variance of the noise."""
    if not leftover.n:
        return True
    # An estimated variance has an error of its own, from a quarter of the lags.
    error = np.sqrt((6 if leftover.problem.noise is None else 2) / leftover.n)
    allowed_ratio = _VARIANCE_SLACK_FACTOR + _VARIANCE_SLACK_ERRORS * error
    return leftover.power.mean() > leftover.variance * allowed_ratio


def _has_peaks(leftover: _Misfit) -> bool:
    """Tell whether the misfit at any one lag is too large for noise."""
    return has_peaks(leftover.power, leftover.variance, _PEAK_SLACK_DEVIATIONS)


def _misses_energy(leftover: _Misfit) -> bool:
    """Tell whether the fit misses lag 0, the signal's energy, by more than noise explains."""
    bias = min(leftover.residual**2, _MAX_ENERGY_BIAS_SHARE)
    return leftover.at_zero > max(_ENERGY_SLACK_DEVIATIONS * np.sqrt(leftover.variance), bias)


def _could_be_chance(leftover: _Misfit) -> bool:
    """Tell whether the best of all supports of this size could fit pure noise as closely."""
    n, k, problem = leftover.n, leftover.k, leftover.problem
    if (k == 1 and leftover.residual < _EVIDENT_SINGLE_SPIKE_RESIDUAL) or (
        problem.noise and leftover.residual < _EVIDENT_FIT_RESIDUAL
    ):
        return False
    unexplained = max(leftover.power.sum(), 1e-300) / max(energy(leftover.lags), 1e-300)
    return could_be_chance(unexplained, n, k, problem.n)


def _is_too_noisy(leftover: _Misfit) -> bool:
    """Tell whether the noise is too strong for any fit of this many spikes to be trusted."""
    return leftover.variance > _MAX_VARIANCE_TIMES_SPIKES / leftover.k


def _plausible_variance(lags: Array, power: Array) -> float:
    """Return the largest variance of white noise that the lags and the squared misfit allow."""
    outer = slice(-len(power) // 4, None)
    # What a wrong signal leaves fades towards the outer lags; noise does not.
    variance = min(power.mean(), _OUTER_VARIANCE_SLACK_FACTOR * power[outer].mean())
    # Noise leaves a lag exactly empty only if it is not much above the data's finest step.
    empty = np.abs(lags) <= ROUNDING
    share = max(empty.mean(), empty[outer].mean())
    if share > _MAX_EMPTY_SHARE_UNDER_NOISE:
        return 0.0
    if share:
        variance = min(variance, (np.abs(lags[~empty]).min() / share) ** 2)
    return float(variance)


def rounding_step(problem: Problem) -> float:
    """Return the most that storage can have moved a lag, in the problem's scale; 0 for doubles."""
    parts = np.ascontiguousarray(problem.lags).view(float)
    return storage_precision(parts[np.abs(parts) > ROUNDING] * problem.scale) / problem.scale
