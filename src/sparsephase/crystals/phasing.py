"""Search for the phases in P1, with the dual-space iteration of `numerics/dual_space.py`.

That module has the equations. This one sets the search up for a crystal, gives each restart its
first phases, and reports progress at checkpoints. `find_structure` runs the restarts, and hands
phases that have stopped changing on to `group_choice`.

Restarts begin in turn from one Patterson vector, from one heavy atom, and from random phases.
Reflections that were not measured, or lie beyond the resolution, are left for the search to fill.

References
----------
Buerger, "Vector space" (1959), for the minimum function.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, correlation, energy, gaussian
from ..numerics.dual_space import TUNED, Parameters, Search
from ..numerics.iteration import NEVER, Deadline
from .maps import Grid, phase_factors, structure_factors
from .normalisation import PreparedData

# The volume for each atom that is not hydrogen, as in most organic crystals. The number of atoms in
# a cell is estimated from it.
VOLUME_PER_ATOM_ANGSTROM3 = 18.0
# Factors on that number, which the restarts take in turn: minerals are denser, proteins emptier.
_DENSITY_FACTORS = (1, 1, 1.6, 1, 0.75, 1, 1, 1, 2.2, 1, 1.3)
# The share of its own prediction that the search retains beyond the resolution, and for F(000).
_RETAINED_BEYOND_RESOLUTION = 0.61
_RETAINED_AT_ORIGIN = 0.79
# Each set solves some crystals ten times sooner than the other, so the restarts take turns.
_PARAMETER_SETS = TUNED["crystal"], TUNED["generated crystal"]

# About the most distinct Patterson vectors that are listed. Later restarts use them over again.
_MAX_PATTERSON_VECTORS = 500
# Shorter vectors are not used, since so many bonds overlap there that none stands for one pair.
_MIN_VECTOR_ANGSTROM = 3.0
# The nearest that a heavy atom may come to its own image. This keeps the Patterson map's peak at
# the origin from drawing every site onto a symmetry element.
_MIN_SELF_DISTANCE_ANGSTROM = 1.8
# A start often has more symmetry than the crystal, and the search can leave that symmetry only
# through noise. This is the noise as a share of the start's rms. More would blur the start.
_START_NOISE_SHARE = 0.05


class Starts:
    """Starting phases from the Patterson map, whose peaks are the vectors between atoms.

    One strong vector gives the minimum function: images of the structure lie where the map overlaps
    a copy that is shifted by that vector. With the given symmetry, a heavy atom can be placed
    outright, where its vectors to its own images are strong. One sulphur can solve a small protein.
    Only one atom is placed, because further ones, found by their vectors to it, are too often
    false.

    Phases come as unit complex numbers in `grid.half_shape`. Places are fractional coordinates in
    the primitive cell.
    """

    def __init__(self, data: PreparedData, grid: Grid) -> None:
        self.data = data
        self.grid = grid
        self.operations = [data.primitive_operation(op) for op in data.group.operations().sym_ops]
        # Taking 1 off E² removes the peak at the origin, and the taper damps the ripples.
        self.patterson = grid.map((data.e**2 - 1) * np.exp(-data.s2 * data.resolution**2))

    def from_patterson_vector(self, rank: int, rng: np.random.Generator) -> Array:
        """Return the phases of the minimum function for the vector of this rank, from 0."""
        shift = np.rint(self.vectors[rank % len(self.vectors)] * self.grid.shape).astype(int)
        overlap = np.minimum(self.patterson, np.roll(self.patterson, shift, (0, 1, 2)))
        overlap = np.maximum(overlap - self.patterson.std(), 0)
        deviation = _START_NOISE_SHARE * (overlap.std() or 1.0)
        noise = deviation * rng.standard_normal(overlap.shape, np.float32)
        return np.sign(fft.rfftn(overlap + noise))

    def from_heavy_atom(self, rank: int, rng: np.random.Generator) -> Array:
        """Return the phases of an atom on the site of this rank, from 0, and on its images."""
        site = self.heavy_sites[rank % len(self.heavy_sites)]
        images = np.array([rotation @ site + shift for rotation, shift in self.operations])
        factors = structure_factors(self.data.hkl, images, np.ones(len(images)))
        noise = _START_NOISE_SHARE * len(images) ** 0.5 * gaussian(rng, len(factors), True)
        return self.grid.to_half_spectrum(np.sign(factors + noise))

    @cached_property
    def vectors(self) -> Array:
        """The Patterson map's peaks, strongest first, with one of each set of equivalents."""
        count = min(2 * len(self.operations) * _MAX_PATTERSON_VECTORS, self.grid.size // 500 + 20)
        places, heights = self.grid.peaks(self.patterson, count)
        lengths = self._lengths(places)
        # Equivalent peaks have the same length and the same height.
        signatures = np.c_[lengths, 10 * heights / heights.max(initial=1e-30)]
        is_long = lengths > _MIN_VECTOR_ANGSTROM
        return _drop_equivalents(places[is_long], signatures[is_long])

    @cached_property
    def heavy_sites(self) -> Array:
        """The likeliest places for a heavy atom, best first."""
        places = self.grid.peaks(self._harker_map, self.grid.size // 200 + 20)[0]
        # Places that differ only by the choice of origin are equally far from their own images.
        lengths = [
            self._lengths(places - places @ rotation.T - shift)
            for rotation, shift in self.operations
        ]
        return _drop_equivalents(places, np.sort(np.transpose(lengths), axis=1))

    @cached_property
    def _harker_map(self) -> Array:
        """At each pixel x, the sum of the Patterson map over the Harker vectors x - (Rx + t)."""
        shape = np.array(self.grid.shape)
        coordinates = np.meshgrid(
            *(np.arange(n, dtype=np.float32) / n for n in shape), indexing="ij", sparse=True
        )
        places = np.moveaxis(np.indices(self.grid.shape, np.float32), 0, 3) / shape
        is_too_short = self._lengths(places) < _MIN_SELF_DISTANCE_ANGSTROM
        patterson = np.where(is_too_short, -np.inf, self.patterson)
        total = np.zeros(self.grid.shape, np.float32)
        for rotation, shift in self.operations[1:]:
            pixels = []
            for row, t, n in zip(np.eye(3) - rotation, shift, shape, strict=True):
                # Zeros are skipped, so that the sum spans only the axes that it depends on.
                along = sum(a * x for a, x in zip(row.tolist(), coordinates, strict=True) if a)
                pixels.append(np.rint(n * (along - t)).astype(int) % n)
            total += patterson[tuple(pixels)]
        return np.maximum(total, -10 * self.patterson.std())  # peak finding needs finite values

    def _lengths(self, offsets: Array) -> Array:
        """Return the lengths in ångström of fractional offsets, less whole cells."""
        return np.linalg.norm((offsets - np.rint(offsets)) @ self.data.axes.T, axis=-1)


@dataclass(frozen=True)
class Checkpoint:
    """The state of a search when it pauses.

    Attributes
    ----------
    iterations : int
        How many this restart has run.
    factors : ndarray
        The measured E with the phases of the search's map, for each row of `data.hkl`.
    correlation : float
        That of the map's amplitudes with the measured E.
    steadiness : float
        The correlation of `factors` with those of the checkpoint before, or 0 at the first. It is
        near 1 once the search has settled.
    """

    iterations: int
    factors: Array
    correlation: float
    steadiness: float


class Phasing:
    """What all restarts of the search on one crystal share: the grid, and the starts.

    The restarts take the parameter sets of `settings` in turn. The first one sets the grid.
    """

    def __init__(
        self, data: PreparedData, settings: Sequence[Parameters] = _PARAMETER_SETS
    ) -> None:
        self.data = data
        self.settings = settings
        self.grid = Grid(data, settings[0].fineness)
        indices = [
            fft.fftfreq(n, 1 / n)[:size].astype(np.float32)
            for n, size in zip(self.grid.shape, self.grid.half_shape, strict=True)
        ]
        hkl = np.meshgrid(*indices, indexing="ij", sparse=True)
        # 1/d² of every bin, summed over the Cartesian components of its scattering vector.
        s2 = sum(
            sum(index * entry for index, entry in zip(hkl, column.tolist(), strict=True)) ** 2
            for column in np.linalg.inv(data.axes).T
        )
        self._is_within_resolution = s2 < data.resolution**-2

    @cached_property
    def starts(self) -> Starts:
        """The source of starting phases, which is made when a restart first needs it."""
        return Starts(self.data, self.grid)

    def search(self, number: int, rng: np.random.Generator, density: float | None = None) -> Search:
        """Return the search of the restart with this number, before its first iteration.

        The number selects the start, the parameter set and the factor on the expected number of
        atoms. `density` overrides that factor.
        """
        data, grid = self.data, self.grid
        phases = self._first_phases(number, rng)
        tuned = self.settings[number % len(self.settings)]
        s2 = data.s2 * data.resolution**2  # scaled to 1 at the resolution limit
        amplitudes = grid.to_half_spectrum(data.e**tuned.emphasis * np.exp(-tuned.taper * s2))
        merit = grid.to_half_spectrum(
            tuned.merit * np.exp(tuned.merit_slope * s2) * 2 * len(s2) / grid.size**2
        )
        retained_if_unmeasured = np.where(
            self._is_within_resolution, tuned.missing, _RETAINED_BEYOND_RESOLUTION
        )
        retained = grid.to_half_spectrum(np.full(len(s2), tuned.measured), retained_if_unmeasured)
        retained.flat[0] = _RETAINED_AT_ORIGIN

        # The share of the map that atoms fill grows as the resolution blurs them.
        share = tuned.pixels * data.resolution**2.5 / (4 / 3 * np.pi * VOLUME_PER_ATOM_ANGSTROM3)
        density = density or _DENSITY_FACTORS[number % len(_DENSITY_FACTORS)]
        kept_pixels = max(int(share * grid.size * density), 1)
        return Search(
            grid.shape, kept_pixels, "positive", tuned, amplitudes, merit, retained, phases
        )

    def checkpoints(
        self, search: Search, every: int, iterations: int, deadline: Deadline = NEVER
    ) -> Iterator[Checkpoint]:
        """Run `search` for up to `iterations`, and yield its state after `every` so many.

        Nothing more is yielded once the deadline has passed.
        """
        e = self.data.e
        previous = None
        for done in range(every, iterations + 1, every):
            image = search.run(every, deadline)
            if deadline.passed:
                return
            of_map = self.grid.transform(image)
            factors = (e * np.sign(of_map)).astype(np.complex64)
            steadiness = 0.0 if previous is None else self._aligned_correlation(factors, previous)
            yield Checkpoint(done, factors, correlation(e, np.abs(of_map)), steadiness)
            previous = factors

    def _first_phases(self, number: int, rng: np.random.Generator) -> Array:
        """Return a restart's first phases. In P1 no heavy atom can be placed, so that is random."""
        rank, kind = divmod(number, 3)
        if kind == 0:
            return self.starts.from_patterson_vector(rank, rng)
        if kind == 1 and len(self.starts.operations) > 1:
            return self.starts.from_heavy_atom(rank, rng)
        return np.exp(2j * np.pi * rng.random(self.grid.half_shape, np.float32))

    def _aligned_correlation(self, first: Array, second: Array) -> float:
        """Correlate two sets of factors at their best shift, since a solution may drift."""
        terms = first * second.conj()
        shifts = self.grid.peaks(self.grid.map(terms), 1)[0]
        if not len(shifts):
            return 0.0
        return float((terms @ phase_factors(self.data.hkl, shifts[0])).real / energy(first))


def _drop_equivalents(places: Array, signatures: Array) -> Array:
    """Keep the first of the places whose rows of `signatures` agree when rounded to 0.2.

    An arbitrary place is added at the end, so that the list is never empty.
    """
    first = np.unique(np.rint(5 * signatures), axis=0, return_index=True)[1]
    return np.vstack([places[np.sort(first)], np.full(3, 0.3)])
