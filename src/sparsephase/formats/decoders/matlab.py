"""MATLAB files up to version 7. An array inside a struct is named `struct.field`."""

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
from .containers import choose_array, damage_reported, took

_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")
# The format's codes: the bytes of each type of number; a variable, a packed one; cells and structs.
_BYTES = {3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_MATRIX, _PACKED, _NESTING = 14, 15, (1, 2, 3)
_HEADER, _BLOCK = 128, 2**12


def read_mat(stream: IO[bytes], variable: str | None) -> Table:
    from scipy import io  # loaded late, so that commands start sooner

    parts, shapes, structs = {}, {}, []
    with damage_reported(".mat"):
        for part in _parts(stream.read()):
            # SciPy would unpack far more than a variable's name and shape.
            start = part if 0 in part[:4] else part[: _HEADER + _BLOCK]
            with suppress(TypeError):  # an object, such as a string or a date, has no shape
                for name, shape, kind in io.whosmat(BytesIO(start)):
                    parts[name] = part
                    structs += [name] * (kind == "struct")
                    # Names with two underscores are MATLAB's own, such as its objects' workspace.
                    if kind.startswith(_NUMBERS) and not name.startswith("__"):
                        shapes[name] = shape

    def load(name: str) -> Any:
        with damage_reported(".mat"):
            return io.loadmat(BytesIO(parts[name]), variable_names=[name])[name]

    fields: dict[str, Array] = {}
    if variable not in shapes and (variable or sum(max(s) > 1 for s in shapes.values()) != 1):
        structs = [name for name in structs if (variable or name).startswith(name)] or structs
        with damage_reported(".mat"):
            check_size((sum(_count(parts[name]) for name in structs),))
        for name in structs:
            fields |= _fields(name, load(name))
    chosen = choose_array(shapes | {name: array.shape for name, array in fields.items()}, variable)
    array: Any = fields[chosen] if chosen in fields else load(chosen)
    return Table.of(array.toarray() if sparse.issparse(array) else array, notes=took(chosen))


def _parts(data: bytes) -> Iterator[bytes]:
    """Each variable as a file of its own. Version 4 stays whole."""
    start = _HEADER
    if 0 in data[:4]:
        yield data
        return
    while start < len(data):
        end = start + 8 + struct.unpack_from(f"{_order(data)}I", data, start + 4)[0]
        yield data[:_HEADER] + data[start:end]
        start = end


def _order(data: bytes) -> str:
    return "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"


def _count(part: bytes) -> int:
    """The values in one variable, from its tags alone: what they announce is passed over."""
    order, count, held, skipped = _order(part), 0, b"", 0
    is_packed = struct.unpack_from(f"{order}I", part, _HEADER)[0] == _PACKED
    unpacked = zlib.decompressobj().decompress if is_packed else bytes
    for start in range(_HEADER + 8 * is_packed, len(part), _BLOCK):
        held, at = held + unpacked(part[start : start + _BLOCK]), skipped
        while at + 8 <= len(held):
            kind, size = struct.unpack_from(f"{order}II", held, at)
            if kind == _MATRIX and size:
                if at + 40 > len(held):
                    break
                flags, *_, rows, columns = struct.unpack_from(f"{order}6I", held, at + 16)
                count += rows * columns * (flags & 255 in _NESTING)
            size = 0 if kind == _MATRIX or kind >> 16 else size  # small ones lie in their tag
            count, at = count + size // _BYTES.get(kind, 1), at + 8 + size + -size % 8
            check_size((count,))
        held, skipped = held[at:], max(at - len(held), 0)
    return count


def _fields(name: str, value: Array) -> dict[str, Array]:
    if sparse.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        return {name: value}
    found: dict[str, Array] = {}
    if type(value) is np.ndarray and value.dtype.names:
        for index, record in enumerate(value.ravel("F"), 1):
            prefix = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names:
                found |= _fields(f"{prefix}.{field}", record[field])
    return found
