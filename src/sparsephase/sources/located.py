"""What `locate` returns."""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array

OUT_OF_TIME = "the time limit ran out"


@dataclass(frozen=True)
class Located:
    """Point sources, known only up to shift, conjugate flip and global phase.

    Attributes
    ----------
    positions : shape (k, d), ascending, from 0 along each axis.
    values : real or complex. Under an estimated envelope, that envelope is scaled to peak at 1.
    position_errors, value_errors : standard deviations of the positions about their mean, and of
        the values' magnitudes; infinite after a failure.
    status : "recovered", "ambiguous" (a rival fits as well, or was not looked for) or "failed".
    message : the reason for the status.
    iterations : of the search for many sources, over all its restarts.
    fitted_power, residual : like the spectrum's power, and the power less that; None for distances.
    reduced_chi_square : against the stated errors, or else the fitted noise; None for distances.
    """

    positions: Array = field(repr=False)
    values: Array = field(repr=False)
    position_errors: Array = field(repr=False)
    value_errors: Array = field(repr=False)
    status: str
    message: str
    iterations: int = 0
    fitted_power: Array | None = field(default=None, repr=False)
    residual: Array | None = field(default=None, repr=False)
    reduced_chi_square: float | None = None


def canonical(positions: Array, values: Array) -> tuple[Array, Array, Array]:
    """From 0, with the weight nearer 0 and the largest value positive; and the ascending order."""
    weights = np.abs(values) ** 2
    along = positions[:, np.ptp(positions, axis=0).argmax()]
    if weights @ (along - (along.min() + along.max()) / 2) > 0:
        positions, values = -positions, values.conj()
    positions = positions - positions.min(axis=0)
    values = values / (np.sign(values[weights.argmax()]) or 1)
    order = np.lexsort(positions.T[::-1])
    return positions[order], values[order], order
