"""NumPy and MATLAB files. Sizes are checked from headers, and nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from numpy.lib import format as npy
from scipy import io, sparse

from ...numerics.arrays import Array
from ..table import check_size

_MATLAB_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")


def read_npy(stream: IO[bytes]) -> Array:
    with _damage_reported(".npy"):
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("the array holds pickled objects, which are never loaded: save numbers")
    if dtype.kind not in "biufc":
        raise ValueError(f"the array must hold plain numbers, not {dtype}")
    check_size(shape)
    stream.seek(0)
    with _damage_reported(".npy"):
        return npy.read_array(stream, allow_pickle=False)


def read_npz(stream: IO[bytes], variable: str | None) -> Array:
    with _damage_reported(".npz"):
        archive = zipfile.ZipFile(stream)
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("this archive holds no NumPy array; save a spreadsheet as CSV")
    chosen = _choose(names, variable)
    with _damage_reported(".npz"):
        member = archive.open(f"{chosen}.npy")
    return read_npy(member)


def read_mat(stream: IO[bytes], variable: str | None) -> Array:
    if b"7.3" in stream.read(12):
        raise ValueError("MATLAB 7.3 files are not read: save with the -v7 option")
    stream.seek(0)
    with _damage_reported(".mat"):
        listed = io.whosmat(stream)
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
    if not shapes:
        raise ValueError("the file holds no numeric array")
    arrays = [name for name, shape in shapes.items() if max(shape) > 1]
    chosen = _choose(list(shapes) if variable else arrays or list(shapes), variable)
    check_size(shapes[chosen])
    with _damage_reported(".mat"):
        array = io.loadmat(stream, variable_names=[chosen])[chosen]
        return array.toarray() if sparse.issparse(array) else array


def _choose(names: list[str], variable: str | None) -> str:
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        problem = "holds several arrays" if variable is None else f"has no array {variable!r}"
        raise ValueError(f"the file {problem}: choose one of {names} with --variable")
    return str(variable)


@contextmanager
def _damage_reported(format_name: str) -> Iterator[None]:
    """These parsers raise a dozen kinds of exception on broken bytes."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        raise ValueError(f"the {format_name} file is truncated or damaged ({error})") from None
