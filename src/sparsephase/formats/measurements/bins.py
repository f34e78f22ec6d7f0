"""What every spectrum goes through: its kind, and its unmeasured bins."""

import numpy as np

from ...numerics.arrays import Array
from ..decoders.opening import read_table
from ..decoders.punctuation import Numbers
from ..description import Reading
from ..table import Table

# Noise can push a few bins below 0, but not this share of them, nor this far beside the largest.
_MOSTLY_NEGATIVE, _FAR_NEGATIVE = 0.4, 0.2


def to_power(
    table: Table, values: Array, reading: Reading, noisy: bool = False
) -> tuple[Array, list[str]]:
    """The power, with NaN where unmeasured. A `noisy` detector's zero may be anywhere."""
    kind, gaps = reading.kind, np.isnan(values)
    gaps |= (values == 0) & (reading.missing == "zero")
    if reading.mask:
        gaps |= _masked(beside(reading.mask, "mask", values.shape) != 0, gaps | (values == 0))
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


def beside(path: str, name: str, shape: tuple[int, ...]) -> Array:
    """An array from another file, with an entry for each of the data's."""
    try:
        cells = read_table(path, None, None, Numbers.DECIMALS).cells
    except ValueError as reason:
        raise ValueError(f"--{name} {path}: {reason}") from None
    array = cells[:, 1] if len(shape) == 1 and cells.shape == (*shape, 2) else np.squeeze(cells)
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
