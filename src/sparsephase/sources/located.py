"""What `locate` returns, whether it was given a spectrum or distances.

Both solvers end here: `canonical` puts their sources in a standard form, and `Located` holds them.
"""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array


@dataclass(frozen=True)
class Located:
    """Point sources, known only up to shift, conjugate flip and global phase.

    Attributes
    ----------
    positions : ndarray of shape (k, d)
        The k sources in ascending order, from 0 along each of the d axes. The unit is the
        reciprocal of the frequencies', a pixel if none were given, or that of the distances.
    values : ndarray of shape (k,)
        Real or complex amplitudes. If the envelope was estimated, they belong to that envelope
        scaled to peak at 1. Points found from distances all have the value 1.
    position_errors : ndarray of shape (k, d)
        Standard deviations of the positions about their mean. Infinite after a failure.
    value_errors : ndarray of shape (k,)
        Standard deviations of the values' magnitudes. Infinite after a failure on a spectrum, and
        always 0 for distances.
    status : {"recovered", "ambiguous", "failed"}
        "ambiguous" means that the sources fit, but that a doubt remains: for example, a rival
        arrangement fits as well, or the time ran out before one was looked for.
    message : str
        The reason for the status.
    iterations : int
        The iterations of the search for many sources, over all its restarts. 0 if it did not run.
    fitted_power : ndarray or None
        The model's power, in the shape of the spectrum's, with NaN in unmeasured and clipped bins.
        None for distances.
    residual : ndarray or None
        The spectrum's power less `fitted_power`. None for distances.
    reduced_chi_square : float or None
        Against the stated errors, or else against the fitted noise. None for distances.

    Examples
    --------
    >>> found = sp.locate(sp.Distances([1.0, 2.0, 3.0]))
    >>> found.status, found.positions.shape
    ('recovered', (3, 1))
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
    """Choose one shift, flip and global phase among those that the data cannot tell apart.

    The positions, of shape (k, d), start at 0 along each axis. Along the longest axis, the centre
    of the squared magnitudes lies in the half nearer 0. The largest of the k values is positive.

    Returns the positions in ascending order, their values, and the indices that sorted them.
    """
    weights = np.abs(values) ** 2
    along = positions[:, np.ptp(positions, axis=0).argmax()]
    if weights @ (along - (along.min() + along.max()) / 2) > 0:
        positions, values = -positions, values.conj()
    positions = positions - positions.min(axis=0)
    values = values / (np.sign(values[weights.argmax()]) or 1)
    order = np.lexsort(positions.T[::-1])
    return positions[order], values[order], order
