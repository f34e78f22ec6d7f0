"""SHELX instructions, for which gemmi has no reader: in an .ins, a .res, or inside a CIF."""

import re
from collections.abc import Callable, Iterator

import gemmi

from .contents import Contents

# The lattice of each LATT number.
CENTRINGS = "PIRFABC"
Cards = dict[str, list[list[str]]]
# The cards that a result passes on.
_KEPT = ("ZERR", "SFAC", "DISP", "UNIT", "TEMP", "SIZE", "TWIN", "BASF")
_DEEPEST = 8


def read_cards(text: str, include: Callable[[str], str] | None = None) -> Cards:
    """The words of each line up to END, by the instruction or the atom that it names.

    As in SHELXL, an indented line is a comment, unless a "=" asked for it. `include` gives the text
    of the file that a "+" names.
    """
    cards: Cards = {}
    for line in _lines(text, include, 0):
        name, words = line[:4].split()[0].upper(), line.split()
        glued = words[0][4:] if re.fullmatch(r"[A-Z]{4}-?[\d.]+", words[0].upper()) else ""
        cards.setdefault(name, []).append([*glued.split(), *words[1:]])
    return cards


def _lines(text: str, include: Callable[[str], str] | None, depth: int) -> Iterator[str]:
    # Some programs indent all of the instructions that they put into a CIF.
    margin = re.search(r"(?im)^([ \t]*)CELL[ \t]+[\d.]", text)
    lines = (line.removeprefix(margin[1] if margin else "") for line in text.split("\n"))
    for line in lines:
        if not line[:1].strip() or re.match(r"(?i)REM\b|TITL|!", line):
            continue
        while "=" in (line := line.partition("!")[0]):
            line = f"{line.partition('=')[0]} {next(lines, '')}"
        if re.match(r"(?i)END\b", line):
            return
        if line.startswith("+") and include:
            if depth > _DEEPEST:
                raise ValueError(f"{line.strip()} includes itself")
            yield from _lines(include(line.lstrip("+").strip()), include, depth + 1)
        elif line[:4].strip():
            yield line


def is_long(card: list[str]) -> bool:
    """A long SFAC gives one scatterer, such as O2-, with the numbers of its form factor."""
    return len(card) > 1 and bool(re.fullmatch(r"[-+]?[\d.]+", card[1]))


def scatterers(cards: Cards) -> list[str]:
    """The elements of SFAC, in its order."""
    labels = [
        word for card in cards.get("SFAC", []) for word in card[: 1 if is_long(card) else None]
    ]
    return [re.sub("[^A-Za-z].*", "", label.lstrip("$")).capitalize() for label in labels]


def read_instructions(text: str, include: Callable[[str], str] | None = None) -> Contents:
    """The cell, the symmetry, the formula, and the cards that say how to read the data."""
    cards = read_cards(text, include)
    if "CELL" not in cards:
        return Contents()
    numbers = numbers_of("CELL", cards["CELL"][0])
    if len(numbers) != 7:
        raise ValueError(f"CELL takes a wavelength and six numbers, not {len(numbers)} in all")
    lattice = int((numbers_of("LATT", cards.get("LATT", [[]])[0]) or [1])[0])
    if not 1 <= abs(lattice) <= len(CENTRINGS):
        raise ValueError(f"LATT {lattice} is no lattice")
    triplets = ["x,y,z", *("".join(words) for words in cards.get("SYMM", []))]
    group = group_of(triplets, CENTRINGS[abs(lattice) - 1], is_centric=lattice > 0)
    symbols = scatterers(cards)
    listed = zip(
        symbols, [*numbers_of("UNIT", cards.get("UNIT", [[]])[0]), *[0] * 99], strict=False
    )
    formula = " ".join(f"{s}{max(n, 0):f}" for s, n in listed if gemmi.Element(s).atomic_number)
    hklf = " ".join(["HKLF", *cards.get("HKLF", [["4"]])[0]])
    return Contents(
        cell=tuple(numbers[1:]),
        space_group=group,
        wavelength=numbers[0] or None,
        radiation="neutron" if "NEUT" in cards else None,
        formula=formula or None,
        hklf=hklf,
        header={
            name: [c for c in cards[name] if c or name == "TWIN"] for name in _KEPT if name in cards
        },
    )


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


def numbers_of(card: str, words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        raise ValueError(f"{card} takes numbers, not {' '.join(words)[:60]!r}") from None


def _as_fraction(decimal: re.Match[str]) -> str:
    return f"{round(float(decimal[0]) * gemmi.Op.DEN)}/{gemmi.Op.DEN}"
