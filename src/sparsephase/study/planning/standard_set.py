"""Write the config with which `sparsephase compare` enters a method in the standard set."""

from inspect import signature
from pathlib import Path

from ..running.workers import result_of, worker_pool
from ..trials.own_code import is_own
from ..trials.own_imports import own_function
from .config_files import read_file
from .experiments import Config

STANDARD_SET = "fig38_standard_set"
# The name of the scale and of the experiment in such a config.
COMPARE = "compare"
# A function that has an argument of one of these names is told that fact.
_FACTS = ("sparsity", "n", "noise", "seed")
# A function whose first argument has one of these names takes the lags, and any other the power.
_NAMES_OF_LAGS = ("a", "lags", "autocorrelation")


def config_with(
    name: str, curve: Config, experiments: Path, time_limit: float | None, trials: int | None
) -> Config:
    """Return a config of the standard set, as the file `experiments` has it, and of one more curve.

    What the `curve` leaves open follows from its function's arguments. `time_limit` and `trials`
    replace those of the set, for all curves. Raises `ValueError` if the function cannot be loaded.
    """
    entry = read_file(experiments)["experiments"][STANDARD_SET]
    if name in entry["curves"] or name in entry["figure"]["names"]:
        raise ValueError(f"a baseline is called {name}: choose another --name")
    limit = {"time_limit": time_limit or entry["curves"]["auto"]["time_limit"]}
    arguments = _arguments_of(curve["method"]) if "method" in curve else ["power", "time_limit"]
    first, *others = arguments or [""]
    chosen = {key for each in ("options", "tune", "sweep") for key in curve.get(each, {})}
    defaults: Config = {
        "takes": "lags" if first in _NAMES_OF_LAGS else "power",
        "told": [fact for fact in _FACTS if fact in others and fact not in chosen],
    }
    curve = defaults | (limit if "time_limit" in others else {}) | curve
    if curve["takes"] == "lags":  # the unpadded problems have none
        curve["grid"] = [block for block in entry["grid"] if "m" not in block]
    curves = {name: curve} | {label: each | limit for label, each in entry["curves"].items()}
    entry = entry | {"curves": curves} | ({"trials": trials} if trials is not None else {})
    return {"scale": COMPARE, "only": [COMPARE], "experiments": {COMPARE: entry}}


def _arguments_of(method: str) -> list[str]:
    """Return the names of a function's arguments. Loading it may do anything, so a worker does."""
    if not is_own(method):
        raise ValueError(f"{method} names no function: write it as mine.py:solve")
    with worker_pool() as pool:
        found = result_of(pool.schedule(_arguments_or_fault, method), lambda _, reason: reason)
    if isinstance(found, str):
        raise ValueError(found)
    return found


def _arguments_or_fault(method: str) -> list[str] | str:
    try:
        with own_function(method) as function:
            parameters = signature(function).parameters
    except (TypeError, ValueError) as fault:
        return str(fault)
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    return [*parameters, *(["time_limit"] if takes_any else [])]
