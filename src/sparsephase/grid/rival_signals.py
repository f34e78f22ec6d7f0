"""Other signals, as sparse, that are known or likely to fit the data as well as an estimate does.

Noise lets many signals fit, and the sparsest is the true one if its spikes are independent. Each
test of `suspicion` finds that they are not. None applies to an exact fit.
"""

from itertools import islice

import numpy as np
from scipy import special

from ..numerics.arrays import Array, dense, energy
from ..numerics.checks import RecoveryError
from ..numerics.lags import pairs, squared
from ..numerics.significance import DECISIVE
from ..paper.identifiability import LARGEST_SPAN, identifiability, is_periodic
from ..paper.problem import EXACT, Estimate, Problem
from ..signals.factors import Spikes, factorise, is_product_but_for_faint_spikes
from .backtracking import PointSearch

# Values closer than this count as equal, so that only their support tells signals apart.
_EQUAL = 1e-4
# Placements spent on a second support with the same distances; more would slow every exact fit.
_BUDGET = 200
# A rival that is closer than this relative error is the same answer.
_SAME_ANSWER = 0.05
# A factor that spans no more than this may be a blur.
_SHORT_KERNEL = 32

# The share of signals with independent spikes that a test may suspect.
_CHANCE = 1e-4
# A few spikes cannot give that much evidence, so for these the share is larger.
_FEW, _CHANCE_OF_FEW = 6, 5e-3
# A source off the grid spreads over its neighbours, and a sparse fit may skip one of those. So
# spikes up to this many samples apart count towards a cluster.
_CLUSTER_REACH = 2
# The strongest spikes whose distances are compared, in turn.
_LEADERS = (5, 6, 8, 10, 12, 16, 24, 32)
# Below this residual, a rival on a regular support would need a long tail of faint spikes.
_FINE_FIT = 0.005
# A spike below this share of the rms is faint, as this share of normal values is.
_FAINT, _USUALLY_FAINT = 0.25, 0.2
# A tail hides only where lags overlap, from this k² over the span, and within this many spikes.
_OVERLAPPING, _LONGEST_TAIL = 0.5, 200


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


def suspicion(support: Array, values: Array, residual: float) -> str:
    """Why rivals are likely ("" if they are not)."""
    if len(support) < 3:
        return ""
    if _is_clustered(support):
        return (
            "the spikes come in clusters, as they do around sources that are off the grid or "
            "blurred, and those would fit as well: use locate"
        )
    faint = np.count_nonzero(np.abs(values) < _FAINT * np.sqrt(energy(values) / len(values)))
    if _trails_off(support, int(faint)) or _piles_up(support, np.abs(values)):
        return (
            "the spikes trail off into faint ones, which other signals can trade for theirs; "
            "if the sources are off the grid, use locate"
        )
    if (residual > _FINE_FIT or faint > 2) and _is_regular(support, values):
        return "the spikes repeat their distances, and noise hides how such signals differ"
    return ""


def _is_clustered(support: Array) -> bool:
    """Whether far more spikes have a close neighbour than independent ones would."""
    reaches = np.arange(1, _CLUSTER_REACH + 1)
    neighbours = np.count_nonzero(np.diff(support)[:, None] <= reaches, axis=0)
    by_chance = reaches * len(support) * (len(support) - 1) / (np.ptp(support) + 1)
    return bool(np.any((neighbours > 1) & (special.pdtrc(neighbours - 1, by_chance) < _CHANCE)))


def _trails_off(support: Array, faint: int) -> bool:
    k = len(support)
    is_crowded = k**2 > _OVERLAPPING * np.ptp(support) and k <= _LONGEST_TAIL
    return bool(
        is_crowded and faint and special.bdtrc(faint - 1, k, _USUALLY_FAINT) < _CHANCE_OF_FEW
    )


def _piles_up(support: Array, amplitudes: Array) -> bool:
    """Whether far more spikes lie just above the weakest than normal values would put there."""
    k, least = len(support), amplitudes.min() / np.sqrt(2 * np.mean(amplitudes**2))
    if k**2 <= _OVERLAPPING * np.ptp(support) or k > _LONGEST_TAIL or least > _FAINT / 2:
        return False
    for ratio in (2, 3, 5):
        share = 1 - special.erfc(ratio * least) / special.erfc(least)
        count = np.count_nonzero(amplitudes < ratio * amplitudes.min()) - 1
        if count > 2 and special.bdtrc(count - 1, k - 1, share) < 2 * _CHANCE_OF_FEW:
            return True
    return False


def _is_regular(support: Array, values: Array) -> bool:
    """Whether equal distances are far commoner than nearly equal ones. They come in twos."""
    by_size = support[np.argsort(-np.abs(values))]
    for count in {min(leaders, len(support)) for leaders in _LEADERS}:
        i, j = pairs(count)
        distances = np.abs(by_size[j] - by_size[i])
        gaps = np.abs(distances - distances[:, None])
        equal = (np.count_nonzero(gaps == 0) - len(gaps)) / 2
        nearly = np.count_nonzero((gaps > 0) & (gaps <= 8)) / 32
        by_chance = max(nearly, len(gaps) ** 2 * 2 / 3 / np.ptp(support))
        rare = _CHANCE if count > _FEW else _CHANCE_OF_FEW
        if equal > 1.5 * by_chance and special.gammainc(equal / 2, by_chance / 2) < rare:
            return True
    return False
