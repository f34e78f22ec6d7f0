"""Interpret half of a real signal's spectrum, as `rfft`, `freqz` and periodograms write it.

A half does not say how long its DFT was, nor whether its inner bins were doubled. Spikes on a grid
have sparse lags under the right reading alone, and that settles both where the lags are sparse.
`spread` measures how far from sparse they are.

`bin_order` weighs the readings that are found here against reading the bins as a whole DFT.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lags import squared
from ..numerics.waves import mirrored
from ..signals.spectrum import centred_lags

HALF_LAYOUTS = ("half-even", "half-odd", "half-short")

# A reading is ruled out if its `spread` exceeds the best one's by this many standard errors. More
# keeps more readings for the solver to try, and fewer may rule out the right one.
_DECISIVE_STANDARD_ERRORS = 3.0
# The standard deviation of the logarithm of one squared Gaussian lag.
_LOG_SQUARE_DEVIATION = 2.2
# Off the grid, a wrong length can put a lag on a sample by luck. With one strong lag, a reading
# must then lead by this much `spread`, which luck gives once in a thousand. Several need less.
_DECISIVE_SPREAD_OFF_GRID = 14.0
# A lag counts as strong from this share of the strongest. A lower share counts more of them, and
# so rules readings out sooner.
_STRONG_LAG_SHARE = 0.2
# A power at frequency 0 below this share of the mean power is taken for the rounding that is left
# when a signal's mean is removed.
_REMOVED_MEAN_SHARE = 1e-12
# With fewer bins than these, no attempt is made to undo what a periodogram does.
_MIN_PERIODOGRAM_BINS = 4
# Frequencies that are printed with four decimals give the sampling rate to this relative precision.
_PRINTED_RATE_TOLERANCE = 2e-4
# The rate must also match to this share of a step, since the layouts' rates differ by whole steps.
_RATE_TOLERANCE_STEPS = 0.1
# A sampling rate is round if it has three significant digits, to this relative precision. A looser
# one would find more rates round by chance.
_ROUND_RATE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Half:
    """One reading of a half spectrum.

    `layout` is one of `HALF_LAYOUTS`. `power` has the bins as `abs(rfft)**2` would give them, and
    `notes` say what was undone to get there.
    """

    layout: str
    power: Array
    notes: tuple[str, ...] = ()

    @cached_property
    def lags(self) -> Array:
        """The centred lags, without the offset that an unmeasured first or last bin causes."""
        whole = whole_from_half(self.power, self.layout)
        lags = centred_lags(whole)
        if whole.ndim == 1 and len(lags) > 1:
            ends = np.isnan(whole[[0, len(whole) // 2]])
            even, odd = np.median(lags[::2].real), np.median(lags[1::2].real)
            # An error at frequency 0 adds the same to every lag. One in the last bin adds to the
            # even lags what it takes from the odd ones. Sparse lags show both in their medians.
            lags -= ends[0] * (even + odd) / 2
            lags -= ends[1] * (even - odd) / 2 * (-1) ** np.arange(len(lags))
        return lags

    @cached_property
    def spread(self) -> float:
        """How far from sparse the lags are. Lower is sparser."""
        return spread(self.lags)


def dft_length(bins: int, layout: str) -> int:
    """Return the length of the DFT whose half, in this layout, has so many bins."""
    return {"half-even": 2 * bins - 2, "half-odd": 2 * bins - 1, "half-short": 2 * bins}[layout]


def whole_from_half(half: Array, layout: str) -> Array:
    """Mirror a half along its last axis into the whole DFT, in natural order.

    A bin is NaN if the half gives neither it nor its mirror image.
    """
    whole = np.full((*half.shape[:-1], dft_length(half.shape[-1], layout)), np.nan)
    whole[..., : half.shape[-1]] = half
    # The crystal benchmark's files have this layout, and write the unmeasured frequency 0 as 0.
    if layout == "half-short" and not whole.flat[0]:
        whole.flat[0] = np.nan
    return np.where(np.isnan(whole), mirrored(whole), whole)


def stated_half(step: float, bins: int) -> tuple[str, float] | None:
    """Return the layout and the sampling rate that a column of frequencies points to, or None.

    The frequencies start at 0 and rise by `step`. Each layout implies a sampling rate, in their
    unit. The layout is taken whose rate is 1 or 2π, or else the only one whose rate is round.
    """
    rates = {layout: step * dft_length(bins, layout) for layout in HALF_LAYOUTS}
    for usual in (1.0, 2 * np.pi):
        for layout, rate in rates.items():
            if abs(rate - usual) < min(
                _RATE_TOLERANCE_STEPS * step, _PRINTED_RATE_TOLERANCE * usual
            ):
                return layout, usual
    round_ones = [
        (layout, rate)
        for layout, rate in rates.items()
        if abs(float(f"{rate:.3g}") - rate) < _ROUND_RATE_TOLERANCE * rate
    ]
    return round_ones[0] if len(round_ones) == 1 else None


def likely_halves(power: Array, layouts: list[str], on_grid: bool) -> list[Half]:
    """Return the readings of `power` that the lags do not rule out, at most one for each layout.

    For spikes `on_grid`, the sparsest reading comes first. For other sources, sparser lags prove
    little: it takes a wider lead to rule a reading out, and `layouts` keep their order.
    """
    halves = [best_reading(power, layout) for layout in layouts]
    best = min(halves, key=lambda half: half.spread)
    margin = decisive_spread(power.size)
    if on_grid:
        halves.sort(key=lambda half: half.spread)
    else:
        side = np.abs(best.lags.ravel()[best.lags.size // 2 + 1 :])
        strong = int(np.sum(side >= _STRONG_LAG_SHARE * side.max(initial=0)))
        margin = max(margin, _DECISIVE_SPREAD_OFF_GRID / np.sqrt(max(strong, 1)))
    return [half for half in halves if half.spread <= best.spread + margin]


def best_reading(power: Array, layout: str) -> Half:
    """Return the half as it stands, or with a periodogram's changes undone if that is far sparser.

    A periodogram may remove the signal's mean, and doubles the inner bins. Each change that is
    undone must lower the lags' `spread` by more than chance could.
    """
    readings = [Half(layout, power)]
    if power.ndim > 1 or len(power) < _MIN_PERIODOGRAM_BINS:
        return readings[0]
    if abs(power[0]) < _REMOVED_MEAN_SHARE * np.nanmean(np.abs(power)):
        note = "frequency 0 was left out, since the signal's mean seems to have been removed"
        readings.append(Half(layout, np.r_[np.nan, power[1:]], (note,)))
    doubled = np.full(len(power), 2.0)
    doubled[0] = 1
    if layout == "half-even":  # only this layout has a bin at half the sampling rate
        doubled[-1] = 1
    note = "the inner bins were halved, since a one-sided periodogram doubles them"
    readings += [Half(layout, half.power / doubled, (*half.notes, note)) for half in readings]
    price = decisive_spread(power.size)
    return min(readings, key=lambda half: half.spread + price * len(half.notes))


def decisive_spread(bins: int) -> float:
    """Return the difference in `spread` that chance does not make, for readings of so many bins."""
    return float(_DECISIVE_STANDARD_ERRORS * _LOG_SQUARE_DEVIATION / np.sqrt(bins))


def spread(lags: Array) -> float:
    """Measure how far from sparse centred lags are: about 0 for noise, and far below for spikes.

    It is the mean logarithm of the squared positive lags, less the logarithm of their mean, and
    less what that comes to for Gaussian lags. A wrong layout smears the lags, and so raises it.
    """
    side = squared(lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0))
    if not len(side):
        return 0.0
    gaussian = -np.euler_gamma - (np.log(2) if np.isrealobj(lags) else 0)
    # The two floors keep the logarithms of empty lags finite.
    return float(np.log(side + 1e-26).mean() - np.log(side.mean() + 1e-20) - gaussian)
