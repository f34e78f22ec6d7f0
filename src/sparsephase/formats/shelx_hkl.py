"""Read SHELX's lists of reflections, and apply the HKLF and BASF cards to them.

`read_hkl` gives the rows as they stand. What they mean is said by the instructions, which are
often in another file. So `reflection_files` and `cif_and_mtz` call `apply_hklf` once they have
both.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..numerics.arrays import Array
from .contents import Contents
from .shelx import numbers_of

# The character positions at which h, k, l, the value, its σ and the batch begin and end.
_COLUMN_EDGES = (0, 4, 8, 12, 20, 28, 32)
# The value and its σ are in Fortran's F8.2: without a point, their last two digits are decimals.
_IMPLIED_DECIMALS = 2
_SPACE = ord(" ")
# HKLF's numbers, where the card omits them: the format, the scale, the matrix, and a factor for σ.
_HKLF_DEFAULTS = (4, 1, *np.eye(3).flat, 1)
# HKLF's matrix must have at least this determinant, which is 0 but for rounding.
_MIN_DETERMINANT = 1e-6
# A row is left out if the matrix moves one of its indices this far from a whole number. The slack
# allows for a matrix with rounded entries, such as 0.333.
_MAX_INDEX_ERROR = 0.05
# The extra weight of a row with a positive twin domain. It is small, so as only to break a tie.
_TIE_BREAK_WEIGHT = 1e-3


def read_hkl(text: str, is_fcf: bool = False) -> Contents:
    """Read rows of `h k l value σ [batch]`, up to the row 0 0 0 or the end of the list.

    The numbers are in SHELX's fixed columns, where they may touch, or else stand apart. `is_fcf`
    says that this is an .fcf without CIF tags, of LIST 1, 2 or 3. Those hold amplitudes, and a σ is
    taken only from LIST 3. For any other list, `are_amplitudes` is left at None.
    """
    # The list ends at the row 0 0 0, which closes it properly, or else at the first blank row.
    text = "\n" + re.sub(r"\A\s*\n", "", text, count=1) + "\n\n"
    end = re.search(r"\n[ \t]*(0[ \t]+0[ \t]+0(?![\d.])|\n)", text)
    assert end is not None
    is_closed = bool(end[1].strip())
    rows = text[: end.start()].split("\n")[1:]
    if not rows:
        raise ValueError("the file holds no reflection")
    if not is_closed and re.search(
        r"(?m)^\s*-?\d+\s+-?\d+\s+-?\d+\s+-?\d", text[end.start() :].strip()
    ):
        # More reflections follow the blank row, so read again without blank rows.
        return read_hkl(re.sub(r"\n\s*\n", "\n", text), is_fcf)
    cells = _parse_fixed_columns(rows)
    # A last row that ends before its σ does, and before the first row, may have been cut off.
    is_short = len(rows[-1].rstrip()) < min(len(rows[0].rstrip()), _COLUMN_EDGES[5])
    if not is_closed and is_short and _parse_fixed_columns(rows[:-1]) is not None:
        raise ValueError(f"row {len(rows)} is cut short: the file is truncated")
    if cells is None:
        cells = np.array([_parse_free_row(row, number) for number, row in enumerate(rows, 1)])
    found = Contents(
        cells[:, :3], cells[:, 3], cells[:, 4], columns="h k l I σ", batches=cells[:, 5]
    )
    # LIST 3 is known by its four numbers with two decimals each, after the indices.
    if re.fullmatch(r".{12}( *-?\d*\.\d\d){4}\s*", rows[0]):
        return replace(found, are_amplitudes=True, columns="h k l F σ, of LIST 3")
    return replace(found, sigma=None, are_amplitudes=True, columns="h k l F") if is_fcf else found


def apply_hklf(contents: Contents) -> Contents:
    """Return the list from `read_hkl` as its HKLF and BASF cards say to read it.

    HKLF 3 holds amplitudes, HKLF 4 intensities, and HKLF 5 those of a twin, of which only the
    largest domain is kept. The card may also scale the values and transform the indices. Rows that
    are left out get the value NaN.
    """
    given = numbers_of("HKLF", (contents.hklf or "HKLF").split()[1:])
    numbers = [*given, *_HKLF_DEFAULTS[len(given) :]][: len(_HKLF_DEFAULTS)]
    kind, scale, *entries, sigma_factor = numbers
    matrix = np.reshape(entries, (3, 3))
    if abs(kind) not in (3, 4, 5):
        raise ValueError(f"HKLF {kind:g} is no format that is read")
    if np.linalg.det(matrix) < _MIN_DETERMINANT:
        raise ValueError(
            "the matrix of HKLF must have a positive determinant, or it would invert the hand"
        )
    assert contents.hkl is not None and contents.values is not None and contents.batches is not None
    are_amplitudes = abs(kind) == 3
    hkl = contents.hkl @ matrix.T
    batches = contents.batches
    header = contents.header or {}
    is_whole = np.abs(hkl - np.rint(hkl)).max(axis=1) < _MAX_INDEX_ERROR
    factors = np.where(is_whole, scale, np.nan)
    note = None
    scales = [1, *(x for card in header.get("BASF", []) for x in numbers_of("BASF", card))]
    if abs(kind) == 5:
        domain = _largest_domain(batches)
        factors[np.abs(batches) != domain] = np.nan
        note = f"HKLF 5: took twin domain {domain} alone, so overlap raises R1"
    elif len(scales) > 1 and "TWIN" not in header and batches.max() > 1:
        # Without TWIN, BASF gives the scale of the intensities in each batch after the first.
        if batches.max() > len(scales) or min(scales) <= 0:
            raise ValueError(
                f"BASF needs a scale above 0 for each of {batches.max():g} batches but the first"
            )
        row_scales = np.take(scales, batches.astype(int).clip(1) - 1)
        factors /= row_scales ** (0.5 if are_amplitudes else 1)
        note = "put the batches on one scale, by BASF"
    return replace(
        contents,
        hkl=np.rint(hkl),
        values=contents.values * factors,
        sigma=np.asarray(contents.sigma) * sigma_factor * np.nan_to_num(factors),
        are_amplitudes=are_amplitudes,
        columns="h k l F σ" if are_amplitudes else contents.columns,
        note="; ".join(filter(None, (contents.note, note))) or None,
    )


def _largest_domain(batches: Array) -> int:
    """Return the number of the twin domain that occurs in the most rows of an HKLF 5 list.

    Of the rows that overlap in one measurement, only the last has a positive number. A tie goes to
    the domain with more such rows.
    """
    if not batches.all():
        raise ValueError("HKLF 5 needs the number of a twin domain in each row, after σ")
    domains, which = np.unique(np.abs(batches), return_inverse=True)
    return int(domains[np.bincount(which, 1 + _TIE_BREAK_WEIGHT * (batches > 0)).argmax()])


def _parse_fixed_columns(rows: list[str]) -> Array | None:
    """Return h, k, l, value, σ and batch from SHELX's fixed columns, with shape (m, 6).

    Returns None if the rows are not in those columns. All rows are handled at once, as a matrix of
    bytes, because a list can be very long.
    """
    try:
        # One byte beyond the last column shows whether a number runs on.
        block = np.array(rows, f"S{_COLUMN_EDGES[-1] + 1}").view(np.uint8).reshape(len(rows), -1)
        block = np.where(block == 0, np.uint8(_SPACE), block)
        # The columns would cut through a number if σ's starts filled but ends blank, or if a
        # decimal point lies in the first three places of the batch's.
        cuts_value = (block[:, 20] > _SPACE) & (block[:, 27] <= _SPACE)
        cuts_sigma = (block[:, 28:31] == ord(".")).any(axis=1)
        # Each index must end where its column does.
        if (block[:, [3, 7, 11]] <= _SPACE).any() or (cuts_value | cuts_sigma).any():
            return None
        # What follows σ is a batch only if it is a whole number that ends with its column.
        has_other_bytes = ~np.isin(block[:, 28:32], list(b" -0123456789")).all(axis=1)
        is_no_batch = has_other_bytes | (block[:, 31] < ord("0")) | (block[:, 32] == ord("."))
        block[is_no_batch, 28:32] = list(b"   0")
        fields = [
            np.ascontiguousarray(block[:, start:end]).view(f"S{end - start}")[:, 0]
            for start, end in pairwise(_COLUMN_EDGES)
        ]
        types = (int, int, int, float, float, int)
        columns: list[Array] = [each.astype(kind) for each, kind in zip(fields, types, strict=True)]
        for at in (3, 4):
            columns[at] /= np.where(np.char.count(fields[at], b"."), 1, 10**_IMPLIED_DECIMALS)
        return np.transpose(columns)
    except ValueError:
        return None


def _parse_free_row(row: str, number: int) -> list[float]:
    """Return h, k, l, value, σ and batch from a row parted by spaces, semicolons or commas.

    A row whose numbers touch is tried in fixed columns. `number` names the row in an error.
    """
    is_spaced = " " in row.strip() or "\t" in row or ";" in row
    words = [
        w.rstrip(",") for w in (row.replace(";", " ").split() if is_spaced else row.split(","))
    ]
    try:
        batch = int(words[5]) if re.fullmatch(r"-?\d+", "".join(words[5:6])) else 0
        return [*map(int, words[:3]), float(words[3]), float(words[4]), batch]
    except (ValueError, IndexError):
        if (fixed := _parse_fixed_columns([row])) is not None:
            return fixed[0].tolist()
    raise ValueError(f"row {number} is not `h k l I σ`, or the file is truncated: {row[:40]!r}")
