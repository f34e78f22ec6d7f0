"""Before a noisy answer is believed, look for one that is sparser or fits more closely.

Every spectrum is that of many dense signals. Some of those decay so fast that, under noise, a few
false spikes stand in for their tail. A search can end on one of them in two ways: on a circle,
where no outermost lags hold the support together, and when a constant background was not foreseen.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from math import comb, prod

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, dense
from ..numerics.lags import squared, sum_by_index
from ..numerics.significance import DECISIVE, spike_threshold
from ..paper.problem import EXACT
from ..signals.alignment import align
from .bins import Bins, Start, power_residual
from .circle_search import rounds, triangles
from .result import Result
from .spectrum_fit import spike_price

# A background lies below the darkest bin. It is sought if that has this share of the mean power.
_LEAST_BACKGROUND = 0.02
# The rounds of the search for another signal. Each yields its best map that is not the answer
# again, if that has this share of the best map's evidence.
_ROUNDS = 2
_LEAST_EVIDENCE = 0.5
# Two signals differ from this relative error.
_SAME = 0.1
# Another fit replaces the answer if it gains this much chi-square.
_BETTER = 1.0
# So many of the faintest spikes are tried on the other side of the strongest. That is refined if
# it loses less than this chi-square.
_MIRRORED_SPIKES = 6
_NEAR = 40.0
# Answers with more spikes than this have no such rivals.
_MOST_SPIKES = 100
# So many triangles of strong lags are grown into answers, if the data shows the lags of few spikes.
_TRIANGLES = 3
# Few is this many on a circle. In a padded signal, each false spike must cancel its products with
# all the true ones, which chance allows only among fewer.
_FEW_ON_A_CIRCLE = 16
_FEW_IF_PADDED = 8
# On a circle, the other signal may also have this many spikes more.
_FURTHER_SPIKES = 2
# A lag is cancelled if it is below this share of a product of two spikes that it holds.
_CANCELLED = 0.5


def best_fit(result: Result, bins: Bins) -> Result:
    """Return `result`, or a fit that the bins prefer once each spike has paid its price.

    If another signal with as many spikes fits about as well, the answer is "ambiguous".
    """
    k, grid = len(result.values), bins.power.shape
    # An exact fit can be a dense one too, if the spikes lie on a coarser grid. It is then in doubt.
    is_settled = result.residual <= EXACT and result.status == "recovered"
    if result.status == "failed" or is_settled or not 2 < k <= _MOST_SPIKES:
        return result
    has_rival = False
    for start in chain(_mirrored_spikes(result, bins), _fresh_starts(result, bins)):
        other = bins.refine_and_judge(start, seeks_twins=False)
        if other.status == "failed" or _is_same(result.signal, other.signal, grid):
            continue
        lost = _chi_square(bins, max(other.residual, EXACT) / max(result.residual, EXACT))
        lost += (len(other.values) - k) * spike_price(prod(grid))
        if lost < -_BETTER:
            return best_fit(bins.with_rivals_sought(other), bins)
        has_rival |= len(other.values) == k and lost < DECISIVE
    doubt = "another signal with as many spikes fits as well"
    return (
        replace(result, status="ambiguous", message=doubt)
        if has_rival and result.status == "recovered"
        else result
    )


def other_starts(result: Result, bins: Bins, background: float, most: int) -> Iterator[Start]:
    """Rough signals of at most `most` spikes, other than `result`, above this background."""
    grid, rng = bins.power.shape, np.random.default_rng(0)
    search = rounds(bins.power - background, bins.is_complex, most, rng, bins.deadline)
    for found in islice(search, _ROUNDS):
        likely = found.maps[found.evidence > max(_LEAST_EVIDENCE * found.evidence[0], 0)]
        for rank, image in enumerate(likely):
            if _error(result.signal, image.reshape(grid), grid) > _SAME:
                support, values = found.spikes(rank)
                largest = np.argsort(-np.abs(values))[:most]
                yield support[largest], values[largest]
                break


def largest_background(result: Result, bins: Bins) -> float:
    """The darkest bin, or 0 if that is nearly dark. The fit shows it through the noise."""
    fitted = squared(fft.fftn(result.signal, bins.power.shape))
    darkest = max(fitted.min(), np.nanmin(bins.power))
    return float(darkest) if darkest > _LEAST_BACKGROUND * np.nanmean(bins.power) else 0.0


def _chi_square(bins: Bins, ratio: float) -> float:
    """What a residual that is larger by this ratio loses. A real signal's bins come in pairs."""
    return float(bins.known.sum() * (2 if bins.is_complex else 1) * np.log(ratio + EXACT))


def _is_same(first: Array, second: Array, grid: tuple[int, ...]) -> bool:
    one, other = align(first, second, grid)
    return np.array_equal(one != 0, other != 0) and _error(first, second, grid) < _SAME


def _error(first: Array, second: Array, grid: tuple[int, ...]) -> float:
    """Between two signals of unit energy, at the best circular shift, flip and phase."""
    one, other = align(first / np.linalg.norm(first), second / np.linalg.norm(second), grid)
    return float(np.linalg.norm(one - other))


def _mirrored_spikes(result: Result, bins: Bins) -> Iterator[Start]:
    """The answer with one faint spike on the other side of the strongest, if that fits nearly.

    Their product is the same on either side, so only the other spikes tell the two apart.
    """
    grid, order = bins.power.shape, np.argsort(np.abs(result.values))
    places, strongest = result.support.reshape(len(order), -1), order[-1]
    as_it_is = power_residual(bins.power, result.signal) + EXACT
    for faint in order[: min(_MIRRORED_SPIKES, len(order) - 1)]:
        moved, values = places.copy(), result.values.copy()
        moved[faint] = (2 * places[strongest] - places[faint]) % grid
        values[faint] = values[faint].conj() * np.sign(values[strongest]) ** 2
        support = np.asarray(np.ravel_multi_index(tuple(moved.T), grid))
        signal = dense(support, values, prod(grid)).reshape(grid)
        is_near = _chi_square(bins, power_residual(bins.power, signal) / as_it_is) < _NEAR
        if is_near and len(set(support)) == len(support):
            yield support, values


def _fresh_starts(result: Result, bins: Bins) -> Iterator[Start]:
    """Starts that owe nothing to the answer. Most padded answers need none."""
    k, grid = len(result.values), bins.power.shape
    places = result.support.reshape(k, -1)
    index = np.ravel_multi_index(
        tuple(((places[:, None] - places).reshape(k * k, -1) % grid).T), grid
    )
    values = result.values / np.linalg.norm(result.values)
    products = np.outer(values, values.conj()).ravel()
    lags = np.abs(sum_by_index(index, products, prod(grid)))
    noise = max(result.residual, EXACT) * np.sqrt(np.mean(lags**2))
    clear = np.count_nonzero(lags[1:] > spike_threshold(len(lags)) * noise)
    may_be_sparser = k > 3 and clear <= 2 * comb(k - 1, 2)
    if may_be_sparser and (background := largest_background(result, bins)):
        yield from other_starts(result, bins, background, k - 1)
    # Without a background, the products of false spikes have to cancel each other.
    has_cancelled_lags = may_be_sparser and (lags[index] < _CANCELLED * np.abs(products)).any()
    is_wrapped = (result.signal.shape > (np.array(grid) + 1) // 2).any()
    few = _FEW_ON_A_CIRCLE if is_wrapped else _FEW_IF_PADDED
    if (is_wrapped or has_cancelled_lags) and clear <= few**2:
        yield from islice(triangles(bins.power, bins.is_complex), _TRIANGLES)
    if is_wrapped:
        yield from other_starts(result, bins, 0, k + _FURTHER_SPIKES)
