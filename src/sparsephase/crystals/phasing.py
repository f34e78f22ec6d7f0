"""Phases in P1, by the dual-space search. Unmeasured reflections, and finer ones, stay free.

Restarts begin in turn from one Patterson vector, from one heavy atom, and from random phases.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, correlation, energy, gaussian
from ..numerics.dual_space import TUNED, Parameters, Search
from ..numerics.iteration import NEVER, Deadline
from .maps import Grid, structure_factors, waves
from .normalisation import Data

# Cubic ångström for each atom that is not hydrogen, as in most organic crystals.
VOLUME_AN_ATOM = 18.0
# The share of the prediction that is retained beyond the resolution, and at frequency 0.
_BEYOND, _ORIGIN = 0.61, 0.79
# Factors on the number of atoms, restart by restart: minerals are denser, and proteins emptier.
_DENSITIES = (1, 1, 1.6, 1, 0.75, 1, 1, 1, 2.2, 1, 1.3)
# Each solves some crystals ten times sooner than the other, so they take turns.
_SETTINGS = TUNED["crystal"], TUNED["generated crystal"]

# Patterson peaks that are tried; and in ångström the shortest, as bonds are too many to tell apart.
_VECTORS, _SHORTEST = 500, 3.0
# In ångström, the nearest that a heavy atom comes to its own image.
_APART = 1.8
# A start often has more symmetry than the crystal, which the search can leave only by this noise.
_NOISE = 0.05


class Starts:
    """Starting phases from the Patterson map, whose peaks are the vectors between atoms.

    One strong vector gives the minimum function (Buerger, "Vector space", 1959): where the map
    overlaps its shifted copy lie images of the structure. With the given symmetry, a heavy atom
    can be placed outright, where its vectors to its own images are strong. One sulphur can solve a
    small protein; further atoms, placed by their vectors to it, are too often false.
    """

    def __init__(self, data: Data, grid: Grid) -> None:
        self.data, self.grid = data, grid
        self.operations = [data.in_basis(op) for op in data.group.operations().sym_ops]
        self.patterson = grid.map((data.e**2 - 1) * np.exp(-data.s2 * data.resolution**2))

    def superposed(self, rank: int, rng: np.random.Generator) -> Array:
        """From the vector of this rank."""
        vector = np.rint(self.vectors[rank % len(self.vectors)] * self.grid.shape).astype(int)
        overlap = np.minimum(self.patterson, np.roll(self.patterson, vector, (0, 1, 2)))
        overlap = np.maximum(overlap - self.patterson.std(), 0)
        noise = _NOISE * (overlap.std() or 1.0) * rng.standard_normal(overlap.shape, np.float32)
        return np.sign(fft.rfftn(overlap + noise))

    def from_a_heavy_atom(self, rank: int, rng: np.random.Generator) -> Array:
        """From the site of this rank, and its images."""
        site = self.heavy_sites[rank % len(self.heavy_sites)]
        images = np.array([rotation @ site + shift for rotation, shift in self.operations])
        factors = structure_factors(self.data.hkl, images, np.ones(len(images)))
        noise = _NOISE * len(images) ** 0.5 * gaussian(rng, len(factors), True)
        return self.grid.spread(np.sign(factors + noise))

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
        places = np.moveaxis(np.indices(self.grid.shape, np.float32), 0, 3) / shape
        flat = np.where(self._lengths(places) < _APART, -np.inf, self.patterson)
        for rotation, shift in self.operations[1:]:
            rows = zip(np.eye(3) - rotation, shift, shape, strict=True)
            pixels = []
            for row, t, n in rows:
                along = sum(a * axis for a, axis in zip(row.tolist(), x, strict=True) if a)
                pixels.append(np.rint(n * (along - t)).astype(int) % n)
            total += flat[tuple(pixels)]
        return np.maximum(total, -10 * self.patterson.std())

    @cached_property
    def heavy_sites(self) -> Array:
        """Many places are the same but for the origin, and so have vectors of the same lengths."""
        places = self.grid.peaks(self.harker, self.grid.size // 200 + 20)[0]
        lengths = [
            self._lengths(places - places @ rotation.T - shift)
            for rotation, shift in self.operations
        ]
        return _distinct(places, np.sort(np.transpose(lengths), axis=1))

    def _lengths(self, offsets: Array) -> Array:
        return np.linalg.norm((offsets - np.rint(offsets)) @ self.data.axes.T, axis=-1)


@dataclass(frozen=True)
class Look:
    """The search after so many iterations: E with the map's phases; the correlation of the map's
    amplitudes with E; and that of these factors with those of the look before."""

    iterations: int
    factors: Array
    correlation: float
    steadiness: float


class Phasing:
    def __init__(self, data: Data, settings: Sequence[Parameters] = _SETTINGS) -> None:
        self.data, self.settings, self.grid = data, settings, Grid(data, settings[0].fineness)
        indices = [
            fft.fftfreq(n, 1 / n)[:size].astype(np.float32)
            for n, size in zip(self.grid.shape, self.grid.half, strict=True)
        ]
        h = np.meshgrid(*indices, indexing="ij", sparse=True)
        s2 = sum(
            sum(a * b for a, b in zip(h, column.tolist(), strict=True)) ** 2
            for column in np.linalg.inv(data.axes).T
        )
        self.is_inside = s2 < data.resolution**-2

    def search(self, number: int, rng: np.random.Generator, density: float | None = None) -> Search:
        rank, kind = divmod(number, 3)
        if kind == 1 and len(self.starts.operations) > 1:
            phases = self.starts.from_a_heavy_atom(rank, rng)
        elif kind == 0:
            phases = self.starts.superposed(rank, rng)
        else:
            phases = np.exp(2j * np.pi * rng.random(self.grid.half, np.float32))
        p, data, grid = self.settings[number % len(self.settings)], self.data, self.grid
        u = data.s2 * data.resolution**2
        amplitudes = grid.spread(data.e**p.emphasis * np.exp(-p.taper * u))
        merit = grid.spread(p.merit * np.exp(p.merit_slope * u) * 2 * len(u) / grid.size**2)
        retained = grid.spread(0 * u + p.measured, np.where(self.is_inside, p.missing, _BEYOND))
        retained.flat[0] = _ORIGIN
        share = p.pixels * data.resolution**2.5 / (4 / 3 * np.pi * VOLUME_AN_ATOM)
        kept = max(int(share * grid.size * (density or _DENSITIES[number % len(_DENSITIES)])), 1)
        return Search(grid.shape, kept, "positive", p, amplitudes, merit, retained, phases)

    def looks(
        self, search: Search, every: int, iterations: int, deadline: Deadline = NEVER
    ) -> Iterator[Look]:
        e, last = self.data.e, None
        for done in range(every, iterations + 1, every):
            image = search.run(every, deadline)
            if deadline.passed:
                return
            factors = self.grid.transform(image)
            amplitudes, now = np.abs(factors), (e * np.sign(factors)).astype(np.complex64)
            steadiness = 0.0 if last is None else self._likeness(now, last)
            yield Look(done, now, correlation(e, amplitudes), steadiness)
            last = now

    def _likeness(self, first: Array, second: Array) -> float:
        """At the best shift, since a solution may wander through the cell."""
        terms = first * second.conj()
        shifts = self.grid.peaks(self.grid.map(terms), 1)[0]
        if not len(shifts):
            return 0.0
        return float((terms @ waves(self.data.hkl, shifts[0])).real / energy(first))

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.data, self.grid)


def _distinct(places: Array, marks: Array) -> Array:
    """The first of those with the same marks, to a fifth. There is always one."""
    first = np.unique(np.rint(5 * marks), axis=0, return_index=True)[1]
    return np.vstack([places[np.sort(first)], np.full(3, 0.3)])
