"""From a file or an array to what the solvers take."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..signals.distances import Distances
from ..signals.spectrum import DerivedLags, Spectrum
from . import correlations, distance_lists, patterns, spectra
from .columns import by_names, picked, with_axes
from .contents import Measured, Table
from .decoders.dialect import Numbers
from .decoders.opening import decode_file
from .flags import SPECTRA, Reading

if TYPE_CHECKING:
    from ..signals.reflections import Reflections


def convert(data: ArrayLike, kind: str, **flags: Any) -> Array | Spectrum:
    """Turn an array of measurements into the input of `recover`, or for distances of `turnpike`.

    `kind` is "autocorrelation", "magnitude", "power", "decibels" or "distances". `flags` are the
    command line's: `layout`, `convention`, `columns`, `resolution`, `missing` and `mask`.
    A spectrum with unmeasured bins becomes a `Spectrum`, and anything else an array. The lags
    of a spectrum remember it, so that `recover` can judge its answer on the bins.

    Examples
    --------
    >>> sp.convert([3, 8, 14, 8, 3], "autocorrelation").tolist()
    [14.0, 8.0, 3.0]
    """
    reading = Reading(kind, **flags)
    numbers = Spectrum(data).power if reading.missing else as_numbers(data, "the data", (1, 2))
    return _for_python(kind, interpret(Table.of(numbers), reading))


def read(path: str | Path, kind: str, **flags: Any) -> "Array | Spectrum | Reflections":
    """`convert` for a file; `decimal` and `variable` are flags too.

    The kind "reflections" gives the input of `solve_crystal`. Its flags are `ins`, `cell`,
    `space_group`, `formula`, `radiation`, `labels`, `variable` and `resolution`.

    Examples
    --------
    >>> np.savetxt("lags.txt", [14, 8, 3])
    >>> sp.read("lags.txt", "autocorrelation").tolist()
    [14.0, 8.0, 3.0]
    """
    if kind == "reflections":
        return read_for_crystal(path, Reading(kind, **flags))[0]
    return _for_python(kind, read_for_recover(path, Reading(kind, **flags)))


def read_for_crystal(path: str | Path, reading: Reading) -> tuple["Reflections", list[str]]:
    from .reflection_files import read_reflections  # gemmi loads only for crystals

    reading.check_for("crystal")
    with named(path):
        return read_reflections(path, reading)


def read_for_recover(path: str | Path, reading: Reading) -> Measured:
    holds = Numbers.DECIMALS
    if reading.kind == "distances":
        holds = Numbers.ASCENDING_DECIMALS if reading.resolution else Numbers.WHOLE
    with named(path):
        return interpret(decode_file(path, reading.variable, reading.decimal, holds), reading)


def read_for_locate(path: str | Path, reading: Reading) -> tuple[Spectrum | Distances, list[str]]:
    """The measurement, and notes on how it was read."""
    reading.check_for("locate")
    is_list = reading.kind == "distances"
    holds = Numbers.ASCENDING_DECIMALS if is_list else Numbers.DECIMALS
    with named(path):
        table = _in_columns(decode_file(path, reading.variable, reading.decimal, holds), reading)
        if reading.kind not in SPECTRA:
            table.refuse(np.isnan(table.cells), "a value is NaN, or a cell is empty")
        if reading.kind in SPECTRA and table.axes and not (reading.layout or reading.columns):
            table = with_axes(table)
        data, notes = (distance_lists.to_distances if is_list else patterns.to_spectrum)(
            table, reading
        )
        return data, [*notes, *table.notes]


@contextmanager
def named(path: str | Path) -> Iterator[None]:
    """Put the file's name before a complaint about its content."""
    try:
        yield
    except ValueError as reason:
        raise ValueError(f"{'standard input' if str(path) == '-' else path}: {reason}") from None


def interpret(table: Table, reading: Reading) -> Measured:
    """A table, as the lags or distances that `recover` or `turnpike` takes."""
    reading.check_for("recover")
    if table.cells.ndim == 3:
        raise ValueError("the array is 3-D, which only locate reads")
    table = _in_columns(table, reading)
    if reading.kind == "distances":
        table.refuse(np.isnan(table.cells), "a value is NaN, or a cell is empty")
        measured = distance_lists.to_counts(table, reading.resolution)
    elif reading.kind == "autocorrelation":
        table.refuse(np.isnan(table.cells), "a value is NaN, or a cell is empty")
        measured = correlations.to_lags(table, reading.layout, reading.convention, reading.form)
    else:
        measured = spectra.to_lags(table, reading)
    readings = [measured, *measured.others]
    first, *others = (replace(each, notes=[*each.notes, *table.notes]) for each in readings)
    return replace(first, others=tuple(others))


def _in_columns(table: Table, reading: Reading) -> Table:
    """In doubles, its columns in the usual order, and a long row or a few turned into columns."""
    cells = table.cells.astype(complex if np.iscomplexobj(table.cells) else float, copy=False)
    table = replace(table, cells=cells)
    if reading.picks:
        table = picked(table, reading.picks)
    elif reading.form != "image":
        table = by_names(table)
    cells, (rows, width) = table.cells, table.cells.shape[:2]
    may_turn = cells.ndim == 2 and reading.form != "image"
    if may_turn and rows == 1 and (width > 3 or len(table.header) != width):
        table = table.turn()
    # A power of 0 is minus infinity in decibels.
    table.refuse(
        np.isinf(table.cells) & ((table.cells.real > 0) | (reading.kind != "decibels")),
        "a value is infinite",
    )
    if may_turn and 1 < rows <= 3 < width and not correlations.is_centred(cells):
        table = table.turn()
    return table


def _for_python(kind: str, measured: Measured) -> Array | Spectrum:
    for doubt in filter(None, (measured.order_doubt, measured.kind_doubt, measured.doubt)):
        warnings.warn(f"{measured.notes[0]}; {doubt}", stacklevel=3)
    if spectrum := measured.spectrum:
        return DerivedLags.of(spectrum) if spectrum.measured.all() else spectrum
    return np.repeat(*measured.data.T) if kind == "distances" else measured.data
