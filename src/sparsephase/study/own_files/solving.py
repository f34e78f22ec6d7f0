"""Solve the files of a sample sheet, as the command line would.

The rule `recover_sample` calls `recover_sample` for each row that `sample_sheet` read, and the rule
`own_data` then calls `write_outcomes`. Whatever goes wrong with one file becomes the status of its
row in the table, and fails no job.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ...formats.files import atomic, write_text
from ...formats.flags import FORMAT_VERSION, SETTINGS, Reading
from ...numerics.checks import check_choice
from ...reports.crystal_report import crystal_file
from ...reports.locate_report import locate_file
from ...reports.recover_report import recover_file
from ..running.storage import Row
from ..running.workers import result_of, worker_pool
from ..tables.summary import write_csv
from .sample_sheet import READING_COLUMNS, SOLVER_COLUMNS, Sample


def _parse_numbers(cell: str) -> tuple[float, ...]:
    return tuple(map(float, cell.split()))


def _parse_boolean(cell: str) -> bool:
    if cell.lower() not in ("false", "true"):
        raise ValueError(cell)
    return cell.lower() == "true"


# How the cells of each column are parsed. Those of any other column stay text.
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("sparsity", "seed", "budget", "count", "workers"), int),
    **dict.fromkeys(("noise", "resolution", "time_limit", "error", "loop"), float),
    **dict.fromkeys(("band", "cell"), _parse_numbers),
    "keep_group": _parse_boolean,
}
_COMMANDS: dict[str, Callable[..., Any]] = {
    "recover": recover_file,
    "locate": locate_file,
    "crystal": crystal_file,
}
# The columns of `own_data.csv`: first those that repeat the sheet, and then the result.
_IDENTITY_COLUMNS = ["name", "file", "kind"]
_RESULT_COLUMNS = ["status", "k", "residual", "method", "message", "notes", "signal"]


def recover_sample(sample: Sample, folder: str, shown_as: str, timeout: float) -> None:
    """Solve one row's file in a worker process, for at most `timeout` wall-clock seconds.

    The outcome is written to `outcome.json` in `folder`. Unless the solver failed, its answer is
    written beside that, as `signal.csv`, or as `solved.res` for a crystal. The table calls that
    folder `shown_as`, since with a storage plugin `folder` is only a passing copy.
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    name = "solved.res" if sample.get("kind") == "reflections" else "signal.csv"
    with worker_pool() as pool:
        future = pool.schedule(_solve_and_write, sample, Path(folder, name), timeout=timeout)
        row = result_of(future, lambda ending, reason: {"status": ending, "message": reason})
    if Path(folder, name).exists():
        row["signal"] = f"{shown_as}/{name}"
    identity = {name: sample.get(name) for name in _IDENTITY_COLUMNS}
    outcome = {"format_version": FORMAT_VERSION} | identity | row
    write_text(Path(folder, "outcome.json"), json.dumps(outcome))


def write_outcomes(folders: list[str], path: str) -> None:
    """Gather the outcomes that `recover_sample` wrote into one CSV table at `path`."""
    rows = [json.loads(Path(folder, "outcome.json").read_text("utf-8")) for folder in folders]
    write_csv(pd.DataFrame(rows, columns=_IDENTITY_COLUMNS + _RESULT_COLUMNS), path)


def _solve_and_write(sample: Sample, answer_path: Path) -> Row:
    """Return the row of the outcome, having written any answer to `answer_path`."""
    try:
        report = _run_command(sample)
    except ValueError as reason:
        return {"status": "bad input", "message": str(reason)}
    if report.status != "failed":
        with atomic(answer_path) as draft:
            report.write(draft)
    return report.as_json() | {"notes": "; ".join(report.notes)}


def _run_command(sample: Sample) -> Any:
    """Return the report of the command that the row asks for. Bad input raises `ValueError`."""
    given = {name: _parse_cell(name, cell) for name, cell in sample.items()}
    flags: dict[str, Any] = {name: given.get(name) for name in READING_COLUMNS}
    reading = Reading(**flags)
    # `own_data.csv` shows these two commands in its column `method`, so a sheet may do the same.
    if given.get("method") in ("locate", "crystal"):
        given["command"] = given.pop("method")
    command = given.get("command", "crystal" if reading.kind == "reflections" else "recover")
    check_choice("command", command, tuple(_COMMANDS))
    settings = {name: given[name] for name in SOLVER_COLUMNS if name in given}
    if unused := set(settings) - set(SETTINGS[command]):
        raise ValueError(f"column {min(unused)} does not apply to {command}")
    return _COMMANDS[command](sample["path"], reading, **settings)


def _parse_cell(column: str, cell: str) -> Any:
    try:
        return _PARSERS.get(column, str)(cell)
    except ValueError:
        fault = (
            "neither true nor false" if column == "keep_group" else "no number of the right kind"
        )
        raise ValueError(f"column {column}: {cell!r} is {fault}") from None
