"""Shapes of a noisy answer behind which other signals are known to hide.

Noise lets many signals fit, and the sparsest is the true one if its spikes are independent. Each
test here finds that they are not. None applies to an exact fit.
"""

import numpy as np
from scipy import special

from ...numerics.arrays import Array, energy
from ...numerics.lags import pairs

# The share of signals with independent spikes that a test may suspect.
_CHANCE = 1e-4
# A few spikes cannot give that much evidence, so for these the share is larger.
_FEW, _CHANCE_OF_FEW = 6, 5e-3
# The strongest spikes whose distances are compared, in turn.
_LEADERS = (5, 6, 8, 10, 12, 16, 24, 32)
# Below this residual, a rival on a regular support would need a long tail of faint spikes.
_FINE_FIT = 0.005
# A spike below this share of the rms is faint, as this share of normal values is.
_FAINT, _USUALLY_FAINT = 0.25, 0.2
# A tail hides only where lags overlap, from this k² over the span, and within this many spikes.
_OVERLAPPING, _LONGEST_TAIL = 0.5, 200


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
    neighbours = np.count_nonzero(np.diff(support) == 1)
    by_chance = len(support) * (len(support) - 1) / (np.ptp(support) + 1)
    return bool(neighbours > 1 and special.pdtrc(neighbours - 1, by_chance) < _CHANCE)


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
