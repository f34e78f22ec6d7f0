"""Turn a table of distances into the input of `turnpike` or `locate`.

The table is a plain list, or `distance count` rows. `reading` calls `to_counts` for `turnpike`,
which needs exact distances on a grid, and `to_distances` for `locate`, which allows errors.
"""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lags import sum_by_index
from ..signals.distances import Distances, is_mirrored
from .contents import Measured, Table
from .flags import LARGEST_LENGTH, Reading

# Beyond this many steps of the grid, a double no longer holds every whole number.
_LARGEST_EXACT_INTEGER = 2**53


def to_counts(table: Table, resolution: float | None) -> Measured:
    """Return the distances as ascending integer rows of (distance, count), in a `Measured`.

    They are rounded to steps of `resolution`. If that is None, they must be whole numbers already.
    """
    lengths, counts = _distances_and_counts(table)
    table.refuse(
        (lengths < 0) & (counts > 0), "a distance is negative, and has no positive counterpart"
    )
    table.refuse(
        lengths >= _LARGEST_EXACT_INTEGER * (resolution or 1), "this distance is too large"
    )
    steps = lengths / (resolution or 1)
    if resolution is None:
        table.refuse(
            steps != steps.round(),
            "a decimal distance needs a grid: give --resolution, or use locate if it has an error",
        )
    distances, index = np.unique(steps.round().astype(np.int64), return_inverse=True)
    totals = sum_by_index(index, counts.astype(np.int64), len(distances))
    notes = [f"read {totals[distances > 0].sum()} distances"]
    if resolution is not None:
        notes.append(f"indices count steps of {resolution:g}")
    return Measured(np.stack([distances, totals], axis=1)[totals > 0], notes)


def to_distances(table: Table, reading: Reading) -> tuple[Distances, list[str]]:
    """Return the distances with the user's `error` and `loop`, and a note that counts them."""
    lengths, counts = _distances_and_counts(table)
    listed = Distances(
        np.repeat(lengths, counts.astype(int)), error=reading.error, loop=reading.loop
    )
    return listed, [f"read {len(listed.values)} distances"]


def _distances_and_counts(table: Table) -> tuple[Array, Array]:
    """Return each row's distance and count, which is 1 in a plain list.

    If the list holds signed differences, each with its opposite, the negative ones get the count 0.
    """
    cells = table.cells.real
    if cells.ndim > 2 or cells.shape[1] > 2:
        raise ValueError(f"distances come as a list or as `distance count` rows, not {cells.shape}")
    table.refuse(table.cells.imag != 0, "a distance cannot be complex")
    lengths = cells[:, 0]
    counts = cells[:, 1] if cells.shape[1] == 2 else np.ones(len(cells))
    table.refuse(counts < 0, "a count cannot be negative")
    table.refuse(counts != counts.round(), "a count must be a whole number")
    # The clip keeps the sum from overflowing.
    table.refuse(
        counts.clip(max=1e18).cumsum() > LARGEST_LENGTH, "the counts exceed the size limit of 10^8"
    )
    if lengths.min() < 0 and is_mirrored(np.repeat(lengths, counts.astype(int))):
        counts = counts * (lengths >= 0)
    return lengths, counts
