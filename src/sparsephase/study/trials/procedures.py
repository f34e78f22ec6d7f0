"""What experiments can run, and which code draws and attempts its trials, loaded when needed."""

from importlib import import_module
from typing import Any

from ...grid import METHODS
from ...paper.problem import Estimate
from . import attempt as on_grid
from . import instances
from .attempt import Recipe
from .instances import Instance, Point

PROCEDURES = METHODS | {
    "identifiability": "sparsephase.study.trials.references:rival",
    "relaxation": "sparsephase.paper.sdp:without_support",
    "known-support": "sparsephase.paper.sdp:on_known_support",
    "support-step": "sparsephase.study.trials.references:support_step",
    "least-squares": "sparsephase.study.trials.references:least_squares",
    "locate": "sparsephase.study.trials.off_grid:locate",
    "rrr": "sparsephase.study.trials.rrr:solve",
    "recover": "sparsephase.study.trials.hazards:solve",
}

GRID = "sparsephase.study.trials.attempt"
SOURCES, HAZARDS = "sparsephase.study.trials.off_grid", "sparsephase.study.trials.hazards"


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
