"""Run one chunk of trials, as a job of the rule `run_<method>`:

    python -m sparsephase.study.trials.chunks PUBLIC_DATA METHOD/CHUNK OUTPUT INSTANCES [CHOICE]

The job stores each trial's estimate, which tables/scores.py later compares with the truth. It
stores none unless the files behind the trial were those that its recipe names.
"""

import json
import resource
import sys
from collections.abc import Iterator
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...paper.problem import Estimate
from ..running.machine import machine
from ..running.storage import Row, pack, write_rows
from ..running.workers import result_of, worker_pool
from .instance_files import InstanceKey, instance_of, read_chunk
from .instances import Instance
from .methods.catalogue import BY_NAME
from .parts import run_method
from .plans import Chunk, chunk_of, read_choices, trials_of
from .points import use_public_data
from .recipe import ChangedFile, Recipe, watch


def run_chunk(instances_path: str | Path, name: str, path: str | Path, *choices: str) -> None:
    """Run the chunk `name` of the plan in `instances_path`, and write a row per trial to `path`.

    The chunk of a tuned curve also needs the file of its tuning, among the `choices`.

    After Ctrl-C, or an edit of a file that they depend on, the trials that had finished are stored
    beside `path` as a smaller chunk, which the next run's plan picks up.
    """
    chunk, instances = read_chunk(instances_path, name)
    rows: list[Row] = []
    try:
        rows.extend(_run_trials(chunk, instances, read_choices(choices)))
    except (KeyboardInterrupt, ChangedFile):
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


def _run_trials(
    chunk: Chunk, instances: dict[InstanceKey, Row], choices: dict[str, dict[str, Any]]
) -> Iterator[Row]:
    """Yield each trial's row. Each recipe gets a fresh worker, which runs its trials in turn."""
    recipes = {key: Recipe(**recipe) for key, recipe in chunk["recipes"].items()}
    check_files = watch(recipes.values())
    for key, trials in groupby(trials_of(chunk), key=lambda trial: trial[0]):
        recipe = recipes[key].with_choice(choices.get(recipes[key].tuning, {}))
        if recipe.method in BY_NAME and BY_NAME[recipe.method].solves_sdps:
            import_module("cvxpy")  # before the fork, so that no trial spends its time on that
        stored = [instances[recipe.seed, point, trial] for _, point, trial in trials]
        with worker_pool() as pool:
            futures = [
                pool.schedule(run_trial, recipe, instance_of(each), timeout=recipe.timeout)
                if each["ending"] == "finished"
                else None
                for each in stored
            ]
            for each, future in zip(stored, futures, strict=True):
                if future:
                    row = result_of(future, _unfinished_row)
                else:
                    row = _unfinished_row(each["ending"], each["note"])
                check_files()
                label = {"recipe": key, "point": each["point"], "trial": each["trial"]}
                ran = {"instance": instance_of(each).checksum, "options": recipe.options_text}
                yield label | ran | row


def run_trial(recipe: Recipe, instance: Instance[Any]) -> Row:
    """Run the method on the instance, and return the cells that a chunk stores."""
    estimate, seconds, details = run_method(recipe, instance)
    # The most memory that this process has held so far: in bytes on macOS, and in KiB on Linux.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return _trial_row("finished", estimate, seconds, peak_mb) | {"details": json.dumps(details)}


def _unfinished_row(ending: str, reason: str) -> Row:
    return _trial_row(ending, Estimate(note=reason))


def _trial_row(
    ending: str, estimate: Estimate, seconds: float = np.nan, peak_mb: float = np.nan
) -> Row:
    """Return a trial's cells in a chunk. `ending` is "finished", "timeout", "crash" or "error"."""
    return {
        "ending": ending,
        "seconds": seconds,
        "peak_mb": peak_mb,
        "machine": machine(),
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
    _, public_data, chunk_name, output, instances_file, *choice_files = sys.argv
    use_public_data(public_data)
    # Flush after each line, so that what a method prints reaches the log even if it is killed.
    sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, closefd=False)  # noqa: SIM115
    try:
        run_chunk(instances_file, chunk_name, output, *choice_files)
    except ChangedFile as change:
        sys.exit(f"error: {change}")
