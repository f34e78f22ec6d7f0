"""The file of an experiment's instances, which the rule `generate_instances` writes.

It has a Parquet row group for each chunk of the plan, so that a chunk's job reads only its own. The
first row of a group also holds the chunk itself.
"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..running.storage import (
    Row,
    pack,
    read_group,
    read_header,
    read_rows,
    unpack,
    unpack_support,
    write_groups,
)
from ..running.workers import result_of, worker_pool
from .instances import Instance
from .parts import draw
from .plans import Chunk, Plan, label_of_plan, trials_of
from .points import point_from_key
from .recipe import Recipe, watch

# The seed, the key of the point, and the trial's number.
InstanceKey = tuple[int, str, int]


def write_instances(plan: Plan, recipes: list[Recipe], path: str | Path) -> None:
    """Draw and store each instance of the plan, which was made for curves with these `recipes`."""
    check_files = watch(recipes)
    keys = {
        name: dict.fromkeys(
            (chunk["recipes"][recipe]["seed"], point, trial)
            for recipe, point, trial in trials_of(chunk)
        )
        for name, chunk in plan.items()
    }
    # Curves that share a point share its instances, which are drawn once.
    needed = list(dict.fromkeys(key for of_chunk in keys.values() for key in of_chunk))
    rows = _draw_rows(needed, max((recipe.timeout for recipe in recipes), default=None))
    check_files()
    groups = [[rows[key] | {"chunk": None} for key in keys[name]] for name in plan]
    for group, chunk in zip(groups, plan.values(), strict=True):
        group[0]["chunk"] = json.dumps(chunk)
    has_faults = any(row["ending"] != "finished" for row in rows.values())
    header = {"label": label_of_plan(plan), "chunks": list(plan), "has_faults": has_faults}
    write_groups(path, groups, header)


def read_chunk(path: str | Path, name: str) -> tuple[Chunk, dict[InstanceKey, Row]]:
    """Return one chunk of the stored plan, and the rows of its instances."""
    names = read_header(path).get("chunks", [])
    if name not in names:
        raise ValueError(f"{path} was made for another plan: run the same command again")
    rows = read_group(path, names.index(name))
    return json.loads(rows[0]["chunk"]), _by_key(rows)


def read_instances(path: str | Path) -> dict[InstanceKey, Row]:
    """Return the rows of all stored instances."""
    return _by_key(read_rows(path))


def instance_of(row: Row) -> Instance[Any]:
    """Return the instance in a stored row. It has no spikes if its `ending` is not "finished"."""
    arrays = unpack_support(row), unpack("values", row), tuple(row["shape"])
    return Instance(row["seed"], point_from_key(row["point"]), row["trial"], *arrays)


def _by_key(rows: list[Row]) -> dict[InstanceKey, Row]:
    return {(row["seed"], row["point"], row["trial"]): row for row in rows}


def _draw_rows(keys: list[InstanceKey], timeout: float | None) -> dict[InstanceKey, Row]:
    """Draw the instances. A user's function runs in a worker, and so can spoil only its own."""
    signals = {point_from_key(point).columns["signal"] for point in {key[1] for key in keys}}
    if not any("function" in json.loads(signal or "{}") for signal in signals):
        return {key: _draw_row(key) for key in keys}
    with worker_pool() as pool:
        futures = {key: pool.schedule(_draw_row, key, timeout=timeout) for key in keys}
        return {key: result_of(futures[key], partial(_row_without_signal, key)) for key in keys}


def _draw_row(key: InstanceKey) -> Row:
    seed, point, trial = key
    instance = draw(seed, point_from_key(point), trial)
    spikes = {"support": instance.support.tolist(), **pack("values", instance.values)}
    return _row_without_signal(key, "finished", "") | spikes | {"shape": list(instance.shape)}


def _row_without_signal(key: InstanceKey, ending: str, reason: str) -> Row:
    row = dict(zip(("seed", "point", "trial"), key, strict=True))
    row |= {"ending": ending, "note": reason and f"drawing the signal failed: {reason}"}
    return row | {"support": [], **pack("values", np.zeros(0)), "shape": []}
