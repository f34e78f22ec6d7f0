"""The config key `reuse`: take trials from the published table, and compute only the others.

The workflow calls `reused_trials` twice for an experiment: the plan leaves those trials out, and
the job that scores the experiment copies in their published rows.
"""

from pathlib import Path
from typing import Any

from ..planning.experiments import Config, Experiment, TrialKey
from ..running.storage import Row
from .record import key_of_row, published_provenance, published_trials

_PACKAGE = Path(__file__).parents[2]
# Where results/paper is looked for, in this order.
_SEARCHED_FOLDERS = (
    Path(),  # the working folder
    _PACKAGE / "_workflow",  # the copy inside a wheel
    _PACKAGE.parents[1],  # the checkout of an editable install
)


def find_published() -> tuple[Path, dict[str, Any]]:
    """Return the folder of the published results and their provenance, or raise `ValueError`."""
    for folder in _SEARCHED_FOLDERS:
        if provenance := published_provenance(folder / "results/paper"):
            return folder / "results/paper", provenance
    raise ValueError("config key reuse: there are no published results in results/paper")


def reused_trials(config: Config, experiment: Experiment) -> dict[TrialKey, Row]:
    """Return the published rows that stand in for trials of this experiment, by their keys.

    There are none unless the config says `reuse`. A row holds the scores of an estimate, but not
    the estimate. So nothing is reused if the test of success differs from the published one, and
    the trials whose spikes a figure shows are always computed. A tuned curve is reused whole or
    not at all, since a new tuning might choose otherwise.
    """
    if not config.get("reuse"):
        return {}
    folder, provenance = find_published()
    recorded = provenance["experiments"].get(experiment.name, {})
    published_test = recorded.get("success"), recorded.get("tolerance")
    if published_test != (experiment.success, experiment.tolerance):
        return {}
    published = {key_of_row(row): row for row in published_trials(folder, experiment.name)}
    reused: dict[TrialKey, Row] = {}
    for curve in experiment.curves:
        trials = [(point, trial) for point, count in curve.trials.items() for trial in range(count)]
        keys = [curve.key_of_trial(*at) for at in trials if not experiment.is_example(at[1])]
        found = {key: published[key] for key in keys if key in published}
        if not curve.candidates or len(found) == len(trials):
            reused |= found
    return reused
