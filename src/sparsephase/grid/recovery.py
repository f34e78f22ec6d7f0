"""`recover`: check the input, run a method, judge its estimate."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import grid
from ..numerics.arrays import Array, as_numbers, dense
from ..numerics.checks import check_count, check_level
from ..numerics.iteration import Deadline
from ..paper.problem import EXACT, Estimate, Problem
from ..signals.autocorrelation import autocorrelation, image_shape, one_sided, roll_up, unroll
from ..signals.spectrum import DerivedLags, Spectrum, centred_lags
from . import auto, spectrum_routes
from .bins import Bins, power_residual
from .pursuit import ATTEMPTS
from .result import Result, canonical
from .signal_verdict import is_rounding, judge, uncertainty

# From this residual, a fit that is in doubt does not end the search.
_LOOSE = 0.1
# Beside lag 0, lags that sum to less than this did not do so by chance.
_ZERO_SUM = 1e-6
DEMEANED = (
    "the lags sum to 0, as they do if the signal's mean was removed first, which makes a sparse "
    "signal dense. `acf` in R and statsmodels does that: use demean=FALSE, or numpy.correlate"
)
# The other methods are other people's, and their answers stay as they gave them.
_OWN_METHODS = ("auto", "pursuit")


def recover(
    a: ArrayLike | Spectrum,
    method: str = "auto",
    *,
    sparsity: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Recover a sparse signal from its autocorrelation.

    Parameters
    ----------
    a : lags 0..n-1, or the centred 2-D autocorrelation, as `autocorrelation` returns them;
        or a `Spectrum`, for which "auto" also takes missing bins, a short DFT and extended images.
    method : "auto", "pursuit", "tspr", "tspr-noisy", "gespar", "fienup" or "logdet".
    sparsity : the number of non-zero entries, at most. Only "gespar" and "fienup" need it.
    noise : the standard deviation of the noise at each lag; "auto" and "pursuit" can estimate it.
    seed : for the methods that draw random numbers.
    time_limit : seconds after which the search gives up; by default it runs its course.
    **options : the method's own.

    Raises
    ------
    ValueError
        If the input is malformed. A failure to recover is a result, not an error.
    RecoveryError
        If an SDP solver breaks down.

    Examples
    --------
    >>> found = sp.recover(sp.autocorrelation([3, 1, 0, 0, 0, 0, 0, 2]))
    >>> found.status, len(found.support)
    ('recovered', 3)
    """
    solve, deadline = grid.load(method), Deadline.after(time_limit)
    grid.check_options(method, solve, options)
    check_count("seed", seed)
    if noise is not None:
        check_level("noise", noise)
    if sparsity is not None:
        check_count("sparsity", sparsity)

    def by_lags(lags: ArrayLike, thorough: bool = True) -> Result:
        chosen, most = solve if thorough else auto.solve_briefly, sparsity
        if isinstance(a, Spectrum) and method == "auto" and sparsity:
            # The limit is for the whole circle, and a padded signal has half of it.
            most = min(sparsity, (np.size(lags) + 1) // 2 if np.ndim(lags) > 1 else np.size(lags))
        # The signal may not be padded, so the brief try must leave time for the other route.
        own = deadline if thorough else deadline.halfway()
        return _from_lags(lags, chosen, method, most, noise, seed, own, options)

    def by_centred_lags(lags: Array, thorough: bool = True) -> Result:
        return by_lags(one_sided(lags) if lags.ndim == 1 else lags, thorough)

    a = (a.source() or a) if isinstance(a, DerivedLags) else a
    if isinstance(a, Spectrum):
        result = _from_spectrum(a, by_centred_lags, method, sparsity, seed, deadline, options)
    else:
        result = by_lags(a)
        if method in _OWN_METHODS and result.residual > EXACT:
            data = as_numbers(a, "the autocorrelation", (1, 2))
            result = _refitted(result, data, sparsity, deadline)
    if result.status == "failed" and deadline.passed and result.message != DEMEANED:
        return replace(result, message="the time limit ran out")
    return result


def _from_spectrum(
    spectrum: Spectrum,
    by_lags: spectrum_routes.ByLags,
    method: str,
    sparsity: int | None,
    seed: int,
    deadline: Deadline,
    options: dict[str, Any],
) -> Result:
    """Whichever route finds the answer, its status and residual are those on the user's bins."""
    power, errors = spectrum_routes.on_the_grid(spectrum)
    if method == "auto":
        check_count("attempts", attempts := options.get("attempts", ATTEMPTS), 1)
        bins = Bins(power, errors, sparsity, method, deadline)
        results = spectrum_routes.results(bins, by_lags, seed, attempts)
        result = _first_success(results, deadline)
    elif np.isnan(power).any() or power.ndim > 2:
        raise ValueError(f"method {method} needs every bin of a 1-D or 2-D spectrum: use auto")
    else:
        result = by_lags(centred_lags(power), True)
        bins = Bins(power, None, sparsity, method, deadline)
        result = bins.check_answer_from_lags(result, may_refine=method in _OWN_METHODS)
    return replace(
        result,
        residual=power_residual(power, result.signal) if result.values.size else result.residual,
    )


def _refitted(
    result: Result,
    data: Array,
    sparsity: int | None,
    deadline: Deadline,
) -> Result:
    """Let an inexact answer of our own methods gain from a fit to the spectrum of the lags."""
    problem = Problem.scaled(one_sided(data) if data.ndim == 2 else data)
    if not len(result.values) or is_rounding(problem, result.residual):
        return result
    if data.ndim == 1 and abs(2 * problem.lags.real.sum() - problem.lags[0].real) < _ZERO_SUM:
        status = "failed" if result.status == "failed" else "ambiguous"
        return replace(result, status=status, message=DEMEANED)
    if deadline.passed:
        return result
    refitted = spectrum_routes.refit_in_spectrum(result, data, sparsity, deadline)
    return replace(refitted, residual=_lag_residual(data, refitted.signal, problem.scale))


def _first_success(results: Iterator[Result], deadline: Deadline) -> Result:
    """Or else the failure that fits best. A loose fit in doubt yields to a far closer one."""
    nothing, held = np.zeros(0), None
    closest = Result(
        nothing, nothing.astype(int), nothing, "failed", np.inf, "auto", "no signal was found"
    )
    for result in results:
        if result.status != "failed" and (held is None or result.residual < held.residual / 2):
            held = result
            if result.status == "recovered" or result.residual < _LOOSE:
                break
        closest = min(closest, result, key=lambda each: each.residual)
        if deadline.passed:
            break
    return held or (closest if closest.residual < np.inf else replace(closest, residual=1.0))


def _from_lags(
    a: ArrayLike,
    solve: Callable[..., Estimate],
    method: str,
    sparsity: int | None,
    noise: float | None,
    seed: int,
    deadline: Deadline,
    options: dict[str, Any],
) -> Result:
    data = as_numbers(a, "the autocorrelation", (1, 2))
    shape = image_shape(data.shape) if data.ndim == 2 else None
    problem = _checked_problem(one_sided(data) if shape else data, sparsity, noise, seed)
    problem = grid.with_bound(grid.METHODS[method], replace(problem, deadline=deadline), options)
    estimate = fit_to_frame(solve(problem, **options), shape)
    verdict = judge(problem, estimate)

    values = canonical(estimate.values * np.sqrt(problem.scale)).astype(data.dtype)
    if shape:
        signal = roll_up(estimate.support, values, shape)
        support, values = np.argwhere(signal), signal[signal != 0]
    else:
        support = estimate.support
        signal = dense(support, values, problem.n)
    residual = _lag_residual(data, signal, problem.scale) if shape else verdict.residual
    deviation = verdict.deviation * np.sqrt(problem.scale)
    errors = uncertainty(estimate.support, values, deviation, problem.n)
    return Result(
        signal, support, values, verdict.status, residual, method, verdict.message, *errors
    )


def fit_to_frame(estimate: Estimate, shape: tuple[int, int] | None) -> Estimate:
    """Drop zeros and start at index 0; for an image, keep only what fits in its frame."""
    keep = estimate.values != 0
    if not shape and keep.all() and not estimate.support[:1].any():
        return estimate
    support, values = estimate.support[keep], estimate.values[keep]
    if shape:
        signal = unroll(roll_up(support, values, shape))
        support, values = np.flatnonzero(signal), signal[signal != 0]
    return replace(estimate, support=support - support[:1].sum(), values=values)


def _lag_residual(data: Array, signal: Array, scale: float) -> float:
    misfit = data / scale - autocorrelation(signal / np.sqrt(scale))
    return float(np.linalg.norm(misfit) / (np.linalg.norm(data / scale) or 1.0))


def _checked_problem(lags: Array, sparsity: int | None, noise: float | None, seed: int) -> Problem:
    if sparsity is not None and sparsity > len(lags):
        raise ValueError(f"sparsity {sparsity} exceeds the signal's length, {len(lags)}")
    problem = Problem.scaled(lags, sparsity, noise, seed)
    if problem.lags[0].real < 1 - 2 * problem.noise_peak and lags.any():
        lag = int(np.abs(lags).argmax())
        if lag:
            raise ValueError(
                f"lag {lag} is larger than lag 0, so this is no autocorrelation; "
                "pass a two-sided one or a spectrum through `convert` first"
            )
        if lags[0].real < abs(lags[0].imag):
            raise ValueError(f"lag 0 is the signal's energy and must be positive, not {lags[0]}")
    return problem
