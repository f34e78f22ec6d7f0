"""HDF5, which NeXus, CXI and MATLAB 7.3 are too. Links are followed within the file's folder."""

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
from .containers import choose_array, damage_reported, library, took

# Where NeXus and CXI keep the data, if no attribute says so.
_USUAL = re.compile(r"entry[_\d]*/data[_\d]*/data[_\d]*")
_MOST_LINKS = 16


def has_signature(stream: IO[bytes], size: int) -> bool:
    """At the start, or after a user block."""
    for offset in (0, *(2**n for n in range(9, size.bit_length()))):
        stream.seek(offset)
        if stream.read(8) == b"\x89HDF\r\n\x1a\n":
            return True
    return False


def read_hdf5(stream: IO[bytes], variable: str | None, folder: Path, is_matlab: bool) -> Table:
    """`variable` is a dataset's path."""
    with ExitStack() as files:
        with damage_reported("HDF5"):
            tree = _Tree(stream, folder, files)
            found = dict(tree.arrays(tree.root, "", set()))
            paths = {path.replace("/", ".") if is_matlab else path: path for path in found}
            variable = variable.strip("/") if variable else tree.default(list(found))
            if variable and variable not in paths and _shape(item := tree.at(variable)):
                paths[variable], found[variable] = variable, item
            shapes = {name: _shape(found[path]) for name, path in paths.items()}
        path = paths[chosen := choose_array(shapes, variable)]
        _check_readable(path, found[path])
        with damage_reported("HDF5"):
            array = _values(found[path])
            array, axes, errors = (array.T, (), None) if is_matlab else tree.as_nexus(path, array)
    return replace(Table.of(array, axes=axes, notes=took(chosen)), errors=errors)


def linked_files(path: Path) -> list[Path]:
    """The files that reading this one may open."""
    with suppress(OSError, ValueError), path.open("rb") as stream, ExitStack() as files:
        if has_signature(stream, path.stat().st_size):
            with damage_reported("HDF5"):
                tree = _Tree(stream, path.parent, files)
                list(tree.arrays(tree.root, "", set()))
            return tree.opened
    return []


class _Tree:
    """An item that cannot be reached is the reason why, as text."""

    def __init__(self, stream: IO[bytes], folder: Path, files: ExitStack) -> None:
        self.h5py, self.folder, self.files = library("h5py", "HDF5"), folder.resolve(), files
        with suppress(ImportError):
            import_module("hdf5plugin")  # registers the filters of detectors
        self.opened: list[Path] = []
        self.root = files.enter_context(self.h5py.File(stream, "r"))

    def at(self, path: str, group: Any = None, depth: int = 0) -> Any:
        item = self.root if group is None else group.file if path.startswith("/") else group
        for name in filter(None, path.split("/")):
            if not isinstance(item, self.h5py.Group):
                return item if isinstance(item, str) else None
            link = item.get(name, getlink=True)
            if link is None or depth > _MOST_LINKS:
                return None
            if isinstance(link, self.h5py.ExternalLink):
                item = self._outside(link, depth)
            elif isinstance(link, self.h5py.SoftLink):
                item = self.at(link.path, item, depth + 1)
            else:
                item = item[name]
        return item

    def _outside(self, link: Any, depth: int) -> Any:
        file = (self.folder / link.filename).resolve()
        if not (file.is_relative_to(self.folder) and file.is_file()):
            return f"links to {link.filename}, which is not in this file's folder"
        self.opened.append(file)
        found = self.at(link.path, self.files.enter_context(self.h5py.File(file, "r")), depth + 1)
        return f"links to {link.path}, which {link.filename} lacks" if found is None else found

    def arrays(self, group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
        """Each once, however many names it has."""
        for name in group:
            item = None if name.startswith("#") else self.at(name, group)
            if item is None or item in seen:
                continue
            seen.add(item)
            if _shape(item):
                yield prefix + name, item
            elif isinstance(item, self.h5py.Group):
                yield from self.arrays(item, f"{prefix}{name}/", seen)

    def default(self, listed: list[str]) -> str | None:
        path = ""
        for _ in range(_MOST_LINKS):
            attributes = getattr(self.at(path), "attrs", {})
            if not (names := _words(attributes.get("default", attributes.get("signal")))):
                break
            if _shape(self.at(path := f"{path}/{names[0]}".strip("/"))):
                return path
        usual = [*filter(_USUAL.fullmatch, listed)] or ["entry/data/data", "entry_1/data_1/data"]
        usual = [path for path in usual if _shape(self.at(path))]
        return usual[0] if len(usual) == 1 else None

    def as_nexus(self, path: str, array: Array) -> tuple[Array, tuple[Axis, ...], Array | None]:
        """The signal as its NXdata group corrects it, with its axes and its errors."""
        folder, _, signal = path.rpartition("/")
        group = self.at(folder)

        def field(*names: str, default: Any = None) -> Any:
            found = (self.at(name, group) for name in names)
            return next((each[()] for each in found if hasattr(each, "dtype")), default)

        def corrected(name: str, values: Array, *plain: str) -> tuple[Array, Any]:
            """Also the factor. The older, `plain` names belong to the signal."""
            factor = field(f"{name}_scaling_factor", *plain[:1], default=1)
            return (values + 1.0 * field(f"{name}_offset", *plain[1:], default=0)) * factor, factor

        named = _words(group.attrs.get("axes", getattr(self.at(path), "attrs", {}).get("axes")))
        if "NXdata" not in _words(group.attrs.get("NX_class")) and not named:
            return array, (), None
        array, factor = corrected(signal, array, "scaling_factor", "offset")
        axes = []
        for name, size in zip(re.split("[:,]", ",".join(named)), array.shape, strict=False):
            if name == "." or size == 1 or np.ndim(values := field(name)) != 1:
                continue
            if len(values) not in (size, size + 1):
                raise Refusal(f"the axis {name} has {len(values)} values, for {size} bins")
            values = corrected(name, values)[0]
            unit = " ".join(_words(self.at(name, group).attrs.get("units")))
            is_edges = len(values) > size
            axes.append(Axis.of(name, unit, (values[1:] + values[:-1]) / 2 if is_edges else values))
        errors = field(f"{signal}_errors", "errors")
        errors = errors * np.abs(factor) if np.shape(errors) == array.shape else None
        return array, tuple(axes) if len(axes) == np.squeeze(array).ndim else (), errors


def _shape(item: Any) -> tuple[int, ...]:
    """Empty unless it is, or may be, an array of numbers."""
    if item is None or isinstance(item, str):
        return (2,) if item else ()
    if "MATLAB_sparse" in item.attrs:
        return len(item["jc"]) - 1, int(item.attrs["MATLAB_sparse"])
    is_other = item.attrs.get("MATLAB_class") == b"char" or "MATLAB_object_decode" in item.attrs
    if is_other or item.attrs.get("MATLAB_empty") or not getattr(item, "shape", None):
        return ()
    return item.shape if item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag") else ()


def _check_readable(path: str, item: Any) -> None:
    if isinstance(item, str):
        raise ValueError(f"{path} {item}")
    if not hasattr(item, "shape"):
        return
    if item.external or item.is_virtual:
        raise ValueError(f"{path} is put together from other files: give one of those")
    settings = item.id.get_create_plist()
    for number, *_, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not import_module("h5py").h5z.filter_avail(number):
            called = name.decode(errors="replace")[:20] or number
            raise ValueError(f"{path} needs the filter {called}: try installing hdf5plugin")


def _values(item: Any) -> Array:
    if "MATLAB_sparse" in item.attrs:
        if "data" not in item:
            return np.zeros(_shape(item))
        parts = _values(item["data"]), item["ir"][()].astype(int), item["jc"][()].astype(int)
        matrix = sparse.csr_array(parts, _shape(item))
        matrix.check_format()
        return matrix.toarray()
    array = item[()]
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _words(attribute: Any) -> list[str]:
    listed = [] if attribute is None else np.ravel(attribute).tolist()
    return [each.decode() if isinstance(each, bytes) else str(each) for each in listed]
