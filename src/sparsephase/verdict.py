"""The one place that decides, from the data alone, whether an estimate is a recovery."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from .arrays import Array, dense, energy
from .errors import RecoveryError
from .lags import pairs, spike_lags, squared
from .point_search import PointSearch
from .problem import ROUNDING, Estimate, Problem
from .uniqueness import LARGEST_SPAN, identifiability, is_periodic

EXACT = 1e-10
# Data kept to five significant digits stays below this residual.
ROUNDED = 1e-4


@dataclass(frozen=True)
class Verdict:
    status: str
    residual: float
    message: str


def judge(problem: Problem, estimate: Estimate) -> Verdict:
    residual, objection = examine(problem, estimate)
    if objection:
        return Verdict("failed", residual, estimate.note or objection)
    if rival := _rival(estimate, exact=residual <= EXACT):
        return Verdict("ambiguous", residual, rival)
    level = "rounding" if residual <= ROUNDED and not problem.noise else "the noise"
    return Verdict("recovered", residual, f"the signal explains the data down to {level}")


def examine(problem: Problem, estimate: Estimate) -> tuple[float, str]:
    """The relative residual, and why the estimate is no sparse explanation ("" if it is one)."""
    lags, support, k = problem.lags, estimate.support, int(np.count_nonzero(estimate.values))
    if k == 0:
        return (1.0, "no signal was found") if lags.any() else (0.0, "")
    misfit = lags - spike_lags(support, estimate.values, problem.n)
    residual = float(np.sqrt(energy(misfit) / energy(lags)))
    span = support[-1] - support[0]
    searchable = residual <= EXACT and span <= LARGEST_SPAN
    if 2 * k > problem.n + 1 and not searchable:
        return residual, f"{k} of {problem.n} entries is not sparse, and a dense signal always fits"
    if problem.sparsity is not None and k > problem.sparsity:
        return residual, f"the fit has {k} entries, more than the stated {problem.sparsity}"
    if residual <= EXACT or (residual <= ROUNDED and _is_rounding(lags, misfit)):
        return residual, ""
    reason = _unlike_noise(problem, misfit, k, residual)
    return residual, reason and f"a residual of {residual:.2g} is left, and {reason}"


def _is_rounding(lags: Array, misfit: Array) -> bool:
    """Rounding leaves empty lags empty; a missed spike fills some that the fit does not reach."""
    unreached = np.abs(lags - misfit) <= ROUNDING
    return bool((np.abs(lags[unreached]) <= 10 * ROUNDING).all())


def _unlike_noise(problem: Problem, misfit: Array, k: int, residual: float) -> str:
    """Why the misfit is not mere noise, or the fit could be chance ("" if neither)."""
    # Zeros that pad the data were not measured.
    lags = np.trim_zeros(problem.lags[1:], "b") if problem.noise is None else problem.lags[1:]
    power, n = squared(misfit[1 : len(lags) + 1]), len(lags)
    if problem.noise is None and n < max(4 * k, 24):
        return "there are too few lags to tell it from noise: state the noise, if there is any"
    if not n:
        return "that is more than the noise"
    if problem.noise is None:
        variance, chance = _plausible_variance(lags, power), np.sqrt(8 / n)
        gained = (n - k) * np.log(energy(lags) / power.sum())
    else:
        variance, chance = problem.noise**2, np.sqrt(2 / n)
        gained = (energy(lags) - power.sum()) / max(variance, ROUNDING**2)
    if power.mean() > variance * (1.1 + 4 * chance):
        return "that is more than the noise"
    if power.max() > variance * (np.sqrt(2 * np.log(n)) + 2.5) ** 2:
        return "some lags stand out of the noise"
    # Lag 0 is the energy, so it shows what was missed. Noise hides some, and can bias it.
    if abs(misfit[0]) > 5 * np.sqrt(variance) + min(residual**2, 0.1):
        return "the signal's energy does not match lag 0"
    # `gained` is twice the log-likelihood over an empty signal. Choosing the best of all
    # supports can buy twice the log of their number, so ask for double that.
    by_search = 2 * k * np.log(np.e * problem.n / k)
    lone_spike = k == 1 and residual < 0.2
    if gained < 2 * by_search + 10 * np.log(n) and not lone_spike:
        return "noise alone could be fitted as well"
    if variance > 0.01 / k:
        return "the noise is too strong to trust a fit"
    return ""


def _plausible_variance(lags: Array, power: Array) -> float:
    """The most that white noise can account for, of a misfit with this `power` at each lag."""
    outer = slice(-len(power) // 4, None)
    # What a wrong signal leaves fades towards the outer lags; noise does not.
    variance = min(power.mean(), 1.2 * power[outer].mean())
    # Noise leaves a lag exactly empty only if it is not much above the data's finest step.
    empty = np.abs(lags) <= ROUNDING
    if empty.any() and not empty.all():
        share = max(empty.mean(), empty[outer].mean())
        variance = min(variance, (np.abs(lags[~empty]).min() / share) ** 2)
    return float(variance)


def _rival(estimate: Estimate, exact: bool) -> str:
    """How another signal as sparse is known to fit as well ("" if none is known)."""
    keep = estimate.values != 0
    support, values = estimate.support[keep], estimate.values[keep]
    if len(support) <= 2:
        return ""
    support = (support - support[0]) // np.gcd.reduce(support - support[0])
    periodic = is_periodic(support)
    if support[-1] <= LARGEST_SPAN and exact:
        count = len(identifiability(dense(support, values, support[-1] + 1)).solutions)
        cause = "the support is periodic: " if periodic else ""
        return f"{cause}{count} different signals as sparse fit the data" if count > 1 else ""
    if periodic:
        return "the support is periodic, so other signals as sparse fit the data"
    if np.abs(values - values[0]).max() <= ROUNDED * abs(values[0]) and _is_homometric(support):
        return "another support with the same distances fits the data as well"
    return ""


def _is_homometric(support: Array) -> bool:
    i, j = pairs(len(support))
    search = PointSearch(*np.unique(support[j] - support[i], return_counts=True), budget=200)
    try:
        return len(list(islice(search, 2))) == 2
    except RecoveryError:
        return False
