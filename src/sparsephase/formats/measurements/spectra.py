"""Oversampled spectra, 1-D or 2-D, to the lags that `recover` takes."""

import numpy as np

from ...numerics.arrays import Array
from ...signals.images import one_sided
from ...signals.spectrum import Spectrum, centred_lags
from ..description import Reading
from ..table import Table
from .bins import to_power
from .layouts import HALVES, WHOLE, describe, dft_shape, guess_layout, in_natural_order, spread
from .measured import Measured

_ORDER_IN_DOUBT = (
    "natural and fftshifted order fit alike, and the wrong one modulates the signal "
    "(flips every other sign): settle it with --layout natural or --layout shifted"
)


def to_lags(table: Table, reading: Reading) -> Measured:
    """The lags, and notes on how they were read."""
    cells, kind, columns = table.cells, reading.kind, reading.form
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
    layouts = [reading.layout] if reading.layout else [*WHOLE, *HALVES]
    if is_pairs:
        power, layouts = _by_frequency(table, power, layouts)
    layouts = [name for name in layouts if dft_shape(power.shape, name)[-1]]
    if not layouts:
        raise ValueError(f"one value cannot be read as --layout {reading.layout}")

    chosen, doubt = guess_layout(power, layouts, on_grid=True)
    whole = in_natural_order(power, chosen)
    lags = centred_lags(whole)
    other, exponent = ("power", 0.5) if kind == "magnitude" else ("magnitude", 2)
    alternative = centred_lags((np.abs(whole) / (np.nanmax(whole) or 1.0)) ** exponent)
    is_sparser = kind != "decibels" and spread(alternative) < spread(lags) - 1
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
