"""From a checked config to experiments: their curves, points and recipes."""

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ...grid import load, option_names
from ...paper.signals import every_support
from ..trials.methods import BUILT_IN, Recipe
from ..trials.own_code import COMMAND, is_own, named_files, watched_files
from ..trials.parts import draw, module_name, part_of
from ..trials.points import Point, SpikesPoint, point_of
from .fingerprint import digest, digest_of_files, fingerprint

Config = dict[str, Any]
DEFAULT_TOLERANCE = 1e-8
# The figures that are drawn from whole files, and not from trials.
MEASUREMENTS, STRUCTURES = FROM_FILES = "fig24_measurements", "fig28_structures"


@dataclass(frozen=True)
class Curve:
    """One method with its options, and its number of trials at each point."""

    label: str
    method: str
    recipe: Recipe
    trials: dict[Point, int]

    @property
    def rule(self) -> str:
        """The name of its rule and its folder. An own method is named after its file."""
        if not is_own(self.method):
            return self.method
        stems = [path.stem for path in named_files(self.method)] or ["command"]
        return re.sub(r"\W", "_", f"own_{stems[-1]}", flags=re.ASCII)


@dataclass(frozen=True)
class Experiment:
    """Curves that share a test of success."""

    name: str
    curves: list[Curve]
    success: str
    tolerance: float
    keeps_example: bool

    def every_trial(self) -> Iterator[tuple[Curve, Point, int]]:
        """Each trial's curve, point and number, in the order of the tables."""
        for curve in self.curves:
            for point, count in curve.trials.items():
                yield from ((curve, point, trial) for trial in range(count))

    def is_example(self, curve: Curve, point: Point, trial: int) -> bool:
        """Whether the figure shows this trial's spikes."""
        return self.keeps_example and trial == 0 and not point.path and curve.method != "rrr"


def figure_names(config: Config) -> list[str]:
    """The entries to run and draw: all that are not null, or those under `only`."""
    real = [MEASUREMENTS] if config.get("public_data") and config.get("measurements") else []
    real += [STRUCTURES] if structures(config) else []
    chosen = asked_for(config) or [*config["experiments"], *real]
    chosen = [name for name in chosen if name in real or name not in FROM_FILES]
    return [name for name in chosen if config["experiments"].get(name, True) is not None]


def asked_for(config: Config) -> list[str]:
    """The names under `only`, which is a list or one text with commas."""
    only = config.get("only") or []
    return only.split(",") if isinstance(only, str) else only


def needs_public_data(config: Config, name: str) -> bool:
    """Whether the figure `name` is incomplete without public files."""
    if name in FROM_FILES:
        crystals = (config.get("structures") or {}).values()
        return name == MEASUREMENTS or any("file" in entry for entry in crystals if entry)
    entry = config["experiments"][source_of(config, name)]
    grids = [curve.get("grid") or entry["grid"] for curve in entry["curves"].values() if curve]
    return any("file" in block for grid in grids for block in grid)


def structures(config: Config) -> Config:
    """Those that are generated, or whose files are at hand."""
    entries = (config.get("structures") or {}).items()
    return {name: e for name, e in entries if e and ("file" not in e or config.get("public_data"))}


def survey_entries(listing: Path, folder: Path) -> Config:
    """Return each row of the listing as an entry of `structures`.

    A crystal whose files are absent stays, so that its row of the results says so. A converted
    copy stands in for the owners' files: NAME.hkl.gz with NAME.ins, and the sites in model.cif.
    """
    entries = {}
    for row in csv.DictReader(listing.read_text("utf-8").splitlines()):
        name, own = row["name"], f"survey/{row['name']}"
        if (folder / own / f"{name}.hkl.gz").is_file():
            row |= {"file": f"{name}.hkl.gz", "model": "model.cif", "flags": ""}
        entries[name] = {key: row[key] for key in ("half", "formula", "published_r1")}
        entries[name] |= {key: f"{own}/{row[key]}" for key in ("file", "model")}
        if row.get("flags"):
            entries[name]["flags"] = row["flags"]
    return entries


def source_of(config: Config, name: str) -> str:
    """The experiment whose trials the figure `name` shows."""
    return config["experiments"][name].get("uses", name)


def experiments(config: Config) -> dict[str, Experiment]:
    sources = dict.fromkeys(
        source_of(config, name) for name in figure_names(config) if name not in FROM_FILES
    )
    return {name: experiment(config, name) for name in sources}


def points(grid: list[Config], trials: int = 1, signal: Config | None = None) -> dict[Point, int]:
    """Every combination within each block of a grid, and the number of trials that it gets."""
    found, own = {}, {"signal": json.dumps(signal, sort_keys=True)} if signal else {}
    for block in grid:
        axes = {name: v if isinstance(v, list) else [v] for name, v in block.items()}
        count = min([trials, *axes.pop("max_trials", [])])
        for values in product(*axes.values()):
            found[point_of(dict(zip(axes, values, strict=True)) | own)] = count
    return found


def swept(label: str, curve: Config) -> dict[str, Config]:
    """The label and the options of each curve of an entry: one, unless it has a `sweep`."""
    sweep, variants = curve.get("sweep") or {}, {}
    limit = {"time_limit": curve["time_limit"]} if curve.get("time_limit") else {}
    for values in product(*sweep.values()):
        chosen = dict(zip(sweep, values, strict=True))
        suffix = "".join(sweep_label(name, value) for name, value in chosen.items())
        variants[label + suffix] = curve.get("options", {}) | limit | chosen
    return variants


def sweep_label(name: str, value: Any) -> str:
    """What one value of a swept option adds to a curve's label."""
    return f", {name} = {value if isinstance(value, str) else json.dumps(value, sort_keys=True)}"


def experiment(config: Config, name: str) -> Experiment:
    entry = config["experiments"][name]
    given = [
        _curve(config, entry, curve, *variant)
        for label, curve in entry["curves"].items()
        if curve
        for variant in swept(label, curve).items()
    ]
    curves = [curve for curve in given if curve.trials]
    keeps_example = entry.get("figure", {}).get("kind") in ("image", "crystals")
    criterion = entry.get("success", "error"), entry.get("tolerance", DEFAULT_TOLERANCE)
    return Experiment(name, curves, *criterion, keeps_example)


def method_of(curve: Config) -> str:
    return COMMAND + curve["command"] if "command" in curve else curve["method"]


def _curve(config: Config, entry: Config, curve: Config, label: str, options: Config) -> Curve:
    count, signal = (
        curve.get("trials") or entry.get("trials") or config["trials"],
        entry.get("signal"),
    )
    grid = points(curve.get("grid") or entry["grid"], count, signal)
    method = function = method_of(curve)
    parts = ("signals", "measurements", "methods")
    modules = {module_name(part, point) for part in parts for point in grid} | {draw.__module__}
    files = watched_files(signal["function"]) if signal and "function" in signal else []
    files += [Path(signal["file"])] if signal and "file" in signal else []
    if is_own(method):
        files += watched_files(method)
    else:
        table = BUILT_IN[next(iter(grid)).kind]
        function = table[method]
        modules.add(function.partition(":")[0])
        if config["solver"] != "auto" and "solver" in option_names(load(method, table)):
            options = {"solver": config["solver"]} | options
    code = digest(fingerprint(*sorted(modules)) + digest_of_files(files))
    told, takes = sorted(curve.get("told", [])), curve.get("takes", "lags")
    recipe = Recipe(function, options, told, config["seed"], config["timeout"], code, takes)
    at_hand = [point for point in grid if not point.path or config.get("public_data")]
    return Curve(label, method, recipe, {point: _trials(point, grid[point]) for point in at_hand})


def _trials(point: Point, count: int) -> int:
    """Every support gets a trial, and no signal of a file gets two."""
    if not isinstance(point, SpikesPoint):
        return count
    if point.support_model.startswith("all-"):
        return max(count, len(every_support(point.n, point.k, point.support_model)))
    if path := json.loads(point.signal or "{}").get("file"):
        return min(count, len(part_of("signals", point).signals_at(path, point.k)))
    return count
