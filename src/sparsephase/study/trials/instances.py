"""The true signal of one trial, and the random numbers that the trial draws.

Both depend only on the seed, the point and the trial's number. So every curve at a point gets the
same instances, and no outcome depends on the chunk or the order in which a trial runs.
`parts.draw` makes an instance.
"""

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
    """The true signal of one trial: spikes on a grid, or sources off it.

    Attributes
    ----------
    seed : int
        The config's seed.
    point : Point
        The parameters that the signal was drawn with.
    trial : int
        The trial's number at that point, from 0.
    support : ndarray
        For spikes, their ascending indices. An image is unrolled into a line, with the pixel
        (row, column) at row * (2 * width - 1) + column. For sources, their coordinates, one source
        after another.
    values : ndarray
        The real or complex value of each spike or source.
    shape : tuple of int
        The shape of the line or image of a `SpikesPoint`. For the other kinds it is empty.
    """

    seed: int
    point: P
    trial: int
    support: Array
    values: Array
    shape: tuple[int, ...] = ()

    @property
    def checksum(self) -> str:
        """A digest of the signal itself. An answer is scored only against the one that it saw."""
        arrays = self.support.astype(float), self.values.astype(complex), np.array(self.shape, int)
        return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()[:16]

    def stream(self, purpose: str) -> np.random.Generator:
        """Return a fresh generator of this trial's random numbers for one purpose."""
        return stream(self.seed, self.point, self.trial, purpose)

    def array(self) -> Array:
        """Return spikes on a grid as a dense line or image of this `shape`."""
        width = self.shape[-1]
        rows, columns = np.divmod(self.support, 2 * width - 1)
        return dense(rows * width + columns, self.values, prod(self.shape)).reshape(self.shape)


def stream(seed: int, point: Point, trial: int, purpose: str) -> np.random.Generator:
    """Return a generator for one purpose in one trial, which is independent of all others.

    The purposes are "signal", "noise" and "method". The hashed text must never change, since
    stored results identify their instances by it.
    """
    digest = hashlib.sha256(f"{seed} {point.key} {trial} {purpose}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
