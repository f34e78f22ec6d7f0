"""The one place that decides, from the data alone, whether an estimate is a recovery."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .arrays import Array, dense, energy
from .errors import RecoveryError
from .lags import pairs, spike_lags, squared
from .point_search import PointSearch
from .precision import rounding_step
from .problem import ROUNDING, Estimate, Problem
from .uniqueness import LARGEST_SPAN, identifiability, is_periodic

EXACT = 1e-11


@dataclass(frozen=True)
class Verdict:
    status: str
    residual: float
    message: str


def stated_bound(problem: Problem, method: str, options: Mapping[str, Any]) -> float:
    """Noisy TSPR takes the noise as a limit at every lag, not as white."""
    if method != "tspr-noisy":
        return 0.0
    return problem.noise_peak if options.get("eta") is None else options["eta"] / problem.scale


def judge(problem: Problem, estimate: Estimate, bound: float = 0.0) -> Verdict:
    """`bound` is a limit that the user put on the noise at every lag, in the problem's scale."""
    residual, objection = examine(problem, estimate, bound)
    if objection:
        return Verdict("failed", residual, estimate.note or objection)
    if rival := _rival(estimate, residual <= EXACT) or _mirror_rival(problem, estimate, residual):
        return Verdict("ambiguous", residual, rival)
    rounded = residual <= EXACT or residual <= 10 * rounding_step(problem)
    level = "rounding" if rounded else "the noise"
    return Verdict("recovered", residual, f"the signal explains the data down to {level}")


def examine(problem: Problem, estimate: Estimate, bound: float = 0.0) -> tuple[float, str]:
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
    if residual <= EXACT or np.abs(misfit).max() <= rounding_step(problem):
        return residual, ""
    # A fit within the bound, cut down to rank one, misses by a small multiple of it.
    if bound and residual < 0.1 and np.abs(misfit[1:]).max(initial=0) <= 3 * bound:
        return residual, ""
    reason = _unlike_noise(problem, misfit, k, residual)
    return residual, reason and f"a residual of {residual:.2g} is left, and {reason}"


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
        variance, chance = _plausible_variance(lags, power), np.sqrt(6 / n)
    else:
        variance, chance = problem.noise**2, np.sqrt(2 / n)
    if power.mean() > variance * (1.1 + 4 * chance):
        return "that is more than the noise"
    if power.max() > variance * (np.sqrt(2 * np.log(n)) + 2.5) ** 2:
        return "some lags stand out of the noise"
    # Lag 0 is the energy, so it shows what was missed. Noise hides some, and can bias it.
    if abs(misfit[0]) > max(5 * np.sqrt(variance), min(residual**2, 0.03)):
        return "the signal's energy does not match lag 0"
    # Twice the log-likelihood over an empty signal. Choosing the best of all supports can buy twice
    # the log of their number, and a half-right signal padded with false spikes somewhat more.
    gained = (n - k) * np.log(max(energy(lags), 1e-300) / max(power.sum(), 1e-300))
    by_search = 2 * k * np.log(np.e * problem.n / k)
    self_evident = (k == 1 and residual < 0.2) or (problem.noise and residual < 0.01)
    if gained < 3 * by_search + 10 * np.log(n) and not self_evident:
        return "noise alone could be fitted as well"
    if variance > 0.01 / k:
        return "the noise is too strong to trust a fit"
    return ""


def _plausible_variance(lags: Array, power: Array) -> float:
    """The most that white noise can account for, of a misfit with this `power` at each lag."""
    outer = slice(-len(power) // 4, None)
    # What a wrong signal leaves fades towards the outer lags; noise does not.
    variance = min(power.mean(), 1.05 * power[outer].mean())
    # Noise leaves a lag exactly empty only if it is not much above the data's finest step, and
    # where many are empty there is none.
    empty = np.abs(lags) <= ROUNDING
    share = max(empty.mean(), empty[outer].mean())
    if share > 0.25:
        return 0.0
    if share:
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
    if len(support) > 3 and 2 * len(support) > support[-1] + 3:
        return "the spikes fill most of a periodic grid, where many signals fit the same data"
    if np.abs(values - values[0]).max() <= 1e-4 * abs(values[0]) and _is_homometric(support):
        return "another support with the same distances fits the data as well"
    return ""


def _mirror_rival(problem: Problem, estimate: Estimate, residual: float) -> str:
    """Mirroring a spike about the strongest one changes only its lags with the remaining ones."""
    shares = squared(estimate.values)
    if len(shares) < 3 or residual <= EXACT:
        return ""
    rest = shares.sum() - shares.max() - shares
    variance = problem.noise**2 if problem.noise else residual**2 * energy(problem.lags) / problem.n
    hidden = 2 * shares * rest < 12 * variance
    matters = 2 * np.minimum(shares, rest) > 0.05**2
    if (hidden & matters & (shares < shares.max())).any():
        return "noise hides on which side of the strongest spike another lies"
    return ""


def _is_homometric(support: Array) -> bool:
    i, j = pairs(len(support))
    search = PointSearch(*np.unique(support[j] - support[i], return_counts=True), budget=200)
    try:
        return len(list(islice(search, 2))) == 2
    except RecoveryError:
        return False
