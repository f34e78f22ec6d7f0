"""`recover`: check the input, run a method, judge its estimate."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers, dense
from ..numerics.checks import check_count, check_level
from ..signals.autocorrelation import autocorrelation
from ..signals.images import image_shape, one_sided, roll_up, unroll
from . import methods
from .problem import Estimate, Problem
from .verdict.judge import judge


@dataclass(frozen=True)
class Result:
    """A recovered signal, known only up to shift, conjugate flip and global phase.

    Attributes
    ----------
    signal : length n, starting at index 0; h by w for an image.
    support, values : its non-zero entries. For an image, `support` has rows (row, column).
    status : "recovered", "ambiguous" (another signal is known to fit too) or "failed".
    residual : |a - autocorrelation(signal)| / |a|.
    method, message : the method that was asked for, and the reason for the status.
    """

    signal: Array = field(repr=False)
    support: Array = field(repr=False)
    values: Array = field(repr=False)
    status: str
    residual: float
    method: str
    message: str


def recover(
    a: ArrayLike,
    method: str = "auto",
    *,
    sparsity: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Recover a sparse signal from its autocorrelation.

    Parameters
    ----------
    a : lags 0..n-1, or the centred 2-D autocorrelation, as `autocorrelation` returns them.
    method : "auto", "pursuit", "tspr", "tspr-noisy", "gespar", "fienup" or "logdet".
    sparsity : the number of non-zero entries, at most. Only "gespar" and "fienup" need it.
    noise : the standard deviation of the noise at each lag; "auto" and "pursuit" can estimate it.
    seed : for the methods that draw random numbers.
    **options : the method's own.

    Raises
    ------
    ValueError
        If the input is malformed. A failure to recover is a result, not an error.
    RecoveryError
        If an SDP solver breaks down.
    """
    solve = methods.load(method)
    methods.check_options(method, solve, options)
    data = as_numbers(a, "the autocorrelation", (1, 2))
    shape = image_shape(data.shape) if data.ndim == 2 else None
    problem = _checked_problem(one_sided(data) if shape else data, sparsity, noise, seed)
    problem = methods.with_bound(methods.METHODS[method], problem, options)
    estimate = fit_to_frame(solve(problem, **options), shape)
    verdict = judge(problem, estimate)

    values = _upright(estimate.values * np.sqrt(problem.scale)).astype(data.dtype)
    if shape:
        signal = roll_up(estimate.support, values, shape)
        support, values = np.argwhere(signal), signal[signal != 0]
        residual = _image_residual(data, signal, problem.scale)
    else:
        support, residual = estimate.support, verdict.residual
        signal = dense(support, values, problem.n)
    return Result(signal, support, values, verdict.status, residual, method, verdict.message)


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


def _upright(values: Array) -> Array:
    """The global phase is free: make the largest entry positive, so that stars are too."""
    return values / np.sign(values[np.abs(values).argmax()]) if len(values) else values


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
