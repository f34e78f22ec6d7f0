"""Compare signals up to what no Fourier magnitude shows: shift, conjugate flip and global phase.

The verdicts use this to tell a rival answer from a copy of the same one, and the study to score an
answer against the truth. `align` is for arrays, and `match_points` for positions off the grid.

`aligned_spikes`, in study/trials/scores/matching.py, is the sparse fast path of `align`. It visits
pairs of spikes, so its cost does not grow with the length of the signal, and it calls `align` when
there are so many spikes that FFTs are cheaper.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import fft
from ..numerics.arrays import Array, as_numbers, energy

# `match_points` judges each shift on at most this many points. More are surer but slower.
_MAX_PROBES = 12


def distance(x: ArrayLike, y: ArrayLike) -> float:
    """Return the relative error of `y` against `x`, up to shift, flip and phase.

    This is ||x - y|| / ||x||, minimised over the shift, conjugate flip and global phase of `y`,
    none of which changes its autocorrelation.

    Parameters
    ----------
    x : array_like
        The reference: a signal or an image, real or complex.
    y : array_like
        What to compare with it. It has as many dimensions as `x`, and any size.

    Returns
    -------
    float
        The relative error. If `x` is zero, it is 0 for a zero `y` and infinite otherwise.

    Raises
    ------
    ValueError
        If an array is empty or holds anything but finite numbers, or unless both are 1-D or
        both 2-D.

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
    """Return `x` and the closest equivalent of `y`, on one zero-padded grid that starts with `x`.

    Both have the same number of axes. With a `period` along each axis, the grid has that shape, and
    a shift wraps around it. For a few spikes in a long signal, the study's `aligned_spikes` is
    faster.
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
    # Choose by the difference itself. The overlaps cannot resolve relative errors below 1e-8,
    # whose squares are lost in rounding.
    return reference, min(candidates, key=lambda moved: energy(reference - moved))


def match_points(reference: Array, points: Array, period: Array | float) -> tuple[Array, Array]:
    """Pair `points` with `reference`, at the shift and flip that bring them closest.

    Both have shape (k, d), on a torus with this `period` along each axis. Returns the misses, of
    shape (k, d), from each reference point to its partner; and the partners' indices in `points`.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load, and `recover` never needs it

    def gaps(moved: Array, some: Array) -> Array:
        return (moved - some[:, None] + period / 2) % period - period / 2

    # Try each point on the first reference point, as it is and flipped.
    shifts = [sign * (points - anchor) + reference[0] for sign in (1, -1) for anchor in points]
    probes = reference[:: len(reference) // _MAX_PROBES + 1]
    moved = min(shifts, key=lambda each: np.abs(gaps(each, probes)).max(axis=2).min(axis=1).sum())
    # Pair the points and take out their mean miss; twice, as that shift may change the pairs.
    for _ in range(2):
        misses = gaps(moved, reference)
        rows, order = linear_sum_assignment((misses**2).sum(axis=2))
        moved = moved - misses[rows, order].mean(axis=0)
    return gaps(moved, reference)[rows, order], order


def _padded(array: Array, shape: list[int]) -> Array:
    return np.pad(array, [(0, size - own) for size, own in zip(shape, array.shape, strict=True)])
