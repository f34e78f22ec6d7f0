"""The atoms of a model's asymmetric unit, as arrays.

`completion` makes them from peaks, `refinement` moves them, `elements` names them, and `structure`
turns them into the result.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import COLUMNS, ROWS

# The identity as the six numbers of a U. An isotropic displacement is a multiple of it.
UNIT_U = np.array([1.0, 1, 1, 0, 0, 0])
# An atom is in doubt if it is of another element with more than this probability. A lower value
# flags more wrong elements, and more right ones too.
_DOUBTFUL_PROBABILITY = 0.1


@dataclass(frozen=True, eq=False)
class Atoms:
    """Arrays with one row for each atom. Indexing selects atoms, and + joins two sets of them.

    Attributes
    ----------
    positions : ndarray of shape (atoms, 3)
        Fractional coordinates in the given cell.
    numbers : ndarray of shape (atoms,)
        Atomic numbers, with 0 for deuterium.
    shares : ndarray of shape (atoms,)
        The factor on each atom's form factor. It is 1 for a full site of the right element.
    u : ndarray of shape (atoms, 6)
        U11, U22, U33, U23, U13 and U12 on Cartesian axes, in Å².
    orders : ndarray of shape (atoms,)
        The order of each site's symmetry, which is 1 on a general position.
    share_errors : ndarray of shape (atoms,)
        The standard deviations of the shares. An atom that has not been refined yet has 1.
    element_doubts : ndarray of shape (atoms,)
        The probability that the atom is of another element.
    """

    positions: Array
    numbers: Array
    shares: Array
    u: Array
    orders: Array
    share_errors: Array
    element_doubts: Array

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, chosen: Array | slice) -> "Atoms":
        return Atoms(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Atoms") -> "Atoms":
        names = [field.name for field in fields(self)]
        return Atoms(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    @property
    def are_in_doubt(self) -> Array:
        """Whether each atom's element is uncertain."""
        return self.element_doubts > _DOUBTFUL_PROBABILITY

    @property
    def are_refined(self) -> Array:
        """Whether each atom's share has a smaller error than that of a new peak."""
        return self.share_errors < 1

    @property
    def u_eq(self) -> Array:
        """Each atom's equivalent isotropic displacement, a third of the trace of U, in Å²."""
        return self.u[:, :3].mean(axis=1)

    @property
    def tensors(self) -> Array:
        """A copy of the displacements as symmetric matrices, of shape (atoms, 3, 3)."""
        return self.u[:, [[0, 5, 4], [5, 1, 3], [4, 3, 2]]]

    def with_tensors(self, tensors: Array) -> "Atoms":
        """Return the same atoms with these displacements, of shape (atoms, 3, 3)."""
        return replace(self, u=tensors[:, ROWS, COLUMNS])
