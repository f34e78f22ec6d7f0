"""Least squares on the true support: the yardstick for errors under noise."""

from ....grid.methods.tspr.values import spectral_values
from ....grid.problem import Estimate, Problem
from ....numerics.arrays import Array
from ....numerics.least_squares import fit_values


def solve(problem: Problem, *, support: Array) -> Estimate:
    if not len(support):
        return Estimate()
    start = spectral_values(problem.lags, support)
    return Estimate(support, fit_values(problem.lags, support, start))
