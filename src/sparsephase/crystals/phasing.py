"""Phases in P1, by the dual-space search. Unmeasured reflections, and finer ones, stay free.

Restarts begin in turn from one Patterson vector, from heavy atoms, and from random phases.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..numerics.arrays import Array, correlation, energy
from ..numerics.search.dual_space import Parameters, Search
from ..numerics.search.tuned import TUNED
from .data import Data
from .maps import Grid, density_at
from .starts import Starts

# Cubic ångström for each atom that is not hydrogen, as in most organic crystals.
VOLUME_AN_ATOM = 18.0
# The share of the prediction that is retained beyond the resolution, and at frequency 0.
_BEYOND, _ORIGIN = 0.61, 0.79
# Factors on the number of atoms, restart by restart: minerals are denser, and proteins emptier.
_DENSITIES = (1, 1, 1.6, 1, 0.75, 1, 1, 1, 2.2, 1, 1.3)
# Each solves some crystals ten times sooner than the other, so they take turns.
_SETTINGS = TUNED["crystal"], TUNED["generated crystal"]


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
            phases = self.starts.from_heavy_atoms(rank)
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

    def looks(self, search: Search, every: int, iterations: int) -> Iterator[Look]:
        e, last = self.data.e, None
        for done in range(every, iterations + 1, every):
            factors = self.grid.transform(search.run(every))
            amplitudes, now = np.abs(factors), (e * np.sign(factors)).astype(np.complex64)
            steadiness = 0.0 if last is None else self._likeness(now, last)
            yield Look(done, now, correlation(e, amplitudes), steadiness)
            last = now

    def _likeness(self, first: Array, second: Array) -> float:
        """At the best shift, since a solution may wander through the cell."""
        terms = first * second.conj()
        shifts = self.grid.peaks(self.grid.map(terms), 1)[0]
        return (
            float(density_at(self.data.hkl, terms[None], shifts)[0, 0] / 2 / energy(first))
            if len(shifts)
            else 0.0
        )

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.data, self.grid)
