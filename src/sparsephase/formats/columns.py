"""The roles of a table's columns: as the user picks them, or else as their names say."""

import re
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from .table import Table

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
