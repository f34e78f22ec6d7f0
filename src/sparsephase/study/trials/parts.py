"""Join the parts of a trial. Each is loaded only for the kind of point that needs it."""

import os
import time
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ...paper.problem import Estimate
from .instances import Instance, stream
from .methods import Recipe
from .points import Point, SpikesPoint


def module_name(part: str, point: Point) -> str:
    """The home of one part of this point's trials: its "signals", "measurements", and so on."""
    is_own = part == "signals" and isinstance(point, SpikesPoint) and point.signal
    return f"{__package__}.{part}.{'own' if is_own else point.kind}"


def part_of(part: str, point: Point) -> ModuleType:
    """That module, imported."""
    return import_module(module_name(part, point))


def draw(seed: int, point: Point, trial: int) -> Instance[Any]:
    """The true signal of one trial."""
    rng = stream(seed, point, trial, "signal")
    return Instance(seed, point, trial, *part_of("signals", point).draw(point, trial, rng))


def measure(instance: Instance[Any], told: list[str]) -> tuple[Any, dict[str, Any]]:
    """The data, and those of its facts that a method is `told`."""
    data, facts = part_of("measurements", instance.point).measure(instance)
    if unknown := [name for name in told if name not in facts]:
        raise ValueError(f"here a method cannot be told {unknown[0]}, only {', '.join(facts)}")
    return data, {name: facts[name] for name in told}


def attempt(recipe: Recipe, instance: Instance[Any]) -> tuple[Estimate, float, dict[str, Any]]:
    """Run a method on what is measured: its estimate, its processor seconds, and its details."""
    seed = int(instance.stream("method").integers(2**32))
    call = part_of("methods", instance.point).prepare(recipe, *measure(instance, recipe.told), seed)
    start = _processor_seconds()
    estimate, details = call()
    seconds = _processor_seconds() - start
    if not np.isfinite(estimate.values).all():
        raise FloatingPointError("the method returned values that are not finite")
    return estimate, seconds, details


def _processor_seconds() -> float:
    """Of this process, and of the commands that it has run."""
    return time.process_time() + sum(os.times()[2:4])
