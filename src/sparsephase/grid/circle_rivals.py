"""Rivals that a signal has on a circle, or a torus, though it has none on a line.

Distances that wrap around can coincide. With four equal spikes, {0, a, N/4, N/2 + a} and
{0, a, N/4 + a, N/2} have the same spectrum.
"""

from itertools import islice

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.iteration import Deadline
from ..numerics.lags import squared
from ..numerics.waves import mirrored
from .circle_search import rounds
from .result import Result

# Values count as equal in size within this many of their errors, or within rounding.
_EQUAL_ERRORS = 4
_EQUAL_SHARE = 1e-4
# Rivals by chance become rare as the spikes grow in number, or the grid in size. Up to these they
# are sought, for this many rounds. One round usually finds the answer itself dozens of times.
_MOST_SPIKES = 24
_LARGEST_GRID = 4096
_ROUNDS = 4
# More spikes than this have more distinct lags than unknowns, or else a rival on the line too.
_MOST_PAIRED_SPIKES = 1000


def rival_on_circle(result: Result, grid: tuple[int, ...], deadline: Deadline) -> str:
    """Say how another signal is known to have the same DFT power on `grid` ("" if none is)."""
    k = len(result.values)
    places = result.support.reshape(k, len(grid))
    wraps = bool((2 * places.max(axis=0, initial=0) >= grid).any())
    if wraps and k <= _MOST_PAIRED_SPIKES and _has_too_few_lags(places, result.values, grid):
        return "the spikes repeat their distances around the circle, so other values fit as well"
    if 3 < k <= _MOST_SPIKES and (wraps or np.prod(grid) <= _LARGEST_GRID):
        sizes = np.abs(result.values)
        slack = _EQUAL_ERRORS * result.value_errors + _EQUAL_SHARE * sizes
        if np.isrealobj(result.values) and (np.abs(sizes - sizes.mean()) <= slack).all():
            signs = np.zeros(grid)
            signs[tuple(places.T)] = np.sign(result.values)
            if _has_twin(signs, deadline):
                return "another support with the same distances around the circle fits as well"
    return ""


def _has_too_few_lags(places: Array, values: Array, grid: tuple[int, ...]) -> bool:
    """Whether the occupied lags hold no more real numbers than the values do.

    Two spikes are excepted while the counts are equal: their second solution is the flip.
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
    """Whether further restarts find other spikes of ±1 with the same spectrum."""
    k, spectrum = int(np.count_nonzero(signs)), fft.fftn(signs)
    power = squared(spectrum)
    for found in islice(rounds(power, False, k, np.random.default_rng(0), deadline), _ROUNDS):
        cut = np.sort(np.abs(found.maps))[:, [-k]]
        rounded = np.sign(found.maps) * (np.abs(found.maps) >= cut)
        for other in fft.fftn(rounded.reshape(-1, *signs.shape).astype(float), signs.shape):
            if energy(squared(other) - power) < 1e-9 and not _is_same(spectrum, other, k):
                return True
    return False


def _is_same(spectrum: Array, other: Array, k: int) -> bool:
    """Whether a shift, a flip and a sign turn one set of k spikes into the other."""
    overlaps = (fft.ifftn(spectrum * version) for version in (other, mirrored(other)))
    return max(np.abs(overlap).max() for overlap in overlaps) > k - 0.5
