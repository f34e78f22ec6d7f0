"""Spikes on a periodic grid fitted to the spectrum itself: refit, prune and add.

They may number thousands. The normal matrix of their values is Toeplitz plus Hankel, as in GESPAR,
and comes from two FFTs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ..fitting.model import Model
from ..numerics import fft
from ..numerics.arrays import Array, dense, energy
from ..numerics.iteration import Deadline, Rounds, line_search
from ..numerics.lag_fit import solve_by_products, solve_normal_equations
from ..numerics.lags import squared
from ..numerics.significance import median_square, spike_threshold
from ..numerics.waves import GridWaves, mirrored, radii

# Beside the largest value, and in the relative residual: mere rounding.
_DUST, _CONVERGED = 1e-9, 1e-14
# Rounds, and those in a row that leave this share of the variance, before giving up.
_ROUNDS, _PATIENCE, _STALLED = 60, 3, 0.93

# The background may be this far below 0, beside the mean power: lower admits dense signals.
_LOWEST_BACKGROUND = -0.25
_LARGEST_MATRIX = 1500
# A spike this many times the least significant one is kept without a trial.
_SURELY_NEEDED = 3.0
# At the bare threshold, noise adds a spike to one answer in a hundred. This makes it one in 700.
_PRICE_MARGIN = 4.0


def refine(model: Model, most: int, deadline: Deadline) -> Model:
    """From rough spikes to the best fit near them, of at most `most` spikes."""
    rounds, shape = Rounds(model, _ROUNDS, _PATIENCE, deadline), model.data.waves.shape
    # Each spike fits a little of the noise, and must earn more than that.
    price = np.prod(shape) ** (2 / len(model.data))
    for turn in rounds:
        model = step_on_grid(step_on_grid(model)).with_noise_refitted()
        amplitudes, (differences, significant) = np.abs(model.values), difference_map(model)
        dust = _DUST * amplitudes.max()
        keep = amplitudes >= min(max(significant, dust), amplitudes.max() / 4)
        keep[np.argsort(-amplitudes)[most:]] = False
        if not keep.all():
            model = step_on_grid(model.with_only(keep)).with_noise_refitted()
            differences, significant = difference_map(model)
        if relative_residual(model) < _CONVERGED:
            return model.with_only(np.abs(model.values) > dust)
        is_progress = not turn or spread(model) < _STALLED * spread(rounds.best)
        if rounds.end_at(model, spread(model) * price ** len(model), is_progress):
            break
        heights = np.abs(differences)
        new = np.flatnonzero(
            heights >= max(min(0.8 * significant, heights.max()), heights.max() / 10, dust)
        )
        new = new[np.argsort(-heights[new])[: len(model) // 3 + 1]]
        positions = np.vstack([model.positions, np.transpose(np.unravel_index(new, shape))])
        model = replace(model, positions=positions, values=np.r_[model.values, differences[new]])
    return rounds.best


def spike_price(places: int) -> float:
    """The chi-square that a spike must gain to be kept."""
    return spike_threshold(places) ** 2 + _PRICE_MARGIN


def without_idle_spikes(model: Model) -> Model:
    """Drop the faintest spikes, as long as the others make up for each but for chance.

    `refine` weighs each spike alone, and so keeps some that lean on their neighbours.
    """
    price = spike_price(prod(model.data.waves.shape))
    while len(model) > 2 and relative_residual(model) > _CONVERGED:
        sizes = np.abs(model.values)
        if sizes.min() > _SURELY_NEEDED * difference_map(model)[1]:
            break
        fewer = step_on_grid(step_on_grid(model.with_only(np.arange(len(model)) != sizes.argmin())))
        # The likelihood ratio with the variance unknown, which few bins leave uncertain.
        before, after = (
            energy(back(m, np.sqrt(model.weights) * m.residual)) for m in (model, fewer)
        )
        if (independent_bins(model) - model.unknowns - 1) * np.log(after / before) > price:
            break
        model = fewer.with_noise_refitted()
    return model


def blur_gain(model: Model) -> float:
    """The chi-square that the fit would gain if its long lags could fade, to first order.

    Lags fade when the spectrum is blurred, as by the window of Welch's method.
    """
    waves, weights, places = _waves(model), model.weights, support_of(model)
    signal = dense(places, model.values, prod(waves.shape)).reshape(waves.shape)
    lags = fft.ifftn(squared(fft.fftn(signal)))
    columns = [-fft.fftn(lags * radii(waves.shape) ** 2).real.ravel()[waves.bins]]
    columns += [np.ones(len(weights))] * bool(model.level("background"))
    # The values follow each term, which leaves the Schur complement of their normal matrix.
    solve, terms = _solver(model, weights), np.array([*columns, model.residual])
    couplings = np.array([back(model, weights * term * model.field)[places] for term in terms])
    responses = np.array([solve(coupling) for coupling in couplings])
    products = (terms * weights) @ terms.T - 2 * (couplings.conj() @ responses.T).real
    inverse = np.linalg.pinv(products[:-1, :-1])
    fading = (inverse @ products[:-1, -1])[0]
    return float(fading**2 / inverse[0, 0]) if fading > 0 and inverse[0, 0] > 0 else 0.0


def pulls_off_grid(model: Model) -> Array:
    """How strongly the residual pulls each spike off its grid point, along each axis.

    A pull is the slope of the misfit with respect to a spike's position. It is given in units of
    the same slope's scatter at the empty points, so it is standard normal if the spike is in place.
    """
    waves, places = _waves(model), support_of(model)
    terms, phases = model.weights * model.residual * model.field, np.sign(model.values)
    pulls = []
    for size, index in zip(waves.shape, np.unravel_index(waves.bins, waves.shape), strict=True):
        slopes = back(model, 1j * np.fft.fftfreq(size)[index] * terms)
        variance = _variance_of_map(model, np.delete(slopes, places))
        if variance > 0:
            pulls += list((phases.conj() * slopes[places]).real / np.sqrt(variance))
    return np.array(pulls)


def independent_bins(model: Model) -> int:
    """A real signal has the same power at f and at -f."""
    if not model.data.is_real:
        return len(model.data)
    waves = _waves(model)
    twins = mirrored(np.arange(prod(waves.shape)).reshape(waves.shape)).ravel()
    return len(np.unique(np.minimum(waves.bins, twins[waves.bins])))


def relative_residual(model: Model) -> float:
    return float(np.sqrt(energy(model.residual) / energy(model.data.power)))


def spread(model: Model) -> float:
    """The geometric mean of the variance."""
    return float(np.exp(np.log(model.variance).mean()))


def difference_map(model: Model) -> tuple[Array, float]:
    """The value that one more spike would take at each point, and the least that is significant.

    That comes from the map's own scatter, which holds however the noise is correlated.
    """
    values = back(model, model.weights * model.residual * model.field) / (
        model.weights @ squared(model.field)
    )
    free = np.delete(values, support_of(model))
    values[support_of(model)] = 0
    return values, float(np.sqrt(_variance_of_map(model, free)) * spike_threshold(len(values)))


def _variance_of_map(model: Model, pixels: Array) -> float:
    """The variance of the pixels' real part, from a median, which a few peaks do not move."""
    unit = median_square(False) if model.data.is_real else 2 * median_square(True)
    return float(np.median(squared(pixels)) / unit)


def step_on_grid(model: Model) -> Model:
    """One damped Gauss-Newton step. A constant background is eliminated, and then follows."""
    model = model.with_noise_refitted()
    weights = model.weights / model.weights.max()
    places = support_of(model)
    term = model.terms["background"]
    solve = _solver(model, weights)
    step, lift = solve(back(model, weights * model.residual * model.field)[places]), 0.0
    if term.level:
        coupling = back(model, weights * model.field)[places]
        response = solve(coupling)
        room = max(weights.sum() - 2 * np.vdot(coupling, response).real, 1e-12)
        lift = (weights @ model.residual - 2 * np.vdot(coupling, step).real) / room
        lift = max(lift, _LOWEST_BACKGROUND * model.data.power.mean() - term.coefficients[0])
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
    return image.real if model.data.is_real else image


def _waves(model: Model) -> GridWaves:
    assert isinstance(model.data.waves, GridWaves)
    return model.data.waves


def normal_matrices(model: Model, weights: Array) -> tuple[Array, Array]:
    """T and H of the Gauss-Newton step T d + H conj(d) = g, for the values of the spikes."""
    waves, x = _waves(model), model.positions
    toeplitz = back(model, weights * squared(model.field))[waves.flat(x[:, None] - x)]
    return toeplitz, back(model, weights * model.field**2)[waves.flat(x[:, None] + x)]


def _solver(model: Model, weights: Array) -> Callable[[Array], Array]:
    if len(model) <= _LARGEST_MATRIX:
        return partial(solve_normal_equations, *normal_matrices(model, weights))
    power, square = weights * squared(model.field), weights * model.field**2
    waves, x, places = _waves(model), model.positions, support_of(model)

    def product(direction: Array) -> Array:
        change = waves.field(x, direction)
        return back(model, power * change + square * change.conj())[places]

    return partial(solve_by_products, product, rtol=1e-4, maxiter=100)
