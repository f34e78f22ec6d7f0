"""Build experiments from a validated config: their curves, recipes and points.

Each entry under the config's `experiments` is a figure. Most entries define curves of their own,
and become an `Experiment`. One that `uses` another only draws that one's trials in another way.
This module chooses the figures of a run and builds their experiments, which plan.py then divides
into chunks and tables/scores.py scores.
"""

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import signature
from itertools import product
from math import ceil
from pathlib import Path
from typing import Any

from ...grid.methods import option_names
from ...paper.signals import every_support
from ..running.fingerprint import digest, digest_of_file
from ..trials.methods import Method
from ..trials.methods.catalogue import method_named
from ..trials.own_code import COMMAND_PREFIX, is_own, named_files, watched_files
from ..trials.parts import code_that_runs
from ..trials.points import Point, SpikesPoint, point_of
from ..trials.recipe import Recipe
from ..trials.signals.own import signals_with_sparsity

# The whole config, or any mapping within it.
Config = dict[str, Any]
# What identifies a published trial: the method, its options, what it is told, what it takes, the
# seed, the point and the trial's number. Unlike a recipe id, it outlives a change of the code.
# A tuned option stands in it with all the values that it was chosen from.
TrialKey = tuple[str, str, str, str, int, Point, int]
# Unless an experiment sets its own `tolerance`, a success has a relative error below this.
DEFAULT_TOLERANCE = 1e-8
# The figure of the public measurements, from the config key `measurements`.
MEASUREMENTS = "fig24_measurements"
# The figure of the solved crystals, from the config key `structures`.
STRUCTURES = "fig28_structures"
# These two come from solving whole files. They have no trials, and no entry under `experiments`.
FIGURES_FROM_FILES = (MEASUREMENTS, STRUCTURES)
# Each value of a tuned option is tried on about this many signals, spread over the curve's points.
_TUNING_SIGNALS = 100
# In an experiment that tunes, this share of a file's signals is kept from all tests.
_TUNING_SHARE_OF_FILE = 1 / 3


@dataclass(frozen=True)
class Curve:
    """One method with one set of options, and the points at which it runs.

    Attributes
    ----------
    label : str
        Its name in the tables and legends, with the value of any swept option.
    method : Method
        The record of its method.
    recipe : Recipe
        What its trials run.
    trials : dict
        The number of trials at each point.
    candidates : list of Curve
        If it is tuned, a curve for each choice of its tuned options. Their trials are numbered
        -1, -2, ..., and so get signals that no test has.
    """

    label: str
    method: Method
    recipe: Recipe
    trials: dict[Point, int]
    candidates: list["Curve"] = field(default_factory=list)

    def with_choice(self, chosen: dict[str, Any]) -> "Curve":
        """Return the curve with the `chosen` value of each tuned option."""
        return replace(self, recipe=self.recipe.with_choice(chosen)) if self.candidates else self

    def tuning_trials(self) -> Iterator[tuple["Curve", Point, int]]:
        """Yield the candidate, the point and the number of each trial that tunes this curve."""
        for candidate in self.candidates:
            for point, count in candidate.trials.items():
                yield from ((candidate, point, -1 - trial) for trial in range(count))

    @property
    def rule_name(self) -> str:
        """The name for its Snakemake rule and its chunks' folder: "own_mine" for mine.py:solve."""
        if self.method.solve:
            return self.method.name
        stems = [path.stem for path in named_files(self.method.name)] or ["command"]
        return re.sub(r"\W", "_", f"own_{stems[-1]}", flags=re.ASCII)

    @cached_property
    def columns(self) -> dict[str, str]:
        """Its cells in a table."""
        recipe = self.recipe
        named = {"curve": self.label, "method": recipe.method, "options": recipe.options_text}
        return named | {"told": recipe.told_text, "takes": recipe.takes, "tuned": recipe.tune_text}

    def key_of_trial(self, point: Point, trial: int) -> TrialKey:
        """Return the key under which one of its trials would be published."""
        return *self._key, point, trial

    @cached_property
    def _key(self) -> tuple[str, str, str, str, int]:
        recipe = self.recipe
        options = json.dumps(recipe.options | recipe.tune, sort_keys=True)
        return recipe.method, options, recipe.told_text, recipe.takes, recipe.seed


@dataclass(frozen=True)
class Experiment:
    """Curves that share a test of success.

    Attributes
    ----------
    name : str
        Its key under the config's `experiments`.
    curves : list of Curve
        Those that have at least one point to run.
    success : str
        The test: "error", "support" or "rank-one". See `trials.scores.Criterion`.
    tolerance : float
        The threshold of that test.
    keeps_example : bool
        Whether its figure shows the spikes of single trials, which `examples.csv` then holds.
    """

    name: str
    curves: list[Curve]
    success: str
    tolerance: float
    keeps_example: bool

    def every_trial(self) -> Iterator[tuple[Curve, Point, int]]:
        """Yield each trial's curve, point and number, in the order of the tables."""
        for curve in self.curves:
            for point, count in curve.trials.items():
                yield from ((curve, point, trial) for trial in range(count))

    def is_example(self, trial: int) -> bool:
        """Return whether this trial's true and estimated spikes are kept for the figure.

        Those of each point's first trial are.
        """
        return self.keeps_example and trial == 0


# Which figures a run makes.


def figure_names(config: Config) -> list[str]:
    """Return the figures to make: those under `only`, or else all of them.

    An entry that is set to null is left out, and so is a figure of `FIGURES_FROM_FILES` with no
    input.
    """
    with_input = []
    if config.get("public_data") and config.get("measurements"):
        with_input.append(MEASUREMENTS)
    if structures(config):
        with_input.append(STRUCTURES)
    chosen = config.get("only") or [*config["experiments"], *with_input]
    chosen = [name for name in chosen if name in with_input or name not in FIGURES_FROM_FILES]
    # A name that has no entry at all stays, so that validation can report it.
    return [name for name in chosen if config["experiments"].get(name, True) is not None]


def source_of(config: Config, name: str) -> str:
    """Return the experiment whose trials the figure `name` shows: the one it `uses`, or itself."""
    return config["experiments"][name].get("uses", name)


def figure_of(config: Config, name: str) -> Config:
    """Return the `figure` entry of the experiment `name`, which the figures call its style."""
    return config["experiments"][name].get("figure") or {}


def public_folders(config: Config, name: str) -> set[str]:
    """Return the top folders of the public data without which the figure `name` is incomplete."""
    if name in FIGURES_FROM_FILES:
        blocks = (
            config.get("measurements" if name == MEASUREMENTS else "structures") or {}
        ).values()
    else:
        entry = config["experiments"][source_of(config, name)]
        grids = [curve.get("grid") or entry["grid"] for curve in entry["curves"].values() if curve]
        blocks = [block for grid in grids for block in grid]
    folders = {str(block["file"]).split("/")[0] for block in blocks if block and "file" in block}
    if name == MEASUREMENTS:
        return folders or {"measured"}
    return folders | {"survey"} if folders and name == STRUCTURES else folders


def structures(config: Config) -> Config:
    """Return the entries under `structures` that can be solved, by name.

    A generated crystal always can. One that names a `file` needs `public_data` to be set.
    """
    return {
        name: entry
        for name, entry in (config.get("structures") or {}).items()
        if entry and ("file" not in entry or config.get("public_data"))
    }


def survey_entries(listing: Path, folder: Path) -> Config:
    """Return each row of the crystal survey as an entry for `structures`, by name.

    `listing` is config/survey.csv, and `folder` is that of the public data, to which the paths in
    an entry are relative. A crystal whose files are absent stays, so that its row of the results
    says so. If the folder has a converted copy, that stands in for the original files: NAME.hkl.gz
    with NAME.ins, and the sites in model.cif.
    """
    entries = {}
    for row in csv.DictReader(listing.read_text("utf-8").splitlines()):
        name = row["name"]
        subfolder = f"survey/{name}"
        if (folder / subfolder / f"{name}.hkl.gz").is_file():
            row |= {"file": f"{name}.hkl.gz", "model": "model.cif", "flags": ""}
        entries[name] = {key: row[key] for key in ("half", "formula", "published_r1")}
        entries[name] |= {key: f"{subfolder}/{row[key]}" for key in ("file", "model")}
        if row.get("flags"):
            entries[name]["flags"] = row["flags"]
    return entries


# The experiments behind those figures.


def experiments(config: Config) -> dict[str, Experiment]:
    """Build the experiments whose trials the chosen figures show, and return them by name."""
    sources = dict.fromkeys(
        source_of(config, name) for name in figure_names(config) if name not in FIGURES_FROM_FILES
    )
    return {name: experiment(config, name) for name in sources}


def experiment(config: Config, name: str) -> Experiment:
    """Build the experiment `name`, which must be an entry with curves of its own."""
    entry = config["experiments"][name]
    curves = [
        _build_curve(config, entry, curve, swept_label, options)
        for label, curve in entry["curves"].items()
        if curve
        for swept_label, options in expand_sweep(label, curve).items()
    ]
    return Experiment(
        name,
        curves=[curve for curve in curves if curve.trials],
        success=entry.get("success", "error"),
        tolerance=entry.get("tolerance", DEFAULT_TOLERANCE),
        keeps_example=entry.get("figure", {}).get("kind") == "image",
    )


def points(grid: list[Config], trials: int = 1, signal: Config | None = None) -> dict[Point, int]:
    """Return the points of a grid, each with its number of trials.

    A grid is a list of blocks, and a block stands for every combination of its values. A point gets
    `trials`, or its block's `max_trials` if that is less. `signal` is the experiment's own signal,
    if it has one. Raises `ValueError` for a key that has no effect on its kind of point.
    """
    trial_counts = {}
    signal_cell = {"signal": json.dumps(signal, sort_keys=True)} if signal else {}
    for block in grid:
        axes = {key: value if isinstance(value, list) else [value] for key, value in block.items()}
        count = min([trials, *axes.pop("max_trials", [])])
        for values in product(*axes.values()):
            cells = dict(zip(axes, values, strict=True))
            trial_counts[point_of(cells | signal_cell)] = count
    return trial_counts


def expand_sweep(label: str, curve: Config) -> dict[str, Config]:
    """Return the options of each curve that this entry under `curves` stands for, by label.

    Without a `sweep` that is one curve. With one, each combination of the swept values is a curve.
    The options include the entry's `time_limit`.
    """
    limit = {"time_limit": curve["time_limit"]} if curve.get("time_limit") else {}
    variants = {}
    for chosen in combinations(curve.get("sweep") or {}):
        suffix = "".join(sweep_label(name, value) for name, value in chosen.items())
        variants[label + suffix] = curve.get("options", {}) | limit | chosen
    return variants


def sweep_label(name: str, value: Any) -> str:
    """Return what one value of a swept option adds to a curve's label, such as ", rounds = 10"."""
    return f", {name} = {value if isinstance(value, str) else json.dumps(value, sort_keys=True)}"


def method_of(curve: Config) -> str:
    """Return the method of an entry under `curves`. A command comes with `COMMAND_PREFIX`."""
    return COMMAND_PREFIX + curve["command"] if "command" in curve else curve["method"]


def options_for(method: Method, options: Config) -> Config:
    """Return the options with a count that was written as 1e3 turned into an integer."""
    parameters = signature(method.solve).parameters if method.solve else {}
    counts = [name for name, each in parameters.items() if each.annotation in (int, int | None)]
    return {
        name: int(value)
        if name in counts and isinstance(value, float) and value % 1 == 0
        else value
        for name, value in options.items()
    }


def _build_curve(
    config: Config, entry: Config, curve: Config, label: str, options: Config
) -> Curve:
    """Build one curve of the experiment `entry`, with a label and options from `expand_sweep`."""
    count = curve.get("trials") or entry.get("trials") or config["trials"]
    signal = entry.get("signal")
    trial_counts = points(curve.get("grid") or entry["grid"], count, signal)
    method = method_named(method_of(curve), next(iter(trial_counts)).kind)
    if method.solve and config["solver"] != "auto" and "solver" in option_names(method.solve):
        options = {"solver": config["solver"]} | options
    # A point on a public file can run only if there is a folder of public data.
    runnable = {
        point: _adjust_trial_count(point, count, entry)
        for point, count in trial_counts.items()
        if not point.path or config.get("public_data")
    }
    files = _files_of_curve(curve, signal or {})
    public = (Path(config["public_data"], point.file_name) for point in runnable if point.path)
    recipe = Recipe(
        method.name,
        options_for(method, options),
        told=sorted(curve.get("told", [])),
        seed=config["seed"],
        timeout=config["timeout"],
        takes=curve.get("takes", "lags"),
        package=code_that_runs(method, trial_counts),
        files={
            _as_shown(path): digest_of_file(path)
            for path in [*files, *filter(Path.is_file, public)]
        },
    )
    built = Curve(label, method, recipe, runnable)
    return _with_tuning(built, curve["tune"], entry) if curve.get("tune") and runnable else built


def combinations(values: dict[str, list[Any]]) -> list[Config]:
    """Return every way to give each option one of its values."""
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def _with_tuning(curve: Curve, tune: dict[str, list[Any]], entry: Config) -> Curve:
    """Return the curve with a candidate for each combination of the values under `tune`."""
    most = ceil(_TUNING_SIGNALS / len(curve.trials))
    counts = {
        point: min(count, most, _signals_in_file(point, entry)[1] or most)
        for point, count in curve.trials.items()
    }
    recipe, candidates = curve.recipe, []
    for chosen in combinations(tune):
        options = recipe.options | options_for(curve.method, chosen)
        candidates.append(replace(curve, recipe=replace(recipe, options=options), trials=counts))
    tried = [each.recipe.id for each in candidates], [[p.key, n] for p, n in counts.items()]
    name = digest(json.dumps([tried, entry.get("success"), entry.get("tolerance")]))
    return replace(curve, recipe=replace(recipe, tune=tune, tuning=name), candidates=candidates)


def _files_of_curve(curve: Config, signal: Config) -> list[Path]:
    """Return the user's files that a curve's trials depend on: its code, signals and `inputs`."""
    names = [signal.get("function", ""), method_of(curve)]
    files = [path for name in names if is_own(name) for path in watched_files(name)]
    for path in map(Path, filter(None, [signal.get("file"), *curve.get("inputs", [])])):
        files += filter(Path.is_file, sorted(path.rglob("*"))) if path.is_dir() else [path]
    return files


def _as_shown(path: Path) -> str:
    """Return the path as the user would write it: from the working folder, if it lies within."""
    is_within = path.is_relative_to(Path.cwd())
    return str(path.relative_to(Path.cwd()) if is_within else path)


def _adjust_trial_count(point: Point, count: int, entry: Config) -> int:
    """Return enough trials for every enumerated support, or no more than a file has signals."""
    if isinstance(point, SpikesPoint) and point.support_model.startswith("all-"):
        return max(count, len(every_support(point.n, point.k, point.support_model)))
    return min(count, _signals_in_file(point, entry)[0] or count)


def _signals_in_file(point: Point, entry: Config) -> tuple[int, int]:
    """Return how many of a file's signals serve the tests at this point, and how many the tuning.

    Tests take them from the start, and tuning from the end. Without a file both numbers are 0.
    """
    if not (path := entry.get("signal", {}).get("file")):
        return 0, 0
    total = len(signals_with_sparsity(path, point.k))
    is_tuned = any(curve and curve.get("tune") for curve in entry["curves"].values())
    kept = ceil(_TUNING_SHARE_OF_FILE * total) if is_tuned else 0
    return total - kept, kept
