"""From a crystal's files, as people have them, to `Reflections`."""

import re
from dataclasses import replace
from pathlib import Path

import gemmi
import numpy as np

from ..signals.reflections import Reflections, checked_cell, parse_formula
from .cif_and_mtz import read_cif, read_mtz
from .contents import Contents
from .decoders.opening import read_bytes
from .files import decode
from .flags import Reading
from .shelx import as_instructed, read_hkl, read_instructions

# Files of the same name that may hold the cell, and those that may hold the reflections.
_DESCRIPTIONS, _LISTS = (".ins", ".res", ".cif"), (".hkl", ".fcf")


def read_reflections(path: str | Path, reading: Reading) -> tuple[Reflections, list[str]]:
    """The reflections, and notes on how they were read."""
    cell = None if reading.cell is None else checked_cell(reading.cell)
    said = Contents(cell=cell, space_group=reading.space_group, formula=reading.formula)
    files, ins, labels = [Path(path)], reading.ins, reading.labels
    found = _read(Path(path), labels)
    if ins:
        files.append(Path(ins))
        if not (described := _read(Path(ins), None, name=True)).cell:
            raise ValueError(f"--ins {ins} has no CELL")
        found = _description(described) | found
    if found.hkl is None and (other := _beside(Path(path), _LISTS)):
        files.append(other)
        found |= _read(other, labels, name=True)
    if found.hkl is None or found.values is None:
        raise ValueError(
            "the file holds no measured reflections, and no .hkl or .fcf of its name lies beside it"
        )
    is_plain = found.are_amplitudes is None
    is_wanting = len(files) == 1 and not (found.cell and found.formula)
    other = _beside(Path(path), _DESCRIPTIONS) if is_wanting else None
    if other and (is_plain or not found.cell or other.suffix.lower() == ".cif"):
        files.append(other)
        found |= _description(_read(other, None, name=True))
    found = said | (as_instructed(found) if is_plain else found)
    reflections = _reflections(found, reading.resolution)
    reflections.files = [file.resolve() for file in files]
    return reflections, _notes(found, files)


def _reflections(found: Contents, resolution: float | None) -> Reflections:
    for name, flag in (("cell", "--cell"), ("space_group", "--space-group")):
        if not getattr(found, name):
            raise ValueError(
                f"no {name.replace('_', ' ')} is known: give {flag}, or --ins with the .ins or .res"
            )
    assert found.hkl is not None and found.values is not None and found.cell and found.space_group
    values, sigma = found.values, found.sigma
    if found.are_amplitudes:
        values, sigma = (
            values * np.abs(values),
            None if sigma is None else sigma * (2 * np.abs(values) + sigma),
        )
    reflections = Reflections(found.hkl, values, found.cell, found.space_group, sigma=sigma)
    if resolution is not None:
        kept = gemmi.UnitCell(*reflections.cell).calculate_d_array(reflections.hkl) >= resolution
        if not kept.any():
            raise ValueError(f"--resolution {resolution:g} leaves no reflection")
        arrays = reflections.hkl[kept], reflections.intensity[kept]
        sigma = None if reflections.sigma is None else reflections.sigma[kept]
        reflections = Reflections(*arrays, found.cell, found.space_group, sigma=sigma)
    reflections.formula, reflections.wavelength = found.formula, found.wavelength
    reflections.hklf = found.hklf or reflections.hklf
    return reflections


def _notes(found: Contents, files: list[Path]) -> list[str]:
    kind = "amplitudes" if found.are_amplitudes else "intensities"
    count = np.isfinite(np.asarray(found.values)).sum()
    notes = [f"read {count} {kind} ({found.columns}) in {found.space_group}"]
    return notes + [f"also read {file}" for file in files[1:]]


def _description(found: Contents) -> Contents:
    return replace(found, hkl=None, values=None, sigma=None, are_amplitudes=None, columns=None)


def _read(path: Path, labels: str | None, name: bool = False) -> Contents:
    """By content. A complaint about a second file has its `name`."""
    try:
        data = read_bytes(path)
        if data.startswith(b"MTZ "):
            return read_mtz(data, labels)
        text = decode(data)
        if re.search(r"(?im)^\s*data_", text):
            found = read_cif(text, labels)
        elif re.match(r"\s*-?\d+[\s,;-]+\d", text) or not re.search(
            r"(?im)^\s*(CELL|TITL)\b", text
        ):
            found = read_hkl(text)
        else:
            found = read_instructions(text)
    except ValueError as reason:
        raise ValueError(f"{path}: {reason}" if name else str(reason)) from None
    return _with_valid_formula(found)


def _with_valid_formula(found: Contents) -> Contents:
    """A file's formula only helps to name the atoms, so one that cannot be read is passed over."""
    try:
        parse_formula(found.formula or "C")
    except ValueError:
        return replace(found, formula=None)
    return found


def _beside(path: Path, suffixes: tuple[str, ...]) -> Path | None:
    """In any case of letters, gzipped or not."""
    stem = Path(path.name.lower().removesuffix(".gz")).stem
    listed = [each for each in sorted(path.parent.iterdir()) if each.name != path.name]
    others = {each.name.lower().removesuffix(".gz"): each for each in listed}
    return next((others[stem + suffix] for suffix in suffixes if stem + suffix in others), None)
