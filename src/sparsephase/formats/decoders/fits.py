"""Read FITS: an image with the axes of its header, a table with its columns' names, or OIFITS.

`opening` calls `read_fits`, and Astropy does the parsing. A *unit* here is one of the file's header
and data units (HDUs). OIFITS is the format of optical interferometers.
"""

import warnings
from typing import IO, Any

import numpy as np

from ...numerics.arrays import Array
from ..contents import Axis, Refusal, Table, with_unit
from .containers import array_note, choose_array, damage_reported, import_optional

_RADIANS_PER_MILLIARCSECOND = np.pi / 180 / 3600 / 1000


def read_fits(stream: IO[bytes], variable: str | None) -> Table:
    """Return the unit whose name or number is `variable`, or else the only one with data.

    Without `variable`, an OIFITS file gives its squared visibilities.
    """
    fits = import_optional("astropy.io.fits", "FITS")
    with warnings.catch_warnings(action="ignore"):
        with damage_reported("FITS"):
            units = list(fits.open(stream, memmap=False))
            names = [unit.name for unit in units]
            # A unit without a name of its own goes by its number.
            names = [n if n and names.count(n) == 1 else str(i) for i, n in enumerate(names)]
            shapes = {name: _unit_shape(unit) for name, unit in zip(names, units, strict=True)}
        if not variable and any(unit.name == "OI_VIS2" for unit in units):
            # There is nothing to choose: this checks the size of all units together.
            choose_array({"all": (sum(map(np.prod, shapes.values())),)}, None)
            with damage_reported("OIFITS"):
                return read_visibilities(units)
        if variable and variable.isdecimal() and int(variable) < len(names):
            variable = names[int(variable)]
        chosen = choose_array({n: s for n, s in shapes.items() if s}, variable and variable.upper())
        unit, notes = units[names.index(chosen)], array_note(chosen) if len(units) > 1 else ()
        with damage_reported("FITS"):
            if unit.is_image:
                return Table.of(
                    _blanks_as_nan(np.array(unit.data), unit.header),
                    axes=_read_axes(unit),
                    notes=notes,
                )
            columns = dict(_numeric_columns(unit))
    # Only the longest columns are data. A table of one row may have single numbers beside its
    # vectors, and those only describe them.
    size = max((each.size for each in columns.values()), default=0)
    columns = {name: each for name, each in columns.items() if each.size == size}
    if len(columns) < 2:
        return Table.of(next(iter(columns.values()), np.zeros(0)), notes=notes)
    cells = np.column_stack([each.ravel() for each in columns.values()])
    return Table(cells, np.arange(1, size + 1), tuple(columns), notes=notes)


def _unit_shape(unit: Any) -> tuple[int, ...]:
    """Return an image's shape, or a table's rows and about how many numbers each holds.

    It is taken from the header alone, so that the size can be checked before the data is read.
    """
    if unit.is_image:
        return unit.shape
    rows, widths = unit.header["NAXIS2"], (getattr(c.format, "repeat", 1) for c in unit.columns)
    return rows, sum(widths) + unit.header.get("PCOUNT", 0) // 8 // max(rows, 1)


def _numeric_columns(unit: Any) -> list[tuple[str, Array]]:
    """Return a table's columns of numbers, each with its "name (unit)".

    Vectors of variable length are read only from a table of one row.
    """
    found = []
    for column in unit.columns:
        is_variable = getattr(column.format, "format", "") in ("P", "Q")
        if not is_variable or len(unit.data) == 1:
            values = np.asarray(unit.data[column.name][0 if is_variable else ...])
            if values.dtype.kind in "iufc":
                values = _blanks_as_nan(
                    values, {"BLANK": column.null, "BSCALE": column.bscale, "BZERO": column.bzero}
                )
                found.append((with_unit(column.name, column.unit), values))
    return found


def _blanks_as_nan(values: Array, header: Any) -> Array:
    """Put NaN where the values equal the header's BLANK, which marks those that were not measured.

    BLANK is a stored whole number, so it is first scaled as the values were.
    """
    if not isinstance(blank := header.get("BLANK"), int):
        return values
    blank = blank * (header.get("BSCALE") or 1) + (header.get("BZERO") or 0)
    return np.where(values == blank, np.nan, values)


def _read_axes(unit: Any) -> tuple[Axis, ...]:
    """Return the coordinates along each axis of an image, or () if one of them only counts pixels.

    Axes of size 1 are skipped. Raises `Refusal` for 1-D data whose axis has an unknown coding.
    """
    header, axes = unit.header, []
    # FITS numbers the axes from 1, in the reverse of NumPy's order.
    for n, size in zip(range(len(unit.shape), 0, -1), unit.shape, strict=True):
        if size == 1:
            continue
        name, start = str(header.get(f"CTYPE{n}", "")), header.get(f"CRVAL{n}", 0)
        step = header.get(f"CD{n}_{n}", header.get(f"CDELT{n}", 1) * header.get(f"PC{n}_{n}", 1))
        if step == 1 and name.upper() in ("", "PIXEL", "LINEAR") and start in (0, 1):
            return ()
        offsets = step * (np.arange(1, size + 1) - header.get(f"CRPIX{n}", 0))
        values = start + offsets
        # An axis that is not linear has a code after its name, as in "WAVE-LOG".
        coding = name[5:] if name[4:5] == "-" else ""
        if coding == "LOG":
            values = start * np.exp(offsets / start)
        elif name in ("WAVE-F2W", "FREQ-W2F", "WAVN-W2F", "ENER-W2F"):
            values = start / (1 - offsets / start)  # the reciprocals are evenly spaced
        elif coding and max(unit.shape) == np.prod(unit.shape):
            raise Refusal(f"the axis {name} is not linear, and is not read: save a table")
        if header.get("DC-FLAG") == 1:  # the header gives the coordinates' logarithms
            values = 10**values
        axes.append(Axis.of(name, header.get(f"CUNIT{n}"), values))
    return tuple(axes)


def read_visibilities(units: list[Any]) -> Table:
    """Return the squared visibilities in all OI_VIS2 units, as rows of `u v v2 error`.

    u and v are each baseline over each wavelength, in cycles a milliarcsecond. Flagged and empty
    values are left out. Raises `Refusal` unless the rest belong to exactly one target.
    """
    tables = [unit for unit in units if unit.name == "OI_VIS2"]
    wavelengths = {
        u.header.get("INSNAME"): u.data["EFF_WAVE"] for u in units if u.name == "OI_WAVELENGTH"
    }
    blocks, targets = [], set()
    for unit in tables:
        data, instrument = unit.data, unit.header.get("INSNAME")
        if instrument not in wavelengths:
            raise Refusal(f"the file has no wavelengths for the instrument {instrument!r}")
        u, v = (
            np.outer(
                data[name], _RADIANS_PER_MILLIARCSECOND / wavelengths[instrument].astype(float)
            )
            for name in ("UCOORD", "VCOORD")
        )
        values, errors, flags = (
            data[name].reshape(u.shape) for name in ("VIS2DATA", "VIS2ERR", "FLAG")
        )
        is_used = ~flags & ~np.isnan(values)
        blocks.append(np.stack([u, v, values, errors], axis=-1)[is_used])
        targets |= set(data["TARGET_ID"][is_used.any(axis=1)].tolist())
    if len(targets) != 1:
        raise Refusal(f"the rows that are not flagged hold {len(targets)} targets, and not one")
    cells = np.vstack(blocks)
    note = "took the squared visibilities: positions are in milliarcseconds, east and north"
    return Table(cells, np.arange(1, len(cells) + 1), ("u", "v", "v2", "error"), notes=(note,))
