"""The search for a sparser or closer fit, before a noisy answer from a spectrum is believed.

spectrum_routes.py and spectrum_refit.py pass each judged answer through `look_for_better_fit`.

Every spectrum is that of many dense signals. Some of those decay so fast that, under noise, a few
false spikes stand in for their tail. A search can end on such a signal in two cases: on a circle,
where there are no outermost lags to confine the support, and when the spectrum has a constant
background that the search did not allow for.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from math import comb, prod

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, dense
from ..numerics.lags import squared, sum_by_index
from ..numerics.significance import DECISIVE_CHI_SQUARE, spike_threshold
from ..paper.problem import EXACT
from ..signals.alignment import on_common_grid
from .bins import Bins, Start, power_residual
from .circle_search import search_rounds, triangle_starts
from .result import Result
from .spectrum_fit import spike_price

# A background cannot exceed the darkest bin. It is looked for only if that bin has this share of
# the mean power.
_MIN_BACKGROUND_SHARE = 0.02
# The rounds of the search for another signal. Each yields at most one start, which costs a fit.
_SEARCH_ROUNDS = 2
# That start is the round's best map that is not the answer again, if it has this share of the best
# map's evidence.
_MIN_EVIDENCE_SHARE = 0.5
# Two signals within this relative error count as the same.
_SAME_SIGNAL_ERROR = 0.1
# Another fit replaces the answer if it gains this much chi-square, after the price of its spikes.
_MIN_GAIN_CHI_SQUARE = 1.0
# This many of the faintest spikes are each tried on the other side of the strongest.
_MIRRORED_SPIKES = 6
# Such a trial is worth refining if it loses less than this chi-square as it stands.
_MAX_MIRRORED_LOSS_CHI_SQUARE = 40.0
# An answer with more spikes than this is taken to have no such rivals, and is spared the search.
_MAX_SPIKES = 100
# This many triangles of strong lags are grown into answers, if the data shows the lags of only a
# few spikes.
_TRIANGLES = 3
# On a circle, up to this many spikes are few.
_FEW_SPIKES_ON_A_CIRCLE = 16
# In a padded signal, up to this many are. There each false spike must cancel its products with all
# the true ones, which chance allows only among fewer.
_FEW_SPIKES_IF_PADDED = 8
# On a circle, the other signal may have this many spikes more than the answer.
_EXTRA_SPIKES = 2
# A lag counts as cancelled if it is below this share of a product of two spikes that it holds.
_CANCELLED_LAG_SHARE = 0.5


def look_for_better_fit(result: Result, bins: Bins) -> Result:
    """Return `result`, or another fit that the bins prefer after a penalty for each spike.

    The `residual` of `result` must be that on `bins`. If another signal with as many spikes fits
    about as well, a "recovered" result becomes "ambiguous".
    """
    k, grid = len(result.values), bins.power.shape
    # An exact fit that is "ambiguous" is searched too: it can be a dense signal on a coarser grid.
    is_settled = result.residual <= EXACT and result.status == "recovered"
    if result.status == "failed" or is_settled or not 2 < k <= _MAX_SPIKES:
        return result
    has_rival = False
    for start in chain(_mirrored_spikes(result, bins), _fresh_starts(result, bins)):
        other = bins.refine_and_judge(start, checks_rivals=False)
        if other.status == "failed" or _is_same(result.signal, other.signal, grid):
            continue
        lost = _lost_chi_square(bins, max(other.residual, EXACT) / max(result.residual, EXACT))
        lost += (len(other.values) - k) * spike_price(prod(grid))
        if lost < -_MIN_GAIN_CHI_SQUARE:
            return look_for_better_fit(bins.check_circle_rivals(other), bins)
        has_rival |= len(other.values) == k and lost < DECISIVE_CHI_SQUARE
    doubt = "another signal with as many spikes fits as well"
    return (
        replace(result, status="ambiguous", message=doubt)
        if has_rival and result.status == "recovered"
        else result
    )


def other_starts(result: Result, bins: Bins, background: float, most: int) -> Iterator[Start]:
    """Yield starts of at most `most` spikes that differ from `result`, from a fresh search.

    The search runs on the power less the constant `background`.
    """
    grid, rng = bins.power.shape, np.random.default_rng(0)
    search = search_rounds(bins.power - background, bins.is_complex, most, rng, bins.deadline)
    for found in islice(search, _SEARCH_ROUNDS):
        likely = found.maps[found.evidence > max(_MIN_EVIDENCE_SHARE * found.evidence[0], 0)]
        for rank, image in enumerate(likely):
            if _aligned_error(result.signal, image.reshape(grid), grid) > _SAME_SIGNAL_ERROR:
                support, values = found.spikes(rank)
                largest = np.argsort(-np.abs(values))[:most]
                yield support[largest], values[largest]
                break


def largest_background(result: Result, bins: Bins) -> float:
    """Return the highest constant background that the bins allow, or 0 if that is negligible.

    It is the power of the darkest bin. Noise can push a measured bin too low, so the darkest bin of
    the fit is taken if that is brighter.
    """
    fitted = squared(fft.fftn(result.signal, bins.power.shape))
    darkest = max(fitted.min(), np.nanmin(bins.power))
    return float(darkest) if darkest > _MIN_BACKGROUND_SHARE * np.nanmean(bins.power) else 0.0


def _lost_chi_square(bins: Bins, ratio: float) -> float:
    """Return the chi-square that a fit loses if the norm of its residual grows by `ratio`.

    A real signal has only half as many independent bins.
    """
    return float(bins.known.sum() * (2 if bins.is_complex else 1) * np.log(ratio + EXACT))


def _is_same(first: Array, second: Array, grid: tuple[int, ...]) -> bool:
    """Tell whether two signals have the same support and nearly the same values, once aligned."""
    one, other = on_common_grid(first, second, grid)
    return (
        np.array_equal(one != 0, other != 0)
        and _aligned_error(first, second, grid) < _SAME_SIGNAL_ERROR
    )


def _aligned_error(first: Array, second: Array, grid: tuple[int, ...]) -> float:
    """Return the distance of two signals at unit energy, at the best shift, flip and phase."""
    one, other = on_common_grid(
        first / np.linalg.norm(first), second / np.linalg.norm(second), grid
    )
    return float(np.linalg.norm(one - other))


def _mirrored_spikes(result: Result, bins: Bins) -> Iterator[Start]:
    """Yield the answer with one faint spike mirrored about the strongest, where that nearly fits.

    The product of the two is the same on either side, so only the other spikes tell the sides
    apart.
    """
    grid, order = bins.power.shape, np.argsort(np.abs(result.values))
    places, strongest = result.support.reshape(len(order), -1), order[-1]
    own_residual = power_residual(bins.power, result.signal) + EXACT
    for faint in order[: min(_MIRRORED_SPIKES, len(order) - 1)]:
        moved, values = places.copy(), result.values.copy()
        moved[faint] = (2 * places[strongest] - places[faint]) % grid
        values[faint] = values[faint].conj() * np.sign(values[strongest]) ** 2
        support = np.asarray(np.ravel_multi_index(tuple(moved.T), grid))
        signal = dense(support, values, prod(grid)).reshape(grid)
        lost = _lost_chi_square(bins, power_residual(bins.power, signal) / own_residual)
        is_near = lost < _MAX_MIRRORED_LOSS_CHI_SQUARE
        if is_near and len(set(support)) == len(support):
            yield support, values


def _fresh_starts(result: Result, bins: Bins) -> Iterator[Start]:
    """Yield starts that are not derived from the answer. Most padded answers need none."""
    k, grid = len(result.values), bins.power.shape
    # The answer's own circular lags, with the lag to which each pair of spikes contributes.
    places = result.support.reshape(k, -1)
    offsets = (places[:, None] - places).reshape(k * k, -1) % grid
    index = np.ravel_multi_index(tuple(offsets.T), grid)
    values = result.values / np.linalg.norm(result.values)
    products = np.outer(values, values.conj()).ravel()
    lags = np.abs(sum_by_index(index, products, prod(grid)))
    noise = max(result.residual, EXACT) * np.sqrt(np.mean(lags**2))
    clear_lags = np.count_nonzero(lags[1:] > spike_threshold(len(lags)) * noise)
    # k - 1 spikes could account for all the lags that stand clear of the noise.
    may_be_sparser = k > 3 and clear_lags <= 2 * comb(k - 1, 2)
    if may_be_sparser and (background := largest_background(result, bins)):
        yield from other_starts(result, bins, background, k - 1)
    # Without a background, the products of false spikes have to cancel each other.
    has_cancelled_lags = (
        may_be_sparser and (lags[index] < _CANCELLED_LAG_SHARE * np.abs(products)).any()
    )
    is_wrapped = (result.signal.shape > (np.array(grid) + 1) // 2).any()
    few = _FEW_SPIKES_ON_A_CIRCLE if is_wrapped else _FEW_SPIKES_IF_PADDED
    if (is_wrapped or has_cancelled_lags) and clear_lags <= few**2:
        yield from islice(triangle_starts(bins.power, bins.is_complex), _TRIANGLES)
    if is_wrapped:
        yield from other_starts(result, bins, 0, k + _EXTRA_SPIKES)
