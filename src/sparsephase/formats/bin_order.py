"""Find the layout of a spectrum's bins: the whole DFT or half of it, and where frequency 0 lies.

`spectra` (for `recover`) and `patterns` (for `locate`) both call `likely_layouts`. What is special
to halves is in `half_spectra`.

Below, `orders` maps "natural" and "shifted" to the DFT in natural order that results if the bins
were stored in that order.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import mirrored, radii
from ..signals.spectrum import centred_lags
from .half_spectra import (
    HALF_LAYOUTS,
    decisive_spread,
    dft_length,
    likely_halves,
    spread,
    whole_from_half,
)

WHOLE_LAYOUTS = ("natural", "shifted")
# How a note to the user names each layout.
_DESCRIPTIONS = {
    "natural": "natural order",
    "shifted": "fftshifted order",
    "half-even": "the half from rfft",
    "half-odd": "the half from rfft",
    "half-short": "the half from rfft without its last column",
}
# A whole spectrum correlates at least this well with its mirror image, unless the sources are
# complex. Below this it may be a half. A higher limit takes more noisy whole spectra for halves.
_MIN_WHOLE_SYMMETRY = 0.3
# Symmetry settles the order if the two orders' correlations with their mirror images differ by more
# than this. A smaller lead would settle more orders, and more of them by chance.
_MIN_SYMMETRY_LEAD = 0.2
# Brightness is compared within this radius of each possible frequency 0, in cycles a sample.
_CORE_RADIUS = 0.15
# Brightness settles the order if one of those two cores is brighter by more than this factor.
_MIN_BRIGHTNESS_RATIO = 1.5
# Gaps count as a wide beam stop only if they cover less than this share of the bins.
_MAX_BEAM_STOP_SHARE = 0.5
# A lag this many standard deviations below 0 shows that a signal has both signs. With fewer, noise
# would show it too.
_NEGATIVE_DEVIATIONS = 6
# The standard deviation of Gaussian noise, over the median of its size.
_DEVIATION_PER_MEDIAN = 1.48
# The least standard deviation that is assumed, as a share of the largest lag. It covers rounding.
_MIN_DEVIATION_SHARE = 1e-6


@dataclass(frozen=True)
class Layout:
    """One way to read a spectrum's bins.

    `name` is a choice of `--layout`, and `whole` is the power on the whole DFT that results, in
    natural order. `notes` say what was undone. `is_order_in_doubt` says that natural and shifted
    order fit alike.
    """

    name: str
    whole: Array
    notes: tuple[str, ...] = ()
    is_order_in_doubt: bool = False

    def describe(self, kind: str) -> list[str]:
        """Return the notes that tell the user how a spectrum of this `kind` was read."""
        size = " by ".join(map(str, self.whole.shape))
        read = f"read as a {kind} spectrum of DFT length {size}, in {_DESCRIPTIONS[self.name]}"
        return [read, *self.notes]


def likely_layouts(
    power: Array, names: list[str], on_grid: bool, stated: str | None = None
) -> list[Layout]:
    """Return those layouts of `names` that `power` may be in, the likeliest first.

    There is at most one whole layout among them. `power` has one to three dimensions, with NaN in
    unmeasured bins. `stated` is the half layout that a column of frequencies points to, if any.

    Spikes `on_grid` have sparse lags in the right layout, and that decides. For other sources, the
    spectrum's symmetry and its envelope do.
    """
    orders = {name: in_natural_order(power, name) for name in names if name in WHOLE_LAYOUTS}
    halves = [name for name in names if name in HALF_LAYOUTS and dft_length(len(power.T), name)]
    # A sampling rate can be round by chance, so the lags may overrule it.
    if stated in halves and stated in [h.layout for h in likely_halves(power, halves, on_grid)]:
        halves = [str(stated)]
    if not (orders or halves):
        raise ValueError(f"one value cannot be read as --layout {names[0]}")
    if not orders:
        return _read_as_halves(power, halves, on_grid)[0]
    lags = [centred_lags(each) for each in orders.values()]
    # A symmetric spectrum is whole; taken for a half, it would look even sparser than it is.
    if not halves or any(map(np.isrealobj, lags)):
        return [_read_as_whole(power, orders, on_grid)]
    if not on_grid:
        if not _may_be_half(power, orders):
            return [_read_as_whole(power, orders, on_grid)]
        if power.ndim > 1:  # the whole pattern is square, so its height gives the length
            halves = ["half-odd" if power.shape[0] % 2 else "half-even"]
        return _read_as_halves(power, halves, on_grid)[0]
    as_halves, half_spread = _read_as_halves(power, halves, on_grid)
    # The lead is positive if the lags are sparser when the bins are read as a whole DFT.
    lead = half_spread - min(map(spread, lags))
    margin = decisive_spread(power.size)
    if lead > margin:
        return [_read_as_whole(power, orders, on_grid)]
    if stated or lead < -margin:
        return as_halves
    whole = _read_as_whole(power, orders, on_grid)
    return [whole, *as_halves] if lead >= 0 else [*as_halves, whole]


def length_doubt(layouts: list[Layout]) -> str:
    """Return what to tell the user if several layouts leave the DFT's length open, or else ""."""
    options = " or ".join(f"{each.whole.shape[-1]} ({each.name})" for each in layouts)
    doubt = f"the data does not tell the length of its DFT, {options}: settle it with --layout"
    return doubt if len(layouts) > 1 else ""


def in_natural_order(array: Array, layout: str) -> Array:
    """Return the whole DFT in natural order, from bins in this layout. A half is mirrored."""
    if layout in HALF_LAYOUTS:
        return whole_from_half(array, layout)
    return fft.ifftshift(array) if layout == "shifted" else array


def correlation_coefficient(first: Array, second: Array) -> float:
    """Return the correlation of two arrays of one shape, from -1 to 1.

    Places where either is NaN are left out. So is the first entry, frequency 0 or lag 0, which is
    its own mirror image and would outweigh the rest.
    """
    both = np.stack([first.ravel()[1:], second.ravel()[1:]])
    both = both[:, ~np.isnan(both).any(axis=0)]
    both = both - both.sum(axis=1, keepdims=True) / max(both.shape[1], 1)
    return float(np.vdot(*both).real / (np.prod(np.linalg.norm(both, axis=1)) or 1.0))


def _read_as_halves(power: Array, names: list[str], on_grid: bool) -> tuple[list[Layout], float]:
    """Return the likely ones of these half layouts, and the `spread` of the first one's lags."""
    halves = likely_halves(power, names, on_grid)
    layouts = [Layout(h.layout, whole_from_half(h.power, h.layout), h.notes) for h in halves]
    return layouts, halves[0].spread


def _read_as_whole(power: Array, orders: dict[str, Array], on_grid: bool) -> Layout:
    """Choose between natural and shifted order.

    The two differ by a modulation of the signal, so their lags are equally sparse. The clues are,
    in turn: real lags (on the grid) or the envelope (off it); a beam stop; and where the peak lies.
    The last is too weak to settle the matter, so the order is then marked as in doubt.
    """
    if len(orders) == 1:
        return Layout(*next(iter(orders.items())))
    if on_grid:
        settled = [name for name, each in orders.items() if np.isrealobj(centred_lags(each))]
    else:
        settled = _order_by_envelope(power, orders)
    if len(settled) != 1:
        settled = [name for name, each in orders.items() if _has_beam_stop(each, is_wide=on_grid)]
    if len(settled) == 1:
        return Layout(settled[0], orders[settled[0]])
    # A signal whose values have one sign has its greatest power at frequency 0.
    is_shifted = orders["shifted"].flat[0] >= np.nanmax(power) > power.flat[0]
    is_shifted = is_shifted and (not on_grid or _is_of_one_sign(centred_lags(orders["shifted"])))
    name = "shifted" if is_shifted else "natural"
    return Layout(name, orders[name], is_order_in_doubt=True)


def _log_powers(power: Array, orders: dict[str, Array]) -> list[Array]:
    """Return the log power in each order, with a floor so that empty bins do not dominate."""
    floor = np.nanmedian(np.abs(power)) / 10 + 1e-300
    return [np.log(np.abs(each) + floor) for each in orders.values()]


def _may_be_half(power: Array, orders: dict[str, Array]) -> bool:
    """Tell whether the power is far from symmetric; an image must also be a square's half."""
    symmetry = max(
        correlation_coefficient(each, mirrored(each)) for each in _log_powers(power, orders)
    )
    has_shape = power.ndim == 1 or power.shape[-1] == power.shape[0] // 2 + 1
    return has_shape and symmetry < _MIN_WHOLE_SYMMETRY


def _order_by_envelope(power: Array, orders: dict[str, Array]) -> list[str]:
    """Return the order that is clearly more symmetric, or else clearly brighter near frequency 0.

    The result is a list of that one name, and is empty if neither clue tells.
    """
    logs = _log_powers(power, orders)
    symmetry = [correlation_coefficient(each, mirrored(each)) for each in logs]
    # The darkest bin is added so that a core without a measured bin still has a mean.
    brightness = [
        np.nanmean(np.r_[each[radii(power.shape) < _CORE_RADIUS], np.nanmin(each)]) for each in logs
    ]
    clues = (symmetry, _MIN_SYMMETRY_LEAD), (brightness, np.log(_MIN_BRIGHTNESS_RATIO))
    for scores, min_lead in clues:
        if np.ptp(scores) > min_lead:
            return [list(orders)[int(np.argmax(scores))]]
    return []


def _has_beam_stop(power: Array, is_wide: bool) -> bool:
    """Tell whether frequency 0 is unmeasured; and if `is_wide`, both its neighbours in its row."""
    gaps = np.isnan(power)
    if not is_wide or gaps.size == 1:
        return bool(gaps.flat[0])
    around = gaps.flat[1] and gaps[..., -1].flat[0] and gaps.mean() < _MAX_BEAM_STOP_SHARE
    return bool(gaps.flat[0] and around)


def _is_of_one_sign(lags: Array) -> bool:
    """Tell whether no lag is clearly negative, as with a signal whose values all have one sign."""
    noise = _DEVIATION_PER_MEDIAN * np.median(np.abs(lags.real))
    deviation = noise + _MIN_DEVIATION_SHARE * np.abs(lags).max()
    return bool(lags.real.min() > -_NEGATIVE_DEVIATIONS * deviation)
