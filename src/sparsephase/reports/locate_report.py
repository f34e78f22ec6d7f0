"""Read a spectrum or a list of distances, locate its sources, and report the result.

The command line and the study call `locate_file`. source_plot.py draws the report.
"""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.flags import FORMAT_VERSION, Reading
from ..formats.reading import errors_named_after, read_for_locate
from ..formats.writing import write_sources
from ..numerics.arrays import Array
from ..numerics.multistart import Effort
from ..signals.distances import Distances
from ..signals.spectrum import Spectrum
from ..sources.located import Located
from ..sources.locating import locate_with_model
from ..sources.spectra.sources_verdict import JudgedModel


@dataclass(frozen=True)
class LocateReport:
    """The outcome of `locate` for one file.

    Attributes
    ----------
    data : Spectrum or Distances
        The measurements, as read.
    located : Located
        The sources and the verdict.
    solution : JudgedModel or None
        The model that was fitted to a spectrum, for the plot. None for distances.
    notes : list of str
        How the file was read.
    """

    data: Spectrum | Distances
    located: Located
    solution: JudgedModel | None
    notes: list[str]

    @property
    def status(self) -> str:
        """The verdict: "recovered", "ambiguous" or "failed"."""
        return self.located.status

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints. Phases are in radians, and an infinite error is None."""
        located = self.located
        return {
            "format_version": FORMAT_VERSION,
            "status": located.status,
            "k": len(located.values),
            "positions": located.positions.tolist(),
            "position_errors": _to_json_list(located.position_errors),
            "magnitudes": np.abs(located.values).tolist(),
            "magnitude_errors": _to_json_list(located.value_errors),
            "phases": np.angle(located.values).tolist(),
            "iterations": located.iterations,
            "reduced_chi_square": located.reduced_chi_square,
            "method": "locate",
            "message": located.message,
            "notes": self.notes,
        }

    def write(self, path: Path) -> None:
        """Write the sources and their errors, as .csv or .npy."""
        located = self.located
        write_sources(
            path, located.positions, located.values, located.position_errors, located.value_errors
        )

    def separations(self) -> list[tuple[Array, Array, float]]:
        """Return the offset, its error and the ratio of amplitudes for each pair of sources.

        The pairs of the strongest source come first. The offset has shape (d,), in the units of the
        positions, and points from the source listed earlier to the later one. Its error is the sum
        of the two sources' errors, which is an upper bound however they are correlated. The ratio
        is the weaker amplitude over the stronger.
        """
        located, amplitudes = self.located, np.abs(self.located.values)
        pairs = []
        for i, j in combinations(np.argsort(-amplitudes, kind="stable"), 2):
            offset = located.positions[max(i, j)] - located.positions[min(i, j)]
            error = located.position_errors[i] + located.position_errors[j]
            pairs.append((offset, error, float(amplitudes[j] / amplitudes[i])))
        return pairs


def locate_file(path: str | Path, reading: Reading, **settings: Any) -> LocateReport:
    """Read the file at `path` as `reading` says, and return the report of its sources.

    `settings` are the arguments of `locate`. Raises `ValueError` for bad input.
    """
    if reading.kind == "distances" and "values" in settings:
        raise ValueError("--values does not apply to --kind distances")
    data, notes = read_for_locate(path, reading)
    with errors_named_after(path):
        count = settings.pop("count", None)
        values = settings.pop("values", None)
        located, solution = locate_with_model(data, count, values, Effort.checked(**settings))
        return LocateReport(data, located, solution, notes)


def _to_json_list(errors: Array) -> list[Any]:
    """Return nested lists, with None for each entry that is not finite: JSON has no infinity."""
    listed = errors.astype(object)
    listed[~np.isfinite(errors)] = None
    return listed.tolist()
