"""What `recover` and `locate` do alike around their solver."""

import json
from argparse import Namespace
from collections.abc import Callable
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
    for path, suffixes in ((arguments.output, DATA), (arguments.plot, PICTURES)):
        for source in filter(
            None, (arguments.file, reading.mask, reading.envelope) if path else ()
        ):
            check_output(path, suffixes, source)
    given = {name: getattr(arguments, name) for name in SETTINGS[arguments.command]}
    settings = {name: value for name, value in given.items() if value is not None} | options
    with progress():
        outcome = solve(arguments.file, reading, **settings)

    written = arguments.output if outcome.status != "failed" else None
    with ExitStack() as drafts:  # both files, or neither
        if written:
            outcome.write(drafts.enter_context(atomic(written)))
        if arguments.plot:
            figure = import_module(f"{__package__}.plots.{plots}").draw(outcome)
            figure.savefig(drafts.enter_context(atomic(arguments.plot)), dpi=150)
    lines = [*describe(outcome), *outcome.notes]
    if outcome.status != "failed":
        lines.append("shift, flip and global phase (or sign) cannot be known from such data")
    lines.append(f"wrote {written}" if written else "no signal was written")
    print(
        json.dumps(outcome.report() | {"output": written}) if arguments.json else "\n  ".join(lines)
    )
    return 0 if outcome.status == "recovered" else 1
