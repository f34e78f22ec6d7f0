"""Turn each row of the published tables into a case: its outcome, and a way to run it again.

The rows are trials, crystal structures and real measurements. A case is run as today's config and
code define it, so a change to either shows.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..figures.measurements import locate_measurement
from ..planning.experiments import MEASUREMENTS, STRUCTURES, Config, Curve, Experiment
from ..public_data.structures import solve
from ..published.record import key_of_row, key_of_trial, published_trials
from ..running.storage import Row
from ..tables.scores import score
from ..tables.summary import read_table
from ..trials.chunks import run_trial
from ..trials.parts import draw
from ..trials.points import Point

# These decide by counting and by thresholds that lie far above rounding. The other methods are
# long iterations, which a change in the last digit can send another way. So is any SDP solver.
_DETERMINISTIC = ("tspr", "tspr-noisy", "support-step", "identifiability", "least-squares")
# What it costs to draw, measure and score a trial, which its recorded time leaves out.
_SECONDS_PER_TRIAL = 0.004
_SECONDS_PER_LAG = 1e-7
# The same for reading a crystal's files and grading its structure.
_SECONDS_PER_STRUCTURE = 0.5


@dataclass(frozen=True)
class Outcome:
    """What is compared: the `marks` that a case earned, such as "success", and its `errors`.

    `ending` is "finished", "timeout", "crash" or "error", and `reason` explains the last three.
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
    """One published row. Cases of one `point` are alike: they share a rate of success.

    `seconds` is the expected cost of `replay`, and `files` are the public files that it reads.
    """

    experiment: str
    curve: str
    method: str
    point: str
    name: str
    published: Outcome
    replay: Callable[[], Outcome]
    seconds: float
    is_deterministic: bool = False
    files: tuple[Path, ...] = ()


def trial_cases(folder: Path, experiment: Experiment) -> tuple[list[Case], list[str]]:
    """The experiment's published trials, and how they differ from those that it defines."""
    rows = published_trials(folder, experiment.name)
    unmatched = {(row["curve"], key_of_row(row)): row for row in rows}
    cases, unpublished = [], 0
    for curve, point, trial in experiment.every_trial():
        row = unmatched.pop((curve.label, key_of_trial(curve, point, trial)), None)
        if row is None:
            unpublished += 1
            continue
        overhead = _SECONDS_PER_TRIAL + _SECONDS_PER_LAG * point.length
        case = Case(
            experiment=experiment.name,
            curve=curve.label,
            method=curve.method,
            point=(key := point.key),
            name=f"{key}, trial {trial}",
            published=_outcome_of_trial(row),
            replay=partial(_replay_trial, experiment, curve, point, trial),
            seconds=overhead + (row["seconds"] if row["seconds"] >= 0 else curve.recipe.timeout),
            is_deterministic=curve.method in _DETERMINISTIC and not row["solver"],
            files=(point.path,) if point.path else (),
        )
        cases.append(case)
    return cases, _mismatches(unpublished, len(unmatched))


def structure_cases(folder: Path, config: Config) -> tuple[list[Case], list[str]]:
    """The rows of `structures.csv`, and how they differ from the crystals of the config."""
    entries = {name: entry for name, entry in config["structures"].items() if entry}
    rows, data = _rows_by_name(folder / "structures.csv"), config["public_data"]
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
    return cases, _mismatches(len(entries) - len(cases), len(rows) - len(cases))


def measurement_cases(folder: Path, config: Config) -> tuple[list[Case], list[str]]:
    """The rows of `measurements.csv`, and how they differ from the measurements of the config."""
    entries = {name: entry for name, entry in config["measurements"].items() if entry}
    rows, data = _rows_by_name(folder / "measurements.csv"), config["public_data"]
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
    return cases, _mismatches(len(entries) - len(cases), len(rows) - len(cases))


def _mismatches(unpublished: int, undefined: int) -> list[str]:
    counts = {
        "that the config defines are not published": unpublished,
        "that are published are not in the config": undefined,
    }
    return [f"{count} rows {words}" for words, count in counts.items() if count]


def _rows_by_name(path: Path) -> dict[str, Row]:
    """Empty cells are left out of each row."""
    rows = read_table(path).iterrows() if path.is_file() else []
    return {str(row["name"]): row.dropna().to_dict() for _, row in rows}


def _marks(earned: dict[str, object]) -> frozenset[str]:
    return frozenset(name for name, is_earned in earned.items() if is_earned)


def _replay_trial(experiment: Experiment, curve: Curve, point: Point, trial: int) -> Outcome:
    instance = draw(curve.recipe.seed, point, trial)
    return _outcome_of_trial(score(experiment, curve, instance, run_trial(curve.recipe, instance)))


def _outcome_of_trial(row: Row) -> Outcome:
    if row["outcome"] not in ("success", "failure"):
        return Outcome(ending=row["outcome"], reason=row["message"])
    is_success, is_recovered = row["outcome"] == "success", row["status"] == "recovered"
    earned = {
        "success": is_success,
        "recovered": is_recovered,
        "ambiguous": row["status"] == "ambiguous",
        "wrong": is_recovered and (row["wrong_support"] or not is_success),
    }
    errors = {name: row[name] for name in ("error", "lifted_error") if row[name] >= 0}
    return Outcome(_marks(earned), errors)


def _replay_structure(folder: str, entry: Config, seed: int) -> Outcome:
    return _outcome_of_structure(solve(folder, entry, seed))


def _outcome_of_structure(row: Row) -> Outcome:
    earned = {
        "success": row.get("solved"),
        "complete": row.get("complete"),
        "needs no edit": row.get("needs_no_edit"),
        "recovered": row["status"] == "recovered",
        "bad input": row["status"] == "bad input",
    }
    return Outcome(_marks(earned), {"R1": row["r1"]} if row.get("solved") else {})


def _replay_measurement(folder: str, entry: Config, published: Row) -> Outcome:
    return _outcome_of_measurement(locate_measurement(folder, entry)[1], published)


def _outcome_of_measurement(row: Row, published: Row) -> Outcome:
    """Success is the published number of sources, at their gap within its standard error."""
    shift = abs(row.get("separation", 0) - published.get("separation", 0))
    is_same = row.get("k") == published.get("k") and shift <= published.get("error", 0)
    is_recovered = row["status"] == "recovered"
    return Outcome(_marks({"success": is_recovered and is_same, "recovered": is_recovered}))
