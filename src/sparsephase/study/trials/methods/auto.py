"""The library's `recover` and `posterior`, as the experiments run them on a DFT of any length.

spikes.py calls each with a `Problem`. For a short DFT, an answer's support holds flat indices into
the DFT's shape.
"""

from dataclasses import replace
from math import prod

import numpy as np

from ....grid.lags.pursuit import ATTEMPTS
from ....grid.posterior import in_the_frame, posterior_of
from ....grid.request import Request
from ....grid.sampling.chain import load_sweep
from ....grid.sampling.ensemble import draws_from
from ....grid.sampling.finishing import is_worth_sampling
from ....grid.search import search
from ....grid.verdict.criterion import best_of
from ....grid.verdict.judge import judge
from ....numerics.arrays import Array, dense
from ....paper.problem import Estimate, Problem
from . import Stated

# The draws of a chain that starts at the truth.
_DRAWS_FROM_THE_TRUTH = 256


def load_sampler(problem: Problem) -> None:
    """Load or compile the posterior's sweep, if this problem may need it."""
    if is_worth_sampling(Request.of_problem(problem)):
        load_sweep(problem.is_complex)


def solve(problem: Problem, *, attempts: int = ATTEMPTS) -> Estimate:
    """Return the answer of `recover`.

    An exact fit is judged with the score, as any method's answer is, and outside the timed call.
    Any other is judged here, since only the search knows its other terms and its rivals.
    """
    request = Request.of_problem(problem, attempts=attempts)
    candidates = search(request)
    answer = best_of(candidates)
    support = np.asarray(np.ravel_multi_index(tuple(answer.places.T), answer.grid))
    if answer.is_exact and answer.is_plain and not answer.background:
        return Estimate(support, answer.values)
    found = judge(request, candidates)
    names = "status", "residual", "message", "detection_limit", "expected_error"
    details = {"verdict": {name: getattr(found, name) for name in names}}
    return Stated(support, answer.values, details=details)


def posterior_mean(problem: Problem) -> Estimate:
    """Return the mean of `posterior`, with the error that it states if it has converged."""
    found = posterior_of(Request.of_problem(problem))
    stated = found.expected_error if found.converged else np.nan
    return replace(_as_estimate(problem, found.mean), details={"stated_error": stated})


def mean_from_the_truth(problem: Problem, *, signal: tuple[Array, Array]) -> Estimate:
    """Return the mean of a chain that starts at the true `signal`, given as support and values.

    For values that follow the prior, no method can expect a smaller error.
    """
    request, (support, values) = Request.of_problem(problem), signal
    start = dense(support, values / np.sqrt(problem.scale), prod(request.data.frame))
    draws = draws_from(request, start.reshape(request.data.frame), _DRAWS_FROM_THE_TRUTH)
    return _as_estimate(problem, in_the_frame(request, draws, True).mean)


def _as_estimate(problem: Problem, signal: Array) -> Stated:
    """Return a dense signal on a line, in the data's units, as an estimate."""
    return Stated(np.flatnonzero(signal), signal[signal != 0] / np.sqrt(problem.scale))
