"""What the binary decoders share, and NumPy's own formats. Nothing is ever unpickled.

Many formats hold several named arrays, and `choose_array` picks one. Many are parsed by another
package, which `import_optional` loads, and whose exceptions `damage_reported` puts into plain
words. `opening` calls `read_npy` and `read_npz`.
"""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ...numerics.arrays import Array
from ..contents import Refusal, Table, check_size

# The shape of each array in a file, by its name.
Shapes = dict[str, tuple[int, ...]]


def choose_array(shapes: Shapes, variable: str | None) -> str:
    """Return the name `variable`, or if that is None, the only array of more than one number.

    Raises ValueError if that leaves none or several, or if the array exceeds the size limit.
    """
    if not shapes:
        raise ValueError("the file holds no numeric array")
    arrays = [name for name, shape in shapes.items() if max(shape, default=1) > 1]
    chosen = choose_name(list(shapes) if variable else arrays or list(shapes), variable)
    check_size(shapes[chosen])
    return chosen


def choose_name(names: list[str], variable: str | None) -> str:
    """Return `variable`, or if that is None the only one of `names`; or else ask for a choice."""
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        problem = "holds several arrays" if variable is None else f"has no array {variable!r}"
        raise ValueError(f"the file {problem}: choose one of {names} with --variable")
    return str(variable)


def array_note(name: str) -> tuple[str, ...]:
    """Return the note that tells the user which array was taken, as a table's `notes`."""
    return (f"took the array {name!r}",)


def import_optional(module: str, what: str) -> Any:
    """Import a module of the extra `formats`, or say that the format `what` needs it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Refusal(
            f"reading {what} needs {package}: install sparsephase with its extra, as '.[formats]'"
        ) from None


@contextmanager
def damage_reported(format_name: str) -> Iterator[None]:
    """Turn any exception in the block into a `Refusal` that calls the file truncated or damaged.

    The parsers of other packages raise a dozen kinds of exception on broken bytes. A `Refusal` or a
    MemoryError passes unchanged, and a missing codec or a parser's own limit is not called damage.
    """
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
    """Return the array of an .npy. Its type and size are checked before any memory is taken."""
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
    """Return the array `variable` of an .npz, or its only one."""
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("this archive is neither .npz nor .xlsx: unpack it, or save it as CSV")
    chosen = choose_name(names, variable)
    with damage_reported(".npz"):
        member = archive.open(f"{chosen}.npy")
    return Table.of(read_npy(member), notes=array_note(chosen))
