"""The order of a spectrum's bins, and the guess at it.

A guess asks two things: whether the file holds the whole DFT or a half, and where frequency 0 lies.
"""

import numpy as np
from scipy import fft

from ...numerics.arrays import Array
from ...numerics.lags import squared
from ...numerics.waves import mirrored, radii
from ...signals.spectrum import centred_lags

WHOLE, HALVES = ("natural", "shifted"), ("half-even", "half-odd")
LAYOUT_NAMES = {
    "natural": "natural order",
    "shifted": "fftshifted order",
    **dict.fromkeys(HALVES, "the half from rfft"),
    "half-short": "the half from rfft without its last column",
}
# The halves of a whole spectrum correlate at least this well, unless the sources are complex.
_SYMMETRIC = 0.3
# Frequency 0 lies where the bins within this radius are brighter by this factor.
_CORE, _BRIGHTER = 0.15, 1.5
# Lags this many deviations below 0 show that a signal has both signs.
_NEGATIVE = 6


def dft_shape(held: tuple[int, ...], layout: str) -> tuple[int, ...]:
    last = {"half-even": 2 * held[-1] - 2, "half-odd": 2 * held[-1] - 1, "half-short": 2 * held[-1]}
    return (*held[:-1], last.get(layout, held[-1]))


def in_natural_order(array: Array, layout: str) -> Array:
    """The whole DFT. The half of a real signal's gets its mirror image."""
    if not layout.startswith("half"):
        return fft.ifftshift(array) if layout == "shifted" else array
    whole = np.full(dft_shape(array.shape, layout), np.nan)
    whole[..., : array.shape[-1]] = array
    if layout == "half-short" and not whole.flat[0]:  # how the crystal benchmark marks it
        whole.flat[0] = np.nan
    return np.where(np.isnan(whole), mirrored(whole), whole)


def describe(kind: str, shape: tuple[int, ...], layout: str) -> str:
    size = " by ".join(map(str, shape))
    return f"read as a {kind} spectrum of DFT length {size}, in {LAYOUT_NAMES[layout]}"


def guess_layout(power: Array, layouts: list[str], on_grid: bool) -> tuple[str, bool]:
    """The likeliest of `layouts`, and whether its order stays in doubt.

    Spikes `on_grid` have sparse lags in the right layout. Other sources have an envelope instead.
    """
    if len(layouts) == 1:
        return layouts[0], False
    orders = {name: in_natural_order(power, name) for name in layouts if name in WHOLE}
    settled = _by_sparsity(power, orders, layouts) if on_grid else _by_envelope(power, orders)
    if settled:
        return settled, False
    stopped = [name for name, each in orders.items() if _has_beam_stop(each, on_grid)]
    if len(stopped) == 1:
        return stopped[0], False
    is_shifted = orders["shifted"].flat[0] >= np.nanmax(power) > power.flat[0]
    if is_shifted and (not on_grid or _is_of_one_sign(centred_lags(orders["shifted"]))):
        return "shifted", True
    return "natural", True


def _by_sparsity(power: Array, orders: dict[str, Array], layouts: list[str]) -> str | None:
    """The two whole orders differ by a modulation, so they can be equally sparse."""
    lags = {name: centred_lags(each) for name, each in orders.items()}
    real = [name for name, each in lags.items() if np.isrealobj(each)]
    # A symmetric spectrum is whole; taken for a half, it would look even sparser than it is.
    if not real:
        lags |= {n: centred_lags(in_natural_order(power, n)) for n in layouts if n not in WHOLE}
    chosen = min(real or lags, key=lambda name: spread(lags[name]))
    return chosen if chosen not in WHOLE or len(orders) == 1 or len(real) == 1 else None


def _by_envelope(power: Array, orders: dict[str, Array]) -> str | None:
    """By symmetry if that tells, or else by where the light lies."""
    floor = np.nanmedian(np.abs(power)) / 10 + 1e-300
    ranks = [np.log(np.abs(orders[name]) + floor) for name in WHOLE]
    symmetry = [likeness(each, mirrored(each)) for each in ranks]
    is_half = power.ndim == 1 or power.shape[-1] == power.shape[0] // 2 + 1
    if is_half and max(symmetry) < _SYMMETRIC:
        return "half-odd" if power.ndim > 1 and power.shape[0] % 2 else "half-even"
    light = [np.nanmean(np.r_[each[radii(power.shape) < _CORE], np.nanmin(each)]) for each in ranks]
    for clue, least in ((symmetry, 0.2), (light, np.log(_BRIGHTER))):
        if np.ptp(clue) > least:
            return WHOLE[int(np.argmax(clue))]
    return None


def _has_beam_stop(power: Array, is_wide: bool) -> bool:
    gaps = np.isnan(power)
    around = gaps.flat[1] and gaps[..., -1].flat[0] and gaps.mean() < 0.5 if is_wide else True
    return bool(gaps.flat[0] and around)


def likeness(first: Array, second: Array) -> float:
    """The correlation of two arrays, apart from their first entry and their gaps."""
    both = np.stack([first.ravel()[1:], second.ravel()[1:]])
    both = both[:, ~np.isnan(both).any(axis=0)]
    both = both - both.sum(axis=1, keepdims=True) / max(both.shape[1], 1)
    return float(np.vdot(*both).real / (np.prod(np.linalg.norm(both, axis=1)) or 1.0))


def _is_of_one_sign(lags: Array) -> bool:
    deviation = 1.48 * np.median(np.abs(lags.real)) + 1e-6 * np.abs(lags).max()
    return bool(lags.real.min() > -_NEGATIVE * deviation)


def spread(lags: Array) -> float:
    """The mean log power of the lags, less that of Gaussian lags: a wrong layout smears them."""
    side = squared(lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0))
    if not len(side):
        return 0.0
    gaussian = -np.euler_gamma - (np.log(2) if np.isrealobj(lags) else 0)
    return float(np.log(side + 1e-26).mean() - np.log(side.mean() + 1e-20) - gaussian)
