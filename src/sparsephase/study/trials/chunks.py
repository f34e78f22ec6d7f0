"""Store an experiment's instances, and run a chunk of trials on them."""

import resource
import sys
from concurrent.futures import Future
from importlib import import_module
from pathlib import Path

import numpy as np

from ...grid.problem import Estimate
from ..planning.plan import Plan, trials_of
from ..storage import Row, pack, read_header, read_rows, unpack, write_rows
from .attempt import Recipe, attempt
from .instances import Instance, draw
from .point import Point
from .worker import result_of, worker


def write_instances(plan: Plan, path: str | Path) -> None:
    """Draw the instances that `plan` needs, and store them sparsely together with it."""
    needed = dict.fromkeys(
        (chunk["recipes"][recipe]["seed"], point, trial)
        for chunk in plan.values()
        for recipe, point, trial in trials_of(chunk)
    )
    rows = []
    for seed, point, trial in needed:
        instance = draw(seed, Point.from_key(point), trial)
        row = {"seed": seed, "point": point, "trial": trial, "support": instance.support.tolist()}
        rows.append(row | pack("values", instance.values))
    write_rows(path, rows, plan)


def read_instances(path: str | Path) -> dict[tuple[int, str, int], Instance]:
    return {
        (row["seed"], row["point"], row["trial"]): Instance(
            row["seed"],
            Point.from_key(row["point"]),
            row["trial"],
            np.array(row["support"], int),
            unpack("values", row),
        )
        for row in read_rows(path)
    }


def run_chunk(instances_path: str | Path, name: str, path: str | Path) -> None:
    """Trials run in a worker process, so that a crash or a hang costs only the one trial."""
    plan = read_header(instances_path)
    if name not in plan:  # results that were copied here without Snakemake's records of them
        raise ValueError(f"{instances_path} is out of date: run with -R generate_instances")
    chunk, instances = plan[name], read_instances(instances_path)
    recipes = {key: Recipe(**recipe) for key, recipe in chunk["recipes"].items()}
    for known in recipes.values():  # before the worker starts, so that imports are not timed
        import_module(known.module)
    with worker() as pool:
        futures = {}
        for key, point, trial in trials_of(chunk):
            recipe = recipes[key]
            arguments = recipe, instances[recipe.seed, point, trial]
            futures[key, point, trial] = pool.schedule(_work, arguments, timeout=recipe.timeout)
        rows = [
            {"recipe": key, "point": point, "trial": trial} | _outcome(future)
            for (key, point, trial), future in futures.items()
        ]
    for row in rows:
        if row["ending"] != "finished":
            print(f"{row['ending']} at {row['point']}, trial {row['trial']}: {row['note']}")
    print(f"{len(rows)} trials")
    write_rows(path, rows, chunk)


def _work(recipe: Recipe, instance: Instance) -> Row:
    estimate, seconds = attempt(recipe, instance)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return _row(
        "finished", estimate, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)
    )


def _outcome(future: Future[Row]) -> Row:
    return result_of(future, lambda ending, note: _row(ending, Estimate(note=note)))


def _row(ending: str, estimate: Estimate, seconds: float = np.nan, peak: float = np.nan) -> Row:
    return {
        "ending": ending,
        "seconds": seconds,
        "peak_mb": peak,
        "note": estimate.note,
        "solver": estimate.solver,
        "support": estimate.support.tolist(),
        **pack("values", estimate.values),
        **pack("lifted", estimate.lifted),
    }
