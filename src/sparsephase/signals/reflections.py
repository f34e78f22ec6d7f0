"""A crystal's diffraction, as measured."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import gemmi
import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers

# The number of atoms of each element.
Formula = dict[str, float]


class Reflections:
    """Intensities at Miller indices, merged or not.

    Parameters
    ----------
    hkl : shape (m, 3).
    intensity : one for each; it may be negative. NaN is an unmeasured reflection.
    cell : a, b and c in ångström, then α, β and γ in degrees.
    space_group : a symbol, as "P 21/c", or a number. Only its Laue class and lattice must be right.
    sigma : the standard deviation of each intensity, which weighs it among its equivalents.

    Examples
    --------
    >>> sp.Reflections([[1, 0, 0], [0, 2, 1]], [51.0, 8.2], (7, 8, 9, 90, 103, 90), "P21/c")
    Reflections(2 in P 1 21/c 1)
    """

    def __init__(
        self,
        hkl: ArrayLike,
        intensity: ArrayLike,
        cell: ArrayLike,
        space_group: str | int,
        *,
        sigma: ArrayLike | None = None,
    ) -> None:
        indices = as_numbers(hkl, "hkl", (2,))
        if (
            indices.shape[1] != 3
            or np.iscomplexobj(indices)
            or (indices % 1).any()
            or np.abs(indices).max() > 9999
        ):
            raise ValueError("hkl must be rows of three whole numbers, of at most four digits")
        columns = [np.asarray(each, float) for each in (intensity, sigma) if each is not None]
        if any(column.shape != (len(indices),) or np.isinf(column).any() for column in columns):
            raise ValueError(
                f"intensity and sigma must each be {len(indices)} finite numbers, one a reflection"
            )
        kept = ~np.isnan(columns[0]) & indices.any(axis=1)
        if not (columns[0][kept] > 0).any():
            raise ValueError("no reflection has an intensity above 0")
        self.hkl, self.intensity = indices[kept].astype(np.int32), columns[0][kept]
        self.sigma = None if sigma is None else columns[1][kept]
        self.cell = checked_cell(cell)
        group = find_group(space_group, self.cell)
        if not gemmi.UnitCell(*self.cell).is_compatible_with_spacegroup(
            group, 0.02 * max(self.cell[:3]) ** 2
        ):
            raise ValueError(f"the cell {self.cell} does not have the symmetry of {group.xhm()}")
        self.space_group: str = group.xhm()
        # What a file says besides, which the results pass on.
        self.formula: str | None = None
        self.wavelength: float | None = None
        self.hklf = "HKLF 4"
        self.files: list[Path] = []

    def __repr__(self) -> str:
        return f"Reflections({len(self.hkl)} in {self.space_group})"


def checked_cell(cell: ArrayLike) -> tuple[float, ...]:
    numbers = as_numbers(getattr(cell, "parameters", cell), "the cell").real
    is_six = len(numbers) == 6 and numbers.min() > 0 and numbers[3:].max() < 180
    if not (is_six and gemmi.UnitCell(*numbers).volume > 1e-3 * numbers[:3].prod()):
        raise ValueError(
            f"a cell is three lengths and three angles with a volume, not {numbers.tolist()}"
        )
    return tuple(numbers.tolist())


def find_group(name: str | int, cell: tuple[float, ...]) -> gemmi.SpaceGroup:
    """The cell tells a rhombohedral group's two kinds of axes apart."""
    group = gemmi.find_spacegroup_by_name(
        str(getattr(name, "xhm", lambda: name)()).strip(), cell[3], cell[5]
    )
    if group is None or not str(name).strip("0 "):
        raise ValueError(f"{name!r} is no space group: give a symbol such as P21/c, or a number")
    return group


def parse_formula(text: str) -> Formula:
    """Such as "C12 H22 O11" or "CuSO4"."""
    formula: Formula = {}
    if not re.fullmatch(r"(\s*[A-Z][a-zA-Z]?\d*\.?\d*\s*)+", str(text)):
        raise ValueError(
            f"the formula {text!r} must be elements and their numbers, as in C12 H22 O11"
        )
    for symbol, count in re.findall(r"([A-Z][a-z]?)(\d+\.?\d*|\.\d+)?", text):
        if not gemmi.Element(symbol).atomic_number:
            raise ValueError(f"the formula {text!r} has the unknown element {symbol}")
        formula[symbol] = formula.get(symbol, 0) + float(count or 1)
    return formula


@dataclass(frozen=True)
class AsymmetricUnit:
    """Atoms in fractional coordinates, from which the space group makes the crystal."""

    positions: Array = field(repr=False)
    elements: list[str] = field(repr=False)
    occupancies: Array = field(repr=False)
    space_group: str
