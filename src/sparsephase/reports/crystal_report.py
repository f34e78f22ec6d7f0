"""Solve the crystal of one file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..crystals.find_structure import solve_crystal
from ..crystals.structure import Structure
from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import named, read_for_crystal
from ..signals.reflections import Reflections


@dataclass(frozen=True)
class CrystalReport:
    """One file's structure, with notes on how the file was read."""

    reflections: Reflections
    structure: Structure
    notes: list[str]

    @property
    def status(self) -> str:
        return self.structure.status

    def as_json(self) -> dict[str, Any]:
        found = self.structure
        names = "status space_group elements iterations message hand"
        numbers = {name: getattr(found, name) for name in ("r1", "resolution", "completeness")}
        numbers["flack"], numbers["flack_error"] = found.flack or (np.nan, np.nan)
        return {
            "format_version": FORMAT_VERSION,
            **{name: getattr(found, name) for name in names.split()},
            "k": len(found.elements),
            "cell": self.reflections.cell,
            **{name: x if np.isfinite(x) else None for name, x in numbers.items()},
            "positions": found.positions.tolist(),
            "occupancies": found.occupancies.tolist(),
            "displacements": found.displacements.tolist(),
            "doubtful": found.doubtful.tolist(),
            "radiation": self.reflections.radiation,
            "method": "crystal",
            "notes": self.notes,
        }

    def write(self, path: Path) -> None:
        self.structure.write(path)


def crystal_file(path: str | Path, reading: Reading, **settings: Any) -> CrystalReport:
    """`settings` are the arguments of `solve_crystal`."""
    return solve_read(path, *read_for_crystal(path, reading), **settings)


def solve_read(
    path: str | Path, reflections: Reflections, notes: list[str], **settings: Any
) -> CrystalReport:
    with named(path):
        return CrystalReport(reflections, solve_crystal(reflections, **settings), notes)
