"""From a crystal's files, as people have them, to `Reflections`."""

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
from .shelx_hkl import as_instructed, read_hkl

# Files of the same name that may hold the cell, and those that may hold the reflections.
_DESCRIPTIONS, _LISTS = (".ins", ".res", ".cif", ".cif_od", ".p4p"), (".hkl", ".fcf")
# What reading a list of reflections takes, for each byte of it.
_BYTES_A_BYTE = 16


def read_reflections(path: str | Path, reading: Reading) -> tuple[Reflections, list[str]]:
    """The reflections, and notes on how they were read."""
    cell = None if reading.cell is None else checked_cell(reading.cell)
    said = Contents(cell=cell, space_group=reading.space_group, formula=reading.formula)
    files: list[Path] = []
    found = _read(Path(path), reading, files)
    if reading.ins:
        if not (described := _read(Path(reading.ins), reading, files)).cell:
            raise ValueError(f"--ins {reading.ins} has no CELL")
        found = _description(described) | found
    if found.hkl is None and (others := _beside(Path(path), _LISTS)):
        found |= _read(others[0], reading, files)
    if found.hkl is None or found.values is None:
        raise ValueError(
            "the file holds no measured reflections, and no .hkl or .fcf of its name lies beside it"
        )
    is_plain = found.are_amplitudes is None
    is_wanting = len(files) == 1 and not (found.cell and found.formula)
    for other in _beside(Path(path), _DESCRIPTIONS)[:1] if is_wanting else ():
        if is_plain or not found.cell or other.suffix.lower() == ".cif":
            found |= _description(_read(other, replace(reading, labels=None), files))
    if is_plain and not found.hklf and (reading.labels or "").lower() == "f_meas":
        # Without an HKLF card, only the user can say that a bare list holds amplitudes.
        found = replace(found, hklf="HKLF 3")
    found = said | (as_instructed(found) if is_plain else found)
    reflections = _reflections(found, reading)
    reflections.files = [file.resolve() for file in files]
    kind = "amplitudes" if found.are_amplitudes else "intensities"
    count = np.isfinite(np.asarray(found.values)).sum()
    notes = [f"read {count} {kind} ({found.columns}) in {reflections.space_group}", found.note]
    notes += [f"took the form factors of {reflections.radiation}s"] * (
        reflections.radiation != "x-ray"
    )
    return reflections, [*filter(None, notes), *(f"also read {file}" for file in files[1:])]


def companions(path: Path) -> list[Path]:
    """The other files that reading this one may open: those of its name, and what they include."""
    found = [path, *_beside(path, (*_DESCRIPTIONS, *_LISTS))]
    for file in list(found):
        if {".ins", ".res"} & {suffix.lower() for suffix in file.suffixes}:
            with suppress(ValueError):
                _read(file, Reading("reflections"), found)
    return [file for file in dict.fromkeys(found) if file != path]


def _reflections(found: Contents, reading: Reading) -> Reflections:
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
    # Intensities know no origin, so only the user can ask for one off the centre of symmetry.
    group = reading.space_group or found.space_group.removesuffix(":1")
    beam = {"wavelength": found.wavelength, "radiation": reading.radiation or found.radiation}
    reflections = Reflections(found.hkl, values, found.cell, group, sigma=sigma, **beam)  # type: ignore[arg-type]
    reflections.formula, reflections.header = found.formula, found.header or {}
    reflections.hklf = found.hklf or reflections.hklf
    return reflections


def _description(found: Contents) -> Contents:
    listed = dict.fromkeys(("hkl", "values", "sigma", "batches", "are_amplitudes", "columns"))
    return replace(found, **listed)


def _read(path: Path, reading: Reading, files: list[Path]) -> Contents:
    """By content. It joins `files`, with what it includes. A complaint names any but the first."""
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
        check_memory(_BYTES_A_BYTE * len(data), f"a file of {len(data) / 2**20:.0f} MiB")
        if data.startswith(b"MTZ "):
            return read_mtz(data, reading.labels)
        text = decode(data)
        if text.lstrip().startswith("!FORMAT=XDS_ASCII"):
            return read_xds(text.lstrip().encode())
        if re.match(r"\s*-?\d+[\s,;-]+\d", text):
            return read_hkl(text, ".fcf" in path.name.lower())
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
    """Bruker's description of a crystal. Its CELL ends with the volume, and has no wavelength."""
    lines = {words[0]: words[1:] for words in map(str.split, text.split("\n")) if words}
    cell, source = numbers_of("CELL", lines.get("CELL", [])[:6]), lines.get("SOURCE", [])[1:2]
    return Contents(
        cell=tuple(cell) or None,
        formula=" ".join(lines.get("CHEM", [])) or None,
        wavelength=sum(numbers_of("SOURCE", source)) or None,
    )


def _with_valid_formula(found: Contents) -> Contents:
    """A file's formula only helps to name the atoms, so one that cannot be read is passed over."""
    formula = (found.formula or "").partition("[+")[0].strip()  # [+ solvent]
    try:
        parse_formula(formula)
    except ValueError:
        return replace(found, formula=None)
    return replace(found, formula=formula)


def _stem(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).stem


def _beside(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """In the order of `suffixes`; in any case of letters, gzipped or not."""
    listed = [each for each in sorted(path.parent.iterdir()) if each.name != path.name]
    others = {each.name.lower().removesuffix(".gz"): each for each in listed}
    return [others[name] for suffix in suffixes if (name := _stem(path) + suffix) in others]
