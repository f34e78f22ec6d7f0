"""Recognise points that are a convolution of two sets, and flip one of those.

If every point is a + b, for a in A and b in B, then the points -a + b have the same distances. With
the values conj(value_a) value_b, they have the same power spectrum too. No move of a single point
leads from one to the other, so both solvers ask here for such rivals.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..numerics.arrays import Array

# The most points that are examined. The time grows with the cube of their number.
_MAX_POINTS = 100


def with_a_factor_flipped(
    positions: Array, values: Array, is_zero: Callable[[Array], Array]
) -> Iterator[tuple[Array, Array]]:
    """Yield the positions and values of the rival, for each way to factor the (k, d) positions.

    `is_zero` tells which offsets, of shape (..., d), are 0 to within their errors. The values need
    not factor, and the rival's then do not fit.
    """
    k, seen = len(positions), set()
    if k > _MAX_POINTS:
        return
    offsets = positions[:, None] - positions
    # Entry (t, i, j) says whether point i is point j, moved as the first point is to point t.
    lands = np.array([is_zero(offsets - shift) for shift in offsets[:, 0]])
    has_landed = np.asarray(lands.any(axis=1))
    for base in has_landed[1:]:  # the points that one shift keeps within the set
        shifts = np.flatnonzero(has_landed[:, base].all(axis=1))
        if 1 < base.sum() < k == base.sum() * len(shifts) and base.tobytes() not in seen:
            seen.add(base.tobytes())
            flipped = positions[base] - offsets[shifts, 0, None]
            factors = np.conj(values[shifts] / values[0])
            yield flipped.reshape(k, -1), np.outer(factors, values[base]).ravel()
