"""A table, pattern, waveform or autocorrelation, to the `Spectrum` that `locate` takes."""

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import radii
from ..signals.autocorrelation import two_sided
from ..signals.spectrum import Spectrum
from .bin_order import WHOLE, in_natural_order, length_doubt, likely_layouts
from .columns import frequency_columns, is_wavelength, unit_of
from .contents import Table
from .correlations import is_wrapped
from .flags import Reading
from .half_spectra import HALVES, best_reading, stated_half
from .spectra import beside, to_power

# The share of rows that may have no usable error.
_FEW = 0.2


def to_spectrum(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """The spectrum, and notes on how it was read."""
    if reading.kind == "autocorrelation":
        return _from_autocorrelation(table, reading)
    if reading.kind == "waveform":
        return _from_waveform(table, reading)
    if any(axis.name.startswith("time") for axis in table.axes):
        raise ValueError("the file holds samples in time: say --kind waveform")
    axes = frequency_columns(table, reading)
    if axes:
        return _from_rows(table, axes, reading)
    if reading.axis == "wavelength":
        raise ValueError("--axis wavelength needs rows of `wavelength value`")
    power, notes = to_power(table, np.squeeze(table.cells), reading, noisy=True)
    layouts = likely_layouts(
        power, [reading.layout] if reading.layout else [*WHOLE, *HALVES], False
    )
    layout, envelope = layouts[0], _envelope(table, reading, power.shape)
    if isinstance(envelope, np.ndarray):
        envelope = in_natural_order(envelope.astype(float), layout.name)
    power = _in_band(layout.whole, radii(layout.whole.shape), reading)
    notes = [*layout.describe(reading.kind), *notes, *filter(None, [length_doubt(layouts)])]
    return Spectrum(power, envelope=envelope), notes


def _from_rows(table: Table, axes: int, reading: Reading) -> tuple[Spectrum, list[str]]:
    if reading.layout:
        raise ValueError("--layout does not apply to rows that give their own frequency")
    places = table.cells[:, :axes].real
    values = table.cells[:, axes]
    rest = table.cells[:, axes + 1 :]
    table.refuse(np.isnan(places), "a frequency is NaN")
    power, notes = to_power(table, values, reading, noisy=True)
    power = _in_band(power, places[:, 0] if axes == 1 else np.linalg.norm(places, axis=1), reading)
    first = table.header[0] if table.header else ""
    axis = reading.axis or ("wavelength" if axes == 1 and is_wavelength(first) else "frequency")
    errors, names = None, [axis] if axes == 1 else list("uvw"[:axes])
    if unit := unit_of(first):
        notes.append(f"positions are in {unit if axis == 'wavelength' else f'1/({unit})'}")
    if rest.size:
        errors = rest[:, 0].real
        unusable = ~(errors > 0) & ~np.isnan(power)
        table.refuse(unusable & (unusable.mean() > _FEW), "an error must be above 0")
        if unusable.any():
            notes.append(f"left out {unusable.sum()} rows whose error is not above 0")
            power = np.where(unusable, np.nan, power)
        if reading.kind == "magnitude":
            errors = errors * np.sqrt(4 * power + 2 * errors**2)
        elif reading.kind == "decibels":
            errors = errors * power * np.log(10) / 10
    if axis == "wavelength":
        if axes > 1:
            raise ValueError("--axis wavelength needs rows of `wavelength value`")
        table.refuse((places[:, 0] <= 0) & ~np.isnan(power), "a wavelength must be above 0")
        places = 1 / np.where(places > 0, places, 1)
    elif axes == 1 and errors is None:
        power, places, undone = _as_half(power, places[:, 0], in_a_unit=bool(unit))
        notes += undone
    spectrum = Spectrum(
        power, places, errors=errors, envelope=_envelope(table, reading, power.shape)
    )
    form = " ".join([*names, reading.kind, *["error"] * bool(rest.size)])
    return spectrum, [f"read {spectrum.measured.sum()} rows of `{form}`", *notes]


def _as_half(power: Array, frequencies: Array, in_a_unit: bool) -> tuple[Array, Array, list[str]]:
    """Read rows from 0 to half a sampling rate as `recover` does, and say what that changed."""
    grid, step = np.linspace(0, frequencies[-1], len(power), retstep=True)
    is_even = step > 0 and np.abs(frequencies - grid).max() < 0.3 * step
    stated = stated_half(float(step), len(power)) if is_even else None
    if not stated:
        return power, frequencies, []
    half = best_reading(power, stated[0])
    if stated[1] == 2 * np.pi and not in_a_unit:
        note = "the frequencies end at π, so they are radians, and positions are in samples"
        return half.power, frequencies / (2 * np.pi), [*half.notes, note]
    return half.power, frequencies, [*half.notes]


def _from_waveform(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Samples, `time value` rows, or the first channel of a recording."""
    cells, step, unit = table.cells, None, "samples"
    if table.axes:
        step, unit = _step(table.axes[0].values, "times"), unit_of(table.axes[0].name)
    elif cells.shape[1:] == (2,):
        step, cells = _step(cells[:, 0].real, "times"), cells[:, 1:]
        unit = unit_of(table.header[0] if table.header else "")
    elif cells.shape[1:] != (1,):
        raise ValueError("a waveform is one column, or `time value` rows: pick with --columns")
    frequencies = fft.fftfreq(len(cells), step or 1)
    power = _in_band(np.abs(fft.fftn(cells[:, 0])) ** 2, np.abs(frequencies), reading)
    channel = " of the first channel" * (cells.shape[1] > 1)
    note = f"read {len(cells)} samples{channel}; delays are in {unit or 'the unit of the times'}"
    spectrum = Spectrum(power, frequencies if step else None)
    spectrum.is_recording = reading.band is None and np.isrealobj(cells)
    return spectrum, [note]


def _step(places: Array, name: str) -> float:
    gaps = np.diff(places)
    if not len(gaps) or not np.ptp(gaps) < 0.3 * gaps.mean():
        raise ValueError(f"the {name} are not evenly spaced: is a row missing or repeated?")
    return float(gaps.mean())


def _from_autocorrelation(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Of any size, centred or nearly so, wrapped around, or one-sided."""
    cells, step = table.cells, None
    if cells.shape[1:] == (2,) and reading.form == "complex":
        cells = cells[:, 0] + 1j * cells[:, 1]
    elif cells.shape[1:] == (2,) and reading.form != "image":
        order = np.argsort(cells[:, 0].real)
        step, cells = _step(cells[order, 0].real, "lags"), cells[order, 1]
    lags = np.atleast_1d(np.squeeze(cells))
    starts_at_peak = lags.ndim == 1 and not np.abs(lags).argmax() and not is_wrapped(lags)
    is_one_sided = reading.layout == "one-sided" or (starts_at_peak and not reading.layout)
    if reading.convention not in (None, "paper" if is_one_sided else "numpy"):
        lags = lags.conj()
    lags = two_sided(lags) if is_one_sided else lags
    # Symmetric data convolved with itself peaks at twice its centre.
    spectrum = fft.fftn(lags)
    twice = np.unravel_index(fft.ifftn(spectrum**2).real.argmax(), lags.shape)
    peak, shape = np.unravel_index(np.abs(lags).argmax(), lags.shape), np.array(lags.shape)
    centre = (twice + np.rint((2 * np.array(peak) - twice) / shape) * shape) / 2
    turns = np.stack(np.meshgrid(*map(fft.fftfreq, lags.shape), indexing="ij"), axis=-1) @ centre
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


def _envelope(table: Table, reading: Reading, shape: tuple[int, ...]) -> Array | str | None:
    if reading.envelope in (None, "flat"):
        return reading.envelope
    return beside(table, str(reading.envelope), "envelope", shape)
