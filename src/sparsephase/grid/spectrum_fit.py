"""Spikes on a periodic grid fitted to the spectrum itself: refit, prune, add, and judge.

They may number thousands. The normal matrix of their values is Toeplitz plus Hankel, as in GESPAR,
and comes from two FFTs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ..fitting.model import Model
from ..numerics.arrays import Array, dense, energy
from ..numerics.iteration import Deadline, Rounds, line_search
from ..numerics.lag_fit import solve_by_products, solve_normal_equations
from ..numerics.lags import spike_lags, squared
from ..numerics.significance import could_be_chance, has_peaks, median_square, spike_threshold
from ..numerics.waves import GridWaves, unwrapped
from ..paper.problem import EXACT, Estimate, Problem
from .result import Result, canonical
from .signal_verdict import Verdict, judge_fit, uncertainty

# Beside the largest value, and in the relative residual: mere rounding.
_DUST, _CONVERGED = 1e-9, 1e-14
# Rounds, and those in a row that leave this share of the variance, before giving up.
_ROUNDS, _PATIENCE, _STALLED = 60, 3, 0.93

# The background may be this far below 0, beside the mean power: lower admits dense signals.
_LOWEST_BACKGROUND = -0.25
_LARGEST_MATRIX = 1500

# Independent bins for each spike, and a few more: with fewer, other signals fit exactly too.
_BINS_A_SPIKE, _SPARE_BINS = 3.0, 2
# Deviations by which one lag of the residual may pass the largest that noise is expected to reach.
_PEAK_SLACK = 2.0
# The most of the power's variation that may be left as noise.
_NOISIEST = 0.15
# Data that was rounded or computed in single precision leaves no more than this.
_ROUNDED = 1e-5


def refine(model: Model, most: int, deadline: Deadline) -> Model:
    """From rough spikes to the best fit near them, of at most `most` spikes."""
    rounds, shape = Rounds(model, _ROUNDS, _PATIENCE, deadline), model.data.waves.shape
    # Each spike fits a little of the noise, and must earn more than that.
    price = np.prod(shape) ** (2 / len(model.data))
    for turn in rounds:
        model = step_on_grid(step_on_grid(model)).with_noise_refitted()
        amplitudes, (differences, significant) = np.abs(model.values), _difference_map(model)
        dust = _DUST * amplitudes.max()
        keep = amplitudes >= min(max(significant, dust), amplitudes.max() / 4)
        keep[np.argsort(-amplitudes)[most:]] = False
        if not keep.all():
            model = step_on_grid(model.with_only(keep)).with_noise_refitted()
            differences, significant = _difference_map(model)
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


def relative_residual(model: Model) -> float:
    return float(np.sqrt(energy(model.residual) / energy(model.data.power)))


def spread(model: Model) -> float:
    """The geometric mean of the variance."""
    return float(np.exp(np.log(model.variance).mean()))


def _difference_map(model: Model) -> tuple[Array, float]:
    """The value that one more spike would take at each point, and the least that is significant.

    That comes from the map's own scatter, which holds however the noise is correlated.
    """
    values = back(model, model.weights * model.residual * model.field) / (
        model.weights @ squared(model.field)
    )
    free = np.delete(values, support_of(model))
    values[support_of(model)] = 0
    variance = np.median(squared(free)) / (
        median_square(False) if model.data.is_real else 2 * median_square(True)
    )
    return values, float(np.sqrt(variance) * spike_threshold(len(values)))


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


def _solver(model: Model, weights: Array) -> Callable[[Array], Array]:
    power, square = weights * squared(model.field), weights * model.field**2
    waves, x, places = _waves(model), model.positions, support_of(model)
    if len(model) <= _LARGEST_MATRIX:
        toeplitz = back(model, power)[waves.flat(x[:, None] - x)]
        hankel = back(model, square)[waves.flat(x[:, None] + x)]
        return partial(solve_normal_equations, toeplitz, hankel)

    def product(direction: Array) -> Array:
        change = waves.field(x, direction)
        return back(model, power * change + square * change.conj())[places]

    return partial(solve_by_products, product, rtol=1e-4, maxiter=100)


def result_of(fit: Model, sparsity: int | None, method: str) -> Result:
    """The signal fills half the grid along each axis if it fits there, and otherwise all of it."""
    grid, scale = np.array(fit.data.waves.shape), fit.data.scale
    places = unwrapped(fit.positions, grid)
    shape = tuple(np.where(places.max(axis=0) < (grid + 1) // 2, (grid + 1) // 2, grid).tolist())
    flat = np.ravel_multi_index(tuple(places.T), shape)
    signal = dense(flat, canonical(fit.values * np.sqrt(scale)), int(np.prod(shape))).reshape(shape)
    verdict = _judge(fit, places, sparsity)
    message = verdict.message
    if verdict.status == "recovered":
        if (shape > (grid + 1) // 2).any():
            message += "; the DFT is short, so the shift is circular"
        if fit.level("background"):
            message += (
                f"; a constant background of {np.mean(fit.background) * scale:.3g} was fitted"
            )
    support = np.argwhere(signal) if len(shape) > 1 else np.flatnonzero(signal)
    values, line = signal[signal != 0], np.sort(_on_a_line(places))
    errors = uncertainty(line, values, verdict.deviation * np.sqrt(scale), signal.size)
    return Result(
        signal, support, values, verdict.status, verdict.residual, method, message, *errors
    )


def _on_a_line(places: Array) -> Array:
    """With the rows of an image laid end to end."""
    return np.asarray(np.ravel_multi_index(tuple(places.T), 2 * places.max(axis=0) + 1))


def _judge(fit: Model, places: Array, sparsity: int | None) -> Verdict:
    residual, k = relative_residual(fit), len(places)
    if objection := _objection(fit, sparsity):
        return Verdict("failed", residual, objection)
    flat = _on_a_line(places)  # rivals are sought as for the lags
    support, values = np.sort(flat) - flat.min(), fit.values[flat.argsort()]
    problem = Problem.scaled(spike_lags(support, values, support[-1] + 1))
    estimate = Estimate(support, values / np.sqrt(problem.scale))
    noise = (
        np.sqrt(energy(fit.residual) / len(fit.data) / prod(fit.data.waves.shape)) / problem.scale
    )
    deviation = _difference_map(fit)[1] / spike_threshold(prod(fit.data.waves.shape))
    if fit.level("background") and k <= 2:
        return Verdict(
            "ambiguous", residual, "with a background, the ratio of two spikes is unknown"
        )
    left = 0.0 if residual < _ROUNDED and places.shape[1] > 1 else residual
    verdict = judge_fit(
        replace(problem, noise=noise), estimate, left, deviation / np.sqrt(problem.scale)
    )
    return replace(verdict, residual=residual, deviation=deviation)


def _objection(fit: Model, sparsity: int | None) -> str:
    k, residual = len(fit), relative_residual(fit)
    bins = len(fit.data) / 2  # real signals have each bin twice, and complex spikes two unknowns
    if sparsity is not None and k > sparsity:
        return f"the fit has {k} entries, more than the stated {sparsity}"
    if bins < _BINS_A_SPIKE * k + _SPARE_BINS:
        return f"{k} entries are too many for {len(fit.data)} bins to settle"
    if residual <= EXACT:
        return ""
    weights = fit.weights
    variation = np.sum(weights * (fit.data.power - weights @ fit.data.power / weights.sum()) ** 2)
    share = np.sum(weights * fit.residual**2) / (variation or 1e-300)
    if share > _NOISIEST or could_be_chance(share, bins, k, prod(fit.data.waves.shape)):
        return "a residual is left, and noise alone could be fitted as well"
    assert isinstance(fit.data.waves, GridWaves)
    lags = squared(fit.data.waves.on_grid(np.sqrt(weights) * fit.residual))[1:]
    if residual > _ROUNDED and has_peaks(lags, np.median(lags) / median_square(False), _PEAK_SLACK):
        return "a residual is left, and some lags stand out of the noise"
    return ""
