"""Recover one file."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from ..formats.choices import FORMAT_VERSION
from ..formats.description import Reading
from ..formats.measurements.measured import Measured
from ..formats.reading import named, read_for_recover
from ..formats.writing import write_signal
from ..grid.recovery import recover
from ..grid.result import Result
from ..numerics.arrays import Array
from ..numerics.checks import check_count
from ..numerics.clock import Deadline
from ..numerics.errors import RecoveryError
from ..points.turnpike import BUDGET, point_sets
from ..signals.spectrum import Spectrum
from .advice import advice

# With more spikes than this, signs that alternate just so are too unlikely to be a rival.
_FEW_SPIKES = 16


@dataclass(frozen=True)
class Outcome:
    """`values` is None for a point set, and `residual` is None if there is no set to compare."""

    measured: Measured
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

    def write(self, path: Path) -> None:
        write_signal(path, self.shape, self.support, self.values)


def recover_file(path: str | Path, reading: Reading, **settings: Any) -> Outcome:
    """`settings` are the arguments of `recover`, or for distances the `budget` of `turnpike`."""
    is_list = reading.kind == "distances"
    unused = (
        set(settings) - {"seed", "budget", "time_limit"} if is_list else {"budget"} & set(settings)
    )
    if unused:
        raise ValueError(f"--{min(unused)} does not apply to --kind {reading.kind}")
    measured = read_for_recover(path, reading)
    with named(path):
        outcome = (_points if is_list else recover_signal)(measured, settings)
    # The square or root of a sparse spectrum can have a sparse fit of its own: the wrong signal.
    if measured.kind_doubt:
        outcome = replace(outcome, status="failed", message=measured.kind_doubt)
    if outcome.status == "failed":
        outcome.notes.extend(advice(path, reading, measured))
    return outcome


def recover_signal(measured: Measured, settings: dict[str, Any]) -> Outcome:
    spectrum, notes = measured.spectrum, [*measured.notes, *filter(None, [measured.order_doubt])]
    found = recover(measured.data if not spectrum or measured.kind_doubt else spectrum, **settings)
    if spectrum and measured.is_shifted_by_guess and found.status != "failed":
        if not _is_of_one_sign(found):  # then nothing speaks for the shifted order
            found = recover(Spectrum(fft.fftshift(spectrum.power)), **settings)
            notes[0] = notes[0].replace("fftshifted", "natural")
        elif len(found.values) <= _FEW_SPIKES and _depends_on_order(found, spectrum):
            message = "in natural order, the same spikes with other signs fit: say --layout"
            found = replace(found, status="ambiguous", message=message)
    verdict = found.status, found.residual, found.method, found.message
    return Outcome(measured, found.signal.shape, found.support, found.values, *verdict, notes)


def _is_of_one_sign(found: Result) -> bool:
    return bool(found.values.real.min(initial=0) > -0.1 * np.abs(found.values).max(initial=1e-300))


def _depends_on_order(found: Result, spectrum: Spectrum) -> bool:
    shape = np.array(spectrum.power.shape)
    turns = found.support.reshape(-1, len(shape)) @ (shape // 2 / shape)
    return bool(np.abs(np.exp(2j * np.pi * (turns - turns[:1])) - 1).max(initial=0) > 1e-9)


def _points(measured: Measured, settings: dict[str, Any]) -> Outcome:
    budget, rows = settings.get("budget", BUDGET), measured.data
    check_count("--budget", budget, 1)
    search = point_sets(rows[:, 0], rows[:, 1], budget, Deadline.after(settings.get("time_limit")))
    points, residual, status = np.zeros(0, int), None, "failed"
    try:
        points = next(search)
    except RecoveryError as reason:
        message = str(reason)
    else:
        residual, status, message = 0.0, "recovered", "the points have exactly these distances"
        with suppress(RecoveryError):
            if next(search, None) is not None:
                status, message = "ambiguous", "another point set has these distances as well"
    shape = (int(rows[:, 0].max(initial=0)) + 1,)
    return Outcome(
        measured, shape, points, None, status, residual, "turnpike", message, [*measured.notes]
    )
