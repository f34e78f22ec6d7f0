"""The types that hold a file's contents on their way from the decoder to the solver.

A decoder returns a `Table`. For `recover` and `turnpike`, that is interpreted as a `Measured`. The
readers of a crystal's files return `Contents` instead, which are combined into `Reflections`.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.memory import check_memory
from ..signals.spectrum import Spectrum
from .flags import LARGEST_LENGTH

# The least memory that reading and converting an array takes. A higher figure would refuse files
# that fit, and a lower one would let more of them run out of memory.
_BYTES_PER_VALUE = 64


@dataclass(frozen=True)
class Axis:
    """The coordinates of an array's entries along one dimension, under a name like "q (1/nm)"."""

    name: str
    values: Array

    @classmethod
    def of(cls, name: str, unit: str | None, values: Array) -> "Axis":
        """Build an axis from its bare name, its unit if it has one, and its coordinates."""
        return cls(with_unit(name, unit), np.asarray(values, float))


@dataclass(frozen=True)
class Table:
    """The numbers in a file, with what is needed to interpret them and to name a faulty row.

    Attributes
    ----------
    cells : Array
        The numbers, of shape (rows, columns), or 3-D. A plain list is one column.
    lines : Array
        The line number in the file of each row, from 1; or of each column, if `turned`.
    header : tuple of str
        The columns' names, as "name (unit)". It is empty if the file gives none.
    turned : bool
        Whether `cells` is the transpose of what the file holds.
    notes : tuple of str
        What to tell the user about how the file was read.
    axes : tuple of Axis
        The coordinates along each dimension, if the file gives them.
    source : str or None
        The file's path, or None for an array from Python.
    errors : Array or None
        The error of each value, if the file gives them for an array with axes.
    """

    cells: Array
    lines: Array
    header: tuple[str, ...] = ()
    turned: bool = False
    notes: tuple[str, ...] = ()
    axes: tuple[Axis, ...] = ()
    source: str | None = None
    errors: Array | None = None

    @classmethod
    def of(cls, array: Array, axes: tuple[Axis, ...] = (), notes: tuple[str, ...] = ()) -> "Table":
        """Build a table from an array, without its dimensions of size 1. Rows count from 1."""
        array = np.atleast_1d(np.squeeze(array))
        if array.ndim > 3:
            raise ValueError(f"the array is {array.ndim}-D, and at most 3-D data is read")
        if not array.size:
            raise ValueError("the array is empty")
        cells = array[:, None] if array.ndim == 1 else array
        return cls(cells, np.arange(1, len(cells) + 1), notes=notes, axes=axes)

    def turn(self) -> "Table":
        """Return the table with its rows as columns, and without its header."""
        return replace(self, cells=self.cells.T, header=(), turned=not self.turned)

    def place(self, row: int) -> str:
        """Say where the row of this index is in the file, for a message: "row 7"."""
        return f"row {self.lines[0]}, entry {row + 1}" if self.turned else f"row {self.lines[row]}"

    def refuse(self, faulty: Array, reason: str) -> None:
        """Raise ValueError at the first row with a fault. `faulty` masks rows or cells."""
        if faulty.any():
            raise ValueError(f"{self.place(np.argwhere(np.atleast_1d(faulty))[0, 0])}: {reason}")


class Refusal(ValueError):
    """A complaint that `damage_reported` passes on as it is, and does not reword as damage."""


def with_unit(name: str, unit: str | None) -> str:
    """Return "name (unit)", or the name alone if the unit is missing, blank or a dash."""
    unit = (unit or "").strip("()[] -")
    return f"{name} ({unit})" if unit else name


def check_size(shape: tuple[int, ...]) -> None:
    """Raise `Refusal` if an array of this shape exceeds the size limit or the available memory.

    The limit is twice the longest signal, since two-sided lags and padded spectra hold two numbers
    for each of its samples.
    """
    if math.prod(shape) > 2 * LARGEST_LENGTH:
        raise Refusal(
            f"{math.prod(shape):.3g} values exceed the size limit, a signal of length 10^8"
        )
    try:
        check_memory(
            _BYTES_PER_VALUE * math.prod(shape), f"an array of {math.prod(shape):.3g} values"
        )
    except ValueError as reason:
        raise Refusal(reason) from None


@dataclass(frozen=True)
class Measured:
    """One reading of a file as the input of `recover` or `turnpike`, with the doubts about it.

    Each doubt is a sentence for the user, and is "" if there is none.

    Attributes
    ----------
    data : Array
        The lags, one-sided or for an image centred; or ascending rows of (distance, count).
    notes : list of str
        How the file was read. The first note says as what.
    order_doubt : str
        Says that the bins fit natural and fftshifted order alike.
    kind_doubt : str
        Says that magnitudes seem to have been declared as power, or the reverse.
    spectrum : Spectrum or None
        The power on the whole DFT, if the file held a spectrum or circular lags.
    natural : Measured or None
        The reading in natural order, if shifted order was taken only because it gives a signal
        whose values have one sign.
    others : tuple of Measured
        Further readings, to try in turn if this one fails.
    doubt : str
        What to say of an answer that does not show whether this reading was the right one.
    """

    data: Array
    notes: list[str]
    order_doubt: str = ""
    kind_doubt: str = ""
    spectrum: Spectrum | None = None
    natural: "Measured | None" = None
    others: "tuple[Measured, ...]" = ()
    doubt: str = ""


@dataclass(frozen=True)
class Contents:
    """What one or more of a crystal's files say. A field is None where they are silent.

    Attributes
    ----------
    hkl : Array or None
        The Miller indices, of shape (m, 3).
    values : Array or None
        The measured intensities or amplitudes, of shape (m,). NaN marks a row to leave out.
    sigma : Array or None
        Their standard deviations.
    are_amplitudes : bool or None
        Whether `values` are amplitudes. It is None for an .hkl until its HKLF card is applied.
    columns : str or None
        The names of the columns that were taken, for the user.
    cell : tuple of float or None
        a, b and c in ångström, and α, β and γ in degrees.
    space_group : str or None
        Its symbol or its number.
    formula : str or None
        The elements and their counts.
    wavelength : float or None
        In ångström.
    hklf : str or None
        SHELX's HKLF card, such as "HKLF 4".
    radiation : str or None
        "neutron" or "electron", if the file says so.
    batches : Array or None
        The batch or twin domain of each row of an .hkl, or 0 for a row without one.
    header : dict or None
        The SHELX cards that are copied into a result, as `read_cards` gives them.
    note : str or None
        What to tell the user about how the files were read.
    """

    hkl: Array | None = None
    values: Array | None = None
    sigma: Array | None = None
    are_amplitudes: bool | None = None
    columns: str | None = None
    cell: tuple[float, ...] | None = None
    space_group: str | None = None
    formula: str | None = None
    wavelength: float | None = None
    hklf: str | None = None
    radiation: str | None = None
    batches: Array | None = None
    header: dict[str, list[list[str]]] | None = None
    note: str | None = None

    def __or__(self, other: "Contents") -> "Contents":
        """Fill the fields that are None from `other`. Unlike with a dict, the left side wins."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Contents(*(own if own is not None else others for own, others in pairs))
