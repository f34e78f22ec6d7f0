"""Read a file of reflections, solve its crystal structure, and report the result.

The sample sheet calls `crystal_file`. The command line reads the file itself, and then calls
`solve_reflections`. molecule_plot.py draws the report.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..crystals.find_structure import solve_crystal
from ..crystals.structure import Structure
from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import errors_named_after, read_for_crystal
from ..signals.reflections import Reflections


@dataclass(frozen=True)
class CrystalReport:
    """The outcome of `solve_crystal` for one file.

    Attributes
    ----------
    reflections : Reflections
        The data, as read.
    structure : Structure
        The atoms and the verdict.
    notes : list of str
        How the file was read.
    """

    reflections: Reflections
    structure: Structure
    notes: list[str]

    @property
    def status(self) -> str:
        """The verdict: "recovered", "ambiguous" or "failed"."""
        return self.structure.status

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints. A figure of merit that is unknown becomes None."""
        structure = self.structure
        names = ("status", "space_group", "elements", "iterations", "message", "hand")
        numbers = {name: getattr(structure, name) for name in ("r1", "resolution", "completeness")}
        numbers["flack"], numbers["flack_error"] = structure.flack or (np.nan, np.nan)
        return {
            "format_version": FORMAT_VERSION,
            **{name: getattr(structure, name) for name in names},
            "k": len(structure.elements),
            "cell": self.reflections.cell,
            **{name: x if np.isfinite(x) else None for name, x in numbers.items()},
            "positions": structure.positions.tolist(),
            "occupancies": structure.occupancies.tolist(),
            "displacements": structure.displacements.tolist(),
            "doubtful": structure.doubtful.tolist(),
            "radiation": self.reflections.radiation,
            "method": "crystal",
            "notes": self.notes,
        }

    def write(self, path: Path) -> None:
        """Write the structure, in the format that the path's suffix names."""
        self.structure.write(path)


def crystal_file(path: str | Path, reading: Reading, **settings: Any) -> CrystalReport:
    """Read the reflections at `path` as `reading` says, and return the solved structure's report.

    `settings` are the arguments of `solve_crystal`. Raises `ValueError` for bad input.
    """
    return solve_reflections(path, *read_for_crystal(path, reading), **settings)


def solve_reflections(
    path: str | Path, reflections: Reflections, notes: list[str], **settings: Any
) -> CrystalReport:
    """Return the report for reflections that have been read already, with these `notes`.

    `path` only names the file in an error. `settings` are the arguments of `solve_crystal`.
    """
    with errors_named_after(path):
        return CrystalReport(reflections, solve_crystal(reflections, **settings), notes)
