"""The last step of a verdict: the `Result` in the user's units, and what it assumed in words."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ...fitting.findings import Finding, Status
from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...signals.autocorrelation import autocorrelation
from ..candidate import Candidate
from ..data import GivenLags
from ..request import Request
from ..result import Result
from .errors import Errors
from .readings import MAX_SETTLING_RESIDUAL


def result_of(
    request: Request, answer: Candidate, finding: Finding, errors: Errors | None
) -> Result:
    """Return the result for an answer. `errors` is None if they are unknown, as after a failure."""
    data, k, unit = answer.data, len(answer), np.sqrt(answer.data.scale)
    values = with_largest_positive(answer.values * unit)
    if isinstance(data, GivenLags):
        values = values.astype(data.lags.dtype)
    signal = np.zeros(data.frame_for(answer.places), values.dtype)
    signal[tuple(answer.places.T)] = values
    remarks = [] if finding.status is Status.FAILED else _assumptions(request, answer, finding)
    if not (errors and k):
        unknown = inf if errors is None else 0.0
        uncertainty = np.full(k, inf), unknown, unknown, np.full(k, np.nan)
    else:
        # Nothing bounds the error of an answer that has a rival, but a posterior that weighed it.
        is_bounded = finding.status is Status.RECOVERED or answer.belief is not None
        expected_error = errors.expected_error if is_bounded else inf
        limit = errors.detection_limit * unit
        uncertainty = errors.of_values * unit, limit, expected_error, errors.probabilities
    return Result(
        signal,
        answer.places if signal.ndim > 1 else answer.places[:, 0],
        values,
        finding.status.value,
        _residual_of_spikes(answer),
        request.method,
        "; ".join([finding.sentence, *remarks]),
        *uncertainty,
    )


def with_largest_positive(values: Array) -> Array:
    """Return `values` with the global phase that makes the largest of them positive.

    The data leaves that phase free. With this choice a positive signal, such as a field of stars,
    comes out positive.
    """
    return values / np.sign(values[np.abs(values).argmax()]) if len(values) else values


def _assumptions(request: Request, answer: Candidate, finding: Finding) -> Iterator[str]:
    """Yield a remark on each term that the fit used, and on what else it took for granted."""
    data, doubts = answer.data, request.doubts
    if answer.wraps:
        yield "the DFT is short, so the shift is circular"
    if answer.background:
        term = "a rise in lag 0" if isinstance(data, GivenLags) else "a constant background"
        yield f"{term} of {answer.background * data.scale:.3g} was fitted"
    elif len(answer) == 2 and not isinstance(data, GivenLags):
        yield "the ratio of two spikes holds only if there is no background"
    if answer.envelope:
        yield f"an envelope of exp(-{answer.envelope:.3g} f²) was fitted, with f in cycles a sample"
    if answer.variance is not None:
        yield "the noise was taken to grow with the power"
    if answer.left_out is not None:
        yield f"{answer.left_out.sum()} of the bins were clipped or stood out, and were left out"
    if doubts.reading and not doubts.is_fallback and answer.residual > MAX_SETTLING_RESIDUAL:
        yield doubts.reading


def _residual_of_spikes(answer: Candidate) -> float:
    """Return the relative misfit of the spikes alone, without other terms, to all the data."""
    data = answer.data
    if not isinstance(data, GivenLags):
        misfit = data.power - squared(answer.field)
        return float(np.sqrt(np.nansum(misfit**2) / (np.nansum(data.power**2) or 1.0)))
    if data.lags.ndim == 1 and answer.is_plain and not answer.background:
        return answer.residual
    misfit = data.lags - autocorrelation(answer.signal(data.frame))
    return float(np.sqrt(energy(misfit) / (energy(data.lags) or 1.0)))
