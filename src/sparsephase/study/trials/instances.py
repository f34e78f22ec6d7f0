"""The true signal of one trial. It depends only on the seed, its point and its number."""

import hashlib
from dataclasses import dataclass
from math import prod
from typing import Generic, TypeVar

import numpy as np

from ...numerics.arrays import Array, dense
from .points import Point

P = TypeVar("P", bound=Point, covariant=True)


@dataclass(frozen=True)
class Instance(Generic[P]):
    """Spikes on a grid of this `shape`, or sources off it.

    An image's `support` counts along its rows, laid end to end with stride 2 width - 1. That of
    sources holds their coordinates, one source after another.
    """

    seed: int
    point: P
    trial: int
    support: Array
    values: Array
    shape: tuple[int, ...] = ()

    def stream(self, purpose: str) -> np.random.Generator:
        """The random numbers of this trial for one purpose."""
        return stream(self.seed, self.point, self.trial, purpose)

    def array(self) -> Array:
        """The spikes as a line or an image."""
        rows, columns = np.divmod(self.support, 2 * self.shape[-1] - 1)
        flat = rows * self.shape[-1] + columns
        return dense(flat, self.values, prod(self.shape)).reshape(self.shape)


def stream(seed: int, point: Point, trial: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose in one trial, independent of all others."""
    digest = hashlib.sha256(f"{seed} {point.key} {trial} {purpose}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
