"""Solve a misleading input as `sparsephase recover` solves a file."""

from typing import Any

from ....formats.contents import Measured
from ....paper.problem import Estimate
from ....reports.recover_report import RecoverReport, recover_signal
from . import Call, Recipe


def prepare(recipe: Recipe, data: Measured, told: dict[str, Any], seed: int) -> Call:
    """The call to be timed. Its details are the verdict."""

    def call() -> tuple[Estimate, dict[str, Any]]:
        found = solve((data, seed), **recipe.options)
        assert found.values is not None
        details = {name: getattr(found, name) for name in ("status", "residual", "detection_limit")}
        return Estimate(found.support, found.values, found.message), details

    return call


def solve(
    posed: tuple[Measured, int], *, attempts: int = 24, time_limit: float | None = None
) -> RecoverReport:
    """`posed` is the data and the seed."""
    limit = {"time_limit": time_limit} if time_limit else {}
    return recover_signal(posed[0], {"seed": posed[1], "attempts": attempts} | limit)
