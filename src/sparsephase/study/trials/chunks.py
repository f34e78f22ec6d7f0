"""Store an experiment's instances, and run a chunk of trials on them."""

import json
import resource
import sys
import traceback
from concurrent.futures import Future
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ...paper.problem import Estimate
from ..planning.plan import Plan, chunk_of, trials_of
from ..running.jobs import result_of, worker
from ..running.storage import Row, pack, read_header, read_rows, unpack, unpack_support, write_rows
from .instances import Instance
from .methods import Recipe
from .own_code import is_own
from .parts import attempt, draw, part_of
from .points import point_from_key, use_public_data


def write_instances(plan: Plan, path: str | Path) -> None:
    """Draw the instances that `plan` needs, and store them sparsely together with it."""
    needed = dict.fromkeys(
        (chunk["recipes"][recipe]["seed"], point, trial)
        for chunk in plan.values()
        for recipe, point, trial in trials_of(chunk)
    )
    rows = []
    for seed, point, trial in needed:
        instance = draw(seed, point_from_key(point), trial)
        row = {"seed": seed, "point": point, "trial": trial, "support": instance.support.tolist()}
        rows.append(row | pack("values", instance.values) | {"shape": list(instance.shape)})
    write_rows(path, rows, plan)


def read_instances(path: str | Path) -> dict[tuple[int, str, int], Instance[Any]]:
    instances = {}
    for row in read_rows(path):
        seed, key, trial = row["seed"], row["point"], row["trial"]
        spikes = unpack_support(row), unpack("values", row)
        point = point_from_key(key)
        # Release 0.2 stored no shape, since the point gave it.
        shape = tuple(row.get("shape", getattr(point, "shape", ())))
        instances[seed, key, trial] = Instance(seed, point, trial, *spikes, shape)
    return instances


def run_chunk(instances_path: str | Path, name: str, path: str | Path) -> None:
    """Trials run in a worker process, so that a crash or a hang costs only the one trial."""
    plan = read_header(instances_path)
    if name not in plan:  # results that were copied here without Snakemake's records of them
        raise ValueError(f"{instances_path} is out of date: run with -R generate_instances")
    chunk, instances = plan[name], read_instances(instances_path)
    recipes = {key: Recipe(**recipe) for key, recipe in chunk["recipes"].items()}
    for known in recipes.values():  # before the worker starts, so that imports are not timed
        if not is_own(known.function):
            resolve_name(known.function)
    for task in chunk["tasks"]:
        for stage in ("measurements", "methods"):
            part_of(stage, point_from_key(task[1]))
    rows: list[Row] = []
    try:
        with worker() as pool:
            futures = {}
            for key, point, trial in trials_of(chunk):
                recipe = recipes[key]
                arguments = recipe, instances[recipe.seed, point, trial]
                futures[key, point, trial] = pool.schedule(
                    run_trial, arguments, timeout=recipe.timeout
                )
            for (key, point, trial), future in futures.items():
                rows.append({"recipe": key, "point": point, "trial": trial} | _outcome(future))
    except KeyboardInterrupt:  # what is finished becomes a chunk of its own, for the next run
        if rows:
            done = [(row["recipe"], row["point"], row["trial"]) for row in rows]
            part_name, part = chunk_of(done, chunk["recipes"])
            write_rows(Path(path).with_stem(part_name), rows, part)
        raise
    for row in rows:
        if row["ending"] != "finished":
            print(f"{row['ending']} at {row['point']}, trial {row['trial']}: {row['note']}")
    print(f"{len(rows)} trials")
    write_rows(path, rows, chunk)


def run_trial(recipe: Recipe, instance: Instance[Any]) -> Row:
    """Run the method on the instance, and return the row that a chunk stores."""
    try:
        estimate, seconds, details = attempt(recipe, instance)
    except Exception:
        print(f"Trial {instance.trial} at {instance.point.key} raised an error.", file=sys.stderr)
        traceback.print_exc()
        raise
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return _row("finished", estimate, seconds, peak_mb) | {"details": json.dumps(details)}


def _outcome(future: Future[Row]) -> Row:
    return result_of(future, lambda ending, note: _row(ending, Estimate(note=note)))


def _row(ending: str, estimate: Estimate, seconds: float = np.nan, peak: float = np.nan) -> Row:
    return {
        "ending": ending,
        "seconds": seconds,
        "peak_mb": peak,
        "note": estimate.note,
        "solver": estimate.solver,
        "inaccurate": estimate.is_inaccurate,
        "details": "{}",
        "support": estimate.support.tolist(),
        **pack("values", estimate.values),
        **pack("lifted", estimate.lifted),
    }


if __name__ == "__main__":
    # A command and not a script, since Snakemake reruns a rule whenever its script is newer.
    use_public_data(sys.argv[-1])
    # What a method has printed must reach the log even if its worker is killed.
    sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, closefd=False)  # noqa: SIM115
    run_chunk(*sys.argv[1:-1])
