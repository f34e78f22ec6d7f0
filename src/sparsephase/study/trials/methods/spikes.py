"""Hand a method the measurement of spikes on a grid.

An answer to a short DFT lies on its circle. Its support then holds flat indices into the DFT, whose
shape is in the details as `grid`. So does an own method's answer that has the DFT's shape.
"""

from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array
from ....numerics.iteration import Deadline
from ....paper.problem import Estimate, Problem
from ....signals.autocorrelation import unroll
from ..measurements.spikes import Measurement
from ..own_code import COMMAND, is_own
from ..points import unrolled_length
from . import Call, Recipe, own


def prepare(recipe: Recipe, data: Measurement, told: dict[str, Any], seed: int) -> Call:
    """The call to be timed."""
    if is_own(recipe.function):
        return partial(_call_own, recipe, data, told, seed)
    solve = resolve_name(recipe.function)
    problem, options = pose(recipe, data, told, seed)
    details = {"grid": data.dft} if data.lags is None else {}

    def call() -> tuple[Estimate, dict[str, Any]]:
        deadline = Deadline.after(recipe.options.get("time_limit"))
        found = solve(replace(problem, deadline=deadline), **options)
        lifted = None if found.lifted is None else found.lifted * problem.scale
        return replace(found, values=found.values * np.sqrt(problem.scale), lifted=lifted), details

    return call


def pose(
    recipe: Recipe, data: Measurement, told: dict[str, Any], seed: int = 0
) -> tuple[Problem, dict[str, Any]]:
    """The problem for a built-in method, and its options with the rest of what it is told."""
    options = recipe.options | told
    options.pop("time_limit", None)
    stated = options.pop("sparsity", None), options.pop("noise", None), seed
    if data.lags is not None:
        return Problem.scaled(data.lags, *stated), options
    lags = fft.ifftn(data.power()).ravel().conj()
    problem = Problem.scaled(lags if data.is_complex else lags.real, *stated)
    return replace(problem, short_power=data.power() / problem.scale), options


def _call_own(
    recipe: Recipe, data: Measurement, told: dict[str, Any], seed: int
) -> tuple[Estimate, dict[str, Any]]:
    given = {} if data.lags is None else {"a": data.autocorrelation()}
    if recipe.takes == "power":
        given = {"power": data.power()} | given
    elif recipe.function.startswith(COMMAND):
        given["power"] = replace(data, bins=None).power()
    told = told | {"noise": told["noise"] or 0.0} if "noise" in told else told
    seed = int(np.random.default_rng(seed).integers(2**32))
    answer = own.call(recipe.function, given, recipe.options | told, seed)

    if answer.shape == data.dft or (answer.shape == data.shape and data.lags is None):
        padding = [(0, size - held) for size, held in zip(data.dft, answer.shape, strict=True)]
        return _spikes_of(np.pad(answer, padding).ravel()), {"grid": data.dft}
    if answer.shape == data.shape:
        return _spikes_of(answer if answer.ndim == 1 else unroll(answer)), {}
    # Release 0.2 handed over an image as one line, and took the answer so.
    if answer.shape == (unrolled_length(data.shape),) and data.lags is not None:
        return _spikes_of(answer), {}
    raise ValueError(
        f"the answer has shape {answer.shape}, and not the signal's {data.shape} "
        f"or its DFT's {data.dft}"
    )


def _spikes_of(line: Array) -> Estimate:
    return Estimate(np.flatnonzero(line), line[line != 0])
