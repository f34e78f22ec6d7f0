"""Read a file, recover its spikes or points on a grid, and report the result.

The command line and the sample sheet call `recover_file`. A file does not always show how it is to
be read: the order of a spectrum's bins may be open, or the length of the DFT behind a half
spectrum. formats/ then supplies each possible reading, and this module lets the fits decide.
recover_advice.py adds hints after a failure, and spike_plot.py draws the report.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.contents import Measured
from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import errors_named_after, read_for_recover
from ..formats.writing import write_signal
from ..grid.recovery import recover
from ..grid.result import Result
from ..grid.turnpike import BUDGET, point_sets
from ..numerics.arrays import Array
from ..numerics.checks import RecoveryError, check_count
from ..numerics.iteration import Deadline
from ..signals.spectrum import Spectrum
from .recover_advice import advice_after_failure

# The wrong order of bins flips the sign at every other position. Up to this many spikes, an answer
# of one sign could come from that by chance, and is "ambiguous". With more, that is too unlikely.
_MAX_SPIKES_FOR_SIGN_DOUBT = 16
# A residual up to this proves a reading right: a wrong length or scaling leaves a larger one.
_MAX_SETTLING_RESIDUAL = 1e-5
# An answer still has one sign if its negative values stay within this share of the largest value.
# More tolerates more noise, but overlooks more true negative spikes.
_MAX_NEGATIVE_SHARE = 0.1
# Phase factors that differ by less than this are equal but for rounding.
_PHASE_TOLERANCE = 1e-9
# The least time that a reading is given, since `recover` refuses a time limit of 0.
_MIN_TIME_LIMIT_SECONDS = 1e-3


@dataclass(frozen=True)
class RecoverReport:
    """The outcome of `recover`, or of the turnpike search, for one file.

    Attributes
    ----------
    measured : Measured
        The data, in the reading that was used.
    shape : tuple of int
        The shape of the dense signal.
    support : ndarray
        The indices of the k spikes: shape (k,), or (k, 2) for an image.
    values : ndarray or None
        Shape (k,). None for a point set, which has only positions.
    status : str
        "recovered", "ambiguous" or "failed".
    residual : float or None
        The relative misfit to the data. None if the search found no point set.
    method : str
        The solver that gave the answer.
    message : str
        The reason for the status.
    notes : list of str
        How the file was read, and after a failure what to try.
    value_errors : ndarray or None
        The standard deviations of the values, if known.
    detection_limit : float
        No spike above this size is missing. Infinite if unknown.
    """

    measured: Measured
    shape: tuple[int, ...]
    support: Array
    values: Array | None
    status: str
    residual: float | None
    method: str
    message: str
    notes: list[str]
    value_errors: Array | None = None
    detection_limit: float = inf

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints: the verdict, without the spikes themselves."""
        is_known = self.detection_limit < inf
        errors = self.value_errors if is_known else None
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "k": len(self.support),
            "shape": list(self.shape),
            "residual": self.residual,
            "method": self.method,
            "message": self.message,
            "notes": self.notes,
            "value_errors": None if errors is None else errors.tolist(),
            "detection_limit": self.detection_limit if is_known else None,
        }

    def write(self, path: Path) -> None:
        """Write the spikes as .csv, or the dense signal as .npy."""
        write_signal(path, self.shape, self.support, self.values)


def recover_file(path: str | Path, reading: Reading, **settings: Any) -> RecoverReport:
    """Read the file at `path` as `reading` says, and return the report of its recovery.

    `settings` are the arguments of `recover`. For distances they are `budget` and `time_limit`;
    a `seed` is accepted and has no effect. Raises `ValueError` for bad input.
    """
    is_distances = reading.kind == "distances"
    if is_distances:
        unused = set(settings) - {"seed", "budget", "time_limit"}
    else:
        unused = {"budget"} & set(settings)
    if unused:
        raise ValueError(f"--{min(unused)} does not apply to --kind {reading.kind}")
    measured = read_for_recover(path, reading)
    with errors_named_after(path):
        solve = _recover_points if is_distances else recover_signal
        report = solve(measured, settings)
    # If power seems to have been taken for magnitude or the reverse, no fit is trusted: the square
    # or the root of a sparse signal's spectrum can fit another sparse signal.
    if measured.kind_doubt:
        report = replace(report, status="failed", message=measured.kind_doubt)
    if report.status == "failed":
        hints = advice_after_failure(path, reading, measured)
        report.notes.extend(hint for hint in hints if hint != report.message)
    return report


def recover_signal(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """Return the report of the first reading of `measured` that does not fail, or else the first.

    `settings` are the arguments of `recover`, and their time limit covers all readings together.
    Only an exact fit shows which reading was right. Any other answer repeats the reader's doubt,
    and is "ambiguous" if a likelier reading has failed before it.
    """
    deadline = Deadline.after(settings.get("time_limit"))
    readings = [measured, *measured.others]
    # Another layout cannot mend data that seems to be of the wrong kind.
    to_try = readings[:1] if measured.kind_doubt else readings
    failures: list[RecoverReport] = []
    for number, reading in enumerate(to_try):
        if "time_limit" in settings and measured.others:
            # The search in a spectrum takes all the time that it gets, so readings share it.
            share = 1 / (len(readings) - number) if reading.spectrum else 1
            seconds = max(deadline.left * share, _MIN_TIME_LIMIT_SECONDS)
            settings = settings | {"time_limit": seconds}
        report = _recover_reading(reading, settings)
        if report.status == "failed":
            failures.append(report)
        elif not reading.doubt or (report.residual or 0) <= _MAX_SETTLING_RESIDUAL:
            return report
        elif failures:
            return replace(report, status="ambiguous", message=reading.doubt)
        else:
            return replace(report, message=f"{report.message}; {reading.doubt}")
        if deadline.passed:
            break
    return replace(failures[0], notes=[*failures[0].notes, *filter(None, [measured.doubt])])


def _recover_reading(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """Run `recover` on one reading, and check the answer if the order of the bins was a guess.

    `measured.natural` is set if the shifted order was chosen only because it suggests a signal of
    one sign. An answer with both signs refutes that, and the natural order is solved instead.
    """
    spectrum = measured.spectrum
    notes = [*measured.notes, *filter(None, [measured.order_doubt])]
    data = spectrum if spectrum and not measured.kind_doubt else measured.data
    found = recover(data, **settings)
    if spectrum and measured.natural and found.status != "failed":
        if not _is_of_one_sign(found):
            found = recover(measured.natural.spectrum or measured.natural.data, **settings)
            notes[0] = measured.natural.notes[0]  # the first note names the layout
        elif len(found.values) <= _MAX_SPIKES_FOR_SIGN_DOUBT and _depends_on_order(found, spectrum):
            message = "in natural order, the same spikes with other signs fit: say --layout"
            found = replace(found, status="ambiguous", message=message)
    return RecoverReport(
        measured=measured,
        shape=found.signal.shape,
        support=found.support,
        values=found.values,
        status=found.status,
        residual=found.residual,
        method=found.method,
        message=found.message,
        notes=notes,
        value_errors=found.value_errors,
        detection_limit=found.detection_limit,
    )


def _is_of_one_sign(found: Result) -> bool:
    """Return whether no value has a clearly negative real part."""
    largest = np.abs(found.values).max(initial=1e-300)
    return bool(found.values.real.min(initial=0) > -_MAX_NEGATIVE_SHARE * largest)


def _depends_on_order(found: Result, spectrum: Spectrum) -> bool:
    """Return whether the other order of the bins would change more than the global phase.

    Shifting N bins by N // 2 turns the phase of the spike at position p by p (N // 2) / N turns.
    """
    shape = np.array(spectrum.power.shape)
    turns = found.support.reshape(-1, len(shape)) @ (shape // 2 / shape)
    return bool(
        np.abs(np.exp(2j * np.pi * (turns - turns[:1])) - 1).max(initial=0) > _PHASE_TOLERANCE
    )


def _recover_points(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """Find a point set with exactly the measured distances, and look for a second one.

    `measured.data` has a row for each distinct distance, with its count. If the budget or the time
    runs out while looking for a second set, the first is still "recovered".
    """
    budget = settings.get("budget", BUDGET)
    check_count("--budget", budget, 1)
    distances, counts = measured.data[:, 0], measured.data[:, 1]
    search = point_sets(distances, counts, budget, Deadline.after(settings.get("time_limit")))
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
    shape = (int(distances.max(initial=0)) + 1,)
    return RecoverReport(
        measured=measured,
        shape=shape,
        support=points,
        values=None,
        status=status,
        residual=residual,
        method="turnpike",
        message=message,
        notes=[*measured.notes],
    )
