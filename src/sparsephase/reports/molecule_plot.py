"""The picture of a crystal structure: atoms as displacement ellipses, joined by their bonds.

`sparsephase crystal --plot` calls `draw` with the report from crystal_report.py. The study's
figures call `draw_molecule` on axes of their own.
"""

from collections.abc import Sequence

import gemmi
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Patch
from scipy.spatial import cKDTree

from ..crystals.chemistry import BOND_SLACK_ANGSTROM
from ..numerics.arrays import Array
from ..signals.reflections import labels_of
from .crystal_report import CrystalReport

_ELEMENT_COLOURS = {
    "H": "0.9",
    "C": "0.55",
    "N": "#3a7bd5",
    "O": "#d6403a",
    "F": "#a6e3a1",
    "P": "#f08c00",
    "S": "#f2d024",
    "Cl": "#0a9e5c",
}
# Other elements take these colours in turn, by atomic number.
_SPARE_COLOURS = [colormaps["tab20"](i) for i in (8, 18, 10, 12, 16, 1, 9, 11, 19, 13)]
# An ellipsoid of this many standard deviations holds the atom half of the time.
_ELLIPSOID_DEVIATIONS = 1.538
# In a wider molecule than this, bonds are drawn thinner and labels smaller.
_FULL_SIZE_WIDTH_ANGSTROM = 14
# With more atoms than this, the light ones lose their labels, which would hide the molecule.
_MAX_ATOMS_FOR_LIGHT_LABELS = 70
# With more than this, the heavy ones lose theirs too.
_MAX_ATOMS_FOR_HEAVY_LABELS = 400
# Elements up to neon count as light.
_MAX_LIGHT_ATOMIC_NUMBER = 10


def draw_molecule(
    axes: Axes, cell: Sequence[float], positions: Array, elements: list[str], displacements: Array
) -> None:
    """Draw k atoms and their bonds, seen along the direction in which they are flattest.

    Parameters
    ----------
    axes : Axes
        Where to draw. Its coordinates become ångström from the atoms' centroid.
    cell : sequence of float
        The lengths a, b, c in ångström, and the angles α, β, γ in degrees.
    positions : ndarray
        Fractional coordinates, of shape (k, 3).
    elements : list of str
        The symbol of each atom.
    displacements : ndarray
        The tensors U on Cartesian axes, of shape (k, 3, 3), in square ångström.
    """
    axes.set(aspect="equal", xlabel="Å", ylabel="Å")
    axes.grid(False)
    if not len(positions):
        return
    places = (positions - positions.mean(axis=0)) @ np.array(gemmi.UnitCell(*cell).orth.mat).T
    # The columns are the principal axes, the longest first. The last is the line of sight.
    view = np.linalg.eigh(places.T @ places)[1][:, ::-1]
    view[:, 0] *= np.linalg.det(view)  # make it a rotation: a reflection would swap the hand
    places = places @ view
    scale = min(1, _FULL_SIZE_WIDTH_ANGSTROM / (np.ptp(places[:, 0]) + 1))
    bonds = _bond_segments(places, elements)
    axes.add_collection(LineCollection(list(bonds), colors="0.7", linewidths=2 * scale, zorder=1))

    names = sorted(set(elements), key=lambda name: gemmi.Element(name).atomic_number)
    others = [name for name in names if name not in _ELEMENT_COLOURS]
    spare = {name: _SPARE_COLOURS[n % len(_SPARE_COLOURS)] for n, name in enumerate(others)}
    colours = _ELEMENT_COLOURS | spare
    # An ellipsoid's outline is the ellipse of its tensor projected on the page. The ellipse's
    # width lies along the first eigenvector.
    variances, directions = np.linalg.eigh(view[:, :2].T @ displacements @ view[:, :2])
    angles = np.degrees(np.arctan2(directions[:, 1, 0], directions[:, 0, 0]))
    labels = labels_of(elements)
    for atom in places[:, 2].argsort():  # from back to front
        place = places[atom, :2]
        width, height = 2 * _ELLIPSOID_DEVIATIONS * np.sqrt(variances[atom])
        style = {"fc": colours[elements[atom]], "ec": "0.15", "lw": 0.5, "zorder": 2}
        axes.add_patch(Ellipse(place, width, height, angle=angles[atom], **style))
        is_heavy = gemmi.Element(elements[atom]).atomic_number > _MAX_LIGHT_ATOMIC_NUMBER
        max_atoms = _MAX_ATOMS_FOR_HEAVY_LABELS if is_heavy else _MAX_ATOMS_FOR_LIGHT_LABELS
        if len(places) <= max_atoms:
            axes.annotate(labels[atom], place + 0.35 * height, size=max(8 * scale, 5.5), zorder=3)
    # Leave a margin, wider above and to the right, where the labels are.
    axes.update_datalim(np.r_[places[:, :2] - 0.8, places[:, :2] + 1.0])
    axes.autoscale_view()
    keys = [Patch(fc=colours[name], ec="0.15", lw=0.5, label=name) for name in names]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _bond_segments(places: Array, elements: list[str]) -> Array:
    """Return both ends of each bond on the page, of shape (bonds, 2, 2), from (k, 3) ångström.

    Atoms are bonded within their covalent radii plus `BOND_SLACK_ANGSTROM`, unless both are metals.
    """
    radii = np.array([gemmi.Element(name).covalent_r for name in elements])
    is_metal = np.array([gemmi.Element(name).is_metal for name in elements])
    i, j = (
        cKDTree(places).query_pairs(2 * radii.max() + BOND_SLACK_ANGSTROM, output_type="ndarray").T
    )
    is_bond = (
        np.linalg.norm(places[i] - places[j], axis=1) < radii[i] + radii[j] + BOND_SLACK_ANGSTROM
    )
    return np.stack([places[i, :2], places[j, :2]], axis=1)[is_bond & ~(is_metal[i] & is_metal[j])]


def draw(report: CrystalReport) -> Figure:
    """Return a figure of the asymmetric unit, with ellipsoids at 50% probability."""
    figure = Figure(figsize=(8, 6), layout="constrained")
    structure = report.structure
    atoms = structure.positions, structure.elements, structure.displacements
    draw_molecule(figure.subplots(), report.reflections.cell, *atoms)
    fit = f", R1 = {structure.r1:.3f}" if structure.elements else ""
    figure.suptitle(
        f"{structure.status}: {len(structure.elements)} atoms in {structure.space_group}{fit}"
    )
    return figure
