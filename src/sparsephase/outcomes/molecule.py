"""A picture of atoms and their bonds, which the command line and the workflow share."""

from collections.abc import Sequence

import gemmi
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.spatial import cKDTree

from ..numerics.arrays import Array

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
        own, colour = (
            np.array(elements) == name,
            _COLOURS.get(name) or _OTHERS[others.index(name) % len(_OTHERS)],
        )
        axes.scatter(
            places[own, 0],
            places[own, 1],
            220 * (scale * radii[own]) ** 2,
            colour,
            edgecolors="w",
            linewidths=0.4,
            label=name,
            zorder=2,
        )
    axes.margins(0.1)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=0.7 / scale)
