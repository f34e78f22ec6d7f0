"""MATLAB files up to version 7. An array inside a struct is named `struct.field`."""

from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
from scipy import io, sparse

from ...numerics.arrays import Array
from .containers import choose_array, damage_reported

_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")


def read_mat(stream: IO[bytes], variable: str | None) -> Array:
    with damage_reported(".mat"):
        # Names with two underscores are MATLAB's own, such as the workspace of its objects.
        listed = [entry for entry in _listing(stream) if not entry[0].startswith("__")]
    shapes = {name: shape for name, shape, kind, _ in listed if kind.startswith(_NUMBERS)}
    fields: dict[str, Array] = {}
    if variable not in shapes and (variable or sum(max(s) > 1 for s in shapes.values()) != 1):
        with damage_reported(".mat"):
            for name, _, kind, source in listed:
                if kind == "struct":
                    fields |= _fields(name, io.loadmat(source, variable_names=[name])[name])
    chosen = choose_array(shapes | {name: array.shape for name, array in fields.items()}, variable)
    with damage_reported(".mat"):
        sources = {name: source for name, *_, source in listed}
        array: Any = fields.get(chosen)
        if array is None:
            array = io.loadmat(sources[chosen], variable_names=[chosen])[chosen]
        return array.toarray() if sparse.issparse(array) else array


def _listing(stream: IO[bytes]) -> Iterator[tuple[str, tuple[int, ...], str, IO[bytes]]]:
    """Each variable's name, shape and class, and a stream to load it from."""
    try:
        yield from [(*entry, stream) for entry in io.whosmat(stream)]
    except TypeError:  # an object, such as a string or a date, has no shape to list
        for _, part in io.matlab.varmats_from_mat(stream):
            with suppress(TypeError):
                yield from [(*entry, part) for entry in io.whosmat(part)]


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
