"""Lists of distances, plain or as `distance count` rows."""

import numpy as np

from ...numerics.lags import sum_by_index
from ..choices import LARGEST_LENGTH
from ..table import Table
from .measured import Measured

_LARGEST_EXACT = 2**53


def to_counts(table: Table, resolution: float | None) -> Measured:
    """Ascending rows of (distance, count) on the integer grid, and notes on how they were read."""
    cells = table.cells.real
    if cells.shape[1] > 2:
        raise ValueError(f"distances come as a list or as `distance count` rows, not {cells.shape}")
    table.refuse(table.cells.imag != 0, "a distance cannot be complex")
    table.refuse(cells < 0, "distances and counts cannot be negative")
    counts = cells[:, 1] if cells.shape[1] == 2 else np.ones(len(cells))
    table.refuse(counts != counts.round(), "a count must be a whole number")
    table.refuse(
        counts.clip(max=1e18).cumsum() > LARGEST_LENGTH, "the counts exceed the size limit of 10^8"
    )
    table.refuse(cells[:, 0] >= _LARGEST_EXACT * (resolution or 1), "this distance is too large")
    steps = cells[:, 0] / (resolution or 1)
    if resolution is None:
        table.refuse(steps != steps.round(), "a decimal distance needs a grid: give --resolution")
    distances, index = np.unique(steps.round().astype(np.int64), return_inverse=True)
    totals = sum_by_index(index, counts.astype(np.int64), len(distances))
    notes = [f"read {totals[distances > 0].sum()} distances"]
    if resolution is not None:
        notes.append(f"indices count steps of {resolution:g}")
    return Measured(np.stack([distances, totals], axis=1)[totals > 0], notes)
