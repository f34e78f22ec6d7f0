"""Weighted least squares on the measured bins, for spikes on a periodic grid and a background."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import fft, optimize
from scipy.sparse.linalg import LinearOperator, cg

from ...numerics.arrays import Array, dense, energy
from ...numerics.clock import Deadline
from ...numerics.lags import squared
from ...numerics.least_squares import solve_normal_equations

# A spike needs a chi-square this far above the most that the grid gives by chance.
_MARGIN = 6.0
# Deviations at which a bin loses half its weight, as a clipped or a hot one should.
_OUTLIER = 6.0
# No bin is trusted more than one at this share of the mean power, however dark it is.
_DARKEST = 0.03
# The background may be this far below 0, beside the mean power: lower admits dense signals.
_LOWEST_BACKGROUND = -0.25
# Beside the largest value, and in the relative residual: mere rounding.
_DUST, _CONVERGED = 1e-9, 1e-14
# Rounds, and those in a row that leave this share of the variance, before giving up.
_ROUNDS, _PATIENCE, _STALLED = 60, 3, 0.93
_LARGEST_MATRIX = 1500


@dataclass(frozen=True, eq=False)
class Fit:
    """`power` has mean 1, and is 0 where not `known`; `support` indexes it flat.

    `noise` weighs the terms of the variance: `floor` (1, or stated errors), the power, its square.
    `background` is None if there is taken to be none.
    """

    power: Array
    known: Array
    floor: Array | float
    support: Array
    values: Array
    background: float | None = None
    noise: tuple[float, ...] = (1.0, 1.0, 0.0)

    @cached_property
    def field(self) -> Array:
        return self.transform(self.values)

    @cached_property
    def residual(self) -> Array:
        return (self.power - squared(self.field) - (self.background or 0.0)) * self.known

    @cached_property
    def level(self) -> Array:
        return np.abs(squared(self.field) + (self.background or 0.0)) + _DARKEST

    @cached_property
    def variance(self) -> Array:
        return (
            self.noise[0] * self.floor
            + self.level * (self.noise[1] + self.noise[2] * self.level)
            + 1e-32
        )

    @cached_property
    def weights(self) -> Array:
        return (
            self.known / self.variance / (1 + (self.residual**2 / self.variance / _OUTLIER**2) ** 2)
        )

    @cached_property
    def relative_residual(self) -> float:
        return float(np.sqrt(energy(self.residual) / energy(self.power)))

    @cached_property
    def spread(self) -> float:
        """The geometric mean of the variance."""
        return float(np.exp(np.log(self.variance[self.known]).mean()))

    @cached_property
    def difference_map(self) -> Array:
        """At each position, the value that one more spike would take."""
        return self.back(self.weights * self.residual * self.field) / np.mean(
            self.weights * squared(self.field)
        )

    @cached_property
    def significant_size(self) -> float:
        """From the scatter of the map itself, which holds however the noise is correlated."""
        is_complex, size = np.iscomplexobj(self.values), self.power.size
        amplitudes = squared(np.delete(self.difference_map, self.support))
        variance = np.median(amplitudes) / (2 * np.log(2) if is_complex else 0.455)
        return float(np.sqrt(variance * (2 * np.log(size) + _MARGIN)))

    def transform(self, values: Array) -> Array:
        return fft.fftn(dense(self.support, values, self.power.size).reshape(self.power.shape))

    def back(self, terms: Array) -> Array:
        image = fft.ifftn(terms).ravel()
        return image if np.iscomplexobj(self.values) else image.real

    def with_noise_refitted(self) -> "Fit":
        """A robust regression of the squared residuals, rescaled first: a step can gain digits."""
        variance = self.variance[self.known]
        squares = self.residual[self.known] ** 2 / variance
        scale = np.quantile(squares, 0.7) / 1.07 + 1e-300
        robust_weights = (1 + (squares / scale / _OUTLIER**2) ** 2) ** -0.5
        terms = np.stack(np.broadcast_arrays(self.floor, self.level, self.level**2), axis=-1)[
            self.known
        ]
        terms = terms * (robust_weights / variance)[:, None]
        amplitudes = np.linalg.norm(terms, axis=0) + 1e-300
        fresh = (
            optimize.nnls(terms / amplitudes, squares / scale * robust_weights, maxiter=100)[0]
            / amplitudes
        )
        fitted = replace(self, noise=tuple(scale * (0.9 * fresh + 0.1 * np.array(self.noise))))
        vars(fitted).update(field=self.field, residual=self.residual, level=self.level)
        return fitted


def refine(fit: Fit, most: int, deadline: Deadline) -> Fit:
    """Refit, drop the spikes that noise could give, add those that stand out, and again."""
    best, stalled = None, 0
    for _ in range(_ROUNDS):
        fit = _step(_step(fit.with_noise_refitted()).with_noise_refitted()).with_noise_refitted()
        amplitudes = np.abs(fit.values)
        keep = amplitudes >= min(
            max(fit.significant_size, _DUST * amplitudes.max()), amplitudes.max() / 4
        )
        keep[np.argsort(-amplitudes)[most:]] = False
        if not keep.all():
            fit = _step(
                replace(fit, support=fit.support[keep], values=fit.values[keep])
            ).with_noise_refitted()
        stalled = 0 if best is None or fit.spread < _STALLED * best.spread else stalled + 1
        # Each spike fits a little of the noise, and must earn more than that.
        price = 2 * np.log(fit.power.size) / fit.known.sum()
        if best is None or np.log(fit.spread / best.spread) < price * (
            len(best.support) - len(fit.support)
        ):
            best = fit
        if fit.relative_residual < _CONVERGED:
            keep = np.abs(fit.values) > _DUST * amplitudes.max()
            return replace(fit, support=fit.support[keep], values=fit.values[keep])
        if stalled >= _PATIENCE or deadline.passed:
            break
        difference_map = np.abs(fit.difference_map)
        difference_map[fit.support] = 0
        least = max(
            min(0.8 * fit.significant_size, difference_map.max()),
            difference_map.max() / 10,
            _DUST * amplitudes.max(),
        )
        new = np.flatnonzero(difference_map >= least)
        new = new[np.argsort(-difference_map[new])[: len(fit.support) // 3 + 1]]
        fit = replace(
            fit, support=np.r_[fit.support, new], values=np.r_[fit.values, fit.difference_map[new]]
        )
    return best or fit


def _step(fit: Fit) -> Fit:
    """One damped Gauss-Newton step. The background is eliminated, and then follows."""
    weights = fit.weights / fit.weights.max()
    solve = _solver(fit, weights)
    step, lift = solve(fit.back(weights * fit.residual * fit.field)[fit.support]), 0.0
    if fit.background is not None:
        coupling = fit.back(weights * fit.field)[fit.support]
        response = solve(coupling)
        room = max(weights.mean() - 2 * np.vdot(coupling, response).real, 1e-12)
        lift = (np.mean(weights * fit.residual) - 2 * np.vdot(coupling, step).real) / room
        lift = max(lift, _LOWEST_BACKGROUND - fit.background)
        step = step - lift * response
    for length in 0.5 ** np.arange(6):
        background = None if fit.background is None else fit.background + length * lift
        trial = replace(fit, values=fit.values + length * step, background=background)
        if np.sum(weights * trial.residual**2) < np.sum(weights * fit.residual**2):
            return trial
    return fit


def _solver(fit: Fit, weights: Array) -> Callable[[Array], Array]:
    """Solves the normal equations, which are Toeplitz plus Hankel as in GESPAR."""
    power, square, shape = weights * squared(fit.field), weights * fit.field**2, fit.power.shape
    if len(fit.support) <= _LARGEST_MATRIX:
        places = np.array(np.unravel_index(fit.support, shape))
        toeplitz, hankel = (
            fit.back(terms)[
                np.ravel_multi_index(
                    tuple(places[:, :, None] + sign * places[:, None]), shape, mode="wrap"
                )
            ]
            for terms, sign in ((power, -1), (square, 1))
        )
        return partial(solve_normal_equations, toeplitz, hankel)

    def product(parts: Array) -> Array:
        moved = fit.transform(np.ascontiguousarray(parts).view(fit.values.dtype))
        return fit.back(power * moved + square * moved.conj())[fit.support].view(float)

    operator = LinearOperator((fit.values.nbytes // 8,) * 2, product, dtype=float)
    return lambda right: cg(operator, right.view(float), rtol=1e-4, maxiter=100)[0].view(
        right.dtype
    )
