"""Divide an experiment's trials into chunks, one job each, and estimate what each job will cost.

The workflow calls `make_plan` for each experiment of experiments.py. trials/chunks.py stores the
plan together with the instances, and runs its chunks.

A chunk is named by a digest of the trials that it holds. Finished chunks stay in the plan, and the
other trials are packed greedily in a fixed order. So finishing one chunk leaves the plan for the
others as it was, and adding trials to the config computes only the new ones.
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

# Chunks and plans are plain dictionaries, since they are stored as JSON. A chunk is
# {"recipes": {recipe id: recipe}, "tasks": [[recipe id, point key, [trial number, ...]], ...]}.
Chunk = dict[str, Any]
# {"<method>/<chunk name>": chunk}, where <method> is a curve's `rule_name`.
Plan = dict[str, Chunk]
# A trial's recipe id, the key of its point, and its number.
Trial = tuple[str, str, int]

# The memory to ask a scheduler for. More makes a job wait longer, and less may get it killed.
# What any job needs, whatever the size of its problem.
_BASE_MEMORY_MB = 600
# What the paper's methods and the baselines need for each lag or bin.
_BYTES_PER_LAG = 300
# What the searches of `auto`, `pursuit`, `locate` and `recover` need instead.
_SEARCH_BYTES_PER_LAG = 2500


def make_plan(
    experiment: Experiment,
    folder: str | Path | None,
    seconds: float,
    reused: Container[TrialKey] = (),
) -> Plan:
    """Divide the experiment's trials into chunks, each of a single method.

    Parameters
    ----------
    experiment : Experiment
        The curves to run.
    folder : str or Path or None
        Where finished chunks lie, as <method>/<name>.parquet. With None, none is looked for.
    seconds : float
        The estimated work at which a chunk is full.
    reused : Container
        The keys of trials that come from the published table, and so go into no chunk.

    Returns
    -------
    Plan
        The new chunks, and each finished chunk that holds a wanted trial, sorted by name.

    Raises
    ------
    ValueError
        If a finished chunk cannot be read.
    """
    recipes = {recipe_id(curve.recipe): asdict(curve.recipe) for curve in experiment.curves}
    # For each method, the estimated seconds of each trial that it has to run.
    wanted: dict[str, dict[Trial, float]] = defaultdict(dict)
    for curve in experiment.curves:
        recipe = recipe_id(curve.recipe)
        for point, count in curve.trials.items():
            key = point.key
            cost = _trial_seconds(curve.method, curve.recipe.options, point)
            wanted[curve.rule_name] |= {
                (recipe, key, trial): cost
                for trial in range(count)
                if key_of_trial(curve, point, trial) not in reused
            }

    plan = {}
    for method, costs in wanted.items():
        # A hidden file is a draft that is still being written.
        finished_paths = sorted(Path(folder, method).glob("[!.]*.parquet")) if folder else []
        for path in finished_paths:
            if not (chunk := _read_finished_chunk(path)):
                continue
            for trial in trials_of(chunk):
                if trial in costs:  # it need not run again, and the plan needs this chunk for it
                    del costs[trial]
                    plan[f"{method}/{path.stem}"] = chunk
        for trials in _pack_greedily(costs, seconds):
            name, chunk = chunk_of(trials, recipes)
            plan[f"{method}/{name}"] = chunk
    return dict(sorted(plan.items()))


def recipe_id(recipe: Recipe) -> str:
    """Return a digest of the recipe, which changes whenever the outcome of its trials could."""
    return digest(json.dumps(asdict(recipe), sort_keys=True))


def trials_of(chunk: Chunk) -> Iterator[Trial]:
    """Yield the trials of a chunk, in the order in which they run."""
    for recipe, point, trials in chunk["tasks"]:
        yield from ((recipe, point, trial) for trial in trials)


def chunk_of(trials: list[Trial], recipes: dict[str, Any]) -> tuple[str, Chunk]:
    """Return the name of the chunk that holds these trials, and the chunk.

    `recipes` maps recipe ids to recipes as dictionaries. The chunk keeps those that it uses.
    """
    tasks = [
        [recipe, point, [number for _, _, number in group]]
        for (recipe, point), group in groupby(trials, key=lambda trial: trial[:2])
    ]
    used = {recipe: recipes[recipe] for recipe, *_ in trials}
    return digest(json.dumps(tasks)), {"recipes": used, "tasks": tasks}


def _read_finished_chunk(path: Path) -> Chunk | None:
    """Return the chunk that a file of results was made from, or None if the file has gone."""
    try:
        return read_header(path)
    except FileNotFoundError:  # another job of this run is replacing it
        return None
    except ValueError as reason:
        raise ValueError(
            f"cannot read {path}: delete it to run its trials again ({reason})"
        ) from None


def _pack_greedily(costs: dict[Trial, float], seconds: float) -> Iterator[list[Trial]]:
    """Yield the trials in order, in lists that end as soon as their costs reach `seconds`."""
    trials, total = [], 0.0
    for trial, cost in costs.items():
        trials.append(trial)
        total += cost
        if total >= seconds:
            yield trials
            trials, total = [], 0.0
    if trials:
        yield trials


# Estimates of time and memory. They size the chunks, and tell a scheduler what to reserve. Their
# numbers are rough fits to the `seconds` and `peak_mb` that trials record, and no outcome depends
# on them.


def chunk_seconds(method: str, chunk: Chunk) -> float:
    """Estimate the seconds that this method needs for all the trials of a chunk."""
    return sum(
        len(trials)
        * _trial_seconds(method, chunk["recipes"][recipe]["options"], point_from_key(key))
        for recipe, key, trials in chunk["tasks"]
    )


def lags_held(method: str, point: Point) -> int:
    """Return the number of lags or bins that a trial of this method holds in memory."""
    is_sparse = method == "support-step" and point.columns["snr"] is None
    return min(point.length, point.k**2) if is_sparse else point.length


def memory_mb(method: str, length: int) -> int:
    """Estimate the megabytes that a job needs to run this method on `length` lags or bins."""
    is_search = method in ("auto", "pursuit", "locate", "recover")
    bytes_per_lag = _SEARCH_BYTES_PER_LAG if is_search else _BYTES_PER_LAG
    return _BASE_MEMORY_MB + bytes_per_lag * length // 1_000_000


def _trial_seconds(method: str, options: dict[str, Any], point: Point) -> float:
    """Estimate the seconds of one trial, up to its `time_limit`."""
    return min(_seconds_without_limit(method, options, point), options.get("time_limit") or inf)


def _seconds_without_limit(method: str, options: dict[str, Any], point: Point) -> float:
    """Estimate the seconds of one trial that runs to its end. A user's own method counts as 1."""
    n, k, cells = lags_held(method, point), point.k, point.columns
    overhead = 0.003 + 3e-8 * n
    # The share of its budget that a local search spends. It nears 1 as k² nears 2.5 n, where such
    # searches fail.
    crowding = min(1.0, (k * k / (2.5 * point.length)) ** 2 + 0.005)
    match method:
        case "tspr" if options.get("values") == "sdp":
            return overhead + 0.01 + 5e-6 * k * k
        case "tspr" | "support-step":
            return overhead + 3e-7 * k * k
        case "tspr-noisy" | "least-squares" | "relaxation":
            return overhead + 0.08
        case "identifiability":
            return overhead + 6e-7 * 2 ** min(n, 21)
        case "known-support":
            return 0.02 + 5e-6 * k * k + 1.5e-6 * k**3 * crowding
        case "logdet":
            return 0.05 + 2 * (crowding if options.get("hints", True) else 1)
        case "gespar":
            if options.get("hints", True):
                share = crowding
            elif options.get("pinned"):
                share = 1
            else:
                share = min(1.0, (k**3 / (1000 * n)) ** 2 + 0.01)
            return options.get("swaps", 6400) * (1.2e-3 + 5e-7 * n) * share
        case "fienup":
            return options.get("starts", 100) * (0.003 + 4e-6 * n) * crowding**0.5
        case "locate" if cells["scene"] == "crystal":
            return 1 + 2e-8 * k**3.4
        case "locate":
            return 0.5
        case "rrr" if point.kind == "spikes":
            return options.get("iterations", 1e5) * (3e-5 + 5e-8 * n) * crowding
        case "rrr":  # on a crystal
            return 2e-4 * min(options.get("iterations", 1e5), 10 ** (k / 45))
        case "recover":
            return 0.2
        case "auto" | "pursuit":
            # Dense signals, and less dense ones under noise, spend all their attempts.
            is_noisy = cells["snr"] is not None and k / n * 10 ** (-cells["snr"] / 20) > 0.01
            is_hard = k > n / 4 or is_noisy
            return (0.05 + 1.2e-5 * n) * (2 * options.get("attempts", 24) if is_hard else 1)
    return 1.0
