"""The score of a candidate on the grid, and whether its fit could be chance.

The score is the length of a code for the data, as `fitting.description_length` defines it. Less is
better. Outliers that a candidate leaves out must be named in that code too.
"""

from collections.abc import Iterable
from itertools import product
from math import inf, log, prod

import numpy as np
from scipy import special

from ...fitting.description_length import description_length, log_choices
from ...fitting.findings import MATTERING_SHARE
from ...numerics.arrays import Array, energy
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ...paper.problem import EXACT, likely_peak
from ...signals.alignment import on_common_grid
from ..candidate import Candidate

# A signal within this relative error of the answer counts as the same.
SAME_ANSWER_ERROR = 0.05
# A dense signal is tried with each of these shares of a candidate's noise.
_NOISE_SHARES = (1, 0.3, 0.05)
# It is compared with noise on about this many bins at most, which bounds the time.
_MAX_COMPARED_BINS = 20_000


def score(candidate: Candidate) -> float:
    """Return the candidate's score. It is infinite without spikes."""
    return _score_against(candidate, candidate.data.variation)


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    """Return the candidate with the least score. A tie goes to the first."""
    first, *others = candidates
    return min([first, *others], key=lambda each: round(score(each), 6)) if others else first


def could_be_chance(candidate: Candidate) -> bool:
    """Tell whether the candidate fails to beat, decisively, a model without any spikes.

    That model is noise, or a dense signal with the candidate's energy and other terms. The power of
    a dense signal is exponentially distributed, and so varies by as much as that energy.
    """
    if candidate.samples <= candidate.unknowns or energy(candidate.values) <= EXACT:
        return True
    variation, of_dense = max(candidate.data.variation, energy(candidate.values) ** 2), 0.0
    if not candidate.is_exact or candidate.left_out is not None:
        power, least = candidate.data.power_on(candidate.grid), energy(candidate.values) ** 2
        variation, bins = max(power[candidate.used].var(), least), np.flatnonzero(candidate.used)
        bins = bins[:: len(bins) // _MAX_COMPARED_BINS | 1]
        of_noise = log(2 * np.pi * np.e * max(power.take(bins).var(), least))
        of_dense = candidate.samples * (_cost_of_a_dense_signal(candidate, bins) - of_noise)
    return _score_against(candidate, variation) > min(of_dense, 0) - DECISIVE_CHI_SQUARE


def _cost_of_a_dense_signal(candidate: Candidate, bins: Array) -> float:
    """Return the mean of -2 ln(density) at these flat `bins`, for exponential power plus noise.

    What the candidate takes for noise may be the dense signal's own variation, and what it takes
    for energy may be a background. So each is tried both ways.
    """
    power, costs = candidate.data.power_on(candidate.grid).take(bins), []
    damping = np.maximum(np.take(candidate.damping, bins, mode="clip"), EXACT)
    deviations = np.sqrt(candidate.bin_variance / candidate.weights.take(bins))
    versions = [(energy(candidate.values) * damping, candidate.background)]
    if 0 < power.std() < power.mean():
        versions.append((power.std(), power.mean() - power.std()))
    for (mean, background), share in product(versions, _NOISE_SHARES):
        level, noise = (power - background) / mean, share * deviations / mean + EXACT
        logs = noise**2 / 2 - level + special.log_ndtr(level / noise - noise) - np.log(mean)
        costs.append(-2 * logs.mean())
    return float(min(costs))


def is_decisive(gain: float, unknowns: int = 1) -> bool:
    """Tell whether a term of so many `unknowns` earns its price if it gains this chi-square."""
    return gain > unknowns and gain - unknowns * (1 + log(gain / unknowns)) > DECISIVE_CHI_SQUARE


def differs(answer: Candidate, other: Candidate, margin: float = 0.0) -> bool:
    """Tell whether a user would call `answer` wrong if `other` were the truth.

    That is so if it has a spike that matters where the other has none, or if their relative
    distance matters and is above the `margin`.
    """
    grid = answer.data.grid
    mine, theirs = on_common_grid(answer.signal(grid), other.signal(grid), grid)
    sizes = np.abs(mine)
    has_false_spike = (sizes[theirs == 0] > MATTERING_SHARE * sizes.max()).any()
    distance = np.sqrt(energy(mine - theirs) / energy(mine))
    return bool(has_false_spike or distance > max(SAME_ANSWER_ERROR, margin))


def _score_against(candidate: Candidate, variation: float) -> float:
    """Return the score, with `variation` as σ₀²."""
    data, m, u = candidate.data, candidate.samples, candidate.unknowns
    if not len(candidate) or _is_unphysical(candidate):
        return inf
    if m <= u:
        return inf if not candidate.is_exact else DECISIVE_CHI_SQUARE + u
    if candidate.residual <= EXACT:
        variance = EXACT**2
    else:
        variance = data.step**2 if candidate.is_exact else candidate.bin_variance
    has_terms = [
        candidate.background,
        candidate.envelope,
        candidate.variance is not None,
        candidate.left_out is not None,
        candidate.is_complex and not data.is_real,
    ]
    of_left_out = 0.0
    if candidate.left_out is not None:
        m += _clipped_share(candidate) * (data.samples - m)
        of_left_out = 2 * log_choices(data.samples, data.samples - m)
    log_share_left, terms = log((variance + 1e-300) / (variation or 1.0)), sum(map(bool, has_terms))
    places = prod(data.frame)
    return description_length(m, u, log_share_left, places, len(candidate), terms) + of_left_out


def _clipped_share(candidate: Candidate) -> float:
    """Return the share of the left-out bins that lie above all others, and below the fit.

    Clipping explains those as well as the fit does the rest, and they need not be named.
    """
    power, left_out = candidate.data.power_on(candidate.grid), candidate.left_out
    reach = likely_peak(np.sqrt(candidate.bin_variance), power.size)
    is_clipped = (power > power[candidate.used].max()) & (power < candidate.power + reach)
    return float(is_clipped[left_out].mean())


def _is_unphysical(candidate: Candidate) -> bool:
    """Tell whether an envelope amplifies, or a background is negative without a reason.

    The only reason is a measured bin that lies further below 0 than noise or rounding reaches.
    """
    if candidate.background >= 0:
        return candidate.envelope < 0
    power = candidate.data.power_on(candidate.grid)[candidate.used]
    noise = likely_peak(np.sqrt(candidate.bin_variance), len(power))
    return candidate.envelope < 0 or power.min() > -max(noise, candidate.data.step, EXACT)
