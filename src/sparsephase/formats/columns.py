"""The roles of a table's columns: as the user picks them, or as their names and numbers say."""

import re
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from .contents import Table
from .flags import Reading

_WAVELENGTH = r"wave_?l\w*|wave|wl|lambda|λ|awav|eff_wave"
_FIRST = rf"lags?|index|dist\w*|delay|tau|shift|\w*freq\w*|bins?|wavenum\w*|wavn|{_WAVELENGTH}"
# In the order that readers expect.
_ROLES = {
    "first": rf"{_FIRST}|u|uu|ucoord|[fkq]_?x|q_?z?|f|nu|omega|time|position|pixel",
    "second": r"v|vv|vcoord|[fkq]_?y",
    "third": r"w|ww|wcoord|[fk]_?z",
    "value": r"pow\w*|psd|flux|intens\w*|i|val\w*|mag\w*|amp\w*|signal|spec\w*|v2|vis\w*|r|re"
    r"|real|refl\w*|trans\w*|data|acf|\w*corr\w*",
    "last": r"im|imag\w*|counts?|multiplicit\w*",
    "error": r"\w*err\w*|\w*sig(ma\w*)?|sig_?\w|\w*std\w*|unc\w*|sd|noise|d[riy]|e_\w+",
}
_ROW_NUMBER = re.compile(r"|#|unnamed: ?0|index|idx|row\w*|no\.?|n|id", re.I)

_AXES = {"pairs": 1, "uv": 2, "uvw": 3}


def role_of(name: str) -> str | None:
    """Of "power (dB)" or "Power_err"; a unit is in brackets, or after a slash."""
    words = re.split(r"[(\[/]", name)[0].lower().replace(".", " ").split()
    parts = [*words, *"_".join(words).replace("-", "_").split("_")[:1]]
    for role in ("error", *_ROLES):
        among = parts if role == "error" or len(words) == 1 else [w for w in parts if len(w) > 2]
        if any(re.fullmatch(_ROLES[role], word) for word in among):
            return role
    return None


def is_wavelength(name: str) -> bool:
    return bool(re.match(rf"({_WAVELENGTH})\b", name, re.I))


def unit_of(name: str) -> str:
    return next(iter(re.findall(r"[(\[]\s*(.+?)\s*[)\]]", name)), "")


def picked(table: Table, picks: list[str]) -> Table:
    """By name, with or without its unit; or by number, from 1."""
    names, chosen = _names(table), []
    bare = [re.split(r"\s*[(\[]", name)[0].lower() for name in names]
    for pick in picks:
        matches = [i for i, name in enumerate(names) if pick.lower() in (name.lower(), bare[i])]
        if pick.isdecimal() and 1 <= int(pick) <= len(names):
            matches = [int(pick) - 1]
        if len(matches) != 1 or table.cells.ndim != 2:
            raise ValueError(f"--columns: {pick!r} is not just one of the columns {_listed(names)}")
        chosen += matches
    return _with(table, chosen)


def by_names(table: Table) -> Table:
    """Without the rows' numbers, and in the order: coordinates, value, error."""
    names, cells = table.header, table.cells
    if len(names) != cells.shape[1] or len(names) < 2 or len(cells) < 2:
        return table
    kept = list(range(_numbers_rows(names, cells[:, 0].real), len(names)))
    roles = dict(zip(kept, _roles([names[column] for column in kept]), strict=True))
    known = {role: column for column, role in roles.items() if role}
    is_clear = len(known) == len([*filter(None, roles.values())]) and "value" in known
    if is_clear and "first" not in known:
        known.pop("error", None)  # an array of bins has none
    # A column of no known name may be a coordinate, unless it follows them all and the value.
    is_doubtful = any(not role for column, role in roles.items() if column < known.get("value", 0))
    if is_clear and not (is_doubtful and (len(kept) < 4 or not role_of(names[known["first"]]))):
        return _with(table, [known[role] for role in _ROLES if role in known])
    if len(kept) > 3 and known:
        raise ValueError(f"which of the columns {_listed(names)}? Pick them, as --columns 1,2")
    return _with(table, kept)


def _numbers_rows(names: tuple[str, ...], first: Array) -> bool:
    """From 0 and beside one other column, the numbers are also its lags or bins."""
    is_counting = first[0] in (0, 1) and (np.diff(first) == 1).all()
    is_spare = "first" in map(role_of, names[1:]) or (not names[0] and (len(names) > 2 or first[0]))
    return bool(is_counting and is_spare and _ROW_NUMBER.fullmatch(names[0]))


def _roles(names: list[str]) -> list[str | None]:
    """One or two names that say nothing take the roles that are left."""
    roles, lower = [role_of(name) for name in names], [name.lower() for name in names]
    if not any(roles) or all(re.fullmatch(r"[a-z_ ]*\d+", name) for name in lower):
        return [None] * len(names)
    if "value" not in roles:
        roles = [
            "value" if r == "last" and n[0] != "i" else r for r, n in zip(roles, lower, strict=True)
        ]
    if "value" in roles and "first" not in roles and {"x", "y"} <= set(lower):
        axes = {"x": "first", "y": "second", "z": "third"}
        roles = [axes.get(name, role) for name, role in zip(lower, roles, strict=True)]
    if "first" not in roles or len(names) < 3:  # alone, "V" is more likely a voltage
        roles = [None if role in ("second", "third") else role for role in roles]
    lacking = [role for role in ("first", "value") if role not in roles]
    if "last" in roles and len(names) == 2:
        lacking = lacking[-1:]
    if roles.count(None) <= len(lacking) or "value" in roles:
        roles = [role or (lacking.pop(0) if lacking else None) for role in roles]
    return roles


def _with(table: Table, columns: list[int]) -> Table:
    header = tuple(_names(table)[column] for column in columns)
    note = f"took the column{'s' * (len(columns) > 1)} {_listed(header)}"
    is_image = len(columns) > 5
    notes = table.notes if is_image else (*table.notes, note)
    return replace(table, cells=table.cells[:, columns], header=header, notes=notes)


def _names(table: Table) -> tuple[str, ...]:
    width = table.cells.shape[1]
    header = table.header if len(table.header) == width else [""] * width
    return tuple(name or str(number) for number, name in enumerate(header, 1))


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(name[:30] for name in names[:12]) + ", ..." * (len(names) > 12)


def with_axes(table: Table) -> Table:
    """An array whose file gives its axes, as rows. An image's may only be those of the sky."""
    axes = table.axes
    names = tuple(axis.name for axis in axes)
    if [len(axis.values) for axis in axes] != [*np.squeeze(table.cells).shape] or (
        len(axes) > 1 and not all(map(role_of, names))
    ):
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
