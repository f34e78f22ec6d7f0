"""The search's constants for each kind of crowd.

Each set came from an evolution strategy on generated instances near the limit of its reach, with
the mean logarithm of the iterations as its objective. No public file took part.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Array
from ..waves import radii
from .dual_space import Search, Temper

# A sparser map than this runs too hot, so fewer sources are searched for as if they were this many.
_SPARSEST = 0.018


@dataclass(frozen=True)
class Setting:
    """The search sees sizes to the power `emphasis`, times exp(-taper f²), on a grid that is finer
    by `fineness`."""

    temper: Temper
    emphasis: float
    taper: float
    fineness: float

    def search(
        self, power: Array, clarity: Array, sources: float, values: str, rng: np.random.Generator
    ) -> Search:
        """`power` is a whole DFT with mean 1, and `clarity` the share of it that is not noise."""
        sizes = (
            power ** (self.emphasis / 2)
            * np.exp(-self.taper * radii(power.shape) ** 2)
            * np.sqrt(clarity)
        )
        grid = power.shape
        if self.fineness > 1:
            grid = tuple(fft.next_fast_len(int(self.fineness * size), real=True) for size in grid)
        return Search(sizes, grid, max(sources, _SPARSEST * power.size), values, self.temper, rng)


# fmt: off
SETTINGS = {
    # Positive sources that fill the period, as in a crystal.
    "periodic": Setting(
        Temper(pixels=1.22, gain=1.649, lift=0.018, curve=0.603, heat=0.241, trust=0.758,
               trust_slope=2.119, recoil=0, free=0.594, step=1.193, echo=0.988, leak=0.216,
               memory=0.142, forgetting=0.5),
        emphasis=1.394, taper=1.0, fineness=1.5),
    # Positive sources within half of a line.
    "positive": Setting(
        Temper(pixels=1.171, gain=1.457, lift=-0.411, curve=0, heat=0.284, trust=3.379,
               trust_slope=0.83, recoil=0.033, free=0.766, step=1.171, echo=0.96, leak=0.199,
               memory=0.04, forgetting=0.187),
        emphasis=1.739, taper=1.746, fineness=1.5),
    # Signed or complex sources.
    "signed": Setting(
        Temper(pixels=1.309, gain=1.311, lift=-0.478, curve=0, heat=0.32, trust=3.524,
               trust_slope=0.313, recoil=0.025, free=0.693, step=1.174, echo=0.877, leak=0.207,
               memory=0, forgetting=0.148),
        emphasis=1.637, taper=1.545, fineness=1.5),
    # Equal sources that fill the period, half hidden by noise, as from distances on a loop.
    "faint": Setting(
        Temper(pixels=1.768, gain=1.596, lift=-0.04, curve=0, heat=0.174, trust=1.156,
               trust_slope=0.921, recoil=0.029, free=0.4, step=1.51, echo=1.006, leak=0.21,
               memory=0.06, forgetting=0.372),
        emphasis=1.279, taper=0.492, fineness=1.5),
}
# fmt: on
