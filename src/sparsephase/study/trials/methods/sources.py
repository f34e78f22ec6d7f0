"""Hand a method the measurement of sources off the grid."""

from functools import partial
from math import inf
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ....numerics.iteration import Deadline
from ....numerics.multistart import Effort
from ....paper.problem import Estimate
from ....signals.distances import Distances
from ....signals.spectrum import Spectrum
from ....sources.located import Located
from ....sources.locating import find
from ..own_code import is_own
from . import Call, Recipe, own


def prepare(recipe: Recipe, data: Spectrum | Distances, told: dict[str, Any], seed: int) -> Call:
    """The call to be timed. Its support holds the coordinates, one source after another."""
    solve = partial(_own, recipe) if is_own(recipe.function) else resolve_name(recipe.function)

    def call() -> tuple[Estimate, dict[str, Any]]:
        found = solve((data, seed), **recipe.options, **told)
        details = {"status": found.status, "iterations": found.iterations}
        details["errors"] = np.nan_to_num(found.position_errors).ravel().tolist()
        return Estimate(found.positions.ravel(), found.values, found.message), details

    return call


def locate(
    posed: tuple[Spectrum | Distances, int],
    *,
    count: int | None = None,
    values: str | None = None,
    iterations: float = inf,
    time_limit: float | None = None,
) -> Located:
    """`locate` on one core. `posed` is the data and the seed."""
    data, seed = posed
    return find(data, count, values, Effort(seed, Deadline.after(time_limit), 1, iterations))[0]


def _own(recipe: Recipe, posed: tuple[Any, int], /, **options: Any) -> Located:
    """It gets the samples and returns the positions. It has no verdict to give."""
    answer = own.call(recipe.function, {"power": posed[0].power}, options, posed[1])
    if answer.ndim > 1:
        raise ValueError(f"the answer has shape {answer.shape}, and is no list of positions")
    positions = answer.real[:, None]
    return Located(positions, np.ones(len(positions)), 0 * positions, np.zeros(0), "", "")
