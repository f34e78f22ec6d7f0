"""Arrays of bins: their kind, their gaps, and the lags that they give `recover`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..numerics.arrays import Array
from ..signals.spectrum import Spectrum, centred_lags, lags_of
from .bin_order import WHOLE, Layout, length_doubt, likely_layouts
from .contents import Measured, Table
from .decoders.dialect import Numbers
from .decoders.opening import decode_file
from .files import file_and_array
from .flags import Reading
from .half_spectra import HALVES, spread, stated_half

_ORDER_IN_DOUBT = (
    "natural and fftshifted order fit alike, and the wrong one modulates the signal "
    "(flips every other sign): settle it with --layout natural or --layout shifted"
)

# Noise can push bins below 0, but not this share of them.
_MOSTLY_NEGATIVE = 0.5
_HIGHEST_COUNT = 2**32 - 1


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
    names, stated = [reading.layout] if reading.layout else [*WHOLE, *HALVES], None
    if is_pairs:
        power, names, stated = _by_frequency(table, power, names)
    layouts = likely_layouts(power, names, True, None if reading.layout else stated)
    kind_doubt = _kind_doubt(layouts[0].whole, kind)

    def read_as(layout: Layout) -> Measured:
        said, spectrum = [*layout.describe(kind), *notes], Spectrum(layout.whole)
        order_doubt = _ORDER_IN_DOUBT if layout.is_order_in_doubt else ""
        measured = Measured(lags_of(layout.whole), said, order_doubt, kind_doubt, spectrum)
        if order_doubt and layout.name == "shifted":
            measured = replace(measured, natural=read_as(Layout("natural", power, (), True)))
        return replace(measured, doubt=length_doubt(layouts))

    first, *others = map(read_as, layouts)
    return replace(first, others=tuple(others))


def _kind_doubt(power: Array, kind: str) -> str:
    """Power that was taken for magnitude, or the reverse, has lags that are far less sparse."""
    other, exponent = ("power", 0.5) if kind == "magnitude" else ("magnitude", 2)
    alternative = centred_lags((np.abs(power) / (np.nanmax(power) or 1.0)) ** exponent)
    if kind != "decibels" and spread(alternative) < spread(centred_lags(power)) - 1:
        return f"the data is far sparser when read as {other}: try --kind {other}"
    return ""


def _by_frequency(
    table: Table, power: Array, layouts: list[str]
) -> tuple[Array, list[str], str | None]:
    """Put `frequency value` rows, in any unit and order, in natural order.

    Also returns the layouts that remain possible, and the half that the frequencies point to.
    """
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
        return np.roll(power[order], -zero), ["natural"] if zero else layouts, None
    stated = stated_half(float(step), len(power))
    return power[order], [name for name in layouts if name != "shifted"], stated and stated[0]


def to_power(
    table: Table, values: Array, reading: Reading, noisy: bool = False
) -> tuple[Array, list[str]]:
    """The power, with NaN where unmeasured. A `noisy` detector's zero may be anywhere."""
    kind, gaps = reading.kind, np.isnan(values)
    gaps |= (values == 0) & (reading.missing == "zero")
    if kind != "decibels" and (noisy or reading.missing):
        gaps |= _markers(values.real)
    if reading.mask:
        gaps |= _masked(
            beside(table, reading.mask, "mask", values.shape) != 0, gaps | (values == 0)
        )
    if gaps.all():
        raise ValueError("no bin was measured")
    values = np.where(gaps, np.nan, values)
    top = np.nanmax(np.abs(values), where=np.isfinite(values), initial=0)
    table.refuse(np.abs(values.imag) > 1e-9 * top, f"a {kind} spectrum cannot be complex")
    values = values.real
    negative = values < -1e-9 * top
    is_signed = kind == "decibels" or (noisy and kind == "power")
    if not is_signed and (
        np.nansum(values) < 0 or negative.sum() > _MOSTLY_NEGATIVE * (~gaps).sum()
    ):
        table.refuse(
            negative, f"a {kind} cannot be this negative; for decibels, say --kind decibels"
        )
    with np.errstate(over="ignore"):
        power = 10 ** (values / 10) if kind == "decibels" else values ** (1 + (kind == "magnitude"))
    table.refuse(power > 1e290, "this value is too large to work with: rescale the data")
    return power, [f"{gaps.sum()} of {gaps.size} bins are unmeasured"] if gaps.any() else []


def _markers(values: Array) -> Array:
    """A counting detector marks its gaps with one or two negative numbers, or with its highest."""
    marked = (values < 0) | (values == _HIGHEST_COUNT)
    is_counts = marked.any() and not (values % 1 > 0).any()
    return marked & (is_counts and len(np.unique(values[marked])) <= 2)


def beside(table: Table, path: str, name: str, shape: tuple[int, ...]) -> Array:
    """An entry for each of the data's, from FILE, FILE:ARRAY, or an ARRAY of the data's file."""
    file, variable = file_and_array(path)
    if not (variable or Path(file).exists() or table.source in (None, "-")):
        file, variable = str(table.source), path
    try:
        cells = decode_file(file, variable, None, Numbers.DECIMALS).cells
        if variable == path and np.array_equal(
            cells, table.cells, equal_nan=True
        ):  # one array only
            raise ValueError("there is no such file or array")
    except ValueError as reason:
        raise ValueError(f"--{name} {path}: {reason}") from None
    array = cells[:, 1] if len(shape) == 1 and cells.shape == (*shape, 2) else np.squeeze(cells)
    array = array.ravel() if table.axes and array.size == shape[0] else array
    if array.shape != shape:
        raise ValueError(f"--{name} {path} has shape {array.shape}, but the data has {shape}")
    return array


def _masked(marked: Array, empty: Array) -> Array:
    """Programs mark either the bad bins or the good. The bad are those that hold no data, if one
    class does, and otherwise the fewer."""
    for bad in (marked, ~marked):
        if bad.any() and empty[bad].all():
            return bad
    return marked if marked.mean() <= 0.5 else ~marked
