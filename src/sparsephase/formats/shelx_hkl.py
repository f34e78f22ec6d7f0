"""SHELX's lists of reflections, and what the HKLF and BASF cards make of them."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..numerics.arrays import Array
from .contents import Contents
from .shelx import numbers_of

# Where h, k, l, the value, its σ and the batch begin and end.
_COLUMNS = (0, 4, 8, 12, 20, 28, 32)


def read_hkl(text: str, is_fcf: bool = False) -> Contents:
    """Fixed columns, which may touch, up to the row 0 0 0; or else numbers apart.

    An .fcf without tags is of LIST 1, 2 or 3. Those hold amplitudes, and only the last surely a σ.
    """
    text = "\n" + re.sub(r"\A\s*\n", "", text, count=1) + "\n\n"
    end = re.search(r"\n[ \t]*(0[ \t]+0[ \t]+0(?![\d.])|\n)", text)
    assert end is not None
    is_closed, rows = bool(end[1].strip()), text[: end.start()].split("\n")[1:]
    if not rows:
        raise ValueError("the file holds no reflection")
    if not is_closed and re.search(
        r"(?m)^\s*-?\d+\s+-?\d+\s+-?\d+\s+-?\d", text[end.start() :].strip()
    ):
        return read_hkl(re.sub(r"\n\s*\n", "\n", text), is_fcf)  # blank rows that end nothing
    cells = _fixed(rows)
    is_short = len(rows[-1].rstrip()) < min(len(rows[0].rstrip()), _COLUMNS[5])
    if not is_closed and is_short and _fixed(rows[:-1]) is not None:
        raise ValueError(f"row {len(rows)} is cut short: the file is truncated")
    if cells is None:
        cells = np.array([_free(row, number) for number, row in enumerate(rows, 1)])
    found = Contents(
        cells[:, :3], cells[:, 3], cells[:, 4], columns="h k l I σ", batches=cells[:, 5]
    )
    if re.fullmatch(r".{12}( *-?\d*\.\d\d){4}\s*", rows[0]):
        return replace(found, are_amplitudes=True, columns="h k l F σ, of LIST 3")
    return replace(found, sigma=None, are_amplitudes=True, columns="h k l F") if is_fcf else found


def as_instructed(contents: Contents) -> Contents:
    """HKLF says what the values are, and may scale them and transform the indices."""
    given = numbers_of("HKLF", (contents.hklf or "HKLF").split()[1:])
    kind, scale, *matrix, weight = [*given, *[4, 1, *np.eye(3).flat, 1][len(given) :]][:12]
    if abs(kind) not in (3, 4, 5):
        raise ValueError(f"HKLF {kind:g} is no format that is read")
    if np.linalg.det(np.reshape(matrix, (3, 3))) < 1e-6:
        raise ValueError(
            "the matrix of HKLF must have a positive determinant, or it would invert the hand"
        )
    assert contents.hkl is not None and contents.values is not None and contents.batches is not None
    hkl, batches, header = (
        contents.hkl @ np.reshape(matrix, (3, 3)).T,
        contents.batches,
        contents.header or {},
    )
    factors, note = np.where(np.abs(hkl - np.rint(hkl)).max(axis=1) < 0.05, scale, np.nan), None
    scales = [1, *(x for card in header.get("BASF", []) for x in numbers_of("BASF", card))]
    if abs(kind) == 5:
        domain = _largest_domain(batches)
        factors[np.abs(batches) != domain] = np.nan
        note = f"HKLF 5: took twin domain {domain} alone, so overlap raises R1"
    elif len(scales) > 1 and "TWIN" not in header and batches.max() > 1:
        if batches.max() > len(scales) or min(scales) <= 0:
            raise ValueError(
                f"BASF needs a scale above 0 for each of {batches.max():g} batches but the first"
            )
        factors /= np.take(scales, batches.astype(int).clip(1) - 1) ** (
            0.5 if abs(kind) == 3 else 1
        )
        note = "put the batches on one scale, by BASF"
    return replace(
        contents,
        hkl=np.rint(hkl),
        values=contents.values * factors,
        sigma=np.asarray(contents.sigma) * weight * np.nan_to_num(factors),
        are_amplitudes=abs(kind) == 3,
        columns="h k l F σ" if abs(kind) == 3 else contents.columns,
        note="; ".join(filter(None, (contents.note, note))) or None,
    )


def _largest_domain(batches: Array) -> int:
    """The one in the most rows. The last row of each overlap is positive, and breaks a tie."""
    if not batches.all():
        raise ValueError("HKLF 5 needs the number of a twin domain in each row, after σ")
    domains, which = np.unique(np.abs(batches), return_inverse=True)
    return int(domains[np.bincount(which, 1 + 1e-3 * (batches > 0)).argmax()])


def _fixed(rows: list[str]) -> Array | None:
    """None unless each number ends where its column does."""
    try:
        block = np.array(rows, f"S{_COLUMNS[-1] + 1}").view(np.uint8).reshape(len(rows), -1)
        block = np.where(block == 0, np.uint8(32), block)
        is_cut = (block[:, 20] > 32) & (block[:, 27] <= 32) | (block[:, 28:31] == ord(".")).any(
            axis=1
        )
        if (block[:, [3, 7, 11]] <= 32).any() or is_cut.any():
            return None
        # What follows σ is a batch only if it is a whole number.
        is_other = ~np.isin(block[:, 28:32], list(b" -0123456789")).all(axis=1) | (
            block[:, 31] < 48
        )
        block[is_other | (block[:, 32] == ord(".")), 28:32] = list(b"   0")
        fields = [
            np.ascontiguousarray(block[:, a:b]).view(f"S{b - a}")[:, 0]
            for a, b in pairwise(_COLUMNS)
        ]
        return np.transpose([x.astype(float if i in (3, 4) else int) for i, x in enumerate(fields)])
    except ValueError:
        return None


def _free(row: str, number: int) -> list[float]:
    is_spaced = " " in row.strip() or "\t" in row or ";" in row
    words = [
        w.rstrip(",") for w in (row.replace(";", " ").split() if is_spaced else row.split(","))
    ]
    try:
        batch = int(words[5]) if re.fullmatch(r"-?\d+", "".join(words[5:6])) else 0
        return [*map(int, words[:3]), float(words[3]), float(words[4]), batch]
    except (ValueError, IndexError):
        if (fixed := _fixed([row])) is not None:
            return fixed[0].tolist()
    raise ValueError(f"row {number} is not `h k l I σ`, or the file is truncated: {row[:40]!r}")
