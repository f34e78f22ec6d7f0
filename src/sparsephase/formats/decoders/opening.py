"""Open a file or standard input, and pick its decoder by content, not by name.

`decode_file` is the entry point of this folder, and gives `reading` a `Table`. The readers of a
crystal's files take the plain bytes from `read_bytes` instead. Both unpack gzip.
"""

import gzip
import io
import re
import sys
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import IO

from ...numerics.memory import check_memory
from ..contents import Table
from ..files import decode
from ..flags import LARGEST_TEXT
from .containers import damage_reported, read_npy, read_npz
from .dialect import Numbers
from .fits import read_fits
from .hdf5 import has_hdf5_signature, read_hdf5
from .matlab import read_mat
from .media import read_photograph, read_tiff, read_wav
from .text import read_text
from .workbook import read_workbook

# Input from a pipe is copied into memory, up to this size. A larger input must be a file.
_LARGEST_STREAM_BYTES = 2**32
# It is copied in blocks of this size. Smaller ones check the limits more often, and take longer.
_COPY_BLOCK_BYTES = 2**24
# The least memory that reading a text takes, in bytes for each byte of it. A higher figure would
# refuse files that fit, and a lower one would let more of them run out of memory.
_MEMORY_PER_TEXT_BYTE = 8


def decode_file(
    path: str | Path, variable: str | None, decimal: str | None, holds: Numbers
) -> Table:
    """Return the numbers in a file of any supported format. The path "-" is standard input.

    `variable` names the array to take from a file that holds several. `decimal` is the decimal mark
    of a text, and `holds` says what kind of numbers to expect there. The first two may be None.
    Raises ValueError if the file cannot be read; the message does not name the file.
    """
    with _open(path) as stream:
        return replace(
            _decode_stream(stream, Path(path), variable, decimal, holds), source=str(path)
        )


def _decode_stream(
    stream: IO[bytes], path: Path, variable: str | None, decimal: str | None, holds: Numbers
) -> Table:
    """Hand the stream to the decoder that its first bytes call for, or else read it as text."""
    start, size = stream.read(20), stream.seek(0, io.SEEK_END)
    is_hdf5 = has_hdf5_signature(stream, size)
    stream.seek(0)
    if start.startswith(b"\x93NUM"):
        return Table.of(read_npy(stream))
    if start.startswith(b"PK\x03\x04"):  # a zip archive
        with damage_reported(".npz or .xlsx"):
            archive = zipfile.ZipFile(stream)
        is_workbook = "xl/workbook.xml" in archive.namelist()
        return (
            read_workbook(stream, variable, holds) if is_workbook else read_npz(archive, variable)
        )
    if start.startswith(b"SIMPLE  ="):
        return read_fits(stream, variable)
    if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return read_tiff(stream, variable)
    if start.startswith((b"\x89PNG", b"\xff\xd8\xff")):
        return read_photograph(stream)
    if start[8:12] == b"WAVE":
        return read_wav(stream, size)
    if is_hdf5:
        return read_hdf5(stream, variable, path.parent, is_matlab=start.startswith(b"MATLAB"))
    # MATLAB's version 4 has no signature, so here alone the file's name counts.
    if (".mat" in path.suffixes and b"\0" in start) or re.match(b"MATLAB.*MAT-file", start):
        return read_mat(stream, variable)
    if start[:1] == b"\x80" and start[1:2] in (b"\x02", b"\x03", b"\x04", b"\x05"):
        raise ValueError("the file is pickled, and pickles are never loaded: use numpy.save")
    if size > LARGEST_TEXT:
        raise ValueError("the text exceeds the size limit of 512 MiB: save it as .npy")
    check_memory(_MEMORY_PER_TEXT_BYTE * size, f"a text of {size / 2**20:.0f} MiB")
    return read_text(decode(stream.read()), decimal, holds)


def read_bytes(path: str | Path) -> bytes:
    """Return the bytes of a file, unpacked if it is gzipped, or raise ValueError if too many."""
    with _open(path) as stream:
        data = stream.read(LARGEST_TEXT + 1)
    if len(data) > LARGEST_TEXT:
        raise ValueError("the file exceeds the size limit of 512 MiB")
    return data


def _open(path: str | Path) -> IO[bytes]:
    """Return a stream that can seek, and that is unpacked if the file was gzipped."""
    try:
        stream: IO[bytes] = sys.stdin.buffer if str(path) == "-" else Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror}") from None
    if not stream.seekable() or str(path) == "-":
        stream = _copy_to_memory(stream, _LARGEST_STREAM_BYTES)
    is_packed = stream.read(2) == b"\x1f\x8b"
    stream.seek(0)
    if not is_packed:
        return stream
    try:
        with stream:
            return _copy_to_memory(gzip.GzipFile(fileobj=stream), LARGEST_TEXT)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip file is truncated or damaged ({error})") from None


def _copy_to_memory(stream: IO[bytes] | gzip.GzipFile, limit: int) -> IO[bytes]:
    """Copy a stream into one that can seek, or raise ValueError once it is past `limit` bytes."""
    copy = io.BytesIO()
    while block := stream.read(_COPY_BLOCK_BYTES):
        if copy.tell() > limit:
            raise ValueError(
                f"the input exceeds the size limit of {limit // 2**20} MiB: unpack it to a file"
            )
        check_memory(2 * copy.tell(), "this input")
        copy.write(block)
    copy.seek(0)
    return copy
