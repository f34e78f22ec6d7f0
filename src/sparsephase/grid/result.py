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
    value_errors : the standard deviation of each value's magnitude; infinite after a failure.
    detection_limit : no spike larger than this is missing; 0 for exact data.
    """

    signal: Array = field(repr=False)
    support: Array = field(repr=False)
    values: Array = field(repr=False)
    status: str
    residual: float
    method: str
    message: str
    value_errors: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    detection_limit: float = np.inf


def canonical(values: Array) -> Array:
    """The global phase is free: make the largest entry positive, so that stars are too."""
    return values / np.sign(values[np.abs(values).argmax()]) if len(values) else values
