"""Lay an answer over the true spikes, at its best shift, flip and phase."""

import numpy as np

from ....numerics.arrays import Array, dense, energy
from ....numerics.lags import pairs_are_cheaper, sum_by_index
from ....signals.alignment import align, distance

# Beside the largest spike, one of this size counts as absent.
_DUST = 1e-6


def error_of(truth: Array, found: Array) -> float:
    """The relative error of an aligned answer."""
    if not truth.any():
        return distance([0], found.ravel())
    return float(np.sqrt(energy(truth - found) / energy(truth)))


def has_wrong_support(truth: Array, found: Array, limit: float) -> bool:
    """Whether an aligned answer has a false spike, or lacks one above its stated `limit`."""
    dust = _DUST * np.abs(truth).max(initial=0)
    is_false = np.abs(found[truth == 0]).max(initial=0) > dust
    return bool(is_false or np.abs(truth[found == 0]).max(initial=0) > limit + dust)


def spike_distance(support: Array, values: Array, other: Array, other_values: Array) -> float:
    """`distance` for signals given by their spikes."""
    return error_of(*aligned_spikes(support, values, other, other_values))


def aligned_spikes(
    support: Array, values: Array, other: Array, other_values: Array
) -> tuple[Array, Array]:
    """`align`, without FFTs where the spikes are few. Places where both are 0 may be left out."""
    size = max(support.max(initial=0), other.max(initial=0)) + 1
    if not (len(support) and other_values.any()):
        return np.r_[0, values, 0 * other_values], np.r_[0, 0 * values, other_values]
    if not pairs_are_cheaper(max(len(support), len(other)), size):
        return align(dense(support, values, size), dense(other, other_values, size))
    versions = []
    for where, what in ((other, other_values), (size - 1 - other, other_values.conj())):
        shifts, index = np.unique(support[:, None] - where, return_inverse=True)
        match = sum_by_index(index.ravel(), np.outer(values, what.conj()).ravel(), len(shifts))
        best = np.abs(match).argmax()
        places, index = np.unique(np.r_[support, where + shifts[best]], return_inverse=True)
        own, moved = np.split(index, [len(support)])
        turned = what * match[best] / abs(match[best])
        versions.append((dense(own, values, len(places)), dense(moved, turned, len(places))))
    return min(versions, key=lambda pair: energy(pair[0] - pair[1]))
