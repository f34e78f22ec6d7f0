"""What `recover` returns."""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array


@dataclass(frozen=True)
class Result:
    """A recovered signal, known only up to shift, conjugate flip and global phase.

    Attributes
    ----------
    signal : length n, starting at index 0; h by w for an image.
    support, values : its non-zero entries. For an image, `support` has rows (row, column).
    status : "recovered", "ambiguous" (another signal is known to fit too) or "failed".
    residual : |a - autocorrelation(signal)| / |a|.
    method, message : the method that was asked for, and the reason for the status.
    """

    signal: Array = field(repr=False)
    support: Array = field(repr=False)
    values: Array = field(repr=False)
    status: str
    residual: float
    method: str
    message: str


def canonical(values: Array) -> Array:
    """The global phase is free: make the largest entry positive, so that stars are too."""
    return values / np.sign(values[np.abs(values).argmax()]) if len(values) else values
