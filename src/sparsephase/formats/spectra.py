"""Arrays of bins: their kind, their gaps, their order, and the lags that they give `recover`.

A guess at the order asks whether the file holds the whole DFT or half, and where frequency 0 lies.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.lags import squared
from ..numerics.waves import mirrored, radii
from ..signals.autocorrelation import one_sided
from ..signals.spectrum import Spectrum, centred_lags
from .contents import Measured, Table
from .decoders.dialect import Numbers
from .decoders.opening import decode_file
from .files import file_and_array
from .flags import Reading

_ORDER_IN_DOUBT = (
    "natural and fftshifted order fit alike, and the wrong one modulates the signal "
    "(flips every other sign): settle it with --layout natural or --layout shifted"
)

# Noise can push bins below 0, but not this share of them.
_MOSTLY_NEGATIVE = 0.5
_HIGHEST_COUNT = 2**32 - 1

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


def to_lags(table: Table, reading: Reading) -> Measured:
    """The lags, and notes on how they were read."""
    cells, kind, columns = table.cells, reading.kind, reading.form
    is_pairs = columns == "pairs" or (columns is None and cells.shape[1] == 2)
    if columns not in (None, "pairs", "image") or (is_pairs and cells.shape[1] != 2):
        raise ValueError(f"--columns {columns} does not fit this {kind} spectrum")
    if columns is None and cells.shape[1] == 3:
        raise ValueError(f"a {kind} spectrum has one or two columns, or needs --columns image")
    values = cells[:, 1] if is_pairs else cells[:, 0] if cells.shape[1] == 1 else cells
    table.refuse(np.isnan(cells[:, 0]) & is_pairs, "a frequency is NaN")
    power, notes = to_power(table, values, reading)
    if not (reading.missing or reading.mask):
        table.refuse(np.isnan(power), "a value is NaN; if it is unmeasured, say --missing nan")
    layouts = [reading.layout] if reading.layout else [*WHOLE, *HALVES]
    if is_pairs:
        power, layouts = _by_frequency(table, power, layouts)
    layouts = [name for name in layouts if dft_shape(power.shape, name)[-1]]
    if not layouts:
        raise ValueError(f"one value cannot be read as --layout {reading.layout}")

    chosen, doubt = guess_layout(power, layouts, on_grid=True)
    whole = in_natural_order(power, chosen)
    lags = centred_lags(whole)
    other, exponent = ("power", 0.5) if kind == "magnitude" else ("magnitude", 2)
    alternative = centred_lags((np.abs(whole) / (np.nanmax(whole) or 1.0)) ** exponent)
    is_sparser = kind != "decibels" and spread(alternative) < spread(lags) - 1
    order_doubt = _ORDER_IN_DOUBT if doubt else ""
    hint = f"the data is far sparser when read as {other}: try --kind {other}" if is_sparser else ""

    def read_as(layout: str, whole: Array, lags: Array) -> Measured:
        said = [describe(kind, whole.shape, layout), *notes]
        data = one_sided(lags) if lags.ndim == 1 else lags
        return Measured(data, said, order_doubt, hint, Spectrum(whole))

    measured = read_as(chosen, whole, lags)
    if doubt and chosen == "shifted":
        return replace(measured, natural=read_as("natural", power, centred_lags(power)))
    return measured


def _by_frequency(table: Table, power: Array, layouts: list[str]) -> tuple[Array, list[str]]:
    """`frequency value` rows in any unit and order, put in natural order."""
    order = np.argsort(table.cells[:, 0].real, kind="stable")
    frequencies = table.cells[order, 0].real
    grid, step = np.linspace(frequencies[0], frequencies[-1], len(order), retstep=True)
    uneven = np.zeros(len(order), bool)
    if not step > 0 or np.abs(frequencies - grid).max() > 0.3 * step:
        uneven[order[1 + np.abs(np.diff(frequencies) - step).argmax()]] = True
    table.refuse(uneven, "the frequencies are not evenly spaced: is a row missing or repeated?")
    zero = int(np.abs(grid).argmin())
    if abs(grid[zero]) > 0.3 * step:
        raise ValueError("no row has frequency 0; count bins from 0")
    if zero or layouts == ["shifted"]:
        return np.roll(power[order], -zero), ["natural"] if zero else layouts
    return power[order], [name for name in layouts if name != "shifted"]


def to_power(
    table: Table, values: Array, reading: Reading, noisy: bool = False
) -> tuple[Array, list[str]]:
    """The power, with NaN where unmeasured. A `noisy` detector's zero may be anywhere."""
    kind, gaps = reading.kind, np.isnan(values)
    gaps |= (values == 0) & (reading.missing == "zero")
    if kind != "decibels" and (noisy or reading.missing):
        gaps |= _markers(values.real)
    if reading.mask:
        gaps |= _masked(
            beside(table, reading.mask, "mask", values.shape) != 0, gaps | (values == 0)
        )
    if gaps.all():
        raise ValueError("no bin was measured")
    values = np.where(gaps, np.nan, values)
    top = np.nanmax(np.abs(values), where=np.isfinite(values), initial=0)
    table.refuse(np.abs(values.imag) > 1e-9 * top, f"a {kind} spectrum cannot be complex")
    values = values.real
    negative = values < -1e-9 * top
    is_signed = kind == "decibels" or (noisy and kind == "power")
    if not is_signed and (
        np.nansum(values) < 0 or negative.sum() > _MOSTLY_NEGATIVE * (~gaps).sum()
    ):
        table.refuse(
            negative, f"a {kind} cannot be this negative; for decibels, say --kind decibels"
        )
    with np.errstate(over="ignore"):
        power = 10 ** (values / 10) if kind == "decibels" else values ** (1 + (kind == "magnitude"))
    table.refuse(power > 1e290, "this value is too large to work with: rescale the data")
    return power, [f"{gaps.sum()} of {gaps.size} bins are unmeasured"] if gaps.any() else []


def _markers(values: Array) -> Array:
    """A counting detector marks its gaps with one or two negative numbers, or with its highest."""
    marked = (values < 0) | (values == _HIGHEST_COUNT)
    is_counts = marked.any() and not (values % 1 > 0).any()
    return marked & (is_counts and len(np.unique(values[marked])) <= 2)


def beside(table: Table, path: str, name: str, shape: tuple[int, ...]) -> Array:
    """An entry for each of the data's, from FILE, FILE:ARRAY, or an ARRAY of the data's file."""
    file, variable = file_and_array(path)
    if not (variable or Path(file).exists() or table.source in (None, "-")):
        file, variable = str(table.source), path
    try:
        cells = decode_file(file, variable, None, Numbers.DECIMALS).cells
        if variable == path and np.array_equal(
            cells, table.cells, equal_nan=True
        ):  # one array only
            raise ValueError("there is no such file or array")
    except ValueError as reason:
        raise ValueError(f"--{name} {path}: {reason}") from None
    array = cells[:, 1] if len(shape) == 1 and cells.shape == (*shape, 2) else np.squeeze(cells)
    array = array.ravel() if table.axes and array.size == shape[0] else array
    if array.shape != shape:
        raise ValueError(f"--{name} {path} has shape {array.shape}, but the data has {shape}")
    return array


def _masked(marked: Array, empty: Array) -> Array:
    """Programs mark either the bad bins or the good. The bad are those that hold no data, if one
    class does, and otherwise the fewer."""
    for bad in (marked, ~marked):
        if bad.any() and empty[bad].all():
            return bad
    return marked if marked.mean() <= 0.5 else ~marked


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
