"""Stored instances and trials: Parquet files that carry a format version."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...formats.files import atomic
from ...numerics.arrays import Array

FORMAT_VERSION = 1
Row = dict[str, Any]


def check_version(found: object, path: str | Path) -> None:
    if found != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {found}, but this release reads {FORMAT_VERSION}"
        )


def write_rows(path: str | Path, rows: list[Row], header: object = None) -> None:
    """With the format version and `header` in the file's metadata."""
    metadata = {"format_version": str(FORMAT_VERSION), "header": json.dumps(header)}
    with atomic(path) as draft:
        pq.write_table(pa.Table.from_pylist(rows, metadata=metadata), draft, compression="zstd")


def read_header(path: str | Path) -> Any:
    metadata = pq.read_schema(path).metadata or {}
    check_version(int(metadata.get(b"format_version", 0)), path)
    return json.loads(metadata[b"header"])


def read_rows(path: str | Path, experiment: str | None = None) -> list[Row]:
    """All rows, or those of one experiment."""
    read_header(path)
    table = pq.ParquetFile(path).read(use_threads=False)
    if experiment:
        table = table.filter([name == experiment for name in table["experiment"].to_pylist()])
    return table.to_pylist()


def pack(name: str, array: Array | None) -> Row:
    """Parquet has no complex type: store two lists, the second null for real numbers."""
    if array is None:
        return {f"{name}_real": None, f"{name}_imag": None}
    imaginary = array.imag.ravel().tolist() if np.iscomplexobj(array) else None
    return {f"{name}_real": array.real.ravel().tolist(), f"{name}_imag": imaginary}


def unpack(name: str, row: Row) -> Array:
    real, imaginary = np.array(row[f"{name}_real"] or [], float), row[f"{name}_imag"]
    return real if imaginary is None else real + 1j * np.array(imaginary)


def unpack_support(row: Row) -> Array:
    """Whole numbers, unless the sources are off the grid."""
    support = np.array(row["support"], float)
    return support if (support % 1).any() else support.astype(int)
