"""FITS, TIFF and HDF5, which MATLAB 7.3 is too. Their libraries are the extra `formats`."""

import logging
import warnings
from importlib import import_module
from typing import IO, Any

import numpy as np

from ...numerics.arrays import Array
from ..table import Table
from .containers import choose_array, damage_reported
from .oifits import read_visibilities


def read_fits(stream: IO[bytes], variable: str | None) -> Table:
    """An image, or a table's columns of numbers. `variable` is the unit's name or number."""
    fits = _library("astropy.io.fits", "FITS")
    with warnings.catch_warnings(action="ignore"):
        with damage_reported("FITS"):
            units = list(fits.open(stream, memmap=False))
            names = [unit.name for unit in units]
            names = [
                name if name and names.count(name) == 1 else str(i) for i, name in enumerate(names)
            ]
            shapes = {name: _fits_shape(unit) for name, unit in zip(names, units, strict=True)}
        if not variable and any(unit.name == "OI_VIS2" for unit in units):
            return read_visibilities(units)
        if variable and variable.isdecimal() and int(variable) < len(names):
            variable = names[int(variable)]
        chosen = choose_array({n: s for n, s in shapes.items() if s}, variable and variable.upper())
        with damage_reported("FITS"):
            data = units[names.index(chosen)].data
            if data.dtype.names:
                return Table.of(
                    np.column_stack([data[n] for n in data.names if data[n].dtype.kind in "iufc"])
                )
            return Table.of(np.array(data))


def read_tiff(stream: IO[bytes], variable: str | None) -> Array:
    """One image or one stack. `variable` is the number of a series, from 0."""
    tifffile = _library("tifffile", "TIFF")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # damage gets our one line instead
    with damage_reported("TIFF"):
        series = tifffile.TiffFile(stream, name="data.tif", is_ome=False).series
    chosen = series[int(choose_array({str(i): s.shape for i, s in enumerate(series)}, variable))]
    if "S" in chosen.axes:
        raise ValueError("the image has colour channels: save one channel, in grey")
    with damage_reported("TIFF"):
        return np.asarray(chosen.asarray())


def read_hdf5(stream: IO[bytes], variable: str | None, is_matlab: bool) -> Array:
    """`variable` is a dataset's path. Data that lies in other files is never followed."""
    h5py, found = _library("h5py", "HDF5 and MATLAB 7.3"), {}

    def note(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.shape:
            return
        is_number = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
        is_object = (
            item.attrs.get("MATLAB_class") == b"char" or "MATLAB_object_decode" in item.attrs
        )
        if is_number and not is_object and not name.startswith("#"):
            found[name.replace("/", ".") if is_matlab else name] = item

    with damage_reported("HDF5"):
        file = h5py.File(stream, "r")
    with file:
        with damage_reported("HDF5"):
            file.visititems(note)
        shapes = {name: item.shape for name, item in found.items()}
        chosen = choose_array(shapes, variable and variable.lstrip("/"))
        with damage_reported("HDF5"):
            array = found[chosen][()]
    array = array["real"] + 1j * array["imag"] if array.dtype.names else array
    return array.T if is_matlab else array


def _fits_shape(unit: Any) -> tuple[int, ...]:
    return unit.shape if unit.is_image else (unit.header["NAXIS2"], unit.header["TFIELDS"])


def _library(module: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ValueError(
            f"reading {what} needs {package}: install sparsephase with its extra, as '.[formats]'"
        ) from None
