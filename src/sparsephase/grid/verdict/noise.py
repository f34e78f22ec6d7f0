"""Whether a misfit is mere white noise, as a list of tests.

Loosening a constant here accepts more noisy recoveries, and more wrong ones among them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...numerics.significance import could_be_chance, has_peaks
from ..problem import ROUNDING, Problem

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
    tests = (
        (
            _too_few_lags,
            "there are too few lags to tell it from noise: state the noise, if there is any",
        ),
        (_exceeds_noise, "that is more than the noise"),
        (_has_peaks, "some lags stand out of the noise"),
        (_misses_energy, "the signal's energy does not match lag 0"),
        (_could_be_chance, "noise alone could be fitted as well"),
        (_is_drowned, "the noise is too strong to trust a fit"),
    )
    return next((reason for fails, reason in tests if fails(left)), "")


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
