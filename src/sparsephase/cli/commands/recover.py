"""`sparsephase recover`."""

import json
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import fields
from typing import Any

from ...formats.choices import SETTINGS
from ...formats.files import atomic
from ...formats.reading import Reading
from ...formats.writing import write_signal
from ...outcomes.recovering import Outcome, recover_file
from ..outputs import DATA, PICTURES, check_output
from ..progress import progress


def run(arguments: Namespace) -> int:
    for path, suffixes in ((arguments.output, DATA), (arguments.plot, PICTURES)):
        if path:
            check_output(path, suffixes, arguments.file)
    reading = Reading(**{field.name: getattr(arguments, field.name) for field in fields(Reading)})
    with progress():
        outcome = recover_file(arguments.file, reading, **_settings(arguments))

    written = arguments.output if outcome.status != "failed" else None
    with ExitStack() as drafts:  # both files, or neither
        if written:
            draft = drafts.enter_context(atomic(written))
            write_signal(draft, outcome.shape, outcome.support, outcome.values)
        if arguments.plot:
            from ..plots.spikes import draw_outcome

            draw_outcome(outcome).savefig(drafts.enter_context(atomic(arguments.plot)), dpi=150)
    report = outcome.report() | {"output": written}
    print(json.dumps(report) if arguments.json else _verdict(outcome, written))
    return 0 if outcome.status == "recovered" else 1


def _settings(arguments: Namespace) -> dict[str, Any]:
    settings = {name: value for name in SETTINGS if (value := getattr(arguments, name)) is not None}
    for option in arguments.option:
        name, found, text = option.partition("=")
        if not found or name in ("a", "path", "reading"):
            raise ValueError(f"--option takes a method's NAME=VALUE, not {option!r}")
        try:
            settings[name] = json.loads(text.lower())
        except json.JSONDecodeError:
            settings[name] = text
    return settings


def _verdict(outcome: Outcome, written: str | None) -> str:
    residual = "" if outcome.residual is None else f", residual {outcome.residual:.2g}"
    lines = [f"{outcome.status}: k = {len(outcome.support)}{residual}, method {outcome.method}"]
    lines += [outcome.message, *outcome.notes]
    if outcome.status != "failed":
        lines.append("shift, flip and global phase (or sign) cannot be known from such data")
    lines.append(f"wrote {written}" if written else "no signal was written")
    return "\n  ".join(lines)
