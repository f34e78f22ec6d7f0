"""`sparsephase recover`."""

import json
from argparse import Namespace
from typing import Any

from ...outcomes.recovering import Outcome, recover_file
from ..solving import solve_file


def run(arguments: Namespace) -> int:
    return solve_file(arguments, recover_file, _options(arguments.option), _describe, "spikes")


def _options(given: list[str]) -> dict[str, Any]:
    options = {}
    for option in given:
        name, found, text = option.partition("=")
        if not found or name in ("a", "path", "reading"):
            raise ValueError(f"--option takes a method's NAME=VALUE, not {option!r}")
        try:
            options[name] = json.loads(text.lower())
        except json.JSONDecodeError:
            options[name] = text
    return options


def _describe(outcome: Outcome) -> list[str]:
    residual = "" if outcome.residual is None else f", residual {outcome.residual:.2g}"
    headline = f"{outcome.status}: k = {len(outcome.support)}{residual}, method {outcome.method}"
    return [headline, outcome.message]
