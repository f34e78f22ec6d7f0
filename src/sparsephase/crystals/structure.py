"""`Structure`, the result of `solve_crystal`.

`find_structure` fills it from the final `Fit`, and `formats/structure_files.py` writes it to files.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..formats.structure_files import write_structure
from ..numerics.arrays import Array
from ..signals.reflections import AsymmetricUnit, Reflections
from .refinement import Fit
from .scattering import element_of
from .sites import assemble_molecules, nearest_images

# An atom is marked as doubtful if its U is this many times the typical one. A lower factor marks
# more false atoms, and more real ones that merely move.
_DOUBTFUL_U_FACTOR = 3.0
# The typical U is the median, but at least this, so that a very still crystal sets no low bar.
_MIN_TYPICAL_U_ANGSTROM2 = 0.02


@dataclass(frozen=True)
class Structure(AsymmetricUnit):
    """A crystal's refined asymmetric unit of k atoms, as `solve_crystal` returns it.

    It has no hydrogen, unless neutrons saw it. If the status is "failed", it has no atoms at all.

    Attributes
    ----------
    status : str
        "recovered" for a solution, "ambiguous" for a model that may be partial or wrong, or
        "failed".
    message : str
        The reason for the status. It also says if the space group is not the given one.
    positions : ndarray of shape (k, 3)
        Fractional coordinates, joined into whole molecules, with the strongest scatterer first.
    elements : list of str
        The symbol of each atom's element.
    occupancies : ndarray of shape (k,)
        1, or less on a special position and on a site that is partly occupied.
    displacements : ndarray of shape (k, 3, 3)
        The tensors U on Cartesian axes, in square ångström.
    doubtful : ndarray of bool, of shape (k,)
        Whether the atom's element is uncertain, its site is not full, or its U is unusually large.
    space_group : str
        The group that fits best, which need not be the given one.
    hand : str
        "determined", "not determined", or "none" if the group has a centre of symmetry.
    flack : tuple of float or None
        Flack's x and its standard deviation, or None if the data says nothing about the hand.
    r1 : float
        The sum of ||F_obs| - |F_calc|| over that of |F_obs|, for the reflections with I > 2σ. It
        is NaN if there are no atoms.
    resolution : float
        The finest spacing of the data that was used, in ångström.
    completeness : float
        The share of the possible reflections up to that resolution that were measured.
    iterations : int
        The iterations of the phase search, over all its restarts.

    Examples
    --------
    After `sparsephase simulate --molecule P21/c -k 12 -o molecule.hkl`:

    >>> solved = sp.solve_crystal(sp.read("molecule.hkl", "reflections"))
    >>> solved.space_group, solved.hand, solved.positions.shape
    ('P 1 21/c 1', 'none', (12, 3))
    """

    resolution: float
    completeness: float
    status: str
    message: str
    iterations: int
    _reflections: Reflections = field(repr=False)
    # Indices in P1 for the given cell, and there the measured amplitudes with the model's phases,
    # in the crystallographers' sign. Maps and MTZ files are written from them.
    _phased: tuple[Array, Array] = field(repr=False)

    @classmethod
    def _empty(
        cls, reflections: Reflections, resolution: float, completeness: float
    ) -> "Structure":
        """Return a failed result without atoms, and as yet without a message."""
        return cls(
            positions=np.zeros((0, 3)),
            elements=[],
            occupancies=np.zeros(0),
            space_group=reflections.space_group,
            r1=np.nan,
            resolution=resolution,
            completeness=completeness,
            status="failed",
            message="",
            iterations=0,
            _reflections=reflections,
            _phased=(np.zeros((0, 3)), np.zeros(0)),
        )

    def _with_atoms(self, fit: Fit, peaks: tuple[Array, Array, float]) -> "Structure":
        """Return a copy with the model of `fit`, and the `finishing.difference_peaks` of it."""
        refinement, atoms, data = fit.refinement, fit.atoms, fit.refinement.data
        axes, group = refinement.axes, refinement.group
        positions, rotations = assemble_molecules(axes, group, atoms.positions)
        typical_u = max(np.median(atoms.u_eq), _MIN_TYPICAL_U_ANGSTROM2)
        has_large_u = atoms.u_eq > _DOUBTFUL_U_FACTOR * typical_u
        peak_positions, peak_heights, map_deviation = peaks
        hkl = np.rint(data.hkl @ data.to_primitive.T).astype(np.int32)
        phased = refinement.expand_to_p1(refinement.amplitudes * np.sign(fit.factors)).conj()
        return replace(
            self,
            positions=positions,
            elements=[element_of(number).name for number in atoms.numbers],
            occupancies=np.minimum(atoms.shares, 1) / atoms.orders,
            displacements=rotations @ atoms.tensors @ rotations.mT,
            doubtful=atoms.are_in_doubt | (atoms.shares != 1) | has_large_u,
            space_group=group.xhm(),
            r1=fit.r1,
            _orders=atoms.orders,
            _scale=fit.scale,
            _extinction=refinement.extinction,
            _peaks=(
                nearest_images(axes, group, peak_positions, positions),
                peak_heights,
                map_deviation,
            ),
            _resolution=data.resolution,
            _phased=(hkl, phased),
        )

    def write(self, path: str | Path) -> None:
        """Write the atoms, the phases or the map to a file, in the format that its suffix names.

        Parameters
        ----------
        path : str or Path
            A name in .res, .cif or .pdb for the atoms, in .mtz for the measured amplitudes with
            the model's phases, or in .ccp4 for their map.

        Raises
        ------
        ValueError
            If there are no atoms, the suffix is none of those, or the reflections were read from
            that file.

        Examples
        --------
        After `sparsephase simulate --molecule P21/c -k 12 -o molecule.hkl`:

        >>> solved = sp.solve_crystal(sp.read("molecule.hkl", "reflections"))
        >>> solved.write("solved.res")
        """
        if not self.elements:
            raise ValueError(f"there is no structure to write: {self.message}")
        write_structure(Path(path), self, self._reflections, self._phased)
