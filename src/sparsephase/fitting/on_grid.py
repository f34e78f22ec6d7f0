"""The fit when the positions are fixed on the grid, where they may number thousands.

The normal matrix of the values is then Toeplitz plus Hankel, as in GESPAR, and comes from two FFTs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..numerics.arrays import Array
from ..numerics.descent import line_search
from ..numerics.lags import squared
from ..numerics.least_squares import solve_normal_equations
from ..numerics.waves import GridWaves
from .model import Model

# The background may be this far below 0, beside the mean power: lower admits dense signals.
_LOWEST_BACKGROUND = -0.25
_LARGEST_MATRIX = 1500


def step_on_grid(model: Model) -> Model:
    """One damped Gauss-Newton step. A constant background is eliminated, and then follows."""
    model = model.with_noise_refitted()
    weights, places, term = (
        model.weights / model.weights.max(),
        support_of(model),
        model.terms["background"],
    )
    solve = _solver(model, weights)
    step, lift = solve(back(model, weights * model.residual * model.field)[places]), 0.0
    if term.level:
        coupling = back(model, weights * model.field)[places]
        response = solve(coupling)
        room = max(weights.sum() - 2 * np.vdot(coupling, response).real, 1e-12)
        lift = (weights @ model.residual - 2 * np.vdot(coupling, step).real) / room
        lift = max(lift, _LOWEST_BACKGROUND * model.view.power.mean() - term.coefficients[0])
        step = step - lift * response

    def along(length: float) -> Model:
        terms = model.terms | {"background": term.at(term.coefficients + length * lift)}
        return replace(model, values=model.values + length * step, terms=terms)

    def cost(each: Model) -> float:
        return float(weights @ each.residual**2)

    return line_search(along, cost, cost(model), shortest=0.05)[0] or model


def support_of(model: Model) -> Array:
    return _waves(model).flat(model.positions)


def back(model: Model, terms: Array) -> Array:
    """sum_f term_f exp(2πi f·x) at each point of the grid, flat; for real sources its real part."""
    image = _waves(model).on_grid(terms)
    return image.real if model.view.is_real else image


def _waves(model: Model) -> GridWaves:
    assert isinstance(model.view.waves, GridWaves)
    return model.view.waves


def _solver(model: Model, weights: Array) -> Callable[[Array], Array]:
    power, square = weights * squared(model.field), weights * model.field**2
    waves, x, places = _waves(model), model.positions, support_of(model)
    if len(model) <= _LARGEST_MATRIX:
        toeplitz, hankel = (
            back(model, power)[waves.flat(x[:, None] - x)],
            back(model, square)[waves.flat(x[:, None] + x)],
        )
        return partial(solve_normal_equations, toeplitz, hankel)

    def product(parts: Array) -> Array:
        change = waves.field(x, np.ascontiguousarray(parts).view(model.values.dtype))
        return back(model, power * change + square * change.conj())[places].view(float)

    operator = LinearOperator((model.values.nbytes // 8,) * 2, product, dtype=float)
    return lambda right: cg(operator, right.view(float), rtol=1e-4, maxiter=100)[0].view(
        right.dtype
    )
