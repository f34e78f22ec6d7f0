"""Align an answer on the grid to the true spikes, and measure how the two differ.

The data cannot tell a signal from its shifts, its conjugate flip, or a change of its global phase.
So spikes.py and hazards.py compare an answer with the truth at the best of those.
"""

import numpy as np

from ....numerics.arrays import Array, dense, energy
from ....numerics.lags import pairs_are_cheaper, sum_by_index
from ....signals.alignment import distance, on_common_grid

# An entry below this share of the largest true spike counts as absent, so that rounding does not
# make a support wrong.
_NEGLIGIBLE_SHARE = 1e-6


def aligned_spikes(
    support: Array, values: Array, other: Array, other_values: Array
) -> tuple[Array, Array]:
    """Return two signals as arrays of equal length, with the second aligned to the first.

    Each is given by its support and its values. This does what `on_common_grid` does, but without
    FFTs where the spikes are few. Positions at which both are 0 may be left out of the result.
    """
    size = max(support.max(initial=0), other.max(initial=0)) + 1
    if not (len(support) and other_values.any()):
        # One signal is 0, so no spikes can overlap. The leading 0 avoids empty arrays.
        return np.r_[0, values, 0 * other_values], np.r_[0, 0 * values, other_values]
    if not pairs_are_cheaper(max(len(support), len(other)), size):
        return on_common_grid(dense(support, values, size), dense(other, other_values, size))
    as_given = _align_shift_and_phase(support, values, other, other_values)
    flipped = _align_shift_and_phase(support, values, size - 1 - other, other_values.conj())
    return min(as_given, flipped, key=lambda pair: energy(pair[0] - pair[1]))


def relative_error(truth: Array, found: Array) -> float:
    """Return ‖truth - found‖ / ‖truth‖ for an aligned answer. A truth of 0 goes to `distance`."""
    if not truth.any():
        return distance([0], found.ravel())
    return float(np.sqrt(energy(truth - found) / energy(truth)))


def has_wrong_support(truth: Array, found: Array, detection_limit: float) -> bool:
    """Return whether an aligned answer has a false spike, or lacks one above its stated limit."""
    negligible = _NEGLIGIBLE_SHARE * np.abs(truth).max(initial=0)
    largest_false = np.abs(found[truth == 0]).max(initial=0)
    largest_missing = np.abs(truth[found == 0]).max(initial=0)
    return bool(largest_false > negligible or largest_missing > detection_limit + negligible)


def spike_distance(support: Array, values: Array, other: Array, other_values: Array) -> float:
    """Return `sparsephase.distance` of two signals that are given by their supports and values."""
    return relative_error(*aligned_spikes(support, values, other, other_values))


def _align_shift_and_phase(
    support: Array, values: Array, other: Array, other_values: Array
) -> tuple[Array, Array]:
    """Return both signals on their joint support, the second at its best shift and phase."""
    # The cross-correlation, at only those shifts that bring some pair of spikes together.
    shifts, shift_of_pair = np.unique(support[:, None] - other, return_inverse=True)
    products = np.outer(values, other_values.conj()).ravel()
    correlation = sum_by_index(shift_of_pair.ravel(), products, len(shifts))
    best = np.abs(correlation).argmax()
    union, indices = np.unique(np.r_[support, other + shifts[best]], return_inverse=True)
    first_indices, other_indices = np.split(indices, [len(support)])
    rotated = other_values * correlation[best] / abs(correlation[best])
    return dense(first_indices, values, len(union)), dense(other_indices, rotated, len(union))
