"""Locate the sources of one file."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import named, read_for_locate
from ..formats.writing import write_sources
from ..numerics.arrays import Array
from ..numerics.multistart import Effort
from ..signals.distances import Distances
from ..signals.spectrum import Spectrum
from ..sources.located import Located
from ..sources.locating import find
from ..sources.spectra.sources_verdict import JudgedModel


@dataclass(frozen=True)
class LocateReport:
    """`solution` is the fit to a spectrum, and None for distances."""

    data: Spectrum | Distances
    located: Located
    solution: JudgedModel | None
    notes: list[str]

    @property
    def status(self) -> str:
        return self.located.status

    def as_json(self) -> dict[str, Any]:
        found = self.located
        return {
            "format_version": FORMAT_VERSION,
            "status": found.status,
            "k": len(found.values),
            "positions": found.positions.tolist(),
            "position_errors": _listed(found.position_errors),
            "magnitudes": np.abs(found.values).tolist(),
            "magnitude_errors": _listed(found.value_errors),
            "phases": np.angle(found.values).tolist(),
            "iterations": found.iterations,
            "reduced_chi_square": found.reduced_chi_square,
            "method": "locate",
            "message": found.message,
            "notes": self.notes,
        }

    def write(self, path: Path) -> None:
        found = self.located
        write_sources(
            path, found.positions, found.values, found.position_errors, found.value_errors
        )

    def separations(self) -> list[tuple[Array, Array, float]]:
        """For each pair, strongest first: its offset, at most what error, and the size ratio."""
        found, amplitudes = self.located, np.abs(self.located.values)
        pairs = []
        for i, j in combinations(np.argsort(-amplitudes, kind="stable"), 2):
            offset = found.positions[max(i, j)] - found.positions[min(i, j)]
            error = found.position_errors[i] + found.position_errors[j]
            pairs.append((offset, error, float(amplitudes[j] / amplitudes[i])))
        return pairs


def locate_file(path: str | Path, reading: Reading, **settings: Any) -> LocateReport:
    """`settings` are the arguments of `locate`."""
    if reading.kind == "distances" and "values" in settings:
        raise ValueError("--values does not apply to --kind distances")
    data, notes = read_for_locate(path, reading)
    with named(path):
        said = settings.pop("count", None), settings.pop("values", None)
        return LocateReport(data, *find(data, *said, Effort.checked(**settings)), notes)


def _listed(errors: Array) -> list[Any]:
    """JSON has no infinity."""
    listed = errors.astype(object)
    listed[~np.isfinite(errors)] = None
    return listed.tolist()
