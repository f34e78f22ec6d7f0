"""Trace plus l1 without a support: the relaxation that the paper says must fail."""

import numpy as np

from ....grid.problem import Estimate, Problem
from . import known_support


def solve(problem: Problem, *, lam: float = 1.0, solver: str = "auto") -> Estimate:
    return known_support.solve(problem, support=np.arange(problem.n), lam=lam, solver=solver)
