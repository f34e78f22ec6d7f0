"""Section I, problem (3): what a method is given, and what it gives back.

Every method on the grid is a function `solve(problem, **options) -> Estimate`. `recover` builds the
`Problem` from the user's data, and judges the `Estimate` afterwards.
"""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..numerics.arrays import Array
from ..numerics.checks import check_choice
from ..numerics.iteration import NEVER, Deadline
from ..numerics.significance import storage_precision

# A lag below this share of a_0 counts as empty. An FFT leaves about 1e-16 a_0 at empty lags.
ROUNDING = 1e-13
# A relative residual below this counts as an exact fit. Rounding leaves less, even in a large fit,
# and one wrong spike leaves far more.
EXACT = 1e-11


@dataclass(frozen=True)
class Problem:
    """The measurements that a method sees, scaled so that the largest lag has size 1.

    Attributes
    ----------
    lags : ndarray, shape (n,)
        The autocorrelation from lag 0 on, divided by `scale`.
    scale : float
        The size of the largest lag, in the user's units.
    sparsity : int or None
        The number k of non-zero entries, if the user gave it.
    noise : float or None
        The standard deviation of one lag, divided by `scale`, if the user gave it.
    rng : numpy.random.Generator
        The source of all of a method's random numbers.
    bound : float
        A stated limit on the noise at every lag, divided by `scale`, or 0.
    deadline : Deadline
        Once it has passed, a method returns the best that it has.
    short_power : ndarray or None
        The power of a DFT that was too short to give the lags. `lags` then holds the circular
        autocorrelation, flattened. Only methods that go through dft.py take such a problem.
    examined : mapping
        Whether each estimate explains the lags, so that none is examined twice.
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
        """Build a problem from `lags` and `noise` in the user's units."""
        scale = float(np.abs(lags).max()) or 1.0
        noise = None if noise is None else noise / scale
        return cls(lags / scale, scale, sparsity, noise, np.random.default_rng(seed))

    @property
    def n(self) -> int:
        """The length of the signal, which is also the number of lags."""
        return len(self.lags)

    @property
    def is_complex(self) -> bool:
        """Whether the signal is sought among complex ones."""
        return np.iscomplexobj(self.lags)

    @property
    def noise_peak(self) -> float:
        """A level that neither rounding nor the stated noise is likely to reach at any lag."""
        return max(ROUNDING, likely_peak(self.noise or 0.0, self.n))

    @property
    def slack(self) -> float:
        """How far an SDP may miss each lag: by the peak of the stated noise, or not at all."""
        return self.noise_peak if self.noise else 0.0

    def occupied(self) -> Array:
        """Return the paper's W as a mask of shape (n,): true where a lag is above the noise."""
        return np.abs(self.lags) > self.noise_peak

    def hints(self) -> tuple[Array, Array]:
        """Return the ends 0 and L of the support, and the other positions of W ∩ (L - W).

        A spike lies at a measured distance from both ends of the signal. So these positions hold
        the support, unless lags cancel or drown in noise. Lag 0 must be occupied.
        """
        occupied = np.trim_zeros(self.occupied(), "b")
        candidates = np.flatnonzero(occupied & occupied[::-1])
        return np.unique(candidates[[0, -1]]), candidates[1:-1]

    @property
    def shows_distances(self) -> bool:
        """Whether the lags that are not exactly empty can be taken for the support's distances.

        Noise fills the empty lags, whether or not it was stated. So some lag must be empty, and no
        more may be occupied than the k spikes have distances.
        """
        occupied, k = self.occupied(), self.sparsity or self.n
        if self.noise or not occupied[0] or occupied.all():
            return False
        return bool(np.count_nonzero(occupied[1:]) <= k * (k - 1) // 2)

    def needed_sparsity(self, method: str) -> int:
        """Return k, or raise `ValueError` saying that `method` cannot run without it."""
        if self.sparsity is None:
            raise ValueError(f"{method} needs the sparsity: give the number of non-zero entries")
        return self.sparsity


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer. It has no status: the verdict decides that, from the data alone.

    Attributes
    ----------
    support : ndarray of int, shape (k,)
        The positions of the spikes. It is empty if the method found nothing.
    values : ndarray, shape (k,)
        Their values. Multiply by the square root of the problem's `scale` for the user's units.
    note : str
        What went wrong, if anything, in words for the user.
    solver : str
        The SDP solvers that ran, if any.
    lifted : ndarray of shape (k, k), or None
        The SDP's matrix X, which stands for x x*.
    is_inaccurate : bool
        Whether the SDP solver stopped short of its tolerance.
    """

    support: Array = field(default_factory=lambda: np.zeros(0, int))
    values: Array = field(default_factory=lambda: np.zeros(0))
    note: str = ""
    solver: str = ""
    lifted: Array | None = None
    is_inaccurate: bool = False


def rounding_step(lags: Array, scale: float) -> float:
    """Return the most that storage can have moved one of these scaled lags; 0 for doubles."""
    parts = np.ascontiguousarray(lags).view(float)
    return storage_precision(parts[np.abs(parts) > ROUNDING] * scale) / scale


def likely_peak(noise: float, n: int) -> float:
    """Return a level that `n` normal numbers of the deviation `noise` are unlikely to reach."""
    return noise * (np.sqrt(2 * np.log(n)) + 1)


def support_hints(problem: Problem, hints: bool, size: int) -> tuple[Array, Array]:
    """Return the positions that are known to be in the support, and the others that may be.

    If the lags show the distances, 0 and L are in and the rest lie in W ∩ (L - W). Otherwise, as
    without hints, the signal may lie anywhere among `size` positions.
    """
    check_choice("hints", hints, (True, False))
    if hints and problem.shows_distances:
        return problem.hints()
    return np.zeros(0, int), np.arange(size)


def in_frame(support: Array, values: Array, size: int, n: int) -> tuple[Array, Array]:
    """Cut a signal of length `n` out of spikes that lie on a circle of `size` positions.

    The cut starts at the spike that keeps the most energy. Returns the positions, ascending from
    0, and the values of the spikes that are kept.
    """
    offsets = (support - support[:, None]) % size
    places = offsets[((offsets < n) @ np.abs(values) ** 2).argmax()]
    order = np.argsort(places)[: np.count_nonzero(places < n)]
    return places[order], values[order]
