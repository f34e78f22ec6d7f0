"""The one place that gives an estimate its status."""

from dataclasses import dataclass

from ..precision import rounding_step
from ..problem import Estimate, Problem
from .fit import EXACT, examine
from .rivals import known_rival
from .suspects import suspicion

# A residual sums the rounding of many lags, so it can be several times the step of one.
_ROUNDING_STEPS = 10


@dataclass(frozen=True)
class Verdict:
    status: str
    residual: float
    message: str


def judge(problem: Problem, estimate: Estimate) -> Verdict:
    residual, objection = examine(problem, estimate)
    if objection:
        return Verdict("failed", residual, estimate.note or objection)
    return judge_fit(problem, estimate, residual)


def is_rounding(problem: Problem, residual: float) -> bool:
    return residual <= EXACT or residual <= _ROUNDING_STEPS * rounding_step(problem)


def judge_fit(problem: Problem, estimate: Estimate, residual: float) -> Verdict:
    """The verdict on an estimate that explains the data, leaving this residual."""
    if rival := known_rival(problem, estimate, residual):
        return Verdict("ambiguous", residual, rival)
    if is_rounding(problem, residual):
        return Verdict("recovered", residual, "the signal explains the data down to rounding")
    kept = estimate.values != 0
    if doubt := suspicion(estimate.support[kept], estimate.values[kept], residual):
        return Verdict("ambiguous", residual, doubt)
    return Verdict("recovered", residual, "the signal explains the data down to the noise")
