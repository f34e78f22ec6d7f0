"""Least squares on the true support: the yardstick for errors under noise."""

from ...arrays import Array
from ...least_squares import fit_values
from ...problem import Estimate, Problem
from ...values import spectral_values


def solve(problem: Problem, *, support: Array) -> Estimate:
    if not len(support):
        return Estimate()
    start = spectral_values(problem.lags, support)
    return Estimate(support, fit_values(problem.lags, support, start))
