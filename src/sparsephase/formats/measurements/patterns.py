"""An instrument's table, pattern or autocorrelation, to the `Spectrum` that `locate` takes."""

import re

import numpy as np
from scipy import fft

from ...numerics.arrays import Array
from ...numerics.waves import mirrored, radii
from ...signals.images import two_sided
from ...signals.spectrum import Spectrum
from ..description import Reading
from ..table import Table
from .bins import beside, to_power
from .layouts import WHOLE, describe, guess_layout, in_natural_order, likeness

_ERROR_NAME = re.compile(r"err|sig|std|unc", re.IGNORECASE)
_SECOND_AXIS_NAME = re.compile(r"(v|k|[fkq]_?y|y)(\W|coord|$)", re.IGNORECASE)
_AXES = {"pairs": 1, "uv": 2, "uvw": 3}


def to_spectrum(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    if reading.kind == "autocorrelation":
        return _from_autocorrelation(table, reading)
    axes = _frequency_columns(table, reading)
    if axes:
        return _from_rows(table, axes, reading)
    if reading.axis == "wavelength":
        raise ValueError("--axis wavelength needs rows of `wavelength value`")
    power, notes = to_power(table, np.squeeze(table.cells), reading, noisy=True)
    layout = reading.layout or guess_layout(power, [*WHOLE], on_grid=False)[0]
    envelope = _envelope(reading, power.shape)
    power = in_natural_order(power, layout)
    if isinstance(envelope, np.ndarray):
        envelope = in_natural_order(envelope.astype(float), layout)
    power = _in_band(power, radii(power.shape), reading)
    return Spectrum(power, envelope=envelope), [describe(reading.kind, power.shape, layout), *notes]


def _frequency_columns(table: Table, reading: Reading) -> int:
    """How many leading columns are coordinates; 0 for an array of bins."""
    cells, columns, width = table.cells.real, reading.columns, table.cells.shape[1]
    if columns == "image" or (columns is None and (cells.ndim == 3 or not 1 < width <= 4)):
        return 0
    if columns is not None:
        if cells.ndim == 3 or width - _AXES.get(columns, width) not in (1, 2):
            raise ValueError(f"--columns {columns} does not fit a table of {width} columns")
        return _AXES[columns]
    if width != 3:
        return width // 2
    if len(table.header) == 3 and _ERROR_NAME.search(table.header[2]):
        return 1
    if len(table.header) == 3 and _SECOND_AXIS_NAME.match(table.header[1]):
        return 2
    first, second = (np.nanmax(column) - np.nanmin(column) for column in cells.T[:2])
    steps = np.diff(cells[:, 0])
    if not first / 10 < second < 10 * first:
        return 1
    if reading.kind != "decibels" and np.mean(cells[:, 1] < 0) > 0.2:
        return 2
    if (steps > 0).all() or (steps < 0).all():
        return 1
    raise ValueError(
        "three columns may be `frequency value error` or `u v value`: "
        "say --columns pairs or --columns uv"
    )


def _from_rows(table: Table, axes: int, reading: Reading) -> tuple[Spectrum, list[str]]:
    if reading.layout:
        raise ValueError("--layout does not apply to rows that give their own frequency")
    places, values, rest = (
        table.cells[:, :axes].real,
        table.cells[:, axes],
        table.cells[:, axes + 1 :],
    )
    table.refuse(np.isnan(places), "a frequency is NaN")
    power, notes = to_power(table, values, reading, noisy=True)
    power = _in_band(power, places[:, 0] if axes == 1 else np.linalg.norm(places, axis=1), reading)
    errors, names = None, [reading.axis or "frequency"] if axes == 1 else list("uvw"[:axes])
    if rest.size:
        errors = rest[:, 0].real
        table.refuse(~(errors > 0) & ~np.isnan(power), "an error must be above 0")
        if reading.kind == "magnitude":
            errors = errors * np.sqrt(4 * power + 2 * errors**2)
        elif reading.kind == "decibels":
            errors = errors * power * np.log(10) / 10
    if reading.axis == "wavelength":
        if axes > 1:
            raise ValueError("--axis wavelength needs rows of `wavelength value`")
        table.refuse((places[:, 0] <= 0) & ~np.isnan(power), "a wavelength must be above 0")
        places = 1 / np.where(places > 0, places, 1)
    spectrum = Spectrum(power, places, errors=errors, envelope=_envelope(reading, power.shape))
    form = " ".join([*names, reading.kind, *["error"] * bool(rest.size)])
    return spectrum, [f"read {spectrum.measured.sum()} rows of `{form}`", *notes]


def _from_autocorrelation(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Of any size, centred or nearly so, wrapped around, or one-sided."""
    cells, step = table.cells, None
    if cells.shape[1:] == (2,) and reading.columns == "complex":
        cells = cells[:, 0] + 1j * cells[:, 1]
    elif cells.shape[1:] == (2,) and reading.columns != "image":
        order = np.argsort(cells[:, 0].real)
        gaps, cells = np.diff(cells[order, 0].real), cells[order, 1]
        step = gaps.mean() if len(gaps) else 0.0
        if not step or np.ptp(gaps) > 0.3 * step:
            raise ValueError("the lags are not evenly spaced: is a row missing or repeated?")
    lags = np.atleast_1d(np.squeeze(cells))
    starts_at_peak = (
        lags.ndim == 1 and not np.abs(lags).argmax() and likeness(lags, mirrored(lags).conj()) < 0.9
    )
    is_one_sided = reading.layout == "one-sided" or (starts_at_peak and not reading.layout)
    if reading.convention not in (None, "paper" if is_one_sided else "numpy"):
        lags = lags.conj()
    lags = two_sided(lags) if is_one_sided else lags
    # Symmetric data convolved with itself peaks at twice its centre.
    spectrum = fft.fftn(lags)
    twice = np.unravel_index(fft.ifftn(spectrum**2).real.argmax(), lags.shape)
    peak, shape = np.unravel_index(np.abs(lags).argmax(), lags.shape), np.array(lags.shape)
    centre = (twice + np.rint((2 * np.array(peak) - twice) / shape) * shape) / 2
    turns = sum(
        f * c
        for f, c in zip(
            np.meshgrid(*map(fft.fftfreq, lags.shape), indexing="ij"), centre, strict=True
        )
    )
    power = spectrum * np.exp(2j * np.pi * turns)
    if np.linalg.norm(power.imag) > 0.7 * np.linalg.norm(power.real):
        raise ValueError("the data is not symmetric about any point, so it is no autocorrelation")
    where = "one-sided" if is_one_sided else f"centred at ({', '.join(f'{c:g}' for c in centre)})"
    frequencies = fft.fftfreq(len(lags), step) if step else None
    return Spectrum(power.real, frequencies), [f"read as an autocorrelation, {where}"]


def _in_band(power: Array, places: Array, reading: Reading) -> Array:
    if reading.band is None:
        return power
    inside = (places >= reading.band[0]) & (places <= reading.band[1])
    if not inside.any():
        raise ValueError(
            f"--band holds no data, which runs from {places.min():g} to {places.max():g}"
        )
    return np.where(inside, power, np.nan)


def _envelope(reading: Reading, shape: tuple[int, ...]) -> Array | str | None:
    if reading.envelope in (None, "flat"):
        return reading.envelope
    return beside(str(reading.envelope), "envelope", shape)
