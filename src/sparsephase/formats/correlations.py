"""Turn an autocorrelation, as people store it, into the lags that `recover` takes.

`reading` calls `to_lags`, which finds what the columns are, how the lags are laid out, and in which
convention they are. The layouts are:

- "one-sided": the lags 0 to n - 1.
- "two-sided": the lags 1 - n to n - 1, with lag 0 in the middle.
- "circular": the inverse DFT of a spectrum, in which the negative lags wrap around to the end. It
  may also have been centred by `fftshift`, and centred lags of an even length always are this.

The signal behind circular lags may not have been padded, so they are handed on with their spectrum.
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
from .bin_order import correlation_coefficient
from .columns import role_of
from .contents import Measured, Table
from .flags import LARGEST_LENGTH

# The test of symmetry looks only at lags that stand clear of the noise: from this many times the
# median size, which for sparse lags is that of the noise. A lower factor lets noise fail the test.
_CLEAR_LAG_MEDIANS = 6.0
# A lag of this share of the largest always stands clear, even if the lags are not sparse.
_CLEAR_LAG_SHARE = 0.5
# Among this many lags or fewer, the median says nothing of the noise, and all count as clear.
_MAX_LAGS_ALL_CLEAR = 30
# Symmetric lags differ from their mirror image by at most this share of their energy. The limit is
# loose, so that noisy data passes.
_MAX_ASYMMETRY_SHARE = 0.5
# Wrapped lags correlate at least this well with their mirror image. A lower limit accepts noisier
# data, and takes more one-sided lags for wrapped ones.
_MIN_WRAPPED_SYMMETRY = 0.9
# Nor do they differ from it anywhere by this many standard deviations more than noise would.
_PEAK_SLACK_DEVIATIONS = 4.0
# Fewer lags than these can be symmetric by chance, so they are not guessed to be circular. Nor are
# they guessed to be "unbiased".
_MIN_LAGS_FOR_GUESS = 8
# With fewer lags than these, a true asymmetry can pass for noise, so wrapped lags must be exact.
_MIN_LAGS_FOR_NOISE = 128
# The error that printing the lags with few digits may leave, as a share of the largest.
_PRINTED_PRECISION = 1e-5


def to_lags(
    table: Table, layout: str | None, convention: str | None, columns: str | None
) -> Measured:
    """Return the lags in a table: one-sided, or centred for an image.

    `layout`, `convention` and the form `columns` are the user's flags, and None leaves each to
    detection. Readings that the data does not rule out are listed under `others`. Raises ValueError
    if the data can be no autocorrelation.
    """
    data, layout = _lags_from_columns(table, layout, columns or _guess_columns(table))
    if data.ndim == 2 and layout == "one-sided":  # an image has no such layout
        layout = None
    chosen = layout or _guess_layout(data)
    is_odd = all(size % 2 for size in data.shape)
    if chosen == "circular" or (chosen == "two-sided" and not is_odd):
        is_shifted = chosen == "two-sided" or _peaks_at_centre(data)
        return _read_circular(table, data, convention, is_centred=is_shifted)
    if data.ndim == 1 and _must_be_unbiased(data, chosen):
        return _read_unbiased(data, chosen, convention)

    _check_peak(table, data, data.size // 2 if chosen == "two-sided" else 0)
    measured = _read_linear(data, chosen, convention)
    others = []
    if data.ndim == 1 and len(data) >= _MIN_LAGS_FOR_GUESS:
        if _may_be_unbiased(data, chosen):
            doubt = 'the lags fit only if they are "unbiased": if so, multiply each by n - lag'
            others.append(replace(_read_unbiased(data, chosen, convention), doubt=doubt))
        # Centred circular lags of an odd length look just like two-sided ones.
        if chosen == "two-sided" and not layout:
            doubt = "the lags fit only if they wrap around: if so, say --layout circular"
            circular = _read_circular(table, data, convention, is_centred=True)
            others.append(replace(circular, doubt=doubt))
    return replace(measured, others=tuple(others))


def _lags_from_columns(
    table: Table, layout: str | None, columns: str | None
) -> tuple[Array, str | None]:
    """Return the table's lags as one array, and the layout, which negative lags in rows settle."""
    cells, width = table.cells, table.cells.shape[1]
    if columns == "image":
        return cells, layout
    if columns == "pairs" and width in (2, 3):
        values = cells[:, 1] if width == 2 else cells[:, 1] + 1j * cells[:, 2]
        data, is_two_sided = _lags_from_pairs(table, values)
        return data, "two-sided" if is_two_sided and layout != "circular" else layout
    if width == 1:
        return cells[:, 0], layout
    if columns == "complex" and width == 2:
        return cells[:, 0] + 1j * cells[:, 1], layout
    raise ValueError(f"--columns {columns} does not fit a table of {width} columns")


def is_centred(cells: Array) -> bool:
    """Tell whether an array looks like centred lags: of odd sizes, symmetric about a peak."""
    return (
        all(size % 2 for size in cells.shape) and _peaks_at_centre(cells) and _is_symmetric(cells)
    )


def is_wrapped(lags: Array) -> bool:
    """Tell whether the last lags mirror the first, as those that `ifft` gives do."""
    lags = lags / (np.abs(lags).max() or 1.0)
    image = mirrored(lags).conj()
    side = lags.ravel()[1:]
    # Lags that are all equal, or all but one, show nothing by being symmetric.
    is_varied = np.count_nonzero(np.abs(side - np.median(side.real)) > _PRINTED_PRECISION) > 1
    if (
        lags.size < _MIN_LAGS_FOR_GUESS
        or not is_varied
        or correlation_coefficient(lags, image) < _MIN_WRAPPED_SYMMETRY
    ):
        return False
    gaps = squared(lags - image).ravel()
    noise = np.median(gaps) / median_square(False) if lags.size >= _MIN_LAGS_FOR_NOISE else 0
    return not has_peaks(gaps, noise + _PRINTED_PRECISION**2, _PEAK_SLACK_DEVIATIONS)


def _guess_layout(data: Array) -> str:
    """Return the layout that the place of the largest lag points to, since that must be lag 0."""
    if data.ndim == 1 and _must_be_unbiased(data, "two-sided"):
        return "two-sided"
    peaks_first = not np.abs(data).argmax()
    if peaks_first:
        if is_wrapped(data):
            return "circular"
        return "one-sided" if data.ndim == 1 else "two-sided"
    is_centred = _peaks_at_centre(data) and (len(data) % 2 or len(data) >= _MIN_LAGS_FOR_GUESS)
    return "two-sided" if data.ndim == 2 or is_centred else "one-sided"


def _read_linear(data: Array, layout: str, convention: str | None) -> Measured:
    """Read lags that do not wrap around, in the layout "one-sided" or "two-sided"."""
    if layout == "one-sided":
        return _apply_convention(data, "a one-sided autocorrelation", "paper", convention)
    _check_symmetry(data)
    if data.ndim == 2:
        return _apply_convention(data, "a centred 2-D autocorrelation", "numpy", convention)
    return _apply_convention(one_sided(data), "a two-sided autocorrelation", "numpy", convention)


def _read_circular(table: Table, data: Array, convention: str | None, is_centred: bool) -> Measured:
    """Read circular lags, with lag 0 first or in the centre, as the spectrum they came from."""
    if data.ndim == 2 and is_centred and not _peaks_at_centre(data):
        image_shape(data.shape)  # raises for an even size, which is then the likelier fault
    _check_peak(table, data, _centre_index(data) if is_centred else 0)
    wrapped = fft.ifftshift(data) if is_centred else data
    # An even length has one lag without a mirror image.
    _check_symmetry(fft.fftshift(wrapped)[tuple(slice(1 - n % 2, None) for n in data.shape)])
    size = " by ".join(map(str, data.shape))
    what = f"a circular autocorrelation of length {size}, {'centred' if is_centred else 'wrapped'},"
    measured = _apply_convention(wrapped, what, "numpy", convention)
    power = fft.fftn(measured.data).real
    return Measured(lags_of(power), measured.notes, spectrum=Spectrum(power))


def _read_unbiased(data: Array, layout: str, convention: str | None) -> Measured:
    """Read lags that were each divided by their number of products, and say so in a note."""
    measured = _read_linear(_undo_unbiased_scaling(data, layout), layout, convention)
    note = 'each lag was multiplied by (n - lag) / n, which undoes an "unbiased" scaling'
    return replace(measured, notes=[*measured.notes, note])


def _undo_unbiased_scaling(data: Array, layout: str) -> Array:
    """Undo `xcorr(x, "unbiased")`, which divides each lag by the number of its products."""
    n = len(data) if layout == "one-sided" else (len(data) + 1) // 2
    return data * (n - np.abs(np.arange(n - len(data), n))) / n


def _must_be_unbiased(data: Array, layout: str) -> bool:
    """Tell whether a lag exceeds lag 0, and an "unbiased" scaling can be the cause."""
    origin = len(data) // 2 if layout == "two-sided" else 0
    exceeds = len(data) >= _MIN_LAGS_FOR_GUESS and np.abs(data).max() > abs(data[origin])
    return exceeds and _may_be_unbiased(data, layout)


def _may_be_unbiased(data: Array, layout: str) -> bool:
    """Tell whether undoing an "unbiased" scaling gives a spectrum that is nowhere negative."""
    if layout == "two-sided" and not (len(data) % 2 and _is_symmetric(data)):
        return False
    lags = _undo_unbiased_scaling(data, layout)
    power = fft.fftn(fft.ifftshift(lags if layout == "two-sided" else two_sided(lags))).real
    return bool(power.min() > -_PRINTED_PRECISION * power.max())


def _apply_convention(lags: Array, what: str, usual: str, chosen: str | None) -> Measured:
    """Conjugate the lags if the user has `chosen` another convention than their layout's `usual`.

    `what` names the layout in the note that says how they were read.
    """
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
    """Return the table's form: "image", "pairs", "complex", or None for a single column."""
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
    # Two columns remain. As `real imag`, the largest number is lag 0: it comes first or in the
    # middle, and is mostly real and positive. As `lag value`, the lags are distinct whole numbers.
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


def _lags_from_pairs(table: Table, values: Array) -> tuple[Array, bool]:
    """Place the `values` of `lag value` rows in an array, and tell whether it is two-sided.

    The rows may be in any order, and lags that are not listed are 0.
    """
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


def _centre_index(data: Array) -> int:
    """Return the flat index at which `fftshift` puts lag 0."""
    return int(np.ravel_multi_index([size // 2 for size in data.shape], data.shape))


def _peaks_at_centre(data: Array) -> bool:
    """Tell whether the largest entry is where `fftshift` puts lag 0."""
    return bool(np.abs(data).argmax() == _centre_index(data))


def _is_symmetric(data: Array) -> bool:
    """Tell whether centred lags are the conjugates of their mirror image.

    Noise may differ between the two sides, so only the lags that stand clear of it are compared.
    """
    sizes = np.abs(data / (np.abs(data).max() or 1.0))
    threshold = min(_CLEAR_LAG_MEDIANS * np.median(sizes), _CLEAR_LAG_SHARE)
    clear = sizes >= (threshold if data.size > _MAX_LAGS_ALL_CLEAR else 0)
    scaled = np.where(clear | np.flip(clear), data / (np.abs(data).max() or 1.0), 0)
    return energy(scaled - np.flip(scaled).conj()) <= _MAX_ASYMMETRY_SHARE * energy(scaled)


def _check_symmetry(data: Array) -> None:
    """Raise ValueError unless centred lags mirror each other."""
    if not _is_symmetric(data):
        raise ValueError("the negative lags do not mirror the positive ones, as they must")


def _check_peak(table: Table, data: Array, origin: int) -> None:
    """Raise ValueError unless lag 0, at the flat index `origin`, is largest and not negative."""
    sizes = np.abs(data)
    table.refuse(
        (sizes > sizes.flat[origin]) & (sizes == sizes.max()),
        "this lag is larger than lag 0, so this is no autocorrelation: "
        "check --kind, and that the file is whole",
    )
    if data.flat[origin].real < 0:
        row = np.unravel_index(origin, data.shape)[0]
        raise ValueError(f"{table.place(int(row))}: lag 0 is an energy and cannot be negative")
