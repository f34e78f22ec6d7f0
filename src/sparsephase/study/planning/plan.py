"""Divide an experiment's trials into chunks, one job each, and estimate what each job will cost.

The workflow calls `make_plan` for each experiment of experiments.py. trials/instance_files.py
stores the plan together with the instances, and trials/chunks.py runs its chunks.

A chunk is named by a digest of the trials that it holds. Finished chunks stay in the plan, and the
other trials are packed greedily in a fixed order. So finishing one chunk leaves the plan for the
others as it was, and adding trials to the config computes only the new ones.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import asdict
from math import inf
from pathlib import Path
from typing import Any

from ..running.storage import read_header
from ..trials.methods import Method
from ..trials.methods.catalogue import method_named
from ..trials.plans import Chunk, Plan, Trial, chunk_of, trials_of
from ..trials.points import Point, point_from_key
from .experiments import Experiment, TrialKey

# What any job needs, whatever the size of its problem. Asking a scheduler for more makes a job wait
# longer, and less may get it killed.
_BASE_MEMORY_MB = 600
# What a trial costs besides its method: drawing, measuring and passing it to a worker.
_SECONDS_PER_TRIAL = 0.003
_SECONDS_PER_LAG = 3e-8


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
    recipes = {
        each.recipe.id: asdict(each.recipe)
        for curve in experiment.curves
        for each in (curve, *curve.candidates)
    }
    # The estimated seconds of each trial that has to run, by method and by the tuning that it must
    # wait for. Only trials that agree in both share a chunk.
    wanted: dict[tuple[str, str], dict[Trial, float]] = defaultdict(dict)
    for curve in experiment.curves:
        costs: dict[Trial, float] = {}
        for point, count in curve.trials.items():
            cost = _trial_seconds(curve.method, curve.recipe.options, point)
            costs |= {
                (curve.recipe.id, point.key, number): cost
                for number in range(count)
                if curve.key_of_trial(point, number) not in reused
            }
        wanted[curve.rule_name, curve.recipe.tuning] |= costs
        for candidate, point, number in curve.tuning_trials() if costs else ():
            cost = _trial_seconds(curve.method, candidate.recipe.options, point)
            wanted[curve.rule_name, ""][candidate.recipe.id, point.key, number] = cost

    plan = {}
    for (method, _), costs in wanted.items():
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


def chunk_seconds(chunk: Chunk) -> float:
    """Estimate the seconds that all the trials of a chunk need."""
    seconds = 0.0
    for recipe_id, key, trials in chunk["tasks"]:
        recipe, point = chunk["recipes"][recipe_id], point_from_key(key)
        method = method_named(recipe["method"], point.kind)
        seconds += len(trials) * _trial_seconds(method, recipe["options"], point)
    return seconds


def memory_mb(method: Method, point: Point) -> int:
    """Estimate the megabytes that a job needs to run this method at this point."""
    return _BASE_MEMORY_MB + method.bytes_per_lag * method.lags_held(point) // 1_000_000


def _trial_seconds(method: Method, options: dict[str, Any], point: Point) -> float:
    """Estimate the seconds of one trial, up to its `time_limit`."""
    overhead = _SECONDS_PER_TRIAL + _SECONDS_PER_LAG * method.lags_held(point)
    return overhead + min(method.seconds(point, options), options.get("time_limit") or inf)
