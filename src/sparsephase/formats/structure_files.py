"""Write a solved structure in the formats that programs for refinement and for graphics read.

`Structure.write` calls `write_structure`. The atoms go into a .res (see `shelx_results`), a .cif or
a .pdb; the phases into an .mtz; and the map into a .ccp4.
"""

import textwrap
from pathlib import Path

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections, is_anisotropic, labels_of
from .files import atomic
from .flags import FORMAT_VERSION, STRUCTURE_SUFFIXES
from .shelx_results import res_text

_TITLE = f"sparsephase, format {FORMAT_VERSION}"
# A map has this many samples for each finest spacing. More give smoother contours and larger files.
_MAP_SAMPLE_RATE = 3
# Remarks are wrapped to these widths, so that each line stays within 80 characters.
_CIF_REMARK_CHARACTERS = 72
_PDB_REMARK_CHARACTERS = 68
# The width of the space group's field in a PDB file.
_PDB_GROUP_CHARACTERS = 11


def write_structure(
    path: Path, structure: AsymmetricUnit, reflections: Reflections, phased: tuple[Array, Array]
) -> None:
    """Write the structure, whole or not at all, in the format that the suffix of `path` names.

    `phased` is a pair: indices in P1 without their Friedel mates, of shape (m, 3); and the measured
    amplitudes with their phases, as complex numbers of shape (m,). Raises ValueError for an unknown
    suffix, or if `path` is one of the files that the reflections came from.
    """
    suffix = path.suffix.lower()
    if suffix not in STRUCTURE_SUFFIXES:
        raise ValueError(f"{path}: the name must end in {' or '.join(STRUCTURE_SUFFIXES)}")
    if path.resolve() in reflections.files:
        raise ValueError(f"{path}: writing there would overwrite an input")
    with atomic(path) as draft:
        if suffix == ".mtz":
            _build_mtz(structure, reflections, phased).write_to_file(str(draft))
        elif suffix == ".ccp4":
            _build_map(_build_mtz(structure, reflections, phased)).write_ccp4_map(str(draft))
        else:
            remarks = [f"{_TITLE}: R1 = {structure.r1:.4f}", *structure.remarks()]
            write = {".res": res_text, ".cif": _cif_text, ".pdb": _pdb_text}[suffix]
            draft.write_text(write(structure, reflections, remarks), "ascii", "replace")


def _build_map(mtz: gemmi.Mtz) -> gemmi.Ccp4Map:
    """Return the density over the whole cell, from the amplitudes and phases of `_build_mtz`."""
    image = gemmi.Ccp4Map()
    image.grid = mtz.transform_f_phi_to_map("F", "PHI", sample_rate=_MAP_SAMPLE_RATE)
    # Some settings have no CCP4 number. The map covers the cell, so it can do without symmetry.
    if not image.grid.spacegroup.ccp4:
        image.grid.spacegroup = gemmi.SpaceGroup("P 1")
    image.update_ccp4_header()
    return image


def _cif_text(structure: AsymmetricUnit, reflections: Reflections, remarks: list[str]) -> str:
    """Return a small-molecule CIF. The first remark, the title with R1, has tags of its own."""
    document, group = gemmi.cif.Document(), gemmi.SpaceGroup(structure.space_group)
    block = document.add_new_block("solved")
    names = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    x, error = structure.flack or (0, 0)
    heights = structure._peaks[1]
    # A value that is unknown comes out as None, 0 or "" here, and its tag is then left out.
    pairs = {
        "_audit_creation_method": _TITLE,
        **{f"_cell_{name}": f"{x:.4f}" for name, x in zip(names, reflections.cell, strict=True)},
        "_space_group_IT_number": group.number,
        "_space_group_name_H-M_alt": group.xhm(),
        "_space_group_name_Hall": group.hall,
        "_diffrn_radiation_probe": reflections.radiation,
        "_diffrn_radiation_wavelength": reflections.wavelength,
        "_refine_ls_R_factor_gt": f"{structure.r1:.4f}",
        "_refine_ls_d_res_high": structure._resolution and f"{structure._resolution:.3f}",
        "_refine_ls_extinction_method": structure._extinction and "SHELXL",
        "_refine_ls_extinction_coef": structure._extinction and f"{structure._extinction:.6f}",
        "_refine_diff_density_max": len(heights) and f"{heights[0]:.3f}",
        "_refine_ls_abs_structure_Flack": error and f"{x:z.2f}({np.ceil(100 * error):.0f})",
        "_refine_special_details": textwrap.fill(". ".join(remarks[1:]), _CIF_REMARK_CHARACTERS),
    }
    for tag, value in pairs.items():
        if value:
            block.set_pair(tag, gemmi.cif.quote(str(value)))
    block.init_loop("_space_group_symop_", ["operation_xyz"]).set_all_values(
        [[op.triplet() for op in group.operations()]]
    )
    labels, displacements = labels_of(structure.elements), structure.on_axes(reflections.cell)
    tags = "label type_symbol fract_x fract_y fract_z U_iso_or_equiv occupancy adp_type"
    loop, means = block.init_loop("_atom_site_", tags.split()), _equivalent_isotropic_u(structure)
    # Our occupancies are divided by the order of the site's symmetry, and those of a CIF are not.
    rows = np.c_[structure.positions, means, structure.occupancies * structure._orders]
    for label, element, row, u in zip(labels, structure.elements, rows, displacements, strict=True):
        loop.add_row([label, element, *(f"{x:.5f}" for x in row), "Uani" if len(u) > 1 else "Uiso"])
    loop = block.init_loop(
        "_atom_site_aniso_", ["label", "U_11", "U_22", "U_33", "U_23", "U_13", "U_12"]
    )
    for label, u in zip(labels, displacements, strict=True):
        if len(u) > 1:
            loop.add_row([label, *(f"{x:.5f}" for x in u)])
    return document.as_string()


def _equivalent_isotropic_u(structure: AsymmetricUnit) -> Array:
    """Return each atom's U_eq in Å², which is a third of the trace of its Cartesian tensor."""
    return structure.displacements.trace(axis1=1, axis2=2) / 3


def _pdb_text(structure: AsymmetricUnit, reflections: Reflections, remarks: list[str]) -> str:
    """Return a PDB file in which each atom is a residue of its own, named UNL (unknown ligand)."""
    whole, model, chain = gemmi.Structure(), gemmi.Model(1), gemmi.Chain("A")
    whole.cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(structure.space_group)
    if group.ext in ("1", "2"):  # the choice of origin must be stated
        name = group.xhm()
    elif group.ext == "H":  # the PDB writes a rhombohedral group on hexagonal axes with an H
        name = group.hm.replace("R", "H", 1)
    else:
        name = group.hm
    whole.spacegroup_hm = name if len(name) <= _PDB_GROUP_CHARACTERS else name.replace(" ", "")
    whole.raw_remarks = [
        f"REMARK   3 {line}"
        for each in remarks
        for line in textwrap.wrap(each, _PDB_REMARK_CHARACTERS)
    ]
    for number, (element, u) in enumerate(
        zip(structure.elements, structure.displacements, strict=True)
    ):
        residue, atom = gemmi.Residue(), gemmi.Atom()
        residue.name, residue.seqid, residue.het_flag = "UNL", gemmi.SeqId(number + 1, " "), "H"
        atom.name, atom.element = element.upper(), gemmi.Element(element)
        atom.occ, atom.b_iso = structure.occupancies[number], 8 * np.pi**2 * u.trace() / 3
        if is_anisotropic(u):
            # gemmi takes U11, U22, U33, U12, U13 and U23.
            atom.aniso = gemmi.SMat33f(*u[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
        atom.pos = whole.cell.orthogonalize(gemmi.Fractional(*structure.positions[number]))
        residue.add_atom(atom)
        chain.add_residue(residue)
    model.add_chain(chain)
    whole.add_model(model)
    return whole.make_pdb_string()


def _build_mtz(
    structure: AsymmetricUnit, reflections: Reflections, phased: tuple[Array, Array]
) -> gemmi.Mtz:
    """Return the columns F and PHI, in degrees, for the asymmetric unit of reciprocal space."""
    hkl, factors = phased
    mtz = gemmi.Mtz(with_base=True)
    mtz.title, mtz.spacegroup = _TITLE, gemmi.SpaceGroup(structure.space_group)
    mtz.add_dataset("solved")
    mtz.set_cell_for_all(gemmi.UnitCell(*reflections.cell))
    mtz.add_column("F", "F")
    mtz.add_column("PHI", "P")
    # The asymmetric unit may hold either of two Friedel mates, so both are offered.
    hkl, factors = np.vstack([hkl, -hkl]), np.r_[factors, factors.conj()]
    unit = gemmi.ReciprocalAsu(mtz.spacegroup)
    is_in_unit = np.array([unit.is_in(each) for each in hkl.tolist()])
    kept = is_in_unit & ~mtz.spacegroup.operations().systematic_absences(hkl)
    mtz.set_data(np.c_[hkl, np.abs(factors), np.angle(factors, deg=True)][kept].astype(np.float32))
    mtz.sort()
    return mtz
