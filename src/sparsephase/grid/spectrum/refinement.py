"""Least squares for spikes on a periodic grid, fitted to the bins of a power spectrum.

bins.py calls `refine_spikes` to refit, prune and add spikes. It works on a `Model` of
fitting/model.py, which bears outliers and uneven noise, and whose positions are points of the grid.
Its `field` is the DFT of the spikes at the measured bins, and values are in its scale.

The spikes may number thousands. The normal matrix of their values is Toeplitz plus Hankel, as in
GESPAR, and comes from two FFTs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ...fitting.model import Model
from ...numerics.arrays import Array, energy
from ...numerics.iteration import Deadline, Rounds, line_search
from ...numerics.lag_fit import solve_by_products, solve_normal_equations
from ...numerics.lags import squared
from ...numerics.significance import median_square, spike_threshold
from ...numerics.waves import GridWaves, mirrored

# A value below this share of the largest is only rounding.
_NEGLIGIBLE_SHARE = 1e-9
# A relative residual below this is only rounding, and ends the fit.
_CONVERGED_RESIDUAL = 1e-14
# The most rounds of refitting, pruning and adding.
_MAX_ROUNDS = 60
# The fit stops after this many rounds in a row without progress. More rescue slow starts, and spend
# more time on wrong ones.
_MAX_STALLED_ROUNDS = 3
# A round is progress only if it leaves less than this share of the best round's variance.
_PROGRESS_VARIANCE_SHARE = 0.93

# A round keeps any spike within this factor of the largest, however poor the fit.
_ALWAYS_KEPT_RATIO = 4
# A round adds guesses from this share of the least significant size. The next round drops those
# that do not prove significant.
_GUESS_SHARE_OF_SIGNIFICANT = 0.8
# It adds only guesses within this factor of the largest guess. Bolder growth needs fewer rounds,
# and fits more false spikes.
_MAX_GUESS_RATIO = 10
# For the same reason, it adds about one guess at most for this many spikes.
_SPIKES_PER_GUESS = 3

# The lowest background, as a share of the mean power. A lower one would admit dense signals. It is
# negative only if some bin is.
_MIN_BACKGROUND_SHARE = -0.25
# Up to this many spikes the normal matrix is formed. Beyond, the equations are solved iteratively
# by FFTs, which is less exact but needs no such matrix.
_MAX_SPIKES_FOR_MATRIX = 1500
# A spike of this multiple of the least significant size is kept without a trial fit that lacks it.
_SURELY_NEEDED_RATIO = 3.0
# A spike must gain this much chi-square beyond the threshold of significance. At the bare
# threshold, noise adds a spike to one answer in a hundred. This makes it one in 700.
_PRICE_MARGIN_CHI_SQUARE = 4.0


def refine_spikes(model: Model, most: int, deadline: Deadline) -> Model:
    """Return the best fit near a model's rough spikes, with at most `most` spikes.

    Each round refits the values and the noise, drops the insignificant spikes, and adds the highest
    peaks of the difference map.
    """
    rounds = Rounds(model, _MAX_ROUNDS, _MAX_STALLED_ROUNDS, deadline)
    shape = model.data.waves.shape
    # Each spike fits a little of the noise, so it must lower the variance by more than this factor.
    price = np.prod(shape) ** (2 / len(model.data))
    for turn in rounds:
        model = gauss_newton_step(gauss_newton_step(model)).with_noise_refitted()
        amplitudes = np.abs(model.values)
        differences, significant = difference_map(model)
        negligible = _NEGLIGIBLE_SHARE * amplitudes.max()
        keep = amplitudes >= min(
            max(significant, negligible), amplitudes.max() / _ALWAYS_KEPT_RATIO
        )
        keep[np.argsort(-amplitudes)[most:]] = False
        if not keep.all():
            model = gauss_newton_step(model.with_only(keep)).with_noise_refitted()
            differences, significant = difference_map(model)
        if relative_residual(model) < _CONVERGED_RESIDUAL:
            return model.with_only(np.abs(model.values) > negligible)
        variance = typical_variance(model)
        is_progress = turn == 0 or (
            variance < _PROGRESS_VARIANCE_SHARE * typical_variance(rounds.best)
        )
        if rounds.record_and_should_stop(model, variance * price ** len(model), is_progress):
            break
        heights = np.abs(differences)
        # The highest peak is tried even if it is not significant.
        promising = min(_GUESS_SHARE_OF_SIGNIFICANT * significant, heights.max())
        new = np.flatnonzero(
            heights >= max(promising, heights.max() / _MAX_GUESS_RATIO, negligible)
        )
        new = new[np.argsort(-heights[new])[: len(model) // _SPIKES_PER_GUESS + 1]]
        positions = np.vstack([model.positions, np.transpose(np.unravel_index(new, shape))])
        model = replace(model, positions=positions, values=np.r_[model.values, differences[new]])
    return rounds.best


def spike_price(places: int) -> float:
    """Return the chi-square that a spike must gain to be kept, on a grid of `places` points."""
    return spike_threshold(places) ** 2 + _PRICE_MARGIN_CHI_SQUARE


def drop_needless_spikes(model: Model) -> Model:
    """Drop the faintest spike again and again, while a refit without it is not clearly worse.

    `refine_spikes` tests each spike with the others held fixed, and so keeps some whose part the
    others could take over.
    """
    price = spike_price(prod(model.data.waves.shape))
    while len(model) > 2 and relative_residual(model) > _CONVERGED_RESIDUAL:
        sizes = np.abs(model.values)
        if sizes.min() > _SURELY_NEEDED_RATIO * difference_map(model)[1]:
            break
        fewer = model.with_only(np.arange(len(model)) != sizes.argmin())
        fewer = gauss_newton_step(gauss_newton_step(fewer))
        # A likelihood-ratio test with the variance unknown, because few bins leave it uncertain.
        before, after = (
            energy(_back_transform(m, np.sqrt(model.weights) * m.residual)) for m in (model, fewer)
        )
        if (independent_bins(model) - model.unknowns - 1) * np.log(after / before) > price:
            break
        model = fewer.with_noise_refitted()
    return model


def independent_bins(model: Model) -> int:
    """Count the measured bins. For a real signal, f and -f have one power and count once."""
    if not model.data.is_real:
        return len(model.data)
    waves = _waves(model)
    twins = mirrored(np.arange(prod(waves.shape)).reshape(waves.shape)).ravel()
    return len(np.unique(np.minimum(waves.bins, twins[waves.bins])))


def relative_residual(model: Model) -> float:
    """Return the norm of the residual over that of the power, at the measured bins."""
    return float(np.sqrt(energy(model.residual) / energy(model.data.power)))


def typical_variance(model: Model) -> float:
    """Return the geometric mean of the fitted variance over the bins. A better fit has less."""
    return float(np.exp(np.log(model.variance).mean()))


def difference_map(model: Model) -> tuple[Array, float]:
    """Return the value that one more spike would take at each point, and the significant size.

    The map is flat, and 0 at the present spikes. The size from which a value is significant comes
    from the map's own scatter, so it holds however the noise is correlated.
    """
    values = _back_transform(model, model.weights * model.residual * model.field) / (
        model.weights @ squared(model.field)
    )
    free = np.delete(values, support_of(model))
    values[support_of(model)] = 0
    return values, float(np.sqrt(_variance_of_map(model, free)) * spike_threshold(len(values)))


def _variance_of_map(model: Model, pixels: Array) -> float:
    """Return the variance of the pixels' real part, from a median so that peaks do not count."""
    unit = median_square(False) if model.data.is_real else 2 * median_square(True)
    return float(np.median(squared(pixels)) / unit) if len(pixels) else 0.0


def gauss_newton_step(model: Model) -> Model:
    """Return the model after its noise is refitted and its values take one damped step.

    If it has a constant background, that is eliminated from the normal equations, and moves with
    the values.
    """
    model = model.with_noise_refitted()
    weights = model.weights / model.weights.max()
    places = support_of(model)
    term = model.terms["background"]
    solve = _solver(model, weights)
    step, background_step = (
        solve(_back_transform(model, weights * model.residual * model.field)[places]),
        0.0,
    )
    if term.level:
        coupling = _back_transform(model, weights * model.field)[places]
        response = solve(coupling)
        curvature = max(weights.sum() - 2 * np.vdot(coupling, response).real, 1e-12)
        background_step = (weights @ model.residual - 2 * np.vdot(coupling, step).real) / curvature
        power = model.data.power
        lowest = _MIN_BACKGROUND_SHARE * power.mean() * (power.min() < -_NEGLIGIBLE_SHARE)
        background_step = max(background_step, lowest - term.coefficients[0])
        step = step - background_step * response

    def along(length: float) -> Model:
        terms = model.terms | {"background": term.at(term.coefficients + length * background_step)}
        return replace(model, values=model.values + length * step, terms=terms)

    def cost(each: Model) -> float:
        return float(weights @ each.residual**2)

    return line_search(along, cost, cost(model), shortest=0.05)[0] or model


def support_of(model: Model) -> Array:
    """Return the positions of the spikes as flat indices on the grid."""
    return _waves(model).flat(model.positions)


def _back_transform(model: Model, terms: Array) -> Array:
    """Return sum_f terms_f exp(2πi f·x) over the measured bins f, at each grid point x.

    The result is flat. For a model with real values, it is the real part.
    """
    image = _waves(model).on_grid(terms)
    return image.real if model.data.is_real else image


def _waves(model: Model) -> GridWaves:
    """Return the model's transform between spikes and bins, which here is always on a grid."""
    assert isinstance(model.data.waves, GridWaves)
    return model.data.waves


def normal_matrices(model: Model, weights: Array) -> tuple[Array, Array]:
    """Return T and H of the Gauss-Newton equations T d + H conj(d) = g for a step d of the values.

    Both have the shape (k, k) for k spikes. `weights` has an entry for each measured bin.
    """
    waves, x = _waves(model), model.positions
    toeplitz = _back_transform(model, weights * squared(model.field))[waves.flat(x[:, None] - x)]
    return toeplitz, _back_transform(model, weights * model.field**2)[waves.flat(x[:, None] + x)]


def _solver(model: Model, weights: Array) -> Callable[[Array], Array]:
    """Return the function that solves those equations: it takes g, and returns the step d."""
    if len(model) <= _MAX_SPIKES_FOR_MATRIX:
        return partial(solve_normal_equations, *normal_matrices(model, weights))
    power, square = weights * squared(model.field), weights * model.field**2
    waves, x, places = _waves(model), model.positions, support_of(model)

    def product(direction: Array) -> Array:
        change = waves.field(x, direction)
        return _back_transform(model, power * change + square * change.conj())[places]

    return partial(solve_by_products, product, rtol=1e-4, maxiter=100)
