"""The dual-space search: a sparse map x whose transform has the measured amplitudes A.

Each iteration updates a state u and a running mean m of the maps:

    x = S(u)                                          the highest pixels of u, reshaped
    z = FFT((1 + reflection) x - reflection u)
    y = IFFT(z A / sqrt(|z|² + (merit A)⁻²) + retained z)
    u ← (1 - damping) u + step (y - onsager x) + memory m
    m ← (1 - forgetting) m + forgetting x

The map keeps so few pixels that the state can hardly come to rest anywhere but on a solution.

`locate` starts a `Search` through `start_search` when there are many sources, and
crystals/phasing.py builds its own. They read peaks from the maps and refine those by least squares.
walkers.py runs the same equations for `recover`.

The reflection and the two projections are those of relaxed reflect-reflect [1], and keeping only
the highest density is close to charge flipping [2]. A weak prediction earns only part of its
measured amplitude, as under crystallography's figure-of-merit weights [3]. Taking x off y is the
Onsager term of approximate message passing [4].

References
----------
[1] Elser, Lan and Bendory, "Benchmark problems for phase retrieval", arXiv:1706.00399.
[2] Oszlányi and Sütő, "Ab initio structure solution by charge flipping", Acta Cryst. A60 (2004).
[3] Sim, "The distribution of phase angles for structures containing heavy atoms. II",
    Acta Cryst. 12 (1959).
[4] Donoho, Maleki and Montanari, "Message-passing algorithms for compressed sensing",
    PNAS 106 (2009).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from . import fft
from .arrays import Array, energy, gaussian
from .iteration import NEVER, Deadline
from .waves import radii

# The next cut is sought among the pixels above this share of the last one. This affects only speed:
# higher leaves fewer pixels to rank, but more often too few, and then all are ranked.
_NEAR_CUT_SHARE = 0.85

# A map with fewer sources per bin than this never settles, so the search assumes at least so many.
_MIN_SOURCES_PER_BIN = 0.018


@dataclass(frozen=True)
class Parameters:
    """The constants of the module's equations. They act together, so they are tuned together.

    Attributes
    ----------
    pixels : float
        The cells that the map keeps for each source.
    gain, lift, curve : float
        S maps a pixel that is h above the cut c to (gain + lift) c + gain h + curve h² / c.
    emphasis, taper : float
        A is the measured amplitude to the power `emphasis`, times exp(-taper f²).
    merit, merit_slope : float
        How soon a prediction earns its full amplitude, and the rise of that with f².
    measured, missing : float
        The equations' `retained` in a measured bin, and in one that is not.
    reflection : float
        How far the state is reflected past the sparse map before the transform.
    step : float
        The weight of the update.
    onsager : float
        The multiple of the sparse map that is taken off the update.
    damping : float
        The share of the state that is dropped in each iteration.
    memory, forgetting : float
        The weight of the running mean in the state, and of the newest map in that mean.
    fade : float
        The slope of S just above the cut, where a jump would make the search jitter.
    tallest : float
        The most that S multiplies a pixel by, so that a very bright source cannot run away.
    fineness : float
        How much finer the map's grid is than the data's.
    """

    pixels: float
    gain: float
    lift: float
    curve: float
    emphasis: float
    taper: float
    merit: float
    merit_slope: float
    measured: float
    missing: float
    reflection: float
    step: float
    onsager: float
    damping: float
    memory: float
    forgetting: float
    fade: float = 18
    tallest: float = 2.6
    fineness: float = 1.5


# These came from an evolution strategy on generated instances near the limit of their reach, which
# benchmarks/tune.py repeats.
# fmt: off
TUNED = {
    # Positive sources that fill the period, as in a crystal.
    "periodic": Parameters(
        pixels=1.22, gain=1.649, lift=0.018, curve=0.603, emphasis=1.394, taper=1.0, merit=0.758,
        merit_slope=2.119, measured=0, missing=0.594, reflection=0.241, step=1.193, onsager=0.988,
        damping=0.216, memory=0.142, forgetting=0.5),
    # Positive sources within half of a line.
    "positive": Parameters(
        pixels=1.171, gain=1.457, lift=-0.411, curve=0, emphasis=1.739, taper=1.746, merit=3.379,
        merit_slope=0.83, measured=-0.033, missing=0.766, reflection=0.284, step=1.171,
        onsager=0.96, damping=0.199, memory=0.04, forgetting=0.187),
    # Signed or complex sources.
    "signed": Parameters(
        pixels=1.309, gain=1.311, lift=-0.478, curve=0, emphasis=1.637, taper=1.545, merit=3.524,
        merit_slope=0.313, measured=-0.025, missing=0.693, reflection=0.32, step=1.174,
        onsager=0.877, damping=0.207, memory=0, forgetting=0.148),
    # Equal sources that fill the period, half hidden by noise, as from distances on a loop.
    "faint": Parameters(
        pixels=1.768, gain=1.596, lift=-0.04, curve=0, emphasis=1.279, taper=0.492, merit=1.156,
        merit_slope=0.921, measured=-0.029, missing=0.4, reflection=0.174, step=1.51, onsager=1.006,
        damping=0.21, memory=0.06, forgetting=0.372),
    # Crystals in three dimensions, at atomic resolution. This one set was tuned on measured data:
    # ccdc1979688, zp2, sh2185, 6mw0, 4olr and 3q8j.
    "crystal": Parameters(
        pixels=2.26, gain=1.22, lift=0.36, curve=0.31, emphasis=1.21, taper=0.33, merit=0.9,
        merit_slope=1.16, measured=0.018, missing=0.88, reflection=0.326, step=1.27, onsager=0.953,
        damping=0.21, memory=0.033, forgetting=0.59, fade=13.7, tallest=2.42, fineness=1.25),
    # Crystals in three dimensions too, but tuned on generated ones.
    "generated crystal": Parameters(
        pixels=1.996, gain=1.673, lift=0.308, curve=0.236, emphasis=1.264, taper=0.329, merit=0.535,
        merit_slope=1.074, measured=0.021, missing=0.636, reflection=0.258, step=1.145,
        onsager=0.887, damping=0.241, memory=0.003, forgetting=0.345, fade=13.956, tallest=2.173,
        fineness=1.25),
    # Dense spikes on the grid of a circle, for walkers.py, which ignores `curve`, `taper` and
    # `merit_slope`. There is one set for each kind of value.
    "positive circle": Parameters(
        pixels=0.952, gain=1.355, lift=-0.515, curve=0, emphasis=1.25, taper=0, merit=2.523,
        merit_slope=0, measured=-0.008, missing=0.75, reflection=0.413, step=1.126, onsager=0.603,
        damping=0.205, memory=-0.086, forgetting=0.195, fade=4.994),
    "real circle": Parameters(
        pixels=1.0, gain=1.43, lift=-0.84, curve=0, emphasis=1.0, taper=0, merit=3.8, merit_slope=0,
        measured=0, missing=0.7, reflection=0.59, step=1.41, onsager=1.07, damping=0.3,
        memory=-0.13, forgetting=0.11, fade=82),
    "complex circle": Parameters(
        pixels=1.0, gain=1.43, lift=-0.84, curve=0, emphasis=1.0, taper=0, merit=3.8, merit_slope=0,
        measured=0, missing=0.7, reflection=0.59, step=1.41, onsager=1.07, damping=0.3,
        memory=-0.13, forgetting=0.11, fade=82),
}
# fmt: on


class Search:
    """One run of the search, from given starting phases.

    The four arrays are whole DFTs of the grid for complex values, and otherwise the halves that
    `rfftn` gives. The state is held in single precision.

    Parameters
    ----------
    grid : tuple of int
        The shape of the map, in pixels.
    kept : int
        How many pixels of the map may be non-zero.
    values : str
        "positive", "real" or "complex".
    parameters : Parameters
        The constants of the equations.
    amplitudes, merit, retained : ndarray
        A, merit and retained of the module's equations, for each bin.
    phases : ndarray
        The starting phase of each bin, as a complex number of size 1.
    """

    def __init__(
        self,
        grid: tuple[int, ...],
        kept: int,
        values: str,
        parameters: Parameters,
        amplitudes: Array,
        merit: Array,
        retained: Array,
        phases: Array,
    ) -> None:
        self.grid, self.kept, self.values, self.parameters = grid, kept, values, parameters
        start = self._inverse(amplitudes * phases)
        unit = start.std() or 1.0
        self.state = (start / unit).astype(np.complex64 if values == "complex" else np.float32)
        self.mean, self.cut = np.zeros_like(self.state), 1.5
        # A bin becomes z (reach / sqrt(knee + |z|²) + rest), with the step folded in.
        self.reach = (parameters.step * amplitudes / unit).astype(np.float32)
        self.knee = (np.maximum(merit * amplitudes / unit, 1e-15) ** -2).astype(np.float32)
        self.rest = (parameters.step * retained).astype(np.float32)

    def run(self, iterations: int, deadline: Deadline = NEVER) -> Array:
        """Advance by `iterations`, or up to the deadline, and return the running mean of the maps.

        The result has the shape of the grid. A later call continues the same run.
        """
        p, state, mean = self.parameters, self.state.reshape(-1), self.mean.reshape(-1)
        for _ in range(iterations):
            if deadline.passed:
                break
            kept, sparse = self._sparse(state)
            reflected = -p.reflection * state
            reflected[kept] += (1 + p.reflection) * sparse
            spectrum = self._forward(reflected.reshape(self.grid))
            # The factor reach / sqrt(knee + |z|²) + rest is built in place, to spare temporaries.
            factor = np.abs(spectrum)
            factor *= factor
            factor += self.knee
            np.divide(self.reach, np.sqrt(factor, out=factor), out=factor)
            factor += self.rest
            spectrum *= factor
            state *= 1 - p.damping
            state += self._inverse(spectrum).reshape(-1)
            state += p.memory * mean
            state[kept] -= p.step * p.onsager * sparse
            mean *= 1 - p.forgetting
            mean[kept] += p.forgetting * sparse
        return self.mean.copy()

    def maps(self, every: int, iterations: int) -> Iterator[tuple[int, Array, float]]:
        """Run for up to `iterations`, and yield a progress report after each `every` of them.

        A report is the iterations so far, the mean map, and its correlation with the map of the
        report before. That nears 1 as the search settles.
        """
        last = self.mean.copy()
        for done in range(every, iterations + 1, every):
            image = self.run(every)
            norm = np.sqrt(energy(image) * energy(last) + 1e-30)
            yield done, image, abs(np.vdot(image, last)) / norm
            last = image

    def _sparse(self, state: Array) -> tuple[Array, Array]:
        """Apply S to a flat state: return the indices of the kept pixels, and their new values."""
        heights = state if self.values == "positive" else np.abs(state)
        # The cut moves little, so it is sought among the pixels that come near the last one.
        near = (heights > _NEAR_CUT_SHARE * self.cut).nonzero()[0]
        near = near if len(near) > self.kept else np.arange(len(heights))
        self.cut = cut = np.partition(heights[near], -self.kept - 1)[-self.kept - 1]
        kept = near[heights[near] > cut]
        above, p = heights[kept] - cut, self.parameters
        parabola = (p.gain + p.lift) * cut + above * (p.gain + above * (p.curve / max(cut, 1e-6)))
        sparse = np.minimum(np.minimum(p.fade * above, parabola), p.tallest * (above + cut))
        return kept, sparse if self.values == "positive" else sparse * np.sign(state[kept])

    def _forward(self, image: Array) -> Array:
        return fft.fftn(image) if self.values == "complex" else fft.rfftn(image)

    def _inverse(self, spectrum: Array) -> Array:
        if self.values == "complex":
            return fft.ifftn(spectrum)
        return fft.irfftn(spectrum, self.grid)


def start_search(
    p: Parameters,
    power: Array,
    wiener: Array | float,
    sources: float,
    values: str,
    rng: np.random.Generator,
) -> Search:
    """Set up a search on a power spectrum, from random phases.

    Parameters
    ----------
    p : Parameters
        The constants of the equations, usually from `TUNED`.
    power : ndarray
        A whole DFT with mean 1, and NaN where unmeasured.
    wiener : ndarray or float
        The share of each bin's power that is not noise.
    sources : float
        The expected number of sources.
    values : str
        "positive", "real" or "complex".
    rng : numpy.random.Generator
        Draws the phases.

    Returns
    -------
    Search
        Not yet run. Its grid is about `p.fineness` times as fine as the data's.
    """
    grid, squares = power.shape, radii(power.shape) ** 2
    if p.fineness > 1:
        grid = tuple(fft.next_fast_len(int(p.fineness * size), real=True) for size in grid)
    bins = np.ix_(*(np.rint(fft.fftfreq(n) * n).astype(int) for n in power.shape))

    def padded(spectrum: Array, fill: float = 0.0) -> Array:
        """Place the data's bins on the finer grid, with `fill` wherever nothing was measured."""
        whole = np.full(grid, fill)
        whole[bins] = np.where(np.isnan(power), fill, spectrum)
        return whole if values == "complex" else whole[..., : grid[-1] // 2 + 1]

    assumed_sources = max(sources, _MIN_SOURCES_PER_BIN * power.size)
    kept = p.pixels * assumed_sources * prod(grid) / power.size
    amplitudes = padded(power ** (p.emphasis / 2) * np.exp(-p.taper * squares) * np.sqrt(wiener))
    merit = padded(p.merit * np.exp(p.merit_slope * squares) * power.size / prod(grid) ** 2)
    phases = np.sign(gaussian(rng, amplitudes.size, True)).reshape(amplitudes.shape)
    retained = padded(np.array(p.measured), p.missing)
    kept_pixels = int(np.clip(kept, 1, prod(grid) // 2))
    return Search(grid, kept_pixels, values, p, amplitudes, merit, retained, phases)
