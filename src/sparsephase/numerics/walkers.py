"""Many restarts of the dual-space search at once, for spikes on a periodic grid.

Each restart is a *walker*, and one row of an array. On a short signal a single restart spends its
time in Python; a hundred rows cost hardly more. `walk` runs the equations of dual_space.py, whose
own `Search` touches only the kept pixels and so suits one large map. grid/circle_search.py runs the
walkers for `recover`, and fits the most promising maps.

A walk brings a map near the signal, but loses its faint spikes. `polish` then finds them, by
vector approximate message passing [1] between the amplitudes A and the sparse map x:

    z = FFT(u)                 r = u + (2 / s) IFFT(A z / |z| - z)      over the measured bins
    x = g(|r| / cut) r         u ← u + step ((x - d r) / (1 - d) - u)

Here s is the share of bins that were measured, g is a ramp from 0 to 1, and d is the mean slope of
x in r. The cut follows the noise in r, which the misfit |z| - A reveals. So it needs no count of
spikes, and on exact data it falls to zero as the map becomes exact.

References
----------
[1] Schniter, Rangan and Fletcher, "Vector approximate message passing for the generalized linear
    model", arXiv:1612.01186.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from . import fft
from .arrays import Array
from .dual_space import Parameters
from .iteration import NEVER, Deadline

# The polish cuts at this many deviations of the noise. Lower finds fainter spikes, and false ones.
_CUT_DEVIATIONS = 1.8
# The share of its full step that the polish takes. Full steps make short signals oscillate.
_POLISH_STEP = 0.7
# The share of the way that the estimate of the noise moves to each new value, for the same reason.
_NOISE_STEP = 0.5
# The cap on the mean slope d, which keeps the division by 1 - d from blowing up.
_MAX_SLOPE = 0.5


@dataclass(frozen=True)
class Walkers:
    """The data that all walkers share. A batch of maps has the shape (walkers, pixels).

    `values` is "positive", "real" or "complex". `amplitudes` is the whole DFT of `grid` for complex
    values, and otherwise the half that `rfftn` gives. It is 0 where it is not `measured`, and
    scaled so that the signal's mean square is 1.
    """

    grid: tuple[int, ...]
    values: str
    amplitudes: Array
    measured: Array

    @classmethod
    def of(cls, power: Array, values: str) -> "Walkers":
        """Set up walkers for `power`, a whole DFT with NaN where unmeasured."""
        light = np.maximum(power, 0)
        amplitudes = np.sqrt(light * power.size / (np.nanmean(light) or 1.0)).astype(np.float32)
        if values != "complex":
            amplitudes = amplitudes[..., : power.shape[-1] // 2 + 1]
        return cls(power.shape, values, np.nan_to_num(amplitudes), ~np.isnan(amplitudes))

    def walk(
        self,
        p: Parameters,
        kept: Array,
        iterations: int,
        rng: np.random.Generator,
        deadline: Deadline = NEVER,
    ) -> Array:
        """Walk from random phases, and return each walker's running mean of its sparse maps.

        `kept` has the number of pixels that each walker keeps.
        """
        size = prod(self.grid)
        amplitudes = self.amplitudes**p.emphasis
        amplitudes *= np.sqrt(np.sum(self.amplitudes**2) / (np.sum(amplitudes**2) or 1.0))
        # As in `Search`, a bin z becomes z (reach / sqrt(knee + |z|²) + rest).
        reach = p.step * amplitudes
        knee = (size / np.maximum(p.merit * amplitudes, 1e-6)) ** 2
        rest = (p.step * np.where(self.measured, p.measured, p.missing)).astype(np.float32)

        angles = 2 * np.pi * rng.random((len(kept), *amplitudes.shape), np.float32)
        state = self._inverse(amplitudes * (np.cos(angles) + 1j * np.sin(angles)))
        mean = np.zeros_like(state)
        for _ in range(iterations):
            if deadline.passed:
                break
            heights = self._heights(state)
            cut = _next_highest(heights, kept)
            # No spike can hold more than all the energy. Without this limit, one can run away.
            above = np.clip(heights - cut, 0, size**0.5)
            sparse = np.minimum(p.fade * above, (p.gain + p.lift) * cut + p.gain * above)
            if self.values != "positive":
                sparse = state * (sparse / (heights + 1e-20))
            spectrum = self._forward((1 + p.reflection) * sparse - p.reflection * state)
            spectrum *= reach / np.sqrt(knee + np.abs(spectrum) ** 2) + rest
            state *= 1 - p.damping
            state += self._inverse(spectrum)
            state += p.memory * mean - p.step * p.onsager * sparse
            mean += p.forgetting * (sparse - mean)
        return mean

    def polish(
        self, maps: Array, most: Array, iterations: int, deadline: Deadline = NEVER
    ) -> Array:
        """Return the sparse map near each of `maps`, in the same shape, by message passing.

        `most` has, for each map, about the largest number of spikes that it may keep.
        """
        size, measured_share = prod(self.grid), float(self.measured.mean())
        scale = np.sqrt(size / (np.sum(np.abs(maps) ** 2, axis=1, keepdims=True) + 1e-20))
        state = sparse = maps * scale
        noise = np.zeros_like(scale)
        for turn in range(iterations):
            if deadline.passed:
                break
            spectrum = self._forward(state)
            moduli = np.abs(spectrum) + 1e-20
            gaps = (self.amplitudes - moduli) * self.measured
            misfit = np.mean(gaps.reshape(len(maps), -1) ** 2, axis=1, keepdims=True) / size
            noise_now = np.sqrt(misfit * 2 * (2 - measured_share)) / measured_share
            noise += (_NOISE_STEP if turn else 1) * (noise_now - noise)
            # The first state is a plain map, which the reflection would overshoot.
            noisy = state + (2 / measured_share if turn else 1) * self._inverse(
                spectrum * (gaps / moduli)
            )
            heights = self._heights(noisy)
            cut = np.maximum(_CUT_DEVIATIONS * noise, _next_highest(heights, most)) + 1e-9
            ratio = heights / cut
            ramp = np.clip(ratio - 0.5, 0, 1)
            sparse = ramp * noisy
            # A complex pixel has a second direction, its phase, along which the ramp is level.
            # So its rise counts half in the mean slope.
            rise = ratio * ((ramp > 0) & (ramp < 1)) / (2 if self.values == "complex" else 1)
            slope = np.minimum(np.mean(ramp + rise, axis=1, keepdims=True), _MAX_SLOPE)
            state = state + _POLISH_STEP * ((sparse - slope * noisy) / (1 - slope) - state)
        return sparse

    def unexplained(self, maps: Array) -> Array:
        """Return, for each map at its best scale, the unexplained share of amplitude variance."""
        moduli = np.abs(self._forward(maps))[:, self.measured].astype(float)
        data = self.amplitudes[self.measured].astype(float)
        fitted = moduli * (moduli @ data / (np.sum(moduli**2, axis=1) + 1e-300))[:, None]
        return np.mean((fitted - data) ** 2, axis=1) / (data.var() + 1e-300)

    def _heights(self, maps: Array) -> Array:
        return maps if self.values == "positive" else np.abs(maps)

    def _forward(self, maps: Array) -> Array:
        transform = fft.fftn if self.values == "complex" else fft.rfftn
        return transform(maps.reshape(-1, *self.grid), self.grid)

    def _inverse(self, spectra: Array) -> Array:
        transform = fft.ifftn if self.values == "complex" else fft.irfftn
        return transform(spectra, self.grid).reshape(len(spectra), -1)


def _next_highest(heights: Array, counts: Array) -> Array:
    """Return, as a column, the height in each row that is just below its `counts` highest."""
    ranks = np.maximum(heights.shape[1] - 1 - counts, 0)
    return np.sort(heights)[np.arange(len(heights)), ranks, None]
