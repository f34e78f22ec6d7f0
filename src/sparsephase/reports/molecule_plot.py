"""Atoms with their displacements and bonds, drawn for the command line and the workflow."""

from collections.abc import Sequence

import gemmi
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Patch
from scipy.spatial import cKDTree

from ..crystals.chemistry import SLACK
from ..numerics.arrays import Array
from ..signals.reflections import labels_of
from .crystal_report import CrystalReport

_COLOURS = {"H": "0.9", "C": "0.55", "N": "#3a7bd5", "O": "#d6403a", "F": "#a6e3a1"}
_COLOURS |= {"P": "#f08c00", "S": "#f2d024", "Cl": "#0a9e5c"}
_OTHERS = [colormaps["tab20"](i) for i in (8, 18, 10, 12, 16, 1, 9, 11, 19, 13)]
# An ellipsoid of this many standard deviations holds the atom half of the time.
_HALF = 1.538
# Beyond the first number of atoms only heavy ones are labelled, and beyond the second none.
_LABELLED = 70, 400


def draw_molecule(
    axes: Axes, cell: Sequence[float], positions: Array, elements: list[str], displacements: Array
) -> None:
    """Seen along the direction in which it is flattest."""
    axes.set(aspect="equal", xlabel="Å", ylabel="Å")
    axes.grid(False)
    if not len(positions):
        return
    places = (positions - positions.mean(axis=0)) @ np.array(gemmi.UnitCell(*cell).orth.mat).T
    view = np.linalg.eigh(places.T @ places)[1][:, ::-1]
    view[:, 0] *= np.linalg.det(view)  # a rotation, which keeps the hand
    places = places @ view
    radii = np.array([gemmi.Element(name).covalent_r for name in elements])
    is_metal = np.array([gemmi.Element(name).is_metal for name in elements])
    i, j = cKDTree(places).query_pairs(2 * radii.max() + SLACK, output_type="ndarray").T
    is_bond = np.linalg.norm(places[i] - places[j], axis=1) < radii[i] + radii[j] + SLACK
    bonds = np.stack([places[i, :2], places[j, :2]], axis=1)[is_bond & ~(is_metal[i] & is_metal[j])]
    scale = min(1, 14 / (np.ptp(places[:, 0]) + 1))
    axes.add_collection(LineCollection(list(bonds), colors="0.7", linewidths=2 * scale, zorder=1))
    names = sorted(set(elements), key=lambda name: gemmi.Element(name).atomic_number)
    others = [name for name in names if name not in _COLOURS]
    colours = _COLOURS | {name: _OTHERS[n % len(_OTHERS)] for n, name in enumerate(others)}
    variances, directions = np.linalg.eigh(view[:, :2].T @ displacements @ view[:, :2])
    angles, labels = np.degrees(np.arctan2(*directions[:, ::-1, 0].T)), labels_of(elements)
    for atom in places[:, 2].argsort():
        place, (width, height) = places[atom, :2], 2 * _HALF * np.sqrt(variances[atom])
        look = {"fc": colours[elements[atom]], "ec": "0.15", "lw": 0.5, "zorder": 2}
        axes.add_patch(Ellipse(place, width, height, angle=angles[atom], **look))
        if len(places) <= _LABELLED[gemmi.Element(elements[atom]).atomic_number > 10]:
            axes.annotate(labels[atom], place + 0.35 * height, size=max(8 * scale, 5.5), zorder=3)
    axes.update_datalim(np.r_[places[:, :2] - 0.8, places[:, :2] + 1.0])
    axes.autoscale_view()
    keys = [Patch(fc=colours[name], ec="0.15", lw=0.5, label=name) for name in names]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw(solved: CrystalReport) -> Figure:
    """A solved structure: its asymmetric unit, with ellipsoids at 50%."""
    figure, found = Figure(figsize=(8, 6), layout="constrained"), solved.structure
    atoms = found.positions, found.elements, found.displacements
    draw_molecule(figure.subplots(), solved.reflections.cell, *atoms)
    fit = f", R1 = {found.r1:.3f}" if found.elements else ""
    figure.suptitle(f"{found.status}: {len(found.elements)} atoms in {found.space_group}{fit}")
    return figure
