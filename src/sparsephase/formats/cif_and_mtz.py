"""CIF, mmCIF, MTZ and XDS, through gemmi: their cell, their symmetry and their measured columns."""

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .contents import Contents
from .shelx import group_of, read_instructions
from .shelx_hkl import as_instructed, read_hkl

# The measured columns of a CIF, best first, and whether they are amplitudes. Friedel mates may be
# listed apart.
_MEASURED = (
    ("pdbx_I_plus pdbx_I_minus", False),
    ("F_squared_meas", False),
    ("intensity_meas", False),
    ("intensity_net", False),
    ("F_meas_au", True),
    ("F_meas", True),
    ("pdbx_F_plus pdbx_F_minus", True),
)
# Their errors end in _su or _sigma, or else have these names.
_SIGMAS = {
    "F_squared_meas": "F_squared_sigma",
    "intensity_meas": "intensity_sigma",
    "intensity_net": "intensity_u intensity_sigma",
    "F_meas_au": "F_meas_sigma_au",
    "F_meas": "F_sigma",
}
_LISTS = ("_refln_", "_refln.", "_twin_refln_", "_diffrn_refln_", "_diffrn_refln.")
_EMBEDDED = ("_shelx.hkl_file", "_iucr_refine.reflections_details")
_CELL = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_CALCULATED = re.compile(r"^[FI].?(c$|c_|calc|model|cal$)|wt|calc|model|anom|fom|map|^ph", re.I)
_MTZ_TYPES = "KJGF"  # intensities of Friedel mates, their means; and so for amplitudes


def read_cif(text: str, labels: str | None, name: str | None, stem: str) -> Contents:
    """The block of this `name`, or of the file's `stem`; or else the first with reflections."""
    try:
        blocks = list(gemmi.cif.read_string(text, check_level=0))
    except (ValueError, RuntimeError) as reason:
        raise ValueError(f"the CIF is truncated or damaged ({reason})") from None
    cells = [block for block in blocks if _value(block, "_cell.length_a")]
    # A lone block is taken whatever it holds, which spares a look at its long list.
    listing = [block for block in blocks if len(blocks) == 1 or _has_reflections(block)]
    options = listing or cells or blocks
    named = [b for b in (blocks if name else options) if b.name.lower() == (name or stem).lower()]
    choice = f"choose one of {[block.name for block in options]} with --variable"
    if not named and (name or not options or len(cells) > 1 > len(listing)):
        problem = (
            f"has no block {name!r}" if name else "has several cells, and no block of its name"
        )
        raise ValueError(f"the CIF {problem}: {choice}")
    block = (named or options)[0]
    found = _block(block, labels)
    if not found.cell and len(cells) == 1:
        found |= _described(cells[0])
    note = f"took the block {block.name!r}" + f"; for another, {choice}" * (len(options) > 1)
    return replace(
        found, note="; ".join(filter(None, (note * (len(blocks) > 1), found.note))) or None
    )


def _columns(block: gemmi.cif.Block, *tags: str) -> Iterator[gemmi.cif.Column]:
    """Each tag is written as in mmCIF, and looked up in that dialect and in the older one."""
    return (block.find_values(tag.replace(".", mark)) for tag in tags for mark in "_.")


def _has_reflections(block: gemmi.cif.Block) -> bool:
    columns = _columns(block, *_EMBEDDED, *(f"{prefix}index_h" for prefix in _LISTS))
    return not all(gemmi.cif.is_null(value) for column in columns for value in column)


def _values(block: gemmi.cif.Block, *tags: str) -> list[str]:
    """Under the first of these tags that has any."""
    columns = _columns(block, *tags)
    known = ([gemmi.cif.as_string(x) for x in each if not gemmi.cif.is_null(x)] for each in columns)
    return next(filter(None, known), [])


def _value(block: gemmi.cif.Block, *tags: str) -> str:
    return "".join(_values(block, *tags)[:1])


def _described(block: gemmi.cif.Block) -> Contents:
    cell = tuple(gemmi.cif.as_number(_value(block, f"_cell.{name}") or "?") for name in _CELL)
    triplets = _values(block, "_space_group_symop.operation_xyz", "_symmetry_equiv.pos_as_xyz")
    names = "_space_group.name_H-M_alt", "_symmetry.space_group_name_H-M", "_space_group.IT_number"
    waves = [f"_diffrn_radiation_wavelength{end}" for end in ("", ".wavelength", ".value")]
    wavelength = gemmi.cif.as_number(_value(block, *waves, "_diffrn_source.pdbx_wavelength") or "?")
    probes = [f"_diffrn_radiation.{end}" for end in ("probe", "pdbx_scattering_type", "type")]
    probe = re.search("neutron|electron", _value(block, *probes, "_exptl.method").lower())
    own = Contents(
        cell=cell if np.isfinite(cell).all() else None,
        space_group=group_of(triplets) if triplets else _value(block, *names) or None,
        formula=_value(block, "_chemical_formula.sum", "_chemical_oxdiff.formula") or None,
        wavelength=wavelength if wavelength > 0 else None,
        radiation=probe[0] if probe else None,
    )
    return own | read_instructions(
        _value(block, "_shelx.res_file", "_iucr_refine.instructions_details")
    )


def _block(block: gemmi.cif.Block, labels: str | None) -> Contents:
    if not labels and (embedded := _value(block, *_EMBEDDED)).strip():
        if re.search(r"(?im)^[ \t]*data_", embedded):  # an .fcf in place of the .hkl
            listed = read_cif(embedded, None, None, "")
            # Its indices are already those of the cell, so no HKLF matrix applies.
            return replace(listed, cell=None, space_group=None) | _described(block) | listed
        return as_instructed(read_hkl(embedded) | _described(block))
    return _listed(block, labels) | _described(block)


def _listed(block: gemmi.cif.Block, labels: str | None) -> Contents:
    def column(prefix: str, *names: str) -> Array:
        found = next(filter(None, (block.find_values(prefix + name) for name in names)), ())
        return np.array([gemmi.cif.as_number(each) for each in found])

    wanted = (labels or "").split(",")[0].lower()
    choices = [each for each in _MEASURED if not labels or wanted in each[0].lower().split()]
    if not choices:
        raise ValueError(
            f"--labels must be a measured column: {', '.join(each[0] for each in _MEASURED)}"
        )
    for prefix in (each for each in _LISTS if block.find_values(f"{each}index_h")):
        hkl = np.transpose([column(prefix, f"index_{axis}") for axis in "hkl"])
        for names, are_amplitudes in choices:
            values = [column(prefix, name) for name in names.split()]
            if all(np.isfinite(each).any() for each in values):
                sigmas = [
                    column(prefix, f"{name}_su", f"{name}_sigma", *_SIGMAS.get(name, "").split())
                    for name in names.split()
                ]
                found = _with_mates(hkl, values, sigmas, are_amplitudes, names)
                return _of_one_domain(found, column(prefix, "individual_id"))
    return Contents()


def _of_one_domain(found: Contents, domains: Array) -> Contents:
    """A twin's list has a row for each domain in a reflection. The domain in most rows is taken."""
    if not np.isfinite(domains).any():
        return found
    names, counts = np.unique(domains, return_counts=True)
    values = np.where(domains == names[counts.argmax()], np.asarray(found.values), np.nan)
    note = f"took twin domain {names[counts.argmax()]:g} alone, so overlap raises R1"
    return replace(found, values=values, note=note)


def _with_mates(
    hkl: Array, values: list[Array], sigmas: list[Array], are_amplitudes: bool, names: str
) -> Contents:
    """A second column is that of the Friedel mates."""
    sigma = np.concatenate(sigmas).astype(float) if all(map(len, sigmas)) else None
    indices = np.vstack([hkl, -hkl][: len(values)])
    return Contents(indices, np.concatenate(values).astype(float), sigma, are_amplitudes, names)


def _by_name(data: bytes, read: Callable[[str], Any], what: str) -> Any:
    """gemmi reads some formats only from a named file."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(data)
        try:
            return read(str(path))
        except (RuntimeError, ValueError, OSError) as reason:
            why = str(reason).replace(str(path), "")
            raise ValueError(f"the {what} file is truncated or damaged ({why})") from None


def read_mtz(data: bytes, labels: str | None) -> Contents:
    """A column is measured if its σ follows it; and calculated if a phase does, or by its name."""
    mtz = _by_name(data, gemmi.read_mtz_file, "MTZ")
    mtz.switch_to_original_hkl()  # unmerged data is stored under the indices of its equivalents
    columns = list(mtz.columns)
    sigmas = {a.label: b for a, b in pairwise(columns) if b.type in "QLM"}
    phased = {a.label for a, b in pairwise(columns) if b.type == "P"}
    usable = [c for c in columns if c.type in _MTZ_TYPES]
    measured = [
        c
        for c in usable
        if c.label in sigmas or not (c.label in phased or _CALCULATED.search(c.label))
    ]
    chosen = (
        [c for c in usable if c.label in labels.replace(",", " ").split()] if labels else measured
    )
    if not chosen:
        known = ", ".join(c.label for c in measured) or "none"
        raise ValueError(f"the file has no measured column {labels or 'at all'} (it has: {known})")
    best = min(chosen, key=lambda c: (c.label not in sigmas, _MTZ_TYPES.index(c.type)))
    chosen = [c for c in chosen[chosen.index(best) :] if c.type == best.type][
        : 1 + (best.type in "KG")
    ]

    def numbers(column: Any) -> Array:
        return np.where(column.array == mtz.valm, np.nan, column.array) if column else np.zeros(0)

    hkl = np.transpose([c.array for c in columns[:3]]) * (-1 if "(-)" in best.label else 1)
    arrays = [*map(numbers, chosen)], [numbers(sigmas.get(c.label)) for c in chosen]
    cell, group = mtz.get_cell(best.dataset.id), mtz.spacegroup
    return _with_mates(
        hkl, *arrays, best.type in "FG", " ".join(c.label for c in chosen)
    ) | Contents(
        cell=cell.parameters if cell.is_crystal() else None,
        space_group=group.xhm() if group else None,
        wavelength=best.dataset.wavelength or None,
    )


def read_xds(data: bytes) -> Contents:
    """XDS_ASCII.HKL. A negative σ marks a reflection that XDS rejected."""
    xds = _by_name(data, gemmi.read_xds_ascii, "XDS")
    # XSCALE gives one for each set that it has scaled. A negative one is unknown.
    header = data.partition(b"!END_OF_HEADER")[0]
    listed = re.findall(rb"X-RAY_WAVELENGTH=\s*(-?\d*\.?\d+)", header)
    wavelengths = [xds.wavelength, *map(float, listed)]
    values = np.where(xds.sigma_array > 0, xds.iobs_array, np.nan)
    return Contents(
        np.array(xds.miller_array), values, np.array(xds.sigma_array), False, "IOBS"
    ) | Contents(
        cell=tuple(xds.cell_constants),
        space_group=str(xds.spacegroup_number),
        wavelength=next((each for each in wavelengths if each > 0), None),
    )
