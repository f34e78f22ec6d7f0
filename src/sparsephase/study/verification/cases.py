"""Turn each row of the published tables into a case: its outcome, and a way to run it again.

The rows are trials, crystal structures and real measurements. A case is run as today's config and
code define it, so a change to either shows. `__main__` reads the cases here, and hands them to
`sampling` and to `comparison`.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..figures.measurements import locate_measurement
from ..planning.experiments import MEASUREMENTS, STRUCTURES, Config, Curve, Experiment
from ..public_data.structures import solve_and_grade
from ..published.record import key_of_row, published_trials
from ..running.machine import machine
from ..running.storage import Row
from ..tables.scores import score
from ..tables.summary import read_table
from ..trials.chunks import run_trial
from ..trials.parts import draw
from ..trials.points import Point

# A trial's recorded time leaves out drawing, measuring and scoring it. This is the fixed part of
# that cost. These estimates only steer the size of the sample and the time-outs.
_SECONDS_PER_TRIAL = 0.004
# The part of that cost that grows with the number of lags or bins.
_SECONDS_PER_LAG = 1e-7
# What a crystal's recorded time leaves out: reading its files, and grading its structure.
_SECONDS_PER_STRUCTURE = 0.5


@dataclass(frozen=True)
class Outcome:
    """The part of a case's result that is compared between the published run and the replay.

    Attributes
    ----------
    marks : frozenset of str
        What is true of the result, such as "success", "recovered", "ambiguous" or "wrong".
    errors : dict of str to float
        Its measures of error by name: a trial's "error" and "lifted_error", or a crystal's "R1".
    ending : str
        "finished", "timeout", "crash" or "error".
    reason : str
        Why the case did not finish, if it did not.
    """

    marks: frozenset[str] = frozenset()
    errors: dict[str, float] = field(default_factory=dict)
    ending: str = "finished"
    reason: str = ""

    def __str__(self) -> str:
        if self.ending != "finished":
            return f"{self.ending} ({self.reason})"
        words = sorted(self.marks) if "success" in self.marks else ["failure", *sorted(self.marks)]
        return ", ".join(words + [f"{name} {value:.3g}" for name, value in self.errors.items()])


@dataclass(frozen=True)
class Case:
    """One published row, with a way to run it again.

    Attributes
    ----------
    experiment : str
        The experiment's name.
    curve : str
        The curve's label. Cases are sampled and compared a curve at a time.
    method : str
        The method that the curve runs.
    point : str
        The point's key. Cases of one point are taken to share a rate of success. All crystals
        count as one point, and so do all measurements.
    name : str
        What tells this case from the others of its curve.
    published : Outcome
        The outcome in the published table.
    replay : callable
        Runs the case, and returns its outcome now. It can be pickled for a worker process.
    seconds : float
        The time that `replay` is expected to take.
    must_repeat : bool
        Whether the outcome should be the very same here, and so is compared trial by trial.
    files : tuple of Path
        The public files that `replay` reads.
    """

    experiment: str
    curve: str
    method: str
    point: str
    name: str
    published: Outcome
    replay: Callable[[], Outcome]
    seconds: float
    must_repeat: bool = False
    files: tuple[Path, ...] = ()


def trial_cases(
    folder: Path, experiment: Experiment, provenance: Row
) -> tuple[list[Case], list[str]]:
    """Return a case for each of the experiment's trials that is published in `folder`.

    The second result says in words how the published trials differ from those that it defines.
    """
    rows = published_trials(folder, experiment.name)
    unmatched = {(row["curve"], key_of_row(row)): row for row in rows}
    cases = []
    unpublished = 0
    for curve, point, trial in experiment.every_trial():
        row = unmatched.pop((curve.label, curve.key_of_trial(point, trial)), None)
        if row is None:
            unpublished += 1
            continue
        overhead = _SECONDS_PER_TRIAL + _SECONDS_PER_LAG * curve.method.lags_held(point)
        # A time of NaN fails this test. Such a trial is expected to take its whole time-out.
        method_seconds = row["seconds"] if row["seconds"] >= 0 else curve.recipe.timeout
        key = point.key
        tuned = curve.with_choice(json.loads(row["options"])) if curve.candidates else curve
        case = Case(
            experiment=experiment.name,
            curve=curve.label,
            method=curve.method.name,
            point=key,
            name=f"{key}, trial {trial}",
            published=_outcome_of_trial(row),
            replay=partial(_replay_trial, experiment, tuned, point, trial),
            seconds=overhead + method_seconds,
            must_repeat=_must_repeat(curve, row, provenance),
            files=(point.path,) if point.path else (),
        )
        cases.append(case)
    mismatches = _describe_mismatches(unpublished, len(unmatched))
    recorded = provenance["experiments"].get(experiment.name, {})
    for key, now in (("success", experiment.success), ("tolerance", experiment.tolerance)):
        if rows and recorded.get(key) != now:
            mismatches.append(f"its {key} is {now}, but was published as {recorded.get(key)}")
    return cases, mismatches


def _must_repeat(curve: Curve, row: Row, provenance: Row) -> bool:
    """Return whether nothing but a change of the code could give this trial another outcome."""
    if "time_limit" in curve.recipe.options:
        return False
    # A row from before the column existed has only the machine of the whole publication.
    rounds_alike = (row.get("machine") or provenance.get("machine")) == machine()
    return rounds_alike or (curve.method.is_deterministic and not row["solver"])


def structure_cases(folder: Path, config: Config) -> tuple[list[Case], list[str]]:
    """Return the cases of `structures.csv`, and in words how they differ from the config's."""
    entries = {name: entry for name, entry in config["structures"].items() if entry}
    rows = _rows_by_name(folder / "structures.csv")
    data = config["public_data"]
    cases = [
        Case(
            experiment=STRUCTURES,
            curve="solve_crystal",
            method="solve_crystal",
            point="",
            name=name,
            published=_outcome_of_structure(rows[name]),
            replay=partial(_replay_structure, data, entry, config["seed"]),
            seconds=_SECONDS_PER_STRUCTURE + rows[name].get("seconds", 0),
            files=tuple(Path(data, entry[key]) for key in ("file", "model") if key in entry),
        )
        for name, entry in entries.items()
        if name in rows
    ]
    return cases, _describe_mismatches(len(entries) - len(cases), len(rows) - len(cases))


def measurement_cases(folder: Path, config: Config) -> tuple[list[Case], list[str]]:
    """Return the cases of `measurements.csv`, and in words how they differ from the config's."""
    entries = {name: entry for name, entry in config["measurements"].items() if entry}
    rows = _rows_by_name(folder / "measurements.csv")
    data = config["public_data"]
    cases = [
        Case(
            experiment=MEASUREMENTS,
            curve="locate",
            method="locate",
            point="",
            name=name,
            published=_outcome_of_measurement(rows[name], rows[name]),
            replay=partial(_replay_measurement, data, entry, rows[name]),
            seconds=rows[name].get("seconds", 0),
            files=(Path(data, entry["file"]),),
        )
        for name, entry in entries.items()
        if name in rows
    ]
    return cases, _describe_mismatches(len(entries) - len(cases), len(rows) - len(cases))


def _describe_mismatches(unpublished: int, undefined: int) -> list[str]:
    counts = {
        "that the config defines are not published": unpublished,
        "that are published are not in the config": undefined,
    }
    return [f"{count} rows {words}" for words, count in counts.items() if count]


def _rows_by_name(path: Path) -> dict[str, Row]:
    """Return a table's rows without their empty cells, or no rows if the file is missing."""
    rows = read_table(path).iterrows() if path.is_file() else []
    return {str(row["name"]): row.dropna().to_dict() for _, row in rows}


def _earned_marks(earned: dict[str, object]) -> frozenset[str]:
    return frozenset(name for name, is_earned in earned.items() if is_earned)


def _replay_trial(experiment: Experiment, curve: Curve, point: Point, trial: int) -> Outcome:
    instance = draw(curve.recipe.seed, point, trial)
    return _outcome_of_trial(score(experiment, curve, instance, run_trial(curve.recipe, instance)))


def _outcome_of_trial(row: Row) -> Outcome:
    if row["outcome"] not in ("success", "failure"):
        return Outcome(ending=row["outcome"], reason=row["message"])
    is_success = row["outcome"] == "success"
    is_recovered = row["status"] == "recovered"
    earned = {
        "success": is_success,
        "recovered": is_recovered,
        "ambiguous": row["status"] == "ambiguous",
        "wrong": is_recovered and (row["wrong_support"] or not is_success),
    }
    # An error that does not apply to the trial is NaN, and fails this test.
    errors = {name: row[name] for name in ("error", "lifted_error") if row[name] >= 0}
    return Outcome(_earned_marks(earned), errors)


def _replay_structure(folder: str, entry: Config, seed: int) -> Outcome:
    return _outcome_of_structure(solve_and_grade(folder, entry, seed))


def _outcome_of_structure(row: Row) -> Outcome:
    earned = {
        "success": row.get("solved"),
        "complete": row.get("complete"),
        "needs no edit": row.get("needs_no_edit"),
        "recovered": row["status"] == "recovered",
        "bad input": row["status"] == "bad input",
    }
    return Outcome(_earned_marks(earned), {"R1": row["r1"]} if row.get("solved") else {})


def _replay_measurement(folder: str, entry: Config, published: Row) -> Outcome:
    return _outcome_of_measurement(locate_measurement(folder, entry)[1], published)


def _outcome_of_measurement(row: Row, published: Row) -> Outcome:
    """Return the outcome of a real measurement, for which the `published` row serves as the truth.

    A success is "recovered", with the published number of sources, and with their gap within one
    standard error of the published gap.
    """
    shift = abs(row.get("separation", 0) - published.get("separation", 0))
    is_same = row.get("k") == published.get("k") and shift <= published.get("error", 0)
    is_recovered = row["status"] == "recovered"
    return Outcome(_earned_marks({"success": is_recovered and is_same, "recovered": is_recovered}))
