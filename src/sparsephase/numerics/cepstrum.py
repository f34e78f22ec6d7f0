"""The delays and gains of the echoes in a recording, from its cepstrum.

    log power = log |1 + sum_j gain_j exp(-2πi f delay_j)|² + log of the sound's own spectrum

The sound's part is noise of a level that varies slowly with the delay, so each echo stands out as
a sharp peak. The strongest is added, and all are fitted by least squares, until none is left.

References
----------
Bogert, Healy and Tukey, "The quefrency alanysis of time series for echoes" (1963).
"""

import numpy as np
from scipy import ndimage, optimize

from . import fft
from .arrays import Array
from .lags import squared
from .significance import median_square

# In samples: the delays over which the level is taken. Those below half of it are the sound's own.
_WINDOW = 64
# The sound's pitch makes peaks too, but below this share of a true echo.
_FAINT = 0.2


def find_echoes(power: Array, threshold: float, most: int) -> tuple[Array, Array]:
    """`power` is a whole DFT, and `threshold` a chi-square. None are given if over `most` show."""
    size, half = len(power), len(power) // 2
    logs, f = np.log(power[: half + 1] + 1e-12 * power.mean() + 1e-300), fft.rfftfreq(size)

    def cepstrum(unknowns: Array, weights: Array | float = 1.0) -> Array:
        """The first unknown is how far noise, or a cut at the end, fills the echoes' nulls."""
        delays, gains = np.split(unknowns[1:], 2)
        gain = squared(1 + np.exp(-2j * np.pi * np.outer(f, delays)) @ gains)
        return weights * fft.irfftn(logs - np.log(gain + 1e-3 + unknowns[0] ** 2), [size])[:half]

    found = np.full(1, 0.1)
    for _ in range(most + 2):
        left, (delays, gains) = cepstrum(found), np.split(found[1:], 2)
        nearby = ndimage.median_filter(left**2, _WINDOW, mode="nearest")
        level = np.maximum(nearby, max(np.median(left**2), 1e-30)) / median_square(False)
        clear = np.abs(left) * (left**2 > threshold * level) * (np.arange(half) > _WINDOW // 2)
        if clear.max() <= _FAINT * np.abs(gains).max(initial=0):
            return delays, gains
        start = np.r_[0.1, delays, clear.argmax(), gains, left[clear.argmax()]]
        found = optimize.leastsq(cepstrum, start, (level**-0.5,), ftol=1e-4, full_output=True)[0]
    return found[:0], found[:0]
