"""Autocorrelations as people store them, to the lags that `recover` takes.

Lags that wrap around, or are centred with an even length, are the inverse DFT of a spectrum. The
signal may not have been padded, so they are handed on as that spectrum.
"""

import re
from dataclasses import replace

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, dense, energy
from ..numerics.lags import squared
from ..numerics.significance import has_peaks, median_square
from ..numerics.waves import mirrored
from ..signals.autocorrelation import image_shape, one_sided, two_sided
from ..signals.spectrum import Spectrum, lags_of
from .bin_order import likeness
from .columns import role_of
from .contents import Measured, Table
from .flags import LARGEST_LENGTH

# A lag stands clear at this many times the median, which among so many is that of the noise.
_CLEAR, _FEWEST_NOISY = 6.0, 30
# Wrapped lags correlate at least this well with their mirror image, and differ from it nowhere by
# this many deviations more than noise does.
_MIRRORED = 0.9
_PEAK_SLACK = 4.0
# Fewer lags than these can be symmetric by chance: exactly, and up to what looks like noise.
_FEWEST_WRAPPED = 8
_FEWEST_WRAPPED_NOISY = 128
# What printing leaves of a difference between two equal lags, beside lag 0.
_PRINTED = 1e-5


def to_lags(
    table: Table, layout: str | None, convention: str | None, columns: str | None
) -> Measured:
    """The lags, and notes on how they were read."""
    cells, width = table.cells, table.cells.shape[1]
    columns = columns or _guess_columns(table)
    if columns == "image":
        data = cells
    elif columns == "pairs" and width in (2, 3):
        values = cells[:, 1] if width == 2 else cells[:, 1] + 1j * cells[:, 2]
        data, is_two_sided = _scatter(table, values)
        layout = "two-sided" if is_two_sided and layout != "circular" else layout
    elif width == 1 or (columns == "complex" and width == 2):
        data = cells[:, 0] if width == 1 else cells[:, 0] + 1j * cells[:, 1]
    else:
        raise ValueError(f"--columns {columns} does not fit a table of {width} columns")
    if data.ndim == 2 and layout == "one-sided":
        layout = None
    chosen, is_odd = layout or _guess_layout(data), all(size % 2 for size in data.shape)
    if chosen == "circular" or (chosen == "two-sided" and not is_odd):
        return _circular(table, data, convention, chosen == "two-sided" or _peaks_at_centre(data))

    if data.ndim == 1 and _must_be_unbiased(data, chosen):
        return _unbiased(data, chosen, convention)
    _check_peak(table, data, data.size // 2 if chosen == "two-sided" else 0)
    measured, others = _linear(data, chosen, convention), []
    if data.ndim == 1 and len(data) >= _FEWEST_WRAPPED:
        doubt = 'the lags fit only if they are "unbiased": if so, multiply each by n - lag'
        if _may_be_unbiased(data, chosen):
            others.append(replace(_unbiased(data, chosen, convention), doubt=doubt))
        if chosen == "two-sided" and not layout:
            doubt = "the lags fit only if they wrap around: if so, say --layout circular"
            others.append(replace(_circular(table, data, convention, True), doubt=doubt))
    return replace(measured, others=tuple(others))


def is_centred(cells: Array) -> bool:
    return all(size % 2 for size in cells.shape) and _peaks_at_centre(cells) and _is_even(cells)


def is_wrapped(lags: Array) -> bool:
    """Whether the last lags mirror the first, as those that `ifft` gives do."""
    lags = lags / (np.abs(lags).max() or 1.0)
    image = mirrored(lags).conj()
    side = lags.ravel()[1:]
    is_varied = np.count_nonzero(np.abs(side - np.median(side.real)) > _PRINTED) > 1
    if lags.size < _FEWEST_WRAPPED or not is_varied or likeness(lags, image) < _MIRRORED:
        return False
    gaps = squared(lags - image).ravel()
    noise = np.median(gaps) / median_square(False) if lags.size >= _FEWEST_WRAPPED_NOISY else 0
    return not has_peaks(gaps, noise + _PRINTED**2, _PEAK_SLACK)


def _guess_layout(data: Array) -> str:
    if data.ndim == 1 and _must_be_unbiased(data, "two-sided"):
        return "two-sided"
    if not np.abs(data).argmax():
        return "circular" if is_wrapped(data) else "one-sided" if data.ndim == 1 else "two-sided"
    is_centred = _peaks_at_centre(data) and (len(data) % 2 or len(data) >= _FEWEST_WRAPPED)
    return "two-sided" if data.ndim == 2 or is_centred else "one-sided"


def _linear(data: Array, layout: str, convention: str | None) -> Measured:
    if layout == "one-sided":
        return _in_convention(data, "a one-sided autocorrelation", "paper", convention)
    _check_symmetry(data)
    if data.ndim == 2:
        return _in_convention(data, "a centred 2-D autocorrelation", "numpy", convention)
    return _in_convention(one_sided(data), "a two-sided autocorrelation", "numpy", convention)


def _circular(table: Table, data: Array, convention: str | None, is_centred: bool) -> Measured:
    if data.ndim == 2 and is_centred and not _peaks_at_centre(data):
        image_shape(data.shape)
    _check_peak(table, data, _centre(data) if is_centred else 0)
    wrapped = fft.ifftshift(data) if is_centred else data
    # An even length has one lag without a mirror image.
    _check_symmetry(fft.fftshift(wrapped)[tuple(slice(1 - n % 2, None) for n in data.shape)])
    size = " by ".join(map(str, data.shape))
    what = f"a circular autocorrelation of length {size}, {'centred' if is_centred else 'wrapped'},"
    measured = _in_convention(wrapped, what, "numpy", convention)
    power = fft.fftn(measured.data).real
    return Measured(lags_of(power), measured.notes, spectrum=Spectrum(power))


def _unbiased(data: Array, layout: str, convention: str | None) -> Measured:
    measured = _linear(_biased(data, layout), layout, convention)
    note = 'each lag was multiplied by (n - lag) / n, which undoes an "unbiased" scaling'
    return replace(measured, notes=[*measured.notes, note])


def _biased(data: Array, layout: str) -> Array:
    """Undo `xcorr(x, "unbiased")`, which divides each lag by the number of its products."""
    n = len(data) if layout == "one-sided" else (len(data) + 1) // 2
    return data * (n - np.abs(np.arange(n - len(data), n))) / n


def _must_be_unbiased(data: Array, layout: str) -> bool:
    """Whether a lag exceeds lag 0, and that scaling can be the cause."""
    origin = len(data) // 2 if layout == "two-sided" else 0
    exceeds = len(data) >= _FEWEST_WRAPPED and np.abs(data).max() > abs(data[origin])
    return exceeds and _may_be_unbiased(data, layout)


def _may_be_unbiased(data: Array, layout: str) -> bool:
    """Whether undoing that scaling gives a spectrum that is nowhere negative."""
    if layout == "two-sided" and not (len(data) % 2 and _is_even(data)):
        return False
    lags = _biased(data, layout)
    power = fft.fftn(fft.ifftshift(lags if layout == "two-sided" else two_sided(lags))).real
    return bool(power.min() > -_PRINTED * power.max())


def _in_convention(lags: Array, what: str, usual: str, chosen: str | None) -> Measured:
    owner = {"paper": "the paper's", "numpy": "NumPy's and MATLAB's"}[chosen or usual]
    note = f"read as {what} in {owner} convention"
    if np.iscomplexobj(lags) and not lags.imag.any():
        lags = lags.real
    if np.iscomplexobj(lags) and chosen is None:
        note += "; the other one, set by --convention, conjugates the signal"
    notes = [note]
    if lags.flat[np.abs(lags).argmax()] == 1:
        notes.append("lag 0 is 1: if the data was normalised, the signal's scale is unknown")
    return Measured(lags if chosen in (None, usual) else lags.conj(), notes)


def _guess_columns(table: Table) -> str | None:
    cells, width = table.cells, table.cells.shape[1]
    if width == 1:
        return None
    if width > 3 or is_centred(cells):
        return "image"
    name = table.header[0].lower() if len(table.header) == width else ""
    if width == 3 or np.iscomplexobj(cells) or role_of(name) == "first":
        return "pairs"
    if re.match(r"re(al)?(\b|_)", name):
        return "complex"
    first, number = cells[:, 0], cells[:, 0] + 1j * cells[:, 1]
    peak = np.abs(number).argmax()
    origins = (0, (len(first) - 1) / 2)
    as_complex = peak in origins and first[peak] > 2 * abs(cells[peak, 1])
    as_pairs = (first == first.round()).all() and len(np.unique(first)) == len(first)
    if as_pairs and as_complex and first[np.abs(cells[:, 1]).argmax()] == 0:
        raise ValueError(
            "the two columns may be lags and values, or real and imaginary parts: "
            "say --columns pairs or --columns complex"
        )
    return "complex" if as_complex and not (np.diff(first) > 0).all() else "pairs"


def _scatter(table: Table, values: Array) -> tuple[Array, bool]:
    """`lag value` rows, in any order and without the zeros, as an array; and if it is centred."""
    lags = table.cells[:, 0].real
    table.refuse(
        table.cells[:, 0] != lags.round(),
        "a lag must be a whole number; for real and imaginary parts say --columns complex",
    )
    table.refuse(np.abs(lags) >= LARGEST_LENGTH, "this lag exceeds the size limit of 10^8")
    lags = lags.astype(int)
    if (np.diff(lags) <= 0).any():
        firsts = np.unique(lags, return_index=True)[1]
        table.refuse(~np.isin(np.arange(len(lags)), firsts), "this lag is repeated")
    if 0 not in lags:
        raise ValueError("no row has lag 0, the signal's energy; lags count from 0")
    is_two_sided, size = bool(lags.min() < 0), np.ptp(lags) + 1
    # After `fftshift`, an even number of lags has one more on the negative side.
    is_shifted = len(lags) == size == -2 * lags.min()
    table.refuse(
        ~np.isin(-lags, lags) & is_two_sided & (not is_shifted),
        "this lag has no negative counterpart: is the file truncated?",
    )
    data = dense(lags - lags.min(), values, size)
    if not _must_be_unbiased(data, "two-sided" if is_two_sided else "one-sided"):
        _check_peak(table, values, int(np.abs(lags).argmin()))
    return data, is_two_sided


def _centre(data: Array) -> int:
    """The flat index at which `fftshift` puts lag 0."""
    return int(np.ravel_multi_index([size // 2 for size in data.shape], data.shape))


def _peaks_at_centre(data: Array) -> bool:
    return bool(np.abs(data).argmax() == _centre(data))


def _is_even(data: Array) -> bool:
    """Noise may part the two halves, but each lag that stands clear of it must be on both sides."""
    sizes = np.abs(data / (np.abs(data).max() or 1.0))
    clear = sizes >= min(_CLEAR * np.median(sizes), 0.5) * (data.size > _FEWEST_NOISY)
    scaled = np.where(clear | np.flip(clear), data / (np.abs(data).max() or 1.0), 0)
    return energy(scaled - np.flip(scaled).conj()) <= 0.5 * energy(scaled)


def _check_symmetry(data: Array) -> None:
    if not _is_even(data):
        raise ValueError("the negative lags do not mirror the positive ones, as they must")


def _check_peak(table: Table, data: Array, origin: int) -> None:
    sizes = np.abs(data)
    table.refuse(
        (sizes > sizes.flat[origin]) & (sizes == sizes.max()),
        "this lag is larger than lag 0, so this is no autocorrelation: "
        "check --kind, and that the file is whole",
    )
    if data.flat[origin].real < 0:
        row = np.unravel_index(origin, data.shape)[0]
        raise ValueError(f"{table.place(int(row))}: lag 0 is an energy and cannot be negative")
