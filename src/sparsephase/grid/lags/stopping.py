"""When a search on lags may stop: as soon as the verdict has no objection to its estimate."""

from typing import NamedTuple

from ...paper.problem import Estimate, Problem
from ..candidate import Candidate
from ..request import Request
from ..verdict.judge import explains


class Examined(NamedTuple):
    """An estimate's relative residual, and whether it explains the lags."""

    residual: float
    explains: bool


def examine(problem: Problem, estimate: Estimate) -> Examined:
    """Return what the verdict finds. That is kept with the problem, so a second call is free."""
    if estimate not in problem.examined:
        request = Request.of_problem(problem)
        candidate = Candidate.of_estimate(request.data, estimate)
        problem.examined[estimate] = Examined(candidate.residual, explains(request, candidate))
    return problem.examined[estimate]
