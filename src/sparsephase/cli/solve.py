"""`sparsephase recover`, `locate` and `crystal`: solve a file, write it, print the verdict.

`main` calls the function that has the command's name. Each sorts the flags into a `Reading` (how to
read the file) and settings (for the solver), checks the output paths, and lets reports/ read and
solve the file. `_write_and_print` then delivers the report, and gives the exit status.
"""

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

from ..formats.files import DATA_SUFFIXES, PICTURE_SUFFIXES, atomic, check_output
from ..formats.flags import SETTINGS, STRUCTURE_SUFFIXES, Reading
from ..formats.reading import read_for_crystal
from . import fast_imports

if TYPE_CHECKING:  # each command loads only its own solver
    from ..reports.crystal_report import CrystalReport
    from ..reports.locate_report import LocateReport
    from ..reports.recover_report import RecoverReport

# With more sources than this, the verdict lists no separations: the pairs grow as k².
_MAX_SOURCES_WITH_SEPARATIONS = 3
# The time before the progress line first shows, and between its updates. A quicker run shows none.
_PROGRESS_INTERVAL_SECONDS = 1.0
# Takes a terminal's cursor to the start of the line, and erases the line.
_CLEAR_LINE = "\r\x1b[K"


def recover(arguments: Namespace) -> int:
    """Recover the spikes behind a file, given the parsed flags. Returns the exit status."""
    from ..reports.recover_report import recover_file

    options = _parse_method_options(arguments.option)
    return _solve_file(arguments, recover_file, options, _describe_signal, "spike_plot")


def _parse_method_options(given: list[str]) -> dict[str, Any]:
    """Turn each `--option NAME=VALUE` into a keyword, its value read as JSON or else as text."""
    options = {}
    for option in given:
        name, equals_sign, text = option.partition("=")
        # These names are taken by the data and the file, in `recover` and `recover_file`.
        if not equals_sign or name in ("a", "path", "reading"):
            raise ValueError(f"--option takes a method's NAME=VALUE, not {option!r}")
        try:
            options[name] = json.loads(text.lower())  # lower case admits True and False
        except json.JSONDecodeError:
            options[name] = text
    return options


def _describe_signal(report: "RecoverReport") -> list[str]:
    """Return the lines of `recover`'s verdict, with the errors of the values if they are known."""
    residual = "" if report.residual is None else f", residual {report.residual:.2g}"
    headline = f"{report.status}: k = {len(report.support)}{residual}, method {report.method}"
    if report.value_errors is None or not 0 < report.detection_limit < np.inf:
        return [headline, report.message]
    errors = f"the values have errors of up to {report.value_errors.max():.2g}"
    missing = f"no spike above {report.detection_limit:.2g} is missing"
    lines = [headline, report.message, f"{errors}, and {missing}"]
    expected = f"the expected error of the whole signal is {100 * report.expected_error:.2g}%"
    return [*lines, expected] if 0 < report.expected_error < np.inf else lines


def locate(arguments: Namespace) -> int:
    """Locate the sources behind a file, given the parsed flags. Returns the exit status."""
    from ..reports.locate_report import locate_file

    return _solve_file(arguments, locate_file, {}, _describe_sources, "source_plot")


def _describe_sources(report: "LocateReport") -> list[str]:
    """Return the lines of `locate`'s verdict, with the separations of a few sources."""
    k = len(report.located.values)
    lines = [f"{report.status}: k = {k}", report.located.message]
    if k > _MAX_SOURCES_WITH_SEPARATIONS or report.status == "failed":
        return lines
    for offset, errors, ratio in report.separations():
        parts = ", ".join(f"{x:.6g} ± {error:.2g}" for x, error in zip(offset, errors, strict=True))
        where = parts if len(offset) == 1 else f"{np.linalg.norm(offset):.6g}, as ({parts})"
        lines.append(f"separation {where}; ratio of amplitudes {ratio:.3g}")
    return lines


def crystal(arguments: Namespace) -> int:
    """Solve the crystal structure of a file, given the parsed flags. Returns the exit status."""
    with fast_imports():
        from ..reports.crystal_report import solve_reflections

    # Reading comes first, since it finds the other inputs, such as the .ins, that must survive.
    reflections, notes = read_for_crystal(arguments.file, reading_of(arguments))
    _check_outputs(arguments, STRUCTURE_SUFFIXES, map(str, reflections.files))
    with progress():
        report = solve_reflections(
            arguments.file, reflections, notes, **_solver_settings(arguments)
        )
    caveat = "hydrogen and disorder are left to SHELXL"
    return _write_and_print(arguments, report, _describe_structure(report), "molecule_plot", caveat)


def _describe_structure(report: "CrystalReport") -> list[str]:
    """Return the lines of `crystal`'s verdict."""
    structure = report.structure
    data = f"data to {structure.resolution:.2f} Å, {structure.completeness:.0%} complete"
    if not structure.elements:
        lines = [structure.status, structure.message]
        return [*lines, data] if structure.resolution > 0 else lines
    atoms = " ".join(
        f"{name}{count}" for name, count in sorted(Counter(structure.elements).items())
    )
    headline = f"{structure.status}: {atoms} in {structure.space_group}, R1 = {structure.r1:.3f}"
    return [headline, structure.message, *structure.remarks(), data]


def reading_of(arguments: Namespace) -> Reading:
    """Collect the parsed flags that say how to read the file. Raises `ValueError` on a clash."""
    given: dict[str, Any] = vars(arguments)
    return Reading(**{f.name: given[f.name] for f in fields(Reading) if f.name in given})


def _solve_file(
    arguments: Namespace,
    solve: Callable[..., Any],
    options: dict[str, Any],
    describe: Callable[[Any], list[str]],
    plot_module: str,
) -> int:
    """Run `recover` or `locate`, and return the exit status.

    `solve(path, reading, **settings)` returns the report, and `options` override the settings
    from the flags. `describe(report)` gives the verdict's lines. `plot_module` names the module of
    reports/ that draws it.
    """
    reading = reading_of(arguments)
    _check_outputs(arguments, DATA_SUFFIXES, (arguments.file, reading.mask, reading.envelope))
    with progress():
        report = solve(arguments.file, reading, **_solver_settings(arguments) | options)
    caveat = "shift, flip and global phase (or sign) cannot be known from such data"
    return _write_and_print(arguments, report, describe(report), plot_module, caveat)


def _solver_settings(arguments: Namespace) -> dict[str, Any]:
    """Return the solver's arguments that the user gave, so that the rest keep their defaults."""
    given = {name: getattr(arguments, name) for name in SETTINGS[arguments.command]}
    return {name: value for name, value in given.items() if value is not None}


def _check_outputs(
    arguments: Namespace, suffixes: tuple[str, ...], inputs: Iterable[str | None]
) -> None:
    """Refuse, before the work starts, an output that cannot be written or would replace an input.

    `suffixes` are those that `--output` may have.
    """
    for source in filter(None, inputs):
        for path, allowed in ((arguments.output, suffixes), (arguments.plot, PICTURE_SUFFIXES)):
            if path:
                check_output(path, allowed, source)


def _write_and_print(
    arguments: Namespace, report: Any, lines: list[str], plot_module: str, caveat: str
) -> int:
    """Write the answer and the plot, print the verdict, and return the exit status.

    `lines` open the verdict, and `caveat` says what no answer to such data can tell. After a
    failure, no answer is written, but the plot still is.
    """
    written = arguments.output if report.status != "failed" else None
    with ExitStack() as drafts:  # neither file appears unless both could be drafted
        if written:
            report.write(drafts.enter_context(atomic(written)))
        if arguments.plot:
            figure = import_module(f"sparsephase.reports.{plot_module}").draw(report)
            figure.savefig(
                drafts.enter_context(atomic(arguments.plot)), dpi=150, bbox_inches="tight"
            )
    lines = [*lines, *report.notes]
    if report.status != "failed":
        lines.append(caveat)
    answer = "structure" if plot_module == "molecule_plot" else "signal"
    lines.append(f"wrote {written}" if written else f"no {answer} was written")
    verdict = report.as_json() | {"output": written}
    print(json.dumps(verdict) if arguments.json else "\n  ".join(lines))
    return 0 if report.status == "recovered" else 1


class _LatestMessage(logging.Handler):
    """A log handler that keeps only the latest message, as `text`."""

    text = "working"

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@contextmanager
def progress() -> Iterator[None]:
    """While the block runs, show the library's latest log message and the time spent.

    The line goes to standard error, and only if that is a terminal. It is erased at the end.
    """
    if not sys.stderr.isatty():
        yield
        return
    latest = _LatestMessage()
    done = threading.Event()
    start = time.monotonic()
    logger = logging.getLogger("sparsephase")
    logger.setLevel(logging.INFO)
    logger.addHandler(latest)

    def show() -> None:
        while not done.wait(_PROGRESS_INTERVAL_SECONDS):
            sys.stderr.write(f"{_CLEAR_LINE}{latest.text}, {time.monotonic() - start:.0f} s")
            sys.stderr.flush()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        logger.removeHandler(latest)
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
