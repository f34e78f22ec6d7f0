"""Other signals, as sparse, that are known to fit the data as well as an estimate does."""

from itertools import islice

import numpy as np

from ...numerics.arrays import Array, dense, energy
from ...numerics.errors import RecoveryError
from ...numerics.lags import pairs, squared
from ...numerics.significance import DECISIVE
from ...points.search import PointSearch
from ...signals.division import Spikes
from ...signals.factors import factorise, is_product_but_for_faint_spikes
from ...signals.identifiability import LARGEST_SPAN, identifiability, is_periodic
from ..problem import Estimate, Problem
from .fit import EXACT

# Values closer than this count as equal, so that only their support tells signals apart.
_EQUAL = 1e-4
# Placements spent on a second support with the same distances; more would slow every exact fit.
_BUDGET = 200
# A rival that is closer than this relative error is the same answer.
_SAME_ANSWER = 0.05
# A factor that spans no more than this may be a blur.
_SHORT_KERNEL = 32


def known_rival(problem: Problem, estimate: Estimate, residual: float) -> str:
    """How another signal is known to fit as well ("" if none is known)."""
    keep = estimate.values != 0
    support, values = estimate.support[keep], estimate.values[keep]
    if len(support) <= 2:
        return ""
    if residual <= EXACT:
        return _by_support(support, values, exact=True) or _by_factors(support, values, 0.0)
    variance = problem.noise**2 if problem.noise else residual**2 * energy(problem.lags) / problem.n
    return (
        _by_support(support, values, exact=False)
        or _by_mirror(values, variance)
        or _by_factors(support, values, np.sqrt(variance / energy(values)))
    )


def _by_factors(support: Array, values: Array, deviation: float) -> str:
    factors = factorise(support, values, deviation)
    if factors is None:
        if not deviation and is_product_but_for_faint_spikes(support, values):
            return (
                "a convolution without the faint spikes fits almost as well, so they may be false"
            )
        return ""
    short, long = sorted(factors, key=lambda factor: np.ptp(factor[0]))
    if not all(_is_lopsided(*factor) for factor in factors) and not any(map(_has_rival, factors)):
        return ""
    what = f"the signal is a convolution of {len(long[0])} spikes with {len(short[0])}"
    if np.ptp(short[0]) <= _SHORT_KERNEL:
        return f"{what} close ones, and either factor can flip; if those are a blur, use locate"
    return f"{what} others, and either factor can flip"


def _is_lopsided(support: Array, values: Array) -> bool:
    """Whether flipping the factor changes it."""
    flipped = values[::-1].conj()
    likeness = abs(np.vdot(flipped, values)) / energy(values)
    return bool(np.ptp(support + support[::-1]) or likeness < 1 - _SAME_ANSWER**2 / 2)


def _has_rival(factor: Spikes) -> bool:
    support = factor[0] - factor[0][0]
    return len(support) > 2 and bool(
        _by_support(support, factor[1], exact=True) or _by_factors(support, factor[1], 0.0)
    )


def _by_support(support: Array, values: Array, exact: bool) -> str:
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
    if np.abs(values - values[0]).max() <= _EQUAL * abs(values[0]) and _is_homometric(support):
        return "another support with the same distances fits the data as well"
    return ""


def _by_mirror(values: Array, variance: float) -> str:
    """Mirroring a spike about the strongest one changes only its lags with the remaining ones."""
    shares = squared(values)
    rest = shares.sum() - shares.max() - shares
    hidden = 2 * shares * rest < DECISIVE * variance
    matters = 2 * np.minimum(shares, rest) > _SAME_ANSWER**2
    if (hidden & matters & (shares < shares.max())).any():
        return "noise hides on which side of the strongest spike another lies"
    return ""


def _is_homometric(support: Array) -> bool:
    i, j = pairs(len(support))
    search = PointSearch(*np.unique(support[j] - support[i], return_counts=True), _BUDGET)
    try:
        return len(list(islice(search, 2))) == 2
    except RecoveryError:
        return False
