"""Compare an answer with the truth. Scores are kept apart, so that a new criterion reruns no trial.

Each module has `score(criterion, recipe, instance, estimate, details)`. It returns whether the
trial succeeded, and its columns in `trials.parquet`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criterion:
    """An experiment's test of `success`: "error", "support" or "rank-one", and its tolerance."""

    success: str
    tolerance: float
