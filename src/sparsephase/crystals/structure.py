"""What `solve_crystal` returns."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..formats.structure_files import write_structure
from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections
from .refinement import Fit
from .scattering import element_of
from .sites import assembled, beside

# An atom is also in doubt with so many times the usual U.
_LOOSE = 3.0


@dataclass(frozen=True)
class Structure(AsymmetricUnit):
    """The refined asymmetric unit, without hydrogen unless neutrons saw it.

    Attributes
    ----------
    positions : fractional coordinates, of shape (k, 3), the strongest scatterer first.
    elements, occupancies : a symbol for each atom; and 1, or less on a special position or a site
        that is partly occupied.
    displacements : the tensors U on Cartesian axes, of shape (k, 3, 3), in square ångström.
    doubtful : for each atom, whether its element, its occupancy or its U needs a look.
    space_group : the one that fits best, which need not be the given one.
    hand : "determined", "not determined", or "none" with a centre of symmetry.
    flack : Flack's x and its standard deviation; or None if the data says nothing of the hand.
    r1 : sum ||F_obs| - |F_calc|| / sum |F_obs|, over the reflections with I > 2σ.
    resolution, completeness : of the data that was used; in ångström, and as a share.
    status, message : "recovered", "ambiguous" (a partial solution) or "failed"; and the reason.
    iterations : of the search, over all its restarts.
    """

    resolution: float
    completeness: float
    status: str
    message: str
    iterations: int
    _reflections: Reflections = field(repr=False)
    # Indices in P1, and the measured amplitudes with their phases, in the crystallographers' sign.
    _phased: tuple[Array, Array] = field(repr=False)

    @classmethod
    def _empty(
        cls, reflections: Reflections, resolution: float, completeness: float
    ) -> "Structure":
        unit = np.zeros((0, 3)), list[str](), np.zeros(0), reflections.space_group
        phased = np.zeros((0, 3)), np.zeros(0)
        return cls(*unit, np.nan, resolution, completeness, "failed", "", 0, reflections, phased)

    def _with_atoms(self, fit: Fit, peaks: tuple[Array, Array, float]) -> "Structure":
        of, atoms, data = fit.refinement, fit.atoms, fit.refinement.data
        positions, turns = assembled(of.axes, of.group, atoms.positions)
        is_loose = atoms.u_eq > _LOOSE * max(np.median(atoms.u_eq), 0.02)
        phased = of.in_p1(of.amplitudes * np.sign(fit.factors)).conj()
        return replace(
            self,
            positions=positions,
            elements=[element_of(number).name for number in atoms.numbers],
            occupancies=np.minimum(atoms.shares, 1) / atoms.orders,
            displacements=turns @ atoms.tensors @ turns.mT,
            doubtful=atoms.are_in_doubt | (atoms.shares != 1) | is_loose,
            space_group=of.group.xhm(),
            _orders=atoms.orders,
            _scale=fit.scale,
            _extinction=of.extinction,
            _peaks=(beside(of.axes, of.group, peaks[0], positions), *peaks[1:]),
            _resolution=data.resolution,
            r1=fit.r1,
            _phased=(np.rint(data.hkl @ data.to_primitive.T).astype(np.int32), phased),
        )

    def write(self, path: str | Path) -> None:
        """By its suffix: atoms as .res, .cif or .pdb; phases as .mtz; or the map as .ccp4."""
        if not self.elements:
            raise ValueError(f"there is no structure to write: {self.message}")
        write_structure(Path(path), self, self._reflections, self._phased)
