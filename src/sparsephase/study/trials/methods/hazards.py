"""Solve a misleading input from measurements/hazards.py, as `sparsephase recover` solves a file.

The verdict is kept with the answer, since scores/hazards.py and the tables ask whether a wrong
answer was called "recovered".
"""

from typing import Any

from ....formats.contents import Measured
from ....paper.problem import Estimate
from ....reports.recover_report import RecoverReport, recover_signal
from ..recipe import Recipe
from . import Call, Method


def prepare(
    method: Method, recipe: Recipe, data: Measured, told: dict[str, Any], seed: int
) -> Call:
    """Return the call to be timed. Its details are `status`, `residual` and `detection_limit`."""

    def call() -> tuple[Estimate, dict[str, Any]]:
        found = solve((data, seed), **recipe.options)
        assert found.values is not None
        details = {name: getattr(found, name) for name in ("status", "residual", "detection_limit")}
        return Estimate(found.support, found.values, found.message), details

    return call


def solve(
    data_and_seed: tuple[Measured, int], *, attempts: int = 24, time_limit: float | None = None
) -> RecoverReport:
    """Return the report of `sparsephase recover` on the data.

    The data and the seed come as one argument, since every later one counts as an option.
    """
    data, seed = data_and_seed
    limit = {"time_limit": time_limit} if time_limit else {}
    return recover_signal(data, {"seed": seed, "attempts": attempts} | limit)
