"""Rivals that follow from an answer's own structure: other signals, as sparse, that fit as well.

judge.py calls these tests on an answer that explains the data, and any finding makes it
"ambiguous". No criterion can replace them, since it ranks only the candidates that were found.
`known_rival` looks for structure that implies a rival. `likely_rival` is for noisy fits only. Noise
lets many signals fit, and the sparsest can be trusted only if its spikes are independent of each
other. So it tests for signs that they are not.
"""

from itertools import islice
from math import comb

import numpy as np
from scipy import special

from ...fitting.findings import Finding
from ...numerics import fft
from ...numerics.arrays import Array, dense, energy
from ...numerics.checks import RecoveryError
from ...numerics.lags import pairs, squared
from ...paper.identifiability import LARGEST_SPAN, identifiability, is_periodic
from ...paper.problem import EXACT
from ...signals.factors import Spikes, factorise, is_product_but_for_faint_spikes
from ..candidate import Candidate
from ..turnpike.backtracking import PointSearch
from .criterion import SAME_ANSWER_ERROR
from .errors import Errors
from .noise import FALSE_ALARM_RATE
from .reasons import Reason

# Values that differ by less than this share count as equal. Only then is another support with the
# same distances looked for, since it would have the same lags.
_EQUAL_VALUES_SHARE = 1e-4
# The placements that are spent on finding such a support. More would slow every such verdict.
_MAX_PLACEMENTS = 200
# A factor of a convolution that spans no more samples than this may be a blur, as the message then
# says.
_MAX_BLUR_SPAN = 32

# A lag is occupied from this many deviations of its noise.
_OCCUPIED_DEVIATIONS = 3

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

# A steeper envelope than this damps the highest frequency to under a quarter. It is a blur, which
# the signal itself may hold, and whose phases the data does not tell.
_MAX_ENVELOPE = 5.5
# A spike is faint below this share of the root mean square of all spikes.
_FAINT_SHARE_OF_RMS = 0.25

# A noisy fit is confirmed by this many numbers in its occupied lags for each unknown, or by all the
# lags that its spikes could occupy.
_MIN_LAGS_PER_UNKNOWN = 1.5
# From the expected error below, it takes this many.
_MIN_LAGS_PER_UNKNOWN_IF_ROUGH = 2
_ROUGH_ERROR = 0.03


def known_rival(answer: Candidate, errors: Errors) -> Finding | None:
    """Return how another signal is known to fit as well as the answer, or None."""
    # Just enough lags give several solutions on a circle, but for a pair those are only its flips.
    needed = answer.unknowns - bool(answer.envelope) + (answer.wraps and len(answer) > 2)
    if (answer.wraps or answer.background) and occupied_lags(answer) < needed:
        return Reason.TOO_FEW_LAGS.given()
    if len(answer) <= 2:
        return None
    if answer.has_twin:
        return Reason.TWIN.given()
    support, is_exact = _on_a_line(answer.places), answer.residual <= EXACT
    deviation = 0.0 if is_exact else errors.deviation
    return _rival_from_support(support, answer.values, is_exact) or _rival_from_factors(
        support, answer.values, deviation
    )


def occupied_lags(answer: Candidate) -> int:
    """Count the real numbers in the lags that stand out of the noise."""
    noise = 0.0 if answer.is_exact else np.sqrt(answer.bin_variance / answer.used.sum())
    floor = max(_OCCUPIED_DEVIATIONS * noise, answer.data.step, np.sqrt(EXACT))
    is_occupied = np.abs(fft.ifftn(squared(answer.field))) > floor
    numbers = int(is_occupied.sum())
    if not answer.is_complex:  # a lag equals its negative's, but some are their own negatives
        own_negatives = np.ix_(*([0] if size % 2 else [0, size // 2] for size in answer.grid))
        numbers = (numbers + int(is_occupied[own_negatives].sum())) // 2
    return numbers


def _on_a_line(places: Array) -> Array:
    """Return positions of shape (k, d) as indices on a line, with the rows laid end to end.

    The rows are padded, so that different offsets between spikes stay different distances.
    """
    if places.shape[1] == 1:
        return places[:, 0]
    flat = np.asarray(np.ravel_multi_index(tuple(places.T), 2 * places.max(axis=0) + 1))
    return flat - flat[0]


def _rival_from_factors(support: Array, values: Array, deviation: float) -> Finding | None:
    """Return a finding if the signal is a convolution whose factors give it a rival.

    Flipping one factor leaves the lags as they are. It gives a new signal unless one of the two is
    its own flip. `deviation` is the noise in each value, and 0 for an exact fit.
    """
    factors = factorise(support, values, deviation)
    if factors is None:
        is_near = not deviation and is_product_but_for_faint_spikes(support, values)
        return Reason.NEAR_CONVOLUTION.given() if is_near else None
    short, long = sorted(factors, key=lambda factor: np.ptp(factor[0]))
    flipping_matters = all(_differs_from_flip(*factor) for factor in factors)
    if not flipping_matters and not any(map(_has_rival, factors)):
        return None
    reason = Reason.SHORT_CONVOLUTION if np.ptp(short[0]) <= _MAX_BLUR_SPAN else Reason.CONVOLUTION
    return reason.given(long=len(long[0]), short=len(short[0]))


def _differs_from_flip(support: Array, values: Array) -> bool:
    """Tell whether the spikes differ from their own flip by more than a shift and a phase."""
    flipped = values[::-1].conj()
    likeness = abs(np.vdot(flipped, values)) / energy(values)
    return bool(np.ptp(support + support[::-1]) or likeness < 1 - SAME_ANSWER_ERROR**2 / 2)


def _has_rival(factor: Spikes) -> bool:
    """Tell whether a factor has a rival of its own, which gives the whole signal one."""
    support = factor[0] - factor[0][0]
    return len(support) > 2 and bool(
        _rival_from_support(support, factor[1], exact=True)
        or _rival_from_factors(support, factor[1], 0.0)
    )


def _rival_from_support(support: Array, values: Array, exact: bool) -> Finding | None:
    """Return a finding if the support gives the signal a rival.

    If the fit is `exact` and short, all signals with its lags are enumerated.
    """
    support = (support - support[0]) // np.gcd.reduce(support - support[0])
    periodic = is_periodic(support)
    if support[-1] <= LARGEST_SPAN and exact:
        count = len(identifiability(dense(support, values, support[-1] + 1)).solutions)
        cause = "the support is periodic: " if periodic else ""
        return Reason.ENUMERATED.given(cause=cause, count=count) if count > 1 else None
    if periodic:
        return Reason.PERIODIC.given()
    if len(support) > 3 and 2 * len(support) > support[-1] + 3:
        return Reason.DENSE.given()
    are_equal = np.abs(values - values[0]).max() <= _EQUAL_VALUES_SHARE * abs(values[0])
    return Reason.HOMOMETRIC.given() if are_equal and _is_homometric(support) else None


def _is_homometric(support: Array) -> bool:
    """Tell whether a short search finds a second support with the same distances and counts."""
    i, j = pairs(len(support))
    search = PointSearch(*np.unique(support[j] - support[i], return_counts=True), _MAX_PLACEMENTS)
    try:
        return len(list(islice(search, 2))) == 2
    except RecoveryError:
        return False


def likely_rival(answer: Candidate, errors: Errors) -> Reason | None:
    """Return why a noisy fit is likely to have a rival, or None."""
    support, values, k = _on_a_line(answer.places), answer.values, len(answer)
    if answer.envelope > _MAX_ENVELOPE:
        return Reason.STEEP_ENVELOPE
    if k < 3:
        return None
    if _is_clustered(support):
        return Reason.CLUSTERED
    if support[-1] // np.gcd.reduce(support) <= k + 1:
        return Reason.DENSE
    is_rough = errors.expected_error > _ROUGH_ERROR
    needed = answer.unknowns * (
        _MIN_LAGS_PER_UNKNOWN_IF_ROUGH if is_rough else _MIN_LAGS_PER_UNKNOWN
    )
    if occupied_lags(answer) < min(needed, 1 + comb(k, 2) * (1 + answer.is_complex)):
        return Reason.UNCONFIRMED
    faint = np.count_nonzero(np.abs(values) < _FAINT_SHARE_OF_RMS * np.sqrt(energy(values) / k))
    if (answer.residual > _FINE_FIT_RESIDUAL or faint > 2) and _repeats_distances(support, values):
        return Reason.REPEATED_DISTANCES
    return None


def _is_clustered(support: Array) -> bool:
    """Tell whether far more spikes have a close neighbour than independent ones would."""
    reaches = np.arange(1, _CLUSTER_REACH_SAMPLES + 1)
    neighbours = np.count_nonzero(np.diff(support)[:, None] <= reaches, axis=0)
    by_chance = reaches * len(support) * (len(support) - 1) / (np.ptp(support) + 1)
    return bool(
        np.any((neighbours > 1) & (special.pdtrc(neighbours - 1, by_chance) < FALSE_ALARM_RATE))
    )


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
        rare = FALSE_ALARM_RATE if count > _FEW_SPIKES else _FALSE_ALARM_RATE_FOR_FEW
        if (
            equal > _MIN_EXCESS_OF_EQUAL_DISTANCES * by_chance
            and special.gammainc(equal / 2, by_chance / 2) < rare
        ):
            return True
    return False
