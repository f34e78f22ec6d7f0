"""`sparsephase recover`, `locate` and `crystal`: solve a file, write it, print the verdict."""

import json
import logging
import sys
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.files import DATA, PICTURES, atomic, check_output
from ..formats.flags import SETTINGS, STRUCTURES, Reading
from ..formats.reading import read_for_crystal
from . import loading

if TYPE_CHECKING:  # each command loads only its own solver
    from ..reports.crystal_report import CrystalReport
    from ..reports.locate_report import LocateReport
    from ..reports.recover_report import RecoverReport


def recover(arguments: Namespace) -> int:
    """`sparsephase recover`."""
    from ..reports.recover_report import recover_file

    return solve_file(
        arguments, recover_file, _options(arguments.option), _describe_signal, "spike"
    )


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


def _describe_signal(outcome: "RecoverReport") -> list[str]:
    residual = "" if outcome.residual is None else f", residual {outcome.residual:.2g}"
    headline = f"{outcome.status}: k = {len(outcome.support)}{residual}, method {outcome.method}"
    if outcome.value_errors is None or not 0 < outcome.detection_limit < np.inf:
        return [headline, outcome.message]
    errors = f"the values have errors of up to {outcome.value_errors.max():.2g}"
    missing = f"no spike above {outcome.detection_limit:.2g} is missing"
    return [headline, outcome.message, f"{errors}, and {missing}"]


def locate(arguments: Namespace) -> int:
    """`sparsephase locate`."""
    from ..reports.locate_report import locate_file

    return solve_file(arguments, locate_file, {}, _describe_sources, "source")


def _describe_sources(finding: "LocateReport") -> list[str]:
    k = len(finding.located.values)
    lines = [f"{finding.status}: k = {k}", finding.located.message]
    for offset, errors, ratio in (
        finding.separations() if k <= 3 and finding.status != "failed" else ()
    ):
        parts = ", ".join(f"{x:.6g} ± {error:.2g}" for x, error in zip(offset, errors, strict=True))
        where = parts if len(offset) == 1 else f"{np.linalg.norm(offset):.6g}, as ({parts})"
        lines.append(f"separation {where}; ratio of amplitudes {ratio:.3g}")
    return lines


def crystal(arguments: Namespace) -> int:
    """`sparsephase crystal`."""
    with loading():
        from ..reports.crystal_report import solve_read

    reflections, notes = read_for_crystal(arguments.file, reading_of(arguments))
    check_outputs(arguments, STRUCTURES, map(str, reflections.files))
    with progress():
        solved = solve_read(arguments.file, reflections, notes, **settings_of(arguments))
    unknown = "hydrogen and disorder are left to SHELXL"
    return report(arguments, solved, _describe_structure(solved), "molecule", unknown)


def _describe_structure(solved: "CrystalReport") -> list[str]:
    found = solved.structure
    data = f"data to {found.resolution:.2f} Å, {found.completeness:.0%} complete"
    if not found.elements:
        return [found.status, found.message, *[data] * (found.resolution > 0)]
    atoms = " ".join(f"{name}{count}" for name, count in sorted(Counter(found.elements).items()))
    headline = f"{found.status}: {atoms} in {found.space_group}, R1 = {found.r1:.3f}"
    return [headline, found.message, *found.remarks(), data]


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
    """`describe` gives the verdict's lines, and `plots` names the module with `draw(outcome)`."""
    reading = reading_of(arguments)
    check_outputs(arguments, DATA, (arguments.file, reading.mask, reading.envelope))
    with progress():
        outcome = solve(arguments.file, reading, **settings_of(arguments) | options)
    unknown = "shift, flip and global phase (or sign) cannot be known from such data"
    return report(arguments, outcome, describe(outcome), plots, unknown)


def settings_of(arguments: Namespace) -> dict[str, Any]:
    """The solver's arguments that the user gave."""
    given = {name: getattr(arguments, name) for name in SETTINGS[arguments.command]}
    return {name: value for name, value in given.items() if value is not None}


def check_outputs(
    arguments: Namespace, suffixes: tuple[str, ...], inputs: Iterable[str | None]
) -> None:
    """Refuse an output path before the work starts, not after."""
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
            figure = import_module(f"sparsephase.reports.{plots}_plot").draw(outcome)
            figure.savefig(drafts.enter_context(atomic(arguments.plot)), dpi=150)
    lines = [*lines, *outcome.notes]
    if outcome.status != "failed":
        lines.append(unknown)
    answer = "structure" if plots == "molecule" else "signal"
    lines.append(f"wrote {written}" if written else f"no {answer} was written")
    verdict = outcome.as_json() | {"output": written}
    print(json.dumps(verdict) if arguments.json else "\n  ".join(lines))
    return 0 if outcome.status == "recovered" else 1


class _Latest(logging.Handler):
    """Keeps the library's latest log message."""

    text = "working"

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@contextmanager
def progress() -> Iterator[None]:
    """Show the library's latest log message and the time spent, once a second has passed."""
    if not sys.stderr.isatty():
        yield
        return
    latest, done, start = _Latest(), threading.Event(), time.monotonic()
    logger = logging.getLogger("sparsephase")
    logger.setLevel(logging.INFO)
    logger.addHandler(latest)

    def show() -> None:
        while not done.wait(1.0):
            sys.stderr.write(f"\r\x1b[K{latest.text}, {time.monotonic() - start:.0f} s")
            sys.stderr.flush()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        logger.removeHandler(latest)
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
