"""The trivial ambiguities: shift, conjugate flip and global phase."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import fft
from ..numerics.arrays import Array, as_numbers, energy


def distance(x: ArrayLike, y: ArrayLike) -> float:
    """|x - y| / |x|, minimised over the shift, conjugate flip and global phase of `y`.

    Both are 1-D or both 2-D, of any sizes. If `x` is zero, the result is 0 for a zero `y`
    and infinite otherwise.

    Examples
    --------
    >>> round(sp.distance([1, 2, 0], [0, -2, -1]), 9)
    0.0
    """
    first, second = as_numbers(x, "x", (1, 2)), as_numbers(y, "y", (1, 2))
    if first.ndim != second.ndim:
        raise ValueError(f"x is {first.ndim}-D but y is {second.ndim}-D")
    if not first.any():
        return np.inf if second.any() else 0.0
    scale = np.abs(first).max()
    reference, aligned = align(first / scale, second / scale)
    return float(np.sqrt(energy(reference - aligned) / energy(reference)))


def align(x: Array, y: Array, period: Sequence[int] = ()) -> tuple[Array, Array]:
    """`x` and the closest equivalent of `y`, on one zero-padded grid that starts with `x`.

    With a `period` along each axis, that is the grid, and a shift wraps around it.
    """
    sizes = zip(x.shape, y.shape, strict=True)
    shape = list(period) or [fft.next_fast_len(p + q - 1, real=True) for p, q in sizes]
    is_complex = np.iscomplexobj(x) or np.iscomplexobj(y)
    forward, inverse = (fft.fftn, fft.ifftn) if is_complex else (fft.rfftn, fft.irfftn)
    spectrum, reference = forward(x, shape), _padded(x, shape)
    candidates = []
    for version in (y, np.flip(y).conj()):
        match = inverse(spectrum * forward(version, shape).conj(), shape)
        shift = np.unravel_index(np.abs(match).argmax(), shape)
        moved = np.roll(_padded(version, shape), shift, tuple(range(x.ndim)))
        overlap = np.vdot(moved, reference)
        candidates.append(moved * (overlap / abs(overlap) if overlap else 1))
    # Subtract rather than compare overlaps: expanding the square loses all below 1e-8.
    return reference, min(candidates, key=lambda moved: energy(reference - moved))


def match_points(reference: Array, points: Array, period: Array | float) -> tuple[Array, Array]:
    """How far each reference point is missed at the best shift and flip, and by which of `points`.

    Both sets are rows, equally many, on a torus.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load, and `recover` never needs it

    def gaps(moved: Array, some: Array) -> Array:
        return (moved - some[:, None] + period / 2) % period - period / 2

    shifts = [sign * (points - anchor) + reference[0] for sign in (1, -1) for anchor in points]
    probes = reference[:: len(reference) // 12 + 1]
    moved = min(shifts, key=lambda each: np.abs(gaps(each, probes)).max(axis=2).min(axis=1).sum())
    for _ in range(2):
        misses = gaps(moved, reference)
        rows, order = linear_sum_assignment((misses**2).sum(axis=2))
        moved = moved - misses[rows, order].mean(axis=0)
    return gaps(moved, reference)[rows, order], order


def _padded(array: Array, shape: list[int]) -> Array:
    return np.pad(array, [(0, size - own) for size, own in zip(shape, array.shape, strict=True)])
