"""Statistical tests that tell signal from noise or rounding in a residual.

The fits use them to decide which spikes to keep, and the verdicts of `recover` and `locate` to
decide whether an answer can be trusted.
"""

import numpy as np

from .arrays import Array

# A rival must lose by this chi-square to be ruled out, which is odds of about 400 to 1.
DECISIVE_CHI_SQUARE = 12.0
# The most often that noise alone may put a significant spike anywhere in an answer.
FALSE_ALARMS = 0.01
# The error of single-precision data relative to its largest number, with room for the arithmetic
# that produced it.
_SINGLE_PRECISION_ERROR = 1e-6
# How many numbers have their digits inspected. More take longer, and are less often round by luck.
_INSPECTED_NUMBERS = 400
# Whole numbers below this are taken for exact counts, and larger ones may have been rounded.
_MAX_EXACT_COUNT = 1e5
# A sample is a peak if it passes the largest that noise is expected to reach by this much.
_PEAK_SLACK_DEVIATIONS = 2.0


def median_square(is_complex: bool) -> float:
    """Return the median of |z|² for a normal z of variance 1.

    Dividing a median of squares by it estimates a variance that a few peaks do not disturb.
    """
    return float(np.log(2)) if is_complex else 0.455


def has_peaks(squares: Array, variance: float, slack: float) -> bool:
    """Return whether any of the 1-D `squares` is too large for noise of this `variance`.

    The largest of m samples is expected near sqrt(2 ln m) standard deviations. A peak must pass
    that by `slack` more.
    """
    return bool(squares.max() > variance * (np.sqrt(2 * np.log(len(squares))) + slack) ** 2)


def has_peaks_above_median(squares: Array) -> bool:
    """Return whether squared real samples have a peak, with the variance from their median."""
    return has_peaks(squares, np.median(squares) / median_square(False), _PEAK_SLACK_DEVIATIONS)


def spike_threshold(places: int) -> float:
    """Return how many standard deviations make a spike significant, at the best of `places`."""
    return float(np.sqrt(2 * np.log(places / FALSE_ALARMS)))


def storage_precision(numbers: Array) -> float:
    """Return how coarsely real `numbers` were stored, in their own unit, judging by their digits.

    For text with 3 to 11 significant digits this is the last place of the largest number inspected.
    For single precision it is a bound on the error. For full doubles and for counts it is 0.
    """
    sizes = np.abs(numbers[numbers != 0][:_INSPECTED_NUMBERS])
    if len(sizes) < 2:
        return 0.0
    if sizes.max() < _MAX_EXACT_COUNT and np.abs(sizes - sizes.round()).max() < 1e-9 * sizes.min():
        return 0.0  # small whole numbers are counts, not roundings
    decades = 10 ** np.floor(np.log10(sizes) + 1e-12)

    def have(digits: int) -> bool:
        shifted = sizes / decades * 10 ** (digits - 1)
        return bool(np.abs(shifted - shifted.round()).max() < 10.0 ** (digits - 15))

    if have(11):
        return float(decades.max() / 10 ** (next(filter(have, range(3, 12))) - 1))
    mantissas, _ = np.frexp(sizes)
    is_single = np.abs(mantissas.astype(np.float32) / mantissas - 1).max() <= 1e-14
    return _SINGLE_PRECISION_ERROR * float(np.abs(numbers).max()) if is_single else 0.0
