"""What a file holds, between its decoding and its solver: a table, lags, or a crystal's data."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.memory import check_memory
from ..signals.spectrum import Spectrum
from .flags import LARGEST_LENGTH

# The least that reading and converting an array takes.
_BYTES_A_VALUE = 64


@dataclass(frozen=True)
class Axis:
    """Where an array's entries lie along one dimension."""

    name: str
    values: Array

    @classmethod
    def of(cls, name: str, unit: str | None, values: Array) -> "Axis":
        return cls(with_unit(name, unit), np.asarray(values, float))


@dataclass(frozen=True)
class Table:
    """A 2-D or 3-D array; `lines` has the line number of each row, or of each column if turned.

    `header` has the columns' names, as "name (unit)". `source` is the file's path. `errors` are
    those that a file gives for an array with axes.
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
        array = np.atleast_1d(np.squeeze(array))
        if array.ndim > 3:
            raise ValueError(f"the array is {array.ndim}-D, and at most 3-D data is read")
        if not array.size:
            raise ValueError("the array is empty")
        cells = array[:, None] if array.ndim == 1 else array
        return cls(cells, np.arange(1, len(cells) + 1), notes=notes, axes=axes)

    def turn(self) -> "Table":
        return replace(self, cells=self.cells.T, header=(), turned=not self.turned)

    def place(self, row: int) -> str:
        return f"row {self.lines[0]}, entry {row + 1}" if self.turned else f"row {self.lines[row]}"

    def refuse(self, faulty: Array, reason: str) -> None:
        """Raise for the first row with a fault; `faulty` has an entry for each row or cell."""
        if faulty.any():
            raise ValueError(f"{self.place(np.argwhere(faulty)[0, 0])}: {reason}")


class Refusal(ValueError):
    """Of a file that is not damaged."""


def with_unit(name: str, unit: str | None) -> str:
    unit = (unit or "").strip("()[] -")
    return f"{name} ({unit})" if unit else name


def check_size(shape: tuple[int, ...]) -> None:
    """Two-sided data and spectra hold two numbers per position."""
    if math.prod(shape) > 2 * LARGEST_LENGTH:
        raise Refusal(
            f"{math.prod(shape):.3g} values exceed the size limit, a signal of length 10^8"
        )
    try:
        check_memory(
            _BYTES_A_VALUE * math.prod(shape), f"an array of {math.prod(shape):.3g} values"
        )
    except ValueError as reason:
        raise Refusal(reason) from None


@dataclass(frozen=True)
class Measured:
    """The lags or distances, notes on how they were read, and the doubts about that ("" for none).

    `spectrum` is the whole DFT behind the lags, if that was measured. If only a signal of one sign
    speaks for its shifted order, `natural` is the other reading. `others` are further readings, to
    try if this one fails, and `doubt` is what to say of an answer that does not settle the matter.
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
    """None is what the file leaves unsaid. `values` are amplitudes if `are_amplitudes`."""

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
    # The cards of a SHELX file that a result passes on; and what the verdict is to say.
    header: dict[str, list[list[str]]] | None = None
    note: str | None = None

    def __or__(self, other: "Contents") -> "Contents":
        """These, and the other's where these are silent."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Contents(*(own if own is not None else others for own, others in pairs))
