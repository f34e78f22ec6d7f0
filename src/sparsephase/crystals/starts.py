"""Starting phases from the Patterson map, whose peaks are the vectors between atoms.

One strong vector gives the minimum function [1]: where the map overlaps its shifted copy lie images
of the structure. With the given symmetry, a few heavy atoms can be placed outright: the first where
its vectors to its own images are strong, and each next where its vectors to all others are too.

References
----------
[1] Buerger, "Vector space and its application in crystal-structure investigation", Wiley (1959).
"""

from functools import cached_property

import numpy as np
from scipy import fft

from ..numerics.arrays import Array, correlation
from .data import Data
from .maps import Grid, structure_factors

# Patterson peaks that are tried; and in ångström the shortest, as bonds are too many to tell apart.
_VECTORS, _SHORTEST = 500, 3.0
# Sets of heavy atoms that are compared, their size, and the nearest that two come, in ångström.
_SETS, _HEAVY, _APART = 4, 6, 1.8


class Starts:
    def __init__(self, data: Data, grid: Grid) -> None:
        self.data, self.grid = data, grid
        self.operations = [data.in_basis(op) for op in data.group.operations().sym_ops]
        self.sharpened = ((data.e**2 - 1) * np.exp(-data.s2 * data.resolution**2)).astype(
            np.float32
        )
        self.patterson = grid.map(self.sharpened)

    def superposed(self, rank: int, rng: np.random.Generator) -> Array:
        """From the vector of this rank."""
        vector = np.rint(self.vectors[rank % len(self.vectors)] * self.grid.shape).astype(int)
        overlap = np.minimum(self.patterson, np.roll(self.patterson, vector, (0, 1, 2)))
        overlap = np.maximum(overlap - self.patterson.std(), 0)
        # The overlap has a centre of symmetry, which the search could never leave.
        noise = 0.05 * (overlap.std() or 1.0) * rng.standard_normal(overlap.shape, np.float32)
        return np.sign(fft.rfftn(overlap + noise))

    def from_heavy_atoms(self, rank: int) -> Array:
        """From the best of a few sets, each grown from another first atom."""
        sets = [self._heavy_atoms(_SETS * rank + i) for i in range(_SETS)]
        return self.grid.spread(
            np.sign(max(sets, key=lambda each: correlation(self.sharpened, np.abs(each) ** 2)))
        )

    def _heavy_atoms(self, rank: int) -> Array:
        sites = self._images(self.firsts[rank % len(self.firsts)])
        for _ in range(_HEAVY - 1):
            factors = structure_factors(self.data.hkl, sites, np.ones((1, len(sites))))[0]
            places = self.grid.peaks(
                self.grid.map(self.sharpened * factors) + self.harker / 2, 4 * len(sites) + 8
            )[0]
            is_new = self._lengths(places[:, None] - sites).min(axis=1) > _APART
            sites = np.vstack([sites, *(self._images(place) for place in places[is_new][:1])])
        return structure_factors(self.data.hkl, sites, np.ones((1, len(sites))))[0]

    @cached_property
    def vectors(self) -> Array:
        """Strongest first, and one of each set of equivalents."""
        most = min(2 * len(self.operations) * _VECTORS, self.grid.size // 500 + 20)
        places, heights = self.grid.peaks(self.patterson, most)
        lengths = self._lengths(places)
        return _distinct(
            places[lengths > _SHORTEST],
            np.c_[lengths, 10 * heights / heights.max(initial=1e-30)][lengths > _SHORTEST],
        )

    @cached_property
    def harker(self) -> Array:
        """At each place, the sum of the Patterson map over an atom's vectors to its own images."""
        shape, total = np.array(self.grid.shape), np.zeros(self.grid.shape, np.float32)
        x = np.meshgrid(
            *(np.arange(n, dtype=np.float32) / n for n in shape), indexing="ij", sparse=True
        )
        flat = np.where(
            self._lengths(np.moveaxis(np.indices(self.grid.shape, np.float32), 0, 3) / shape)
            < _APART,
            -np.inf,
            self.patterson,
        )
        for rotation, shift in self.operations[1:]:
            rows = zip(np.eye(3) - rotation, shift, shape, strict=True)
            pixels = [
                np.rint(
                    n * (sum(a * axis for a, axis in zip(row.tolist(), x, strict=True) if a) - t)
                ).astype(int)
                % n
                for row, t, n in rows
            ]
            total += flat[tuple(pixels)]
        return np.maximum(total, -10 * self.patterson.std())

    @cached_property
    def firsts(self) -> Array:
        """Many places are the same but for the origin, and so have vectors of the same lengths."""
        places = self.grid.peaks(self.harker, self.grid.size // 200 + 20)[0]
        lengths = [
            self._lengths(places - places @ rotation.T - shift)
            for rotation, shift in self.operations
        ]
        return _distinct(places, np.sort(np.transpose(lengths), axis=1))

    def _images(self, place: Array) -> Array:
        return np.array([rotation @ place + shift for rotation, shift in self.operations])

    def _lengths(self, offsets: Array) -> Array:
        return np.linalg.norm((offsets - np.rint(offsets)) @ self.data.axes.T, axis=-1)


def _distinct(places: Array, marks: Array) -> Array:
    """The first of those with the same marks, to a fifth. There is always one."""
    first = np.unique(np.rint(5 * marks), axis=0, return_index=True)[1]
    return np.vstack([places[np.sort(first)], np.full(3, 0.3)])
