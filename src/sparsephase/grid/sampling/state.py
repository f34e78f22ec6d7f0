"""What a chain of the sampler holds, as plain tuples of arrays that compiled code can take.

A signal of any dimension lies on a line. Each axis of n points gets 2n - 1 places there, so the
differences and the sums of two positions are those of their indices, and need no remainders. If the
DFT is short, several of those indices are one lag. They are *aliases*, and are kept equal.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ..data import Data, GivenLags

# The entries of `State.numbers`: σ², ρ, its limit, the signal's energy, and whether lag 0 counts.
NOISE, DENSITY, MAX_DENSITY, ENERGY, LAG_0_WEIGHT = range(5)
# The like-sized Gaussians of a complex slab. Fewer would leave gaps in their ring.
_COMPLEX_DIRECTIONS = 8


class Line(NamedTuple):
    """The layout of the data, which no sweep changes.

    Attributes
    ----------
    frame : ndarray
        The signal's shape.
    rows : ndarray
        The index at which each of its rows starts.
    is_padded : bool
        Whether no lag wraps around.
    aliases : ndarray
        For each index of a lag or a sum, a row with itself and its aliases.
    lag_weights : ndarray
        What each lag's squared misfit counts: a half, shared among its aliases.
    lag_0 : float
        The measured energy.
    samples : float
        The independent real numbers in the other lags.
    parts, imaginary_unit : int and number
        1 and 0.0 for real values, and 2 and 1j for complex ones.
    """

    frame: Array
    rows: Array
    is_padded: bool
    aliases: Array
    lag_weights: Array
    lag_0: float
    samples: float
    parts: int
    imaginary_unit: complex


class State(NamedTuple):
    """The signal `x`, the first `k[0]` of `spikes` that index it, and what follows from them.

    `misfit` is that of the lags, with lag 0 in the middle and held at 0. `pair_sums` is the
    convolution of `x` with itself.
    """

    x: Array
    spikes: Array
    k: Array
    misfit: Array
    pair_sums: Array
    numbers: Array


class Slab(NamedTuple):
    """The prior of a spike's value: Gaussians with these means, variances of a part, and shares."""

    means: Array
    variances: Array
    shares: Array
    directions: Array


def line_of(data: Data, is_complex: bool) -> Line:
    """Return the layout for this data, which must have every bin."""
    is_padded, frame = isinstance(data, GivenLags), np.array(data.frame)
    if is_padded and len(frame) == 1:  # zeros that pad the lags were not measured
        frame[0] = len(np.trim_zeros(data.line, "b"))
    wide = tuple(2 * frame - 1)
    size, places = prod(wide), np.indices(wide).reshape(len(wide), -1)
    aliases = np.arange(size)[:, None]
    for axis in () if is_padded else range(len(frame)):
        # Along an axis of n points, all but the middle place have one alias, n places away.
        jumps = np.sign(frame[axis] - 1 - places[axis]) * frame[axis] * prod(wide[axis + 1 :])
        has_alias = (jumps != 0)[:, None] & (aliases < size)
        aliases = np.hstack([aliases, np.where(has_alias, aliases + jumps[:, None], size)])
    weights = 0.5 / np.sum(aliases < size, axis=1)
    weights[size // 2] = 0
    rows = np.flatnonzero((frame[:-1] > places[:-1].T).all(axis=1) & (places[-1] == 0))
    lag_0, parts = float(data.power_on(data.grid).mean()), 1 + is_complex
    samples = max(parts * float(weights.sum()), 1.0)
    unit = 1j if is_complex else 0.0
    return Line(frame, rows, is_padded, aliases, weights, lag_0, samples, parts, unit)


def state_of(data: Data, line: Line, signal: Array) -> State:
    """Return the state for a signal in the shape of the frame, with at least one spike."""
    kind, wide = complex if line.parts == 2 else float, tuple(2 * line.frame - 1)
    field = fft.fftn(signal, data.grid)

    def on_line(bins: Array, first: Array) -> Array:
        """Return the inverse DFT at the places from `first` on, and a spare entry."""
        axes = [
            (start + np.arange(n)) % size
            for start, n, size in zip(first, wide, data.grid, strict=True)
        ]
        table = fft.ifftn(bins)[np.ix_(*axes)]
        return np.append(table if line.parts == 2 else table.real, 0)

    misfit = on_line(data.power_on(data.grid) - squared(field), 1 - line.frame)
    centre = prod(wide) // 2
    misfit[centre] = 0
    x = np.pad(signal, [(0, n - 1) for n in line.frame]).ravel()[: centre + 1].astype(kind)
    spikes, support = np.zeros(signal.size, np.intp), np.flatnonzero(x)
    spikes[: len(support)] = support
    numbers = np.array([1.0, 0.1, 0.1, energy(x), 0.0])
    pair_sums = on_line(field**2, 0 * line.frame)
    return State(x, spikes, np.array([len(support)]), misfit, pair_sums, numbers)


def first_slab(line: Line, state: State) -> Slab:
    """Return a slab for the state's values, with all Gaussians equally likely."""
    count = _COMPLEX_DIRECTIONS if line.parts == 2 else 2
    directions = np.r_[0, np.exp(2j * np.pi * np.arange(count) / count)]
    directions = directions if line.parts == 2 else directions.real.copy()
    typical = state.numbers[ENERGY] / state.k[0]
    variances, shares = (
        np.full(count + 1, typical / line.parts),
        np.full(count + 1, 1 / (count + 1)),
    )
    return Slab(np.sqrt(typical) * directions, variances, shares, directions)
