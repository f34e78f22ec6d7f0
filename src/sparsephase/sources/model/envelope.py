"""Smooth envelopes, from stiff to flexible: the logarithm is a sum of these columns."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.interpolate import BSpline

from ...numerics.arrays import Array
from .view import View

# The most knots of a spline along a line, and along the radius in more dimensions.
_MOST_KNOTS, _MOST_RINGS = 128, 32
# Rows for each knot, so that the envelope cannot follow the noise.
_ROWS_A_KNOT = 12
# Entries of the basis, which bounds its memory.
_LARGEST_BASIS = 12_000_000


def knot_ladder(view: View) -> list[int]:
    """The numbers of spline knots worth trying. 0 is a Gaussian, or the given envelope."""
    if view.envelope is not None:
        return [0]
    on_line = view.waves.f.shape[1] == 1
    most = min(len(view) // _ROWS_A_KNOT, _LARGEST_BASIS // len(view) // (1 if on_line else 2))
    knots = 2 ** np.arange(1, 8) if on_line else np.array([2, 8, _MOST_RINGS])
    return [0, *knots[knots <= min(most, _MOST_KNOTS)].tolist()]


def basis(view: View, knots: int) -> Array:
    """One row per frequency."""
    f = view.waves.f
    if view.envelope is not None:
        return np.zeros((len(f), 0))
    squares = [4 * a * b for a, b in combinations_with_replacement(f.T, 2)]
    gaussian = np.column_stack([np.ones(len(f)), *squares, *([] if view.is_real else 2 * f.T)])
    if not knots:
        return gaussian
    if f.shape[1] == 1:
        return _spline(f[:, 0], knots)
    # Seeing and the like make a narrow core, so the rings crowd towards the centre.
    radius = np.linalg.norm(f + view.origin[view.cell > 0] * view.cell[view.cell > 0], axis=1)
    rings, coarse = _spline(np.sqrt(radius), knots), _spline(np.sqrt(radius), max(knots // 8, 1))
    stretches = [square / (4 * radius**2 + 1e-12) for square in squares[:-1]]
    return np.hstack([gaussian[:, 1:], rings, *(coarse * s[:, None] for s in stretches)])


def _spline(t: Array, knots: int) -> Array:
    places = (t - t.min()) / (np.ptp(t) or 1.0) * knots
    return BSpline.design_matrix(places, np.arange(-3.0, knots + 4), 3, extrapolate=True).toarray()
