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
from ..paper.problem import Estimate, Problem
from ..signals.autocorrelation import autocorrelation, image_shape, one_sided, roll_up, unroll
from ..signals.spectrum import Spectrum, centred_lags
from . import auto, spectrum_routes
from .result import Result, canonical
from .signal_verdict import is_rounding, judge, uncertainty

# From this residual, a fit that is in doubt does not end the search.
_LOOSE = 0.1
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

    def by_lags(lags: ArrayLike, thorough: bool = True) -> Result:
        chosen = solve if thorough else auto.solve_briefly
        return _from_lags(lags, chosen, method, sparsity, noise, seed, deadline, options)

    def by_centred_lags(lags: Array, thorough: bool = True) -> Result:
        return by_lags(one_sided(lags) if lags.ndim == 1 else lags, thorough)

    if not isinstance(a, Spectrum):
        result = by_lags(a)
    elif method == "auto":
        check_count("seed", seed)
        result = _first_success(
            spectrum_routes.results(a, by_centred_lags, sparsity, seed, deadline), deadline
        )
    else:
        power = spectrum_routes.on_the_grid(a)[0]
        if np.isnan(power).any() or power.ndim > 2:
            raise ValueError(f"method {method} needs every bin of a 1-D or 2-D spectrum: use auto")
        result = by_centred_lags(centred_lags(power))
    if result.status == "failed" and deadline.passed:
        return replace(result, message="the time limit ran out")
    return result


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
    residual = _image_residual(data, signal, problem.scale) if shape else verdict.residual
    deviation = verdict.deviation * np.sqrt(problem.scale)
    errors = uncertainty(estimate.support, values, deviation, problem.n)
    result = Result(
        signal, support, values, verdict.status, residual, method, verdict.message, *errors
    )
    is_fit = verdict.status != "failed" and len(values) > 1
    if is_fit and method in _OWN_METHODS and not is_rounding(problem, verdict.residual):
        return spectrum_routes.reweighed(result, data, sparsity, deadline)
    return result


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


def _image_residual(data: Array, image: Array, scale: float) -> float:
    misfit = data / scale - autocorrelation(image / np.sqrt(scale))
    return float(np.linalg.norm(misfit) / (np.linalg.norm(data / scale) or 1.0))


def _checked_problem(lags: Array, sparsity: int | None, noise: float | None, seed: int) -> Problem:
    check_count("seed", seed)
    if noise is not None:
        check_level("noise", noise)
    if sparsity is not None:
        check_count("sparsity", sparsity)
        if sparsity > len(lags):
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
