"""From a file or an array to what the solvers take."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_choice, check_level
from . import choices
from .decoders.opening import read_table
from .decoders.punctuation import Numbers
from .measurements import correlations, distance_lists, spectra
from .measurements.measured import Measured
from .table import Table


@dataclass(frozen=True)
class Reading:
    """What the user says about the data; None leaves a matter to detection."""

    kind: str
    layout: str | None = None
    convention: str | None = None
    columns: str | None = None
    resolution: float | None = None
    decimal: str | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, choices.KINDS)
        is_lags, is_list = self.kind == "autocorrelation", self.kind == "distances"
        allowed: dict[str, tuple[str, ...]] = {
            "layout": choices.LAYOUTS[self.kind],
            "convention": choices.CONVENTIONS if is_lags else (),
            "columns": () if is_list else choices.COLUMNS,
            "decimal": choices.DECIMALS,
        }
        for name, options in allowed.items():
            if getattr(self, name) is not None:
                if not options:
                    raise ValueError(f"--{name} does not apply to --kind {self.kind}")
                check_choice(f"--{name}", getattr(self, name), options)
        if self.resolution is not None:
            check_level("--resolution", self.resolution)
            if not is_list or not self.resolution:
                raise ValueError("--resolution must be above 0, and applies to distances only")


def convert(data: ArrayLike, kind: str, **flags: Any) -> Array:
    """Turn an array of measurements into the input of `recover`, or for distances of `turnpike`.

    `kind` is "autocorrelation", "magnitude", "power" or "distances". `flags` are the command
    line's: `layout`, `convention`, `columns` and `resolution`.
    """
    reading = Reading(kind, **flags)
    return _for_python(kind, interpret(Table.of(as_numbers(data, "the data", (1, 2))), reading))


def read(path: str | Path, kind: str, **flags: Any) -> Array:
    """`convert` for a .npy, .npz, .mat or text file; `decimal` and `variable` are flags too."""
    return _for_python(kind, read_file(path, Reading(kind, **flags)))


def read_file(path: str | Path, reading: Reading) -> Measured:
    """The lags, or rows of (distance, count), and notes on how they were read."""
    holds = Numbers.DECIMALS
    if reading.kind == "distances":
        holds = Numbers.ASCENDING_DECIMALS if reading.resolution else Numbers.WHOLE
    try:
        table = read_table(path, reading.variable, reading.decimal, holds)
        return interpret(table, reading)
    except ValueError as reason:
        raise ValueError(f"{source_name(path)}: {reason}") from None


def source_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def interpret(table: Table, reading: Reading) -> Measured:
    cells = table.cells.astype(complex if np.iscomplexobj(table.cells) else float)
    table = replace(table, cells=cells)
    rows, width = cells.shape
    if rows == 1 and (width > 3 or len(table.header) != width) and reading.columns != "image":
        table = table.turn()
    table.refuse(np.isnan(table.cells), "a value is NaN")
    table.refuse(np.isinf(table.cells), "a value is infinite")
    if 1 < rows <= 3 < width and reading.columns != "image" and not correlations.is_centred(cells):
        table = table.turn()
    if reading.kind == "distances":
        return distance_lists.to_counts(table, reading.resolution)
    if reading.kind == "autocorrelation":
        return correlations.to_lags(table, reading.layout, reading.convention, reading.columns)
    return spectra.to_lags(table, reading.kind, reading.layout, reading.columns)


def _for_python(kind: str, measured: Measured) -> Array:
    for doubt in filter(None, (measured.order_doubt, measured.kind_doubt)):
        warnings.warn(f"{measured.notes[0]}; {doubt}", stacklevel=3)
    return np.repeat(*measured.data.T) if kind == "distances" else measured.data
