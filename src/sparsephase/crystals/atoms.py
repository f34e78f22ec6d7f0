"""The model that is refined: the atoms of an asymmetric unit, with their displacements."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import COLUMNS, ROWS

# The six numbers of an isotropic U of 1. A U is on Cartesian axes, and in square ångström.
SPHERE = np.array([1.0, 1, 1, 0, 0, 0])
# An atom's element is in doubt from this chance of another.
_DOUBTFUL = 0.1


@dataclass(frozen=True, eq=False)
class Atoms:
    """One row for each atom.

    `shares` multiply the form factors of the elements `numbers`, and have the standard deviations
    `errors`. `orders` are those of the sites' symmetry. `doubts` are the odds of another element.
    """

    positions: Array
    numbers: Array
    shares: Array
    u: Array
    orders: Array
    errors: Array
    doubts: Array

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, chosen: Array | slice) -> "Atoms":
        return Atoms(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Atoms") -> "Atoms":
        names = [field.name for field in fields(self)]
        return Atoms(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    @property
    def are_in_doubt(self) -> Array:
        return self.doubts > _DOUBTFUL

    @property
    def u_eq(self) -> Array:
        return self.u[:, :3].mean(axis=1)

    @property
    def tensors(self) -> Array:
        return self.u[:, [[0, 5, 4], [5, 1, 3], [4, 3, 2]]]

    def with_tensors(self, tensors: Array) -> "Atoms":
        return replace(self, u=tensors[:, ROWS, COLUMNS])
