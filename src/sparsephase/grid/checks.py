"""Check the arguments of `recover` and `posterior`, and turn them into a `Request`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import as_numbers
from ..numerics.checks import check_count, check_non_negative
from ..numerics.iteration import Deadline
from ..paper.noisy_tspr import with_noise_bound
from ..signals.autocorrelation import image_shape
from ..signals.spectrum import DerivedLags, Spectrum
from .data import Data, GivenLags, GivenPower, as_whole_dft
from .methods import check_options, solver_named
from .request import Request


def _checked_data(a: ArrayLike | Spectrum) -> Data:
    """Return a user's lags or spectrum scaled, or raise ValueError if they are malformed."""
    # Lags that `convert` derived from a spectrum remember it, and are solved as that spectrum.
    a = (a.source() or a) if isinstance(a, DerivedLags) else a
    if isinstance(a, Spectrum):
        return GivenPower.scaled(*as_whole_dft(a))
    lags = as_numbers(a, "the autocorrelation", (1, 2))
    if lags.ndim == 2:
        image_shape(lags.shape)
    scale = float(np.abs(GivenLags(lags, 1.0).line).max()) or 1.0
    return GivenLags(lags / scale, scale)


def checked_request(
    a: ArrayLike | Spectrum,
    method: str = "auto",
    sparsity: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Request:
    """Return the request for the arguments of `recover`, or raise ValueError naming the fault."""
    solve, deadline = solver_named(method), Deadline.after(time_limit)
    check_options(method, solve, options)
    check_count("seed", seed)
    if noise is not None:
        check_non_negative("noise", noise)
    if sparsity is not None:
        check_count("sparsity", sparsity)
    data = _checked_data(a)
    noise = None if noise is None else noise / data.scale
    request = Request(data, method, options, sparsity, noise, 0.0, seed, deadline)
    if isinstance(data, GivenPower):
        if method == "auto":
            return request
        if np.isnan(data.power).any() or data.power.ndim > 2:
            raise ValueError(f"method {method} needs every bin of a 1-D or 2-D spectrum: use auto")
    _check_lags(request)
    bound = with_noise_bound(solve, request.problem(), options).bound
    return replace(request, bound=bound)


def _check_lags(request: Request) -> None:
    """Raise ValueError if the data's lags cannot be those that the request describes."""
    line = request.data.line
    if request.sparsity is not None and request.sparsity > len(line):
        raise ValueError(f"sparsity {request.sparsity} exceeds the signal's length, {len(line)}")
    # The largest lag must be lag 0, unless noise explains the difference.
    sizes = np.abs(line)
    lag = int(sizes.argmax())
    if line[0].real < sizes[lag] - 2 * request.problem().noise_peak:
        if lag:
            raise ValueError(
                f"lag {lag} is larger than lag 0, so this is no autocorrelation; "
                "pass a two-sided one or a spectrum through `convert` first"
            )
        if line[0].real < abs(line[0].imag):
            energy = line[0] * request.data.scale
            raise ValueError(f"lag 0 is the signal's energy and must be positive, not {energy}")
