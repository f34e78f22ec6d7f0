"""Read a crystal's files, as people have them, into `Reflections`.

`reading` calls `read_reflections`. The measured list and the description of the crystal (its cell,
symmetry and formula) are often in two files of the same name. Each is read into `Contents`, by
`shelx`, `shelx_hkl` or `cif_and_mtz`. These are combined with `|`, where the left side wins: the
user's flags come first, then `--ins`, then the named file, and last its namesakes.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import gemmi
import numpy as np

from ..numerics.memory import check_memory
from ..signals.reflections import Reflections, checked_cell, parse_formula
from .cif_and_mtz import read_cif, read_mtz, read_xds
from .contents import Contents
from .decoders.opening import read_bytes
from .files import decode
from .flags import Reading
from .shelx import numbers_of, read_instructions
from .shelx_hkl import apply_hklf, read_hkl

# Files of the same name that may hold the cell, in the order in which they are preferred.
_DESCRIPTION_SUFFIXES = (".ins", ".res", ".cif", ".cif_od", ".p4p")
# Files of the same name that may hold the reflections, likewise.
_LIST_SUFFIXES = (".hkl", ".fcf")
# The bytes of memory that reading a list of reflections takes, for each byte of the file. A higher
# figure would refuse files that fit, and a lower one would let more of them run out of memory.
_MEMORY_PER_FILE_BYTE = 16


def read_reflections(path: str | Path, reading: Reading) -> tuple[Reflections, list[str]]:
    """Return the reflections of a file and its companions, and notes on how they were read.

    Raises ValueError if they are damaged, or if the reflections, the cell or the group are missing.
    """
    cell = None if reading.cell is None else checked_cell(reading.cell)
    from_flags = Contents(cell=cell, space_group=reading.space_group, formula=reading.formula)
    files: list[Path] = []
    found = _read_one_file(Path(path), reading, files)
    if reading.ins:
        if not (described := _read_one_file(Path(reading.ins), reading, files)).cell:
            raise ValueError(f"--ins {reading.ins} has no CELL")
        found = _without_reflections(described) | found
    if found.hkl is None and (lists := _namesakes(Path(path), _LIST_SUFFIXES)):
        found |= _read_one_file(lists[0], reading, files)
    if found.hkl is None or found.values is None:
        raise ValueError(
            "the file holds no measured reflections, and no .hkl or .fcf of its name lies beside it"
        )

    # A bare list, such as an .hkl, does not say what its values are.
    is_bare = found.are_amplitudes is None
    needs_description = len(files) == 1 and not (found.cell and found.formula)
    if needs_description and (descriptions := _namesakes(Path(path), _DESCRIPTION_SUFFIXES)):
        other = descriptions[0]
        # A file that describes itself, and lacks only the formula, is completed only from a CIF.
        if is_bare or not found.cell or other.suffix.lower() == ".cif":
            described = _read_one_file(other, replace(reading, labels=None), files)
            found |= _without_reflections(described)
    if is_bare and not found.hklf and (reading.labels or "").lower() == "f_meas":
        # Without an HKLF card, only the user can say that a bare list holds amplitudes.
        found = replace(found, hklf="HKLF 3")
    found = from_flags | (apply_hklf(found) if is_bare else found)

    reflections = _build_reflections(found, reading)
    reflections.files = [file.resolve() for file in files]
    return reflections, _describe_reading(found, reflections, files)


def _describe_reading(found: Contents, reflections: Reflections, files: list[Path]) -> list[str]:
    """Return the notes that tell the user what was read, and from which further files."""
    kind = "amplitudes" if found.are_amplitudes else "intensities"
    count = np.isfinite(np.asarray(found.values)).sum()
    notes = [f"read {count} {kind} ({found.columns}) in {reflections.space_group}"]
    if found.note:
        notes.append(found.note)
    if reflections.radiation != "x-ray":
        notes.append(f"took the form factors of {reflections.radiation}s")
    return [*notes, *(f"also read {file}" for file in files[1:])]


def companions(path: Path) -> list[Path]:
    """Return the other files that reading this one may open: its namesakes, and what they include.

    The sample sheet uses them to run a job again when one of its inputs has changed.
    """
    found = [path, *_namesakes(path, (*_DESCRIPTION_SUFFIXES, *_LIST_SUFFIXES))]
    for file in list(found):
        if {".ins", ".res"} & {suffix.lower() for suffix in file.suffixes}:
            with suppress(ValueError):
                _read_one_file(file, Reading("reflections"), found)  # adds its includes to `found`
    return [file for file in dict.fromkeys(found) if file != path]


def _build_reflections(found: Contents, reading: Reading) -> Reflections:
    """Return the combined contents as intensities, without those finer than `--resolution`."""
    for name, flag in (("cell", "--cell"), ("space_group", "--space-group")):
        if not getattr(found, name):
            raise ValueError(
                f"no {name.replace('_', ' ')} is known: give {flag}, or --ins with the .ins or .res"
            )
    assert found.hkl is not None and found.values is not None and found.cell and found.space_group
    values, sigma = found.values, found.sigma
    if found.are_amplitudes:
        sigma = None if sigma is None else sigma * (2 * np.abs(values) + sigma)
        values = values * np.abs(values)
    if reading.resolution is not None:
        cell, hkl = gemmi.UnitCell(*checked_cell(found.cell)), found.hkl.astype(np.int32)
        if not (kept := cell.calculate_d_array(hkl) >= reading.resolution).any():
            raise ValueError(f"--resolution {reading.resolution:g} leaves no reflection")
        values = np.where(kept, values, np.nan)
    # Origin choice 1 lies off the centre of symmetry. Intensities do not depend on the origin, so a
    # file's ":1" is dropped, and only the user can ask for it.
    group = reading.space_group or found.space_group.removesuffix(":1")
    reflections = Reflections(
        found.hkl,
        values,
        found.cell,
        group,
        sigma=sigma,
        wavelength=found.wavelength,
        radiation=reading.radiation or found.radiation,
    )
    reflections.formula, reflections.header = found.formula, found.header or {}
    reflections.hklf = found.hklf or reflections.hklf
    return reflections


def _without_reflections(found: Contents) -> Contents:
    """Return only what describes the crystal, without any list of reflections."""
    listed = dict.fromkeys(("hkl", "values", "sigma", "batches", "are_amplitudes", "columns"))
    return replace(found, **listed)


def _read_one_file(path: Path, reading: Reading, files: list[Path]) -> Contents:
    """Read one file, whose format is told from its content.

    Its path is appended to `files`, and so are those of the files that it includes. An error names
    the file, unless it is the first, whose name the caller adds.
    """
    is_first = not files
    files.append(path)

    def include(name: str) -> str:
        files.append(path.parent / name)
        try:
            return decode(read_bytes(files[-1]))
        except ValueError as reason:
            raise ValueError(f"+{name}: {reason}") from None

    try:
        data = read_bytes(path)
        check_memory(_MEMORY_PER_FILE_BYTE * len(data), f"a file of {len(data) / 2**20:.0f} MiB")
        if data.startswith(b"MTZ "):
            return read_mtz(data, reading.labels)
        text = decode(data)
        if text.lstrip().startswith("!FORMAT=XDS_ASCII"):
            return read_xds(text.lstrip().encode())
        if re.match(r"\s*-?\d+[\s,;-]+\d", text):  # it starts with indices
            return read_hkl(text, is_fcf=".fcf" in path.name.lower())
        if re.search(r"(?im)^[ \t]*data_", text):
            found = read_cif(text, reading.labels, reading.variable, _stem(path))
        elif re.search(r"(?m)^(FILEID|CELLSD|ORT1) ", text):
            found = _read_p4p(text)
        elif re.search(r"(?im)^[ \t]*(CELL|TITL)\b|^\+", text):
            found = read_instructions(text, include)
        else:
            found = read_hkl(text)
    except ValueError as reason:
        raise ValueError(str(reason) if is_first else f"{path}: {reason}") from None
    return _with_valid_formula(found)


def _read_p4p(text: str) -> Contents:
    """Read Bruker's description of a crystal, whose CELL has a volume and no wavelength."""
    lines = {words[0]: words[1:] for words in map(str.split, text.split("\n")) if words}
    cell = numbers_of("CELL", lines.get("CELL", [])[:6])
    source = lines.get("SOURCE", [])[1:2]  # the wavelength, if there is one
    return Contents(
        cell=tuple(cell) or None,
        formula=" ".join(lines.get("CHEM", [])) or None,
        wavelength=sum(numbers_of("SOURCE", source)) or None,
    )


def _with_valid_formula(found: Contents) -> Contents:
    """Drop a formula that cannot be parsed. That is no error, since it only helps to name atoms."""
    formula = (found.formula or "").partition("[+")[0].strip()  # without a trailing "[+ solvent]"
    try:
        parse_formula(formula)
    except ValueError:
        return replace(found, formula=None)
    return replace(found, formula=formula)


def _stem(path: Path) -> str:
    """Return the file's name in lower case, without its suffix and any ".gz"."""
    return Path(path.name.lower().removesuffix(".gz")).stem


def _namesakes(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Return the files in the same folder that have the same stem and one of `suffixes`.

    They come in the order of `suffixes`. Their names may be in any case, and may end in ".gz".
    """
    listed = [each for each in sorted(path.parent.iterdir()) if each.name != path.name]
    others = {each.name.lower().removesuffix(".gz"): each for each in listed}
    return [others[name] for suffix in suffixes if (name := _stem(path) + suffix) in others]
