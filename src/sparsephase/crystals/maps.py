"""From structure factors to a map and its peaks, and from atoms back."""

from math import prod

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import peaks
from .normalisation import Data

# Atoms times reflections in one product of matrices, which bounds its memory.
_LARGEST_PRODUCT = 4_000_000


class Grid:
    """Pixels over the primitive cell, `fineness` times finer than its reflections demand.

    A map is sum_h F_h exp(2πi h·x), so that F_h = sum_j exp(-2πi h·x_j), as elsewhere in this
    package. Crystallographers' phases have the other sign.
    """

    def __init__(self, data: Data, fineness: float) -> None:
        reach = np.linalg.norm(data.axes, axis=0) / data.resolution
        sizes = np.maximum(2 * fineness * reach + 1, 2 * np.abs(data.hkl).max(axis=0) + 2)
        self.shape = tuple(fft.next_fast_len(int(size), real=True) for size in sizes)
        self.half = (*self.shape[:2], self.shape[2] // 2 + 1)
        self.is_mate = data.hkl[:, 2] < 0
        held = np.where(self.is_mate[:, None], -data.hkl, data.hkl)
        self.bins = np.ravel_multi_index(tuple(held.T), self.half, mode="wrap")
        # The plane l = 0 holds both of a pair.
        self.plane = np.flatnonzero(held[:, 2] == 0)
        self.opposite = np.ravel_multi_index(tuple(-held[self.plane].T), self.half, mode="wrap")

    def spread(self, values: Array, fill: Array | float = 0.0) -> Array:
        """The rows' values as the half that `rfftn` gives."""
        half = np.full(
            self.half, fill, np.complex64 if np.iscomplexobj(values) else np.float32
        ).ravel()
        held = np.where(self.is_mate, values.conj(), values)
        half[self.bins], half[self.opposite] = held, held[self.plane].conj()
        return half.reshape(self.half)

    def map(self, values: Array) -> Array:
        return fft.irfftn(self.spread(values), self.shape, divide=False)

    def transform(self, image: Array) -> Array:
        held = fft.rfftn(image).ravel()[self.bins]
        return np.where(self.is_mate, held.conj(), held)

    def peaks(self, image: Array, count: int, floor: float = 0.0) -> tuple[Array, Array]:
        """Fractional coordinates and heights, highest first."""
        places, pixels = peaks(image, count, floor)
        return places / self.shape % 1, image[pixels]

    @property
    def size(self) -> int:
        return prod(self.shape)


def structure_factors(hkl: Array, positions: Array, weights: Array) -> Array:
    """sum_j weight_j exp(-2πi h·x_j), for sorted rows.

    Each wave is a product over the axes, so the sum is a product of matrices.
    """
    low, high = hkl.min(axis=0), hkl.max(axis=0)
    first, second, third = (
        waves(np.arange(a, b + 1)[:, None], -x[None])
        for a, b, x in zip(low, high, positions.T, strict=True)
    )
    is_new = np.r_[True, np.diff(hkl[:, 0] * len(second) + hkl[:, 1]) != 0]
    h, k, _ = (hkl[is_new] - low).T
    total, size = np.zeros((len(third), len(h)), np.complex64), max(_LARGEST_PRODUCT // len(h), 1)
    for part in (slice(start, start + size) for start in range(0, len(positions), size)):
        leading = first[h, part] * second[k, part]
        total += third[:, part] * weights[part].astype(np.float32) @ leading.T
    return total[hkl[:, 2] - low[2], np.cumsum(is_new) - 1]


def waves(hkl: Array, shift: Array) -> Array:
    """exp(2πi h·shift), in single precision."""
    angles = (hkl @ (2 * np.pi * shift)).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)
