"""Solve the files of a sheet. Whatever goes wrong with one becomes its row in the table."""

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
from ..running.jobs import result_of, worker
from ..running.storage import Row
from ..tables.summary import write_csv
from .sample_sheet import ARGUMENTS, READING, Sample

_NUMBERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("sparsity", "seed", "budget", "count", "workers"), int),
    **dict.fromkeys(("noise", "resolution", "time_limit", "error", "loop"), float),
    **dict.fromkeys(("band", "cell"), lambda cell: tuple(map(float, cell.split()))),
    "keep_group": lambda cell: ("false", "true").index(cell.lower()) == 1,
}
_COMMANDS: dict[str, Callable[..., Any]] = {
    "recover": recover_file,
    "locate": locate_file,
    "crystal": crystal_file,
}
_COLUMNS = "name file kind status k residual method message notes signal"


def recover_sample(sample: Sample, path: str, timeout: float) -> None:
    """Write the outcome to `path`, and beside it any signal.csv or solved.res."""
    is_crystal = sample.get("kind") == "reflections"
    signal = Path(path).with_name("solved.res" if is_crystal else "signal.csv")
    signal.unlink(missing_ok=True)
    with worker() as pool:
        future = pool.schedule(_recover, [sample, signal], timeout=timeout)
        row = result_of(future, lambda ending, reason: {"status": ending, "message": reason})
    identity = {name: sample.get(name) for name in ("name", "file", "kind")}
    write_text(path, json.dumps({"format_version": FORMAT_VERSION} | identity | row))


def write_outcomes(outcomes: list[str], path: str) -> None:
    rows = [json.loads(Path(outcome).read_text("utf-8")) for outcome in outcomes]
    write_csv(pd.DataFrame(rows, columns=_COLUMNS.split()), path)


def _recover(sample: Sample, signal: Path) -> Row:
    try:
        given = {name: _typed(name, cell) for name, cell in sample.items()}
        reading = Reading(**{name: given.get(name) for name in READING})  # type: ignore[arg-type]
        if given.get("method") in ("locate", "crystal"):  # as the table of outcomes names it
            given["command"] = given.pop("method")
        command = given.get("command", "crystal" if reading.kind == "reflections" else "recover")
        check_choice("command", command, tuple(_COMMANDS))
        settings = {name: given[name] for name in ARGUMENTS if name in given}
        if unused := set(settings) - set(SETTINGS[command]):
            raise ValueError(f"column {min(unused)} does not apply to {command}")
        outcome = _COMMANDS[command](sample["path"], reading, **settings)
    except ValueError as reason:
        return {"status": "bad input", "message": str(reason)}
    row = outcome.as_json() | {"notes": "; ".join(outcome.notes)}
    if outcome.status == "failed":
        return row
    with atomic(signal) as draft:
        outcome.write(draft)
    return row | {"signal": str(signal)}


def _typed(column: str, cell: str) -> Any:
    try:
        return _NUMBERS.get(column, str)(cell)
    except ValueError:
        raise ValueError(f"column {column}: {cell!r} is no number of the right kind") from None
