"""Divide an experiment's trials into chunks, one job each, keeping the chunks already finished.

A chunk is named by its content. Trials that no finished chunk holds are packed greedily, so
finishing one chunk leaves the plan for the others as it was.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

from ..storage import read_header
from ..trials.attempt import Recipe
from ..trials.point import Point
from .costs import trial_seconds
from .experiments import Experiment
from .fingerprint import digest

# {"recipes": {recipe id: recipe}, "tasks": [[recipe id, point key, [trial, ...]], ...]}
Chunk = dict[str, Any]
# {"<method>/<chunk name>": chunk}
Plan = dict[str, Chunk]
Trial = tuple[str, str, int]


def recipe_id(recipe: Recipe) -> str:
    return digest(json.dumps(asdict(recipe), sort_keys=True))


def trials_of(chunk: Chunk) -> Iterator[Trial]:
    for recipe, point, trials in chunk["tasks"]:
        yield from ((recipe, point, trial) for trial in trials)


def chunk_seconds(method: str, chunk: Chunk) -> float:
    return sum(
        len(trials)
        * trial_seconds(method, chunk["recipes"][recipe]["options"], Point.from_key(key))
        for recipe, key, trials in chunk["tasks"]
    )


def make_plan(experiment: Experiment, folder: str | Path, seconds: float) -> Plan:
    """Chunks of about `seconds` each; finished ones lie at `folder`/<method>/<name>.parquet."""
    recipes = {recipe_id(curve.recipe): asdict(curve.recipe) for curve in experiment.curves}
    wanted: dict[str, dict[Trial, float]] = defaultdict(dict)
    for curve in experiment.curves:
        recipe = recipe_id(curve.recipe)
        for point, count in curve.trials.items():
            key, cost = point.key, trial_seconds(curve.method, curve.recipe.options, point)
            wanted[curve.method] |= {(recipe, key, trial): cost for trial in range(count)}

    plan = {}
    for method, costs in wanted.items():
        for path in sorted(Path(folder, method).glob("[!.]*.parquet")):
            chunk = _finished(path)
            if chunk and [t for t in trials_of(chunk) if costs.pop(t, None) is not None]:
                plan[f"{method}/{path.stem}"] = chunk
        for trials in _packed(costs, seconds):
            name, chunk = chunk_of(trials, recipes)
            plan[f"{method}/{name}"] = chunk
    return dict(sorted(plan.items()))


def _finished(path: Path) -> Chunk | None:
    try:
        return read_header(path)
    except FileNotFoundError:  # another job of this run is replacing it
        return None
    except ValueError as reason:
        raise ValueError(
            f"cannot read {path}: delete it to run its trials again ({reason})"
        ) from None


def chunk_of(trials: list[Trial], recipes: dict[str, Any]) -> tuple[str, Chunk]:
    """The chunk that holds these trials, and its name."""
    runs = groupby(trials, key=lambda trial: trial[:2])
    tasks = [[recipe, point, [trial[2] for trial in run]] for (recipe, point), run in runs]
    used = {recipe: recipes[recipe] for recipe, *_ in trials}
    return digest(json.dumps(tasks)), {"recipes": used, "tasks": tasks}


def _packed(costs: dict[Trial, float], seconds: float) -> Iterator[list[Trial]]:
    trials, total = [], 0.0
    for trial, cost in costs.items():
        trials.append(trial)
        total += cost
        if total >= seconds:
            yield trials
            trials, total = [], 0.0
    if trials:
        yield trials
