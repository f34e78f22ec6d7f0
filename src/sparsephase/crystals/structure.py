"""What `solve_crystal` returns."""

from dataclasses import dataclass, field
from pathlib import Path

from ..formats.structure_files import write_structure
from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections


@dataclass(frozen=True)
class Structure(AsymmetricUnit):
    """The asymmetric unit, unrefined. Its hand is not determined.

    Attributes
    ----------
    positions : fractional coordinates, of shape (k, 3), the densest atom first.
    elements, occupancies : a symbol for each atom; and 1, or less on a special position.
    space_group : the one that fits best, which need not be the given one.
    r1 : sum ||F_obs| - |F_calc|| / sum |F_obs|, with one displacement for all and no hydrogen.
    resolution, completeness : of the data that was used; in ångström, and as a share.
    status, message : "recovered", "ambiguous" (a partial solution) or "failed"; and the reason.
    iterations : of the search, over all its restarts.
    """

    r1: float
    resolution: float
    completeness: float
    status: str
    message: str
    iterations: int
    _reflections: Reflections = field(repr=False)
    # Indices in P1, and the measured amplitudes with their phases, in the crystallographers' sign.
    _phased: tuple[Array, Array] = field(repr=False)

    def write(self, path: str | Path) -> None:
        """By its suffix: atoms as .res, .cif or .pdb; phases as .mtz; or the map as .ccp4."""
        if not self.elements:
            raise ValueError(f"there is no structure to write: {self.message}")
        write_structure(Path(path), self, self._reflections, self._phased)
