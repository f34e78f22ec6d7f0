"""After a failure of `recover`: what the data shows, and the command to try."""

import shlex
from pathlib import Path

import numpy as np
from scipy import fft

from ..formats.description import Reading
from ..formats.measurements.measured import Measured
from ..numerics.arrays import Array
from ..numerics.waves import peaks, radii
from ..signals.images import two_sided

_OTHERWISE = {
    "autocorrelation": "--kind, and --noise if the data is noisy",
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


def advice(path: str | Path, reading: Reading, measured: Measured) -> list[str]:
    def command(verb: str, *flags: str) -> str:
        layout = ["--layout", reading.layout] if reading.layout else []
        return shlex.join(["sparsephase", verb, str(path), "--kind", reading.kind, *layout, *flags])

    otherwise = f"check {_OTHERWISE[reading.kind]}"
    if reading.kind == "distances":
        return [f"if the distances have errors, try: {command('locate')}", otherwise]
    lags = two_sided(measured.data) if measured.data.ndim == 1 else measured.data
    power = measured.spectrum.power if measured.spectrum else fft.fftn(fft.ifftshift(lags)).real
    signs = (
        (
            _has_hole,
            "the spectrum has a hole at frequency 0",
            command("recover", "--missing", "zero"),
        ),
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
    if power.size > 2**18:
        return False
    flat = np.nan_to_num(power - np.nanmean(power)) * np.exp(-6 * radii(power.shape) ** 2)
    lags = np.abs(fft.ifftn(fft.fftshift(flat), [_ZOOM * size for size in power.shape]))
    places = peaks(lags, 2 * _STRONGEST, 0.3 * lags.max())[0] / _ZOOM
    return bool(len(places) and np.abs(places - places.round()).mean() > _OFF_GRID)
