"""Recover one file: the step that the command line and the workflow share."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.choices import FORMAT_VERSION
from ..formats.reading import Reading, read_file, source_name
from ..grid.recovery import recover
from ..numerics.arrays import Array
from ..numerics.errors import RecoveryError
from ..points.turnpike import point_sets

_TO_CHECK = {
    "autocorrelation": "--kind, and --noise if the data is noisy",
    "magnitude": "whether this is power and not magnitude (--kind power), "
    "too little oversampling (the DFT needs 2n - 1 points or more), and --layout",
    "power": "whether this is magnitude and not power (--kind magnitude), "
    "too little oversampling (the DFT needs 2n - 1 points or more), and --layout",
    "distances": "that no distance is missing, and that --resolution is their true grid",
}


@dataclass(frozen=True)
class Outcome:
    """`values` is None for a point set, and `residual` is None if there is no set to compare."""

    data: Array
    shape: tuple[int, ...]
    support: Array
    values: Array | None
    status: str
    residual: float | None
    method: str
    message: str
    notes: list[str]

    def report(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "k": len(self.support),
            "shape": list(self.shape),
            "residual": self.residual,
            "method": self.method,
            "message": self.message,
            "notes": self.notes,
        }


def recover_file(path: str | Path, reading: Reading, **settings: Any) -> Outcome:
    """`settings` are the arguments of `recover`."""
    if reading.kind == "distances" and (unused := set(settings) - {"seed"}):
        raise ValueError(f"--{min(unused)} does not apply to --kind distances")
    measured = read_file(path, reading)
    data, notes = measured.data, [*measured.notes, *filter(None, [measured.order_doubt])]
    try:
        outcome = (
            _points(data, notes) if reading.kind == "distances" else _signal(data, notes, settings)
        )
    except ValueError as reason:
        raise ValueError(f"{source_name(path)}: {reason}") from None
    # The square or root of a sparse spectrum can have a sparse fit of its own: the wrong signal.
    if measured.kind_doubt:
        outcome = replace(outcome, status="failed", message=measured.kind_doubt)
    if outcome.status == "failed":
        notes.append(f"check {_TO_CHECK[reading.kind]}")
    return outcome


def _signal(lags: Array, notes: list[str], settings: dict[str, Any]) -> Outcome:
    found = recover(lags, **settings)
    verdict = found.status, found.residual, found.method, found.message
    return Outcome(lags, found.signal.shape, found.support, found.values, *verdict, notes)


def _points(rows: Array, notes: list[str]) -> Outcome:
    shape, search = (int(rows[:, 0].max(initial=0)) + 1,), point_sets(*rows.T)
    try:
        points = next(search)
    except RecoveryError as reason:
        return Outcome(
            rows, shape, np.zeros(0, int), None, "failed", None, "turnpike", str(reason), notes
        )
    status, message = "recovered", "the points have exactly these distances"
    with suppress(RecoveryError):
        if next(search, None) is not None:
            status, message = "ambiguous", "another point set has these distances as well"
    return Outcome(rows, shape, points, None, status, 0.0, "turnpike", message, notes)
