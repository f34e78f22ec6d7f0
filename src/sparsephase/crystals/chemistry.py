"""What an atom's bonds say about its element: tables of bond lengths and of numbers of bonds.

`elements` weighs this evidence against the scattering. A cost is minus the natural logarithm of
the odds, so a cost of 1 makes an assignment e times less likely. No cost is so large that it
overrules clear scattering, since disorder bends every rule.
"""

from dataclasses import dataclass
from functools import cache

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .scattering import element_of

# For bonds between light atoms: the shortest and the longest usual length in ångström, and a cost
# for how rare such a bond is. Other bonds get their range from the covalent radii.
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
# The cost for an atom of having 0, 1, 2, 3, 4, and 5 or more bonds to non-metals.
_VALENCE_COSTS = {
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
# The same for any metal, and for the other elements that are not listed.
_METAL_VALENCE_COSTS = (3, 2.5, 1.5, 1, 0, 0)
_UNLISTED_VALENCE_COSTS = (0, 0, 0, 0, 0, 0)

# Metals whose bonds stay near the sum of the covalent radii. Others bind oxygen far more closely.
_LARGE_IONS = ("Li", "Na", "K", "Rb", "Cs", "Mg", "Ca", "Sr", "Ba", "Tl")
# The lanthanides, and americium to californium, count among them too.
_LARGE_ION_NUMBERS = (*range(57, 72), *range(95, 99))
# Metals whose bonds to oxygen are always well below that sum.
_OXO_METALS = ("V", "Nb", "Ta", "Mo", "W", "Re")
# Uranium, neptunium and plutonium, whose bonds may be shortened most of all.
_ACTINYL_NUMBERS = (92, 93, 94)

# In ångström: a contact still counts as a bond if it exceeds the usual longest by this much. More
# slack keeps distorted bonds, and takes more mere contacts for bonds.
BOND_SLACK_ANGSTROM = 0.3
# The most that a bond of the wrong length costs, so that one misplaced atom cannot decide alone.
_MAX_WRONG_LENGTH_COST = 4.0
# Non-metals that share neither a bond nor a neighbour clash if they are nearer than this.
_MIN_CONTACT_ANGSTROM = 2.5
_CLASH_COST = 1.5
# A bond between metals is usual in an alloy, and costs this where oxygen could come between them.
_METAL_BOND_IN_OXIDE_COST = 2.0

# Water makes at most four hydrogen bonds, and a fifth neighbour may be near by chance. A lone atom
# with this many bound oxygens within a hydrogen bond's length is a cation.
_MIN_CATION_NEIGHBOURS = 6
_HYDROGEN_BOND_RANGE_ANGSTROM = (2.6, 3.2)
# The cost of nitrogen falls by this much for such an atom. Ammonium has ten electrons, as water
# has, so the scattering hardly tells them apart.
_AMMONIUM_GAIN = 4.0


@dataclass(frozen=True)
class Chemistry:
    """The tables of this module as arrays, for the elements that one crystal may hold.

    Attributes
    ----------
    is_metal : ndarray of shape (elements,)
        Whether each is a metal.
    valence_costs : ndarray of shape (elements, 6)
        The cost of having 0 to 5 bonds to non-metals.
    shortest, longest : ndarray of shape (elements, elements)
        The usual range of each pair's bond, in ångström.
    rarity_costs : ndarray of shape (elements, elements)
        The cost of that bond, whatever its length.
    """

    is_metal: Array
    valence_costs: Array
    shortest: Array
    longest: Array
    rarity_costs: Array

    @classmethod
    @cache
    def for_elements(cls, numbers: tuple[int, ...]) -> "Chemistry":
        """Return the tables for these atomic numbers, in their order."""
        elements = [element_of(number) for number in numbers]
        is_metal = np.array([element.is_metal for element in elements])
        valence_costs = np.array([_valence_costs(element) for element in elements])
        has_oxygen = 8 in numbers
        bonds = np.array([[_usual_bond(a, b, has_oxygen) for a in elements] for b in elements])
        return cls(is_metal, valence_costs, *bonds.T)

    def contact_costs(self, lengths: Array, errors: Array, share_a_neighbour: Array) -> Array:
        """Return the cost of each pair of elements at the two ends of each contact.

        The arguments have one entry for each contact: its length and that length's standard
        deviation in ångström, and whether its atoms are both bonded to a third. The result has the
        shape (contacts, elements, elements).
        """
        lengths, errors = lengths[:, None, None], errors[:, None, None]
        outside_range = np.maximum(np.maximum(self.shortest - lengths, lengths - self.longest), 0)
        sigmas = outside_range / errors
        # This is Student's t with two degrees of freedom, whose long tails forgive a distortion.
        length_costs = np.minimum(np.log1p(sigmas**2 / 2) * 1.5, _MAX_WRONG_LENGTH_COST)
        is_covalent = ~(self.is_metal | self.is_metal[:, None])
        is_unbonded = lengths > self.longest + BOND_SLACK_ANGSTROM * is_covalent
        clashes = (
            is_covalent & (lengths < _MIN_CONTACT_ANGSTROM) & ~share_a_neighbour[:, None, None]
        )
        return np.where(is_unbonded, _CLASH_COST * clashes, length_costs + self.rarity_costs)


def ammonium_gains(numbers: Array, first: Array, second: Array, lengths: Array) -> Array:
    """Return for each atom how much its surroundings lower the cost of nitrogen, as ammonium.

    `numbers` are the atoms' present atomic numbers. Each contact leads from the atom with the
    index `first`, over `lengths` ångström, to the atom with the index `second`.
    """
    shortest, longest = _HYDROGEN_BOND_RANGE_ANGSTROM
    is_lone = np.bincount(first[lengths < shortest], minlength=len(numbers)) == 0
    is_acceptor = (numbers == 8) & ~is_lone
    reaches_acceptor = is_acceptor[second] & (lengths < longest)
    acceptors = np.bincount(first[reaches_acceptor], minlength=len(numbers))
    return _AMMONIUM_GAIN * (is_lone & (acceptors >= _MIN_CATION_NEIGHBOURS))


def _valence_costs(element: gemmi.Element) -> tuple[float, ...]:
    """Return the element's costs of having 0 to 5 bonds to non-metals."""
    for names, costs in _VALENCE_COSTS.items():
        if element.name in names.split():
            return costs
    return _METAL_VALENCE_COSTS if element.is_metal else _UNLISTED_VALENCE_COSTS


def _usual_bond(a: gemmi.Element, b: gemmi.Element, has_oxygen: bool) -> tuple[float, float, float]:
    """Return the shortest and longest usual length of a bond in ångström, and its rarity cost.

    Unless the bond is listed, its range lies around the sum of the covalent radii.
    """
    if listed := _LIGHT_BONDS.get(f"{a.name} {b.name}") or _LIGHT_BONDS.get(f"{b.name} {a.name}"):
        return listed
    radii = a.covalent_r + b.covalent_r
    if not (a.is_metal or b.is_metal):
        # Multiple bonds are shorter, most of all those to oxygen and nitrogen.
        shortening = 0.3 if {a.name, b.name} & {"O", "N"} else 0.18
        return radii - shortening, radii + 0.05, 0
    if a.is_metal and b.is_metal:
        # A large ion comes this near to another metal merely by sharing its oxygen.
        is_rare = has_oxygen and not (_is_large_ion(a) or _is_large_ion(b))
        return radii - 0.7, radii + 0.1, _METAL_BOND_IN_OXIDE_COST if is_rare else 0.0
    metal = a if a.is_metal else b
    if metal.name in _OXO_METALS and "O" in (a.name, b.name):
        return radii - 0.62, radii - 0.3, 0
    if metal.atomic_number in _ACTINYL_NUMBERS:
        shortening = 0.9
    elif _is_large_ion(metal):
        shortening = 0.4
    else:
        shortening = 0.6
    return radii - shortening, radii + 0.1, 0


def _is_large_ion(metal: gemmi.Element) -> bool:
    return metal.name in _LARGE_IONS or metal.atomic_number in _LARGE_ION_NUMBERS
