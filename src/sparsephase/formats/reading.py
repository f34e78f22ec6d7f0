"""Read a file or an array into what the solvers take.

`read` and `convert` are the library's entry points. The commands and their reports call
`read_for_recover`, `read_for_locate` and `read_for_crystal`, which also return notes for the user.

A file is decoded into a `Table` (decoders/), its columns are put in order (`columns`), and the
module for its kind interprets it: `correlations`, `spectra`, `patterns` or `distance_lists`. A
crystal's files go to `reflection_files` instead.
"""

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
from .columns import as_rows_with_axes, order_by_names, pick_columns
from .contents import Measured, Table
from .decoders.dialect import Numbers
from .decoders.opening import decode_file
from .flags import SPECTRA, Reading

if TYPE_CHECKING:
    from ..signals.reflections import Reflections

# A table of coordinate, value and error has at most this many columns. One that is wider, and has
# no more rows than this, is taken to lie on its side.
_MAX_NARROW_COLUMNS = 3


def convert(data: ArrayLike, kind: str, **flags: Any) -> Array | Spectrum:
    """Turn an array of measurements into the input of `recover`, or for distances of `turnpike`.

    Parameters
    ----------
    data : array_like
        A list of values, rows such as `lag value`, `frequency value` or `distance count`, an image,
        or a spectrum in three dimensions.
    kind : str
        What was measured: "autocorrelation", "distances", or a spectrum as "magnitude", "power" or
        "decibels" (10 log10 of the power).
    **flags : Any
        Options that settle what the data leaves open. They are named like the command line's flags.

        - `layout`: the order of the entries, which is otherwise detected. Lags are "one-sided",
          "two-sided" or "circular". A spectrum is "natural" (as from `fft`), "shifted" (as from
          `fftshift`), "half-even" or "half-odd" (as from `rfft` of an even or an odd length), or
          "half-short" (the first half of an even length, as from `freqz`).
        - `convention`: for complex lags, "paper" (as from `autocorrelation`) or "numpy" (as from
          `numpy.correlate`), which is its conjugate. The default is "paper" for one-sided lags, and
          "numpy" for all others.
        - `columns`: what the columns are, as "pairs" (`lag value` or `frequency value`), "complex"
          (`real imag` of lags) or "image"; or which to take, by number from 1, as "1,3"; or both,
          as "pairs:1,3".
        - `missing`: for a spectrum, what marks an unmeasured bin: "nan" or "zero". With either, NaN
          is unmeasured, and so is a detector's marker, such as -1 among whole counts.
        - `mask`: for a spectrum, the path of an array of the same shape that is non-zero at the
          unmeasured bins, as "FILE" or "FILE:ARRAY". The opposite meaning is recognised too.
        - `resolution`: for distances, the step of the grid that they are rounded to. Without it
          they must be whole numbers.

    Returns
    -------
    numpy.ndarray or Spectrum
        The lags 0 to n - 1, or for an image the centred lags of shape (2h - 1, 2w - 1). Lags that
        come from a spectrum or a circular autocorrelation remember the spectrum, so that `recover`
        can judge its answer on the bins. If some bins are unmeasured, the `Spectrum` itself is
        returned. Distances are ascending integers, in steps of `resolution`, with their repeats.

    Raises
    ------
    ValueError
        If the data is malformed, if it can be read in two ways that only an option can settle, or
        if an option does not apply to `kind`.
    TypeError
        If an option's name is unknown.

    Warns
    -----
    UserWarning
        If the order of a spectrum's bins, the length of its DFT or its kind is in doubt.

    Examples
    --------
    >>> sp.convert([3, 8, 14, 8, 3], "autocorrelation").tolist()
    [14.0, 8.0, 3.0]
    >>> sp.convert([0.3, 0.1, 0.2], "distances", resolution=0.1).tolist()
    [1, 2, 3]
    """
    reading = Reading(kind, **flags)
    numbers = Spectrum(data).power if reading.missing else as_numbers(data, "the data", (1, 2))
    return _warn_and_unwrap(kind, interpret(Table.of(numbers), reading))


def read(path: str | Path, kind: str, **flags: Any) -> "Array | Spectrum | Reflections":
    """Read a file of measurements as the input of `recover`, `turnpike` or `solve_crystal`.

    Parameters
    ----------
    path : str or pathlib.Path
        The file, which may be gzipped, or "-" for standard input. Its format is told from its
        content: text, .xlsx, .npy, .npz, .mat, FITS, HDF5, TIFF, PNG, JPEG or WAV; for reflections,
        SHELX, CIF, MTZ or XDS. A crystal's files of the same name are read too, if they are needed.
    kind : str
        What was measured: "autocorrelation", "distances", "reflections", or a spectrum as
        "magnitude", "power" or "decibels" (10 log10 of the power).
    **flags : Any
        Options that settle what the file leaves open. They are named like the command line's flags.

        For lags, spectra and distances (`convert` says more about the last six):

        - `variable`: which of several arrays to take: a name, "struct.field", an HDF5 path, a FITS
          unit's name or number, a TIFF series' number, or a sheet's name. It is always a string.
        - `decimal`: the decimal mark of a text, "point" or "comma".
        - `layout`: "one-sided", "two-sided" or "circular" for lags; "natural", "shifted",
          "half-even", "half-odd" or "half-short" for a spectrum.
        - `convention`: "paper" or "numpy", for complex lags.
        - `columns`: what the columns are, as "pairs", "complex" or "image"; or which to take, by
          name or by number from 1, as "freq,4"; or both, as "pairs:freq,4".
        - `missing`: "nan" or "zero", whichever marks an unmeasured bin of a spectrum.
        - `mask`: an array that is non-zero at a spectrum's unmeasured bins, as "FILE",
          "FILE:ARRAY", or "ARRAY" if it is in the data's own file.
        - `resolution`: the step of the grid that distances are rounded to.

        For reflections, where they supply or override what the files say:

        - `ins`: the path of the .ins, .res or CIF with the cell and the symmetry.
        - `cell`: six numbers: a, b and c in ångström, and α, β and γ in degrees.
        - `space_group`: its symbol, such as "P21/c".
        - `formula`: the elements that may occur, such as "C12 H22 O11".
        - `radiation`: "x-ray", "electron" or "neutron".
        - `labels`: the measured column of an MTZ file or a CIF. "F_meas" says that an .hkl without
          an HKLF card holds amplitudes.
        - `variable`: the name of the block to take from a CIF.
        - `resolution`: the finest spacing to keep, in ångström.

    Returns
    -------
    numpy.ndarray or Spectrum or Reflections
        `Reflections` for that kind. Otherwise what `convert` returns: lags, a `Spectrum` if some
        bins are unmeasured, or distances.

    Raises
    ------
    ValueError
        If the file is missing, damaged or too large, if it can be read in two ways that only an
        option can settle, or if an option does not apply to `kind`. A complaint about the file
        starts with its name.
    TypeError
        If an option's name is unknown.

    Warns
    -----
    UserWarning
        If the order of a spectrum's bins, the length of its DFT or its kind is in doubt.

    Examples
    --------
    >>> np.savetxt("lags.txt", [14, 8, 3])
    >>> sp.read("lags.txt", "autocorrelation").tolist()
    [14.0, 8.0, 3.0]
    """
    if kind == "reflections":
        return read_for_crystal(path, Reading(kind, **flags))[0]
    return _warn_and_unwrap(kind, read_for_recover(path, Reading(kind, **flags)))


def read_for_crystal(path: str | Path, reading: Reading) -> tuple["Reflections", list[str]]:
    """Return a crystal's reflections for `solve_crystal`, and notes on how they were read."""
    from .reflection_files import read_reflections  # gemmi loads only for crystals

    reading.check_for("crystal")
    with errors_named_after(path):
        return read_reflections(path, reading)


def read_for_recover(path: str | Path, reading: Reading) -> Measured:
    """Return a file's lags for `recover` or its distances for `turnpike`, with notes and doubts."""
    holds = Numbers.DECIMALS
    if reading.kind == "distances":
        holds = Numbers.ASCENDING_DECIMALS if reading.resolution else Numbers.WHOLE
    with errors_named_after(path):
        return interpret(decode_file(path, reading.variable, reading.decimal, holds), reading)


def read_for_locate(path: str | Path, reading: Reading) -> tuple[Spectrum | Distances, list[str]]:
    """Return a file's spectrum or distances for `locate`, and notes on how they were read."""
    reading.check_for("locate")
    is_list = reading.kind == "distances"
    holds = Numbers.ASCENDING_DECIMALS if is_list else Numbers.DECIMALS
    with errors_named_after(path):
        table = _arrange_columns(
            decode_file(path, reading.variable, reading.decimal, holds), reading
        )
        if reading.kind not in SPECTRA:
            table.refuse(np.isnan(table.cells), "a value is NaN, or a cell is empty")
        if reading.kind in SPECTRA and table.axes and not (reading.layout or reading.columns):
            table = as_rows_with_axes(table)
        to_measurement = distance_lists.to_distances if is_list else patterns.to_spectrum
        data, notes = to_measurement(table, reading)
        return data, [*notes, *table.notes]


@contextmanager
def errors_named_after(path: str | Path) -> Iterator[None]:
    """Put the file's name before the message of any ValueError that the block raises."""
    try:
        yield
    except ValueError as reason:
        raise ValueError(f"{'standard input' if str(path) == '-' else path}: {reason}") from None


def interpret(table: Table, reading: Reading) -> Measured:
    """Interpret a decoded table as the lags that `recover` takes, or the distances of `turnpike`.

    The table's own notes are added to those of the result, and of each of its other readings.
    """
    reading.check_for("recover")
    if table.cells.ndim == 3 and reading.kind not in SPECTRA:
        raise ValueError("the array is 3-D, which only a spectrum may be")
    table = _arrange_columns(table, reading)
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


def _arrange_columns(table: Table, reading: Reading) -> Table:
    """Return the table in double precision, with its columns in the usual order.

    Data that was saved as one to three long rows is turned into columns. Raises ValueError for an
    infinite value.
    """
    cells = table.cells.astype(complex if np.iscomplexobj(table.cells) else float, copy=False)
    table = replace(table, cells=cells)
    if reading.picks:
        table = pick_columns(table, reading.picks)
    elif reading.form != "image":
        table = order_by_names(table)
    cells = table.cells
    rows, width = cells.shape[:2]
    may_turn = cells.ndim == 2 and reading.form != "image"
    # A single short row under a header is one record, and stays a row.
    if may_turn and rows == 1 and (width > _MAX_NARROW_COLUMNS or len(table.header) != width):
        table = table.turn()
    # Minus infinity is allowed in decibels, where it is a power of 0.
    table.refuse(
        np.isinf(table.cells) & ((table.cells.real > 0) | (reading.kind != "decibels")),
        "a value is infinite",
    )
    # A few long rows are turned too, unless they are the centred lags of a narrow image.
    if may_turn and 1 < rows <= _MAX_NARROW_COLUMNS < width and not correlations.is_centred(cells):
        table = table.turn()
    return table


def _warn_and_unwrap(kind: str, measured: Measured) -> Array | Spectrum:
    """Warn of each doubt about the reading, and return the data as the library's users get it."""
    for doubt in filter(None, (measured.order_doubt, measured.kind_doubt, measured.doubt)):
        warnings.warn(f"{measured.notes[0]}; {doubt}", stacklevel=3)
    if spectrum := measured.spectrum:
        return DerivedLags.of(spectrum) if spectrum.measured.all() else spectrum
    return np.repeat(*measured.data.T) if kind == "distances" else measured.data
