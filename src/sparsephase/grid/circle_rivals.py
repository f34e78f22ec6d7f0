"""Tests for rivals that a signal has on a circle or a torus, though it has none on a line.

bins.py calls them on an answer from a spectrum that would otherwise be "recovered".

Distances that wrap around can coincide. For example, four equal spikes at {0, a, N/4, N/2 + a} and
at {0, a, N/4 + a, N/2} have the same N-point power spectrum. Such a second support is called a
*twin*.
"""

from itertools import islice

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.iteration import Deadline
from ..numerics.lags import squared
from ..numerics.waves import mirrored
from .circle_search import search_rounds
from .result import Result

# Only spikes of equal magnitude are searched for a twin. A magnitude counts as equal to the mean
# within this many of its standard errors, plus the share below.
_EQUAL_WITHIN_ERRORS = 4
# The share of a magnitude that is allowed for rounding.
_EQUAL_WITHIN_SHARE = 1e-4
# Twins become rare as the spikes grow in number, so they are sought for up to this many spikes.
_MAX_SPIKES_FOR_TWIN = 24
# They also become rare as the grid grows. Above this many points, they are sought only if the
# signal wraps around.
_MAX_GRID_POINTS_FOR_TWIN = 4096
# The rounds of that search. One round usually finds the answer itself dozens of times.
_TWIN_SEARCH_ROUNDS = 4
# Two sets of unit spikes have the same power if the squared differences sum to less than this.
_MAX_TWIN_MISFIT = 1e-9
# The occupied lags are counted, over all pairs, for up to this many spikes. A signal with more has
# more distinct lags than unknowns, or else a rival on the line too.
_MAX_SPIKES_FOR_LAG_COUNT = 1000


def rival_on_circle(result: Result, grid: tuple[int, ...], deadline: Deadline) -> str:
    """Say how another signal is known to have the power spectrum of `result` ("" if none is).

    `grid` is the shape of the DFT. The search for a twin stops at the `deadline`.
    """
    k = len(result.values)
    places = result.support.reshape(k, len(grid))
    wraps = bool((2 * places.max(axis=0, initial=0) >= grid).any())
    if wraps and k <= _MAX_SPIKES_FOR_LAG_COUNT and _has_too_few_lags(places, result.values, grid):
        return "the spikes repeat their distances around the circle, so other values fit as well"
    if 3 < k <= _MAX_SPIKES_FOR_TWIN and (wraps or np.prod(grid) <= _MAX_GRID_POINTS_FOR_TWIN):
        sizes = np.abs(result.values)
        slack = _EQUAL_WITHIN_ERRORS * result.value_errors + _EQUAL_WITHIN_SHARE * sizes
        if np.isrealobj(result.values) and (np.abs(sizes - sizes.mean()) <= slack).all():
            signs = np.zeros(grid)
            signs[tuple(places.T)] = np.sign(result.values)
            if _has_twin(signs, deadline):
                return "another support with the same distances around the circle fits as well"
    return ""


def _has_too_few_lags(places: Array, values: Array, grid: tuple[int, ...]) -> bool:
    """Tell whether the occupied lags hold no more real numbers than the values do.

    Two spikes may have just as many, because their second solution is only the flip.
    """
    differences = (places[:, None] - places).reshape(-1, len(grid))
    lags = np.unique(differences % grid, axis=0)
    if np.iscomplexobj(values):
        numbers, unknowns = len(lags), 2 * len(values) - 1
    else:  # a lag equals its negative's, but some are their own negatives
        own_negatives = int(np.sum(~(2 * lags % grid).any(axis=1)))
        numbers, unknowns = (len(lags) + own_negatives) // 2, len(values)
    return numbers < unknowns + (len(values) > 2)


def _has_twin(signs: Array, deadline: Deadline) -> bool:
    """Tell whether a search finds other spikes of ±1 with the power spectrum of `signs`."""
    k, spectrum = int(np.count_nonzero(signs)), fft.fftn(signs)
    power = squared(spectrum)
    search = search_rounds(power, False, k, np.random.default_rng(0), deadline)
    for found in islice(search, _TWIN_SEARCH_ROUNDS):
        # Round each map: its k largest pixels to ±1, and the rest to 0.
        cut = np.sort(np.abs(found.maps))[:, [-k]]
        rounded = np.sign(found.maps) * (np.abs(found.maps) >= cut)
        for other in fft.fftn(rounded.reshape(-1, *signs.shape).astype(float), signs.shape):
            has_same_power = energy(squared(other) - power) < _MAX_TWIN_MISFIT
            if has_same_power and not _is_same(spectrum, other, k):
                return True
    return False


def _is_same(spectrum: Array, other: Array, k: int) -> bool:
    """Tell from their DFTs whether a shift, flip and sign make two sets of k unit spikes equal."""
    overlaps = (fft.ifftn(spectrum * version) for version in (other, mirrored(other)))
    return max(np.abs(overlap).max() for overlap in overlaps) > k - 0.5
