"""What `recover`, `locate` and `crystal` do alike around their solver."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import fields
from importlib import import_module
from typing import Any

from ..formats.choices import SETTINGS
from ..formats.description import Reading
from ..formats.files import atomic
from .outputs import DATA, PICTURES, check_output
from .progress import progress


def reading_of(arguments: Namespace) -> Reading:
    said: dict[str, Any] = vars(arguments)
    return Reading(**{f.name: said[f.name] for f in fields(Reading) if f.name in said})


def solve_file(
    arguments: Namespace,
    solve: Callable[..., Any],
    options: dict[str, Any],
    describe: Callable[[Any], list[str]],
    plots: str,
) -> int:
    """`describe` gives the verdict's lines, and the module `plots` has `draw(outcome)`."""
    reading = reading_of(arguments)
    check_outputs(arguments, DATA, (arguments.file, reading.mask, reading.envelope))
    with progress():
        outcome = solve(arguments.file, reading, **settings_of(arguments) | options)
    unknown = "shift, flip and global phase (or sign) cannot be known from such data"
    return report(arguments, outcome, describe(outcome), plots, unknown)


def settings_of(arguments: Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in SETTINGS[arguments.command]}
    return {name: value for name, value in given.items() if value is not None}


def check_outputs(
    arguments: Namespace, suffixes: tuple[str, ...], inputs: Iterable[str | None]
) -> None:
    for source in filter(None, inputs):
        for path, allowed in ((arguments.output, suffixes), (arguments.plot, PICTURES)):
            if path:
                check_output(path, allowed, source)


def report(arguments: Namespace, outcome: Any, lines: list[str], plots: str, unknown: str) -> int:
    """Write the files and print the verdict. `unknown` is what no answer can say."""
    written = arguments.output if outcome.status != "failed" else None
    with ExitStack() as drafts:  # both files, or neither
        if written:
            outcome.write(drafts.enter_context(atomic(written)))
        if arguments.plot:
            figure = import_module(f"{__package__}.plots.{plots}").draw(outcome)
            figure.savefig(drafts.enter_context(atomic(arguments.plot)), dpi=150)
    lines = [*lines, *outcome.notes]
    if outcome.status != "failed":
        lines.append(unknown)
    lines.append(
        f"wrote {written}"
        if written
        else f"no {'structure' if plots == 'structure' else 'signal'} was written"
    )
    print(
        json.dumps(outcome.report() | {"output": written}) if arguments.json else "\n  ".join(lines)
    )
    return 0 if outcome.status == "recovered" else 1
