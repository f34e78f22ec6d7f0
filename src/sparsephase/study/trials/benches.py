"""Which code draws and attempts the trials of a point. Each loads only when it is needed."""

from importlib import import_module
from typing import Any

from ...grid.problem import Estimate
from . import attempt as on_grid
from . import instances
from .attempt import Recipe
from .instances import Instance
from .point import Point

GRID = "sparsephase.study.trials.attempt"
SOURCES, HAZARDS = "sparsephase.study.scenes.sources", "sparsephase.study.scenes.hazards"


def bench_of(point: Point) -> str:
    return HAZARDS if point.hazard else GRID if point.scene == "grid" else SOURCES


def bench_for(method: str) -> str:
    return {"locate": SOURCES, "rrr": SOURCES, "recover": HAZARDS}.get(method, GRID)


def draw(seed: int, point: Point, trial: int) -> Instance:
    bench = bench_of(point)
    return (instances if bench == GRID else import_module(bench)).draw(seed, point, trial)


def attempt(recipe: Recipe, instance: Instance) -> tuple[Estimate, float, dict[str, Any]]:
    """The estimate, the processor seconds, and whatever else the method says of it."""
    bench = bench_of(instance.point)
    if bench == GRID:
        return *on_grid.attempt(recipe, instance), {}
    return import_module(bench).attempt(recipe, instance)
