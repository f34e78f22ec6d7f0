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
        names = "status space_group resolution completeness elements iterations message"
        return {
            "format_version": FORMAT_VERSION,
            **{name: getattr(found, name) for name in names.split()},
            "k": len(found.elements),
            "cell": self.reflections.cell,
            "r1": found.r1 if np.isfinite(found.r1) else None,
            "positions": found.positions.tolist(),
            "occupancies": found.occupancies.tolist(),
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
