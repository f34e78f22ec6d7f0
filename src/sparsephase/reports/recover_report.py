"""Read a file, recover its spikes or points on a grid, and report the result.

The command line and the sample sheet call `recover_file`. A file does not always show how it is to
be read: the order of a spectrum's bins may be open, or the length of the DFT behind a half
spectrum. formats/ then supplies each possible reading, and this module lets the fits decide.
recover_advice.py adds hints after a failure, and spike_plot.py draws the report.
"""

from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.contents import Measured
from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import errors_named_after, read_for_recover
from ..formats.writing import write_signal
from ..grid.checks import checked_request
from ..grid.request import Doubts
from ..grid.result import Result
from ..grid.search import search
from ..grid.turnpike.points import BUDGET, point_sets
from ..grid.verdict.judge import judge
from ..grid.verdict.readings import MAX_SETTLING_RESIDUAL, judge_points
from ..numerics.arrays import Array
from ..numerics.checks import check_count
from ..numerics.iteration import Deadline
from .recover_advice import advice_after_failure

# An answer still has one sign if its negative values stay within this share of the largest value.
# More tolerates more noise, but overlooks more true negative spikes.
_MAX_NEGATIVE_SHARE = 0.1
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
        The indices of the k spikes: shape (k,), or (k, d) in d dimensions.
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
    expected_error : float
        The likely relative error of the whole signal. Infinite if unknown.
    probabilities : ndarray or None
        That each spike is there, if known.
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
    expected_error: float = inf
    probabilities: Array | None = None

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints: the verdict, without the spikes themselves."""
        is_known = self.detection_limit < inf
        errors, chances = (self.value_errors, self.probabilities) if is_known else (None, None)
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
            "expected_error": self.expected_error if self.expected_error < inf else None,
            "probabilities": None if chances is None else chances.tolist(),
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
    if report.status == "failed":
        hints = advice_after_failure(path, reading, measured)
        report.notes.extend(hint for hint in hints if hint != report.message)
    return report


def recover_signal(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """Return the report of the first reading of `measured` that is "recovered", or fits exactly.

    `settings` are the arguments of `recover`, and their time limit covers all readings together.
    If there is no such reading, the first that did not fail is reported, or else the first.
    """
    deadline = Deadline.after(settings.get("time_limit"))
    readings = [measured, *measured.others]
    # Another layout cannot mend data that seems to be of the wrong kind.
    to_try = readings[:1] if measured.kind_doubt else readings
    reports: list[RecoverReport] = []
    for number, reading in enumerate(to_try):
        if "time_limit" in settings and measured.others:
            # The search in a spectrum takes all the time that it gets, so readings share it.
            share = 1 / (len(readings) - number) if reading.spectrum else 1
            seconds = max(deadline.left * share, _MIN_TIME_LIMIT_SECONDS)
            settings = settings | {"time_limit": seconds}
        report = _recover_reading(reading, settings, is_fallback=number > 0)
        is_exact = report.status != "failed" and (report.residual or 0) <= MAX_SETTLING_RESIDUAL
        if report.status == "recovered" or is_exact:
            return report
        reports.append(report)
        if deadline.passed:
            break
    failure = replace(reports[0], notes=[*reports[0].notes, *filter(None, [measured.doubt])])
    return next((report for report in reports if report.status != "failed"), failure)


def _recover_reading(
    measured: Measured, settings: dict[str, Any], is_fallback: bool
) -> RecoverReport:
    """Recover one reading, with the reader's doubts about it.

    `measured.natural` is set if the shifted order was chosen only because it suggests a signal of
    one sign. An answer with both signs refutes that, and the natural order is solved instead.
    """

    def solve(reading: Measured) -> Result:
        data = reading.spectrum if reading.spectrum else reading.data
        if reading.kind_doubt and reading.data.ndim < 3:  # the lags are quicker to fail
            data = reading.data
        doubts = Doubts(reading.kind_doubt, reading.doubt, is_fallback, bool(reading.natural))
        request = replace(checked_request(data, **settings), doubts=doubts)
        return judge(request, search(request))

    found, notes = solve(measured), [*measured.notes, *filter(None, [measured.order_doubt])]
    if measured.natural and found.status != "failed" and not _is_of_one_sign(found):
        found = solve(measured.natural)
        notes[0] = measured.natural.notes[0]  # the first note names the layout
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
        expected_error=found.expected_error,
        probabilities=found.probabilities,
    )


def _is_of_one_sign(found: Result) -> bool:
    """Return whether no value has a clearly negative real part."""
    largest = np.abs(found.values).max(initial=1e-300)
    return bool(found.values.real.min(initial=0) > -_MAX_NEGATIVE_SHARE * largest)


def _recover_points(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """Find a point set with exactly the measured distances, and look for a second one.

    `measured.data` has a row for each distinct distance, with its count.
    """
    budget = settings.get("budget", BUDGET)
    check_count("--budget", budget, 1)
    distances, counts = measured.data[:, 0], measured.data[:, 1]
    deadline = Deadline.after(settings.get("time_limit"))
    points, finding = judge_points(point_sets(distances, counts, budget, deadline))
    shape = (int(distances.max(initial=0)) + 1,)
    return RecoverReport(
        measured=measured,
        shape=shape,
        support=points,
        values=None,
        status=finding.status.value,
        residual=0.0 if len(points) else None,
        method="turnpike",
        message=finding.sentence,
        notes=[*measured.notes],
    )
