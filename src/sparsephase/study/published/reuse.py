"""The config key `reuse`: take trials from the published table, and compute only the others."""

from pathlib import Path
from typing import Any

from ..planning.experiments import Config, Experiment
from ..running.storage import Row
from .record import TrialKey, key_of_row, key_of_trial, published_provenance, published_trials

_PACKAGE = Path(__file__).parents[2]
# The working folder, the copy inside a wheel, and the checkout of an editable install.
_HOMES = (Path(), _PACKAGE / "_workflow", _PACKAGE.parents[1])


def find_published() -> tuple[Path, dict[str, Any]]:
    """The folder of the published results, and their provenance."""
    for home in _HOMES:
        if provenance := published_provenance(home / "results/paper"):
            return home / "results/paper", provenance
    raise ValueError("config key reuse: there are no published results in results/paper")


def reused_trials(config: Config, experiment: Experiment) -> dict[TrialKey, Row]:
    """The published rows that stand in for trials of this experiment; none without `reuse`."""
    if not config.get("reuse"):
        return {}
    folder, provenance = find_published()
    made = provenance["experiments"].get(experiment.name, {})
    # A row holds no estimate, so it can be neither scored by another criterion nor drawn.
    if (made.get("success"), made.get("tolerance")) != (experiment.success, experiment.tolerance):
        return {}
    published = {key_of_row(row): row for row in published_trials(folder, experiment.name)}
    wanted = (
        key_of_trial(curve, point, trial)
        for curve, point, trial in experiment.every_trial()
        if not experiment.is_example(curve, point, trial)
    )
    return {key: published[key] for key in wanted if key in published}
