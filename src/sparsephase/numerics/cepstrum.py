"""The delays and gains of the echoes in a recording, from its cepstrum.

    log power = log |1 + sum_j gain_j exp(-2πi f delay_j)|² + log of the sound's own spectrum

The cepstrum is the inverse transform of the log power. There the sound's part is noise of a level
that varies slowly with the delay, so each echo stands out as a sharp peak. The strongest is added,
and all are fitted by least squares, until none is left.

sources/spectra/find_sources.py tries this first on the spectrum of a recording.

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

# The range of delays over which the local noise level is taken. Peaks at delays below half of it
# are taken for the sound's own, so a longer window steadies the level but misses short echoes.
_WINDOW_SAMPLES = 64
# The sound's pitch makes peaks too. A peak below this share of the strongest echo is taken for
# one of those: lower finds fainter echoes, and more false ones.
_MIN_GAIN_SHARE = 0.2


def find_echoes(power: Array, threshold: float, most: int) -> tuple[Array, Array]:
    """Return the echoes' delays, in samples, and their gains relative to the direct sound.

    `power` is the whole 1-D DFT of the recording's power. A peak counts if its square passes
    `threshold` times the local variance of the cepstrum. Both arrays are empty if no echo shows, or
    if peaks still remain after `most` + 1 have been added.
    """
    size, half = len(power), len(power) // 2
    log_power, f = np.log(power[: half + 1] + 1e-12 * power.mean() + 1e-300), fft.rfftfreq(size)

    def residual_cepstrum(unknowns: Array, weights: Array | float = 1.0) -> Array:
        """Return the weighted cepstrum that is left once these echoes are divided out.

        `unknowns` holds one number for how far noise, or a cut at the end of the recording, fills
        the echoes' nulls; then the delays; then the gains.
        """
        delays, gains = np.split(unknowns[1:], 2)
        gain = squared(1 + np.exp(-2j * np.pi * np.outer(f, delays)) @ gains)
        return (
            weights * fft.irfftn(log_power - np.log(gain + 1e-3 + unknowns[0] ** 2), [size])[:half]
        )

    found = np.full(1, 0.1)
    for _ in range(most + 2):
        residual, (delays, gains) = residual_cepstrum(found), np.split(found[1:], 2)
        nearby = ndimage.median_filter(residual**2, _WINDOW_SAMPLES, mode="nearest")
        level = np.maximum(nearby, max(np.median(residual**2), 1e-30)) / median_square(False)
        is_long = np.arange(half) > _WINDOW_SAMPLES // 2
        peak_heights = np.abs(residual) * (residual**2 > threshold * level) * is_long
        if peak_heights.max() <= _MIN_GAIN_SHARE * np.abs(gains).max(initial=0):
            return delays, gains
        start = np.r_[0.1, delays, peak_heights.argmax(), gains, residual[peak_heights.argmax()]]
        found = optimize.leastsq(
            residual_cepstrum, start, (level**-0.5,), ftol=1e-4, full_output=True
        )[0]
    return found[:0], found[:0]
