"""What every spectrum goes through: its kind, and its unmeasured bins."""

from pathlib import Path

import numpy as np

from ...numerics.arrays import Array
from ..decoders.opening import read_table
from ..decoders.punctuation import Numbers
from ..description import Reading
from ..files import file_and_array
from ..table import Table

# Noise can push a few bins below 0, but not this share of them, nor this far beside the largest.
_MOSTLY_NEGATIVE, _FAR_NEGATIVE = 0.4, 0.2
_HIGHEST_COUNT = 2**32 - 1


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
    is_far = not noisy and np.nanmin(values) < -_FAR_NEGATIVE * top
    if (
        kind != "decibels"
        and not (noisy and kind == "power")
        and (is_far or negative.sum() > _MOSTLY_NEGATIVE * (~gaps).sum())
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
        cells = read_table(file, variable, None, Numbers.DECIMALS).cells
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
