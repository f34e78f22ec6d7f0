"""Put a config together, and check it before any job runs. Every message names the key at fault."""

import shlex
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from inspect import Parameter, signature
from math import comb, isnan
from pathlib import Path
from typing import Any

import yaml

from ...grid import check_options, load
from ...numerics.sdp_solvers import check_solver
from ...paper.signals import every_support
from ..trials.attempt import Recipe, attempt
from ..trials.instances import Point, draw
from ..trials.own_methods import COMMAND, function_of, is_own
from ..trials.procedures import GRID, PROCEDURES, bench_for, bench_of
from .experiments import FROM_FILES, Config, experiments, figure_names, method_of, points

_TEXT = "scale solver title caption label y_label uses file variable model space_group command"
# In seconds, about a year: it stands for `inf`, which neither schedulers nor JSON take.
_LONGEST = 30_000_000
_WORDS = {"true": True, "false": False, "null": None, "none": None, "~": None}

_MOST_SUPPORTS = 100_000


def load_config(files: Iterable[str | Path], own: Mapping[str, Any]) -> dict[str, Any]:
    """Put a config together: the experiments, a scale over them, and the user's keys over both."""
    config: dict[str, Any] = {}
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    for path in files:
        _merge(config, yaml.load(Path(path).read_text("utf-8"), loader) or {})
    _merge(config, _typed(own))
    for key in ("timeout", "chunk_seconds"):
        if isinstance(seconds := config.get(key), float | int):
            config[key] = "nan" if isnan(seconds) else min(seconds, _LONGEST)  # for the schema
    return config


def _merge(config: dict[str, Any], override: Mapping[str, Any]) -> None:
    for key, value in override.items():
        if isinstance(value, Mapping) and isinstance(config.get(key), dict):
            _merge(config[key], value)
        else:
            config[key] = value


def _typed(value: Any, key: object = None) -> Any:
    """Snakemake hands over what follows `--config` as text, however deep it lies."""
    if isinstance(value, Mapping):
        return {name: _typed(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_typed(each, key) for each in value]
    if not isinstance(value, str) or key in _TEXT.split():
        return value
    for number in () if key in ("only", "samples", "public_data") else (int, float):
        with suppress(ValueError):
            return number(value)
    return _WORDS.get(value.lower(), value)


def validate(config: Config, schema: str | Path) -> None:
    """Raise `ValueError` unless the config fits the schema and makes sense."""
    # If Jupyter has brought this in, jsonschema spends a second compiling a grammar we never use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import jsonschema

    validator = jsonschema.Draft202012Validator(yaml.safe_load(Path(schema).read_text("utf-8")))
    if error := jsonschema.exceptions.best_match(validator.iter_errors(config)):
        raise _fault(".".join(map(str, error.absolute_path)), error.message)
    try:
        check_solver(config["solver"])
    except ValueError as reason:
        raise _fault("solver", reason) from None
    if config.get("public_data") and not Path(config["public_data"]).is_dir():
        raise _fault("public_data", f"{config['public_data']} is no folder")
    for name in figure_names(config):
        if name in FROM_FILES:
            continue
        if name not in config["experiments"]:
            raise _fault("only", f"there is no experiment {name!r}")
        _check_entry(config, name)
    for experiment in experiments(config).values():
        for curve in (each for each in experiment.curves if not is_own(each.method)):
            try:
                _rehearse(curve.method, curve.recipe)
            except ValueError as reason:
                raise _fault(
                    f"experiments.{experiment.name}.curves.{curve.label}", reason
                ) from None


def _fault(key: str, reason: object) -> ValueError:
    return ValueError(f"config key {key}: {reason}" if key else f"config: {reason}")


def _check_entry(config: Config, name: str) -> None:
    """One experiment: its curves, their methods and their grids."""
    key, entry = f"experiments.{name}", config["experiments"][name]
    if "uses" in entry:
        if "curves" not in (config["experiments"].get(entry["uses"]) or {}):
            raise _fault(f"{key}.uses", f"{entry['uses']!r} is no experiment with curves")
        return _check_entry(config, entry["uses"])
    curves = {label: curve for label, curve in entry.get("curves", {}).items() if curve}
    if not curves:
        raise _fault(f"{key}.curves", "give at least one curve")
    for label, curve in curves.items():
        method = method_of(curve)
        try:
            _check_method(method, curve.get("told", []))
        except ValueError as reason:
            name = "command" if "command" in curve else "method"
            raise _fault(f"{key}.curves.{label}.{name}", reason) from None
        where = f"{key}.curves.{label}.grid" if curve.get("grid") else f"{key}.grid"
        if not (grid := curve.get("grid") or entry.get("grid")):
            raise _fault(where, "give a grid for the experiment or for this curve")
        for point in points(grid):
            if bench_of(point) != bench_for(method) and not (
                is_own(method) and point.scene == "samples"
            ):
                raise _fault(where, f"method {method} does not suit this scene or hazard")
            if ("count" in curve.get("told", [])) > (point.scene != "grid"):
                raise _fault(where, "on the grid, the number of spikes is told as the sparsity")
            if fault := _point_fault(point):
                raise _fault(f"{where}.{fault[0]}", fault[1])


def _check_method(method: str, told: list[str]) -> None:
    if not is_own(method):
        load(method, PROCEDURES)
    elif {"support", "signal"} & set(told):
        raise ValueError("a method is never told the true support or signal")
    elif not method.startswith(COMMAND):
        function_of(method)
    elif not all(name in shlex.join(shlex.split(method)) for name in ("{input}", "{output}")):
        raise ValueError("the command must name its files as {input} and {output}")


def _point_fault(point: Point) -> tuple[str, str] | None:
    n, k, model = point.n, point.k, point.support_model
    if k > n**point.dimensions:
        return "k", f"k = {k} exceeds n = {n}"
    if point.width is not None and n % point.width:
        return "width", f"n = {n} pixels do not make whole rows of {point.width}"
    if model.startswith("all-") and (
        k < 3 or comb(n - 1, k - 1) > _MOST_SUPPORTS or not every_support(n, k, model)
    ):
        return "k", f"{model} needs k >= 3, and 1 to {_MOST_SUPPORTS} such supports"
    return None


def _rehearse(method: str, recipe: Recipe) -> None:
    """Run the method on a single spike, so that it checks its own options."""
    solve = load(method, PROCEDURES)
    given = recipe.options | dict.fromkeys(set(recipe.told) - {"sparsity", "noise"})
    check_options(method, solve, given)
    for name, parameter in list(signature(solve).parameters.items())[1:]:
        if parameter.default is Parameter.empty and name not in given:
            raise ValueError(f"method {method} must be told the {name}")
    if bench_for(method) == GRID:
        attempt(recipe, draw(0, Point(n=2, k=1), 0))
