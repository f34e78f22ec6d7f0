"""The paper's SDP on the true support, unpolished: Figure 1 is about the SDP itself."""

from dataclasses import replace

from ....grid.methods.lifted import solve_lifted
from ....grid.problem import Estimate, Problem
from ....numerics.arrays import Array
from ....numerics.checks import check_level


def solve(problem: Problem, *, support: Array, lam: float = 0.0, solver: str = "auto") -> Estimate:
    check_level("lam", lam)
    if not len(support):
        return Estimate()
    return replace(solve_lifted(problem.lags, support, solver, lam), lifted=None)
