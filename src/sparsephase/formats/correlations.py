"""Autocorrelations as people store them, to the lags that `recover` takes."""

import re

import numpy as np

from ..numerics.arrays import Array, dense, energy
from ..signals.autocorrelation import image_shape, one_sided
from .columns import role_of
from .contents import Measured, Table
from .flags import LARGEST_LENGTH

# A lag stands clear at this many times the median, which among so many is that of the noise.
_CLEAR, _FEWEST_NOISY = 6.0, 30


def to_lags(
    table: Table, layout: str | None, convention: str | None, columns: str | None
) -> Measured:
    """The lags, and notes on how they were read."""
    cells, width = table.cells, table.cells.shape[1]
    columns = columns or _guess_columns(table)
    if columns == "image":
        image_shape(cells.shape)
        _check_peak(table, cells, cells.size // 2)
        _check_symmetry(cells)
        return _in_convention(cells, "a centred 2-D autocorrelation", "numpy", convention)
    if columns == "pairs" and width in (2, 3):
        values = cells[:, 1] if width == 2 else cells[:, 1] + 1j * cells[:, 2]
        data, layout = _scatter(table, values)
    elif width == 1 or (columns == "complex" and width == 2):
        data = cells[:, 0] if width == 1 else cells[:, 0] + 1j * cells[:, 1]
        centred = len(data) % 2 == 1 and abs(data[len(data) // 2]) > abs(data[0])
        layout = layout or ("two-sided" if centred and _peaks_at_centre(data) else "one-sided")
        if layout == "two-sided" and len(data) % 2 == 0:
            raise ValueError(f"a two-sided autocorrelation has an odd length, not {len(data)}")
        _check_peak(table, data, len(data) // 2 if layout == "two-sided" else 0)
    else:
        raise ValueError(f"--columns {columns} does not fit a table of {width} columns")
    if layout == "one-sided":
        return _in_convention(data, "a one-sided autocorrelation", "paper", convention)
    _check_symmetry(data)
    return _in_convention(one_sided(data), "a two-sided autocorrelation", "numpy", convention)


def is_centred(cells: Array) -> bool:
    return all(size % 2 for size in cells.shape) and _peaks_at_centre(cells) and _is_even(cells)


def _in_convention(lags: Array, what: str, usual: str, chosen: str | None) -> Measured:
    owner = {"paper": "the paper's", "numpy": "NumPy's and MATLAB's"}[chosen or usual]
    note = f"read as {what} in {owner} convention"
    if np.iscomplexobj(lags) and not lags.imag.any():
        lags = lags.real
    if np.iscomplexobj(lags) and chosen is None:
        note += "; the other one, set by --convention, conjugates the signal"
    notes = [note]
    if lags.flat[lags.size // 2 if lags.ndim == 2 else 0] == 1:
        notes.append("lag 0 is 1: if the data was normalised, the signal's scale is unknown")
    return Measured(lags if chosen in (None, usual) else lags.conj(), notes)


def _guess_columns(table: Table) -> str | None:
    cells, width = table.cells, table.cells.shape[1]
    if width == 1:
        return None
    if width > 3 or is_centred(cells):
        return "image"
    name = table.header[0].lower() if len(table.header) == width else ""
    if width == 3 or np.iscomplexobj(cells) or role_of(name) == "first":
        return "pairs"
    if re.match(r"re(al)?(\b|_)", name):
        return "complex"
    first, number = cells[:, 0], cells[:, 0] + 1j * cells[:, 1]
    peak = np.abs(number).argmax()
    origins = (0, (len(first) - 1) / 2)
    as_complex = peak in origins and first[peak] > 2 * abs(cells[peak, 1])
    as_pairs = (first == first.round()).all() and len(np.unique(first)) == len(first)
    if as_pairs and as_complex and first[np.abs(cells[:, 1]).argmax()] == 0:
        raise ValueError(
            "the two columns may be lags and values, or real and imaginary parts: "
            "say --columns pairs or --columns complex"
        )
    return "complex" if as_complex and not (np.diff(first) > 0).all() else "pairs"


def _scatter(table: Table, values: Array) -> tuple[Array, str]:
    """`lag value` rows, in any order and without the zeros, as a dense array and its layout."""
    lags = table.cells[:, 0].real
    table.refuse(
        table.cells[:, 0] != lags.round(),
        "a lag must be a whole number; for real and imaginary parts say --columns complex",
    )
    table.refuse(np.abs(lags) >= LARGEST_LENGTH, "this lag exceeds the size limit of 10^8")
    lags = lags.astype(int)
    if (np.diff(lags) <= 0).any():
        firsts = np.unique(lags, return_index=True)[1]
        table.refuse(~np.isin(np.arange(len(lags)), firsts), "this lag is repeated")
    if 0 not in lags:
        raise ValueError("no row has lag 0, the signal's energy; lags count from 0")
    _check_peak(table, values, int(np.abs(lags).argmin()))
    if lags.min() == 0:
        return dense(lags, values, lags.max() + 1), "one-sided"
    table.refuse(
        ~np.isin(-lags, lags), "this lag has no negative counterpart: is the file truncated?"
    )
    return dense(lags + lags.max(), values, 2 * lags.max() + 1), "two-sided"


def _peaks_at_centre(data: Array) -> bool:
    return bool(np.abs(data).argmax() == data.size // 2)


def _is_even(data: Array) -> bool:
    """Noise may part the two halves, but each lag that stands clear of it must be on both sides."""
    sizes = np.abs(data / (np.abs(data).max() or 1.0))
    clear = sizes >= min(_CLEAR * np.median(sizes), 0.5) * (data.size > _FEWEST_NOISY)
    scaled = np.where(clear | np.flip(clear), data / (np.abs(data).max() or 1.0), 0)
    return energy(scaled - np.flip(scaled).conj()) <= 0.5 * energy(scaled)


def _check_symmetry(data: Array) -> None:
    if not _is_even(data):
        raise ValueError("the negative lags do not mirror the positive ones, as they must")


def _check_peak(table: Table, data: Array, origin: int) -> None:
    sizes = np.abs(data)
    table.refuse(
        (sizes > sizes.flat[origin]) & (sizes == sizes.max()),
        "this lag is larger than lag 0, so this is no autocorrelation: "
        "check --kind, and that the file is whole",
    )
    if data.flat[origin].real < 0:
        row = np.unravel_index(origin, data.shape)[0]
        raise ValueError(f"{table.place(int(row))}: lag 0 is an energy and cannot be negative")
