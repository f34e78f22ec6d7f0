"""The one place that gives an estimate its status."""

from dataclasses import dataclass

from ..precision import rounding_step
from ..problem import Estimate, Problem
from .fit import EXACT, examine
from .rivals import known_rival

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
    if rival := known_rival(problem, estimate, residual):
        return Verdict("ambiguous", residual, rival)
    rounded = residual <= EXACT or residual <= _ROUNDING_STEPS * rounding_step(problem)
    level = "rounding" if rounded else "the noise"
    return Verdict("recovered", residual, f"the signal explains the data down to {level}")
