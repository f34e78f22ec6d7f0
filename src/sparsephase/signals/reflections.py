"""A crystal's diffraction as measured, and the crystallographic basics that go with it.

A user or formats/reflection_files.py builds a `Reflections`, and `solve_crystal` takes it. The
helpers for cells, space groups and formulas, and `AsymmetricUnit`, are here because both crystals/
and the file writers in formats/ need them, and formats/ may not import crystals/.
"""

import re
from collections import Counter
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import gemmi
import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_choice, check_non_negative

# The number of atoms of each element.
Formula = dict[str, float]
# Where a displacement's six numbers U11, U22, U33, U23, U13 and U12 stand in its 3 by 3 tensor.
ROWS, COLUMNS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])

# A shorter wavelength is taken for that of electrons, unless the radiation is given.
_MAX_ELECTRON_WAVELENGTH_ANGSTROM = 0.05
# How far a cell's metric may break the group's symmetry, as a share of its longest edge squared.
# More accepts rougher cells, and more wrong groups.
_CELL_TOLERANCE_SHARE = 0.02
# A cell whose volume is below this share of a b c is flat, and is refused.
_MIN_VOLUME_SHARE = 1e-3
# A displacement whose principal values differ by no more than this is isotropic, up to rounding.
_ISOTROPY_TOLERANCE_SQUARE_ANGSTROM = 1e-6


class Reflections:
    """A crystal's diffraction: intensities at Miller indices, merged or not.

    Pass it to `solve_crystal` to find the atoms.

    Parameters
    ----------
    hkl : array_like
        The Miller indices, of shape (m, 3). The reflection 0 0 0 is dropped.
    intensity : array_like
        One for each reflection; it may be negative. NaN marks an unmeasured one, which is dropped.
    cell : array_like
        a, b and c in ångström, then α, β and γ in degrees.
    space_group : str or int
        A symbol, such as "P 21/c", or a number. Only its Laue class and lattice must be right.
    sigma : array_like, optional
        The standard deviation of each intensity, which weighs it in the refinement.
    wavelength : float, optional
        In ångström. With X-rays it gives the anomalous scattering, and so the hand.
    radiation : str, optional
        "x-ray", "electron" or "neutron". By default a wavelength below 0.05 Å means electrons,
        and any other X-rays.

    Attributes
    ----------
    hkl : numpy.ndarray
        The indices of the reflections that were kept.
    intensity : numpy.ndarray
        Their intensities.
    sigma : numpy.ndarray or None
        Their standard deviations, if given.
    cell : tuple of float
        The cell's six numbers.
    space_group : str
        The group's extended Hermann-Mauguin symbol.
    wavelength : float or None
        As given.
    radiation : str
        As given, or as inferred from the wavelength.
    formula : str or None
        The chemical formula, if the data came from a file that states it.

    Raises
    ------
    ValueError
        If the indices are not whole numbers, the arrays differ in length, or no intensity is
        above 0; if the cell, the group, the wavelength or the radiation is invalid; or if the
        cell lacks the group's symmetry.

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
        wavelength: float | None = None,
        radiation: str | None = None,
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
        tolerance = _CELL_TOLERANCE_SHARE * max(self.cell[:3]) ** 2
        if not gemmi.UnitCell(*self.cell).is_compatible_with_spacegroup(group, tolerance):
            raise ValueError(f"the cell {self.cell} does not have the symmetry of {group.xhm()}")
        self.space_group: str = group.xhm()
        if wavelength is not None:
            check_non_negative("wavelength", wavelength)
        self.wavelength = wavelength
        is_short = 0 < (wavelength or 1) < _MAX_ELECTRON_WAVELENGTH_ANGSTROM
        self.radiation = radiation or ("electron" if is_short else "x-ray")
        check_choice("radiation", self.radiation, ("x-ray", "electron", "neutron"))
        # A file's reader fills these in. `header` and `hklf` are SHELX instructions, which a
        # written model repeats. `files` are the inputs, which no output may overwrite.
        self.formula: str | None = None
        self.header: dict[str, list[list[str]]] = {}
        self.hklf = "HKLF 4"
        self.files: list[Path] = []

    def __repr__(self) -> str:
        return f"Reflections({len(self.hkl)} in {self.space_group})"


def checked_cell(cell: ArrayLike) -> tuple[float, ...]:
    """Return a, b, c, α, β and γ from six numbers or a `gemmi.UnitCell`, or raise `ValueError`."""
    numbers = as_numbers(getattr(cell, "parameters", cell), "the cell").real
    is_six = len(numbers) == 6 and numbers.min() > 0 and numbers[3:].max() < 180
    if not (is_six and gemmi.UnitCell(*numbers).volume > _MIN_VOLUME_SHARE * numbers[:3].prod()):
        raise ValueError(
            f"a cell is three lengths and three angles with a volume, not {numbers.tolist()}"
        )
    return tuple(numbers.tolist())


def find_group(name: str | int, cell: tuple[float, ...]) -> gemmi.SpaceGroup:
    """Return the space group of a symbol or a number, or raise `ValueError` if there is none.

    The cell tells a rhombohedral group's two kinds of axes apart. Of two origins, the one on a
    centre of symmetry is taken, unless the symbol names one. A screw axis may be spelt 2(1), 2_1 or
    2~1~.
    """
    text = str(name.xhm() if hasattr(name, "xhm") else name).strip()
    symbol = re.sub(r"(?<=\d)[(_~](\d)[)~]?", r"\1", text)
    group = gemmi.find_spacegroup_by_name(symbol, cell[3], cell[5])
    if group is None or not symbol.strip("0 "):
        raise ValueError(f"{name!r} is no space group: give a symbol such as P21/c, or a number")
    return gemmi.SpaceGroup(f"{group.hm}:2") if group.ext == "1" and ":" not in symbol else group


def mirror_of(group: gemmi.SpaceGroup) -> gemmi.SpaceGroup:
    """Return the group of a structure's mirror image: the same group, or its enantiomorph."""
    operations = group.operations()
    operations.change_basis_forward(group.change_of_hand_op())
    return gemmi.find_spacegroup_by_ops(operations)


def is_centric(group: gemmi.SpaceGroup) -> bool:
    """Return whether `group` has a centre of symmetry at the origin."""
    return any(op == gemmi.Op("-x,-y,-z") for op in group.operations())


def parse_formula(text: str) -> Formula:
    """Return the atoms of each element in a formula such as "C12 H22 O11" or "CuSO4".

    Raises `ValueError` for any other form of text, and for an unknown element.
    """
    formula: Formula = {}
    if not re.fullmatch(r"\s*(?>[A-Z][a-z]?\d*\.?\d*\s*)+", str(text)):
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
    """Atoms in fractional coordinates, from which the space group makes the crystal.

    This is the part of a `Structure` that the file writers need. `Structure` describes the public
    fields.
    """

    positions: Array = field(repr=False)
    elements: list[str] = field(repr=False)
    occupancies: Array = field(repr=False)
    space_group: str
    r1: float
    _: KW_ONLY
    displacements: Array = field(repr=False, default_factory=lambda: np.zeros((0, 3, 3)))
    doubtful: Array = field(repr=False, default_factory=lambda: np.zeros(0, bool))
    hand: str = "not determined"
    flack: tuple[float, float] | None = None
    # The order of each atom's site symmetry.
    _orders: Array = field(repr=False, default_factory=lambda: np.zeros(0))
    # F_obs over F_calc.
    _scale: float = field(repr=False, default=1.0)
    # SHELXL's EXTI, or 0 if extinction was not refined.
    _extinction: float = field(repr=False, default=0.0)
    # The finest spacing that was used, in ångström.
    _resolution: float = field(repr=False, default=0.0)
    _is_inversion_twin: bool = field(repr=False, default=False)
    # The positions and heights of the difference map's highest peaks, and its standard deviation.
    _peaks: tuple[Array, Array, float] = field(
        repr=False, default=(np.zeros((0, 3)), np.zeros(0), 0)
    )

    def on_axes(self, cell: tuple[float, ...]) -> list[Array]:
        """Return each atom's displacement on the cell's axes, as SHELX and CIF give it.

        Parameters
        ----------
        cell : tuple of float
            a, b and c in ångström, then α, β and γ in degrees.

        Returns
        -------
        list of numpy.ndarray
            For each atom, in square ångström: U alone if it is isotropic, and otherwise U11, U22,
            U33, U23, U13 and U12.
        """
        normals = np.array(gemmi.UnitCell(*cell).frac.mat)
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        listed = (normals @ self.displacements @ normals.T)[:, ROWS, COLUMNS]
        return [
            u if is_anisotropic(own) else own[0, :1]
            for u, own in zip(listed, self.displacements, strict=True)
        ]

    def remarks(self) -> list[str]:
        """Return what a reader of the structure should know, as short phrases.

        Returns
        -------
        list of str
            Where they apply: the hand or twinning, the extinction, the highest peak left in the
            difference map, and the atoms that are in doubt.
        """
        flack = ": Flack's x is {:z.2f} +- {:.2f}".format(*self.flack) if self.flack else ""
        remarks = []
        if self._is_inversion_twin:
            remarks.append(f"the crystal is an inversion twin{flack}")
        elif self.hand != "none":
            remarks.append(f"the hand is {self.hand}{flack}")
        if self._extinction:
            remarks.append(f"extinction was refined, as EXTI {self._extinction:.2g}")
        _, heights, rms = self._peaks
        if len(heights):
            size = f"{heights[0]:.2g}, or {heights[0] / rms:.1f} times its rms"
            remarks.append(f"the highest peak left in the difference map is {size}")
        doubtful = np.array(labels_of(self.elements))[self.doubtful]
        if len(doubtful):
            remarks.append(f"in doubt: {' '.join(doubtful)}")
        return remarks


def is_anisotropic(tensor: Array) -> bool:
    """Return whether a 3 by 3 Cartesian displacement tensor differs between directions."""
    return bool(np.ptp(np.linalg.eigvalsh(tensor)) > _ISOTROPY_TOLERANCE_SQUARE_ANGSTROM)


def labels_of(elements: list[str]) -> list[str]:
    """Return the labels C1, C2, O1 and so on, within the four characters that SHELX allows."""
    seen, labels = Counter[str](), []
    for element in elements:
        seen[element] += 1
        room, number = 4 - len(element), seen[element]
        # When the decimal numbers run out, count on in base 36 from A: C999 is followed by CA00.
        beyond = np.base_repr(number - 10**room + 10 * 36 ** (room - 1), 36)
        labels.append(element + (str(number) if number < 10**room else beyond))
    return labels
