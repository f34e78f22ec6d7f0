"""The search for a sparse map with given Fourier sizes, by turns in each of the two spaces.

It is message passing run hot. A weak prediction gets only part of its measured size, each space
takes out what it put in itself, and the map keeps so few pixels that it cannot come to rest
anywhere but on a solution.
"""

from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import fft

from ..arrays import Array, gaussian
from ..waves import radii

# How steeply a pixel fades in above the cut: a hard step makes the search jitter.
_FADE_IN = 18
# The most that a pixel is multiplied by, so that a very bright source cannot run away.
_TALLEST = 2.6


@dataclass(frozen=True)
class Temper:
    """The constants of the search. They act together, so they are tuned together.

    pixels : cells that the map keeps for each source.
    gain, lift, curve : a kept pixel is a parabola in its height, with these coefficients.
    heat : how far the map is reflected away from the state before its sizes are imposed.
    trust, trust_slope : how soon a prediction earns its full size, and the rise of that with f².
    recoil : the share of the prediction that is taken off a measured bin.
    free : the share of it that an unmeasured bin keeps.
    step, echo : the step towards the result, and the share of the map that is taken off it.
    leak : the share of the state that is forgotten in a step.
    memory, forgetting : the pull of a running mean of the maps, and how fast that mean moves.
    """

    pixels: float
    gain: float
    lift: float
    curve: float
    heat: float
    trust: float
    trust_slope: float
    recoil: float
    free: float
    step: float
    echo: float
    leak: float
    memory: float
    forgetting: float


class Search:
    """`sizes` is a whole DFT, NaN where unmeasured. The map has `grid` pixels, at least as many.

    `values` is "positive", "real" or "complex".
    """

    def __init__(
        self,
        sizes: Array,
        grid: tuple[int, ...],
        sources: float,
        values: str,
        temper: Temper,
        rng: np.random.Generator,
    ) -> None:
        self.grid, self.values, self.temper = grid, values, temper
        self.kept = int(
            np.clip(temper.pixels * sources * prod(grid) / sizes.size, 1, prod(grid) // 2)
        )
        squares = radii(sizes.shape) ** 2
        trust = temper.trust * np.exp(temper.trust_slope * squares) * sizes.size / prod(grid) ** 2
        sizes, trust = self._padded(sizes), np.nan_to_num(self._padded(trust))
        known, sizes = ~np.isnan(sizes), np.nan_to_num(sizes)
        start = self._inverse(sizes * np.sign(gaussian(rng, sizes.size, True)).reshape(sizes.shape))
        unit = start.std() or 1.0
        self.state = (start / unit).astype(np.complex64 if values == "complex" else np.float32)
        self.mean = np.zeros_like(self.state)
        # A bin becomes z (reach / sqrt(knee + |z|²) + rest), with the step folded in.
        self.reach = (temper.step * sizes / unit).astype(np.float32)
        self.knee = (np.maximum(trust * sizes / unit, 1e-15) ** -2).astype(np.float32)
        self.rest = (temper.step * np.where(known, -temper.recoil, temper.free)).astype(np.float32)

    def run(self, iterations: int) -> Array:
        """Advance, and return the running mean of the sparse maps."""
        t, state, mean = self.temper, self.state.reshape(-1), self.mean.reshape(-1)
        for _ in range(iterations):
            kept, sparse = self._sparse(state)
            reflected = -t.heat * state
            reflected[kept] += (1 + t.heat) * sparse
            spectrum = self._forward(reflected.reshape(self.grid))
            factor = np.abs(spectrum)
            factor *= factor
            factor += self.knee
            np.divide(self.reach, np.sqrt(factor, out=factor), out=factor)
            factor += self.rest
            spectrum *= factor
            state *= 1 - t.leak
            state += self._inverse(spectrum).reshape(-1)
            state += t.memory * mean
            state[kept] -= t.step * t.echo * sparse
            mean *= 1 - t.forgetting
            mean[kept] += t.forgetting * sparse
        return self.mean.copy()

    def _sparse(self, state: Array) -> tuple[Array, Array]:
        """The kept pixels, and the map's values there."""
        heights = state if self.values == "positive" else np.abs(state)
        cut = np.partition(heights, -self.kept - 1)[-self.kept - 1]
        kept = (heights > cut).nonzero()[0]
        above, t = heights[kept] - cut, self.temper
        parabola = (t.gain + t.lift) * cut + above * (t.gain + above * (t.curve / max(cut, 1e-6)))
        sparse = np.minimum(np.minimum(_FADE_IN * above, parabola), _TALLEST * (above + cut))
        return kept, sparse if self.values == "positive" else sparse * np.sign(state[kept])

    def _padded(self, spectrum: Array) -> Array:
        padded = np.full(self.grid, np.nan)
        padded[np.ix_(*(np.rint(fft.fftfreq(n) * n).astype(int) for n in spectrum.shape))] = (
            spectrum
        )
        return padded if self.values == "complex" else padded[..., : self.grid[-1] // 2 + 1]

    def _forward(self, image: Array) -> Array:
        return fft.fftn(image) if self.values == "complex" else fft.rfftn(image)

    def _inverse(self, spectrum: Array) -> Array:
        if self.values == "complex":
            return fft.ifftn(spectrum, overwrite_x=True)
        return fft.irfftn(spectrum, self.grid, overwrite_x=True)
