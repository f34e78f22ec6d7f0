"""Tests for rivals: other signals, as sparse as an estimate, that fit the lags as well.

signal_verdict.py calls them on an estimate that explains the data, and any finding makes it
"ambiguous". `known_rival` looks for structure that implies a rival.

`likely_rival` is for noisy fits only. Noise lets many signals fit, and the sparsest can be trusted
only if its spikes are independent of each other. So it tests for signs that they are not.
"""

from itertools import islice

import numpy as np
from scipy import special

from ..numerics.arrays import Array, dense, energy
from ..numerics.checks import RecoveryError
from ..numerics.lags import pairs, squared
from ..numerics.significance import DECISIVE_CHI_SQUARE
from ..paper.identifiability import LARGEST_SPAN, identifiability, is_periodic
from ..paper.problem import EXACT, Estimate, Problem
from ..signals.factors import Spikes, factorise, is_product_but_for_faint_spikes
from .backtracking import PointSearch

# Values that differ by less than this share count as equal. Only then is another support with the
# same distances looked for, since it would have the same lags.
_EQUAL_VALUES_SHARE = 1e-4
# The placements that are spent on finding such a support. More would slow every such verdict.
_MAX_PLACEMENTS = 200
# A rival within this relative error of the estimate counts as the same answer.
_SAME_ANSWER_ERROR = 0.05
# A factor of a convolution that spans no more samples than this may be a blur, as the message then
# says.
_MAX_BLUR_SPAN = 32

# The share of signals with independent spikes that a test may wrongly suspect. A higher share
# catches more wrong answers, and calls more right ones ambiguous.
_FALSE_ALARM_RATE = 1e-4
# A few spikes cannot give that much evidence, so tests on few spikes work at this rate.
_FALSE_ALARM_RATE_FOR_FEW = 5e-3
# In the test for repeated distances, up to this many spikes are few.
_FEW_SPIKES = 6
# A source off the grid spreads over its neighbours, and a sparse fit may skip one of those. So
# spikes up to this many samples apart count towards a cluster.
_CLUSTER_REACH_SAMPLES = 2

# Repeated distances are looked for among the strongest spikes, for each of these numbers of them.
_STRONGEST_COUNTS = (5, 6, 8, 10, 12, 16, 24, 32)
# Distances that differ by up to this many samples are nearly equal. Their number shows how many
# would be equal by chance.
_NEARLY_EQUAL_SAMPLES = 8
# Equal distances are suspect only if they are at least this multiple of that number.
_MIN_EXCESS_OF_EQUAL_DISTANCES = 1.5
# Below this relative residual, a rival on such a support would need a long tail of faint spikes. So
# the test is skipped unless the estimate has several.
_FINE_FIT_RESIDUAL = 0.005

# A spike is faint below this share of the root mean square of all spikes.
_FAINT_SHARE_OF_RMS = 0.25
# The probability that a normally distributed value is that faint.
_FAINT_PROBABILITY = 0.2
# A tail of false spikes can hide only where the lags of different pairs overlap. That is taken to
# begin where k² over the span passes this, for k spikes.
_MIN_OVERLAP_FOR_TAIL = 0.5
# Such a tail is looked for only in estimates of up to this many spikes.
_MAX_SPIKES_FOR_TAIL = 200


def known_rival(problem: Problem, estimate: Estimate, residual: float) -> str:
    """Say how another signal is known to fit as well as the estimate ("" if none is known).

    `residual` is the estimate's relative residual, which gives the noise if none was stated.
    """
    keep = estimate.values != 0
    support, values = estimate.support[keep], estimate.values[keep]
    if len(support) <= 2:
        return ""
    if residual <= EXACT:
        rival = _rival_from_support(support, values, exact=True)
        return rival or _rival_from_factors(support, values, 0.0)
    variance = problem.noise**2 if problem.noise else residual**2 * energy(problem.lags) / problem.n
    return (
        _rival_from_support(support, values, exact=False)
        or _rival_from_mirroring(values, variance)
        or _rival_from_factors(support, values, np.sqrt(variance / energy(values)))
    )


def _rival_from_factors(support: Array, values: Array, deviation: float) -> str:
    """Say so if the signal is a convolution whose factors give it a rival ("" if not).

    Flipping one factor leaves the lags as they are. It gives a new signal unless one of the two is
    its own flip. `deviation` is the noise in each value, and 0 for an exact fit.
    """
    factors = factorise(support, values, deviation)
    if factors is None:
        if not deviation and is_product_but_for_faint_spikes(support, values):
            return (
                "a convolution without the faint spikes fits almost as well, so they may be false"
            )
        return ""
    short, long = sorted(factors, key=lambda factor: np.ptp(factor[0]))
    flipping_matters = all(_differs_from_flip(*factor) for factor in factors)
    if not flipping_matters and not any(map(_has_rival, factors)):
        return ""
    what = f"the signal is a convolution of {len(long[0])} spikes with {len(short[0])}"
    if np.ptp(short[0]) <= _MAX_BLUR_SPAN:
        return f"{what} close ones, and either factor can flip; if those are a blur, use locate"
    return f"{what} others, and either factor can flip"


def _differs_from_flip(support: Array, values: Array) -> bool:
    """Tell whether the spikes differ from their own flip by more than a shift and a phase."""
    flipped = values[::-1].conj()
    likeness = abs(np.vdot(flipped, values)) / energy(values)
    return bool(np.ptp(support + support[::-1]) or likeness < 1 - _SAME_ANSWER_ERROR**2 / 2)


def _has_rival(factor: Spikes) -> bool:
    """Tell whether a factor has a rival of its own, which gives the whole signal one."""
    support = factor[0] - factor[0][0]
    return len(support) > 2 and bool(
        _rival_from_support(support, factor[1], exact=True)
        or _rival_from_factors(support, factor[1], 0.0)
    )


def _rival_from_support(support: Array, values: Array, exact: bool) -> str:
    """Say how the support gives the signal a rival ("" if it does not).

    If the fit is `exact` and short, all signals with its lags are enumerated.
    """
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
    are_equal = np.abs(values - values[0]).max() <= _EQUAL_VALUES_SHARE * abs(values[0])
    if are_equal and _is_homometric(support):
        return "another support with the same distances fits the data as well"
    return ""


def _rival_from_mirroring(values: Array, variance: float) -> str:
    """Say so if noise of this `variance` hides on which side of the strongest spike another lies.

    Mirroring a spike about the strongest one changes only its lags with the remaining spikes. If
    those are faint, the change is lost in the noise.
    """
    shares = squared(values)
    rest = shares.sum() - shares.max() - shares
    hidden = 2 * shares * rest < DECISIVE_CHI_SQUARE * variance
    matters = 2 * np.minimum(shares, rest) > _SAME_ANSWER_ERROR**2
    if (hidden & matters & (shares < shares.max())).any():
        return "noise hides on which side of the strongest spike another lies"
    return ""


def _is_homometric(support: Array) -> bool:
    """Tell whether a short search finds a second support with the same distances and counts."""
    i, j = pairs(len(support))
    search = PointSearch(*np.unique(support[j] - support[i], return_counts=True), _MAX_PLACEMENTS)
    try:
        return len(list(islice(search, 2))) == 2
    except RecoveryError:
        return False


def likely_rival(support: Array, values: Array, residual: float) -> str:
    """Say why a noisy fit is likely to have a rival ("" if it is not).

    `support` holds the ascending positions of `values`, and `residual` is the relative residual.
    """
    if len(support) < 3:
        return ""
    if _is_clustered(support):
        return (
            "the spikes come in clusters, as they do around sources that are off the grid or "
            "blurred, and those would fit as well: use locate"
        )
    rms = np.sqrt(energy(values) / len(values))
    faint = np.count_nonzero(np.abs(values) < _FAINT_SHARE_OF_RMS * rms)
    if _trails_off(support, int(faint)) or _piles_up(support, np.abs(values)):
        return (
            "the spikes trail off into faint ones, which other signals can trade for theirs; "
            "if the sources are off the grid, use locate"
        )
    if (residual > _FINE_FIT_RESIDUAL or faint > 2) and _repeats_distances(support, values):
        return "the spikes repeat their distances, and noise hides how such signals differ"
    return ""


def _is_clustered(support: Array) -> bool:
    """Tell whether far more spikes have a close neighbour than independent ones would."""
    reaches = np.arange(1, _CLUSTER_REACH_SAMPLES + 1)
    neighbours = np.count_nonzero(np.diff(support)[:, None] <= reaches, axis=0)
    by_chance = reaches * len(support) * (len(support) - 1) / (np.ptp(support) + 1)
    return bool(
        np.any((neighbours > 1) & (special.pdtrc(neighbours - 1, by_chance) < _FALSE_ALARM_RATE))
    )


def _trails_off(support: Array, faint: int) -> bool:
    """Tell whether a crowded signal has far more `faint` spikes than normal values would give."""
    k = len(support)
    is_crowded = k**2 > _MIN_OVERLAP_FOR_TAIL * np.ptp(support) and k <= _MAX_SPIKES_FOR_TAIL
    return bool(
        is_crowded
        and faint
        and special.bdtrc(faint - 1, k, _FAINT_PROBABILITY) < _FALSE_ALARM_RATE_FOR_FEW
    )


def _piles_up(support: Array, amplitudes: Array) -> bool:
    """Tell whether far more spikes lie just above the weakest than normal values would give."""
    k, least = len(support), amplitudes.min() / np.sqrt(2 * np.mean(amplitudes**2))
    if (
        k**2 <= _MIN_OVERLAP_FOR_TAIL * np.ptp(support)
        or k > _MAX_SPIKES_FOR_TAIL
        or least > _FAINT_SHARE_OF_RMS / 2
    ):
        return False
    for ratio in (2, 3, 5):
        # Of normal values above the weakest spike, the share that is below `ratio` times it.
        share = 1 - special.erfc(ratio * least) / special.erfc(least)
        count = np.count_nonzero(amplitudes < ratio * amplitudes.min()) - 1
        if count > 2 and special.bdtrc(count - 1, k - 1, share) < 2 * _FALSE_ALARM_RATE_FOR_FEW:
            return True
    return False


def _repeats_distances(support: Array, values: Array) -> bool:
    """Tell whether equal distances among the strong spikes are far commoner than chance allows.

    They come in twos, since a - b = c - d implies a - c = b - d. So the Poisson test halves both
    counts.
    """
    by_size = support[np.argsort(-np.abs(values))]
    for count in {min(strongest, len(support)) for strongest in _STRONGEST_COUNTS}:
        i, j = pairs(count)
        distances = np.abs(by_size[j] - by_size[i])
        gaps = np.abs(distances - distances[:, None])
        equal = (np.count_nonzero(gaps == 0) - len(gaps)) / 2
        is_near = (gaps > 0) & (gaps <= _NEARLY_EQUAL_SAMPLES)
        # The mean count for one difference: each pair is there twice, and has either sign.
        nearly = np.count_nonzero(is_near) / (4 * _NEARLY_EQUAL_SAMPLES)
        # The second term is the expected count for positions that are drawn uniformly.
        by_chance = max(nearly, len(gaps) ** 2 * 2 / 3 / np.ptp(support))
        rare = _FALSE_ALARM_RATE if count > _FEW_SPIKES else _FALSE_ALARM_RATE_FOR_FEW
        if (
            equal > _MIN_EXCESS_OF_EQUAL_DISTANCES * by_chance
            and special.gammainc(equal / 2, by_chance / 2) < rare
        ):
            return True
    return False
