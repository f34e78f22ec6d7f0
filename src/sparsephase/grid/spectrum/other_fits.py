"""The search for a sparser or closer fit, and for rivals, before an answer is believed.

search.py hands the fits from here to the criterion, beside the answer that explains the data.

Every spectrum is that of many dense signals. Some of those decay so fast that, under noise, a few
false spikes stand in for their tail. A search can end on such a signal in two cases: on a circle,
where there are no outermost lags to confine the support, and when the spectrum has a constant
background that the search did not allow for.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from math import comb, prod

import numpy as np

from ...fitting.findings import MATTERING_SHARE
from ...numerics.arrays import Array
from ...numerics.lags import squared, sum_by_index
from ...numerics.significance import spike_threshold
from ...paper.problem import EXACT
from ...signals.alignment import on_common_grid
from ..candidate import Candidate
from ..least_squares import polished
from ..verdict.criterion import score
from ..verdict.rivals import occupied_lags
from .bins import Bins, Start
from .circle_search import search_rounds, triangle_starts
from .halves import with_halves_aligned

# A background cannot exceed the darkest bin. It is looked for only if that bin has this share of
# the mean power.
_MIN_BACKGROUND_SHARE = 0.02
# The rounds of the search for another signal. Each yields at most one start, which costs a fit.
_SEARCH_ROUNDS = 2
# That start is the round's best map that is not the answer again, if it has this share of the best
# map's evidence.
_MIN_EVIDENCE_SHARE = 0.5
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


def other_fits(answer: Candidate, bins: Callable[[], Bins]) -> Iterator[Candidate]:
    """Yield fits that may be better than the answer, or as good. An exact one seldom needs any."""
    if answer.wraps:
        yield from with_halves_aligned(answer)
    if not 2 < len(answer) <= _MAX_SPIKES:
        return
    is_bare = answer.is_plain and not answer.background
    if answer.is_exact and is_bare and occupied_lags(answer) > answer.unknowns:
        return
    yield from _with_a_spike_mirrored(answer)
    for start in _fresh_starts(answer, bins()):
        yield from bins().fits(start)


def other_starts(answer: Candidate, bins: Bins, background: float, most: int) -> Iterator[Start]:
    """Yield starts of at most `most` spikes that differ from the answer, from a fresh search.

    The search runs on the power less the constant `background`.
    """
    grid, rng = bins.power.shape, np.random.default_rng(0)
    search = search_rounds(bins.power - background, bins.is_complex, most, rng, bins.deadline)
    for found in islice(search, _SEARCH_ROUNDS):
        likely = found.maps[found.evidence > max(_MIN_EVIDENCE_SHARE * found.evidence[0], 0)]
        for rank, image in enumerate(likely):
            if _aligned_error(answer.signal(grid), image.reshape(grid), grid) > MATTERING_SHARE:
                support, values = found.spikes(rank)
                largest = np.argsort(-np.abs(values))[:most]
                yield support[largest], values[largest]
                break


def largest_background(answer: Candidate, bins: Bins) -> float:
    """Return the highest constant background that the bins allow, or 0 if that is negligible.

    It is the power of the darkest bin. Noise can push a measured bin too low, so the darkest bin of
    the fit is taken if that is brighter.
    """
    fitted = squared(answer.field)
    darkest = max(fitted.min(), np.nanmin(bins.power))
    return float(darkest) if darkest > _MIN_BACKGROUND_SHARE * np.nanmean(bins.power) else 0.0


def _aligned_error(first: Array, second: Array, grid: tuple[int, ...]) -> float:
    """Return the distance of two signals at unit energy, at the best shift, flip and phase."""
    one, other = on_common_grid(
        first / np.linalg.norm(first), second / np.linalg.norm(second), grid
    )
    return float(np.linalg.norm(one - other))


def _with_a_spike_mirrored(answer: Candidate) -> Iterator[Candidate]:
    """Yield the answer with one faint spike mirrored about the strongest, where that nearly fits.

    The product of the two is the same on either side, so only the other spikes tell the sides
    apart.
    """
    *fainter, strongest = np.argsort(np.abs(answer.values))
    for faint in fainter[:_MIRRORED_SPIKES]:
        places, values = answer.places.copy(), answer.values.copy()
        places[faint] = (2 * places[strongest] - places[faint]) % answer.grid
        values[faint] = values[faint].conj() * np.sign(values[strongest]) ** 2
        moved = answer.with_spikes(places, values)
        is_valid = moved.is_inside and len(np.unique(places, axis=0)) == len(places)
        if is_valid and score(moved) < score(answer) + _MAX_MIRRORED_LOSS_CHI_SQUARE:
            yield polished(moved)


def _fresh_starts(answer: Candidate, bins: Bins) -> Iterator[Start]:
    """Yield starts that are not derived from the answer. Most padded answers need none."""
    k, grid = len(answer.values), bins.power.shape
    # The answer's own circular lags, with the lag to which each pair of spikes contributes.
    places = answer.places
    offsets = (places[:, None] - places).reshape(k * k, -1) % grid
    index = np.ravel_multi_index(tuple(offsets.T), grid)
    values = answer.values / np.linalg.norm(answer.values)
    products = np.outer(values, values.conj()).ravel()
    lags = np.abs(sum_by_index(index, products, prod(grid)))
    noise = max(answer.residual, EXACT) * np.sqrt(np.mean(lags**2))
    clear_lags = np.count_nonzero(lags[1:] > spike_threshold(len(lags)) * noise)
    # k - 1 spikes could account for all the lags that stand clear of the noise.
    may_be_sparser = k > 3 and clear_lags <= 2 * comb(k - 1, 2)
    if may_be_sparser and (background := largest_background(answer, bins)):
        yield from other_starts(answer, bins, background, k - 1)
    # Without a background, the products of false spikes have to cancel each other.
    has_cancelled_lags = (
        may_be_sparser and (lags[index] < _CANCELLED_LAG_SHARE * np.abs(products)).any()
    )
    is_wrapped = answer.wraps
    few = _FEW_SPIKES_ON_A_CIRCLE if is_wrapped else _FEW_SPIKES_IF_PADDED
    # Spikes that repeat their distances can be arranged in other ways, with much the same lags.
    repeats = k <= few and len(np.unique(index)) < k * (k - 1) - 1
    if (is_wrapped or has_cancelled_lags or repeats) and clear_lags <= few**2:
        yield from islice(triangle_starts(bins.power, bins.is_complex), _TRIANGLES)
    if is_wrapped or repeats:
        yield from other_starts(answer, bins, 0, k + _EXTRA_SPIKES)
