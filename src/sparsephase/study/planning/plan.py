"""Divide an experiment's trials into chunks, one job each, keeping the chunks already finished.

A chunk is named by its content. Trials that no finished chunk holds are packed greedily, so
finishing one chunk leaves the plan for the others as it was.
"""

import json
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import asdict
from itertools import groupby
from math import inf
from pathlib import Path
from typing import Any

from ..published.record import TrialKey, key_of_trial
from ..running.storage import read_header
from ..trials.methods import Recipe
from ..trials.points import Point, point_from_key
from .experiments import Experiment
from .fingerprint import digest

# {"recipes": {recipe id: recipe}, "tasks": [[recipe id, point key, [trial, ...]], ...]}
Chunk = dict[str, Any]
# {"<method>/<chunk name>": chunk}
Plan = dict[str, Chunk]
Trial = tuple[str, str, int]


def recipe_id(recipe: Recipe) -> str:
    """A name that changes exactly when a trial's outcome could."""
    return digest(json.dumps(asdict(recipe), sort_keys=True))


def trials_of(chunk: Chunk) -> Iterator[Trial]:
    for recipe, point, trials in chunk["tasks"]:
        yield from ((recipe, point, trial) for trial in trials)


def chunk_seconds(method: str, chunk: Chunk) -> float:
    return sum(
        len(trials)
        * trial_seconds(method, chunk["recipes"][recipe]["options"], point_from_key(key))
        for recipe, key, trials in chunk["tasks"]
    )


def make_plan(
    experiment: Experiment,
    folder: str | Path | None,
    seconds: float,
    reused: Container[TrialKey] = (),
) -> Plan:
    """Chunks of about `seconds` each, for all trials but those that are `reused`.

    Finished chunks lie at `folder`/<method>/<name>.parquet. Without a `folder`, none is looked for.
    """
    recipes = {recipe_id(curve.recipe): asdict(curve.recipe) for curve in experiment.curves}
    wanted: dict[str, dict[Trial, float]] = defaultdict(dict)
    for curve in experiment.curves:
        recipe = recipe_id(curve.recipe)
        for point, count in curve.trials.items():
            key, cost = point.key, trial_seconds(curve.method, curve.recipe.options, point)
            needed = (t for t in range(count) if key_of_trial(curve, point, t) not in reused)
            wanted[curve.rule] |= {(recipe, key, trial): cost for trial in needed}

    plan = {}
    for method, costs in wanted.items():
        for path in sorted(Path(folder, method).glob("[!.]*.parquet")) if folder else []:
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


def trial_seconds(method: str, options: dict[str, Any], point: Point) -> float:
    """A guess at the time of one trial."""
    return min(_seconds_without_limit(method, options, point), options.get("time_limit") or inf)


def _seconds_without_limit(method: str, options: dict[str, Any], point: Point) -> float:
    """Rough time and memory per method, to size chunks and ask a scheduler for enough.

    Fitted by eye to the `seconds` and `peak_mb` that trials record. No outcome depends on them.
    """
    n, k, cells = point.length, point.k, point.columns
    overhead = 0.003 + 3e-8 * n
    crowded = min(1.0, (k * k / (2.5 * n)) ** 2 + 0.005)  # nears 1 where local searches fail
    match method:
        case "tspr" | "support-step":
            return overhead + 3e-7 * k * k
        case "tspr-noisy" | "least-squares" | "relaxation":
            return overhead + 0.08
        case "identifiability":
            return overhead + 6e-7 * 2 ** min(n, 21)
        case "known-support":
            return 0.02 + 1.5e-6 * k**3
        case "logdet":
            return 0.05 + 2 * (crowded if options.get("hints", True) else 1)
        case "gespar":
            unhinted = 1 if options.get("pinned") else min(1.0, (k**3 / (1000 * n)) ** 2 + 0.01)
            share = crowded if options.get("hints", True) else unhinted
            return options.get("swaps", 6400) * (1.2e-3 + 5e-7 * n) * share
        case "fienup":
            return options.get("starts", 100) * (0.003 + 4e-6 * n) * crowded**0.5
        case "locate" if cells["scene"] == "crystal":
            return 1 + 2e-8 * k**3.4
        case "locate":
            return 0.5
        case "rrr" if point.kind == "spikes":
            return options.get("iterations", 1e5) * (3e-5 + 5e-8 * n) * crowded
        case "rrr":
            return 2e-4 * min(options.get("iterations", 1e5), 10 ** (k / 45))
        case "recover":
            return 0.2
        case "auto" | "pursuit":
            # Dense signals, and less dense ones under noise, spend all their attempts.
            noisy = cells["snr"] is not None and k / n * 10 ** (-cells["snr"] / 20) > 0.01
            hard = k > n / 4 or noisy
            return (0.05 + 1.2e-5 * n) * (2 * options.get("attempts", 24) if hard else 1)
    return 1.0


def memory_mb(method: str, length: int) -> int:
    per_lag = 2500 if method in ("auto", "pursuit", "locate", "recover") else 300
    return 600 + per_lag * length // 1_000_000
