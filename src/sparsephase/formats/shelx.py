"""SHELX files, for which gemmi has no reader: instructions (.ins, .res) and reflections (.hkl)."""

import re
from dataclasses import replace
from itertools import pairwise

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .contents import Contents

# The lattice of each LATT number.
CENTRINGS = "PIRFABC"
Cards = dict[str, list[list[str]]]
_COLUMNS = (0, 4, 8, 12, 20, 28)


def read_cards(text: str) -> Cards:
    """The words of each line up to END, by the instruction or the atom that it names."""
    cards: Cards = {}
    text = re.sub(r"(?im)^\s*(REM|TITL)\b.*|!.*", "", text)
    for words in filter(None, map(str.split, re.sub(r"=[ \t]*\n", " ", text).split("\n"))):
        if words[0].upper() == "END":
            break
        cards.setdefault(words[0].upper()[:4], []).append(words[1:])
    return cards


def scatterers(cards: Cards) -> list[str]:
    """The symbols of SFAC, in its order."""
    words = [word.lstrip("$") for card in cards.get("SFAC", []) for word in card]
    return [word.capitalize() for word in words if word.isalpha()]


def read_instructions(text: str) -> Contents:
    """The cell, the symmetry, the formula and the HKLF card."""
    cards = read_cards(text)
    if "CELL" not in cards:
        return Contents()
    numbers = _numbers("CELL", cards["CELL"][0])
    if len(numbers) != 7:
        raise ValueError(f"CELL takes a wavelength and six numbers, not {len(numbers)} in all")
    lattice = int((_numbers("LATT", cards.get("LATT", [[]])[0]) or [1])[0])
    if not 1 <= abs(lattice) <= len(CENTRINGS):
        raise ValueError(f"LATT {lattice} is no lattice")
    triplets = ["x,y,z", *("".join(words) for words in cards.get("SYMM", []))]
    group = group_of(triplets, CENTRINGS[abs(lattice) - 1], is_centric=lattice > 0)
    symbols = scatterers(cards)
    counts = _numbers("UNIT", cards.get("UNIT", [[]])[0]) or [1.0] * len(symbols)
    listed = zip(symbols, counts, strict=False)
    formula = " ".join(f"{s}{n:f}" for s, n in listed if n > 0 and gemmi.Element(s).atomic_number)
    hklf = " ".join(["HKLF", *cards.get("HKLF", [["4"]])[0]])
    geometry = Contents(cell=tuple(numbers[1:]), space_group=group, wavelength=numbers[0])
    return replace(geometry, formula=formula or None, hklf=hklf)


def group_of(triplets: list[str], centring: str = "P", is_centric: bool = False) -> str:
    """The tabulated group of these operations; or, if their origin is unusual, one like it."""
    try:
        given = [
            gemmi.Op(re.sub(r"\d*\.\d+", _as_fraction, triplet.lower())).wrap()
            for triplet in triplets
        ]
        centres = gemmi.symops_from_hall(f"{centring} 1").cen_ops
        signs = [gemmi.Op("x,y,z"), gemmi.Op("-x,-y,-z")][: 1 + is_centric]
        operations = gemmi.GroupOps(
            [(sign * op).translated(c).wrap() for op in given for sign in signs for c in centres]
        )
        operations.add_missing_elements()
    except RuntimeError as reason:
        raise ValueError(f"the symmetry operations make no space group: {reason}") from None
    group = gemmi.find_spacegroup_by_ops(operations) or gemmi.find_spacegroup_by_ops(
        operations.derive_symmorphic()
    )
    if group is None:
        raise ValueError("the symmetry operations are in no known setting: give --space-group")
    return group.xhm()


def read_hkl(text: str) -> Contents:
    """Fixed columns, which may touch, up to the row 0 0 0; or else numbers apart."""
    lines = text.split("\n")
    while lines and not lines[0].strip():
        lines.pop(0)
    end = re.search(r"(?m)^[ \t]*(0[ \t]+0[ \t]+0(?![\d.])|$)", "\n".join(lines) + "\n")
    count = ("\n".join(lines) + "\n").count("\n", 0, end.start()) if end else len(lines)
    if not count:
        raise ValueError("the file holds no reflection")
    if not (end and end[1]) and any(
        re.match(r"\s*-?\d+\s+-?\d+\s+-?\d+\s+-?\d", line) for line in lines[count:]
    ):
        lines = [line for line in lines if line.strip()]  # blank rows that end nothing
        return read_hkl("\n".join(lines))
    rows = lines[:count]
    cells = _fixed(rows)
    if cells is None:
        cells = np.array([_free(row, number) for number, row in enumerate(rows, 1)])
    if (
        not (end and end[1])
        and len(rows[-1].rstrip()) < min(len(rows[0].rstrip()), _COLUMNS[-1])
        and _fixed(rows[:-1]) is not None
    ):
        raise ValueError(f"row {count} is cut short: the file is truncated")
    return Contents(cells[:, :3], cells[:, 3], cells[:, 4], columns="h k l I σ")


def as_instructed(contents: Contents) -> Contents:
    """HKLF says what the values are, and may transform the indices."""
    numbers = _numbers("HKLF", (contents.hklf or "HKLF 4").split()[1:]) or [4]
    if abs(numbers[0]) not in (3, 4):
        twins = "overlapping twin domains: detwin it to HKLF 4"
        why = twins if numbers[0] == 5 else "no format that is read"
        raise ValueError(f"HKLF {numbers[0]:g} is {why}")
    assert contents.hkl is not None
    hkl = contents.hkl @ np.reshape(numbers[2:11] if len(numbers) > 10 else np.eye(3), (3, 3)).T
    is_whole = np.abs(hkl - np.rint(hkl)).max(axis=1) < 0.05
    values = np.where(is_whole, np.asarray(contents.values), np.nan)
    return replace(contents, hkl=np.rint(hkl), values=values, are_amplitudes=abs(numbers[0]) == 3)


def _fixed(rows: list[str]) -> Array | None:
    try:
        block = np.array(rows, f"S{_COLUMNS[-1]}").view("S1").reshape(len(rows), -1)
        fields = [
            np.ascontiguousarray(block[:, a:b]).view(f"S{b - a}")[:, 0]
            for a, b in pairwise(_COLUMNS)
        ]
        if np.isin(block[:, [3, 7, 11]], [b" ", b"\t", b""]).any():  # indices are flush right
            return None
        return np.transpose(
            [field.astype(int if i < 3 else float) for i, field in enumerate(fields)]
        )
    except ValueError:
        return None


def _free(row: str, number: int) -> list[float]:
    if (fixed := _fixed([row])) is not None:
        return fixed[0].tolist()
    is_spaced = " " in row.strip() or "\t" in row or ";" in row
    words = row.replace(";", " ").split() if is_spaced else row.split(",")
    try:
        if len(words) >= 5:
            return [
                *(int(word.rstrip(",")) for word in words[:3]),
                *(float(word.rstrip(",")) for word in words[3:5]),
            ]
    except ValueError:
        pass
    raise ValueError(f"row {number} is not `h k l I σ`, or the file is truncated: {row[:40]!r}")


def _numbers(card: str, words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        raise ValueError(f"{card} takes numbers, not {' '.join(words)[:60]!r}") from None


def _as_fraction(decimal: re.Match[str]) -> str:
    return f"{round(float(decimal[0]) * gemmi.Op.DEN)}/{gemmi.Op.DEN}"
