"""Numbers as a file held them, and where each came from."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from .choices import LARGEST_LENGTH

POSITION_NAME = re.compile(r"lag|index|dist|delay|tau|shift|freq|bin|wavelength", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A 2-D or 3-D array; `lines` has the line number of each row, or of each column if turned."""

    cells: Array
    lines: Array
    header: tuple[str, ...] = ()
    turned: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, array: Array) -> "Table":
        array = np.atleast_1d(np.squeeze(array))
        if array.ndim > 3:
            raise ValueError(f"the array is {array.ndim}-D, and at most 3-D data is read")
        if not array.size:
            raise ValueError("the array is empty")
        cells = array[:, None] if array.ndim == 1 else array
        return cls(cells, np.arange(1, len(cells) + 1))

    def turn(self) -> "Table":
        return Table(self.cells.T, self.lines, turned=not self.turned, notes=self.notes)

    def place(self, row: int) -> str:
        return f"row {self.lines[0]}, entry {row + 1}" if self.turned else f"row {self.lines[row]}"

    def refuse(self, faulty: Array, reason: str) -> None:
        """Raise for the first row with a fault; `faulty` has an entry for each row or cell."""
        if faulty.any():
            raise ValueError(f"{self.place(np.argwhere(faulty)[0, 0])}: {reason}")


def check_size(shape: tuple[int, ...]) -> None:
    """Two-sided data and spectra hold two numbers per position."""
    if math.prod(shape) > 2 * LARGEST_LENGTH:
        raise ValueError(
            f"{math.prod(shape):.3g} values exceed the size limit, a signal of length 10^8"
        )
