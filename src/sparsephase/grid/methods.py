"""The methods of `recover`. Each is a function `solve(problem, **options) -> Estimate`."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from ..paper import fienup, gespar, logdet, noisy_tspr, tspr
from ..paper.problem import Estimate
from .baselines import l1_fienup, prgamp, rrr
from .lags import auto, pursuit

METHODS: dict[str, Callable[..., Estimate]] = {
    "auto": auto.solve,
    "pursuit": pursuit.solve,
    "tspr": tspr.solve,
    "tspr-noisy": noisy_tspr.solve,
    "gespar": gespar.solve,
    "fienup": fienup.solve,
    "logdet": logdet.solve,
    "l1-fienup": l1_fienup.solve,
    "prgamp": prgamp.solve,
    "rrr": rrr.solve,
}
# These search a spectrum on the circle of its own DFT, and so need no padding.
ON_THE_CIRCLE = ("l1-fienup", "prgamp", "rrr")


def solver_named(name: str) -> Callable[..., Estimate]:
    """Return the function of this method, or raise ValueError."""
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"unknown method {name!r}: choose from {', '.join(METHODS)}")
    return METHODS[name]


def option_names(solve: Callable[..., Any]) -> list[str]:
    """Return the names of a method's options: all its parameters after the problem."""
    return list(signature(solve).parameters)[1:]


def check_options(name: str, solve: Callable[..., Any], options: Mapping[str, object]) -> None:
    """Raise ValueError if `options` has a key that the method `solve`, called `name`, lacks."""
    for option in options:
        if option not in option_names(solve):
            known = ", ".join(option_names(solve)) or "none"
            raise ValueError(f"method {name} has no option {option!r} (its options: {known})")
