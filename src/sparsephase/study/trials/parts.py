"""Join the parts of a trial: draw its signal, measure that, and run a method on the data."""

import resource
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import psutil

from ...numerics.iteration import limits_in_processor_time
from ...paper.problem import Estimate
from ..running.fingerprint import package_files
from . import kinds
from .instances import Instance, stream
from .measurements import chosen_facts
from .methods import Method, catalogue
from .points import Point
from .recipe import Recipe


def draw(seed: int, point: Point, trial: int) -> Instance[Any]:
    """Draw the true signal of one trial. The same arguments always give the same signal."""
    rng = stream(seed, point, trial, "signal")
    return Instance(seed, point, trial, *kinds.kind_of(point).draw(point, trial, rng))


def measure(instance: Instance[Any], told: list[str]) -> tuple[Any, dict[str, Any]]:
    """Return the instance's data, and the values of the facts that are named in `told`.

    The type of the data depends on the kind of point: see measurements/. Its noise is the same at
    each call.
    """
    data, facts = kinds.kind_of(instance.point).measure(instance)
    return data, chosen_facts(facts, told)


def run_method(recipe: Recipe, instance: Instance[Any]) -> tuple[Estimate, float, dict[str, Any]]:
    """Measure the instance, and run the recipe's method on the data.

    Returns
    -------
    estimate : Estimate
        The method's answer, in the scale of the data.
    seconds : float
        The processor time of the method and of the processes that it started. The recipe's
        `time_limit` is processor time too.
    details : dict
        Whatever else the score needs from the method. It can be stored as JSON.

    Raises
    ------
    FloatingPointError
        If the answer has values that are not finite.
    """
    method = catalogue.method_named(recipe.method, instance.point.kind)
    seed = int(instance.stream("method").integers(2**32))
    call = kinds.kind_of(instance.point).prepare(
        method, recipe, *measure(instance, recipe.told), seed
    )
    children_before, start = _seconds_of_children(method), time.process_time()
    with limits_in_processor_time():
        estimate, details = call()
    seconds = time.process_time() - start + max(_seconds_of_children(method) - children_before, 0)
    if not np.isfinite(estimate.values).all():
        raise FloatingPointError("the method returned values that are not finite")
    return estimate, seconds, details


def code_that_runs(method: Method, points: Iterable[Point]) -> dict[str, str]:
    """Return the digest of each of the package's files that this method's trials run.

    The two tables import all the code there is, so only their entries for these trials count. The
    scores do not, and so an edit there reruns no trial.
    """
    used = set(map(kinds.kind_of, points))
    functions = [each for kind in used for each in (kind.draw, kind.measure, kind.prepare)]
    modules = {each.__module__ for each in (run_method, method.solve, *functions) if each}
    return package_files(*sorted(modules), without=(kinds.__name__, catalogue.__name__))


def _seconds_of_children(method: Method) -> float:
    """Return the processor time of this process's descendants, ended or still running."""
    if method.solve:  # a built-in method starts none
        return 0.0
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            times = child.cpu_times()
            seconds += times.user + times.system + times.children_user + times.children_system
    return seconds
