"""The verdict on spikes that were fitted to a spectrum, from the bins that the user measured.

This file decides whether the fit explains those bins. Rivals and faint spikes are then judged as
for lags, in signal_verdict.py.
"""

from dataclasses import replace
from math import prod

import numpy as np
from scipy import special

from ..fitting.model import Model
from ..numerics.arrays import Array, dense, energy
from ..numerics.lags import spike_lags, squared
from ..numerics.significance import (
    DECISIVE,
    could_be_chance,
    has_peaks_above_median,
    last_digit,
    spike_threshold,
)
from ..numerics.waves import GridWaves, unwrapped
from ..paper.problem import EXACT, Estimate, Problem
from ..signals.autocorrelation import one_sided
from ..signals.spectrum import centred_lags
from .result import Result, canonical
from .signal_verdict import Verdict, examine, judge_fit, uncertainty
from .spectrum_fit import (
    blur_gain,
    difference_map,
    independent_bins,
    normal_matrices,
    pulls_off_grid,
    relative_residual,
)

# Under noise, each unknown needs this many independent bins, and the fit a few more.
_BINS_PER_UNKNOWN = 3
_SPARE_BINS = 2
# The most of the power's variation that may be left as noise.
_NOISIEST = 0.15
# A fit must gain this multiple of what the best of all supports would gain on noise.
_SEARCH_MARGIN = 1.5
# Data that was rounded or computed in single precision leaves no more than this.
_ROUNDED = 1e-5
# A blur is believed from this gain in chi-square. Mirrored bins count twice in it.
_BLURRED = 2 * DECISIVE
# Spikes are taken to lie off the grid if noise would pull them so hard only this rarely.
_CHANCE_OF_PULLS = 1e-6
# A direction in which the values can move unseen has an eigenvalue below this share of the largest.
_SINGULAR = 1e-10


def result_of(fit: Model, power: Array, sparsity: int | None, method: str) -> Result:
    """Judge a fit to `power`, and lay its spikes out as a signal.

    The signal fills half the grid along each axis if it fits there, and otherwise all of it. Its
    `residual` is that of the fit, background included, to the bins that were used.
    """
    grid, scale = np.array(power.shape), fit.data.scale
    fit = fit.with_only(fit.values != 0) if fit.values.any() else fit
    places = unwrapped(fit.positions, grid)
    shape = tuple(np.where(places.max(axis=0) < (grid + 1) // 2, (grid + 1) // 2, grid).tolist())
    flat = np.ravel_multi_index(tuple(places.T), shape)
    signal = dense(flat, canonical(fit.values * np.sqrt(scale)), prod(shape)).reshape(shape)
    is_wrapped = bool((shape > (grid + 1) // 2).any())

    objection = _misfit(fit, sparsity)
    if not objection and (doubt := _too_little_evidence(fit)):
        objection = doubt if is_wrapped or not _passes_as_padded(power, signal) else ""
    residual = relative_residual(fit)
    verdict = Verdict("failed", residual, objection) if objection else _judge_spikes(fit, places)

    message = verdict.message
    if verdict.status == "recovered":
        message += "; the DFT is short, so the shift is circular" * is_wrapped
        if fit.level("background"):
            level = np.mean(fit.background) * scale
            message += f"; a constant background of {level:.3g} was fitted"
    support = np.argwhere(signal) if len(shape) > 1 else np.flatnonzero(signal)
    values, line = signal[signal != 0], np.sort(_on_a_line(places))
    errors = uncertainty(line, values, verdict.deviation * np.sqrt(scale), signal.size)
    return Result(signal, support, values, verdict.status, residual, method, message, *errors)


def _misfit(fit: Model, sparsity: int | None) -> str:
    """Why the fit does not explain the bins ("" if it does)."""
    if sparsity is not None and len(fit) > sparsity:
        return f"the fit has {len(fit)} entries, more than the stated {sparsity}"
    if relative_residual(fit) <= _ROUNDED:
        return ""
    assert isinstance(fit.data.waves, GridWaves)
    lags = squared(fit.data.waves.on_grid(np.sqrt(fit.weights) * fit.residual))[1:]
    if has_peaks_above_median(lags):
        return "a residual is left, and some lags stand out of the noise"
    return ""


def _too_little_evidence(fit: Model) -> str:
    """Why so close a fit could be chance ("" if it could not)."""
    k, size, residual = len(fit), prod(fit.data.waves.shape), relative_residual(fit)
    bins, unknowns = independent_bins(fit), fit.unknowns + 1
    too_many = f"{k} entries are too many for {len(fit.data)} bins to settle"
    if bins < _BINS_PER_UNKNOWN * unknowns + _SPARE_BINS:
        # Each spare bin that agrees to so many digits rules out that share of all supports.
        spare, supports = bins - unknowns, k * np.log(np.e * size / k)
        is_certain = -(spare - _SPARE_BINS) * np.log(max(residual, EXACT)) > supports
        return "" if _is_rounding(fit) and is_certain and _has_full_rank(fit) else too_many
    if residual <= EXACT:
        return ""
    weights = fit.weights
    variation = np.sum(weights * (fit.data.power - weights @ fit.data.power / weights.sum()) ** 2)
    share = np.sum(weights * fit.residual**2) / (variation or 1e-300)
    if share > _NOISIEST or could_be_chance(share, bins - (unknowns - k), k, size, _SEARCH_MARGIN):
        return "a residual is left, and noise alone could be fitted as well"
    return ""


def _is_rounding(fit: Model) -> bool:
    """Whether the misfit is only what arithmetic leaves, or the last digit of the stored data."""
    power = np.abs(fit.data.power * fit.data.scale)
    top = power.max()
    step = max(last_digit(power), 2 * np.sqrt(top) * last_digit(np.sqrt(power)))
    return relative_residual(fit) <= EXACT or np.abs(fit.residual).max() * fit.data.scale <= step


def _has_full_rank(fit: Model) -> bool:
    """Whether every change of the values, but for their common phase, changes the power."""
    toeplitz, hankel = normal_matrices(fit, np.ones(len(fit.data)))
    normal, minus = toeplitz + hankel, toeplitz - hankel
    if not fit.data.is_real:
        normal = np.block([[normal.real, -minus.imag], [normal.imag, minus.real]])
    eigenvalues = np.linalg.eigvalsh(normal)
    return bool(eigenvalues[0 if fit.data.is_real else 1] > _SINGULAR * eigenvalues[-1])


def _passes_as_padded(power: Array, signal: Array) -> bool:
    """Whether the signal passes the verdict on lags, which a signal within half the grid has too.

    Its outer lags are empty, and so measure the noise. That allows more spikes, or more noise.
    """
    if np.isnan(power).any() or power.ndim == 3:
        return False
    lags = centred_lags(power)
    problem = Problem.scaled(one_sided(lags))
    support = np.ravel_multi_index(np.nonzero(signal), lags.shape)
    values = signal[signal != 0] / np.sqrt(problem.scale)
    if np.iscomplexobj(values) != problem.is_complex:
        return False
    return not examine(problem, Estimate(support - support[0], values))[1]


def _judge_spikes(fit: Model, places: Array) -> Verdict:
    """The verdict on a fit that explains the bins."""
    residual, size = relative_residual(fit), prod(fit.data.waves.shape)
    if fit.level("background") and len(fit) <= 2:
        return Verdict(
            "ambiguous", residual, "with a background, the ratio of two spikes is unknown"
        )
    if residual > _ROUNDED and len(fit) > 2 and blur_gain(fit) > _BLURRED:
        doubt = "long lags fade, as under the window of Welch's method, which biases the spikes"
        return Verdict("ambiguous", residual, doubt)
    if residual > _ROUNDED and len(fit) > 1 and _is_off_grid(fit):
        doubt = "the spikes would fit better off the grid: use locate"
        return Verdict("ambiguous", residual, doubt)
    flat = _on_a_line(places)
    support, values = np.sort(flat) - flat.min(), fit.values[flat.argsort()]
    problem = Problem.scaled(spike_lags(support, values, support[-1] + 1))
    estimate = Estimate(support, values / np.sqrt(problem.scale))
    noise = np.sqrt(energy(fit.residual) / len(fit.data) / size) / problem.scale
    deviation = difference_map(fit)[1] / spike_threshold(size)
    left = 0.0 if residual < _ROUNDED and places.shape[1] > 1 else residual
    verdict = judge_fit(
        replace(problem, noise=noise), estimate, left, deviation / np.sqrt(problem.scale)
    )
    return replace(verdict, deviation=deviation)


def _is_off_grid(fit: Model) -> bool:
    """A chi-square test of the pulls on all spikes together."""
    pulls = pulls_off_grid(fit)
    return bool(special.chdtrc(len(pulls), energy(pulls)) < _CHANCE_OF_PULLS)


def _on_a_line(places: Array) -> Array:
    """With the rows of an image laid end to end."""
    return np.asarray(np.ravel_multi_index(tuple(places.T), 2 * places.max(axis=0) + 1))
