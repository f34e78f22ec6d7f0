"""Fit many sets of a few sources to the same samples of a power spectrum, all at once.

    F(f) = sum_j value_j exp(-2πi f·position_j)
    power(f) = envelope(f) exp(columns(f)·bends) |F(f)|² + background

The fit is Levenberg-Marquardt's with fixed weights, and the constant background is projected out
[1]. sources/spectra/beam.py fits hundreds of guesses, so each step here is a few array
operations over all of them. fitting/marquardt.py fits one model, with its smooth terms and noise.

References
----------
[1] Golub and Pereyra, "The differentiation of pseudo-inverses and nonlinear least squares problems
    whose variables separate", SIAM Journal on Numerical Analysis 10 (1973).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .lags import squared

# λ at the first step. Higher starts more cautiously.
_FIRST_DAMPING = 1e-2
# λ shrinks by this factor after a step that succeeds, and grows by its square after one that fails.
_DAMPING_FACTOR = 5
# A fit has converged when a step changes its sum of squares by less than this share.
_CONVERGED_SHARE = 1e-3
# The most that a step may change one of the envelope's bends. More can overflow.
_MAX_BEND_STEP = 2.0
# The most that a leap may change any unknown, for positions in cells and a power of about 1.
_MAX_LEAP = 0.2
# λ for a leap. Less leaves the equations singular in double precision.
_LEAP_DAMPING = 1e-13


class Sets(NamedTuple):
    """n sets of k sources, each with the rest of its fit.

    `positions` has shape (n, k, d), `values` (n, k) and `bends` (n, q). The `backgrounds` and the
    weighted sums of `squares` that are left have shape (n,), and mean nothing before a fit.
    """

    positions: Array
    values: Array
    bends: Array
    backgrounds: Array
    squares: Array

    def at(self, chosen: Array | slice) -> "Sets":
        """Return the sets that a mask, some indices or a slice selects."""
        return Sets(*(part[chosen] for part in self))

    def with_sources(self, positions: Array, values: Array) -> "Sets":
        """Return the sets with other sources."""
        return self._replace(positions=positions, values=values)


def joined(many: list[Sets]) -> Sets:
    """Return all these sets, which have equally many sources, as one."""
    return Sets(*map(np.concatenate, zip(*many, strict=True)))


@dataclass(frozen=True)
class Samples:
    """Samples of a power spectrum, and the model that is fitted to them.

    Attributes
    ----------
    f : ndarray of shape (m, d)
        The frequencies, in the reciprocal unit of the positions.
    power, envelope, root_weights : ndarray of shape (m,)
        What was measured, the known part of the envelope, and the square roots of the weights.
    columns : ndarray of shape (m, q)
        A basis for the logarithm of the envelope's unknown part. It may be empty.
    background_range : tuple of float
        The least and the greatest background.
    dtype : type
        The precision of the arithmetic. Single is three times as fast, and good to six digits.
    """

    f: Array
    power: Array
    envelope: Array
    root_weights: Array
    columns: Array
    background_range: tuple[float, float]
    dtype: type = np.float32

    def at(self, rows: Array) -> "Samples":
        """Return some of the samples."""
        names = ("f", "power", "envelope", "root_weights", "columns")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def without_background(self) -> "Samples":
        """Return the same samples, for fits that have no background."""
        return replace(self, background_range=(0, 0))

    def in_double_precision(self) -> "Samples":
        """Return the same samples, for fits that can go down to their rounding."""
        return replace(self, dtype=np.float64)

    def fitted(self, sets: Sets, steps: int) -> Sets:
        """Return the sets after `steps` steps each, or fewer where a fit converges."""
        sets, normal, slope = self._linearised(Sets(*map(np.copy, sets)))
        damping, live = np.full(len(slope), _FIRST_DAMPING), np.arange(len(slope))
        for _ in range(steps):
            step = _solved(normal[live], slope[live], damping[live, None])
            trial, *equations = self._linearised(_moved(sets.at(live), step))
            ratios = trial.squares / (sets.squares[live] + 1e-300)
            is_better = ratios < 1
            for part, new in zip((*sets, normal, slope), (*trial, *equations), strict=True):
                part[live[is_better]] = new[is_better]
            damping[live] *= np.where(is_better, 1 / _DAMPING_FACTOR, _DAMPING_FACTOR**2)
            damping = np.maximum(damping, 10 * np.finfo(self.dtype).eps + _LEAP_DAMPING)
            live = live[(np.abs(ratios - 1) > _CONVERGED_SHARE) & (damping[live] < 1e4)]
            if not len(live):
                break
        return sets

    def leapt(self, sets: Sets, steps: int) -> Sets:
        """Return the best that each set meets in Gauss-Newton steps, which may lead uphill.

        Unresolved sources lie in a narrow, curved valley. Steps that must descend creep along it,
        while these leave it and come back much further on.
        """
        sets, normal, slope = self._linearised(sets)
        best = Sets(*map(np.copy, sets))
        for _ in range(steps):
            step = _solved(np.nan_to_num(normal), np.nan_to_num(slope), _LEAP_DAMPING)
            lengths = np.abs(step).max(axis=1, keepdims=True)
            sets, normal, slope = self._linearised(
                _moved(sets, step / np.maximum(lengths / _MAX_LEAP, 1))
            )
            is_better = sets.squares < best.squares
            for part, new in zip(best, sets, strict=True):
                part[is_better] = new[is_better]
        return best

    def difference_terms(self, sets: Sets) -> Array:
        """Return (n, m) terms whose Fourier sum at a place is the value that a source there needs.

        That sum is the difference map: a Gauss-Newton step for one new source, with the rest held.
        """
        _, field, gain, _, left = self._evaluated(sets)
        norms = 2 * squared(gain * field).sum(axis=1, keepdims=True) + 1e-30
        return left * gain * field / norms

    def _evaluated(self, sets: Sets) -> tuple[Array, Array, Array, Array, Array]:
        """Return the waves, the field, the weighted envelope, the backgrounds and the residual."""
        turns = sets.positions @ self.f.T
        angles = ((np.rint(turns) - turns) * (2 * np.pi)).astype(self.dtype)
        waves = np.empty(angles.shape, np.result_type(self.dtype, np.complex64))
        waves.real, waves.imag = np.cos(angles), np.sin(angles)
        field = (sets.values.astype(waves.dtype)[:, None] @ waves)[:, 0]
        weights: Array = self.root_weights.astype(self.dtype)
        gain: Array = (weights * self.envelope).astype(self.dtype)
        if self.columns.size:
            gain = gain * np.exp(np.minimum(sets.bends @ self.columns.T, 15).astype(self.dtype))
        left = (weights * self.power).astype(self.dtype) - gain * squared(field)
        backgrounds = np.clip(left @ weights / (weights @ weights), *self.background_range)
        return waves, field, gain, backgrounds, left - backgrounds[:, None] * weights

    def _linearised(self, sets: Sets) -> tuple[Sets, Array, Array]:
        """Return the sets with their backgrounds and squares, and their normal equations.

        The unknowns are each coordinate of the positions, real parts, any imaginary parts, bends.
        """
        with np.errstate(over="ignore", invalid="ignore"):  # a wild step is simply refused
            waves, field, gain, backgrounds, left = self._evaluated(sets)
            waves *= (2 * gain * field.conj())[:, None]
            turned = (waves * (2 * np.pi * sets.values).astype(waves.dtype)[..., None]).imag
            parts = [turned * axis for axis in self.f.T.astype(self.dtype)] + [waves.real]
            if np.iscomplexobj(sets.values):
                parts.append(-waves.imag)
            parts.append((gain * squared(field))[:, None] * self.columns.T.astype(self.dtype))
            jacobian = np.concatenate(parts, axis=1)
            normal = (jacobian @ jacobian.transpose(0, 2, 1)).astype(float)
            # A background that is within its range takes up the constant part of any change.
            low, high = self.background_range
            constant = (self.root_weights / np.linalg.norm(self.root_weights)).astype(self.dtype)
            taken = (jacobian @ constant) * ((low < backgrounds) & (backgrounds < high))[:, None]
            normal -= taken[:, None] * taken[..., None]
            slope = (jacobian @ left[..., None])[..., 0].astype(float)
            squares = np.square(left, dtype=float).sum(axis=1)
        return sets._replace(backgrounds=backgrounds.astype(float), squares=squares), normal, slope


def _solved(normal: Array, slope: Array, damping: Array | float) -> Array:
    """Return the step of each set, from its normal equations with this λ."""
    diagonal = normal.diagonal(axis1=1, axis2=2)
    diagonal = diagonal + 1e-3 * diagonal.max(axis=1, keepdims=True) + 1e-100
    damped = normal + (damping * diagonal)[:, None] * np.eye(slope.shape[1])
    return np.linalg.solve(damped, slope[..., None])[..., 0]


def _moved(sets: Sets, step: Array) -> Sets:
    """Return the sets after a `step` in their unknowns."""
    n, k, d = sets.positions.shape
    bends_from = step.shape[1] - sets.bends.shape[1]
    moves, changes, bends = step[:, : k * d], step[:, k * d : bends_from], step[:, bends_from:]
    if np.iscomplexobj(sets.values):
        changes = changes[:, :k] + 1j * changes[:, k:]
    return sets._replace(
        positions=sets.positions + moves.reshape(n, d, k).transpose(0, 2, 1),
        values=sets.values + changes,
        bends=sets.bends + np.clip(bends, -_MAX_BEND_STEP, _MAX_BEND_STEP),
    )
