"""The smooth terms of the model. Each is a sum of columns, and has levels from stiff to flexible.

    envelope     its logarithm: a quadratic at level 0, and else a spline of that many pieces
    contrast     its logarithm: a polynomial with as many coefficients as the level
    warp         the same, added to the frequency; it has no linear part, which is the positions'
    background   the same, added to the power

Polynomials run along the line, or in more dimensions along the radius.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import BSpline

from ..numerics.arrays import Array
from .working_spectrum import WorkingSpectrum

TERMS = ("envelope", "contrast", "warp", "background")
_LEVELS = {"contrast": [0, 1, 2, 3, 5, 9], "warp": [0, 1, 3, 4, 6], "background": [0, 1, 2, 3, 5]}
_ON_A_LINE, _RINGS = [0, 1, 2, 4, 8, 16, 32, 64, 128], [0, 2, 8, 16]
# Distinct frequencies for each piece or coefficient, so that a term cannot follow the noise.
_ROWS_A_LEVEL = 8
# Entries of a basis, which bounds its memory.
_LARGEST_BASIS = 12_000_000
# Where there are no fringes, polynomials stay at their value this far out, in half bands.
_FURTHEST = 1.6


@dataclass(frozen=True, eq=False)
class Term:
    """`band` is the middle and the half width of the range that a polynomial spans."""

    level: int
    band: tuple[float, float]
    columns: Array
    coefficients: Array

    @classmethod
    def zero(
        cls, data: WorkingSpectrum, name: str, level: int, band: tuple[float, float]
    ) -> "Term":
        if name == "envelope":
            columns = _envelope(data, level)
        else:
            places = np.clip((data.along - band[0]) / band[1], -_FURTHEST, _FURTHEST)
            columns = legvander(places, level - 1) if level else np.zeros((len(data), 0))
        if name == "warp":  # complex values absorb a constant too
            columns = (
                band[1] * columns[:, [d for d in range(level) if d > 1 or (data.is_real and not d)]]
            )
        return cls(level, band, columns, np.zeros(columns.shape[1]))

    @property
    def curve(self) -> Array | float:
        return self.columns @ self.coefficients if len(self.coefficients) else 0.0

    def at(self, coefficients: Array) -> "Term":
        return Term(self.level, self.band, self.columns, coefficients)

    def near(self, target: Array | float, weights: Array | float = 1.0) -> "Term":
        """The closest curve. Pieces that hold no data stay at the typical value."""
        weighted = self.columns.T * weights / np.mean(weights)
        normal, target = weighted @ self.columns, np.broadcast_to(target, len(self.columns))
        flat = np.linalg.lstsq(normal, weighted.sum(axis=1) * np.median(target), rcond=1e-10)[0]
        ridge = 1e-6 * normal.diagonal().max(initial=0) * np.eye(len(normal))
        return self.at(
            flat + np.linalg.solve(normal + ridge, weighted @ (target - self.columns @ flat))
        )


def levels(data: WorkingSpectrum, name: str) -> list[int]:
    """Those that the data can bear."""
    on_line = len(data.waves.shape) == 1
    most = min(data.distinct // _ROWS_A_LEVEL, _LARGEST_BASIS // len(data) // (1 if on_line else 2))
    if name == "envelope":
        ladder = [0] if data.envelope is not None else _ON_A_LINE if on_line else _RINGS
    elif name == "warp":
        ladder = [n for n in _LEVELS[name] if not n or (on_line and (data.is_real or n > 1))]
    else:
        ladder = _LEVELS[name]
        most = max(most, 1) if on_line or data.waves.periodic else 1 + (name == "contrast")
    return [level for level in ladder if level <= most]


def _envelope(data: WorkingSpectrum, pieces: int) -> Array:
    f = data.waves.f
    if data.envelope is not None:
        return np.zeros((len(f), 0))
    squares = [4 * a * b for a, b in combinations_with_replacement(f.T, 2)]
    gaussian = np.column_stack([np.ones(len(f)), *squares, *([] if data.is_even else 2 * f.T)])
    if not pieces:
        return gaussian
    share = (data.along - data.extent[0]) / (data.extent[1] - data.extent[0] or 1.0)
    if f.shape[1] == 1:
        return _spline(share, pieces)
    # Seeing and the like make a narrow core, so the rings are closer near the centre. The core need
    # not be round: each direction has coarser rings of its own.
    rings, coarse = _spline(np.sqrt(share), pieces), legvander(2 * np.sqrt(share) - 1, 3)
    stretches = [square / (4 * data.along**2 + 1e-12) for square in squares[:-1]]
    elliptical = [coarse * s[:, None] for s in stretches] if data.waves.periodic else []
    return np.hstack([gaussian[:, 1:], rings, *elliptical])


def _spline(share: Array, pieces: int) -> Array:
    knots = np.arange(-3.0, pieces + 4)
    return BSpline.design_matrix(share * pieces, knots, 3, extrapolate=True).toarray()
