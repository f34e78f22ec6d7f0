"""CIF, mmCIF and MTZ, through gemmi: their cell, their symmetry and their measured columns."""

import re
import tempfile
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .contents import Contents
from .shelx import as_instructed, group_of, read_hkl, read_instructions

# The measured columns of a CIF, best first, and whether they are amplitudes. Friedel mates may be
# listed apart.
_MEASURED = (
    ("F_squared_meas", "F_squared_sigma", False),
    ("intensity_meas", "intensity_sigma", False),
    ("intensity_net", "intensity_u intensity_sigma", False),
    ("pdbx_I_plus pdbx_I_minus", "", False),
    ("F_meas_au", "F_meas_sigma_au", True),
    ("F_meas", "F_sigma F_meas_sigma", True),
    ("pdbx_F_plus pdbx_F_minus", "", True),
)
_CELL = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_CALCULATED = re.compile(r"^[FI].?(c$|c_|calc|model|cal$)|wt|calc|model|anom|fom|map|^ph", re.I)
_MTZ_TYPES = "JKFG"  # intensities, their Friedel mates, amplitudes, theirs


def read_cif(text: str, labels: str | None) -> Contents:
    """The first block with reflections; the others may fill in what it lacks."""
    try:
        blocks = list(gemmi.cif.read_string(text, check_level=0))
    except (ValueError, RuntimeError) as reason:
        raise ValueError(f"the CIF is truncated or damaged ({reason})") from None
    found = [_block(block, labels) for block in blocks]
    first = next((each for each in found if each.hkl is not None), Contents())
    return first | next((each for each in found if each.cell), Contents())


def _block(block: gemmi.cif.Block, labels: str | None) -> Contents:
    def value(*tags: str) -> str | None:
        found = (block.find_value(tag.replace(".", mark)) for tag in tags for mark in "_.")
        return next(
            (gemmi.cif.as_string(each) for each in found if each and not gemmi.cif.is_null(each)),
            None,
        )

    def number(tag: str) -> float:
        return gemmi.cif.as_number(value(tag) or "?")

    cell = tuple(number(f"_cell.{name}") for name in _CELL)
    tags = ("_space_group_symop.operation_xyz", "_symmetry_equiv.pos_as_xyz")
    spellings = [tag.replace(".", mark) for tag in tags for mark in "_."]
    triplets = [gemmi.cif.as_string(each) for tag in spellings for each in block.find_values(tag)]
    name = value("_space_group.name_H-M_alt", "_symmetry.space_group_name_H-M")
    wavelength = number("_diffrn_radiation.wavelength")
    own = Contents(
        cell=cell if np.isfinite(cell).all() else None,
        space_group=group_of(triplets) if triplets else name,
        formula=value("_chemical_formula.sum"),
        wavelength=wavelength if wavelength > 0 else None,
    )
    own |= read_instructions(value("_shelx.res_file", "_iucr_refine.instructions_details") or "")
    if not labels and (embedded := value("_shelx.hkl_file", "_iucr_refine.reflections_details")):
        return as_instructed(read_hkl(embedded) | own)
    return _listed(block, labels) | Contents(
        cell=own.cell, space_group=own.space_group, formula=own.formula, wavelength=own.wavelength
    )


def _listed(block: gemmi.cif.Block, labels: str | None) -> Contents:
    def column(prefix: str, name: str) -> Array:
        return np.array([gemmi.cif.as_number(each) for each in block.find_values(prefix + name)])

    wanted = (labels or "").split(",")[0].lower()
    choices = [each for each in _MEASURED if not labels or wanted in each[0].lower().split()]
    if not choices:
        raise ValueError(
            f"--labels must be a measured column: {', '.join(each[0] for each in _MEASURED)}"
        )
    for prefix in ("_refln_", "_refln.", "_diffrn_refln_", "_diffrn_refln."):
        for names, sigmas, are_amplitudes in (
            choices if block.find_values(prefix + "index_h") else ()
        ):
            values = [
                each for name in names.split() if np.isfinite(each := column(prefix, name)).any()
            ]
            if values:
                hkl = np.transpose([column(prefix, f"index_{axis}") for axis in "hkl"])
                sigma = next(
                    (each for name in sigmas.split() if len(each := column(prefix, name))), None
                )
                hkl = np.tile(hkl, (len(values), 1))
                return Contents(hkl, np.concatenate(values), sigma, are_amplitudes, names)
    return Contents()


def read_mtz(data: bytes, labels: str | None) -> Contents:
    with tempfile.TemporaryDirectory() as folder:  # gemmi reads MTZ only from a named file
        (path := Path(folder, "data.mtz")).write_bytes(data)
        try:
            mtz = gemmi.read_mtz_file(str(path))
        except (RuntimeError, ValueError, OSError) as reason:
            raise ValueError(
                f"the MTZ file is truncated or damaged ({str(reason).replace(str(path), '')})"
            ) from None
    columns = list(mtz.columns)
    sigmas = {a.label: b for a, b in pairwise(columns) if b.type in "QLM"}
    measured = [c for c in columns if c.type in _MTZ_TYPES and not _CALCULATED.search(c.label)]
    chosen = [c for c in measured if not labels or c.label in labels.replace(",", " ").split()]
    if not chosen:
        known = ", ".join(c.label for c in measured) or "none"
        raise ValueError(f"the file has no measured column {labels or 'at all'} (it has: {known})")
    kind = min(chosen, key=lambda c: (c.label not in sigmas, _MTZ_TYPES.index(c.type))).type
    chosen = [c for c in chosen if c.type == kind][: 2 if kind in "KG" else 1]
    sigma = None
    with suppress(KeyError):
        sigma = np.concatenate([sigmas[c.label].array for c in chosen]).astype(float)
    hkl = np.tile(np.transpose([c.array for c in columns[:3]]), (len(chosen), 1))
    values, dataset = np.concatenate([c.array for c in chosen]).astype(float), chosen[0].dataset
    cell, group = mtz.get_cell(dataset.id), mtz.spacegroup
    return Contents(hkl, values, sigma, kind in "FG", " ".join(c.label for c in chosen)) | Contents(
        cell=cell.parameters if cell.is_crystal() else None,
        space_group=group.xhm() if group else None,
        wavelength=dataset.wavelength or None,
    )
