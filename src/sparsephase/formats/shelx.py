"""Read SHELX instructions, for which gemmi has no reader: from an .ins, a .res, or inside a CIF.

A *card* is one instruction: a name of up to four letters, such as CELL, and the words after it.
`read_cards` splits a text into cards, and `read_instructions` takes the description of the crystal
from them, for `reflection_files` and `cif_and_mtz`. `shelx_results` writes cards.
"""

import re
from collections.abc import Callable, Iterator

import gemmi

from .contents import Contents

# The centring of the lattice for each LATT number, from 1.
CENTRINGS = "PIRFABC"
# For each name, the words of every card of that name, in the order of the file.
Cards = dict[str, list[list[str]]]
# The user's cards that are copied into the .res of a solved structure.
_KEPT_CARDS = ("ZERR", "SFAC", "DISP", "UNIT", "TEMP", "SIZE", "TWIN", "BASF")
# Includes that are nested deeper than this are taken for a file that includes itself.
_MAX_INCLUDE_DEPTH = 8


def read_cards(text: str, include: Callable[[str], str] | None = None) -> Cards:
    """Return the words of each line up to END, by the instruction or the atom that the line names.

    As in SHELXL, an indented line is a comment, unless the line before ends in "=". `include` gives
    the text of the file that a line "+name" includes. Without it, such lines are not followed.
    """
    cards: Cards = {}
    for line in _instruction_lines(text, include, 0):
        name, words = line[:4].split()[0].upper(), line.split()
        # The first number may touch the name, as in "LATT-1".
        glued = words[0][4:] if re.fullmatch(r"[A-Z]{4}-?[\d.]+", words[0].upper()) else ""
        cards.setdefault(name, []).append([*glued.split(), *words[1:]])
    return cards


def _instruction_lines(
    text: str, include: Callable[[str], str] | None, depth: int
) -> Iterator[str]:
    """Yield the instructions up to END, without comments, and with continued lines joined."""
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
            if depth > _MAX_INCLUDE_DEPTH:
                raise ValueError(f"{line.strip()} includes itself")
            yield from _instruction_lines(include(line.lstrip("+").strip()), include, depth + 1)
        elif line[:4].strip():
            yield line


def is_long_sfac(card: list[str]) -> bool:
    """Tell whether an SFAC card gives one scatterer with its form factor, and not a list."""
    return len(card) > 1 and bool(re.fullmatch(r"[-+]?[\d.]+", card[1]))


def scatterers(cards: Cards) -> list[str]:
    """Return the elements of the SFAC cards in their order, without charges: "O2-" becomes "O"."""
    labels = []
    for card in cards.get("SFAC", []):
        labels += card[:1] if is_long_sfac(card) else card
    return [re.sub("[^A-Za-z].*", "", label.lstrip("$")).capitalize() for label in labels]


def read_instructions(text: str, include: Callable[[str], str] | None = None) -> Contents:
    """Return the cell, the symmetry, the formula, and the cards that say how to read the data.

    A text without CELL gives empty contents. `include` is as for `read_cards`.
    """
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
    group = space_group_of(triplets, CENTRINGS[abs(lattice) - 1], is_centric=lattice > 0)
    symbols = scatterers(cards)
    # UNIT may be short or absent, and the remaining elements then get the count 0.
    counts = [*numbers_of("UNIT", cards.get("UNIT", [[]])[0]), *[0] * 99]
    formula = " ".join(
        f"{symbol}{max(count, 0):f}"
        for symbol, count in zip(symbols, counts, strict=False)
        if gemmi.Element(symbol).atomic_number
    )
    hklf = " ".join(["HKLF", *cards.get("HKLF", [["4"]])[0]])
    return Contents(
        cell=tuple(numbers[1:]),
        space_group=group,
        wavelength=numbers[0] or None,
        radiation="neutron" if "NEUT" in cards else None,
        formula=formula or None,
        hklf=hklf,
        # Cards without words are dropped, except for a bare TWIN, which means inversion.
        header={
            name: [c for c in cards[name] if c or name == "TWIN"]
            for name in _KEPT_CARDS
            if name in cards
        },
    )


def space_group_of(triplets: list[str], centring: str = "P", is_centric: bool = False) -> str:
    """Return the symbol of the space group that operations such as "-x,y+1/2,-z" generate.

    The lattice's `centring` is added to them, and an inversion at the origin if `is_centric`. If no
    tabulated setting has these operations, as with an unusual origin, the group is taken that has
    the same rotations and centring but no screws or glides. Raises ValueError if that fails too.
    """
    try:
        given = [
            gemmi.Op(re.sub(r"\d*\.\d+", _as_fraction, triplet.lower())).wrap()
            for triplet in triplets
        ]
        centres = gemmi.symops_from_hall(f"{centring} 1").cen_ops
        signs = [gemmi.Op("x,y,z"), gemmi.Op("-x,-y,-z")] if is_centric else [gemmi.Op("x,y,z")]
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
    """Return the words as numbers, or raise a ValueError that names the `card` they are from."""
    try:
        return [float(word) for word in words]
    except ValueError:
        raise ValueError(f"{card} takes numbers, not {' '.join(words)[:60]!r}") from None


def _as_fraction(decimal: re.Match[str]) -> str:
    """Spell a translation such as 0.333 as the nearest fraction that gemmi can represent."""
    return f"{round(float(decimal[0]) * gemmi.Op.DEN)}/{gemmi.Op.DEN}"
