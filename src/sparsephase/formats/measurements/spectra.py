"""Oversampled spectra, 1-D or 2-D, to the lags that `recover` takes."""

import numpy as np
from scipy import fft

from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...signals.images import one_sided
from ..table import Table
from .measured import Measured

_ORDER_IN_DOUBT = (
    "natural and fftshifted order fit alike, and the wrong one modulates the signal "
    "(flips every other sign): settle it with --layout natural or --layout shifted"
)
_NAMES = {
    "natural": "natural order",
    "shifted": "fftshifted order",
    "half-even": "the half from rfft",
    "half-odd": "the half from rfft",
}


def to_lags(table: Table, kind: str, layout: str | None, columns: str | None) -> Measured:
    """The lags, and notes on how they were read."""
    cells = table.cells
    is_pairs = columns == "pairs" or (columns is None and cells.shape[1] == 2)
    if columns == "complex" or (is_pairs and cells.shape[1] != 2):
        raise ValueError(f"--columns {columns} does not fit this {kind} spectrum")
    if columns is None and cells.shape[1] == 3:
        raise ValueError(f"a {kind} spectrum has one or two columns, or needs --columns image")
    values = cells[:, 1] if is_pairs else cells[:, 0] if cells.shape[1] == 1 else cells
    dust = 1e-9 * np.abs(values).max()
    table.refuse(np.abs(values.imag) > dust, f"a {kind} cannot be complex")
    table.refuse(values.real < -dust, f"a {kind} cannot be negative; is it in decibels?")
    with np.errstate(over="ignore"):
        power = values.real**2 if kind == "magnitude" else values.real
    table.refuse(power > 1e290, "this value is too large to work with: rescale the data")
    layouts = [layout] if layout else list(_NAMES)
    if is_pairs:
        power, layouts = _by_frequency(table, power, layouts)

    readings = {name: _centred_lags(power, name) for name in layouts if _size(power, name)}
    if not readings:
        raise ValueError(f"one value cannot be read as --layout {layout}")
    chosen, doubt = _likeliest(readings, power)
    size = " by ".join(map(str, (*power.shape[:-1], _size(power, chosen))))
    notes = [f"read as a {kind} spectrum of DFT length {size}, in {_NAMES[chosen]}"]
    lags = readings[chosen]
    other, exponent = ("power", 0.5) if kind == "magnitude" else ("magnitude", 2)
    alternative = _centred_lags((np.abs(power) / (power.max() or 1.0)) ** exponent, chosen)
    is_sparser = _spread(alternative) < _spread(lags) - 1
    return Measured(
        one_sided(lags) if lags.ndim == 1 else lags,
        notes,
        _ORDER_IN_DOUBT if doubt else "",
        f"the data is far sparser when read as {other}: try --kind {other}" if is_sparser else "",
    )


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


def _size(power: Array, layout: str) -> int:
    """The DFT's length along the last axis."""
    held: int = power.shape[-1]
    return {"half-even": 2 * held - 2, "half-odd": 2 * held - 1}.get(layout, held)


def _centred_lags(power: Array, layout: str) -> Array:
    if layout.startswith("half"):
        wrapped = fft.irfftn(power, (*power.shape[:-1], _size(power, layout)))
    else:
        wrapped = fft.ifftn(fft.ifftshift(power) if layout == "shifted" else power)
    # An even length has one lag without a twin, which enough oversampling leaves empty.
    lags = fft.fftshift(wrapped)[tuple(slice(1 - size % 2, None) for size in wrapped.shape)]
    return lags.real if _is_real(lags) else lags


def _is_real(lags: Array) -> bool:
    """Whether the imaginary part is rounding, or weak and as flat as noise."""
    side = lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0)
    power = side.imag**2
    if power.max(initial=0) < 1e-26:
        return True
    weak = power.sum() < 0.25 * energy(side.real)
    flat = power.max() < 50 * power.mean() < 100 * power[-len(power) // 4 :].mean()
    return bool(weak and flat)


def _likeliest(readings: dict[str, Array], power: Array) -> tuple[str, bool]:
    """The layout whose lags are sparsest, and whether natural and shifted order stay in doubt."""
    real = [name for name in ("natural", "shifted") if np.isrealobj(readings.get(name, 1j))]
    # A symmetric spectrum is whole; taken for a half, it would look even sparser than it is.
    chosen = min(real or readings, key=lambda name: _spread(readings[name]))
    if chosen.startswith("half") or not {"natural", "shifted"} <= set(readings):
        return chosen, False
    # The two differ by a modulation, so they are equally sparse. Prefer a real signal, and then
    # one of mostly one sign, whose spectrum peaks at frequency 0.
    if len(real) == 1:
        return real[0], False
    centre = power[tuple(size // 2 for size in power.shape)]
    return "shifted" if centre >= power.max() > power.flat[0] else "natural", True


def _spread(lags: Array) -> float:
    """The mean log power of the lags, less that of Gaussian lags: a wrong layout smears them."""
    side = squared(lags.ravel()[lags.size // 2 + 1 :] / (np.abs(lags).max() or 1.0))
    if not len(side):
        return 0.0
    gaussian = -np.euler_gamma - (np.log(2) if np.isrealobj(lags) else 0)
    return float(np.log(side + 1e-26).mean() - np.log(side.mean() + 1e-20) - gaussian)
