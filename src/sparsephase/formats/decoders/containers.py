"""Files of named arrays: the choice of one, and NumPy's own formats. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ...numerics.arrays import Array
from ..contents import Refusal, Table, check_size

Shapes = dict[str, tuple[int, ...]]


def choose_array(shapes: Shapes, variable: str | None) -> str:
    """The array asked for, or the only one that is more than a single number."""
    if not shapes:
        raise ValueError("the file holds no numeric array")
    arrays = [name for name, shape in shapes.items() if max(shape, default=1) > 1]
    chosen = choose(list(shapes) if variable else arrays or list(shapes), variable)
    check_size(shapes[chosen])
    return chosen


def choose(names: list[str], variable: str | None) -> str:
    """The name asked for, or the only one."""
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        problem = "holds several arrays" if variable is None else f"has no array {variable!r}"
        raise ValueError(f"the file {problem}: choose one of {names} with --variable")
    return str(variable)


def took(name: str) -> tuple[str, ...]:
    return (f"took the array {name!r}",)


def library(module: str, what: str) -> Any:
    """Import a package of the extra `formats`, or say how to get it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Refusal(
            f"reading {what} needs {package}: install sparsephase with its extra, as '.[formats]'"
        ) from None


@contextmanager
def damage_reported(format_name: str) -> Iterator[None]:
    """These parsers raise a dozen kinds of exception on broken bytes."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        if "imagecodecs" in str(error) or "exceeds limit" in str(error):
            raise Refusal(f"the {format_name} file cannot be unpacked: {error}") from None
        raise Refusal(f"the {format_name} file is truncated or damaged ({error})") from None


def read_npy(stream: IO[bytes]) -> Array:
    """The size is checked from the header, before any memory is taken."""
    with damage_reported(".npy"):
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("the array holds pickled objects, which are never loaded: save numbers")
    if dtype.kind not in "biufc":
        raise ValueError(f"the array must hold plain numbers, not {dtype}")
    check_size(shape)
    stream.seek(0)
    with damage_reported(".npy"):
        return npy.read_array(stream, allow_pickle=False)


def read_npz(archive: zipfile.ZipFile, variable: str | None) -> Table:
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("this archive is neither .npz nor .xlsx: unpack it, or save it as CSV")
    chosen = choose(names, variable)
    with damage_reported(".npz"):
        member = archive.open(f"{chosen}.npy")
    return Table.of(read_npy(member), notes=took(chosen))
