"""What a method is given, and what it gives back."""

from dataclasses import dataclass, field
from numbers import Integral, Real

import numpy as np

from .arrays import Array

# An FFT leaves about 1e-16 a_0 at empty lags.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Problem:
    """Measurements and options; `lags` and `noise` are the user's divided by `scale`."""

    lags: Array
    scale: float
    sparsity: int | None
    noise: float | None
    rng: np.random.Generator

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


@dataclass(frozen=True)
class Estimate:
    """A method's answer, in the problem's scale. Whether it is a recovery is not its to say."""

    support: Array = field(default_factory=lambda: np.zeros(0, int))
    values: Array = field(default_factory=lambda: np.zeros(0))
    note: str = ""
    solver: str = ""
    lifted: Array | None = None


def check_count(name: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_level(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
