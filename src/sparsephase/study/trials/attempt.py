"""One trial: measure an instance and hand a method what it is allowed to see."""

import time
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ...paper.problem import Estimate, Problem
from .instances import Instance, measure, stream


@dataclass(frozen=True)
class Recipe:
    """Everything but the instance that a trial's outcome depends on."""

    function: str
    options: dict[str, Any]
    told: list[str]
    seed: int
    timeout: float
    code: str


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
    solve = resolve_name(recipe.function)
    problem, options = pose(recipe, instance)
    start = time.process_time()
    estimate = solve(problem, **options)
    seconds = time.process_time() - start
    if not np.isfinite(estimate.values).all():
        raise FloatingPointError("the method returned values that are not finite")
    lifted = None if estimate.lifted is None else estimate.lifted * problem.scale
    return replace(
        estimate, values=estimate.values * np.sqrt(problem.scale), lifted=lifted
    ), seconds
