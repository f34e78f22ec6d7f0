"""Turn a table of magnitudes, powers or decibels into the lags that `recover` takes.

`reading` calls `to_lags`. It converts the values to power, marks the unmeasured bins, and asks
`bin_order` how the bins are laid out. `patterns` uses the same conversion for `locate`.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..numerics.arrays import Array
from ..signals.spectrum import Spectrum, centred_lags, lags_of
from .bin_order import WHOLE_LAYOUTS, Layout, length_doubt, likely_layouts
from .contents import Measured, Table
from .decoders.dialect import Numbers
from .decoders.opening import decode_file
from .files import file_and_array
from .flags import Reading
from .half_spectra import HALF_LAYOUTS, spread, stated_half

_ORDER_IN_DOUBT = (
    "natural and fftshifted order fit alike, and the wrong one modulates the signal "
    "(flips every other sign): settle it with --layout natural or --layout shifted"
)

# A row lies on an even grid if it misses its place by at most this share of a step. More allows
# for coarsely printed coordinates, but from 0.5 a missing row can go unnoticed.
GRID_TOLERANCE_STEPS = 0.3
# Noise can push bins below 0. If more than this share is negative, the data is no power or
# magnitude, and more likely decibels.
_MAX_NEGATIVE_SHARE = 0.5
# A negative or an imaginary part below this share of the largest value is only rounding.
_ROUNDING_SHARE = 1e-9
# A larger power is refused, because sums of it could overflow.
_MAX_POWER = 1e290
# The other kind is suggested if it lowers the lags' `spread` by more than this. The suggestion
# makes a recovery fail, so the margin is wide.
_KIND_DOUBT_SPREAD = 1
# Detectors that count in unsigned 32 bits mark a gap with their highest number.
_HIGHEST_UINT32 = 2**32 - 1
# A detector has at most this many markers. More distinct negative counts are taken for noise.
_MAX_MARKER_VALUES = 2


def to_lags(table: Table, reading: Reading) -> Measured:
    """Return the lags of a spectrum in its likeliest layout, with any other layouts as `others`.

    The table is one column of bins, `frequency value` rows on an even grid, an image or a volume.
    """
    cells, kind, columns = table.cells, reading.kind, reading.form
    width = cells.shape[1] if cells.ndim == 2 else 0
    is_pairs = columns == "pairs" or (columns is None and width == 2)
    if columns not in (None, "pairs", "image") or (is_pairs and width != 2):
        raise ValueError(f"--columns {columns} does not fit this {kind} spectrum")
    if columns is None and width == 3:
        raise ValueError(f"a {kind} spectrum has one or two columns, or needs --columns image")
    if is_pairs:
        table.refuse(np.isnan(cells[:, 0]), "a frequency is NaN")
        values = cells[:, 1]
    elif width == 1:
        values = cells[:, 0]
    else:
        values = cells
    power, notes = to_power(table, values, reading)
    if not (reading.missing or reading.mask):
        table.refuse(np.isnan(power), "a value is NaN; if it is unmeasured, say --missing nan")
    names = [reading.layout] if reading.layout else [*WHOLE_LAYOUTS, *HALF_LAYOUTS]
    stated = None
    if is_pairs:
        power, names, stated = _order_by_frequency(table, power, names)
    layouts = likely_layouts(power, names, on_grid=True, stated=None if reading.layout else stated)
    kind_doubt = _kind_doubt(layouts[0].whole, kind)

    def read_as(layout: Layout) -> Measured:
        all_notes = [*layout.describe(kind), *notes]
        spectrum = Spectrum(layout.whole)
        order_doubt = _ORDER_IN_DOUBT if layout.is_order_in_doubt else ""
        measured = Measured(lags_of(layout.whole), all_notes, order_doubt, kind_doubt, spectrum)
        if order_doubt and layout.name == "shifted":
            natural = Layout("natural", power, is_order_in_doubt=True)
            measured = replace(measured, natural=read_as(natural))
        return replace(measured, doubt=length_doubt(layouts))

    first, *others = map(read_as, layouts)
    return replace(first, others=tuple(others))


def _kind_doubt(power: Array, kind: str) -> str:
    """Return advice to try the other `--kind` if that gives far sparser lags, or else "".

    Power that was taken for magnitude has been squared once too often, and the reverse once too
    seldom. Either smears the lags.
    """
    other, exponent = ("power", 0.5) if kind == "magnitude" else ("magnitude", 2)
    alternative = centred_lags((np.abs(power) / (np.nanmax(power) or 1.0)) ** exponent)
    if kind == "decibels":
        return ""
    if spread(alternative) < spread(centred_lags(power)) - _KIND_DOUBT_SPREAD:
        return f"the data is far sparser when read as {other}: try --kind {other}"
    return ""


def _order_by_frequency(
    table: Table, power: Array, layouts: list[str]
) -> tuple[Array, list[str], str | None]:
    """Sort the power of `frequency value` rows, which may be in any unit and any order.

    Returns the power from frequency 0 on, those of `layouts` that remain possible, and the half
    layout that the frequencies point to, if any. Negative frequencies are moved to the end, which
    gives natural order. Raises ValueError unless the frequencies are an even grid that includes 0.
    """
    order = np.argsort(table.cells[:, 0].real, kind="stable")
    frequencies = table.cells[order, 0].real
    grid, step = np.linspace(frequencies[0], frequencies[-1], len(order), retstep=True)
    uneven = np.zeros(len(order), bool)
    if not step > 0 or np.abs(frequencies - grid).max() > GRID_TOLERANCE_STEPS * step:
        # Blame the row after the gap that differs most from the step.
        uneven[order[1 + np.abs(np.diff(frequencies) - step).argmax()]] = True
    table.refuse(uneven, "the frequencies are not evenly spaced: is a row missing or repeated?")
    zero = int(np.abs(grid).argmin())
    if abs(grid[zero]) > GRID_TOLERANCE_STEPS * step:
        raise ValueError("no row has frequency 0; count bins from 0")
    if zero or layouts == ["shifted"]:
        return np.roll(power[order], -zero), ["natural"] if zero else layouts, None
    # Whole numbers only count the rows, and so imply no sampling rate.
    stated = None if step == 1 else stated_half(float(step), len(power))
    return power[order], [name for name in layouts if name != "shifted"], stated and stated[0]


def to_power(
    table: Table, values: Array, reading: Reading, noisy: bool = False
) -> tuple[Array, list[str]]:
    """Convert `values` of the kind `reading.kind` to power, with NaN in the unmeasured bins.

    Returns the power, in the shape of `values`, and a note that counts those bins. `table` serves
    to name a faulty row, and to find a mask in the same file.

    `noisy` is for a real detector's data. Its markers of gaps are then recognised without
    `--missing`, and any share of a power may be negative, since its zero may be anywhere.
    """
    kind = reading.kind
    gaps = np.isnan(values)
    gaps |= (values == 0) & (reading.missing == "zero")
    if kind != "decibels" and (noisy or reading.missing):
        gaps |= _detector_markers(values.real)
    if reading.mask:
        marked = read_companion_array(table, reading.mask, "mask", values.shape) != 0
        gaps |= _bad_bins(marked, empty=gaps | (values == 0))
    if gaps.all():
        raise ValueError("no bin was measured")

    values = np.where(gaps, np.nan, values)
    largest = np.nanmax(np.abs(values), where=np.isfinite(values), initial=0)
    table.refuse(
        np.abs(values.imag) > _ROUNDING_SHARE * largest, f"a {kind} spectrum cannot be complex"
    )
    values = values.real
    negative = values < -_ROUNDING_SHARE * largest
    is_signed = kind == "decibels" or (noisy and kind == "power")
    if not is_signed and (
        np.nansum(values) < 0 or negative.sum() > _MAX_NEGATIVE_SHARE * (~gaps).sum()
    ):
        table.refuse(
            negative, f"a {kind} cannot be this negative; for decibels, say --kind decibels"
        )

    exponent = 2 if kind == "magnitude" else 1
    with np.errstate(over="ignore"):
        power = 10 ** (values / 10) if kind == "decibels" else values**exponent
    table.refuse(power > _MAX_POWER, "this value is too large to work with: rescale the data")
    return power, [f"{gaps.sum()} of {gaps.size} bins are unmeasured"] if gaps.any() else []


def _detector_markers(values: Array) -> Array:
    """Return a mask of the bins that a counting detector has marked as gaps.

    Such a detector gives whole numbers, and marks gaps with one or two negative numbers, or with
    its highest. In any other data, no bin is marked.
    """
    marked = (values < 0) | (values == _HIGHEST_UINT32)
    is_counts = marked.any() and not (values % 1 > 0).any()
    return marked & (is_counts and len(np.unique(values[marked])) <= _MAX_MARKER_VALUES)


def read_companion_array(table: Table, path: str, name: str, shape: tuple[int, ...]) -> Array:
    """Read a mask or an envelope: an array of the data's `shape`, with an entry for each bin.

    `path` is FILE, FILE:ARRAY, or an ARRAY in the file that `table` came from. `name` is the flag
    that gave it, for messages. For 1-D data, the file may also hold `frequency value` rows.
    """
    file, variable = file_and_array(path)
    if not (variable or Path(file).exists() or table.source in (None, "-")):
        file, variable = str(table.source), path
    try:
        cells = decode_file(file, variable, None, Numbers.DECIMALS).cells
        # A format that holds only one array ignores the name, and gives the data itself again.
        if variable == path and np.array_equal(cells, table.cells, equal_nan=True):
            raise ValueError("there is no such file or array")
    except ValueError as reason:
        raise ValueError(f"--{name} {path}: {reason}") from None
    array = cells[:, 1] if len(shape) == 1 and cells.shape == (*shape, 2) else np.squeeze(cells)
    # An array with axes was flattened into rows, so its companion is flattened too.
    array = array.ravel() if table.axes and array.size == shape[0] else array
    if array.shape != shape:
        raise ValueError(f"--{name} {path} has shape {array.shape}, but the data has {shape}")
    return array


def _bad_bins(marked: Array, empty: Array) -> Array:
    """Return the bins that a mask excludes: the `marked` ones, or all the others.

    Some programs mark the bad bins, and some the good. If the data is `empty` throughout one of the
    two classes, that one is bad. Otherwise the smaller one is.
    """
    for bad in (marked, ~marked):
        if bad.any() and empty[bad].all():
            return bad
    return marked if marked.mean() <= 0.5 else ~marked
