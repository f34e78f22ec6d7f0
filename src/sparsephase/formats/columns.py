"""Decide which columns of a table are its coordinates, its value and its error.

`reading` puts a decoded table's columns into that order, as the user picks them or as their names
say. For `locate`, `patterns` then asks `frequency_columns` how many of them are coordinates.

A column's *role* is one of the keys of `_NAMES_OF_ROLE`. "first", "second" and "third" are the
coordinates. "last" is a column that follows the value: its imaginary part, or a distance's count.
"""

import re
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from .contents import Table
from .flags import Reading

# The names of a column of wavelengths, and those of any first coordinate that is spelt out.
_WAVELENGTH = r"wave_?l\w*|wave|wl|lambda|λ|awav|eff_wave"
_FIRST = rf"lags?|index|dist\w*|delay|tau|shift|\w*freq\w*|bins?|wavenum\w*|wavn|{_WAVELENGTH}"
# The names that give a column each role. The roles are in the order in which columns are put.
_NAMES_OF_ROLE = {
    "first": rf"{_FIRST}|u|uu|ucoord|[fkq]_?x|q_?z?|f|nu|omega|time|position|pixel",
    "second": r"v|vv|vcoord|[fkq]_?y",
    "third": r"w|ww|wcoord|[fk]_?z",
    "value": r"pow\w*|psd|flux|intens\w*|i|val\w*|mag\w*|amp\w*|signal|spec\w*|v2|vis\w*|r|re"
    r"|real|refl\w*|trans\w*|data|acf|\w*corr\w*",
    "last": r"im|imag\w*|counts?|multiplicit\w*",
    "error": r"\w*err\w*|\w*sig(ma\w*)?|sig_?\w|\w*std\w*|unc\w*|sd|noise|d[riy]|e_\w+",
}
# The names of a column that only numbers the rows. The empty name is one of them.
_ROW_NUMBER = re.compile(r"|#|unnamed: ?0|index|idx|row\w*|no\.?|n|id", re.I)

# How many leading columns are coordinates, for each form of `--columns` that has any.
_COORDINATES_OF_FORM = {"pairs": 1, "uv": 2, "uvw": 3}

# A table with more columns than these is an image, and the user is not told their names.
_MAX_COLUMNS_IN_NOTE = 5
# A message lists at most this many names, each cut to this length, so that it stays readable.
_MAX_LISTED_NAMES = 12
_MAX_NAME_CHARACTERS = 30

# The next three tell `u v` coordinates from a frequency and its value, in a table without names.
# Looser limits ask the user less often, and guess wrongly more often.
# Of three columns, the second is v if more than this share of it is negative.
_MIN_NEGATIVE_SHARE_OF_THREE = 0.2
# Of four columns, the first two can be u and v if more than this share of either is negative.
_MIN_NEGATIVE_SHARE_OF_FOUR = 0.1
# The ranges of u and v differ by less than this factor.
_MAX_RANGE_RATIO = 10


def role_of(name: str) -> str | None:
    """Return the role that a column's name gives it, or None if the name is not known.

    A unit in brackets or after a slash is ignored. So "power (dB)" is a "value". The error is
    looked for first, since its name often includes the value's, as in "Power err".
    """
    words = re.split(r"[(\[/]", name)[0].lower().replace(".", " ").split()
    parts = [*words, *"_".join(words).replace("-", "_").split("_")[:1]]
    for role in ("error", *_NAMES_OF_ROLE):
        # In a name of several words, one of two letters or fewer is too weak a clue.
        among = parts if role == "error" or len(words) == 1 else [w for w in parts if len(w) > 2]
        if any(re.fullmatch(_NAMES_OF_ROLE[role], word) for word in among):
            return role
    return None


def is_wavelength(name: str) -> bool:
    """Tell whether a column's name starts with a word for wavelength."""
    return bool(re.match(rf"({_WAVELENGTH})\b", name, re.I))


def unit_of(name: str) -> str:
    """Return the unit in a name such as "q (1/nm)" or "f [Hz]", or "" if it has none."""
    return next(iter(re.findall(r"[(\[]\s*(.+?)\s*[)\]]", name)), "")


def pick_columns(table: Table, picks: list[str]) -> Table:
    """Return the table of the columns that the user picked, in that order.

    A pick is a column's name, with or without its unit and in any case, or its number from 1.
    Raises ValueError unless each pick means exactly one column.
    """
    names = _column_names(table)
    chosen = []
    bare = [re.split(r"\s*[(\[]", name)[0].lower() for name in names]
    for pick in picks:
        matches = [i for i, name in enumerate(names) if pick.lower() in (name.lower(), bare[i])]
        if pick.isdecimal() and 1 <= int(pick) <= len(names):
            matches = [int(pick) - 1]
        if len(matches) != 1 or table.cells.ndim != 2:
            raise ValueError(
                f"--columns: {pick!r} is not just one of the columns {_list_for_message(names)}"
            )
        chosen += matches
    return _select_columns(table, chosen)


def order_by_names(table: Table) -> Table:
    """Put the columns in the order coordinates, value, error, and drop row numbers and spares.

    If the names do not settle the roles, the columns keep their order. Raises ValueError if more
    than three are then left and some have known names, since the user must pick among them.
    """
    names, cells = table.header, table.cells
    if len(names) != cells.shape[1] or len(names) < 2 or len(cells) < 2:
        return table
    first_kept = 1 if _has_row_numbers(names, cells[:, 0].real) else 0
    kept = list(range(first_kept, len(names)))
    roles = dict(zip(kept, _assign_roles([names[column] for column in kept]), strict=True))
    column_of = {role: column for column, role in roles.items() if role}
    # The names are clear if one is the value, and no role is given twice.
    is_clear = len(column_of) == len([*filter(None, roles.values())]) and "value" in column_of
    if is_clear and "first" not in column_of:
        column_of.pop("error", None)  # an array of bins cannot carry errors
    # A column of unknown name before the value may be a coordinate. It is dropped only from a table
    # of four or more columns, whose first coordinate is known by its own name.
    value_column = column_of.get("value", 0)
    has_unknown = any(not role for column, role in roles.items() if column < value_column)
    if is_clear and (not has_unknown or (len(kept) >= 4 and role_of(names[column_of["first"]]))):
        ordered = [column_of[role] for role in _NAMES_OF_ROLE if role in column_of]
        return _select_columns(table, ordered)
    if len(kept) > 3 and column_of:
        raise ValueError(
            f"which of the columns {_list_for_message(names)}? Pick them, as --columns 1,2"
        )
    return _select_columns(table, kept)


def _has_row_numbers(names: tuple[str, ...], first: Array) -> bool:
    """Tell whether the `first` column only numbers the rows, so that it can be dropped.

    An unnamed column that counts from 0 beside just one other is kept, as its lags or bins.
    """
    is_counting = first[0] in (0, 1) and (np.diff(first) == 1).all()
    is_spare = "first" in map(role_of, names[1:]) or (not names[0] and (len(names) > 2 or first[0]))
    return bool(is_counting and is_spare and _ROW_NUMBER.fullmatch(names[0]))


def _assign_roles(names: list[str]) -> list[str | None]:
    """Return the role of each column, judged from all the names together; None for no role."""
    roles = [role_of(name) for name in names]
    lower = [name.lower() for name in names]
    # Numbered names, such as V1, V2 and V3, say nothing.
    if not any(roles) or all(re.fullmatch(r"[a-z_ ]*\d+", name) for name in lower):
        return [None] * len(names)
    # Without another value, "counts" is the value. An imaginary part never is.
    if "value" not in roles:
        roles = [
            "value" if role == "last" and name[0] != "i" else role
            for role, name in zip(roles, lower, strict=True)
        ]
    # x and y are both coordinates only if a third column is the value.
    if "value" in roles and "first" not in roles and {"x", "y"} <= set(lower):
        axes = {"x": "first", "y": "second", "z": "third"}
        roles = [axes.get(name, role) for name, role in zip(lower, roles, strict=True)]
    # Without a first coordinate and a value beside it, "V" is more likely a voltage.
    if "first" not in roles or len(names) < 3:
        roles = [None if role in ("second", "third") else role for role in roles]
    # Columns of unknown name take the roles that are still open, from left to right.
    open_roles = [role for role in ("first", "value") if role not in roles]
    if "last" in roles and len(names) == 2:
        open_roles = open_roles[-1:]
    if roles.count(None) <= len(open_roles) or "value" in roles:
        roles = [role or (open_roles.pop(0) if open_roles else None) for role in roles]
    return roles


def _select_columns(table: Table, columns: list[int]) -> Table:
    """Return the table of these columns, with a note that names them."""
    header = tuple(_column_names(table)[column] for column in columns)
    noun = "columns" if len(columns) > 1 else "column"
    note = f"took the {noun} {_list_for_message(header)}"
    is_image = len(columns) > _MAX_COLUMNS_IN_NOTE
    notes = table.notes if is_image else (*table.notes, note)
    return replace(table, cells=table.cells[:, columns], header=header, notes=notes)


def _column_names(table: Table) -> tuple[str, ...]:
    """Return each column's name, or its number from 1 if it has none."""
    width = table.cells.shape[1]
    header = table.header if len(table.header) == width else [""] * width
    return tuple(name or str(number) for number, name in enumerate(header, 1))


def _list_for_message(names: tuple[str, ...]) -> str:
    """Join the names by commas, and shorten a long list."""
    listed = ", ".join(name[:_MAX_NAME_CHARACTERS] for name in names[:_MAX_LISTED_NAMES])
    return f"{listed}, ..." if len(names) > _MAX_LISTED_NAMES else listed


def as_rows_with_axes(table: Table) -> Table:
    """Turn an array whose file gives its axes into rows of coordinates, value and any error.

    The table is returned unchanged if the axes do not fit its shape. So is an image, unless all its
    axes have known names: they may be coordinates on the sky, and not frequencies.
    """
    axes = table.axes
    names = tuple(axis.name for axis in axes)
    fits_shape = [len(axis.values) for axis in axes] == [*np.squeeze(table.cells).shape]
    if not fits_shape or (len(axes) > 1 and not all(map(role_of, names))):
        return table
    places = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
    values = [np.squeeze(each) for each in (table.cells, table.errors) if each is not None]
    cells = np.stack([*places, *values], axis=-1).reshape(-1, len(axes) + len(values))
    notes = (*table.notes, f"took the file's own axes: {', '.join(n or 'unnamed' for n in names)}")
    lines = np.repeat(table.lines, len(cells) // len(table.lines))
    return replace(
        table,
        cells=cells,
        lines=lines,
        header=(*names, *("value", "error")[: len(values)]),
        notes=notes,
    )


def frequency_columns(table: Table, reading: Reading) -> int:
    """Return how many of the table's leading columns are coordinates, or 0 for an array of bins.

    The first of these that tells is followed: the file's own axes, the form that the user gave in
    `--columns`, the table's shape and the names of its columns, and last its numbers. Raises
    ValueError if the form does not fit, or if nothing tells.
    """
    if table.axes and table.header:  # as `as_rows_with_axes` leaves a table
        return len(table.axes)
    if reading.form is not None:
        return _coordinates_of_form(table, reading.form)
    width = table.cells.shape[1]
    roles = [role_of(name) for name in table.header] if len(table.header) == width else []
    count = _coordinates_by_shape_and_names(table, roles)
    if count is not None:
        return count
    if width == 4:
        return _coordinates_of_four_columns(table.cells.real, reading)
    return _coordinates_of_three_columns(table.cells.real, roles, reading)


def _coordinates_of_form(table: Table, form: str) -> int:
    """Return the number of coordinates in the user's form, or raise if the table cannot have it."""
    if form == "image":
        return 0
    width = table.cells.shape[1]
    count = _COORDINATES_OF_FORM.get(form)
    # After the coordinates comes the value, and perhaps its error.
    if count is None or table.cells.ndim == 3 or width - count not in (1, 2):
        raise ValueError(f"--columns {form} does not fit a table of {width} columns")
    return count


def _coordinates_by_shape_and_names(table: Table, roles: list[str | None]) -> int | None:
    """Return the number of coordinates, or None if three or four columns leave it open.

    `roles` has the role of each column, and is empty for a table without a header.
    """
    width = table.cells.shape[1]
    if width > 3 and roles[1:3] == ["second", "third"]:
        return 3
    is_array_of_bins = table.cells.ndim == 3 or not 1 < width <= 4
    if is_array_of_bins:
        return 0
    if width == 2 or (width == 3 and roles[2:] == ["error"]):
        return 1
    if roles[1:2] == ["second"] or [name.lower() for name in table.header[:2]] == ["x", "y"]:
        return 2
    return None


def _coordinates_of_four_columns(cells: Array, reading: Reading) -> int:
    """Return 2 for `u v value error`, if the user picked the four or they look so; else raise."""
    if reading.picks or _looks_like_uv_plane(cells, reading):
        return 2
    raise ValueError(
        "four columns may be `u v value error`, or more than are needed: say --columns uv, "
        "or pick the frequency, the value and any error, as --columns 1,2,3"
    )


def _coordinates_of_three_columns(cells: Array, roles: list[str | None], reading: Reading) -> int:
    """Return 1 for `frequency value error` or 2 for `u v value`, or raise if both may be meant."""
    if not _have_similar_ranges(cells) or roles[1:2] == ["value"]:
        return 1
    # A power or a magnitude is seldom negative, whereas v often is.
    if reading.kind != "decibels" and np.mean(cells[:, 1] < 0) > _MIN_NEGATIVE_SHARE_OF_THREE:
        return 2
    if _is_sorted(cells[:, 0]):
        return 1
    picks = f":{','.join(reading.picks)}" if reading.picks else ""
    raise ValueError(
        "three columns may be `frequency value error` or `u v value`: "
        f"say --columns pairs{picks} or --columns uv{picks}"
    )


def _looks_like_uv_plane(cells: Array, reading: Reading) -> bool:
    """Tell whether the first two columns look like an interferometer's baselines, u and v.

    Baselines point both ways, whereas frequencies and powers are positive. Decibels can be negative
    as well, so for them only the first column's sign is a clue.
    """
    signed = cells[:, : 1 if reading.kind == "decibels" else 2]
    is_signed = (np.mean(signed < 0, axis=0) > _MIN_NEGATIVE_SHARE_OF_FOUR).any()
    return bool(is_signed and _have_similar_ranges(cells) and not _is_sorted(cells[:, 0]))


def _have_similar_ranges(cells: Array) -> bool:
    """Tell whether the first two columns span similar ranges, as two coordinates would."""
    first, second = (np.nanmax(column) - np.nanmin(column) for column in cells.T[:2])
    return bool(first / _MAX_RANGE_RATIO < second < _MAX_RANGE_RATIO * first)


def _is_sorted(column: Array) -> bool:
    """Tell whether a column strictly ascends or strictly descends."""
    return bool((np.diff(column) > 0).all() or (np.diff(column) < 0).all())
