"""One chain of the sampler, and the draws that chains give."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array, energy
from ...numerics.iteration import NEVER, Deadline
from ...numerics.lags import squared
from ..candidate import Candidate
from ..data import Data, GivenLags
from .state import LAG_0_WEIGHT, MAX_DENSITY, Line, first_slab, line_of, state_of

# The sweeps between two draws, and between two looks at the clock.
_SWEEPS_PER_DRAW = 4
# No prior is denser than this. Half of the entries can fit any data.
_MAX_DENSITY = 0.25


class Chain:
    """A chain from the signal `start`. It anneals by itself, as σ² follows the misfit.

    With `has_background` it is blind to lag 0, which a constant background raises.
    """

    def __init__(
        self,
        data: Data,
        line: Line,
        start: Array,
        rng: np.random.Generator,
        has_background: bool = False,
        max_density: float = _MAX_DENSITY,
    ) -> None:
        self.data, self.line, self.rng, self.has_background = data, line, rng, has_background
        self.state = state_of(data, line, start)
        self.state.numbers[[LAG_0_WEIGHT, MAX_DENSITY]] = not has_background, max_density
        self.slab = first_slab(line, self.state)

    def burn_in(self, steps: int, deadline: Deadline) -> None:
        """Run for the time of so many draws."""
        for _ in range(steps):
            if not deadline.passed:
                self._advance()

    def draws(self, count: int, deadline: Deadline) -> "Draws":
        """Run on, and return from 1 to `count` draws, aligned with one another."""
        signals = [self.signal()]
        while len(signals) < count and not deadline.passed:
            self._advance()
            signals.append(self.signal())
        return Draws(np.array(signals)).aligned_with(signals[-1])

    def _advance(self) -> None:
        from . import sweep  # Numba is slow to load, and exact data never needs it

        sweep.run(self.line, self.state, self.slab, _SWEEPS_PER_DRAW, self.rng)

    def signal(self) -> Array:
        """Return the present signal, in the shape of the DFT."""
        spikes = self.state.spikes[: self.state.k[0]]
        signal = np.zeros(self.data.grid, self.state.x.dtype)
        signal[np.unravel_index(spikes, 2 * self.line.frame - 1)] = self.state.x[spikes]
        return signal

    def candidate(self) -> Candidate:
        """Return the present signal as a candidate."""
        signal = self.signal()
        background = (self.line.lag_0 - energy(signal)) * self.has_background
        return Candidate.of(
            self.data, np.argwhere(signal), signal[signal != 0], background=background
        )


def load_sweep(is_complex: bool) -> None:
    """Load the sweep for such values, and compile it if this machine has not yet done so."""
    data = GivenLags(np.array([1, 0.4], complex if is_complex else float), 1.0)
    Chain(data, line_of(data, is_complex), np.ones(2), np.random.default_rng(0)).burn_in(1, NEVER)


@dataclass(frozen=True, eq=False)
class Draws:
    """Signals in the shape of the DFT, one to a row, and what they say together."""

    signals: Array

    @cached_property
    def mean(self) -> Array:
        """The signal with the least expected error."""
        return self.signals.mean(axis=0)

    @cached_property
    def probability(self) -> Array:
        """That each entry is a spike."""
        return np.mean(self.signals != 0, axis=0)

    def expected_error(self, estimate: Array) -> float:
        """Return the relative error of an aligned `estimate`, as a root mean square over them."""
        return float(np.sqrt(energy(self.signals - estimate) / energy(self.signals)))

    def aligned_with(self, reference: Array) -> "Draws":
        """Return the draws, each at the shift, flip and phase that bring it nearest `reference`."""
        grid = reference.shape
        is_real = np.isrealobj(self.signals)
        forward, inverse = (fft.rfftn, fft.irfftn) if is_real else (fft.fftn, fft.ifftn)
        # The DFT of a signal's flip is the conjugate of its own.
        spectra, wanted = forward(self.signals, grid), forward(reference, grid)
        overlaps = np.hstack(
            [
                inverse(wanted * each, grid).reshape(len(spectra), -1)
                for each in (spectra.conj(), spectra)
            ]
        )
        best = squared(overlaps).argmax(axis=1)
        is_flipped, shifts = np.divmod(best, prod(grid))
        row, *places = np.nonzero(self.signals)
        values, flips = self.signals[row, *places], is_flipped[row] > 0
        values = np.where(flips, values.conj(), values) * np.sign(overlaps[row, best[row]])
        moves = np.unravel_index(shifts[row], grid)
        aligned = np.zeros_like(self.signals)
        moved = [
            (np.where(flips, -p, p) + by) % n for p, by, n in zip(places, moves, grid, strict=True)
        ]
        aligned[row, *moved] = values
        return Draws(aligned)
