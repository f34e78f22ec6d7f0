"""The table of methods. Each module has `solve(problem, **options) -> Estimate`.

One that takes the noise as a limit at every lag also has `noise_bound(problem, options)`.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from inspect import signature
from typing import Any

from ..problem import Estimate, Problem

METHODS = {
    "auto": "sparsephase.grid.methods.auto",
    "pursuit": "sparsephase.grid.methods.pursuit",
    "tspr": "sparsephase.grid.methods.tspr.exact",
    "tspr-noisy": "sparsephase.grid.methods.tspr.noisy",
    "gespar": "sparsephase.grid.methods.baselines.gespar",
    "fienup": "sparsephase.grid.methods.baselines.fienup",
    "logdet": "sparsephase.grid.methods.baselines.logdet",
}


def load(name: str, table: Mapping[str, str] = METHODS) -> Callable[..., Estimate]:
    """Import a method only when it is asked for: some need CVXPY."""
    if not isinstance(name, str) or name not in table:
        raise ValueError(f"unknown method {name!r}: choose from {', '.join(table)}")
    solve: Callable[..., Estimate] = import_module(table[name]).solve
    return solve


def option_names(solve: Callable[..., Estimate]) -> list[str]:
    return list(signature(solve).parameters)[1:]


def check_options(name: str, solve: Callable[..., Estimate], options: Mapping[str, object]) -> None:
    for option in options:
        if option not in option_names(solve):
            known = ", ".join(option_names(solve)) or "none"
            raise ValueError(f"method {name} has no option {option!r} (its options: {known})")


def with_bound(module: str, problem: Problem, options: Mapping[str, Any]) -> Problem:
    """The problem, with the limit on the noise that the options of this method state."""
    bound = getattr(import_module(module), "noise_bound", None)
    return replace(problem, bound=bound(problem, options)) if bound else problem
