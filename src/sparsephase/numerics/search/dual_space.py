"""The dual-space search: a sparse map x whose transform has the measured amplitudes A.

Each iteration updates a state u and a running mean m of the maps:

    x = S(u)                                          the highest pixels of u, reshaped
    z = FFT((1 + reflection) x - reflection u)
    y = IFFT(z A / sqrt(|z|² + (merit A)⁻²) + retained z)
    u ← (1 - damping) u + step (y - onsager x) + memory m
    m ← (1 - forgetting) m + forgetting x

The map keeps so few pixels that the state can hardly come to rest anywhere but on a solution.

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

import numpy as np
from scipy import fft

from ..arrays import Array, energy

# The share of the last cut above which the next is sought.
_NEAR = 0.85


@dataclass(frozen=True)
class Parameters:
    """The constants of the equations above. They act together, so they are tuned together.

    pixels : cells that the map keeps for each source.
    gain, lift, curve : a kept pixel is a parabola in its height, with these coefficients.
    fade, tallest : its slope at the cut, where a step would make the search jitter; and the most
        that it is multiplied by, so that a very bright source cannot run away.
    emphasis, taper : A is the measured amplitude to this power, times exp(-taper f²).
    merit, merit_slope : how soon a prediction earns its full amplitude, and its rise with f².
    measured, missing : `retained` in a measured bin, and in one that is not.
    fineness : how much finer the map's grid is than the data's.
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


class Search:
    """One run from `phases`, for a map of `grid` pixels of which `kept` may be non-zero.

    `values` is "positive", "real" or "complex". The arrays are whole DFTs of the grid for complex
    values, and otherwise the halves that `rfftn` gives.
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

    def run(self, iterations: int) -> Array:
        """Advance, and return the running mean of the sparse maps."""
        p, state, mean = self.parameters, self.state.reshape(-1), self.mean.reshape(-1)
        for _ in range(iterations):
            kept, sparse = self._sparse(state)
            reflected = -p.reflection * state
            reflected[kept] += (1 + p.reflection) * sparse
            spectrum = self._forward(reflected.reshape(self.grid))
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
        """The iterations so far, the map, and its correlation with the one before."""
        last = self.mean.copy()
        for done in range(every, iterations + 1, every):
            image = self.run(every)
            yield (
                done,
                image,
                abs(np.vdot(image, last)) / np.sqrt(energy(image) * energy(last) + 1e-30),
            )
            last = image

    def _sparse(self, state: Array) -> tuple[Array, Array]:
        """S: the kept pixels, and the map's values there."""
        heights = state if self.values == "positive" else np.abs(state)
        # The cut moves little, so it is sought among the pixels that come near the last one.
        near = (heights > _NEAR * self.cut).nonzero()[0]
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
            return fft.ifftn(spectrum, overwrite_x=True)
        return fft.irfftn(spectrum, self.grid, overwrite_x=True)
