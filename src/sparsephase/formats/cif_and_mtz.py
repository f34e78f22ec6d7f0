"""Read CIF, mmCIF, MTZ and XDS files through gemmi: their cell, symmetry and measured columns.

`reflection_files` tells the format, and calls `read_cif`, `read_mtz` or `read_xds`. Each returns
`Contents`. Atoms, phases and calculated amplitudes in the files are not used.
"""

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
from .shelx import read_instructions, space_group_of
from .shelx_hkl import apply_hklf, read_hkl

# The measured columns of a CIF, best first, and whether they are amplitudes. Where two tags are
# given, the second lists the Friedel mates.
_MEASURED_TAGS = (
    ("pdbx_I_plus pdbx_I_minus", False),
    ("F_squared_meas", False),
    ("intensity_meas", False),
    ("intensity_net", False),
    ("F_meas_au", True),
    ("F_meas", True),
    ("pdbx_F_plus pdbx_F_minus", True),
)
# A column's errors have its tag with _su or _sigma added, or else one of these tags.
_SIGMA_TAGS = {
    "F_squared_meas": "F_squared_sigma",
    "intensity_meas": "intensity_sigma",
    "intensity_net": "intensity_u intensity_sigma",
    "F_meas_au": "F_meas_sigma_au",
    "F_meas": "F_sigma",
}
# The loops that may list the reflections, best first.
_LIST_PREFIXES = ("_refln_", "_refln.", "_twin_refln_", "_diffrn_refln_", "_diffrn_refln.")
# The tags under which a CIF may hold a whole .hkl or .fcf as text.
_EMBEDDED_HKL_TAGS = ("_shelx.hkl_file", "_iucr_refine.reflections_details")
_CELL_TAGS = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
# The labels of MTZ columns that hold no measurement, such as FC, FWT or F-model.
_CALCULATED_LABEL = re.compile(
    r"^[FI].?(c$|c_|calc|model|cal$)|wt|calc|model|anom|fom|map|^ph", re.I
)
# The types of MTZ column that can be used, best first: the intensities of Friedel mates apart (K)
# and their mean (J), then the amplitudes of the mates apart (G) and their mean (F).
_MTZ_TYPES = "KJGF"


def read_cif(text: str, labels: str | None, name: str | None, stem: str) -> Contents:
    """Return the description and any reflections in one block of a CIF or an mmCIF.

    The block is the one that the user gave as `name`, or else the one named like the file's `stem`,
    or else the first with reflections. `labels` is the measured column, or None for the best.
    """
    try:
        blocks = list(gemmi.cif.read_string(text, check_level=0))
    except (ValueError, RuntimeError) as reason:
        raise ValueError(f"the CIF is truncated or damaged ({reason})") from None
    with_cell = [block for block in blocks if _tag_value(block, "_cell.length_a")]
    # A lone block is taken whatever it holds, which spares a look at its long list.
    with_list = [block for block in blocks if len(blocks) == 1 or _has_reflections(block)]
    options = with_list or with_cell or blocks
    named = [b for b in (blocks if name else options) if b.name.lower() == (name or stem).lower()]
    choice = f"choose one of {[block.name for block in options]} with --variable"
    if not named and (name or not options or (len(with_cell) > 1 and not with_list)):
        problem = (
            f"has no block {name!r}" if name else "has several cells, and no block of its name"
        )
        raise ValueError(f"the CIF {problem}: {choice}")
    block = (named or options)[0]
    found = _read_block(block, labels)
    if not found.cell and len(with_cell) == 1:
        found |= _read_description(with_cell[0])
    notes = []
    if len(blocks) > 1:
        notes.append(f"took the block {block.name!r}")
    if len(options) > 1:
        notes.append(f"for another, {choice}")
    if found.note:
        notes.append(found.note)
    return replace(found, note="; ".join(notes) or None)


def _find_columns(block: gemmi.cif.Block, *tags: str) -> Iterator[gemmi.cif.Column]:
    """Look up each tag in the older spelling, "_cell_length_a", and then as "_cell.length_a".

    The tags are given in the second spelling, which is that of mmCIF.
    """
    return (block.find_values(tag.replace(".", mark)) for tag in tags for mark in "_.")


def _has_reflections(block: gemmi.cif.Block) -> bool:
    """Tell whether a block lists reflections, or embeds a file of them."""
    columns = _find_columns(
        block, *_EMBEDDED_HKL_TAGS, *(f"{prefix}index_h" for prefix in _LIST_PREFIXES)
    )
    return not all(gemmi.cif.is_null(value) for column in columns for value in column)


def _tag_values(block: gemmi.cif.Block, *tags: str) -> list[str]:
    """Return the values under the first of these tags that has any, without "?" and "."."""
    columns = _find_columns(block, *tags)
    known = ([gemmi.cif.as_string(x) for x in each if not gemmi.cif.is_null(x)] for each in columns)
    return next(filter(None, known), [])


def _tag_value(block: gemmi.cif.Block, *tags: str) -> str:
    """Return the first value under the first of these tags that has any, or ""."""
    return "".join(_tag_values(block, *tags)[:1])


def _read_description(block: gemmi.cif.Block) -> Contents:
    """Return a block's cell, symmetry, formula and radiation.

    What its tags leave open is taken from the SHELX instructions that it may embed.
    """
    cell = tuple(
        gemmi.cif.as_number(_tag_value(block, f"_cell.{name}") or "?") for name in _CELL_TAGS
    )
    triplets = _tag_values(block, "_space_group_symop.operation_xyz", "_symmetry_equiv.pos_as_xyz")
    names = "_space_group.name_H-M_alt", "_symmetry.space_group_name_H-M", "_space_group.IT_number"
    waves = [f"_diffrn_radiation_wavelength{end}" for end in ("", ".wavelength", ".value")]
    wavelength = gemmi.cif.as_number(
        _tag_value(block, *waves, "_diffrn_source.pdbx_wavelength") or "?"
    )
    probes = [f"_diffrn_radiation.{end}" for end in ("probe", "pdbx_scattering_type", "type")]
    probe = re.search("neutron|electron", _tag_value(block, *probes, "_exptl.method").lower())
    own = Contents(
        cell=cell if np.isfinite(cell).all() else None,
        space_group=space_group_of(triplets) if triplets else _tag_value(block, *names) or None,
        formula=_tag_value(block, "_chemical_formula.sum", "_chemical_oxdiff.formula") or None,
        wavelength=wavelength if wavelength > 0 else None,
        radiation=probe[0] if probe else None,
    )
    return own | read_instructions(
        _tag_value(block, "_shelx.res_file", "_iucr_refine.instructions_details")
    )


def _read_block(block: gemmi.cif.Block, labels: str | None) -> Contents:
    """Return a block's description and reflections. An embedded .hkl is preferred to a loop."""
    if not labels and (embedded := _tag_value(block, *_EMBEDDED_HKL_TAGS)).strip():
        if re.search(r"(?im)^[ \t]*data_", embedded):  # an .fcf in place of the .hkl
            listed = read_cif(embedded, None, None, "")
            # Its indices are already those of the cell, so no HKLF matrix applies.
            return replace(listed, cell=None, space_group=None) | _read_description(block) | listed
        return apply_hklf(read_hkl(embedded) | _read_description(block))
    return _read_reflection_loop(block, labels) | _read_description(block)


def _read_reflection_loop(block: gemmi.cif.Block, labels: str | None) -> Contents:
    """Return the best measured column, or that of `labels`, from the first loop that has one."""

    def column(prefix: str, *names: str) -> Array:
        found = next(filter(None, (block.find_values(prefix + name) for name in names)), ())
        return np.array([gemmi.cif.as_number(each) for each in found])

    wanted = (labels or "").split(",")[0].lower()
    choices = [each for each in _MEASURED_TAGS if not labels or wanted in each[0].lower().split()]
    if not choices:
        raise ValueError(
            f"--labels must be a measured column: {', '.join(each[0] for each in _MEASURED_TAGS)}"
        )
    for prefix in (each for each in _LIST_PREFIXES if block.find_values(f"{each}index_h")):
        hkl = np.transpose([column(prefix, f"index_{axis}") for axis in "hkl"])
        for names, are_amplitudes in choices:
            values = [column(prefix, name) for name in names.split()]
            if all(np.isfinite(each).any() for each in values):
                sigmas = [
                    column(
                        prefix, f"{name}_su", f"{name}_sigma", *_SIGMA_TAGS.get(name, "").split()
                    )
                    for name in names.split()
                ]
                found = _with_friedel_mates(hkl, values, sigmas, are_amplitudes, names)
                return _keep_largest_domain(found, column(prefix, "individual_id"))
    return Contents()


def _keep_largest_domain(found: Contents, domains: Array) -> Contents:
    """Keep only the twin domain with the most rows, if `domains` gives one for each row.

    A twin's list has a row for each domain that takes part in a reflection. The others become NaN.
    """
    if not np.isfinite(domains).any():
        return found
    names, counts = np.unique(domains, return_counts=True)
    values = np.where(domains == names[counts.argmax()], np.asarray(found.values), np.nan)
    note = f"took twin domain {names[counts.argmax()]:g} alone, so overlap raises R1"
    return replace(found, values=values, note=note)


def _with_friedel_mates(
    hkl: Array, values: list[Array], sigmas: list[Array], are_amplitudes: bool, names: str
) -> Contents:
    """Join one or two measured columns into a list. The second is that of the indices -h -k -l.

    The errors are kept only if each column has them. `names` are the columns' names, for the user.
    """
    sigma = np.concatenate(sigmas).astype(float) if all(map(len, sigmas)) else None
    indices = np.vstack([hkl, -hkl][: len(values)])
    return Contents(indices, np.concatenate(values).astype(float), sigma, are_amplitudes, names)


def _read_through_file(data: bytes, read: Callable[[str], Any], what: str) -> Any:
    """Call `read` on a temporary copy of `data`, as gemmi reads some formats only from a file.

    `what` names the format in the ValueError that is raised for damaged data.
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(data)
        try:
            return read(str(path))
        except (RuntimeError, ValueError, OSError) as reason:
            why = str(reason).replace(str(path), "")
            raise ValueError(f"the {what} file is truncated or damaged ({why})") from None


def read_mtz(data: bytes, labels: str | None) -> Contents:
    """Return the cell, the symmetry and the best measured column of an MTZ file, merged or not.

    `labels` limits the choice to the columns that it lists, with commas or spaces between them.
    """
    mtz = _read_through_file(data, gemmi.read_mtz_file, "MTZ")
    mtz.switch_to_original_hkl()  # unmerged data is stored under the indices of its equivalents
    columns = list(mtz.columns)
    # The types Q, L and M are standard deviations, and belong to the column before them.
    sigma_of = {a.label: b for a, b in pairwise(columns) if b.type in "QLM"}
    chosen = _choose_mtz_columns(columns, sigma_of, labels)
    best = chosen[0]

    def numbers(column: Any) -> Array:
        """Return a column with NaN for the file's missing number; or no numbers, for None."""
        return np.where(column.array == mtz.valm, np.nan, column.array) if column else np.zeros(0)

    hkl = np.transpose([c.array for c in columns[:3]]) * (-1 if "(-)" in best.label else 1)
    values = [numbers(column) for column in chosen]
    sigmas = [numbers(sigma_of.get(column.label)) for column in chosen]
    cell, group = mtz.get_cell(best.dataset.id), mtz.spacegroup
    names = " ".join(column.label for column in chosen)
    listed = _with_friedel_mates(hkl, values, sigmas, are_amplitudes=best.type in "FG", names=names)
    return listed | Contents(
        cell=cell.parameters if cell.is_crystal() else None,
        space_group=group.xhm() if group else None,
        wavelength=best.dataset.wavelength or None,
    )


def _choose_mtz_columns(
    columns: list[Any], sigma_of: dict[str, Any], labels: str | None
) -> list[Any]:
    """Return the best measured column, followed by that of its Friedel mates if it has one.

    A column counts as measured if its σ follows it. Without a σ it does too, unless a phase follows
    it, or its label says that it was calculated. Columns with a σ are preferred.
    """
    phased = {a.label for a, b in pairwise(columns) if b.type == "P"}
    usable = [c for c in columns if c.type in _MTZ_TYPES]
    measured = [
        c
        for c in usable
        if c.label in sigma_of or not (c.label in phased or _CALCULATED_LABEL.search(c.label))
    ]
    options = (
        [c for c in usable if c.label in labels.replace(",", " ").split()] if labels else measured
    )
    if not options:
        known = ", ".join(c.label for c in measured) or "none"
        raise ValueError(f"the file has no measured column {labels or 'at all'} (it has: {known})")
    best = min(options, key=lambda c: (c.label not in sigma_of, _MTZ_TYPES.index(c.type)))
    of_its_type = [c for c in options[options.index(best) :] if c.type == best.type]
    return of_its_type[:2] if best.type in "KG" else of_its_type[:1]


def read_xds(data: bytes) -> Contents:
    """Return the cell, the symmetry and the intensities of an XDS_ASCII.HKL, from XDS or XSCALE."""
    xds = _read_through_file(data, gemmi.read_xds_ascii, "XDS")
    # XSCALE gives a wavelength for each set that it has scaled. A negative one is unknown.
    header = data.partition(b"!END_OF_HEADER")[0]
    listed = re.findall(rb"X-RAY_WAVELENGTH=\s*(-?\d*\.?\d+)", header)
    wavelengths = [xds.wavelength, *map(float, listed)]
    # A negative σ marks a reflection that XDS rejected.
    values = np.where(xds.sigma_array > 0, xds.iobs_array, np.nan)
    return Contents(
        hkl=np.array(xds.miller_array),
        values=values,
        sigma=np.array(xds.sigma_array),
        are_amplitudes=False,
        columns="IOBS",
        cell=tuple(xds.cell_constants),
        space_group=str(xds.spacegroup_number),
        wavelength=next((each for each in wavelengths if each > 0), None),
    )
