"""Join the parts of a trial: draw its signal, measure that, and run a method on the data.

chunks.py and ../replay.py call these functions. A part's module is imported by name, and only for
the kind of point that needs it. So a recipe's fingerprint covers only the code of its own kind.
"""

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
    """Return the full name of the module for one part of this point's trials.

    `part` is "signals", "measurements", "methods" or "scores".
    """
    is_own_signal = part == "signals" and isinstance(point, SpikesPoint) and point.signal
    return f"{__package__}.{part}.{'own' if is_own_signal else point.kind}"


def import_part(part: str, point: Point) -> ModuleType:
    """Import and return the module that `module_name` names."""
    return import_module(module_name(part, point))


def draw(seed: int, point: Point, trial: int) -> Instance[Any]:
    """Draw the true signal of one trial. The same arguments always give the same signal."""
    rng = stream(seed, point, trial, "signal")
    return Instance(seed, point, trial, *import_part("signals", point).draw(point, trial, rng))


def measure(instance: Instance[Any], told: list[str]) -> tuple[Any, dict[str, Any]]:
    """Return the instance's data, and the values of the facts that are named in `told`.

    The type of the data depends on the kind of point: see measurements/. Its noise is the same at
    each call. Raises `ValueError` for a fact that this kind of point does not have.
    """
    data, facts = import_part("measurements", instance.point).measure(instance)
    if unknown := [name for name in told if name not in facts]:
        raise ValueError(f"here a method cannot be told {unknown[0]}, only {', '.join(facts)}")
    return data, {name: facts[name] for name in told}


def run_method(recipe: Recipe, instance: Instance[Any]) -> tuple[Estimate, float, dict[str, Any]]:
    """Measure the instance, and run the recipe's method on the data.

    Returns
    -------
    estimate : Estimate
        The method's answer, in the scale of the data.
    seconds : float
        The processor time of the method alone, without that of the measurement.
    details : dict
        Whatever else the score needs from the method. It can be stored as JSON.

    Raises
    ------
    FloatingPointError
        If the answer has values that are not finite.
    """
    seed = int(instance.stream("method").integers(2**32))
    call = import_part("methods", instance.point).prepare(
        recipe, *measure(instance, recipe.told), seed
    )
    start = _processor_seconds()
    estimate, details = call()
    seconds = _processor_seconds() - start
    if not np.isfinite(estimate.values).all():
        raise FloatingPointError("the method returned values that are not finite")
    return estimate, seconds, details


def _processor_seconds() -> float:
    """Return the processor time so far of this process, and of the commands that it has run."""
    times = os.times()
    return time.process_time() + (times.children_user + times.children_system)
