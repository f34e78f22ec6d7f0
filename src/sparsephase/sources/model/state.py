"""One explanation of a spectrum, and what follows from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from .envelope import basis
from .view import View

# Deviations at which a bin loses half its weight: lower rejects more hot pixels, and more of the
# long tail of speckle.
_OUTLIER = 6.0
# A dark fringe is never known to be darker than this share of the mean, nor trusted as such.
_DARKEST = 0.02
# No data is taken to be more exact than this, beside the mean power.
_FINEST = 1e-7
# Rows that the five coefficients of the variance are fitted to.
_NOISE_ROWS = 4000
# The range of the envelope's logarithm, beside the largest power.
_LOG_RANGE = (-60.0, 20.0)


@dataclass(frozen=True, eq=False)
class Model:
    """power = envelope |field|² + background, with the envelope exp(basis @ shape).

    `noise` weighs the terms of the variance: read noise or the given errors, photon counts,
    speckle, and two for what missing sources leave.
    """

    view: View
    positions: Array
    values: Array
    knots: int
    basis: Array
    shape: Array
    background: float
    noise: Array

    @classmethod
    def single(cls, view: View, knots: int = 0, background: float = 0.0) -> "Model":
        """One source: a first guess at the envelope alone."""
        above = view.power - background
        typical = float(np.mean(np.minimum(np.abs(above), np.quantile(np.abs(above), 0.99)))) or 1.0
        value = np.sqrt(typical / view.envelope.mean()) if view.envelope is not None else 1.0
        values = np.array([value], float if view.is_real else complex)
        floor = max(np.quantile(np.abs(above[above != 0]), 0.05) if above.any() else 1.0, 1e-20)
        columns = basis(view, knots)
        shape = _closest(columns, np.log(np.maximum(above, floor)))
        noise = np.array([1.0 if view.variance is not None else floor**2, 0, 0, 0, 1])
        origin = np.zeros((1, view.waves.f.shape[1]))
        return cls(view, origin, values, knots, columns, shape, background, noise)

    def __len__(self) -> int:
        return len(self.values)

    def with_sources(self, positions: Array, values: Array) -> "Model":
        """Other sources under the same mean power."""
        values = values * np.sqrt(energy(self.values) / (energy(values) or 1.0))
        return replace(self, positions=positions, values=values)

    def with_envelope(self, knots: int, background: float | None = None) -> "Model":
        """About the same mean power, under an envelope with this many knots."""
        background = self.background if background is None else background
        columns = self.basis if knots == self.knots else basis(self.view, knots)
        envelope = (self.mean - background) / energy(self.values)
        shape = _closest(columns, np.log(np.maximum(envelope, 1e-3 * self.envelope + 1e-26)))
        return replace(self, knots=knots, basis=columns, shape=shape, background=background)

    def with_noise_refitted(self) -> "Model":
        """One step of a robust regression of the squared residuals on the variance's terms."""
        rows = slice(None, None, len(self.view) // _NOISE_ROWS + 1)
        terms = self._variance_terms(rows) / self.variance[rows, None]
        robust_weights, sizes = (
            np.sqrt(self.robust_weights[rows]),
            np.linalg.norm(terms, axis=0) + 1e-150,
        )
        freedom = max(1 - self.unknowns / len(self.view), 0.25)
        squares = self.deviations[rows] ** 2 / freedom
        noise = (
            optimize.nnls(
                terms / sizes * robust_weights[:, None], squares * robust_weights, maxiter=200
            )[0]
            / sizes
        )
        # A full step overshoots where the terms are alike, and can drop the variance to nothing.
        noise = 0.9 * noise + 0.1 * self.noise * min(np.mean(squares * robust_weights**2), 1)
        fresh = replace(self, noise=noise)
        vars(fresh).update(
            {name: getattr(self, name) for name in ("field", "envelope", "predicted")}
        )
        return fresh

    @cached_property
    def field(self) -> Array:
        return self.view.waves.field(self.positions, self.values)

    @cached_property
    def envelope(self) -> Array:
        if self.view.envelope is not None:
            return self.view.envelope
        return np.exp(np.clip(self.basis @ self.shape, *_LOG_RANGE))

    @cached_property
    def predicted(self) -> Array:
        return self.envelope * squared(self.field) + self.background

    @cached_property
    def mean(self) -> Array:
        """The power without its fringes."""
        return self.envelope * energy(self.values) + self.background

    @cached_property
    def residual(self) -> Array:
        return self.view.power - self.predicted

    @cached_property
    def variance(self) -> Array:
        floor = _FINEST**2 * (self.mean**2 + np.mean(self.mean) ** 2) + 1e-60
        return self._variance_terms(slice(None)) @ self.noise + floor

    @cached_property
    def deviations(self) -> Array:
        return self.residual / np.sqrt(self.variance)

    @cached_property
    def robust_weights(self) -> Array:
        return 1 / (1 + ((self.deviations / _OUTLIER) ** 2) ** 2)

    @cached_property
    def weights(self) -> Array:
        return self.robust_weights / self.variance

    @property
    def unknowns(self) -> int:
        each = self.positions.shape[1] + (1 if self.view.is_real else 2)
        return (len(self) - 1) * each + len(self.shape) + 1

    @cached_property
    def misfit(self) -> float:
        """Minus twice the log-likelihood, in which an outlier costs only so much."""
        bounded = _OUTLIER**2 * np.arctan((self.deviations / _OUTLIER) ** 2)
        return float(np.sum(bounded + np.log(self.variance)))

    @property
    def cost(self) -> float:
        """The misfit and the price of the unknowns: Schwarz's criterion."""
        return self.misfit + self.unknowns * np.log(len(self.view))

    def _variance_terms(self, rows: slice) -> Array:
        view, mean = self.view, np.abs(self.mean[rows])
        level = np.abs(self.predicted[rows]) + _DARKEST * mean
        each = 1 / view.repeats[rows]
        base = each if view.variance is None else view.variance[rows] * each
        return np.stack([base, level * each, level**2, level * mean, mean**2]).T


def _closest(columns: Array, target: Array) -> Array:
    normal = columns.T @ columns
    level = np.median(target)
    # Pieces that hold no data stay at the typical level.
    flat = np.linalg.lstsq(normal, columns.sum(axis=0) * level, rcond=1e-10)[0]
    pull = columns.T @ (target - columns @ flat)
    return flat + np.linalg.solve(normal + 1e-3 * np.eye(len(normal)), pull)
