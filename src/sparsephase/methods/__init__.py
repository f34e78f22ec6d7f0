"""The table of methods. Each module has `solve(problem, **options) -> Estimate`."""

from collections.abc import Callable, Mapping
from importlib import import_module
from inspect import signature

from ..problem import Estimate

METHODS = {
    "auto": "sparsephase.methods.auto",
    "pursuit": "sparsephase.methods.pursuit",
    "tspr": "sparsephase.methods.tspr",
    "tspr-noisy": "sparsephase.methods.tspr_noisy",
    "gespar": "sparsephase.methods.gespar",
    "fienup": "sparsephase.methods.fienup",
    "logdet": "sparsephase.methods.logdet",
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
