"""A solved structure, in the formats that programs for refinement and for graphics go on from."""

from collections import Counter
from pathlib import Path

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections, parse_formula
from .files import atomic
from .flags import FORMAT_VERSION, STRUCTURES
from .shelx import CENTRINGS

# The displacement that refinement starts from, in square ångström; and molybdenum's wavelength.
_U, _WAVELENGTH = 0.05, 0.71073
_TITLE = f"sparsephase, format {FORMAT_VERSION}: not refined, hand not determined"


def write_structure(
    path: Path, structure: AsymmetricUnit, reflections: Reflections, phased: tuple[Array, Array]
) -> None:
    """`phased` has indices in P1, and the measured amplitudes with their phases."""
    suffix = path.suffix.lower()
    if suffix not in STRUCTURES:
        raise ValueError(f"{path}: the name must end in {' or '.join(STRUCTURES)}")
    if path.resolve() in reflections.files:
        raise ValueError(f"{path}: writing there would overwrite an input")
    with atomic(path) as draft:
        if suffix == ".mtz":
            _mtz(structure, reflections, phased).write_to_file(str(draft))
        elif suffix == ".ccp4":
            image = gemmi.Ccp4Map()
            image.grid = _mtz(structure, reflections, phased).transform_f_phi_to_map(
                "F", "PHI", sample_rate=3
            )
            image.update_ccp4_header()
            image.write_ccp4_map(str(draft))
        else:
            draft.write_text(
                {".res": _res, ".cif": _cif, ".pdb": _pdb}[suffix](structure, reflections), "ascii"
            )


def instructions(
    reflections: Reflections, space_group: str, counts: dict[str, float], title: str
) -> list[str]:
    """The cards of a SHELX file, up to UNIT."""
    group = gemmi.SpaceGroup(space_group)
    operations, centring = group.operations(), group.centring_type().replace("H", "R")
    # A positive LATT implies a centre of symmetry at the origin, and with it half the operations.
    is_centric = any(op == gemmi.Op("-x,-y,-z") for op in operations)
    listed = [op for op in operations.sym_ops[1:] if not is_centric or op.det_rot() > 0]
    cell = " ".join(f"{number:.4f}" for number in reflections.cell)
    return [
        f"TITL {title}",
        f"CELL {reflections.wavelength or _WAVELENGTH:.5f} {cell}",
        f"ZERR {len(operations)} 0 0 0 0 0 0",
        f"LATT {(CENTRINGS.index(centring) + 1) * (1 if is_centric else -1)}",
        *(f"SYMM {op.triplet().upper().replace(',', ', ')}" for op in listed),
        f"SFAC {' '.join(counts)}",
        f"UNIT {' '.join(f'{count:g}' for count in counts.values())}",
    ]


def hkl_text(hkl: Array, intensity: Array, sigma: Array) -> str:
    scale = min(1, 99999 / np.abs(intensity).max())
    rows = zip(hkl.tolist(), scale * intensity, scale * sigma, strict=True)
    return "".join(
        "{:4d}{:4d}{:4d}{:8.2f}{:8.2f}\n".format(*h, i, s) for h, i, s in [*rows, ((0, 0, 0), 0, 0)]
    )


def _res(structure: AsymmetricUnit, reflections: Reflections) -> str:
    order = len(gemmi.SpaceGroup(structure.space_group).operations())
    counts: dict[str, float] = dict.fromkeys(
        sorted(structure.elements, key=lambda name: (name != "C", name)), 0.0
    )
    for element, occupancy in zip(structure.elements, structure.occupancies, strict=True):
        counts[element] += round(order * occupancy)
    stated = parse_formula(reflections.formula) if reflections.formula else {}
    if (
        stated.get("H") and stated.get("C") and "C" in counts
    ):  # for the hydrogen that refinement adds
        counts = {"C": 0, "H": round(counts["C"] * stated["H"] / stated["C"])} | counts
    lines = instructions(reflections, structure.space_group, counts, f"in {structure.space_group}")
    lines += [f"REM {_TITLE}", "L.S. 10", "BOND", "FMAP 2", "PLAN 20", "FVAR 1.0"]
    kinds = list(counts)
    for label, element, (x, y, z), occupancy in _atoms(structure):
        place = f"{x:10.5f}{y:10.5f}{z:10.5f}"
        lines.append(f"{label:5}{kinds.index(element) + 1:3}{place}{10 + occupancy:11.5f}{_U:9.5f}")
    return "\n".join([*lines, reflections.hklf, "END", ""])


def _cif(structure: AsymmetricUnit, reflections: Reflections) -> str:
    document, group = gemmi.cif.Document(), gemmi.SpaceGroup(structure.space_group)
    block = document.add_new_block("solved")
    block.set_pair("_audit_creation_method", gemmi.cif.quote(_TITLE))
    names = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    for name, number in zip(names, reflections.cell, strict=True):
        block.set_pair(f"_cell_{name}", f"{number:.4f}")
    block.set_pair("_space_group_name_H-M_alt", gemmi.cif.quote(group.xhm()))
    block.init_loop("_space_group_symop_", ["operation_xyz"]).set_all_values(
        [[op.triplet() for op in group.operations()]]
    )
    loop = block.init_loop(
        "_atom_site_",
        ["label", "type_symbol", "fract_x", "fract_y", "fract_z", "U_iso_or_equiv", "occupancy"],
    )
    for label, element, position, _ in _atoms(structure):  # a CIF's occupancy is the chemical one
        loop.add_row([label, element, *(f"{x:.5f}" for x in position), str(_U), "1"])
    return document.as_string()


def _pdb(structure: AsymmetricUnit, reflections: Reflections) -> str:
    whole, model, chain = gemmi.Structure(), gemmi.Model(1), gemmi.Chain("A")
    whole.cell = gemmi.UnitCell(*reflections.cell)
    whole.spacegroup_hm = gemmi.SpaceGroup(structure.space_group).hm
    for number, (_, element, position, occupancy) in enumerate(_atoms(structure), 1):
        residue, atom = gemmi.Residue(), gemmi.Atom()
        residue.name, residue.seqid, residue.het_flag = "UNL", gemmi.SeqId(number, " "), "H"
        atom.name = element.upper()
        atom.element = gemmi.Element(element)
        atom.occ = occupancy
        atom.b_iso = 8 * np.pi**2 * _U
        atom.pos = whole.cell.orthogonalize(gemmi.Fractional(*position))
        residue.add_atom(atom)
        chain.add_residue(residue)
    model.add_chain(chain)
    whole.add_model(model)
    return whole.make_pdb_string()


def _mtz(
    structure: AsymmetricUnit, reflections: Reflections, phased: tuple[Array, Array]
) -> gemmi.Mtz:
    (hkl, factors), mtz = phased, gemmi.Mtz(with_base=True)
    mtz.title, mtz.spacegroup = _TITLE, gemmi.SpaceGroup(structure.space_group)
    mtz.add_dataset("solved")
    mtz.set_cell_for_all(gemmi.UnitCell(*reflections.cell))
    mtz.add_column("F", "F")
    mtz.add_column("PHI", "P")
    hkl, factors = np.vstack([hkl, -hkl]), np.r_[factors, factors.conj()]
    unit = gemmi.ReciprocalAsu(mtz.spacegroup)
    kept = np.array(
        [unit.is_in(each) for each in hkl.tolist()]
    ) & ~mtz.spacegroup.operations().systematic_absences(hkl)
    mtz.set_data(np.c_[hkl, np.abs(factors), np.angle(factors, deg=True)][kept].astype(np.float32))
    mtz.sort()
    return mtz


def _atoms(structure: AsymmetricUnit) -> list[tuple[str, str, Array, float]]:
    """Label, element, position and occupancy. SHELX allows a label four characters."""
    seen: Counter[str] = Counter()
    labels = []
    for element in structure.elements:
        seen[element] += 1
        room, number = 4 - len(element), seen[element]
        beyond = np.base_repr(number - 10**room + 10 * 36 ** (room - 1), 36)
        labels.append(element + (str(number) if number < 10**room else beyond))
    columns = labels, structure.elements, structure.positions, structure.occupancies.tolist()
    return list(zip(*columns, strict=True))
