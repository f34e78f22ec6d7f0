"""Write and read the Parquet files that pass instances, chunks and scores from job to job.

A file holds rows, and in its metadata a format version and a header of any JSON. That of a
finished chunk is its entry in the plan. Those of instances and of scores have a `label`, which says
what they were made for.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...formats.files import atomic
from ...numerics.arrays import Array

# Every stored table carries this. New columns leave it as it is, and any other change raises it.
FORMAT_VERSION = 1
# One row of a table, by column name.
Row = dict[str, Any]


def check_version(found: object, path: str | Path) -> None:
    """Raise `ValueError` unless this release reads the format version that was found in `path`."""
    if found != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {found}, but this release reads {FORMAT_VERSION}"
        )


def write_rows(path: str | Path, rows: list[Row], header: object = None) -> None:
    """Write the rows and the header to a Parquet file, which appears only once it is complete.

    The first row decides what columns there are.
    """
    write_groups(path, [rows], header)


def write_groups(path: str | Path, groups: list[list[Row]], header: object) -> None:
    """Write as `write_rows` does, in groups of rows that `read_group` can read one at a time."""
    metadata = {"format_version": str(FORMAT_VERSION), "header": json.dumps(header)}
    table = pa.Table.from_pylist([row for group in groups for row in group], metadata=metadata)
    with atomic(path) as draft, pq.ParquetWriter(draft, table.schema, compression="zstd") as writer:
        start = 0
        for group in groups:
            writer.write_table(table.slice(start, len(group)), max(len(group), 1))
            start += len(group)


def read_group(path: str | Path, index: int) -> list[Row]:
    """Return the rows of one group."""
    return pq.ParquetFile(path).read_row_group(index, use_threads=False).to_pylist()


def read_header(path: str | Path) -> Any:
    """Check the file's format version, and return its header without reading any row."""
    metadata = pq.read_schema(path).metadata or {}
    check_version(int(metadata.get(b"format_version", 0)), path)
    return json.loads(metadata[b"header"])


def read_rows(path: str | Path, experiment: str | None = None) -> list[Row]:
    """Return all rows of the file, or only those of one experiment."""
    read_header(path)  # for its check of the version
    table = pq.ParquetFile(path).read(use_threads=False)
    if experiment:
        table = table.filter(pc.field("experiment") == experiment)
    return table.to_pylist()


def pack(name: str, array: Array | None) -> Row:
    """Return a flattened array as the cells `<name>_real` and `<name>_imag`.

    Parquet has no complex type. The second cell is null for a real array, and both are for None.
    """
    if array is None:
        return {f"{name}_real": None, f"{name}_imag": None}
    imaginary = array.imag.ravel().tolist() if np.iscomplexobj(array) else None
    return {f"{name}_real": array.real.ravel().tolist(), f"{name}_imag": imaginary}


def unpack(name: str, row: Row) -> Array:
    """Return the flat array that `pack` stored in a row under `name`. None comes back empty."""
    real = np.array(row[f"{name}_real"] or [], float)
    imaginary = row[f"{name}_imag"]
    return real if imaginary is None else real + 1j * np.array(imaginary)


def unpack_support(row: Row) -> Array:
    """Return a row's support: as integers if all are whole, or else as floats, off the grid."""
    support = np.array(row["support"], float)
    return support if (support % 1).any() else support.astype(int)
