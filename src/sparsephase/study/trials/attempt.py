"""One trial: measure an instance and hand a method what it is allowed to see."""

import json
import os
import time
from dataclasses import dataclass, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ...numerics.lags import Fourier
from ...paper.problem import Estimate, Problem
from .instances import Instance, measure, stream
from .own_methods import call, is_own


@dataclass(frozen=True)
class Recipe:
    """Everything but the instance that a trial's outcome depends on."""

    function: str
    options: dict[str, Any]
    told: list[str]
    seed: int
    timeout: float
    code: str

    @property
    def options_text(self) -> str:
        """The options as the tables hold them."""
        return json.dumps(self.options, sort_keys=True)

    @property
    def told_text(self) -> str:
        """What the method is told, as the tables hold it."""
        return " ".join(self.told)


def pose(recipe: Recipe, instance: Instance) -> tuple[Problem, dict[str, Any]]:
    """The problem and the method's options, with the facts that the recipe says it is told."""
    lags, deviation = measure(instance)
    point = instance.point
    facts = {
        "sparsity": len(instance.support),
        "noise": deviation,
        "eta": point.eta,
        "c": point.deleted,
        "support": instance.support,
        "signal": (instance.support, instance.values),
    }
    told: dict[str, Any] = {name: facts[name] for name in recipe.told}
    seed = int(stream(instance.seed, point, instance.trial, "method").integers(2**32))
    problem = Problem.scaled(lags, told.pop("sparsity", None), told.pop("noise", None), seed)
    return problem, recipe.options | told


def attempt(recipe: Recipe, instance: Instance) -> tuple[Estimate, float]:
    """The estimate in the data's own scale, and the processor seconds that the method took."""
    solve = partial(_own, recipe) if is_own(recipe.function) else resolve_name(recipe.function)
    problem, options = pose(recipe, instance)
    start = processor_seconds()
    estimate = solve(problem, **options)
    seconds = processor_seconds() - start
    if not np.isfinite(estimate.values).all():
        raise FloatingPointError("the method returned values that are not finite")
    lifted = None if estimate.lifted is None else estimate.lifted * problem.scale
    return replace(
        estimate, values=estimate.values * np.sqrt(problem.scale), lifted=lifted
    ), seconds


def processor_seconds() -> float:
    """Of this process, and of the commands that it has run."""
    return time.process_time() + sum(os.times()[2:4])


def _own(recipe: Recipe, problem: Problem, /, **options: Any) -> Estimate:
    lags = problem.lags * problem.scale
    facts = {"sparsity": problem.sparsity, "noise": (problem.noise or 0) * problem.scale}
    told = {name: fact for name, fact in facts.items() if name in recipe.told}
    data = {"a": lags, "power": Fourier(2 * problem.n, True).power(lags)}
    x = call(recipe.function, data, options | told, int(problem.rng.integers(2**32)))
    if len(x) != problem.n:
        raise ValueError(f"the answer has shape {x.shape}, and not ({problem.n},)")
    return Estimate(np.flatnonzero(x), x[x != 0] / np.sqrt(problem.scale))
