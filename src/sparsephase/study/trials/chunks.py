"""Store an experiment's instances, and run a chunk of trials on them.

The rule `generate_instances` calls `write_instances` with the plan from planning/plan.py. Each
chunk of that plan is then one job:

    python -m sparsephase.study.trials.chunks INSTANCES METHOD/CHUNK OUTPUT PUBLIC_DATA

The job stores each trial's estimate, which tables/scores.py later compares with the truth.
"""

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
from ..planning.plan import Chunk, Plan, chunk_of, trials_of
from ..running.jobs import result_of, worker_pool
from ..running.storage import Row, pack, read_header, read_rows, unpack, unpack_support, write_rows
from .instances import Instance
from .methods import Recipe
from .own_code import is_own
from .parts import draw, import_part, run_method
from .points import point_from_key, use_public_data


def write_instances(plan: Plan, path: str | Path) -> None:
    """Draw each instance that the plan needs, and store its spikes, with the plan as the header."""
    # Curves that share a point share its instances, which are stored once.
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
    """Return the instances that `write_instances` stored, by seed, point key and trial number."""
    instances = {}
    for row in read_rows(path):
        seed, key, trial = row["seed"], row["point"], row["trial"]
        support, values = unpack_support(row), unpack("values", row)
        point = point_from_key(key)
        # Files of release 0.2 have no column for the shape, which there is always the point's.
        shape = tuple(row.get("shape", getattr(point, "shape", ())))
        instances[seed, key, trial] = Instance(seed, point, trial, support, values, shape)
    return instances


def run_chunk(instances_path: str | Path, name: str, path: str | Path) -> None:
    """Run the chunk `name` of the plan in `instances_path`, and write a row per trial to `path`.

    Trials run one after another in a worker process, so that a crash or a hang costs only the one
    trial. After Ctrl-C, the finished trials are stored beside `path` as a smaller chunk, which the
    next run's plan picks up.
    """
    plan = read_header(instances_path)
    if name not in plan:  # results that were copied here without Snakemake's records of them
        raise ValueError(f"{instances_path} is out of date: run with -R generate_instances")
    chunk, instances = plan[name], read_instances(instances_path)
    recipes = {key: Recipe(**recipe) for key, recipe in chunk["recipes"].items()}
    _import_before_forking(chunk)
    rows: list[Row] = []
    try:
        with worker_pool() as pool:
            futures = {}
            for key, point, trial in trials_of(chunk):
                recipe = recipes[key]
                arguments = recipe, instances[recipe.seed, point, trial]
                futures[key, point, trial] = pool.schedule(
                    run_trial, arguments, timeout=recipe.timeout
                )
            for (key, point, trial), future in futures.items():
                rows.append({"recipe": key, "point": point, "trial": trial} | _wait_for_row(future))
    except KeyboardInterrupt:
        if rows:
            done = [(row["recipe"], row["point"], row["trial"]) for row in rows]
            partial_name, partial_chunk = chunk_of(done, chunk["recipes"])
            write_rows(Path(path).with_stem(partial_name), rows, partial_chunk)
        raise
    for row in rows:
        if row["ending"] != "finished":
            print(f"{row['ending']} at {row['point']}, trial {row['trial']}: {row['note']}")
    print(f"{len(rows)} trials")
    write_rows(path, rows, chunk)


def run_trial(recipe: Recipe, instance: Instance[Any]) -> Row:
    """Run the method on the instance, and return the row that a chunk stores.

    An error is printed with its traceback, for the job's log, and then raised again.
    """
    try:
        estimate, seconds, details = run_method(recipe, instance)
    except Exception:
        print(f"Trial {instance.trial} at {instance.point.key} raised an error.", file=sys.stderr)
        traceback.print_exc()
        raise
    # The most memory that this process has held so far: in bytes on macOS, and in KiB on Linux.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return _trial_row("finished", estimate, seconds, peak_mb) | {"details": json.dumps(details)}


def _import_before_forking(chunk: Chunk) -> None:
    """Import the package's code for this chunk, so that no trial spends its time on imports."""
    for recipe in chunk["recipes"].values():
        if not is_own(recipe["function"]):
            resolve_name(recipe["function"])
    for _, point_key, _ in chunk["tasks"]:
        for part in ("measurements", "methods"):
            import_part(part, point_from_key(point_key))


def _wait_for_row(future: Future[Row]) -> Row:
    """Return the trial's row. After a timeout, a crash or an error, it has an empty estimate."""
    return result_of(future, lambda ending, note: _trial_row(ending, Estimate(note=note)))


def _trial_row(
    ending: str, estimate: Estimate, seconds: float = np.nan, peak_mb: float = np.nan
) -> Row:
    """Return a trial's cells in a chunk. `ending` is "finished", "timeout", "crash" or "error"."""
    return {
        "ending": ending,
        "seconds": seconds,
        "peak_mb": peak_mb,
        "note": estimate.note,
        "solver": estimate.solver,
        "inaccurate": estimate.is_inaccurate,
        "details": "{}",
        "support": estimate.support.tolist(),
        **pack("values", estimate.values),
        **pack("lifted", estimate.lifted),
    }


# The rule runs this as a shell command. As a Snakemake script, it would rerun every chunk whenever
# the file was newer than the results.
if __name__ == "__main__":
    use_public_data(sys.argv[-1])
    # Flush after each line, so that what a method prints reaches the log even if it is killed.
    sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, closefd=False)  # noqa: SIM115
    run_chunk(*sys.argv[1:-1])
