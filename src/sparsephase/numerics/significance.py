"""The tests of a residual that every verdict shares."""

import numpy as np

from .arrays import Array

# A rival must lose by this chi-square to be ruled out, which is odds of about 400 to 1.
DECISIVE = 12.0
# The most often that noise alone may put a significant spike anywhere in an answer.
FALSE_ALARMS = 0.01
# What single precision leaves, in arithmetic too; and the numbers whose digits are looked at.
_SINGLE, _SAMPLE = 1e-6, 400
# The likelihood gained must be this multiple of what a search gains on noise, plus this per log m.
_SEARCH_MARGIN, _SMALL_SAMPLE_MARGIN = 3, 10
# A sample is a peak if it passes the largest that noise is expected to reach by this much.
_PEAK_SLACK_DEVIATIONS = 2.0


def median_square(is_complex: bool) -> float:
    """The median of |z|² for a standard normal z."""
    return float(np.log(2)) if is_complex else 0.455


def has_peaks(squares: Array, variance: float, slack: float) -> bool:
    """Whether one passes, by `slack` deviations, the largest that noise is expected to reach."""
    return bool(squares.max() > variance * (np.sqrt(2 * np.log(len(squares))) + slack) ** 2)


def has_peaks_above_median(squares: Array) -> bool:
    """`has_peaks` for real noise of unknown variance, which the median of the squares tells."""
    return has_peaks(squares, np.median(squares) / median_square(False), _PEAK_SLACK_DEVIATIONS)


def could_be_chance(
    unexplained: float, samples: float, k: int, places: int, margin: float = _SEARCH_MARGIN
) -> bool:
    """Whether `k` spikes could leave as small a share of noise unexplained.

    Choosing the best of all supports buys twice the log of their number, even from noise. The
    fit must gain `margin` times that.
    """
    gained = -(samples - k) * np.log(unexplained + 1e-300)
    by_search = 2 * k * np.log(np.e * places / k)
    return bool(gained < margin * by_search + _SMALL_SAMPLE_MARGIN * np.log(samples))


def spike_threshold(places: int) -> float:
    """The standard deviations from which a spike at the best of so many places is significant."""
    return float(np.sqrt(2 * np.log(places / FALSE_ALARMS)))


def last_digit(numbers: Array) -> float:
    """How coarsely these numbers were stored, read off them; 0 for full doubles."""
    sizes = np.abs(numbers[numbers != 0][:_SAMPLE])
    if len(sizes) < 2:
        return 0.0
    if sizes.max() < 1e5 and np.abs(sizes - sizes.round()).max() < 1e-9 * sizes.min():
        return 0.0  # small whole numbers are counts, not roundings
    decades = 10 ** np.floor(np.log10(sizes) + 1e-12)
    for digits in range(3, 12):
        shifted = sizes / decades * 10 ** (digits - 1)
        if np.abs(shifted - shifted.round()).max() < 10.0 ** (digits - 15):
            return float(decades.max() / 10 ** (digits - 1))
    mantissas, _ = np.frexp(sizes)
    is_single = np.allclose(mantissas.astype(np.float32), mantissas, 1e-14, 0)
    return _SINGLE * float(np.abs(numbers).max()) * is_single
