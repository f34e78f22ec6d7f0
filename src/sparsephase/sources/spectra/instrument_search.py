"""Find a few sources behind an instrument: under an envelope, smooth terms and a law of noise.

`find_sources` calls `find_few`, which runs `lag_scan` and `fringe_search` on one or both readings
of the spectrum. A very large spectrum is first searched in a random sample of its rows.
"""

from dataclasses import dataclass

import numpy as np

from ...fitting.criterion import preferred
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array
from ...numerics.lags import squared
from ...numerics.significance import DECISIVE_CHI_SQUARE
from .conversion import read_as
from .fringe_search import best_few
from .lag_scan import Scan, scan_lags
from .objections import objection
from .sampling import samples
from .task import MAX_FEW_SOURCES, Task

# The scan tries envelopes of only this many pieces if the user's count is above a few, since no
# pair will then be fitted.
_MAX_PIECES_IF_MANY = 2


@dataclass(frozen=True)
class Few:
    """What the search found.

    Attributes
    ----------
    scans : list of Scan
        One for each reading that was searched, perhaps on a sample of its rows.
    models : list of Model
        The candidates for the judge.
    grown : Model
        The set that grew from the best pair, as `best_few` gives it.
    """

    scans: list[Scan]
    models: list[Model]
    grown: Model

    @property
    def strongest_lag(self) -> Array | None:
        """The strongest lag of the first scan, in the user's units, or None if it has none."""
        cell, lags = self.scans[0].singles[0].data.cell, self.scans[0].lags
        return lags[0] * cell[cell > 0] if lags else None


def find_few(readings: list[WorkingSpectrum], task: Task) -> Few:
    """Search the one or two readings of a spectrum. The models are on all their rows."""
    for mask in samples(readings[0]):
        whole_of = {data.subset(mask): data for data in readings}
        few = _search_readings(list(whole_of), task)
        best = preferred(few.models)
        found_several = len(best) > 1 and not objection(best, task)
        if found_several or few.scans[0].is_crowded or task.deadline.passed:
            model = fit(best.on(whole_of[best.data]), task.deadline, steps=2)
            if not found_several or _leaves_no_lag(model):
                return Few(few.scans, [model], few.grown.on(whole_of[few.grown.data]))
    return _search_readings(readings, task)


def _leaves_no_lag(model: Model) -> bool:
    """Say whether no lag of the residual stands out of its neighbours, as a missed source would."""
    residuals = residuals_of(model)
    highest = np.max(squared(residuals.spectrum) / np.maximum(residuals.nearby, 1))
    return bool(highest < DECISIVE_CHI_SQUARE + np.log(len(model.data)) / 2)


def _search_readings(readings: list[WorkingSpectrum], task: Task) -> Few:
    """Search one reading, and turn to the other if need be."""
    # On a line the complex reading comes first, since it fits wherever the true frequency 0 lies.
    on_line = len(readings[0].waves.shape) == 1
    first, *others = readings[::-1] if on_line else readings
    max_pieces = _MAX_PIECES_IF_MANY if (task.count or 0) > MAX_FEW_SOURCES else np.inf
    scans = [scan_lags(first, task.deadline, max_pieces)]
    model, grown = best_few(scans[0], task)
    models = [model, *(fit(read_as(model, data), task.deadline) for data in others)]
    if others and objection(preferred(models), task) and len(grown) > 2:
        # There are signs of several sources, which a search of the other reading may explain.
        scans.append(scan_lags(others[0], task.deadline))
        model, other_grown = best_few(scans[1], task)
        models.append(model)
        grown = other_grown if preferred(models) is model else grown
    return Few(scans, models, grown)
