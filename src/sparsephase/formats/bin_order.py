"""The layout of a spectrum's bins: the whole DFT or half of it, and where frequency 0 lies.

`recover` and `locate` both ask `likely_layouts`. What is special to halves is in half_spectra.py.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.waves import mirrored, radii
from ..signals.spectrum import centred_lags
from .half_spectra import HALVES, decisive_spread, length_of, likely_halves, spread, whole_of

WHOLE = ("natural", "shifted")
_NAMES = {
    "natural": "natural order",
    "shifted": "fftshifted order",
    "half-even": "the half from rfft",
    "half-odd": "the half from rfft",
    "half-short": "the half from rfft without its last column",
}
# The halves of a whole spectrum correlate at least this well, unless the sources are complex.
_SYMMETRIC = 0.3
# Frequency 0 lies where the bins within this radius are brighter by this factor.
_CORE, _BRIGHTER = 0.15, 1.5
# Lags this many deviations below 0 show that a signal has both signs.
_NEGATIVE = 6


@dataclass(frozen=True)
class Layout:
    """One way to read the bins. `whole` is the DFT that it gives, in natural order."""

    name: str
    whole: Array
    notes: tuple[str, ...] = ()
    is_order_in_doubt: bool = False

    def describe(self, kind: str) -> list[str]:
        size = " by ".join(map(str, self.whole.shape))
        read = f"read as a {kind} spectrum of DFT length {size}, in {_NAMES[self.name]}"
        return [read, *self.notes]


def likely_layouts(
    power: Array, names: list[str], on_grid: bool, stated: str | None = None
) -> list[Layout]:
    """Those of `names` that may be meant, one for each length of the DFT, the likeliest first.

    Spikes `on_grid` have sparse lags in the right layout. Other sources have an envelope instead.
    `stated` is the half that a column of frequencies points to.
    """
    orders = {name: in_natural_order(power, name) for name in names if name in WHOLE}
    halves = [
        n for n in names if n in HALVES and stated in (n, None) and length_of(len(power.T), n)
    ]
    if not (orders or halves):
        raise ValueError(f"one value cannot be read as --layout {names[0]}")
    if not orders:
        return _as_halves(power, halves, on_grid)[0]
    lags = [centred_lags(each) for each in orders.values()]
    # A symmetric spectrum is whole; taken for a half, it would look even sparser than it is.
    if not halves or any(map(np.isrealobj, lags)):
        return [_as_whole(power, orders, on_grid)]
    if not on_grid:
        if not _may_be_half(power, orders):
            return [_as_whole(power, orders, on_grid)]
        if power.ndim > 1:  # of a square pattern
            halves = ["half-odd" if power.shape[0] % 2 else "half-even"]
        return _as_halves(power, halves, on_grid)[0]
    as_halves, of_halves = _as_halves(power, halves, on_grid)
    lead, margin = of_halves - min(map(spread, lags)), decisive_spread(power.size)
    if lead > margin:
        return [_as_whole(power, orders, on_grid)]
    if stated or lead < -margin:
        return as_halves
    whole = _as_whole(power, orders, on_grid)
    return [whole, *as_halves] if lead >= 0 else [*as_halves, whole]


def length_doubt(layouts: list[Layout]) -> str:
    """What to tell the user if the length of the DFT is open ("" if it is not)."""
    options = " or ".join(f"{each.whole.shape[-1]} ({each.name})" for each in layouts)
    doubt = f"the data does not tell the length of its DFT, {options}: settle it with --layout"
    return doubt if len(layouts) > 1 else ""


def in_natural_order(array: Array, layout: str) -> Array:
    """The whole DFT. The half of a real signal's gets its mirror image."""
    if layout in HALVES:
        return whole_of(array, layout)
    return fft.ifftshift(array) if layout == "shifted" else array


def likeness(first: Array, second: Array) -> float:
    """The correlation of two arrays, apart from their first entry and their gaps."""
    both = np.stack([first.ravel()[1:], second.ravel()[1:]])
    both = both[:, ~np.isnan(both).any(axis=0)]
    both = both - both.sum(axis=1, keepdims=True) / max(both.shape[1], 1)
    return float(np.vdot(*both).real / (np.prod(np.linalg.norm(both, axis=1)) or 1.0))


def _as_halves(power: Array, names: list[str], on_grid: bool) -> tuple[list[Layout], float]:
    """The likely halves, and the `spread` of the first one's lags."""
    halves = likely_halves(power, names, on_grid)
    layouts = [Layout(h.layout, whole_of(h.power, h.layout), h.notes) for h in halves]
    return layouts, halves[0].spread


def _as_whole(power: Array, orders: dict[str, Array], on_grid: bool) -> Layout:
    """The two orders differ by a modulation, so their lags are equally sparse."""
    if len(orders) == 1:
        return Layout(*next(iter(orders.items())))
    if on_grid:
        settled = [name for name, each in orders.items() if np.isrealobj(centred_lags(each))]
    else:
        settled = _by_envelope(power, orders)
    if len(settled) != 1:
        settled = [name for name, each in orders.items() if _has_beam_stop(each, on_grid)]
    if len(settled) == 1:
        return Layout(settled[0], orders[settled[0]])
    is_shifted = orders["shifted"].flat[0] >= np.nanmax(power) > power.flat[0]
    is_shifted = is_shifted and (not on_grid or _is_of_one_sign(centred_lags(orders["shifted"])))
    name = "shifted" if is_shifted else "natural"
    return Layout(name, orders[name], is_order_in_doubt=True)


def _logarithms(power: Array, orders: dict[str, Array]) -> list[Array]:
    floor = np.nanmedian(np.abs(power)) / 10 + 1e-300
    return [np.log(np.abs(each) + floor) for each in orders.values()]


def _may_be_half(power: Array, orders: dict[str, Array]) -> bool:
    """Whether it is far from symmetric, and if it is an image, has the shape of a square's half."""
    symmetry = max(likeness(each, mirrored(each)) for each in _logarithms(power, orders))
    has_shape = power.ndim == 1 or power.shape[-1] == power.shape[0] // 2 + 1
    return has_shape and symmetry < _SYMMETRIC


def _by_envelope(power: Array, orders: dict[str, Array]) -> list[str]:
    """The order that symmetry points to, or else the light; none if neither tells."""
    logs = _logarithms(power, orders)
    symmetry = [likeness(each, mirrored(each)) for each in logs]
    light = [np.nanmean(np.r_[each[radii(power.shape) < _CORE], np.nanmin(each)]) for each in logs]
    for clue, least in ((symmetry, 0.2), (light, np.log(_BRIGHTER))):
        if np.ptp(clue) > least:
            return [list(orders)[int(np.argmax(clue))]]
    return []


def _has_beam_stop(power: Array, is_wide: bool) -> bool:
    gaps = np.isnan(power)
    around = gaps.flat[1] and gaps[..., -1].flat[0] and gaps.mean() < 0.5 if is_wide else True
    return bool(gaps.flat[0] and around)


def _is_of_one_sign(lags: Array) -> bool:
    deviation = 1.48 * np.median(np.abs(lags.real)) + 1e-6 * np.abs(lags).max()
    return bool(lags.real.min() > -_NEGATIVE * deviation)
