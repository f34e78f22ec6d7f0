"""Write SHELX files: the instructions and atoms that SHELXL goes on from, and reflections."""

import textwrap

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections, is_centric, labels_of, parse_formula
from .shelx import CENTRINGS, is_long, numbers_of, scatterers


def instructions(
    reflections: Reflections, space_group: str, counts: dict[str, float], title: str
) -> list[str]:
    """The cards up to the atoms. The user's own are kept, and elements that they lack are added."""
    group, own = gemmi.SpaceGroup(space_group), reflections.header
    operations, centring = group.operations(), group.centring_type().replace("H", "R")
    # A positive LATT implies a centre of symmetry at the origin, and with it half the operations.
    sign = 1 if is_centric(group) else -1
    listed = [op for op in operations.sym_ops[1:] if sign < 0 or op.det_rot() > 0]
    cell = " ".join(f"{number:.4f}" for number in reflections.cell)
    known, stated = scatterers(own), [float(n) for card in own.get("UNIT", []) for n in card]
    added = [name for name in counts if name not in known]
    if len(stated) != len(known) or not any(stated):
        stated = [counts.get(name, 0) for name in known]

    def kept(*names: str) -> list[str]:
        return [" ".join([name, *words]) for name in names for words in own.get(name, [])]

    factors = []
    for card in filter(None, [*own.get("SFAC", []), added]):
        # SHELXL's own form factors are those of X-rays.
        is_short = reflections.radiation == "electron" and not is_long(card)
        cards = [[name, *_for_electrons(name)] for name in card] if is_short else [card]
        factors += [" ".join(["SFAC", *each]) for each in cards]
    return [
        f"TITL {title}",
        *["REM The wavelength is not known: put it in place of CELL's 0"]
        * (not reflections.wavelength),
        f"CELL {reflections.wavelength or 0:.5f} {cell}",
        *(kept("ZERR") or [f"ZERR {len(operations)} 0 0 0 0 0 0"]),
        f"LATT {(CENTRINGS.index(centring) + 1) * sign}",
        *(f"SYMM {op.triplet().upper().replace(',', ', ')}" for op in listed),
        *["NEUT"] * (reflections.radiation == "neutron"),
        *factors,
        *kept("DISP"),
        f"UNIT {' '.join(f'{count:g}' for count in [*stated, *map(counts.get, added)])}",
        *kept("TEMP", "SIZE"),
        *([] if _is_no_twin_in(group, own.get("TWIN")) else kept("TWIN", "BASF")),
    ]


def _is_no_twin_in(group: gemmi.SpaceGroup, cards: list[list[str]] | None) -> bool:
    """Whether the law of a TWIN card belongs to the point group. A bare card means inversion."""
    if not cards:
        return False
    numbers = numbers_of("TWIN", cards[0])
    law = np.reshape(numbers[:9], (3, 3)) if len(numbers) >= 9 else -np.eye(3)
    # A negative count of domains adds the inverted ones.
    laws = [law, -law] if len(numbers) > 9 and numbers[9] < 0 else [law]
    # The law acts on columns of indices, and a rotation on rows.
    rotations = [np.transpose(op.rot) / op.DEN for op in group.operations().sym_ops]
    return all(any(np.allclose(each, turn, atol=0.01) for turn in rotations) for each in laws)


def _for_electrons(name: str) -> list[str]:
    """The numbers of a long SFAC: four Gaussians and a constant, fitted to the table's five."""
    element, s2 = gemmi.Element(name), np.linspace(0, 0.6, 60) ** 2
    if element.c4322 is None:
        return []
    widths = element.c4322.get_coefs()[6:]
    basis = np.exp(-np.outer(s2, [*widths, 0]))
    *sizes, constant = np.linalg.lstsq(basis, [element.c4322.calculate_sf(each) for each in s2])[0]
    numbers = [*np.transpose([sizes, widths]).ravel(), constant, 0, 0, 0]
    return [f"{x:.4f}" for x in [*numbers, element.covalent_r, element.weight]]


def res_text(unit: AsymmetricUnit, reflections: Reflections, remarks: list[str]) -> str:
    order, counts = len(gemmi.SpaceGroup(unit.space_group).operations()), dict[str, float]()
    for name in sorted(set(unit.elements), key=lambda name: (name != "C", name)):
        counts[name] = round(order * unit.occupancies[np.array(unit.elements) == name].sum(), 2)
    stated = parse_formula(reflections.formula) if reflections.formula else {}
    if stated.get("H") and stated.get("C") and "C" in counts and "H" not in counts:
        # For the hydrogen that refinement adds.
        counts = {"C": 0, "H": round(counts["C"] * stated["H"] / stated["C"])} | counts
    lines = instructions(reflections, unit.space_group, counts, f"in {unit.space_group}")
    lines += [f"REM {line}" for remark in remarks for line in textwrap.wrap(remark, 72)]
    # Rounded down, so that no reflection that was used is lost.
    lines += [f"SHEL 999 {np.floor(1000 * unit._resolution) / 1000:.3f}"] * bool(unit._resolution)
    lines += [f"EXTI {unit._extinction:.6f}"] * bool(unit._extinction)
    lines += ["L.S. 10", "BOND", "FMAP 2", "PLAN 20", f"FVAR {unit._scale:.5f}"]
    kinds = scatterers(reflections.header)
    kinds += [name for name in counts if name not in kinds]
    columns = unit.elements, unit.positions, unit.occupancies, unit.on_axes(reflections.cell)
    for label, name, position, occupancy, u in zip(labels_of(unit.elements), *columns, strict=True):
        numbers = " ".join(f"{x:9.5f}" for x in [*position, 10 + occupancy, *u])
        lines.append(f"{label:5}{kinds.index(name) + 1:2} {numbers}")
    wrapped = (
        textwrap.wrap(line, 76, break_on_hyphens=False) for line in [*lines, reflections.hklf]
    )
    peaks = [
        f"Q{number:<4}1 {' '.join(f'{x:9.5f}' for x in position)}  11.00000  0.05 {height:7.2f}\n"
        for number, (position, height) in enumerate(zip(*unit._peaks[:2], strict=True), 1)
    ]
    return "".join([*(" =\n    ".join(parts) + "\n" for parts in wrapped), "END\n", *peaks])


def hkl_text(hkl: Array, intensity: Array, sigma: Array) -> str:
    scale = min(1, 99999 / np.abs(intensity).max())
    rows = zip(hkl.tolist(), scale * intensity, scale * sigma, strict=True)
    return "".join(
        "{:4d}{:4d}{:4d}{:8.2f}{:8.2f}\n".format(*h, i, s) for h, i, s in [*rows, ((0, 0, 0), 0, 0)]
    )
