"""Run a method on the measurement of spikes on a grid, from measurements/spikes.py.

A built-in method gets a `Problem`, and a user's own method gets plain arrays. The estimate goes to
scores/spikes.py in one of two forms:

- On a line: its support counts positions as that of an `Instance` does. The details have no "grid".
- On the circle of the DFT, where shifts wrap around: its support holds flat indices into the DFT,
  whose shape is in the details under "grid". Every answer to a short DFT has this form, and so has
  an own method's answer that comes in the shape of the DFT.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array
from ....numerics.iteration import Deadline
from ....paper.problem import Estimate, Problem
from ....signals.autocorrelation import unroll
from ..measurements.spikes import Measurement
from ..own_code import COMMAND_PREFIX
from ..points import unrolled_length
from ..recipe import Recipe
from . import Call, Method, Stated, own


def prepare(
    method: Method, recipe: Recipe, data: Measurement, told: dict[str, Any], seed: int
) -> Call:
    """Return the call to be timed. The recipe's `time_limit` counts from the start of that call."""
    if (solve := method.solve) is None:
        return _prepare_own(recipe, data, told, seed)
    if method.takes_sparse_lags:
        lags, options = data.sparse_lags(), recipe.options | told
        options = {name: options[name] for name in options.keys() - {"time_limit", "sparsity"}}
        return lambda: (solve(lags, **options), {})
    problem, options = build_problem(recipe, data, told, seed)
    details = {"grid": data.dft} if data.lags is None else {}
    if method.warm_up:
        method.warm_up(problem)

    def call() -> tuple[Estimate, dict[str, Any]]:
        deadline = Deadline.after(recipe.options.get("time_limit"))
        found = solve(replace(problem, deadline=deadline), **options)
        # The method saw the lags divided by `scale`. Bring its answer back to the data's scale.
        lifted = None if found.lifted is None else found.lifted * problem.scale
        scaled = replace(found, values=found.values * np.sqrt(problem.scale), lifted=lifted)
        return scaled, details | (found.details if isinstance(found, Stated) else {})

    return call


def build_problem(
    recipe: Recipe, data: Measurement, told: dict[str, Any], seed: int = 0
) -> tuple[Problem, dict[str, Any]]:
    """Return the scaled problem for a built-in method, and the method's keyword arguments.

    A sparsity or a noise level goes into the problem. The other options and facts, except for the
    time limit, are the keyword arguments.
    """
    options = recipe.options | told
    options.pop("time_limit", None)
    sparsity, noise = options.pop("sparsity", None), options.pop("noise", None)
    if data.lags is not None:
        return Problem.scaled(data.lags, sparsity, noise, seed), options
    # A short DFT gives only circular lags. The paper's convention conjugates them.
    lags = fft.ifftn(data.power()).ravel().conj()
    problem = Problem.scaled(lags if data.is_complex else lags.real, sparsity, noise, seed)
    return replace(problem, short_power=data.power() / problem.scale), options


def _prepare_own(recipe: Recipe, data: Measurement, told: dict[str, Any], seed: int) -> Call:
    """Return the call of a user's function or command."""
    # A function gets only the first of these arrays, so the one that it `takes` must come first.
    arrays = {} if data.lags is None else {"a": data.autocorrelation()}
    if recipe.takes == "power":
        arrays = {"power": data.power()} | arrays
    elif recipe.method.startswith(COMMAND_PREFIX):
        # A command that takes the lags gets the power too, as it follows from those lags.
        arrays["power"] = replace(data, bins=None).power()
    if "noise" in told:  # exact data has a noise of 0, and not of None
        told = told | {"noise": told["noise"] or 0.0}
    seed = int(np.random.default_rng(seed).integers(2**32))
    call = own.prepare(recipe, arrays, told, seed)
    return lambda: _interpret_own_answer(call(), data)


def _interpret_own_answer(answer: Array, data: Measurement) -> tuple[Estimate, dict[str, Any]]:
    """Decide from its shape whether the answer lies on a line or on the circle of the DFT."""
    if answer.shape == data.dft or (answer.shape == data.shape and data.lags is None):
        padding = [(0, size - held) for size, held in zip(data.dft, answer.shape, strict=True)]
        return _nonzero_entries(np.pad(answer, padding).ravel()), {"grid": data.dft}
    if answer.shape == data.shape:
        return _nonzero_entries(answer if answer.ndim == 1 else unroll(answer)), {}
    # A method that was written for release 0.2 answers with an image as its unrolled line.
    if answer.shape == (unrolled_length(data.shape),) and data.lags is not None:
        return _nonzero_entries(answer), {}
    raise ValueError(
        f"the answer has shape {answer.shape}, and not the signal's {data.shape} "
        f"or its DFT's {data.dft}"
    )


def _nonzero_entries(line: Array) -> Estimate:
    return Estimate(np.flatnonzero(line), line[line != 0])
