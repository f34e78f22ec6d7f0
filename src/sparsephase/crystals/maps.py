"""Fourier maps of the primitive cell: from structure factors to a map and its peaks, and back.

`phasing` makes the one `Grid` of a run, and `symmetry` and `completion` draw their maps on it too.
Structure factors here have one entry for each row of `PreparedData.hkl`.

A map is sum_h F_h exp(2πi h·x), so that F_h = sum_j exp(-2πi h·x_j), as elsewhere in sparsephase.
Crystallographers' phases, which `refinement` uses, have the other sign.
"""

from math import prod

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import peaks
from .normalisation import PreparedData

# `structure_factors` takes the atoms in batches, with at most this many entries in the matrix of
# atoms by pairs (h, k). Larger batches need more memory, and fewer products.
_MAX_MATRIX_ENTRIES = 4_000_000


class Grid:
    """Pixels over the primitive cell, `fineness` times finer than its reflections demand.

    `shape` is that of a map, and `half_shape` that of its transform by `rfftn`, which holds only
    the reflections with l ≥ 0.
    """

    def __init__(self, data: PreparedData, fineness: float) -> None:
        max_indices = np.linalg.norm(data.axes, axis=0) / data.resolution
        sizes = np.maximum(2 * fineness * max_indices + 1, 2 * np.abs(data.hkl).max(axis=0) + 2)
        self.shape = tuple(fft.next_fast_len(int(size), real=True) for size in sizes)
        self.half_shape = (*self.shape[:2], self.shape[2] // 2 + 1)
        # A row with l < 0 is stored as its Friedel mate, and so conjugated.
        self._is_mate = data.hkl[:, 2] < 0
        stored = np.where(self._is_mate[:, None], -data.hkl, data.hkl)
        self._bins = np.ravel_multi_index(tuple(stored.T), self.half_shape, mode="wrap")
        # The plane l = 0 holds both mates of a pair, so its rows fill a second bin.
        self._plane_rows = np.flatnonzero(stored[:, 2] == 0)
        self._plane_mate_bins = np.ravel_multi_index(
            tuple(-stored[self._plane_rows].T), self.half_shape, mode="wrap"
        )

    @property
    def size(self) -> int:
        """The number of pixels in a map."""
        return prod(self.shape)

    def to_half_spectrum(self, values: Array, fill: Array | float = 0.0) -> Array:
        """Lay one value for each reflection out in `half_shape`, with `fill` in the other bins."""
        dtype = np.complex64 if np.iscomplexobj(values) else np.float32
        half = np.full(self.half_shape, fill, dtype).ravel()
        stored = np.where(self._is_mate, values.conj(), values)
        half[self._bins] = stored
        half[self._plane_mate_bins] = stored[self._plane_rows].conj()
        return half.reshape(self.half_shape)

    def map(self, factors: Array) -> Array:
        """Return the real map of these structure factors and their Friedel mates, undivided."""
        return fft.irfftn(self.to_half_spectrum(factors), self.shape, divide=False)

    def transform(self, image: Array) -> Array:
        """Return a map's structure factors. This undoes `map`, but for a factor of `size`."""
        stored = fft.rfftn(image).ravel()[self._bins]
        return np.where(self._is_mate, stored.conj(), stored)

    def peaks(self, image: Array, count: int, floor: float = 0.0) -> tuple[Array, Array]:
        """Return up to `count` of a map's peaks above `floor`, the highest first.

        They come as fractional coordinates in the primitive cell, of shape (peaks, 3), and the
        heights of their pixels.
        """
        places, pixels = peaks(image, count, floor)
        return places / self.shape % 1, image[pixels]


def structure_factors(hkl: Array, positions: Array, weights: Array) -> Array:
    """Return sum_j weight_j exp(-2πi h·x_j) for each row of `hkl`, in single precision.

    `positions` are fractional, of shape (atoms, 3). The sum is fastest if rows with the same h and
    k lie together, as they do in `PreparedData.hkl`.
    """
    # Each wave is a product of one factor for each axis. So the sums for all l, at all distinct
    # pairs (h, k), are one product of matrices.
    low, high = hkl.min(axis=0), hkl.max(axis=0)
    h_waves, k_waves, l_waves = (
        phase_factors(np.arange(first, last + 1)[:, None], -coordinates[None])
        for first, last, coordinates in zip(low, high, positions.T, strict=True)
    )
    starts_pair = np.r_[True, np.diff(hkl[:, 0] * len(k_waves) + hkl[:, 1]) != 0]
    h, k, _ = (hkl[starts_pair] - low).T
    sums = np.zeros((len(l_waves), len(h)), np.complex64)
    batch_size = max(_MAX_MATRIX_ENTRIES // len(h), 1)
    for start in range(0, len(positions), batch_size):
        batch = slice(start, start + batch_size)
        hk_waves = h_waves[h, batch] * k_waves[k, batch]
        sums += l_waves[:, batch] * weights[batch].astype(np.float32) @ hk_waves.T
    return sums[hkl[:, 2] - low[2], np.cumsum(starts_pair) - 1]


def phase_factors(hkl: Array, shift: Array) -> Array:
    """Return exp(2πi h·shift) for each row of `hkl`, in single precision.

    `shift` is one fractional vector, or a matrix with one in each column.
    """
    angles = (hkl @ (2 * np.pi * shift)).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)
