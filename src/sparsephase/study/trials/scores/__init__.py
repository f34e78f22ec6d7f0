"""The last part of a trial: compare its answer with the truth.

tables/scores.py calls this folder on stored estimates, in a job of its own. So a new test of
success reruns no trial.

Each kind of point has a module with `score(criterion, recipe, instance, estimate, details)`. It
returns whether the trial succeeded, and the trial's cells in `trials.parquet` by column name.

spikes.py, hazards.py, sources.py
    `score` for each kind of point.
matching.py
    Align an answer on the grid to the true spikes, and measure how they differ.
cramer_rao.py
    The least error that white noise allows for the values of spikes.
"""

from dataclasses import dataclass
from math import isnan

# When a trial is run again, its error may move by this share of the stored one.
_MAX_ERROR_SHARE = 0.01
# It may move by this much more, so that two errors that are mere rounding always agree.
_ROUNDING_ERROR = 1e-6


@dataclass(frozen=True)
class Criterion:
    """An experiment's test of success.

    Attributes
    ----------
    success : str
        For spikes on a grid: "error" asks for a relative error below the tolerance, "support" for
        the exact support, and "rank-one" for a lifted matrix whose leading eigenvalue is within the
        tolerance of its trace. Hazards and sources have tests of their own.
    tolerance : float
        The relative threshold of that test.
    """

    success: str
    tolerance: float


def is_same_error(stored: float, now: float) -> bool:
    """Return whether a trial has repeated its stored error. NaN stands for none."""
    is_close = abs(now - stored) <= _MAX_ERROR_SHARE * stored + _ROUNDING_ERROR
    return is_close or now == stored or (isnan(stored) and isnan(now))
