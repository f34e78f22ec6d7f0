"""The paper's SDP on the true support, unpolished: Figure 1 is about the SDP itself."""

from dataclasses import replace

from ...arrays import Array
from ...problem import Estimate, Problem, check_level
from ...sdp import solve_lifted


def solve(problem: Problem, *, support: Array, lam: float = 0.0, solver: str = "auto") -> Estimate:
    check_level("lam", lam)
    if not len(support):
        return Estimate()
    return replace(solve_lifted(problem.lags, support, solver, lam), lifted=None)
