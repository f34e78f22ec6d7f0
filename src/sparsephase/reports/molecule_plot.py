"""A picture of atoms and their bonds, which the command line and the workflow share."""

from collections.abc import Sequence

import gemmi
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from ..numerics.arrays import Array
from .crystal_report import CrystalReport

_COLOURS = {
    "C": "0.35",
    "N": "#0173b2",
    "O": "#c1272d",
    "F": "#8fd19e",
    "Cl": "#029e73",
    "S": "#e6c229",
    "P": "#de8f05",
}
_OTHERS = ("#cc78bc", "#ca9161", "#56b4e9")
# In ångström: how much longer than its covalent radii a bond may be.
_SLACK = 0.4


def draw_molecule(axes: Axes, cell: Sequence[float], positions: Array, elements: list[str]) -> None:
    """Seen along the direction in which it is flattest."""
    axes.set(aspect="equal", xlabel="Å", ylabel="Å")
    axes.grid(False)
    if not len(positions):
        return
    places = (positions - positions.mean(axis=0)) @ np.array(gemmi.UnitCell(*cell).orth.mat).T
    places = places @ np.linalg.eigh(places.T @ places)[1][:, ::-1]
    radii = np.array([gemmi.Element(name).covalent_r for name in elements])
    first, second = cKDTree(places).query_pairs(2 * radii.max() + _SLACK, output_type="ndarray").T
    is_bond = (
        np.linalg.norm(places[first] - places[second], axis=1)
        < radii[first] + radii[second] + _SLACK
    )
    scale = min(1, 14 / (np.ptp(places[:, 0]) + 1))
    bonds = np.stack([places[first[is_bond], :2], places[second[is_bond], :2]], axis=1)
    axes.add_collection(LineCollection(list(bonds), colors="0.6", linewidths=2.5 * scale, zorder=1))
    names = sorted(set(elements), key=lambda name: gemmi.Element(name).atomic_number)
    others = [name for name in names if name not in _COLOURS]
    for name in names:
        own = np.array(elements) == name
        colour = _COLOURS.get(name) or _OTHERS[others.index(name) % len(_OTHERS)]
        (x, y, _), areas = places[own].T, 220 * (scale * radii[own]) ** 2
        axes.scatter(x, y, areas, colour, edgecolors="w", linewidths=0.4, label=name, zorder=2)
    axes.margins(0.1)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=0.7 / scale)


def draw(solved: CrystalReport) -> Figure:
    """A solved structure: its asymmetric unit, with its bonds."""
    figure, found = Figure(figsize=(8, 6), layout="constrained"), solved.structure
    draw_molecule(figure.subplots(), solved.reflections.cell, found.positions, found.elements)
    fit = f", R1 = {found.r1:.2f}" if found.elements else ""
    figure.suptitle(f"{found.status}: {len(found.elements)} atoms in {found.space_group}{fit}")
    return figure
