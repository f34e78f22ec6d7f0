"""Compare signals up to what no Fourier magnitude shows: shift, conjugate flip and global phase.

`distance` and `align` are public. They and `on_common_grid` are for arrays, and `match_points` is
for positions off the grid.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import fft
from ..numerics.arrays import Array, as_numbers, energy
from ..numerics.checks import check_choice

# `match_points` judges each shift on at most this many points. More are surer but slower.
_MAX_PROBES = 12
# It then pairs all the points at the best shifts, for about this many points in all.
_MAX_PAIRED_POINTS = 200


def distance(x: ArrayLike, y: ArrayLike, circular: bool = False) -> float:
    """Return the relative error of `y` against `x`, up to shift, flip and phase.

    This is ||x - y|| / ||x||, minimised over the shift, conjugate flip and global phase of `y`,
    none of which changes its autocorrelation.

    Parameters
    ----------
    x : array_like
        The reference: a signal in one to three dimensions, real or complex.
    y : array_like
        What to compare with it. It has as many dimensions as `x`, and any size.
    circular : bool, default False
        Whether a shift wraps around, as it does in the answer to a DFT of fewer than 2n - 1 points.
        Along each axis, the circle has the larger of the two lengths, which must be the DFT's.

    Returns
    -------
    float
        The relative error. If `x` is zero, it is 0 for a zero `y` and infinite otherwise.

    Raises
    ------
    ValueError
        If an array is empty or holds anything but finite numbers, or their dimensions differ.

    Examples
    --------
    >>> round(sp.distance([1, 2, 0], [0, -2, -1]), 9)
    0.0
    >>> round(sp.distance([1, 2, 0, 0], [2, 0, 0, 1], circular=True), 9)
    0.0
    """
    first, second, period = _checked(x, y, circular)
    if not first.any():
        return np.inf if second.any() else 0.0
    scale = np.abs(first).max()
    reference, aligned = on_common_grid(first / scale, second / scale, period)
    return float(np.sqrt(energy(reference - aligned) / energy(reference)))


def align(x: ArrayLike, y: ArrayLike, circular: bool = False) -> Array:
    """Return `y` at the shift, conjugate flip and global phase that bring it nearest to `x`.

    Parameters
    ----------
    x : array_like
        The reference: a signal in one to three dimensions, real or complex.
    y : array_like
        What to move. It has as many dimensions as `x`, and any size.
    circular : bool, default False
        Whether a shift wraps around, as for `distance`.

    Returns
    -------
    ndarray
        It has the shape of `x`. Entries of `y` that land outside that are left out, although
        `distance` counts them. If `circular`, it has the shape of the circle, and none is lost.

    Raises
    ------
    ValueError
        If an array is empty or holds anything but finite numbers, or their dimensions differ.

    Examples
    --------
    >>> sp.align([1, 0, 2, 3], [-3.1, -2, 0, -1]).tolist()
    [1.0, 0.0, 2.0, 3.1]
    """
    first, second, period = _checked(x, y, circular)
    # Powers of two keep the products in range, and change no digit.
    first_scale, scale = (2.0 ** (np.frexp(np.abs(each).max())[1] - 1) for each in (first, second))
    _, aligned = on_common_grid(first / first_scale, second / scale, period)
    # Adding 0 turns -0.0 into 0.0.
    return aligned[tuple(map(slice, period or first.shape))] * scale + 0


def _checked(x: ArrayLike, y: ArrayLike, circular: bool) -> tuple[Array, Array, list[int]]:
    """Return the two signals as arrays, and the shape of their circle, which is [] without one."""
    first, second = as_numbers(x, "x", (1, 2, 3)), as_numbers(y, "y", (1, 2, 3))
    if first.ndim != second.ndim:
        raise ValueError(f"x is {first.ndim}-D but y is {second.ndim}-D")
    check_choice("circular", circular, (True, False))
    return first, second, list(map(max, first.shape, second.shape)) if circular else []


def on_common_grid(x: Array, y: Array, period: Sequence[int] = ()) -> tuple[Array, Array]:
    """Return `x` and the closest equivalent of `y`, on one zero-padded grid that starts with `x`.

    Both have the same number of axes. With a `period` along each axis, the grid has that shape, and
    a shift wraps around it.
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

    def settled(moved: Array) -> tuple[Array, Array]:
        """Pair the points and take out their mean miss; twice, as that may change the pairs."""
        for _ in range(2):
            misses = gaps(moved, reference)
            rows, order = linear_sum_assignment((misses**2).sum(axis=2))
            moved = moved - misses[rows, order].mean(axis=0)
        return gaps(moved, reference)[rows, order], order

    def rough_miss(moved: Array) -> float:
        return float(np.abs(gaps(moved, probes)).max(axis=2).min(axis=1).sum())

    # Try each point on the first reference point, as it is and flipped.
    shifts = [sign * (points - anchor) + reference[0] for sign in (1, -1) for anchor in points]
    probes = reference[:: len(reference) // _MAX_PROBES + 1]
    # The probes cannot tell the shifts of a nearly regular set apart, so several are tried in full.
    tried = sorted(shifts, key=rough_miss)[: _MAX_PAIRED_POINTS // len(reference) + 1]
    return min(map(settled, tried), key=lambda match: energy(match[0]))


def _padded(array: Array, shape: list[int]) -> Array:
    return np.pad(array, [(0, size - own) for size, own in zip(shape, array.shape, strict=True)])
