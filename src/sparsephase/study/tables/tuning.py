"""Choose the tuned options of a curve, from trials on signals that no test uses.

The rule `tune` calls `write_choice` once the curve's candidates have run. The curve's own chunks
wait for the file that it writes.
"""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...formats.files import write_text
from ..planning.experiments import Experiment
from ..running.storage import FORMAT_VERSION, Row
from .scores import Answers, score


def write_choice(
    experiment: Experiment, name: str, instances: str | Path, chunks: list[str], path: str | Path
) -> None:
    """Score the trials of the tuning `name`, and write its choice and its counts as JSON.

    The candidate with the most successes wins, and among those the one with the least mean error.
    """
    curve = next(each for each in experiment.curves if each.recipe.tuning == name)
    answers, rows = Answers(instances, chunks), defaultdict(list)
    for candidate, point, trial in curve.tuning_trials():
        scored = score(experiment, candidate, *answers.of(candidate, point, trial))
        rows[candidate.recipe.id].append(scored)
    tried: list[Row] = [
        {"options": {option: each.recipe.options[option] for option in curve.recipe.tune}}
        | _counts(rows[each.recipe.id])
        for each in curve.candidates
    ]
    best = min(tried, key=lambda each: (-each["successes"], each["mean_error"]))
    record = {"curve": curve.label, "chosen": best["options"], "tried": tried}
    write_text(path, json.dumps({"format_version": FORMAT_VERSION} | record, indent=1) + "\n")


def _counts(rows: list[Row]) -> Row:
    outcomes = [row["outcome"] for row in rows]
    # No answer has an error of 1, and one wild answer must not outweigh all others.
    errors = np.fmin([row["error"] for row in rows], 1)
    return {
        "trials": len(rows),
        "successes": outcomes.count("success"),
        "unfinished": len(rows) - outcomes.count("success") - outcomes.count("failure"),
        "mean_error": float(errors.mean()),
    }
