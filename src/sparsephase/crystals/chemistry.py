"""What an atom's neighbours say of its element. Costs are minus the logarithms of odds.

None is so large that it overrules clear scattering, since disorder bends every rule.
"""

from dataclasses import dataclass
from functools import cache

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .scattering import element_of

# The lengths of bonds between light atoms, in ångström, and how rare such a bond is.
_LIGHT_BONDS = {
    "C C": (1.33, 1.56, 0),
    "C N": (1.14, 1.50, 0.4),
    "C O": (1.14, 1.45, 0.3),
    "C F": (1.30, 1.37, 0),
    "N N": (1.12, 1.44, 1),
    "N O": (1.19, 1.42, 1.5),
    "N F": (1.33, 1.42, 5),
    "O O": (1.30, 1.50, 4),
    "O F": (1.35, 1.45, 6),
    "F F": (1.35, 1.45, 6),
    "B O": (1.33, 1.50, 0),
    "B F": (1.33, 1.41, 0),
}
# The cost of having 0, 1, 2, 3, 4 and more bonds to atoms that are no metals.
_VALENCES = {
    "H D": (2, 0, 4, 6, 6, 6),
    "B": (4, 3, 2, 0, 0, 0),
    "C": (4, 0.8, 0, 0, 0.3, 4),
    "N": (1.2, 0.8, 0, 0, 1, 5),
    "O": (0, 0, 0.3, 4, 6, 6),
    "F": (0.7, 0, 4, 6, 6, 6),
    "Si P": (4, 3, 2, 0.5, 0, 0.5),
    "S Se": (1.5, 0.5, 0, 0.5, 0, 3),
    "Cl Br I": (0, 0, 3, 3, 0.7, 3),
}
_OF_A_METAL = (3, 2.5, 1.5, 1, 0, 0)
# Ions that keep their covalent radius, where other metals bind oxygen far more closely.
_SOFT = "Li Na K Rb Cs Mg Ca Sr Ba Tl"
# Metals that hold it closest of all.
_OXO = "V Nb Ta Mo W Re"
# In ångström: how much longer than its radii a bond may be; and the nearest that two atoms come
# which share neither a bond nor a neighbour.
SLACK, CONTACT = 0.3, 2.5
_WRONG_LENGTH, _CLASH = 4.0, 1.5
# Water makes at most four hydrogen bonds, and a fifth neighbour may be near by chance. A lone atom
# with this many bound oxygens within a hydrogen bond's length is a cation.
_CATION_NEIGHBOURS = 6
_HYDROGEN_BOND_ANGSTROM = (2.6, 3.2)
# What that gains for nitrogen: ammonium has ten electrons, as water has, so that the scattering
# hardly tells them apart.
_AMMONIUM_GAIN = 4.0


@dataclass(frozen=True)
class Chemistry:
    """Tables over some elements, and over their pairs."""

    is_metal: Array
    valences: Array
    shortest: Array
    longest: Array
    rarity: Array

    @classmethod
    @cache
    def of(cls, numbers: tuple[int, ...]) -> "Chemistry":
        elements = [element_of(number) for number in numbers]
        valences = {name: row for names, row in _VALENCES.items() for name in names.split()}
        rows = [valences.get(e.name, _OF_A_METAL if e.is_metal else (0,) * 6) for e in elements]
        bonds = np.array([[_bond(a, b, 8 in numbers) for a in elements] for b in elements])
        return cls(np.array([e.is_metal for e in elements]), np.array(rows), *bonds.T)

    def costs(self, lengths: Array, errors: Array, share_a_neighbour: Array) -> Array:
        """For each contact, of each pair of elements."""
        d, errors = lengths[:, None, None], errors[:, None, None]
        misses = np.maximum(np.maximum(self.shortest - d, d - self.longest), 0) / errors
        bonded = np.minimum(np.log1p(misses**2 / 2) * 1.5, _WRONG_LENGTH) + self.rarity
        is_covalent = ~(self.is_metal | self.is_metal[:, None])
        clash = _CLASH * (is_covalent & (d < CONTACT) & ~share_a_neighbour[:, None, None])
        is_apart = d > self.longest + SLACK * is_covalent
        return np.where(is_apart, clash, bonded)


def ammonium_gains(numbers: Array, first: Array, second: Array, lengths: Array) -> Array:
    """For each atom of the elements `numbers`, how much its surroundings speak for ammonium.

    Each contact leads from the atom `first`, over `lengths` ångström, to the atom `second`.
    """
    shortest, longest = _HYDROGEN_BOND_ANGSTROM
    is_lone = np.bincount(first[lengths < shortest], minlength=len(numbers)) == 0
    is_acceptor = (numbers == 8) & ~is_lone
    reaches_acceptor = is_acceptor[second] & (lengths < longest)
    acceptors = np.bincount(first[reaches_acceptor], minlength=len(numbers))
    return _AMMONIUM_GAIN * (is_lone & (acceptors >= _CATION_NEIGHBOURS))


def _bond(a: gemmi.Element, b: gemmi.Element, has_oxygen: bool) -> tuple[float, float, float]:
    if listed := _LIGHT_BONDS.get(f"{a.name} {b.name}") or _LIGHT_BONDS.get(f"{b.name} {a.name}"):
        return listed
    single = a.covalent_r + b.covalent_r
    if not (a.is_metal or b.is_metal):  # multiple bonds are shorter, most of all those to oxygen
        shortening = 0.3 if {a.name, b.name} & {"O", "N"} else 0.18
        return single - shortening, single + 0.05, 0
    if a.is_metal and b.is_metal:  # usual in an alloy, and rare where oxygen can come between
        # A large ion comes that near to a metal merely by sharing its oxygen.
        is_ion = _is_large_ion(a) or _is_large_ion(b)
        return single - 0.7, single + 0.1, 2.0 * (has_oxygen and not is_ion)
    metal = max(a, b, key=lambda each: each.is_metal)
    if metal.name in _OXO.split() and "O" in (a.name, b.name):
        return single - 0.62, single - 0.3, 0
    shortening = 0.9 if 91 < metal.atomic_number < 95 else 0.4 if _is_large_ion(metal) else 0.6
    return single - shortening, single + 0.1, 0


def _is_large_ion(metal: gemmi.Element) -> bool:
    return metal.name in _SOFT.split() or metal.atomic_number in (*range(57, 72), *range(95, 99))
