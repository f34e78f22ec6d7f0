"""Half of a real signal's spectrum, as `rfft`, `freqz` and periodograms write it.

A half does not say how long its DFT was, nor whether its inner bins were doubled. Spikes on a grid
have sparse lags under the right reading alone, and that settles both where the lags are sparse.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lags import squared
from ..numerics.waves import mirrored
from ..signals.spectrum import centred_lags

HALVES = ("half-even", "half-odd", "half-short")
# A reading is ruled out if its lags are less sparse than the best one's by this many standard
# errors. The logarithm of one squared Gaussian lag has the deviation below.
_DECISIVE_ERRORS = 3.0
_LOG_DEVIATION = 2.2
# Off the grid, a wrong length can put a lag on a sample by luck. One lag must then be sparser by
# this much, which luck gives once in a thousand. Several lags need less.
_DECISIVE_OFF_GRID = 14.0
# A lag counts among those from this share of the strongest.
_STRONG_LAG = 0.2
# Beside the mean power, less than this at frequency 0 is what removing the signal's mean leaves.
_REMOVED = 1e-12
# Frequencies printed with four decimals give the sampling rate to this precision.
_PRINTED = 2e-4
# A sampling rate is round if it has three digits, to this precision.
_ROUND = 1e-5


@dataclass(frozen=True)
class Half:
    """One reading of a half: its layout, its bins as `abs(rfft)**2`, and what was undone."""

    layout: str
    power: Array
    notes: tuple[str, ...] = ()

    @cached_property
    def lags(self) -> Array:
        """Centred. An unmeasured bin at either end would lift them all, which is taken off."""
        whole = whole_of(self.power, self.layout)
        lags = centred_lags(whole)
        if whole.ndim == 1 and len(lags) > 1:
            ends = np.isnan(whole[[0, len(whole) // 2]])
            even, odd = np.median(lags[::2].real), np.median(lags[1::2].real)
            # Frequency 0 adds the same to every lag, and the last bin adds to them by turns.
            lags -= ends[0] * (even + odd) / 2
            lags -= ends[1] * (even - odd) / 2 * (-1) ** np.arange(len(lags))
        return lags

    @cached_property
    def spread(self) -> float:
        return spread(self.lags)


def length_of(bins: int, layout: str) -> int:
    """The length of the DFT of which a half in this layout has so many bins."""
    return {"half-even": 2 * bins - 2, "half-odd": 2 * bins - 1, "half-short": 2 * bins}[layout]


def whole_of(half: Array, layout: str) -> Array:
    """The whole DFT in natural order, with NaN where the half says nothing."""
    whole = np.full((*half.shape[:-1], length_of(half.shape[-1], layout)), np.nan)
    whole[..., : half.shape[-1]] = half
    if layout == "half-short" and not whole.flat[0]:  # how the crystal benchmark marks it
        whole.flat[0] = np.nan
    return np.where(np.isnan(whole), mirrored(whole), whole)


def stated_half(step: float, bins: int) -> tuple[str, float] | None:
    """What evenly spaced frequencies from 0 say: the layout, and the sampling rate in their unit.

    They end near 0.5, near π, or near half of a round rate. None if they say nothing.
    """
    rates = {layout: step * length_of(bins, layout) for layout in HALVES}
    for usual in (1.0, 2 * np.pi):
        for layout, rate in rates.items():
            if abs(rate - usual) < min(0.1 * step, _PRINTED * usual):
                return layout, usual
    round_ones = [
        (layout, rate)
        for layout, rate in rates.items()
        if abs(float(f"{rate:.3g}") - rate) < _ROUND * rate
    ]
    return round_ones[0] if len(round_ones) == 1 else None


def likely_halves(power: Array, layouts: list[str], on_grid: bool) -> list[Half]:
    """The readings that the lags do not rule out, one for each length, the likeliest first.

    Unless the spikes lie `on_grid`, sparser lags prove little, and `layouts` keep their order.
    """
    halves = [best_reading(power, layout) for layout in layouts]
    best, margin = min(halves, key=lambda half: half.spread), decisive_spread(power.size)
    if on_grid:
        halves.sort(key=lambda half: half.spread)
    else:
        side = np.abs(best.lags.ravel()[best.lags.size // 2 + 1 :])
        strong = int(np.sum(side >= _STRONG_LAG * side.max(initial=0)))
        margin = max(margin, _DECISIVE_OFF_GRID / np.sqrt(max(strong, 1)))
    return [half for half in halves if half.spread <= best.spread + margin]


def best_reading(power: Array, layout: str) -> Half:
    """The half as it stands, unless undoing a periodogram's habits makes its lags far sparser."""
    readings = [Half(layout, power)]
    if power.ndim > 1 or len(power) < 4:
        return readings[0]
    if abs(power[0]) < _REMOVED * np.nanmean(np.abs(power)):
        note = "frequency 0 was left out, since the signal's mean seems to have been removed"
        readings.append(Half(layout, np.r_[np.nan, power[1:]], (note,)))
    doubled = np.full(len(power), 2.0)
    doubled[[0, -1 if layout == "half-even" else 0]] = 1
    note = "the inner bins were halved, since a one-sided periodogram doubles them"
    readings += [Half(layout, half.power / doubled, (*half.notes, note)) for half in readings]
    price = decisive_spread(power.size)
    return min(readings, key=lambda half: half.spread + price * len(half.notes))


def decisive_spread(bins: int) -> float:
    """The difference in `spread` that chance does not make between two readings."""
    return float(_DECISIVE_ERRORS * _LOG_DEVIATION / np.sqrt(bins))


def spread(lags: Array) -> float:
    """The mean log power of the lags, less that of Gaussian lags: a wrong layout smears them."""
    side = squared(lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0))
    if not len(side):
        return 0.0
    gaussian = -np.euler_gamma - (np.log(2) if np.isrealobj(lags) else 0)
    return float(np.log(side + 1e-26).mean() - np.log(side.mean() + 1e-20) - gaussian)
