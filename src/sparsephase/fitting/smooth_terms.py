"""The smooth terms of the model. Each is a sum of columns, and has levels from stiff to flexible.

    envelope     its logarithm: a constant if FLAT, a quadratic at level 0, and else a spline of
                 that many pieces
    contrast     its logarithm: a polynomial with as many coefficients as the level
    warp         the same, added to the frequency; it has no linear part, which is the positions'
    background   the same, added to the power

Polynomials run along the line, or in more dimensions along the radius.

A `Model` holds one `Term` of each kind. sources/spectra/stepwise.py moves them up and down the
ladders that `allowed_levels` gives, as far as the criterion approves.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import BSpline

from ..numerics.arrays import Array
from .working_spectrum import WorkingSpectrum

TERMS = ("envelope", "contrast", "warp", "background")
# The level of an envelope that is a constant. It lies below every ladder.
FLAT = -1
# The levels that a search may try. More rungs follow the data more closely, and each costs a fit.
_POLYNOMIAL_LEVELS = {
    "contrast": [0, 1, 2, 3, 5, 9],
    "warp": [0, 1, 3, 4, 6],
    "background": [0, 1, 2, 3, 5],
}
# The same for the envelope: the pieces of its spline along a line.
_ENVELOPE_LEVELS_ON_A_LINE = [0, 1, 2, 4, 8, 16, 32, 64, 128]
# In more dimensions, the pieces of its spline along the radius.
_ENVELOPE_LEVELS_IN_RINGS = [0, 2, 8, 16]
# Distinct frequencies for each piece or coefficient, so that a term cannot follow the noise.
_MIN_ROWS_PER_LEVEL = 8
# So many more are set aside, for the sources and for measuring the noise.
_RESERVED_ROWS = 16
# The most entries in a term's columns, which bounds their memory.
_MAX_BASIS_ENTRIES = 12_000_000
# Beyond this distance from the middle of its band a polynomial is held constant, since few fringes
# constrain it there.
_MAX_HALF_BANDS = 1.6


@dataclass(frozen=True, eq=False)
class Term:
    """One smooth term, as a weighted sum of fixed columns.

    Attributes
    ----------
    level : int
        How flexible it is.
    band : tuple of float
        The middle and the half width of the range of `data.along` that a polynomial spans.
    columns : ndarray
        Shape (m, p): the p basis functions at each row of the data.
    coefficients : ndarray
        Shape (p,).
    """

    level: int
    band: tuple[float, float]
    columns: Array
    coefficients: Array

    @classmethod
    def zero(
        cls, data: WorkingSpectrum, name: str, level: int, band: tuple[float, float]
    ) -> "Term":
        """Return the term `name` at this `level` for the rows of `data`, with coefficients of 0."""
        if name == "envelope":
            columns = _envelope_columns(data, level)
        else:
            places = np.clip((data.along - band[0]) / band[1], -_MAX_HALF_BANDS, _MAX_HALF_BANDS)
            columns = legvander(places, level - 1) if level else np.zeros((len(data), 0))
        if name == "warp":
            # The positions absorb a linear warp, and complex values absorb a constant one too.
            degrees = [d for d in range(level) if d > 1 or (data.is_real and not d)]
            columns = band[1] * columns[:, degrees]
        return cls(level, band, columns, np.zeros(columns.shape[1]))

    @property
    def curve(self) -> Array | float:
        """The term's value at each row, or the scalar 0 if it has no coefficients."""
        return self.columns @ self.coefficients if len(self.coefficients) else 0.0

    def at(self, coefficients: Array) -> "Term":
        """Return the same term with other `coefficients`."""
        return Term(self.level, self.band, self.columns, coefficients)

    def near(self, target: Array | float, weights: Array | float = 1.0) -> "Term":
        """Return the term whose curve is closest to `target`, by weighted least squares.

        Pieces of a spline that hold no data stay at the median of `target`.
        """
        weighted = self.columns.T * weights / np.mean(weights)
        normal, target = weighted @ self.columns, np.broadcast_to(target, len(self.columns))
        flat = np.linalg.lstsq(normal, weighted.sum(axis=1) * np.median(target), rcond=1e-10)[0]
        ridge = 1e-6 * normal.diagonal().max(initial=0) * np.eye(len(normal))
        return self.at(
            flat + np.linalg.solve(normal + ridge, weighted @ (target - self.columns @ flat))
        )


def allowed_levels(data: WorkingSpectrum, name: str) -> list[int]:
    """Return, ascending, the levels of the term `name` that `data` has enough rows to support."""
    on_line = len(data.waves.shape) == 1
    most = min(
        max(data.distinct - _RESERVED_ROWS, 0) // _MIN_ROWS_PER_LEVEL,
        _MAX_BASIS_ENTRIES // len(data) // (1 if on_line else 2),
    )
    if name == "envelope" and data.envelope is not None:
        ladder = [0]
    elif name == "envelope":
        ladder = _ENVELOPE_LEVELS_ON_A_LINE if on_line else _ENVELOPE_LEVELS_IN_RINGS
    elif name == "warp":
        # Only a line has a warp. For complex values level 1, a constant, would have no effect.
        ladder = [
            n for n in _POLYNOMIAL_LEVELS[name] if not n or (on_line and (data.is_real or n > 1))
        ]
    else:
        ladder = _POLYNOMIAL_LEVELS[name]
        most = max(most, 1) if on_line or data.waves.periodic else 1 + (name == "contrast")
    return [level for level in ladder if level <= most]


def _envelope_columns(data: WorkingSpectrum, pieces: int) -> Array:
    """Return the basis of the envelope's logarithm, which is empty if the envelope was given."""
    f = data.waves.f
    if data.envelope is not None:
        return np.zeros((len(f), 0))
    if pieces == FLAT:
        return np.ones((len(f), 1))
    squares = [4 * a * b for a, b in combinations_with_replacement(f.T, 2)]
    gaussian = np.column_stack([np.ones(len(f)), *squares, *([] if data.is_even else 2 * f.T)])
    if not pieces:
        return gaussian
    share = (data.along - data.extent[0]) / (data.extent[1] - data.extent[0] or 1.0)
    if f.shape[1] == 1:
        return _spline_columns(share, pieces)
    # Seeing and the like make a narrow core, so the rings are closer near the centre. The core need
    # not be round: each direction has coarser rings of its own.
    rings, coarse = _spline_columns(np.sqrt(share), pieces), legvander(2 * np.sqrt(share) - 1, 3)
    stretches = [square / (4 * data.along**2 + 1e-12) for square in squares[:-1]]
    elliptical = [coarse * s[:, None] for s in stretches] if data.waves.periodic else []
    return np.hstack([gaussian[:, 1:], rings, *elliptical])


def _spline_columns(share: Array, pieces: int) -> Array:
    """Return the cubic B-splines of so many equal `pieces`, at places `share` from 0 to 1."""
    knots = np.arange(-3.0, pieces + 4)
    return BSpline.design_matrix(share * pieces, knots, 3, extrapolate=True).toarray()
