"""Run a method on the data of sources off the grid, from measurements/sources.py.

A method here takes the pair of the data and a seed, then its options and the facts that it is told,
and returns a `Located`. `prepare` turns that into what a chunk stores for scores/sources.py.
"""

from collections.abc import Callable
from functools import partial
from math import inf, nan
from typing import Any

import numpy as np

from ....numerics.arrays import Array
from ....numerics.iteration import Deadline
from ....numerics.multistart import Effort
from ....paper.problem import Estimate
from ....signals.distances import Distances
from ....signals.spectrum import Spectrum
from ....sources.located import Located
from ....sources.locating import locate_with_model
from ..recipe import Recipe
from . import Call, Method, own


def prepare(method: Method, recipe: Recipe, data: Any, told: dict[str, Any], seed: int) -> Call:
    """Return the call to be timed.

    The support of its estimate holds the coordinates, one source after another. Its details are
    the `status`, the number of `iterations`, and the stated `errors` of those coordinates.
    """
    if method.solve:
        solve = partial(method.solve, (data, seed), **recipe.options, **told)
    else:
        own_method = own.prepare(recipe, {"power": data.power}, told, seed)
        solve = partial(_located_by, own_method, data.power.shape)

    def call() -> tuple[Estimate, dict[str, Any]]:
        found = solve()
        details = {"status": found.status, "iterations": found.iterations if method.solve else nan}
        details["errors"] = np.nan_to_num(found.position_errors).ravel().tolist()
        return Estimate(found.positions.ravel(), found.values, found.message), details

    return call


def locate(
    data_and_seed: tuple[Spectrum | Distances, int],
    *,
    count: int | None = None,
    values: str | None = None,
    iterations: float = inf,
    time_limit: float | None = None,
) -> Located:
    """Run `sparsephase.locate` on one core, for at most `iterations` and `time_limit` seconds."""
    data, seed = data_and_seed
    return locate_with_model(
        data, count, values, Effort(seed, Deadline.after(time_limit), 1, iterations)
    )[0]


def _located_by(own_method: Callable[[], Array], shape: tuple[int, ...]) -> Located:
    """Call a user's method on a spectrum of this shape, and take its answer as sources.

    For a line the answer is a list of positions. For a crystal it is an image of the spectrum's
    shape, or else a row for each atom's position. It gives no verdict, so the status is empty.
    """
    answer = own_method().real
    if len(shape) > 1 and answer.shape == shape:
        positions, values = np.argwhere(answer).astype(float), answer[answer != 0]
    elif answer.shape[1:] == (() if len(shape) == 1 else (len(shape),)):
        positions, values = answer.reshape(len(answer), len(shape)), np.ones(len(answer))
    else:
        raise ValueError(f"the answer has shape {answer.shape}, and is no list of positions")
    return Located(positions, values, 0 * positions, np.zeros(0), "", "")
