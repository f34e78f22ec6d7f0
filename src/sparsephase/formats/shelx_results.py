"""Write SHELX files: the instructions and atoms that SHELXL goes on from, and reflections.

`structure_files` calls `res_text` for a solved structure. `sparsephase simulate` calls
`instructions` and `hkl_text` for its example. `shelx` and `shelx_hkl` read these formats.
"""

import textwrap

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections, is_centric, labels_of, parse_formula
from .shelx import CENTRINGS, is_long_sfac, numbers_of, scatterers

# SHELXL reads 80 characters of a line. These widths leave room for " =" and for "REM ".
_CARD_CHARACTERS = 76
_REMARK_CHARACTERS = 72
# The largest intensity that fits the eight characters of its column in an .hkl.
_LARGEST_INTENSITY = 99999
# A twin law equals a rotation if no entry differs by more than this. It allows for rounded entries.
_TWIN_LAW_TOLERANCE = 0.01


def instructions(
    reflections: Reflections, space_group: str, counts: dict[str, float], title: str
) -> list[str]:
    """Return the lines of an .ins or a .res from TITL on, up to the cards of the refinement.

    `counts` has the number of atoms of each element in the cell. The user's own cards, which are
    in `reflections.header`, are kept, and the elements that they lack are added to SFAC and UNIT.
    """
    group = gemmi.SpaceGroup(space_group)
    own_cards = reflections.header
    operations = group.operations()
    centring = group.centring_type().replace("H", "R")
    # A positive LATT implies a centre of symmetry at the origin, and with it half the operations.
    sign = 1 if is_centric(group) else -1
    listed = [op for op in operations.sym_ops[1:] if sign < 0 or op.det_rot() > 0]
    cell = " ".join(f"{number:.4f}" for number in reflections.cell)
    known = scatterers(own_cards)
    added = [name for name in counts if name not in known]
    stated = [float(number) for card in own_cards.get("UNIT", []) for number in card]
    if len(stated) != len(known) or not any(stated):
        stated = [counts.get(name, 0) for name in known]

    def kept(*names: str) -> list[str]:
        return [" ".join([name, *words]) for name in names for words in own_cards.get(name, [])]

    lines = [f"TITL {title}"]
    if not reflections.wavelength:
        lines.append("REM The wavelength is not known: put it in place of CELL's 0")
    lines.append(f"CELL {reflections.wavelength or 0:.5f} {cell}")
    lines += kept("ZERR") or [f"ZERR {len(operations)} 0 0 0 0 0 0"]
    lines.append(f"LATT {(CENTRINGS.index(centring) + 1) * sign}")
    lines += [f"SYMM {op.triplet().upper().replace(',', ', ')}" for op in listed]
    if reflections.radiation == "neutron":
        lines.append("NEUT")
    lines += _sfac_lines([*own_cards.get("SFAC", []), added], reflections.radiation)
    lines += kept("DISP")
    lines.append(f"UNIT {' '.join(f'{count:g}' for count in [*stated, *map(counts.get, added)])}")
    lines += kept("TEMP", "SIZE")
    if not _is_twin_law_a_symmetry(group, own_cards.get("TWIN")):
        lines += kept("TWIN", "BASF")
    return lines


def _sfac_lines(cards: list[list[str]], radiation: str) -> list[str]:
    """Return an SFAC line for each card that has any words.

    SHELXL's own form factors are those of X-rays. So for electrons, each element of a short card
    gets a long one that spells its form factor out.
    """
    lines = []
    for card in filter(None, cards):
        if radiation == "electron" and not is_long_sfac(card):
            lines += [" ".join(["SFAC", name, *_electron_form_factor(name)]) for name in card]
        else:
            lines.append(" ".join(["SFAC", *card]))
    return lines


def _is_twin_law_a_symmetry(group: gemmi.SpaceGroup, cards: list[list[str]] | None) -> bool:
    """Tell whether the law of a TWIN card belongs to the point group, and so describes no twin.

    A card without a matrix means inversion.
    """
    if not cards:
        return False
    numbers = numbers_of("TWIN", cards[0])
    law = np.reshape(numbers[:9], (3, 3)) if len(numbers) >= 9 else -np.eye(3)
    # A negative count of domains adds the inverted ones.
    laws = [law, -law] if len(numbers) > 9 and numbers[9] < 0 else [law]
    # The law acts on columns of indices, and a rotation on rows.
    rotations = [np.transpose(op.rot) / op.DEN for op in group.operations().sym_ops]
    return all(
        any(np.allclose(each, rotation, atol=_TWIN_LAW_TOLERANCE) for rotation in rotations)
        for each in laws
    )


def _electron_form_factor(name: str) -> list[str]:
    """Return the numbers of an element's long SFAC for electrons, or [] if gemmi has no table.

    gemmi's table has five Gaussians, and SFAC takes four and a constant. So the widths of the last
    four are kept, and their heights and the constant are fitted by least squares.
    """
    element = gemmi.Element(name)
    if element.c4322 is None:
        return []
    s2 = np.linspace(0, 0.6, 60) ** 2  # (sin θ / λ)², in 1/Å²
    widths = element.c4322.get_coefs()[6:]
    basis = np.exp(-np.outer(s2, [*widths, 0]))
    *sizes, constant = np.linalg.lstsq(basis, [element.c4322.calculate_sf(each) for each in s2])[0]
    # The three zeros are f', f'' and the absorption coefficient.
    numbers = [*np.transpose([sizes, widths]).ravel(), constant, 0, 0, 0]
    return [f"{x:.4f}" for x in [*numbers, element.covalent_r, element.weight]]


def res_text(unit: AsymmetricUnit, reflections: Reflections, remarks: list[str]) -> str:
    """Return a .res that SHELXL can refine, with `remarks` as REM lines and Q peaks after END."""
    counts = _count_atoms_in_cell(unit, reflections.formula)
    lines = instructions(reflections, unit.space_group, counts, f"in {unit.space_group}")
    for remark in remarks:
        lines += [f"REM {line}" for line in textwrap.wrap(remark, _REMARK_CHARACTERS)]
    if unit._resolution:
        # The limit is rounded down, so that no reflection that was used is lost.
        lines.append(f"SHEL 999 {np.floor(1000 * unit._resolution) / 1000:.3f}")
    if unit._extinction:
        lines.append(f"EXTI {unit._extinction:.6f}")
    lines += ["L.S. 10", "BOND", "FMAP 2", "PLAN 20", f"FVAR {unit._scale:.5f}"]
    # An atom names its element by its place in SFAC, from 1.
    kinds = scatterers(reflections.header)
    kinds += [name for name in counts if name not in kinds]
    columns = unit.elements, unit.positions, unit.occupancies, unit.on_axes(reflections.cell)
    for label, name, position, occupancy, u in zip(labels_of(unit.elements), *columns, strict=True):
        # Adding 10 to a parameter tells SHELXL to hold it fixed.
        numbers = " ".join(f"{x:9.5f}" for x in [*position, 10 + occupancy, *u])
        lines.append(f"{label:5}{kinds.index(name) + 1:2} {numbers}")
    wrapped = (
        textwrap.wrap(line, _CARD_CHARACTERS, break_on_hyphens=False)
        for line in [*lines, reflections.hklf]
    )
    peaks = [
        f"Q{number:<4}1 {' '.join(f'{x:9.5f}' for x in position)}  11.00000  0.05 {height:7.2f}\n"
        for number, (position, height) in enumerate(zip(*unit._peaks[:2], strict=True), 1)
    ]
    return "".join([*(" =\n    ".join(parts) + "\n" for parts in wrapped), "END\n", *peaks])


def _count_atoms_in_cell(unit: AsymmetricUnit, formula: str | None) -> dict[str, float]:
    """Return the number of atoms of each element in the whole cell, with carbon first.

    If the model has no hydrogen, it is listed in the formula's ratio to carbon, because refinement
    will add it.
    """
    order = len(gemmi.SpaceGroup(unit.space_group).operations())
    counts: dict[str, float] = {}
    for name in sorted(set(unit.elements), key=lambda name: (name != "C", name)):
        counts[name] = round(order * unit.occupancies[np.array(unit.elements) == name].sum(), 2)
    stated = parse_formula(formula) if formula else {}
    if stated.get("H") and stated.get("C") and "C" in counts and "H" not in counts:
        # The "C" on the left only keeps carbon in the first place.
        counts = {"C": 0, "H": round(counts["C"] * stated["H"] / stated["C"])} | counts
    return counts


def hkl_text(hkl: Array, intensity: Array, sigma: Array) -> str:
    """Return an .hkl of HKLF 4, closed by the row 0 0 0.

    `hkl` holds integers of shape (m, 3). The intensities and their σ, of shape (m,), are scaled
    down together if they would not fit their columns.
    """
    scale = min(1, _LARGEST_INTENSITY / np.abs(intensity).max())
    rows = zip(hkl.tolist(), scale * intensity, scale * sigma, strict=True)
    return "".join(
        "{:4d}{:4d}{:4d}{:8.2f}{:8.2f}\n".format(*h, i, s) for h, i, s in [*rows, ((0, 0, 0), 0, 0)]
    )
