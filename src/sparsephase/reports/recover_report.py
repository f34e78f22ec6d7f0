"""Recover one file."""

import shlex
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.contents import Measured
from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import named, read_for_recover
from ..formats.writing import write_signal
from ..grid.recovery import DEMEANED, recover
from ..grid.result import Result
from ..grid.turnpike import BUDGET, point_sets
from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.checks import RecoveryError, check_count
from ..numerics.iteration import Deadline
from ..numerics.waves import peaks, radii
from ..signals.autocorrelation import two_sided
from ..signals.spectrum import Spectrum, centred_lags, is_crowded

# With more spikes than this, signs that alternate just so are too unlikely to be a rival.
_FEW_SPIKES = 16
# A wrong length or scaling leaves a larger residual than this.
_SETTLES_READING = 1e-5

_OTHERWISE = {
    "autocorrelation": '--kind, --noise if the data is noisy, and that the lags are not "unbiased" '
    "or of a signal whose mean was removed",
    "magnitude": "whether this is power and not magnitude (--kind power), "
    "too little oversampling (the DFT needs n points, and is easier with 2n), and --layout",
    "power": "whether this is magnitude and not power (--kind magnitude), "
    "too little oversampling (the DFT needs n points, and is easier with 2n), and --layout",
    "decibels": "that this is 10 log10 of the power, and --layout",
    "distances": "that no distance is missing, that --resolution is their true grid, and --budget",
}
# Bands of frequency whose median power differs by this factor show an envelope.
_BANDS, _UNEVEN = 4, 3.0
# Bins around frequency 0 below this share of the mean are a hole.
_HOLE = 1e-3
# The strongest lags are off the grid if they miss it by this much on average, in samples.
_STRONGEST, _OFF_GRID, _ZOOM = 12, 0.13, 4


@dataclass(frozen=True)
class RecoverReport:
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
    value_errors: Array | None = None
    detection_limit: float = inf

    def as_json(self) -> dict[str, Any]:
        is_known = self.detection_limit < inf
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "k": len(self.support),
            "shape": list(self.shape),
            "residual": self.residual,
            "method": self.method,
            "message": self.message,
            "notes": self.notes,
            "value_errors": self.value_errors.tolist()
            if is_known and self.value_errors is not None
            else None,
            "detection_limit": self.detection_limit if is_known else None,
        }

    def write(self, path: Path) -> None:
        write_signal(path, self.shape, self.support, self.values)


def recover_file(path: str | Path, reading: Reading, **settings: Any) -> RecoverReport:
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
        hints = advice(path, reading, measured)
        outcome.notes.extend(hint for hint in hints if hint != outcome.message)
    return outcome


def recover_signal(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """Try each reading of the file in turn, and return the first answer, or else the first failure.

    Only an exact fit shows which reading was right. Any other answer carries the doubt.
    """
    deadline, readings = Deadline.after(settings.get("time_limit")), [measured, *measured.others]
    failures: list[RecoverReport] = []
    for number, reading in enumerate(readings[: 1 if measured.kind_doubt else None]):
        if "time_limit" in settings and measured.others:
            # The search in a spectrum takes all the time that it gets, so readings share it.
            share = 1 / (len(readings) - number) if reading.spectrum else 1
            settings = settings | {"time_limit": max(deadline.left * share, 1e-3)}
        report = _recover_reading(reading, settings)
        if report.status == "failed":
            failures.append(report)
        elif not reading.doubt or (report.residual or 0) <= _SETTLES_READING:
            return report
        elif failures:
            return replace(report, status="ambiguous", message=reading.doubt)
        else:
            return replace(report, message=f"{report.message}; {reading.doubt}")
        if deadline.passed:
            break
    return replace(failures[0], notes=[*failures[0].notes, *filter(None, [measured.doubt])])


def _recover_reading(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
    """`recover`, and what follows if the order of the bins was only guessed."""
    spectrum, notes = measured.spectrum, [*measured.notes, *filter(None, [measured.order_doubt])]
    found = recover(measured.data if not spectrum or measured.kind_doubt else spectrum, **settings)
    if spectrum and measured.natural and found.status != "failed":
        if not _is_of_one_sign(found):  # then nothing speaks for the shifted order
            found = recover(measured.natural.spectrum or measured.natural.data, **settings)
            notes[0] = measured.natural.notes[0]
        elif len(found.values) <= _FEW_SPIKES and _depends_on_order(found, spectrum):
            message = "in natural order, the same spikes with other signs fit: say --layout"
            found = replace(found, status="ambiguous", message=message)
    errors = found.value_errors, found.detection_limit
    verdict = found.status, found.residual, found.method, found.message
    return RecoverReport(
        measured, found.signal.shape, found.support, found.values, *verdict, notes, *errors
    )


def _is_of_one_sign(found: Result) -> bool:
    return bool(found.values.real.min(initial=0) > -0.1 * np.abs(found.values).max(initial=1e-300))


def _depends_on_order(found: Result, spectrum: Spectrum) -> bool:
    shape = np.array(spectrum.power.shape)
    turns = found.support.reshape(-1, len(shape)) @ (shape // 2 / shape)
    return bool(np.abs(np.exp(2j * np.pi * (turns - turns[:1])) - 1).max(initial=0) > 1e-9)


def _points(measured: Measured, settings: dict[str, Any]) -> RecoverReport:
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
    return RecoverReport(
        measured, shape, points, None, status, residual, "turnpike", message, [*measured.notes]
    )


def advice(path: str | Path, reading: Reading, measured: Measured) -> list[str]:
    """After a failure of `recover`: what the data shows, and the command to try."""

    def command(verb: str, *flags: str) -> str:
        layout = ["--layout", reading.layout] if reading.layout else []
        return shlex.join(["sparsephase", verb, str(path), "--kind", reading.kind, *layout, *flags])

    otherwise = f"check {_OTHERWISE[reading.kind]}"
    if reading.kind == "distances":
        return [f"if the distances have errors, try: {command('locate')}", otherwise]
    lags = two_sided(measured.data) if measured.data.ndim == 1 else measured.data
    power = measured.spectrum.power if measured.spectrum else fft.fftn(fft.ifftshift(lags)).real
    masked = command("recover", "--missing", "zero")
    if reading.kind == "autocorrelation" and abs(power.flat[0]) < _HOLE * power.mean():
        return [DEMEANED]
    signs = (
        (_has_hole, "the spectrum has a hole at frequency 0", masked),
        (_has_envelope, "the spectrum has an envelope, as from a blur", command("locate")),
        (_is_off_grid, "the strongest lags lie between the samples", command("locate")),
    )
    shown = (
        [] if measured.kind_doubt or power.size < 32 else [sign for sign in signs if sign[0](power)]
    )
    return [f"{what}; try: {line}" for _, what, line in shown[:2]] or [otherwise]


def _has_hole(power: Array) -> bool:
    return bool(
        np.abs(power.flat[[0, 1, -1]]).max() < _HOLE * np.nanmean(power) or power.flat[0] == 0
    )


def _has_envelope(power: Array) -> bool:
    ordered = power.ravel()[np.argsort(radii(power.shape), axis=None)]
    medians = [np.median(band) for band in np.array_split(ordered[~np.isnan(ordered)], _BANDS)]
    return bool(max(medians) > _UNEVEN * max(min(medians), 0))


def _is_off_grid(power: Array) -> bool:
    """Interpolated lags peak on the samples if the spikes lie on them."""
    if power.size > 2**18 or is_crowded(centred_lags(power)):
        return False
    flat = np.nan_to_num(power - np.nanmean(power)) * np.exp(-6 * radii(power.shape) ** 2)
    lags = np.abs(fft.ifftn(fft.fftshift(flat), [_ZOOM * size for size in power.shape]))
    places = peaks(lags, 2 * _STRONGEST, 0.3 * lags.max())[0] / _ZOOM
    return bool(len(places) and np.abs(places - places.round()).mean() > _OFF_GRID)
