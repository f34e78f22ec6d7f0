"""Section I, problem (3): what a method is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import check_choice
from ..numerics.iteration import NEVER, Deadline

# An FFT leaves about 1e-16 a_0 at empty lags.
ROUNDING = 1e-13
# Above what doubles leave of a large fit, and far below what one wrong spike leaves.
EXACT = 1e-11


@dataclass(frozen=True)
class Problem:
    """Measurements and options; `lags`, `noise` and `bound` are the user's divided by `scale`.

    `bound` is a stated limit on the noise at every lag, or 0. Once `deadline` has passed, a method
    returns what it has. `examined` is the verdict's memory, so that no estimate is examined twice.

    If the DFT was too short to give the lags, `short_power` is its power, and `lags` are the
    circular ones, flat. Only methods that go through dft.py take such a problem.
    """

    lags: Array
    scale: float
    sparsity: int | None
    noise: float | None
    rng: np.random.Generator
    bound: float = 0.0
    deadline: Deadline = NEVER
    short_power: Array | None = None
    examined: WeakKeyDictionary["Estimate", Any] = field(
        default_factory=WeakKeyDictionary, init=False, repr=False
    )

    @classmethod
    def scaled(
        cls, lags: Array, sparsity: int | None = None, noise: float | None = None, seed: int = 0
    ) -> "Problem":
        scale = float(np.abs(lags).max()) or 1.0
        noise = None if noise is None else noise / scale
        return cls(lags / scale, scale, sparsity, noise, np.random.default_rng(seed))

    @property
    def n(self) -> int:
        return len(self.lags)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.lags)

    @property
    def noise_peak(self) -> float:
        """A level that neither rounding nor the stated noise is likely to reach at any lag."""
        return max(ROUNDING, (self.noise or 0.0) * (np.sqrt(2 * np.log(self.n)) + 1))

    def occupied(self) -> Array:
        """The paper's W, as a mask over the lags."""
        return np.abs(self.lags) > self.noise_peak

    def mirror_candidates(self) -> Array:
        """W ∩ (L - W), which holds the support unless lags cancel or drown in noise."""
        occupied = self.occupied()
        occupied = occupied[: np.flatnonzero(occupied).max(initial=0) + 1]
        return np.flatnonzero(occupied & occupied[::-1])

    def needed_sparsity(self, method: str) -> int:
        if self.sparsity is None:
            raise ValueError(f"{method} needs the sparsity: give the number of non-zero entries")
        return self.sparsity


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer, in the problem's scale. Whether it is a recovery is not its to say."""

    support: Array = field(default_factory=lambda: np.zeros(0, int))
    values: Array = field(default_factory=lambda: np.zeros(0))
    note: str = ""
    solver: str = ""
    lifted: Array | None = None
    is_inaccurate: bool = False


def support_hints(problem: Problem, hints: bool, size: int) -> tuple[Array, Array]:
    """The positions known to be in the support, and those that may be.

    Without noise, 0 and L are in and the rest lie in W ∩ (L - W). Noise hides lags, so there, as
    without hints, the signal may lie anywhere among `size` positions.
    """
    check_choice("hints", hints, (True, False))
    if not hints or problem.noise or not problem.lags[0]:
        return np.zeros(0, int), np.arange(size)
    candidates = problem.mirror_candidates()
    return np.unique(candidates[[0, -1]]), candidates[1:-1]


def in_frame(support: Array, values: Array, size: int, n: int) -> tuple[Array, Array]:
    """The entries within the `n` positions of the circle that hold the most energy, from 0."""
    offsets = (support - support[:, None]) % size
    places = offsets[((offsets < n) @ np.abs(values) ** 2).argmax()]
    order = np.argsort(places)[: np.count_nonzero(places < n)]
    return places[order], values[order]
