"""Recover the files of a sheet. Whatever goes wrong with one becomes its row in the table."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ...formats.choices import FORMAT_VERSION, SETTINGS
from ...formats.files import atomic, write_text
from ...formats.reading import Reading
from ...formats.writing import write_signal
from ...outcomes.recovering import recover_file
from ..storage import Row
from ..summary import write_csv
from ..trials.worker import result_of, worker
from .samples import READING, Sample

_NUMBERS = {"sparsity": int, "noise": float, "resolution": float, "seed": int}
_COLUMNS = [
    "name",
    "file",
    "kind",
    "status",
    "k",
    "residual",
    "method",
    "message",
    "notes",
    "signal",
]


def recover_sample(sample: Sample, path: str, timeout: float) -> None:
    """Write the outcome to `path`, and signal.csv beside it if there is a signal."""
    signal = Path(path).with_name("signal.csv")
    signal.unlink(missing_ok=True)
    with worker() as pool:
        future = pool.schedule(_recover, [sample, signal], timeout=timeout)
        row = result_of(future, lambda ending, reason: {"status": ending, "message": reason})
    identity = {name: sample.get(name) for name in ("name", "file", "kind")}
    write_text(path, json.dumps({"format_version": FORMAT_VERSION} | identity | row))


def write_outcomes(outcomes: list[str], path: str) -> None:
    rows = [json.loads(Path(outcome).read_text("utf-8")) for outcome in outcomes]
    write_csv(pd.DataFrame(rows, columns=_COLUMNS), path)


def _recover(sample: Sample, signal: Path) -> Row:
    try:
        given = {name: _typed(name, cell) for name, cell in sample.items()}
        reading = Reading(**{name: given.get(name) for name in READING})  # type: ignore[arg-type]
        settings = {n: given[n] for n in SETTINGS if n in given}
        outcome = recover_file(sample["path"], reading, **settings)
    except ValueError as reason:
        return {"status": "bad input", "message": str(reason)}
    row = outcome.report() | {"notes": "; ".join(outcome.notes)}
    if outcome.status == "failed":
        return row
    with atomic(signal) as draft:
        write_signal(draft, outcome.shape, outcome.support, outcome.values)
    return row | {"signal": str(signal)}


def _typed(column: str, cell: str) -> Any:
    try:
        return _NUMBERS.get(column, str)(cell)
    except ValueError:
        raise ValueError(f"column {column}: {cell!r} is no number of the right kind") from None
