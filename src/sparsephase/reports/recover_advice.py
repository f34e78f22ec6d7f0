"""Advice after `recover` has failed on a file: what the data shows, and the command to try.

`recover` expects spikes on a grid and an undistorted spectrum. This module looks for three common
departures from that: a beam stop, an envelope, and sources between the samples. recover_report.py
adds the advice to the report's notes. It never changes a verdict.
"""

import shlex
from pathlib import Path

import numpy as np

from ..formats.contents import Measured
from ..formats.flags import Reading
from ..grid.verdict.reasons import Reason
from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import peaks, radii
from ..signals.autocorrelation import two_sided
from ..signals.spectrum import centred_lags, is_crowded

# The general advice for each kind of data. It follows the word "check".
_THINGS_TO_CHECK = {
    "autocorrelation": '--kind, --noise if the data is noisy, and that the lags are not "unbiased" '
    "or of a signal whose mean was removed",
    "magnitude": "whether this is power and not magnitude (--kind power), "
    "too little oversampling (the DFT needs n points, and is easier with 2n), and --layout",
    "power": "whether this is magnitude and not power (--kind magnitude), "
    "too little oversampling (the DFT needs n points, and is easier with 2n), and --layout",
    "decibels": "that this is 10 log10 of the power, and --layout",
    "distances": "that no distance is missing, that --resolution is their true grid, and --budget",
}
# A spectrum with fewer bins is too short to show any of the symptoms, and gets the general advice.
_MIN_BINS = 32
# The most symptoms that are named.
_MAX_HINTS = 2
# Bins around frequency 0 are a hole below this share of the mean power. More would take a chance
# minimum for a beam stop more often.
_HOLE_SHARE = 1e-3
# The bins are split by |f| into so many bands. More follow an envelope better, but are noisier.
_BANDS = 4
# Bands whose median powers differ by more than this factor show an envelope.
_ENVELOPE_FACTOR = 3.0
# Lags are interpolated on a grid so many times finer. More is more precise, but slower.
_OVERSAMPLING = 4
# A larger spectrum is not interpolated, which bounds the time and memory that advice takes.
_MAX_INTERPOLATED_BINS = 2**18
# The strongest lags that are examined. Each has two peaks, one on either side of lag 0.
_STRONGEST_LAGS = 12
# Peaks below this share of the highest are left out. Less would admit ripples and noise.
_MIN_PEAK_SHARE = 0.3
# Peaks are off the grid if they miss it by more than this on average. Random places miss by 0.25.
_OFF_GRID_SAMPLES = 0.13


def advice_after_failure(path: str | Path, reading: Reading, measured: Measured) -> list[str]:
    """Return one or two hints for the user, whose file at `path` was read into `measured`.

    A hint names a symptom in the data and gives a command to try. If the data shows no symptom,
    the hint lists what to check for its kind.
    """

    def command(verb: str, *flags: str) -> str:
        layout = ["--layout", reading.layout] if reading.layout else []
        return shlex.join(["sparsephase", verb, str(path), "--kind", reading.kind, *layout, *flags])

    general = f"check {_THINGS_TO_CHECK[reading.kind]}"
    if reading.kind == "distances":
        return [f"if the distances have errors, try: {command('locate')}", general]
    lags = two_sided(measured.data) if measured.data.ndim == 1 else measured.data
    power = measured.spectrum.power if measured.spectrum else fft.fftn(fft.ifftshift(lags)).real
    # The power at frequency 0 is the signal's squared sum, which removing the mean makes 0.
    if reading.kind == "autocorrelation" and abs(power.flat[0]) < _HOLE_SHARE * power.mean():
        return [Reason.DEMEANED.given().sentence]
    if measured.kind_doubt or power.size < _MIN_BINS:
        return [general]
    masked = command("recover", "--missing", "zero")
    symptoms = (
        (_has_hole, "the spectrum has a hole at frequency 0", masked),
        (_has_envelope, "the spectrum has an envelope, as from a blur", command("locate")),
        (_is_off_grid, "the strongest lags lie between the samples", command("locate")),
    )
    hints = [f"{symptom}; try: {remedy}" for shows, symptom, remedy in symptoms if shows(power)]
    return hints[:_MAX_HINTS] or [general]


def _has_hole(power: Array) -> bool:
    """Return whether a spectrum in natural order is dark at frequency 0, as behind a beam stop."""
    around_zero = np.abs(power.flat[[0, 1, -1]]).max()
    return bool(around_zero < _HOLE_SHARE * np.nanmean(power) or power.flat[0] == 0)


def _has_envelope(power: Array) -> bool:
    """Return whether the typical power varies with |f|. For spikes on a grid it is level."""
    ordered = power.ravel()[np.argsort(radii(power.shape), axis=None)]
    medians = [np.median(band) for band in np.array_split(ordered[~np.isnan(ordered)], _BANDS)]
    return bool(max(medians) > _ENVELOPE_FACTOR * max(min(medians), 0))


def _is_off_grid(power: Array) -> bool:
    """Return whether the interpolated autocorrelation peaks between the samples.

    It peaks on the samples if the spikes lie on them. Crowded lags overlap, and so say nothing.
    """
    if power.size > _MAX_INTERPOLATED_BINS or is_crowded(centred_lags(power)):
        return False
    # Removing the mean removes lag 0, and the Gaussian taper damps the ripples around each peak.
    tapered = np.nan_to_num(power - np.nanmean(power)) * np.exp(-6 * radii(power.shape) ** 2)
    lags = np.abs(fft.ifftn(fft.fftshift(tapered), [_OVERSAMPLING * size for size in power.shape]))
    places = peaks(lags, 2 * _STRONGEST_LAGS, _MIN_PEAK_SHARE * lags.max())[0] / _OVERSAMPLING
    return bool(len(places) and np.abs(places - places.round()).mean() > _OFF_GRID_SAMPLES)
