"""How coarsely the data was stored, read off the numbers themselves."""

import numpy as np

from .problem import ROUNDING, Problem

# Allows for data that was also computed in single precision.
_SINGLE = 1e-6
_SAMPLE = 400


def rounding_step(problem: Problem) -> float:
    """The most that storage can have moved a lag, in the problem's scale; 0 for full doubles."""
    parts = np.ascontiguousarray(problem.lags).view(float)
    sizes = np.abs(parts[np.abs(parts) > ROUNDING][:_SAMPLE]) * problem.scale
    if len(sizes) < 2:
        return 0.0
    if problem.scale < 1e5 and np.abs(sizes - sizes.round()).max() < 1e-9 * sizes.min():
        return 0.0  # small whole numbers are counts, not roundings
    decades = 10 ** np.floor(np.log10(sizes) + 1e-12)
    for digits in range(3, 12):
        shifted = sizes / decades * 10 ** (digits - 1)
        if np.abs(shifted - shifted.round()).max() < 10.0 ** (digits - 15):
            return float(decades.max() / 10 ** (digits - 1) / problem.scale)
    mantissas, _ = np.frexp(sizes)
    return _SINGLE if np.allclose(mantissas.astype(np.float32), mantissas, 1e-14, 0) else 0.0
