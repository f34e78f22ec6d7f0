"""The verdict on spikes that were fitted to a spectrum, from the bins that the user measured.

bins.py calls `judge_spectrum_fit` on a fit from spectrum_fit.py. The fit has "failed" if it does
not explain the bins, or if so close a fit could be chance. It is "ambiguous" if the spectrum seems
blurred, or the spikes seem to lie off the grid. Rivals and faint spikes are then judged as for
lags, in signal_verdict.py.

Loosening a constant here accepts more answers, and more wrong ones among them.
"""

from dataclasses import replace
from math import prod

import numpy as np
from scipy import special

from ..fitting.model import Model
from ..numerics.arrays import Array, dense, energy
from ..numerics.lags import spike_lags, squared
from ..numerics.significance import (
    DECISIVE_CHI_SQUARE,
    could_be_chance,
    has_peaks_above_median,
    spike_threshold,
    storage_precision,
)
from ..numerics.waves import GridWaves, unwrapped
from ..paper.problem import EXACT, Estimate, Problem
from ..signals.autocorrelation import one_sided
from ..signals.spectrum import centred_lags
from .result import Result, with_largest_positive
from .signal_verdict import Verdict, errors_and_detection_limit, examine, judge_fit
from .spectrum_fit import (
    blur_gain,
    difference_map,
    independent_bins,
    normal_matrices,
    pulls_off_grid,
    relative_residual,
)

# Under noise, a fit needs this many independent bins for each unknown.
_MIN_BINS_PER_UNKNOWN = 3
# Any fit needs this many bins beyond those that its unknowns take.
_SPARE_BINS = 2
# The largest share of the power's variation about its mean that may be left as noise.
_MAX_UNEXPLAINED_SHARE = 0.15
# A fit must gain this multiple of the likelihood that the best of all supports gains on pure noise.
_SEARCH_MARGIN_FACTOR = 1.5
# Data that was rounded, or computed in single precision, leaves a relative residual below this.
# Such a residual is not tested for patterns.
_ROUNDING_RESIDUAL = 1e-5
# A blur is believed from this gain in chi-square. It is doubled because mirrored bins count twice.
_MIN_BLUR_GAIN = 2 * DECISIVE_CHI_SQUARE
# Spikes are taken to lie off the grid if noise would pull them so hard with less than this
# probability.
_OFF_GRID_FALSE_ALARM_RATE = 1e-6
# If an eigenvalue of the normal matrix is below this share of the largest, the values can move in
# that direction without changing the power.
_SINGULAR_EIGENVALUE_SHARE = 1e-10


def judge_spectrum_fit(fit: Model, power: Array, sparsity: int | None, method: str) -> Result:
    """Judge a fit to the spectrum `power`, and return it as a `Result` in the data's units.

    `power` is the whole DFT, with NaN in the bins that were not used. `sparsity` is the user's
    limit on the spikes, and `method` the name that the result carries.

    Along each axis the signal is half as long as the grid if the spikes fit there, and otherwise as
    long as the grid. The `residual` is that of the fit, background included, at the bins that were
    used.
    """
    grid, scale = np.array(power.shape), fit.data.scale
    fit = fit.with_only(fit.values != 0) if fit.values.any() else fit
    places = unwrapped(fit.positions, grid)
    half = (grid + 1) // 2
    shape = tuple(np.where(places.max(axis=0) < half, half, grid).tolist())
    flat = np.ravel_multi_index(tuple(places.T), shape)
    entries = with_largest_positive(fit.values * np.sqrt(scale))
    signal = dense(flat, entries, prod(shape)).reshape(shape)
    is_wrapped = bool((shape > half).any())

    objection = _objection_to_fit(fit, sparsity)
    if not objection and (doubt := _too_little_evidence(fit)):
        objection = doubt if is_wrapped or not _passes_as_padded(power, signal) else ""
    residual = relative_residual(fit)
    verdict = Verdict("failed", residual, objection) if objection else _judge_spikes(fit, places)

    message = verdict.message
    if verdict.status == "recovered":
        if is_wrapped:
            message += "; the DFT is short, so the shift is circular"
        if fit.level("background"):
            level = np.mean(fit.background) * scale
            message += f"; a constant background of {level:.3g} was fitted"
    support = np.argwhere(signal) if len(shape) > 1 else np.flatnonzero(signal)
    values, line = signal[signal != 0], np.sort(_on_a_line(places))
    errors = errors_and_detection_limit(
        line, values, verdict.deviation * np.sqrt(scale), signal.size
    )
    return Result(signal, support, values, verdict.status, residual, method, message, *errors)


def _objection_to_fit(fit: Model, sparsity: int | None) -> str:
    """Say why the fit is not sparse enough or does not explain the bins ("" if neither)."""
    if sparsity is not None and len(fit) > sparsity:
        return f"the fit has {len(fit)} entries, more than the stated {sparsity}"
    if relative_residual(fit) <= _ROUNDING_RESIDUAL:
        return ""
    assert isinstance(fit.data.waves, GridWaves)
    lags = squared(fit.data.waves.on_grid(np.sqrt(fit.weights) * fit.residual))[1:]
    if has_peaks_above_median(lags):
        return "a residual is left, and some lags stand out of the noise"
    return ""


def _too_little_evidence(fit: Model) -> str:
    """Say why so close a fit could be chance ("" if it could not)."""
    k, size, residual = len(fit), prod(fit.data.waves.shape), relative_residual(fit)
    bins, unknowns = independent_bins(fit), fit.unknowns + 1
    too_many = f"{k} entries are too many for {len(fit.data)} bins to settle"
    if bins < _MIN_BINS_PER_UNKNOWN * unknowns + _SPARE_BINS:
        # With so few bins, only a fit to rounding counts. A wrong support matches each spare bin
        # with a probability of about the residual. That must outweigh the number of supports.
        spare, log_supports = bins - unknowns, k * np.log(np.e * size / k)
        is_certain = -(spare - _SPARE_BINS) * np.log(max(residual, EXACT)) > log_supports
        return "" if _is_rounding(fit) and is_certain and _has_full_rank(fit) else too_many
    if residual <= EXACT:
        return ""
    weights = fit.weights
    variation = np.sum(weights * (fit.data.power - weights @ fit.data.power / weights.sum()) ** 2)
    share = np.sum(weights * fit.residual**2) / (variation or 1e-300)
    if share > _MAX_UNEXPLAINED_SHARE or could_be_chance(
        share, bins - (unknowns - k), k, size, _SEARCH_MARGIN_FACTOR
    ):
        return "a residual is left, and noise alone could be fitted as well"
    return ""


def _is_rounding(fit: Model) -> bool:
    """Tell whether the misfit is only what arithmetic or the data's last stored digit leaves."""
    power = np.abs(fit.data.power * fit.data.scale)
    top = power.max()
    # What was rounded may have been the power, or the magnitudes.
    step = max(storage_precision(power), 2 * np.sqrt(top) * storage_precision(np.sqrt(power)))
    return relative_residual(fit) <= EXACT or np.abs(fit.residual).max() * fit.data.scale <= step


def _has_full_rank(fit: Model) -> bool:
    """Tell whether every change of the values, but for their common phase, changes the power."""
    toeplitz, hankel = normal_matrices(fit, np.ones(len(fit.data)))
    normal, minus = toeplitz + hankel, toeplitz - hankel
    if not fit.data.is_real:
        normal = np.block([[normal.real, -minus.imag], [normal.imag, minus.real]])
    eigenvalues = np.linalg.eigvalsh(normal)
    return bool(
        eigenvalues[0 if fit.data.is_real else 1] > _SINGULAR_EIGENVALUE_SHARE * eigenvalues[-1]
    )


def _passes_as_padded(power: Array, signal: Array) -> bool:
    """Tell whether a signal that lies within half the grid passes the verdict on lags.

    The outer lags of such a signal are empty, and so measure the noise. That lets the verdict on
    lags accept more spikes, or more noise, than the one on bins.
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
    """Return "recovered" or "ambiguous" as the verdict on a fit that explains the bins.

    `places` holds the positions of the spikes, shape (k, d), from 0 along each axis. The verdict's
    deviation is in the fit's scale.
    """
    residual, size = relative_residual(fit), prod(fit.data.waves.shape)
    if fit.level("background") and len(fit) <= 2:
        return Verdict(
            "ambiguous", residual, "with a background, the ratio of two spikes is unknown"
        )
    if residual > _ROUNDING_RESIDUAL and len(fit) > 2 and blur_gain(fit) > _MIN_BLUR_GAIN:
        doubt = "long lags fade, as under the window of Welch's method, which biases the spikes"
        return Verdict("ambiguous", residual, doubt)
    if residual > _ROUNDING_RESIDUAL and len(fit) > 1 and _is_off_grid(fit):
        doubt = "the spikes would fit better off the grid: use locate"
        return Verdict("ambiguous", residual, doubt)
    # The tests for rivals work on lags. Give them the fit's own, with the noise that the bins show.
    flat = _on_a_line(places)
    support, values = np.sort(flat) - flat.min(), fit.values[flat.argsort()]
    problem = Problem.scaled(spike_lags(support, values, support[-1] + 1))
    estimate = Estimate(support, values / np.sqrt(problem.scale))
    noise = np.sqrt(energy(fit.residual) / len(fit.data) / size) / problem.scale
    deviation = difference_map(fit)[1] / spike_threshold(size)
    judged_residual = 0.0 if residual < _ROUNDING_RESIDUAL and places.shape[1] > 1 else residual
    verdict = judge_fit(
        replace(problem, noise=noise), estimate, judged_residual, deviation / np.sqrt(problem.scale)
    )
    return replace(verdict, deviation=deviation)


def _is_off_grid(fit: Model) -> bool:
    """Tell whether the pulls on all the spikes together fail a chi-square test."""
    pulls = pulls_off_grid(fit)
    return bool(special.chdtrc(len(pulls), energy(pulls)) < _OFF_GRID_FALSE_ALARM_RATE)


def _on_a_line(places: Array) -> Array:
    """Return positions of shape (k, d) as indices on a line, with the rows laid end to end.

    The rows are padded, so that different offsets between spikes stay different distances.
    """
    return np.asarray(np.ravel_multi_index(tuple(places.T), 2 * places.max(axis=0) + 1))
