"""The type that `recover` returns.

verdict/ builds it, and nothing changes it afterwards.
"""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array


@dataclass(frozen=True)
class Result:
    """A signal that `recover` found, with the verdict on it.

    Fourier magnitudes do not change if a signal is shifted, reversed and conjugated, or multiplied
    by a global phase. So the signal is shifted to start at index 0, its largest entry is made
    positive, and it may be the mirror image of the true one. Compare it by `distance`.

    Attributes
    ----------
    signal : numpy.ndarray
        Shape (n,) for n lags, and (h, w) for an image. From a spectrum, each axis is half as long
        as the DFT's, rounded up, or as long as the DFT's if the spikes need more room. After a
        failure it holds the closest fit, if there was any: do not use that as the signal.
    support : numpy.ndarray
        The positions of the k non-zero entries. Shape (k,) in one dimension, and (k, d) in d
        dimensions: for an image, rows of (row, column).
    values : numpy.ndarray
        Shape (k,): the real or complex entries at those positions.
    status : str
        "recovered" if the signal is sparse and explains the data down to rounding or noise;
        "ambiguous" if it explains the data, but another signal is known or likely to do so too; and
        otherwise "failed".
    residual : float
        ‖a - autocorrelation(signal)‖ / ‖a‖. For a spectrum, the same ratio for the power in all
        measured bins. A background, an envelope and bins that were left out all count as misfit.
    method : str
        The method that was asked for.
    message : str
        The reason for the status, and whatever the fit assumed beside the spikes.
    value_errors : numpy.ndarray
        Shape (k,): the standard deviation of each value's magnitude. It is infinite where it is
        unknown, as after a failure.
    detection_limit : float
        A missing spike of this magnitude would be noticed 99 times in 100. It is 0 for exact data,
        and infinite where it is unknown.
    expected_error : float
        How far `signal` is likely to be from the truth, as `distance` measures it: the root mean
        square, with spikes too faint to be found. It is 0 for exact data, and infinite where it is
        unknown, as after a failure or if a rival fits as well.
    probabilities : numpy.ndarray
        Shape (k,): the probability that each spike is there. It is NaN after a failure.

    Examples
    --------
    >>> found = sp.recover(sp.autocorrelation([3, 1, 0, 0, 0, 0, 0, 2]))
    >>> found.status, found.signal.shape
    ('recovered', (8,))
    >>> sorted(found.values.round(6).tolist())
    [1.0, 2.0, 3.0]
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
    expected_error: float = np.inf
    probabilities: Array = field(default_factory=lambda: np.zeros(0), repr=False)
