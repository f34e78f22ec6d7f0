"""Turn a table, a pattern, a waveform or an autocorrelation into the `Spectrum` of `locate`.

`reading` calls `to_spectrum`. Unlike `recover`, `locate` takes frequencies that are uneven or
repeated, errors, an envelope, and up to three dimensions. The conversion to power is that of
`spectra`, and the layout of an array's bins comes from `bin_order`.
"""

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import radii
from ..signals.autocorrelation import two_sided
from ..signals.spectrum import Spectrum
from .bin_order import WHOLE_LAYOUTS, in_natural_order, length_doubt, likely_layouts
from .columns import frequency_columns, is_wavelength, unit_of
from .contents import Table
from .correlations import is_wrapped
from .flags import Reading
from .half_spectra import HALF_LAYOUTS, best_reading, stated_half
from .spectra import GRID_TOLERANCE_STEPS, read_companion_array, to_power

# Rows whose error is not above 0 are left out, up to this share of all rows. Beyond it the table is
# refused, since the column may hold something else.
_MAX_UNUSABLE_SHARE = 0.2
# The spectrum of an autocorrelation is real. Data is refused if the norm of the imaginary part
# exceeds this share of the real part's. The limit is loose, so that noisy data passes.
_MAX_IMAGINARY_SHARE = 0.7


def to_spectrum(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Return the power spectrum that a table holds or implies, and notes on how it was read.

    Rows that give their frequency make a spectrum with `frequencies`. An array of bins makes a
    whole DFT in natural order, and only its likeliest layout is taken.
    """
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
    names = [reading.layout] if reading.layout else [*WHOLE_LAYOUTS, *HALF_LAYOUTS]
    layouts = likely_layouts(power, names, on_grid=False)
    layout = layouts[0]
    envelope = _read_envelope(table, reading, power.shape)
    if isinstance(envelope, np.ndarray):
        envelope = in_natural_order(envelope.astype(float), layout.name)
    power = _limit_to_band(layout.whole, radii(layout.whole.shape), reading)
    notes = [*layout.describe(reading.kind), *notes, *filter(None, [length_doubt(layouts)])]
    return Spectrum(power, envelope=envelope), notes


def _from_rows(table: Table, axes: int, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Read rows of `axes` coordinates, a value, and perhaps the value's error."""
    if reading.layout:
        raise ValueError("--layout does not apply to rows that give their own frequency")
    places = table.cells[:, :axes].real
    values = table.cells[:, axes]
    rest = table.cells[:, axes + 1 :]
    table.refuse(np.isnan(places), "a frequency is NaN")
    power, notes = to_power(table, values, reading, noisy=True)
    power = _limit_to_band(
        power, places[:, 0] if axes == 1 else np.linalg.norm(places, axis=1), reading
    )
    first = table.header[0] if table.header else ""
    axis = reading.axis or ("wavelength" if axes == 1 and is_wavelength(first) else "frequency")
    errors = None
    if unit := unit_of(first):
        notes.append(f"positions are in {unit if axis == 'wavelength' else f'1/({unit})'}")
    if rest.size:
        errors = rest[:, 0].real
        unusable = ~(errors > 0) & ~np.isnan(power)
        table.refuse(unusable & (unusable.mean() > _MAX_UNUSABLE_SHARE), "an error must be above 0")
        if unusable.any():
            notes.append(f"left out {unusable.sum()} rows whose error is not above 0")
            power = np.where(unusable, np.nan, power)
        # Convert the errors to those of the power. The square of a Gaussian magnitude m has the
        # variance σ² (4m² + 2σ²), and decibels are converted to first order.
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
        power, places, undone = _read_rows_as_half(power, places[:, 0], in_a_unit=bool(unit))
        notes += undone
    spectrum = Spectrum(
        power, places, errors=errors, envelope=_read_envelope(table, reading, power.shape)
    )
    names = [axis] if axes == 1 else list("uvw"[:axes])
    names += [reading.kind, "error"] if rest.size else [reading.kind]
    form = " ".join(names)
    return spectrum, [f"read {spectrum.measured.sum()} rows of `{form}`", *notes]


def _read_rows_as_half(
    power: Array, frequencies: Array, in_a_unit: bool
) -> tuple[Array, Array, list[str]]:
    """Read even rows from 0 to half a sampling rate as `recover` does; leave other rows unchanged.

    Returns the power, the frequencies and notes. What a periodogram does is undone, and radians
    become cycles, unless the header has given the frequencies `in_a_unit`.
    """
    grid, step = np.linspace(0, frequencies[-1], len(power), retstep=True)
    is_even = step > 0 and np.abs(frequencies - grid).max() < GRID_TOLERANCE_STEPS * step
    stated = stated_half(float(step), len(power)) if is_even else None
    if not stated:
        return power, frequencies, []
    layout, sampling_rate = stated
    half = best_reading(power, layout)
    if sampling_rate == 2 * np.pi and not in_a_unit:
        note = "the frequencies end at π, so they are radians, and positions are in samples"
        return half.power, frequencies / (2 * np.pi), [*half.notes, note]
    return half.power, frequencies, [*half.notes]


def _from_waveform(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Return the power spectrum of samples, `time value` rows, or a recording's first channel."""
    cells, step, unit = table.cells, None, "samples"
    if table.axes:
        step, unit = _even_step(table.axes[0].values, "times"), unit_of(table.axes[0].name)
    elif cells.shape[1:] == (2,):
        step, cells = _even_step(cells[:, 0].real, "times"), cells[:, 1:]
        unit = unit_of(table.header[0] if table.header else "")
    elif cells.shape[1:] != (1,):
        raise ValueError("a waveform is one column, or `time value` rows: pick with --columns")
    frequencies = fft.fftfreq(len(cells), step or 1)
    power = _limit_to_band(np.abs(fft.fftn(cells[:, 0])) ** 2, np.abs(frequencies), reading)
    channel = " of the first channel" if cells.shape[1] > 1 else ""
    note = f"read {len(cells)} samples{channel}; delays are in {unit or 'the unit of the times'}"
    spectrum = Spectrum(power, frequencies if step else None)
    spectrum.is_recording = reading.band is None and np.isrealobj(cells)
    return spectrum, [note]


def _even_step(places: Array, name: str) -> float:
    """Return the step between ascending `places`, or raise, with their `name`, if it is uneven."""
    gaps = np.diff(places)
    if not len(gaps) or not np.ptp(gaps) < GRID_TOLERANCE_STEPS * gaps.mean():
        raise ValueError(f"the {name} are not evenly spaced: is a row missing or repeated?")
    return float(gaps.mean())


def _from_autocorrelation(table: Table, reading: Reading) -> tuple[Spectrum, list[str]]:
    """Return the spectrum of lags that are centred or nearly so, wrapped around, or one-sided.

    Lag 0 need not lie on a sample: the centre of symmetry is found to half a sample.
    """
    cells, step = table.cells, None
    if cells.shape[1:] == (2,) and reading.form == "complex":
        cells = cells[:, 0] + 1j * cells[:, 1]
    elif cells.shape[1:] == (2,) and reading.form != "image":
        order = np.argsort(cells[:, 0].real)
        step, cells = _even_step(cells[order, 0].real, "lags"), cells[order, 1]
    lags = np.atleast_1d(np.squeeze(cells))
    starts_at_peak = lags.ndim == 1 and not np.abs(lags).argmax() and not is_wrapped(lags)
    is_one_sided = reading.layout == "one-sided" or (starts_at_peak and not reading.layout)
    if reading.convention not in (None, "paper" if is_one_sided else "numpy"):
        lags = lags.conj()
    lags = two_sided(lags) if is_one_sided else lags
    spectrum = fft.fftn(lags)
    centre = _centre_of_symmetry(lags, spectrum)
    # Shifting that centre to the origin makes the spectrum real.
    turns = np.stack(np.meshgrid(*map(fft.fftfreq, lags.shape), indexing="ij"), axis=-1) @ centre
    power = spectrum * np.exp(2j * np.pi * turns)
    if np.linalg.norm(power.imag) > _MAX_IMAGINARY_SHARE * np.linalg.norm(power.real):
        raise ValueError("the data is not symmetric about any point, so it is no autocorrelation")
    where = "one-sided" if is_one_sided else f"centred at ({', '.join(f'{c:g}' for c in centre)})"
    frequencies = fft.fftfreq(len(lags), step) if step else None
    return Spectrum(power.real, frequencies), [f"read as an autocorrelation, {where}"]


def _centre_of_symmetry(lags: Array, spectrum: Array) -> Array:
    """Return the point that `lags` are symmetric about, in samples. `spectrum` is their DFT."""
    # Symmetric data convolved with itself peaks at twice its centre.
    twice = np.unravel_index(fft.ifftn(spectrum**2).real.argmax(), lags.shape)
    # That holds modulo the shape, which leaves two centres on each axis. Take that near the peak.
    peak = np.unravel_index(np.abs(lags).argmax(), lags.shape)
    shape = np.array(lags.shape)
    return (twice + np.rint((2 * np.array(peak) - twice) / shape) * shape) / 2


def _limit_to_band(power: Array, places: Array, reading: Reading) -> Array:
    """Return the power with NaN wherever `places` lie outside the user's `--band`."""
    if reading.band is None:
        return power
    inside = (places >= reading.band[0]) & (places <= reading.band[1])
    if not inside.any():
        raise ValueError(
            f"--band holds no data, which runs from {places.min():g} to {places.max():g}"
        )
    return np.where(inside, power, np.nan)


def _read_envelope(table: Table, reading: Reading, shape: tuple[int, ...]) -> Array | str | None:
    """Return the user's `--envelope`: an array of this shape, "flat", or None to estimate it."""
    if reading.envelope in (None, "flat"):
        return reading.envelope
    return read_companion_array(table, str(reading.envelope), "envelope", shape)
