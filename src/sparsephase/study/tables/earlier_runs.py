"""Tell by their labels which files of earlier runs are still current.

Snakemake knows that from its own records. But it drops those for a job that fails, and they are not
copied with the results. So the workflow also asks the files themselves, while it is planned.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..planning.experiments import Config, Experiment, experiment
from ..running.fingerprint import digest, fingerprint
from ..running.storage import read_header
from ..trials.plans import Plan, label_of_plan


def label_of_scores(chosen: Experiment, config: Config) -> str:
    """Return a digest of all that decides an experiment's rows, the code that scores included."""
    curves = [
        [
            curve.label,
            curve.recipe.id,
            [[point.key, count] for point, count in curve.trials.items()],
        ]
        for curve in chosen.curves
    ]
    settings = chosen.name, chosen.success, chosen.tolerance, chosen.keeps_example
    code = fingerprint(f"{__package__}.scores")
    return digest(json.dumps([*settings, curves, bool(config.get("reuse")), code]))


def current_scores(config: Config, results: str, skipped: list[str]) -> dict[str, str]:
    """Return the file of each experiment's scores in `results` that a run would not change.

    The experiments that are `skipped` are not looked at.
    """
    files = {}
    for name, entry in config["experiments"].items():
        path = Path(results, "scores", f"{name}.parquet")
        if entry and "curves" in entry and name not in skipped and path.is_file():
            with suppress(ValueError, OSError, KeyError):  # it cannot even be built any more
                if _header(path).get("label") == label_of_scores(experiment(config, name), config):
                    files[name] = str(path)
    return files


def discard_outdated(config: Config, results: str, chosen: Experiment, plan: Plan) -> None:
    """Have the experiment's instances and scores made again, unless they are those of this plan."""
    instances = Path(results, "instances", f"{chosen.name}.parquet")
    header = _header(instances)
    has_work = not all(
        Path(results, "chunks", chosen.name, f"{name}.parquet").exists() for name in plan
    )
    # A signal that could not be drawn gets another try along with its trials.
    if header.get("label") != label_of_plan(plan) or (header["has_faults"] and has_work):
        instances.with_suffix(".done").unlink(missing_ok=True)
    scores = Path(results, "scores", f"{chosen.name}.parquet")
    if _header(scores).get("label") != label_of_scores(chosen, config):
        scores.unlink(missing_ok=True)


def _header(path: Path) -> dict[str, Any]:
    """Return a file's header, or {} if the file is missing, damaged or of an earlier release."""
    with suppress(OSError, ValueError, KeyError):
        if isinstance(header := read_header(path), dict):
            return header
    return {}
