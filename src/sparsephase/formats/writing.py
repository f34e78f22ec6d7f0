"""Write signals, sources and simulated measurements, as CSV or .npy.

The reports write their answers through this module, and `sparsephase simulate` its examples. A path
that ends in .npy gets NumPy's format, and any other gets CSV. Complex values take two columns of a
table, `real` and `imag`.
"""

import csv
from pathlib import Path

import numpy as np

from ..numerics.arrays import Array
from .contents import check_size

_AXES = ["plane", "row", "column"]


def write_signal(path: Path, shape: tuple[int, ...], support: Array, values: Array | None) -> None:
    """Write a signal on a grid: a row for each spike as CSV, or the dense array of `shape` as .npy.

    `support` has shape (k,), or (k, d) in d dimensions. `values` has shape (k,). It is None for a
    set of points, which has no column of values in CSV, and ones in the dense array.
    """
    positions = support.reshape(len(support), len(shape)).T
    if path.suffix.lower() == ".npy":
        check_size(shape)
        signal = np.zeros(shape, float if values is None else values.dtype)
        signal[tuple(positions)] = 1 if values is None else values
        return _write_npy(path, signal)
    axes = ["index"] if len(shape) == 1 else _AXES[-len(shape) :]
    columns = dict(zip(axes, positions, strict=True))
    _write_columns(path, columns | ({} if values is None else _value_columns(values, "value")))


def write_sources(
    path: Path,
    positions: Array,
    values: Array,
    position_errors: Array | None = None,
    value_errors: Array | None = None,
) -> None:
    """Write a row for each source off the grid, as CSV or as .npy with the same columns.

    `positions` and their errors have shape (k, d), and `values` and theirs have shape (k,). The
    errors are written only if both kinds are given.
    """
    axes = ["position"] if positions.shape[1] == 1 else _AXES[-positions.shape[1] :]
    columns = dict(zip(axes, positions.T, strict=True)) | _value_columns(values, "value")
    if position_errors is not None and value_errors is not None:
        columns |= {
            f"{axis}_error": errors for axis, errors in zip(axes, position_errors.T, strict=True)
        }
        columns["value_error"] = value_errors
    if path.suffix.lower() == ".npy":
        return _write_npy(path, np.column_stack(list(columns.values())))
    _write_columns(path, columns)


def write_data(path: Path, data: Array, name: str) -> None:
    """Write measurements. In CSV, a real 1-D array is headed by `name`. An image has no header."""
    if path.suffix.lower() == ".npy":
        _write_npy(path, data)
    elif data.ndim == 2:
        np.savetxt(path, data, delimiter=",")
    else:
        _write_columns(path, _value_columns(data, name))


def _value_columns(values: Array, name: str) -> dict[str, Array]:
    """Return the values as the column `name`, or if complex as the columns "real" and "imag"."""
    return {"real": values.real, "imag": values.imag} if np.iscomplexobj(values) else {name: values}


def _write_npy(path: Path, array: Array) -> None:
    with path.open("wb") as stream:
        np.save(stream, array)


def _write_columns(path: Path, columns: dict[str, Array]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
