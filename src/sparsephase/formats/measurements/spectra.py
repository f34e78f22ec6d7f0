"""Oversampled spectra, 1-D or 2-D, to the lags that `recover` takes."""

import numpy as np
from scipy import fft

from ...numerics.arrays import Array
from ...numerics.lags import squared
from ...signals.images import one_sided
from ...signals.spectrum import Spectrum, centred_lags
from ..description import Reading
from ..table import Table
from .bins import describe, dft_shape, in_natural_order, to_power
from .measured import Measured

_ORDER_IN_DOUBT = (
    "natural and fftshifted order fit alike, and the wrong one modulates the signal "
    "(flips every other sign): settle it with --layout natural or --layout shifted"
)
_WHOLE, _HALVES = ("natural", "shifted"), ("half-even", "half-odd")
# Lags this many deviations below 0 show that a signal has both signs.
_NEGATIVE = 6


def to_lags(table: Table, reading: Reading) -> Measured:
    """The lags, and notes on how they were read."""
    cells, kind, columns = table.cells, reading.kind, reading.columns
    is_pairs = columns == "pairs" or (columns is None and cells.shape[1] == 2)
    if columns not in (None, "pairs", "image") or (is_pairs and cells.shape[1] != 2):
        raise ValueError(f"--columns {columns} does not fit this {kind} spectrum")
    if columns is None and cells.shape[1] == 3:
        raise ValueError(f"a {kind} spectrum has one or two columns, or needs --columns image")
    values = cells[:, 1] if is_pairs else cells[:, 0] if cells.shape[1] == 1 else cells
    table.refuse(np.isnan(cells[:, 0]) & is_pairs, "a frequency is NaN")
    power, notes = to_power(table, values, reading)
    if not (reading.missing or reading.mask):
        table.refuse(np.isnan(power), "a value is NaN; if it is unmeasured, say --missing nan")
    layouts = [reading.layout] if reading.layout else [*_WHOLE, *_HALVES]
    if is_pairs:
        power, layouts = _by_frequency(table, power, layouts)
    layouts = [name for name in layouts if dft_shape(power.shape, name)[-1]]
    if not layouts:
        raise ValueError(f"one value cannot be read as --layout {reading.layout}")

    chosen, lags, doubt = _likeliest(power, layouts)
    whole = in_natural_order(power, chosen)
    other, exponent = ("power", 0.5) if kind == "magnitude" else ("magnitude", 2)
    alternative = centred_lags((np.abs(whole) / (np.nanmax(whole) or 1.0)) ** exponent)
    is_sparser = kind != "decibels" and _spread(alternative) < _spread(lags) - 1
    return Measured(
        one_sided(lags) if lags.ndim == 1 else lags,
        [describe(kind, whole.shape, chosen), *notes],
        _ORDER_IN_DOUBT if doubt else "",
        f"the data is far sparser when read as {other}: try --kind {other}" if is_sparser else "",
        Spectrum(whole),
        doubt and chosen == "shifted",
    )


def _by_frequency(table: Table, power: Array, layouts: list[str]) -> tuple[Array, list[str]]:
    """`frequency value` rows in any unit and order, put in natural order."""
    order = np.argsort(table.cells[:, 0].real, kind="stable")
    frequencies = table.cells[order, 0].real
    grid, step = np.linspace(frequencies[0], frequencies[-1], len(order), retstep=True)
    uneven = np.zeros(len(order), bool)
    if not step > 0 or np.abs(frequencies - grid).max() > 0.3 * step:
        uneven[order[1 + np.abs(np.diff(frequencies) - step).argmax()]] = True
    table.refuse(uneven, "the frequencies are not evenly spaced: is a row missing or repeated?")
    zero = int(np.abs(grid).argmin())
    if abs(grid[zero]) > 0.3 * step:
        raise ValueError("no row has frequency 0; count bins from 0")
    if zero or layouts == ["shifted"]:
        return np.roll(power[order], -zero), ["natural"] if zero else layouts
    return power[order], [name for name in layouts if name != "shifted"]


def _likeliest(power: Array, layouts: list[str]) -> tuple[str, Array, bool]:
    """The layout whose lags are sparsest, those lags, and whether the order stays in doubt."""
    readings = {n: centred_lags(in_natural_order(power, n)) for n in layouts if n in _WHOLE}
    real = [name for name, lags in readings.items() if np.isrealobj(lags)]
    # A symmetric spectrum is whole; taken for a half, it would look even sparser than it is.
    if not real:
        readings |= {
            n: centred_lags(in_natural_order(power, n)) for n in layouts if n not in _WHOLE
        }
    chosen = min(real or readings, key=lambda name: _spread(readings[name]))
    if chosen not in _WHOLE or not set(_WHOLE) <= set(readings) or len(real) == 1:
        return chosen, readings[chosen], False
    # The two differ by a modulation, so they are equally sparse. A beam stop shows frequency 0.
    stopped = [name for name in _WHOLE if _has_beam_stop(in_natural_order(power, name))]
    if len(stopped) == 1:
        return stopped[0], readings[stopped[0]], False
    peaks_at_centre = fft.ifftshift(power).flat[0] >= np.nanmax(power) > power.flat[0]
    chosen = "shifted" if peaks_at_centre and _is_of_one_sign(readings["shifted"]) else "natural"
    return chosen, readings[chosen], True


def _has_beam_stop(power: Array) -> bool:
    gaps = np.isnan(power)
    return bool(gaps.flat[0] and gaps.flat[1] and gaps[..., -1].flat[0] and gaps.mean() < 0.5)


def _is_of_one_sign(lags: Array) -> bool:
    deviation = 1.48 * np.median(np.abs(lags.real)) + 1e-6 * np.abs(lags).max()
    return bool(lags.real.min() > -_NEGATIVE * deviation)


def _spread(lags: Array) -> float:
    """The mean log power of the lags, less that of Gaussian lags: a wrong layout smears them."""
    side = squared(lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0))
    if not len(side):
        return 0.0
    gaussian = -np.euler_gamma - (np.log(2) if np.isrealobj(lags) else 0)
    return float(np.log(side + 1e-26).mean() - np.log(side.mean() + 1e-20) - gaussian)
