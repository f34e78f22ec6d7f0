"""Open a file or standard input, and pick its reader by content, not by name."""

import io
import sys
from pathlib import Path
from typing import IO

from ..table import Table
from .binary import read_npy, read_npz
from .encodings import decode
from .instruments import read_fits, read_hdf5, read_tiff
from .matlab import read_mat
from .punctuation import Numbers
from .text import read_text

_LARGEST_TEXT = 2**29
_LARGEST_STREAM = 2**32


def read_table(
    path: str | Path, variable: str | None, decimal: str | None, holds: Numbers
) -> Table:
    with _open(path) as stream:
        start = stream.read(520)
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        if start.startswith(b"\x93NUM"):
            return Table.of(read_npy(stream))
        if start.startswith(b"PK\x03\x04"):
            return Table.of(read_npz(stream, variable))
        if start.startswith(b"SIMPLE  ="):
            return read_fits(stream, variable)
        if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            return Table.of(read_tiff(stream, variable))
        if b"\x89HDF" in (start[:4], start[512:516]):
            return Table.of(read_hdf5(stream, variable, is_matlab=start.startswith(b"MATLAB")))
        is_old_mat = Path(path).suffix == ".mat" and b"\0" in start[:20]
        if is_old_mat or (start.startswith(b"MATLAB") and b"MAT-file" in start[:20]):
            return Table.of(read_mat(stream, variable))
        if start[:1] == b"\x80" and start[1:2] in (b"\x02", b"\x03", b"\x04", b"\x05"):
            raise ValueError("the file is pickled, and pickles are never loaded: use numpy.save")
        if size > _LARGEST_TEXT:
            raise ValueError("the text exceeds the size limit of 512 MiB: save it as .npy")
        return read_text(decode(stream.read()), decimal, holds)


def _open(path: str | Path) -> IO[bytes]:
    try:
        stream = sys.stdin.buffer if str(path) == "-" else Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror}") from None
    if stream.seekable() and str(path) != "-":
        return stream
    copy = io.BytesIO()
    while block := stream.read(2**24):
        if copy.tell() > _LARGEST_STREAM:
            raise ValueError("the input exceeds the size limit of 4 GiB")
        copy.write(block)
    copy.seek(0)
    return copy
