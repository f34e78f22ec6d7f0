"""`recover` and `turnpike`: our own methods on the grid, and the verdict on any method's estimate.

Each method in the table is `solve(problem, **options) -> Estimate`. If it takes the noise as a
limit at every lag, its module also has `noise_bound(problem, options)`.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from inspect import signature
from pkgutil import resolve_name
from typing import Any

from ..paper.problem import Estimate, Problem

METHODS = {
    "auto": "sparsephase.grid.auto:solve",
    "pursuit": "sparsephase.grid.pursuit:solve",
    "tspr": "sparsephase.paper.tspr:solve",
    "tspr-noisy": "sparsephase.paper.noisy_tspr:solve",
    "gespar": "sparsephase.paper.gespar:solve",
    "fienup": "sparsephase.paper.fienup:solve",
    "logdet": "sparsephase.paper.logdet:solve",
}


def load(name: str, table: Mapping[str, str] = METHODS) -> Callable[..., Estimate]:
    """Import a method only when it is asked for: some need CVXPY."""
    if not isinstance(name, str) or name not in table:
        raise ValueError(f"unknown method {name!r}: choose from {', '.join(table)}")
    return resolve_name(table[name])


def option_names(solve: Callable[..., Estimate]) -> list[str]:
    return list(signature(solve).parameters)[1:]


def check_options(name: str, solve: Callable[..., Estimate], options: Mapping[str, object]) -> None:
    for option in options:
        if option not in option_names(solve):
            known = ", ".join(option_names(solve)) or "none"
            raise ValueError(f"method {name} has no option {option!r} (its options: {known})")


def with_bound(function: str, problem: Problem, options: Mapping[str, Any]) -> Problem:
    """The problem, with the limit on the noise that the options of this method state."""
    module = import_module(function.partition(":")[0]) if function in METHODS.values() else None
    bound = getattr(module, "noise_bound", None)
    return replace(problem, bound=bound(problem, options)) if bound else problem
