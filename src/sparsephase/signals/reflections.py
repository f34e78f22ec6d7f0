"""A crystal's diffraction, as measured."""

import re
from collections import Counter
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import gemmi
import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers
from ..numerics.checks import check_choice, check_level

# The number of atoms of each element.
Formula = dict[str, float]
# A displacement's six numbers are U11, U22, U33, U23, U13 and U12.
ROWS, COLUMNS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])


class Reflections:
    """Intensities at Miller indices, merged or not.

    Parameters
    ----------
    hkl : shape (m, 3).
    intensity : one for each; it may be negative. NaN is an unmeasured reflection.
    cell : a, b and c in ångström, then α, β and γ in degrees.
    space_group : a symbol, as "P 21/c", or a number. Only its Laue class and lattice must be right.
    sigma : the standard deviation of each intensity, which weighs it in the refinement.
    wavelength : in ångström. With X-rays it gives the anomalous scattering, and so the hand.
    radiation : "x-ray", "electron" or "neutron". By default a wavelength below 0.05 Å means
        electrons, and any other X-rays.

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
        if not gemmi.UnitCell(*self.cell).is_compatible_with_spacegroup(
            group, 0.02 * max(self.cell[:3]) ** 2
        ):
            raise ValueError(f"the cell {self.cell} does not have the symmetry of {group.xhm()}")
        self.space_group: str = group.xhm()
        if wavelength is not None:
            check_level("wavelength", wavelength)
        self.wavelength = wavelength
        self.radiation = radiation or ("electron" if 0 < (wavelength or 1) < 0.05 else "x-ray")
        check_choice("radiation", self.radiation, ("x-ray", "electron", "neutron"))
        # What a file says besides, which the results pass on.
        self.formula: str | None = None
        self.header: dict[str, list[list[str]]] = {}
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
    """The cell tells a rhombohedral group's two kinds of axes apart. Of two origins, the one on a
    centre of symmetry is taken. A screw axis may be spelt 2(1), 2_1 or 2~1~."""
    symbol = re.sub(
        r"(?<=\d)[(_~](\d)[)~]?", r"\1", str(getattr(name, "xhm", lambda: name)()).strip()
    )
    group = gemmi.find_spacegroup_by_name(symbol, cell[3], cell[5])
    if group is None or not symbol.strip("0 "):
        raise ValueError(f"{name!r} is no space group: give a symbol such as P21/c, or a number")
    return gemmi.SpaceGroup(f"{group.hm}:2") if group.ext == "1" and ":" not in symbol else group


def mirror_of(group: gemmi.SpaceGroup) -> gemmi.SpaceGroup:
    """The group of a structure's mirror image: itself, or its enantiomorph."""
    operations = group.operations()
    operations.change_basis_forward(group.change_of_hand_op())
    return gemmi.find_spacegroup_by_ops(operations)


def is_centric(group: gemmi.SpaceGroup) -> bool:
    """Whether it has a centre of symmetry at the origin."""
    return any(op == gemmi.Op("-x,-y,-z") for op in group.operations())


def parse_formula(text: str) -> Formula:
    """Such as "C12 H22 O11" or "CuSO4"."""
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
    """Atoms in fractional coordinates, from which the space group makes the crystal."""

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
    _orders: Array = field(repr=False, default_factory=lambda: np.zeros(0))
    # `_orders` are those of the sites' symmetry, and `_scale` is F_obs over F_calc.
    _scale: float = field(repr=False, default=1.0)
    # SHELXL's EXTI, and the finest spacing that was used, in ångström.
    _extinction: float = field(repr=False, default=0.0)
    _resolution: float = field(repr=False, default=0.0)
    _is_inversion_twin: bool = field(repr=False, default=False)
    # The positions and heights of the difference map's highest peaks, and its standard deviation.
    _peaks: tuple[Array, Array, float] = field(
        repr=False, default=(np.zeros((0, 3)), np.zeros(0), 0)
    )

    def on_axes(self, cell: tuple[float, ...]) -> list[Array]:
        """Each displacement as SHELX and CIF give it: U, or U11, U22, U33, U23, U13 and U12."""
        normals = np.array(gemmi.UnitCell(*cell).frac.mat)
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        listed = (normals @ self.displacements @ normals.T)[:, ROWS, COLUMNS]
        return [
            u if is_anisotropic(own) else own[0, :1]
            for u, own in zip(listed, self.displacements, strict=True)
        ]

    def remarks(self) -> list[str]:
        """What is known of the hand, what the model leaves, and which atoms are in doubt."""
        x = ": Flack's x is {:z.2f} +- {:.2f}".format(*self.flack) if self.flack else ""
        doubtful = np.array(labels_of(self.elements))[self.doubtful]
        hand = [f"the hand is {self.hand}{x}"] * (self.hand != "none")
        hand = [f"the crystal is an inversion twin{x}"] if self._is_inversion_twin else hand
        left = [f"extinction was refined, as EXTI {self._extinction:.2g}"] * bool(self._extinction)
        if len(heights := self._peaks[1]):
            size = f"{heights[0]:.2g}, or {heights[0] / self._peaks[2]:.1f} times its rms"
            left.append(f"the highest peak left in the difference map is {size}")
        return hand + left + [f"in doubt: {' '.join(doubtful)}"] * bool(len(doubtful))


def is_anisotropic(tensor: Array) -> bool:
    return bool(np.ptp(np.linalg.eigvalsh(tensor)) > 1e-6)


def labels_of(elements: list[str]) -> list[str]:
    """C1, C2, O1 and so on, within the four characters that SHELX allows."""
    seen, labels = Counter[str](), []
    for element in elements:
        seen[element] += 1
        room, number = 4 - len(element), seen[element]
        beyond = np.base_repr(number - 10**room + 10 * 36 ** (room - 1), 36)
        labels.append(element + (str(number) if number < 10**room else beyond))
    return labels
