"""The form of a plan and of its chunks. They are plain dictionaries, and are stored as JSON.

planning/plan.py makes them, instance_files.py stores them, and chunks.py runs them.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from ..running.fingerprint import digest

# {"recipes": {recipe id: recipe}, "tasks": [[recipe id, point key, [trial number, ...]], ...]}
Chunk = dict[str, Any]
# {"<method>/<chunk name>": chunk}, where <method> is a curve's `rule_name`.
Plan = dict[str, Chunk]
# A trial's recipe id, the key of its point, and its number.
Trial = tuple[str, str, int]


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


def tunings_of(*chunks: Chunk) -> list[str]:
    """Return the names of the tunings whose choices these chunks run with."""
    names = {recipe["tuning"] for chunk in chunks for recipe in chunk["recipes"].values()}
    return sorted(names - {""})


def read_choices(paths: Iterable[str | Path]) -> dict[str, dict[str, Any]]:
    """Return the options that each tuning chose, by its name, from the files of the rule `tune`."""
    return {Path(path).stem: json.loads(Path(path).read_text("utf-8"))["chosen"] for path in paths}


def label_of_plan(plan: Plan) -> str:
    """Return a digest that changes whenever the plan does."""
    return digest(json.dumps(plan, sort_keys=True))
