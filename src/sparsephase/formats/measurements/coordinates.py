"""Which of a table's columns say where each value was measured."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array
from ..columns import role_of
from ..description import Reading
from ..table import Table

_AXES = {"pairs": 1, "uv": 2, "uvw": 3}


def with_axes(table: Table) -> Table:
    """An array whose file gives its axes, as rows. An image's may only be those of the sky."""
    axes = table.axes
    names = tuple(axis.name for axis in axes)
    if [len(axis.values) for axis in axes] != [*np.squeeze(table.cells).shape] or (
        len(axes) > 1 and not all(map(role_of, names))
    ):
        return table
    places = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
    cells = np.stack([*places, np.squeeze(table.cells)], axis=-1).reshape(-1, len(axes) + 1)
    notes = (*table.notes, f"took the file's own axes: {', '.join(n or 'unnamed' for n in names)}")
    lines = np.repeat(table.lines, len(cells) // len(table.lines))
    return replace(table, cells=cells, lines=lines, header=(*names, "value"), notes=notes)


def frequency_columns(table: Table, reading: Reading) -> int:
    """How many leading columns are coordinates; 0 for an array of bins."""
    cells, form, width = table.cells.real, reading.form, table.cells.shape[1]
    roles = [role_of(name) for name in table.header] if len(table.header) == width else []
    if table.axes and table.header:
        return len(table.axes)
    if form is not None and form != "image":
        if cells.ndim == 3 or width - _AXES.get(form, width) not in (1, 2):
            raise ValueError(f"--columns {form} does not fit a table of {width} columns")
        return _AXES[form]
    if form is None and width > 3 and roles[1:3] == ["second", "third"]:
        return 3
    if form == "image" or cells.ndim == 3 or not 1 < width <= 4:
        return 0
    if width == 2 or (width == 3 and roles[2:] == ["error"]):
        return 1
    if roles[1:2] == ["second"] or [name.lower() for name in table.header[:2]] == ["x", "y"]:
        return 2
    if width == 4:
        if reading.picks or _is_plane(cells, reading):
            return 2
        raise ValueError(
            "four columns may be `u v value error`, or more than are needed: say --columns uv, "
            "or pick the frequency, the value and any error, as --columns 1,2,3"
        )
    if not _are_alike(cells) or roles[1:2] == ["value"]:
        return 1
    if reading.kind != "decibels" and np.mean(cells[:, 1] < 0) > 0.2:
        return 2
    if _is_sorted(cells[:, 0]):
        return 1
    picks = f":{','.join(reading.picks)}" if reading.picks else ""
    raise ValueError(
        "three columns may be `frequency value error` or `u v value`: "
        f"say --columns pairs{picks} or --columns uv{picks}"
    )


def _is_plane(cells: Array, reading: Reading) -> bool:
    """Baselines point both ways, where frequencies and powers are positive."""
    signed = cells[:, : 1 if reading.kind == "decibels" else 2]
    is_signed = (np.mean(signed < 0, axis=0) > 0.1).any()
    return bool(is_signed and _are_alike(cells) and not _is_sorted(cells[:, 0]))


def _are_alike(cells: Array) -> bool:
    first, second = (np.nanmax(column) - np.nanmin(column) for column in cells.T[:2])
    return bool(first / 10 < second < 10 * first)


def _is_sorted(column: Array) -> bool:
    return bool((np.diff(column) > 0).all() or (np.diff(column) < 0).all())
