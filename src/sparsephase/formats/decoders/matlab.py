"""Read MATLAB files up to version 7. An array inside a struct is named `struct.field`.

`opening` calls `read_mat`, and sends version 7.3 to `hdf5`. SciPy does the parsing. The rest of
this module finds out how large a variable is before SciPy unpacks it, since a small compressed file
can hold a huge array.

From version 5 on, a file is a header and a series of elements. Each element starts with a tag of
8 bytes, which gives its type and its size. A variable is a matrix element, perhaps compressed, and
holds further elements.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import IO, Any

import numpy as np
from scipy import sparse

from ...numerics.arrays import Array
from ..contents import Table, check_size
from .containers import array_note, choose_array, damage_reported

# How the names of MATLAB's classes of numbers begin.
_NUMERIC_CLASSES = ("double", "single", "sparse", "logical", "int", "uint")
# The bytes of one number, by the code of an element's type. Any other type counts as one byte.
_BYTES_OF_TYPE = {3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
# The type codes of a matrix and of a compressed element.
_MATRIX_TYPE = 14
_COMPRESSED_TYPE = 15
# The codes of the classes that hold other arrays: cells, structs and objects.
_NESTING_CLASSES = (1, 2, 3)
_HEADER_BYTES = 128
# This much of a variable is unpacked at a time. It must cover the name and the shape, and is small
# because compressed data can grow a thousandfold.
_BLOCK_BYTES = 2**12


def read_mat(stream: IO[bytes], variable: str | None) -> Table:
    """Return the array named `variable`, or the only one of more than one number."""
    from scipy import io  # loaded late, so that commands start sooner

    parts, shapes, structs = {}, {}, []
    with damage_reported(".mat"):
        for part in _split_variables(stream.read()):
            # Given the whole variable, SciPy would unpack far more than its name and shape.
            start = part if _is_version_4(part) else part[: _HEADER_BYTES + _BLOCK_BYTES]
            with suppress(TypeError):  # an object, such as a string or a date, has no shape
                for name, shape, kind in io.whosmat(BytesIO(start)):
                    parts[name] = part
                    if kind == "struct":
                        structs.append(name)
                    # Names with two underscores are MATLAB's own, such as its objects' workspace.
                    if kind.startswith(_NUMERIC_CLASSES) and not name.startswith("__"):
                        shapes[name] = shape

    def load(name: str) -> Any:
        with damage_reported(".mat"):
            return io.loadmat(BytesIO(parts[name]), variable_names=[name])[name]

    # Structs are loaded only if the plain arrays do not settle the choice.
    fields: dict[str, Array] = {}
    if variable not in shapes and (variable or sum(max(s) > 1 for s in shapes.values()) != 1):
        structs = [name for name in structs if (variable or name).startswith(name)] or structs
        with damage_reported(".mat"):
            check_size((sum(_count_values(parts[name]) for name in structs),))
        for name in structs:
            fields |= _numeric_fields(name, load(name))
    chosen = choose_array(shapes | {name: array.shape for name, array in fields.items()}, variable)
    array: Any = fields[chosen] if chosen in fields else load(chosen)
    return Table.of(array.toarray() if sparse.issparse(array) else array, notes=array_note(chosen))


def _is_version_4(data: bytes) -> bool:
    """Tell version 4, which starts with a small integer, from later ones, which start with text."""
    return 0 in data[:4]


def _split_variables(data: bytes) -> Iterator[bytes]:
    """Yield each variable as a file of its own, with the header. Version 4 stays whole."""
    start = _HEADER_BYTES
    if _is_version_4(data):
        yield data
        return
    while start < len(data):
        end = start + 8 + struct.unpack_from(f"{_byte_order(data)}I", data, start + 4)[0]
        yield data[:_HEADER_BYTES] + data[start:end]
        start = end


def _byte_order(data: bytes) -> str:
    """Return the byte order that the header's last two bytes state, as `struct` writes it."""
    return "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"


def _count_values(part: bytes) -> int:
    """Count the values in a file of one variable, from its tags alone.

    The variable is unpacked block by block, and the data between the tags is not kept. Raises
    `Refusal` as soon as the count exceeds the size limit.
    """
    order = _byte_order(part)
    is_compressed = struct.unpack_from(f"{order}I", part, _HEADER_BYTES)[0] == _COMPRESSED_TYPE
    unpack = zlib.decompressobj().decompress if is_compressed else bytes
    first = _HEADER_BYTES + 8 if is_compressed else _HEADER_BYTES
    count = 0
    pending = b""  # unpacked bytes that have not been looked at
    to_skip = 0  # bytes of an element's data that lie in blocks still to come
    for start in range(first, len(part), _BLOCK_BYTES):
        pending += unpack(part[start : start + _BLOCK_BYTES])
        at = to_skip
        while at + 8 <= len(pending):
            kind, size = struct.unpack_from(f"{order}II", pending, at)
            if kind == _MATRIX_TYPE and size:
                if at + 40 > len(pending):  # its class and its shape end in the next block
                    break
                flags, *_, rows, columns = struct.unpack_from(f"{order}6I", pending, at + 16)
                if flags & 255 in _NESTING_CLASSES:  # each entry takes memory, even if it is empty
                    count += rows * columns
            # A matrix is entered, and not skipped. A small element has its size in the upper half
            # of its type, and its data inside its tag.
            if kind == _MATRIX_TYPE or kind >> 16:
                size = 0
            count += size // _BYTES_OF_TYPE.get(kind, 1)
            at += 8 + size + -size % 8  # elements are padded to a multiple of 8 bytes
            check_size((count,))
        pending, to_skip = pending[at:], max(at - len(pending), 0)
    return count


def _numeric_fields(name: str, value: Array) -> dict[str, Array]:
    """Return the arrays of numbers in a value, at any depth, under names such as `run(2).lags`."""
    if sparse.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        return {name: value}
    found: dict[str, Array] = {}
    if type(value) is np.ndarray and value.dtype.names:
        for index, record in enumerate(value.ravel("F"), 1):
            prefix = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names:
                found |= _numeric_fields(f"{prefix}.{field}", record[field])
    return found
