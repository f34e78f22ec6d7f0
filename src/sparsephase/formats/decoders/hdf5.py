"""Read HDF5, and with it NeXus, CXI and MATLAB 7.3, which are all stored in it.

`opening` calls `read_hdf5`, and h5py does the parsing. Links are followed here and not by h5py, so
that a link leads to another file only within the first file's folder.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from ...numerics.arrays import Array
from ..contents import Axis, Refusal, Table
from .containers import array_note, choose_array, damage_reported, import_optional

# Where NeXus and CXI keep the data, if no attribute says so.
_USUAL_DATA_PATH = re.compile(r"entry[_\d]*/data[_\d]*/data[_\d]*")
# A longer chain of links, or of `default` attributes, is taken for a loop and is given up.
_MAX_LINK_DEPTH = 16


def has_hdf5_signature(stream: IO[bytes], size: int) -> bool:
    """Tell whether a stream of `size` bytes is HDF5. This moves the stream's position.

    The signature stands at the start, or after a user block of 512 bytes times a power of two.
    """
    for offset in (0, *(2**n for n in range(9, size.bit_length()))):
        stream.seek(offset)
        if stream.read(8) == b"\x89HDF\r\n\x1a\n":
            return True
    return False


def read_hdf5(stream: IO[bytes], variable: str | None, folder: Path, is_matlab: bool) -> Table:
    """Return the dataset at the path `variable`, or else the file's default or its only array.

    Links may lead to other files within `folder`. If the file `is_matlab`, its arrays are named
    `struct.field` and are stored transposed. Otherwise any NeXus axes, scaling and errors apply.
    """
    with ExitStack() as files:
        with damage_reported("HDF5"):
            tree = _Tree(stream, folder, files)
            found = dict(tree.arrays(tree.root, "", set()))
            paths = {path.replace("/", ".") if is_matlab else path: path for path in found}
            variable = variable.strip("/") if variable else tree.default(list(found))
            # An array is listed under only one of its paths, and the user may have given another.
            if variable and variable not in paths and _numeric_shape(item := tree.at(variable)):
                paths[variable], found[variable] = variable, item
            shapes = {name: _numeric_shape(found[path]) for name, path in paths.items()}
        path = paths[chosen := choose_array(shapes, variable)]
        _check_readable(path, found[path])
        with damage_reported("HDF5"):
            array = _load_array(found[path])
            array, axes, errors = (
                (array.T, (), None) if is_matlab else tree.apply_nexus(path, array)
            )
    return replace(Table.of(array, axes=axes, notes=array_note(chosen)), errors=errors)


def linked_files(path: Path) -> list[Path]:
    """Return the other files that an HDF5 file links to; [] for any other or a damaged file."""
    with suppress(OSError, ValueError), path.open("rb") as stream, ExitStack() as files:
        if has_hdf5_signature(stream, path.stat().st_size):
            with damage_reported("HDF5"):
                tree = _Tree(stream, path.parent, files)
                list(tree.arrays(tree.root, "", set()))  # the walk opens each linked file
            return tree.opened
    return []


class _Tree:
    """An open HDF5 file, and the files in its folder that its links have led to.

    An *item* is a group or a dataset. In place of one behind a broken link to another file, the
    methods give a string that says why. That becomes an error only if the item is the chosen one.
    `opened` lists the other files, and the caller's `files` closes them all.
    """

    def __init__(self, stream: IO[bytes], folder: Path, files: ExitStack) -> None:
        self.h5py, self.folder, self.files = (
            import_optional("h5py", "HDF5"),
            folder.resolve(),
            files,
        )
        with suppress(ImportError):
            import_module("hdf5plugin")  # registers the filters of detectors
        self.opened: list[Path] = []
        self.root = files.enter_context(self.h5py.File(stream, "r"))

    def at(self, path: str, group: Any = None, depth: int = 0) -> Any:
        """Return the item at `path`, from `group` or else the root; None if there is none.

        `depth` counts the links that were followed to get here.
        """
        if group is None:
            item = self.root
        elif path.startswith("/"):
            item = group.file
        else:
            item = group
        for name in filter(None, path.split("/")):
            if not isinstance(item, self.h5py.Group):
                return item if isinstance(item, str) else None
            link = item.get(name, getlink=True)
            if link is None or depth > _MAX_LINK_DEPTH:
                return None
            if isinstance(link, self.h5py.ExternalLink):
                item = self._follow_external_link(link, depth)
            elif isinstance(link, self.h5py.SoftLink):
                item = self.at(link.path, item, depth + 1)
            else:
                item = item[name]
        return item

    def _follow_external_link(self, link: Any, depth: int) -> Any:
        """Return the item that a link to another file leads to, or the reason why it cannot."""
        file = (self.folder / link.filename).resolve()
        if not (file.is_relative_to(self.folder) and file.is_file()):
            return f"links to {link.filename}, which is not in this file's folder"
        self.opened.append(file)
        found = self.at(link.path, self.files.enter_context(self.h5py.File(file, "r")), depth + 1)
        return f"links to {link.path}, which {link.filename} lacks" if found is None else found

    def arrays(self, group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
        """Yield the path and the item of each array of numbers below `group`.

        Each comes once, however many paths lead to it: `seen` collects the items on the way.
        """
        for name in group:
            # Groups such as "#refs#" are MATLAB's own.
            item = None if name.startswith("#") else self.at(name, group)
            if item is None or item in seen:
                continue
            seen.add(item)
            if _numeric_shape(item):
                yield prefix + name, item
            elif isinstance(item, self.h5py.Group):
                yield from self.arrays(item, f"{prefix}{name}/", seen)

    def default(self, listed: list[str]) -> str | None:
        """Return the path of the array that the file puts forward as its data, or None.

        NeXus's attributes `default` and `signal` are followed from the root. Failing that, it is
        the only array in a usual place. `listed` has the paths of all arrays.
        """
        path = ""
        for _ in range(_MAX_LINK_DEPTH):
            attributes = getattr(self.at(path), "attrs", {})
            if not (
                names := _attribute_strings(attributes.get("default", attributes.get("signal")))
            ):
                break
            if _numeric_shape(self.at(path := f"{path}/{names[0]}".strip("/"))):
                return path
        usual = [*filter(_USUAL_DATA_PATH.fullmatch, listed)] or [
            "entry/data/data",
            "entry_1/data_1/data",
        ]
        usual = [path for path in usual if _numeric_shape(self.at(path))]
        return usual[0] if len(usual) == 1 else None

    def apply_nexus(self, path: str, array: Array) -> tuple[Array, tuple[Axis, ...], Array | None]:
        """Return the `array` at `path` as its NXdata group scales it, with its axes and errors.

        The axes are () unless each dimension has one, and bin edges become the bins' centres. The
        errors are None unless they have the array's shape. Outside such a group nothing changes.
        """
        folder, _, signal = path.rpartition("/")
        group = self.at(folder)

        def field(*names: str, default: Any = None) -> Any:
            """Return the values of the first of these datasets that the group has."""
            found = (self.at(name, group) for name in names)
            return next((each[()] for each in found if hasattr(each, "dtype")), default)

        def corrected(name: str, values: Array, *plain: str) -> tuple[Array, Any]:
            """Return (values + offset) * factor for the field `name`, and the factor.

            `plain` has the older names of the factor and the offset, which only the signal has.
            """
            factor = field(f"{name}_scaling_factor", *plain[:1], default=1)
            return (values + 1.0 * field(f"{name}_offset", *plain[1:], default=0)) * factor, factor

        named = _attribute_strings(
            group.attrs.get("axes", getattr(self.at(path), "attrs", {}).get("axes"))
        )
        if "NXdata" not in _attribute_strings(group.attrs.get("NX_class")) and not named:
            return array, (), None
        array, factor = corrected(signal, array, "scaling_factor", "offset")
        axes = []
        for name, size in zip(re.split("[:,]", ",".join(named)), array.shape, strict=False):
            if name == "." or size == 1 or np.ndim(values := field(name)) != 1:
                continue
            if len(values) not in (size, size + 1):
                raise Refusal(f"the axis {name} has {len(values)} values, for {size} bins")
            values = corrected(name, values)[0]
            unit = " ".join(_attribute_strings(self.at(name, group).attrs.get("units")))
            is_edges = len(values) > size
            axes.append(Axis.of(name, unit, (values[1:] + values[:-1]) / 2 if is_edges else values))
        errors = field(f"{signal}_errors", "errors")
        errors = errors * np.abs(factor) if np.shape(errors) == array.shape else None
        return array, tuple(axes) if len(axes) == np.squeeze(array).ndim else (), errors


def _numeric_shape(item: Any) -> tuple[int, ...]:
    """Return the shape of an array of numbers, or () for any other item.

    A broken link may stand for an array, so it gets the stand-in shape (2,), and can be chosen.
    """
    if item is None or isinstance(item, str):
        return (2,) if item else ()
    if "MATLAB_sparse" in item.attrs:
        return len(item["jc"]) - 1, int(item.attrs["MATLAB_sparse"])
    is_other = item.attrs.get("MATLAB_class") == b"char" or "MATLAB_object_decode" in item.attrs
    if is_other or item.attrs.get("MATLAB_empty") or not getattr(item, "shape", None):
        return ()
    return item.shape if item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag") else ()


def _check_readable(path: str, item: Any) -> None:
    """Raise ValueError for a broken link, data that lies in other files, or a missing filter."""
    if isinstance(item, str):
        raise ValueError(f"{path} {item}")
    if not hasattr(item, "shape"):  # a group, which holds one of MATLAB's sparse matrices
        return
    if item.external or item.is_virtual:
        raise ValueError(f"{path} is put together from other files: give one of those")
    settings = item.id.get_create_plist()
    for number, *_, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not import_module("h5py").h5z.filter_avail(number):
            called = name.decode(errors="replace")[:20] or number
            raise ValueError(f"{path} needs the filter {called}: try installing hdf5plugin")


def _load_array(item: Any) -> Array:
    """Return an item's numbers as a dense array, also from MATLAB's sparse and complex forms."""
    if "MATLAB_sparse" in item.attrs:
        if "data" not in item:
            return np.zeros(_numeric_shape(item))
        parts = _load_array(item["data"]), item["ir"][()].astype(int), item["jc"][()].astype(int)
        matrix = sparse.csr_array(parts, _numeric_shape(item))
        matrix.check_format()
        return matrix.toarray()
    array = item[()]
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _attribute_strings(attribute: Any) -> list[str]:
    """Return an attribute's one or several values as strings; [] for None."""
    listed = [] if attribute is None else np.ravel(attribute).tolist()
    return [each.decode() if isinstance(each, bytes) else str(each) for each in listed]
