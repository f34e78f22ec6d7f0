"""Least squares on the lags for the values x of a fixed support, by damped Gauss-Newton.

With the residual r = a - autocorrelation(x), a step d solves T d + H conj(d) = g, where
T[p, q] is the fitted lag q - p, H[p, q] is (x * x)[p + q], and g = Toeplitz(r) x.

The methods in paper/ and grid/ call `fit_values` once they have a support. Their fits to a spectrum
have normal equations of the same form, and share the two solvers here.

This loop stands apart from fitting/marquardt.py and ideal_sources.py because its spikes stay on
the grid and its data are lags. That gives the Toeplitz and Hankel structure above, so it never
forms a Jacobian, and can fit thousands of spikes.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array, dense, energy
from .iteration import line_search
from .lags import Fourier, pairs_are_cheaper, spike_lags, squared, sum_by_index, toeplitz_block

# A misfit below this share of the lags' energy is only rounding, and ends the fit.
_EXACT_SHARE = 1e-29
# A step that lowers the misfit by less than this share is the last. Lower spends more steps on
# supports that cannot fit.
_MIN_GAIN_SHARE = 1e-4
# The line search gives up below this share of a full step.
_SHORTEST_STEP = 0.01
# Added to the normal matrix's diagonal, as a share of its largest entry. More shortens the steps.
_DAMPING_SHARE = 1e-11
# Up to this many spikes the normal matrix is always factorised, which gives an exact step.
_ALWAYS_DIRECT_SPIKES = 200
# Beyond this many it never is, since its memory grows as k² and its time as k³.
_MAX_DIRECT_SPIKES = 2500
# The most iterations of conjugate gradients for one step. More give a better step at two FFTs each.
_MAX_CG_ITERATIONS = 40


def fit_values(lags: Array, support: Array, values: Array, steps: int = 30) -> Array:
    """Return the values on `support` that fit `lags` best, in a descent from `values`.

    `lags` is one-sided, from lag 0. `support` holds k ascending indices, and `values` has shape
    (k,). The descent ends when the fit is exact, when it stops improving, or after `steps` steps.
    """
    lags = lags[: support[-1] + 1]
    exact = _EXACT_SHARE * energy(lags)
    # A fit is a pair: the values, and the residual that they leave.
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
        found, _ = line_search(partial(along, fit[0], step), cost, before, shortest=_SHORTEST_STEP)
        fit = found or fit
        if cost(fit) > (1 - _MIN_GAIN_SHARE) * before:
            break
    return fit[0]


def solve_normal_equations(toeplitz: Array, hankel: Array, gradient: Array) -> Array:
    """Solve T d + H conj(d) = g for d, the form that every Gauss-Newton step on lags takes.

    Both matrices have shape (k, k), and `gradient` (k,). A complex system is solved as a real one
    of twice the size. The step is zero if the matrix is not positive definite.
    """
    plus = toeplitz + hankel
    if np.iscomplexobj(gradient):
        minus = toeplitz - hankel
        matrix = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
        real, imaginary = np.split(_solve_damped(matrix, np.r_[gradient.real, gradient.imag]), 2)
        return real + 1j * imaginary
    return _solve_damped(plus, gradient)


def solve_by_products(product: Callable[[Array], Array], gradient: Array, **limits: float) -> Array:
    """Solve T d + H conj(d) = g by conjugate gradients, without forming the matrices.

    `product` takes d and returns the left side. The conjugate makes that map linear only over the
    reals, so the solver sees real and imaginary parts. `limits` go to SciPy's `cg`.
    """
    kind, parts = gradient.dtype, gradient.view(float)
    operator = LinearOperator(
        (len(parts),) * 2, lambda each: product(each.view(kind)).view(float), dtype=float
    )
    return cg(operator, parts, **limits)[0].view(kind)


def _solve_damped(matrix: Array, right: Array) -> Array:
    """Solve a slightly damped symmetric system by Cholesky, overwriting `matrix`."""
    # Undamped, the matrix can be singular: a change of the global phase leaves the lags as they
    # are, and a symmetric signal has more such directions.
    matrix.flat[:: len(matrix) + 1] += _DAMPING_SHARE * matrix.diagonal().max() + 1e-300
    _, solution, failed = linalg.lapack.dposv(matrix.T, right, overwrite_a=True)
    return np.zeros_like(right) if failed else solution


def _misfit(residual: Array) -> float:
    """Return half the two-sided squared norm, in which lag 0 stands once and the others twice."""
    return energy(residual[1:]) + abs(residual[0]) ** 2 / 2


def _gauss_newton_step(support: Array, values: Array, fitted: Array, residual: Array) -> Array:
    """Return the step d for these `values`, whose own lags are `fitted`, by the cheapest route."""
    k, n = len(support), len(fitted)
    if k > _ALWAYS_DIRECT_SPIKES and (k > _MAX_DIRECT_SPIKES or not pairs_are_cheaper(k // 2, n)):
        return _step_by_conjugate_gradients(support, values, residual)
    sums = support + support[:, None]
    if pairs_are_cheaper(k, n):
        convolution = sum_by_index(sums.ravel(), np.outer(values, values).ravel(), 2 * n)
        gradient = toeplitz_block(residual, support) @ values
    else:
        fourier = Fourier.padded(n, np.iscomplexobj(values))
        spectrum, residual_spectrum = fourier.forward(
            np.stack([dense(support, values, n), residual.conj()])
        )
        power = 2 * residual_spectrum.real - residual[0].real
        convolution, slopes = fourier.inverse(np.stack([spectrum, power]) * spectrum)
        gradient = slopes[support]
    hankel = convolution.take(sums)
    return solve_normal_equations(toeplitz_block(fitted, support), hankel, gradient)


def _step_by_conjugate_gradients(support: Array, values: Array, residual: Array) -> Array:
    """Return the Gauss-Newton step without forming a matrix: each product costs two FFTs."""
    n = len(residual)
    fourier = Fourier.padded(n, np.iscomplexobj(values))
    spectrum = fourier.forward(dense(support, values, n))
    power, square = squared(spectrum), spectrum**2

    def product(direction: Array) -> Array:
        moved = fourier.forward(dense(support, direction, n))
        return fourier.inverse(power * moved + square * moved.conj())[support]

    gradient = fourier.inverse(fourier.power(residual) * spectrum)[support]
    return solve_by_products(product, gradient, rtol=1e-7**0.5, maxiter=_MAX_CG_ITERATIONS)
