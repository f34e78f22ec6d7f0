"""The search for a *twin*: a second support with the same distances on a circle or a torus.

Distances that wrap around can coincide. For example, four equal spikes at {0, a, N/4, N/2 + a} and
at {0, a, N/4 + a, N/2} have the same N-point power spectrum.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...numerics.waves import mirrored
from ..candidate import Candidate
from ..data import GivenLags
from ..request import Request
from ..verdict.errors import Errors
from ..verdict.judge import explains
from .circle_search import search_rounds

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


def with_twin_marked(request: Request, answer: Candidate) -> Candidate:
    """Return the answer, with `has_twin` set if it explains a spectrum and a twin is found."""
    if isinstance(answer.data, GivenLags) or answer.is_complex:
        return answer
    is_small = answer.wraps or np.prod(answer.grid) <= _MAX_GRID_POINTS_FOR_TWIN
    if not (is_small and 3 < len(answer) <= _MAX_SPIKES_FOR_TWIN and explains(request, answer)):
        return answer
    sizes = np.abs(answer.values)
    slack = _EQUAL_WITHIN_ERRORS * Errors(answer).of_values + _EQUAL_WITHIN_SHARE * sizes
    are_equal = (np.abs(sizes - sizes.mean()) <= slack).all()
    is_found = are_equal and _has_twin(np.sign(answer.signal()))
    return replace(answer, has_twin=True) if is_found else answer


def _has_twin(signs: Array) -> bool:
    """Tell whether a search finds other spikes of ±1 with the power spectrum of `signs`."""
    k, spectrum = int(np.count_nonzero(signs)), fft.fftn(signs)
    power = squared(spectrum)
    search = search_rounds(power, False, k, np.random.default_rng(0))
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
