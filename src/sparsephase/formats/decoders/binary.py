"""NumPy files. Sizes are checked from headers, and nothing is ever unpickled."""

import zipfile
from typing import IO

from numpy.lib import format as npy

from ...numerics.arrays import Array
from ..table import Table, check_size
from .containers import choose, damage_reported, took


def read_npy(stream: IO[bytes]) -> Array:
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
