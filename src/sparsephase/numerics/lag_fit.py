"""Least squares on the lags for the values x of a fixed support, by damped Gauss-Newton.

With the residual r = a - autocorrelation(x), a step d solves T d + H conj(d) = g, where
T[p, q] is the fitted lag q - p, H[p, q] is (x * x)[p + q], and g = Toeplitz(r) x.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array, dense, energy
from .iteration import line_search
from .lags import Fourier, pairs_are_cheaper, spike_lags, squared, sum_by_index, toeplitz_block

_CG_STEPS = 40


def fit_values(lags: Array, support: Array, values: Array, steps: int = 30) -> Array:
    """Descend from `values` until the fit to `lags` is exact or stops improving."""
    lags = lags[: support[-1] + 1]
    exact = 1e-29 * energy(lags)
    fit = values, lags - spike_lags(support, values, len(lags))

    def along(values: Array, step: Array, length: float) -> tuple[Array, Array]:
        moved = values + length * step
        return moved, lags - spike_lags(support, moved, len(lags))

    def cost(fit: tuple[Array, Array]) -> float:
        return _misfit(fit[1])

    for _ in range(steps):
        if (before := cost(fit)) <= exact:
            break
        step = _gauss_newton_step(support, fit[0], lags - fit[1], fit[1])
        found, _ = line_search(partial(along, fit[0], step), cost, before, shortest=0.01)
        fit = found or fit
        if cost(fit) > (1 - 1e-4) * before:
            break
    return fit[0]


def solve_normal_equations(toeplitz: Array, hankel: Array, gradient: Array) -> Array:
    """Solve T d + H conj(d) = g, the form that every Gauss-Newton step on lags takes."""
    plus = toeplitz + hankel
    if np.iscomplexobj(gradient):
        minus = toeplitz - hankel
        matrix = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
        real, imaginary = np.split(_solve_damped(matrix, np.r_[gradient.real, gradient.imag]), 2)
        return real + 1j * imaginary
    return _solve_damped(plus, gradient)


def solve_by_products(product: Callable[[Array], Array], gradient: Array, **limits: float) -> Array:
    """The same by conjugate gradients. The map is linear only in real and imaginary parts."""
    kind, parts = gradient.dtype, gradient.view(float)
    operator = LinearOperator(
        (len(parts),) * 2, lambda each: product(each.view(kind)).view(float), dtype=float
    )
    return cg(operator, parts, **limits)[0].view(kind)


def _solve_damped(matrix: Array, right: Array) -> Array:
    # The global phase is a null direction, and symmetric signals have more.
    matrix.flat[:: len(matrix) + 1] += 1e-11 * matrix.diagonal().max() + 1e-300
    _, solution, failed = linalg.lapack.dposv(matrix.T, right, overwrite_a=True)
    return np.zeros_like(right) if failed else solution


def _misfit(residual: Array) -> float:
    """Half the two-sided squared norm, in which lag 0 stands once and the others twice."""
    return energy(residual[1:]) + abs(residual[0]) ** 2 / 2


def _gauss_newton_step(support: Array, values: Array, fitted: Array, residual: Array) -> Array:
    k, n = len(support), len(fitted)
    if k > 200 and (k > 2500 or not pairs_are_cheaper(k // 2, n)):
        return _step_by_conjugate_gradients(support, values, residual)
    sums = support + support[:, None]
    if pairs_are_cheaper(k, n):
        convolution = sum_by_index(sums.ravel(), np.outer(values, values).ravel(), 2 * n)
        gradient = toeplitz_block(residual, support) @ values
    else:
        fourier = Fourier.padded(n, np.iscomplexobj(values))
        spectrum, gap = fourier.forward(np.stack([dense(support, values, n), residual.conj()]))
        power = 2 * gap.real - residual[0].real
        convolution, slopes = fourier.inverse(np.stack([spectrum, power]) * spectrum)
        gradient = slopes[support]
    hankel = convolution.take(sums)
    return solve_normal_equations(toeplitz_block(fitted, support), hankel, gradient)


def _step_by_conjugate_gradients(support: Array, values: Array, residual: Array) -> Array:
    """The same step at two FFTs a product."""
    n = len(residual)
    fourier = Fourier.padded(n, np.iscomplexobj(values))
    spectrum = fourier.forward(dense(support, values, n))
    power, square = squared(spectrum), spectrum**2

    def product(direction: Array) -> Array:
        moved = fourier.forward(dense(support, direction, n))
        return fourier.inverse(power * moved + square * moved.conj())[support]

    gradient = fourier.inverse(fourier.power(residual) * spectrum)[support]
    return solve_by_products(product, gradient, rtol=1e-7**0.5, maxiter=_CG_STEPS)
