"""Least squares for a candidate's values and terms, with its spikes held in place.

The verdict takes error bars from the normal equations, and asks them what one more term would gain.
The searches call `polished`, so that each candidate is the best fit of its own model.

With F for the DFT of the spikes, e for the envelope and w for the weights, a step d of the values
solves 2 (T d + H conj(d)) = g. T holds the inverse DFT of w e² |F|² at the differences of the
places, and H that of w e² F² at their sums. Each other term adds a row and a column.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.iteration import line_search
from ..numerics.lags import squared
from ..numerics.waves import radii
from .candidate import Candidate

# With more spikes than this, their values are taken to be independent. That saves factorising the
# normal matrix, which takes cubic time.
_MAX_COUPLED_SPIKES = 1000
# This share of the diagonal is added to it, since a global phase leaves the power as it is.
_RIDGE_SHARE = 1e-10
# `polished` stops once a step leaves more than this share of the squared misfit.
_STALLED_SHARE = 0.999
_MAX_STEPS = 30


class NormalEquations:
    """Those of a candidate. The unknowns are the values' real parts, imaginary parts, and terms.

    Each value is turned to be positive first, so that its real part is its magnitude. `terms` names
    those of "background" and "envelope" that are free: by default, those that the candidate has.
    """

    def __init__(self, candidate: Candidate, terms: tuple[str, ...] | None = None) -> None:
        self.candidate, self.phases = candidate, np.sign(candidate.values)
        own = tuple(name for name in ("background", "envelope") if getattr(candidate, name))
        self.terms = own if terms is None else terms
        self.columns = [slope(candidate, name) for name in self.terms]

    def back(self, bins: Array) -> Array:
        """Return the slope of sum(w · `bins` · power) for a spike at each point of the grid."""
        fit = self.candidate
        slopes = 2 * fft.ifftn(fit.weights * fit.damping * bins * fit.field, divide=False)
        return slopes if fit.is_complex else slopes.real

    def gradient(self, bins: Array) -> Array:
        """Return the weighted product of `bins` with the slope of the power for each unknown."""
        fit = self.candidate
        pulls = self.back(bins)[tuple(fit.places.T)] * self.phases.conj()
        of_terms = [np.sum(fit.weights * bins * column) for column in self.columns]
        return np.r_[pulls.real, pulls.imag if fit.is_complex else [], of_terms]

    @cached_property
    def diagonal(self) -> float:
        """The typical entry on the diagonal for a value."""
        fit = self.candidate
        return float(2 * np.sum(fit.weights * fit.damping**2 * squared(fit.field))) or 1.0

    @cached_property
    def _factor(self) -> tuple[Array, bool] | None:
        """The Cholesky factor of the normal matrix, or None if only its diagonal is used."""
        fit, phases = self.candidate, self.phases
        if len(fit) > _MAX_COUPLED_SPIKES:
            return None

        def block(bins: Array, places: Array) -> Array:
            table = 2 * fft.ifftn(fit.weights * fit.damping**2 * bins, divide=False)
            return phases.conj()[:, None] * table[tuple(np.moveaxis(places % fit.grid, 2, 0))]

        toeplitz = block(squared(fit.field), fit.places[:, None] - fit.places) * phases
        hankel = block(fit.field**2, fit.places[:, None] + fit.places) * phases.conj()
        plus, minus = toeplitz + hankel, toeplitz - hankel
        matrix = plus.real
        if fit.is_complex:
            matrix = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
        matrix = np.pad(matrix, (0, len(self.columns)))
        for row, column in enumerate(self.columns, len(matrix) - len(self.columns)):
            matrix[row] = matrix[:, row] = self.gradient(column)
        matrix[np.diag_indices_from(matrix)] += _RIDGE_SHARE * matrix.diagonal().max() + 1e-300
        return linalg.cho_factor(matrix, check_finite=False)

    def solve(self, gradient: Array) -> Array:
        """Return the change of the unknowns that has this gradient."""
        if self._factor is None:
            return gradient / self.diagonal
        return linalg.cho_solve(self._factor, gradient, check_finite=False)

    def inflations(self) -> Array:
        """Return each magnitude's variance over that of a value whose fellows are known."""
        k, count = len(self.candidate), len(self.candidate) * (1 + self.candidate.is_complex)
        if self._factor is None:
            return np.ones(k)
        return self.diagonal * np.abs(self.solve(np.eye(count + len(self.columns), k)).diagonal())

    def gain_from(self, column: Array) -> float:
        """Return the chi-square that a term with this slope would gain, signed as its best size."""
        fit, coupling = self.candidate, self.gradient(column)
        response = self.solve(coupling)
        pull = np.sum(fit.weights * column * fit.misfit) - response @ self.gradient(fit.misfit)
        curvature = np.sum(fit.weights * column**2) - response @ coupling
        return float(pull * abs(pull) / (curvature * self.unit)) if curvature > 0 else 0.0

    @cached_property
    def unit(self) -> float:
        """The weighted squared misfit that is a chi-square of 1. Mirrored bins count once."""
        fit = self.candidate
        return fit.bin_variance * fit.used.sum() / fit.samples + 1e-300


def slope(candidate: Candidate, term: str) -> Array:
    """Return the slope of each bin's power with respect to the "background" or the "envelope"."""
    if term == "background":
        return np.ones(candidate.grid)
    return -(radii(candidate.grid) ** 2) * candidate.damping * squared(candidate.field)


def polished(candidate: Candidate, terms: tuple[str, ...] | None = None) -> Candidate:
    """Return the candidate after Gauss-Newton steps on its values and on these `terms`."""
    for _ in range(_MAX_STEPS):
        before = _cost(candidate)
        stepped = _step(NormalEquations(candidate, terms))
        candidate = stepped or candidate
        if not _cost(candidate) < _STALLED_SHARE * before:
            break
    return candidate


def _step(equations: NormalEquations) -> Candidate | None:
    """Return the candidate after one damped step, or None if no step lowers its misfit."""
    fit, k = equations.candidate, len(equations.candidate)
    step = equations.solve(equations.gradient(fit.misfit))
    change = (step[:k] + 1j * step[k : 2 * k] if fit.is_complex else step[:k]) * equations.phases
    of_terms = dict(zip(equations.terms, step[len(step) - len(equations.terms) :], strict=True))

    def along(length: float) -> Candidate:
        terms = {name: getattr(fit, name) + length * move for name, move in of_terms.items()}
        return replace(fit, values=fit.values + length * change, **terms)

    with np.errstate(over="ignore", invalid="ignore"):
        return line_search(along, _cost, _cost(fit), shortest=0.05)[0]


def _cost(candidate: Candidate) -> float:
    return float(np.vdot(candidate.weights * candidate.misfit, candidate.misfit))
