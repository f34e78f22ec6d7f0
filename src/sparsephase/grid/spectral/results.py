"""The verdict on a fit to the spectrum, and the signal that it stands for."""

from dataclasses import replace
from math import prod

import numpy as np

from ...fitting.model import Model
from ...numerics.arrays import Array, dense, energy
from ...numerics.lags import spike_lags, squared
from ...numerics.significance import could_be_chance, has_peaks, median_square
from ...numerics.waves import GridWaves, unwrapped
from ..problem import Estimate, Problem
from ..result import Result, canonical
from ..verdict.fit import EXACT
from ..verdict.judge import Verdict, judge_fit
from .fit import relative_residual

# Independent bins for each spike, and a few more: with fewer, other signals fit exactly too.
_BINS_A_SPIKE, _SPARE_BINS = 3.0, 2
# Deviations by which one lag of the residual may pass the largest that noise is expected to reach.
_PEAK_SLACK = 2.0
# The most of the power's variation that may be left as noise.
_NOISIEST = 0.15
# Data that was rounded or computed in single precision leaves no more than this.
_ROUNDED = 1e-5


def result_of(fit: Model, sparsity: int | None, method: str) -> Result:
    """The signal fills half the grid along each axis if it fits there, and otherwise all of it."""
    grid, scale = np.array(fit.view.waves.shape), fit.view.scale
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
    return Result(
        signal, support, signal[signal != 0], verdict.status, verdict.residual, method, message
    )


def _judge(fit: Model, places: Array, sparsity: int | None) -> Verdict:
    residual, k = relative_residual(fit), len(places)
    if objection := _objection(fit, sparsity):
        return Verdict("failed", residual, objection)
    # Rivals are sought as for the lags, with the rows of an image laid end to end.
    flat = np.ravel_multi_index(tuple(places.T), 2 * places.max(axis=0) + 1)
    support, values = np.sort(flat) - flat.min(), fit.values[flat.argsort()]
    problem = Problem.scaled(spike_lags(support, values, support[-1] + 1))
    estimate = Estimate(support, values / np.sqrt(problem.scale))
    noise = (
        np.sqrt(energy(fit.residual) / len(fit.view) / prod(fit.view.waves.shape)) / problem.scale
    )
    if fit.level("background") and k <= 2:
        return Verdict(
            "ambiguous", residual, "with a background, the ratio of two spikes is unknown"
        )
    verdict = judge_fit(
        replace(problem, noise=noise),
        estimate,
        0.0 if residual < _ROUNDED and places.shape[1] > 1 else residual,
    )
    return replace(verdict, residual=residual)


def _objection(fit: Model, sparsity: int | None) -> str:
    k, residual = len(fit), relative_residual(fit)
    bins = len(fit.view) / 2  # real signals have each bin twice, and complex spikes two unknowns
    if sparsity is not None and k > sparsity:
        return f"the fit has {k} entries, more than the stated {sparsity}"
    if bins < _BINS_A_SPIKE * k + _SPARE_BINS:
        return f"{k} entries are too many for {len(fit.view)} bins to settle"
    if residual <= EXACT:
        return ""
    left = f"a residual of {residual:.2g} is left"
    weights = fit.weights
    variation = np.sum(weights * (fit.view.power - weights @ fit.view.power / weights.sum()) ** 2)
    share = np.sum(weights * fit.residual**2) / (variation or 1e-300)
    if share > _NOISIEST or could_be_chance(share, bins, k, prod(fit.view.waves.shape)):
        return f"{left}, and noise alone could be fitted as well"
    assert isinstance(fit.view.waves, GridWaves)
    lags = squared(fit.view.waves.on_grid(np.sqrt(weights) * fit.residual))[1:]
    if residual > _ROUNDED and has_peaks(lags, np.median(lags) / median_square(False), _PEAK_SLACK):
        return f"{left}, and some lags stand out of the noise"
    return ""
