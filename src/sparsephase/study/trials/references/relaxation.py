"""Trace plus l1 without a support: the relaxation that the paper says must fail."""

from dataclasses import replace

import numpy as np

from ....grid.methods.lifted import LiftedProgramme
from ....grid.problem import Estimate, Problem
from ....numerics.checks import check_choice, check_level


def solve(
    problem: Problem, *, lam: float = 1.0, weights: str = "even", solver: str = "auto"
) -> Estimate:
    """Uneven `weights` break the ties between shifts and flips: a "ramp", or "random" ones."""
    check_level("lam", lam)
    check_choice("weights", weights, ("even", "ramp", "random"))
    n = problem.n
    each = {
        "even": np.ones(n),
        "ramp": np.linspace(1, 2, n),
        "random": problem.rng.uniform(1, 2, n),
    }
    penalty = lam * np.outer(each[weights], each[weights])
    programme = LiftedProgramme(problem.lags, np.arange(n), solver, penalty)
    return replace(programme.minimise(np.eye(n)), lifted=None)
