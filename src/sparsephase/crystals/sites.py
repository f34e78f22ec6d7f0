"""Points in a cell that repeats: their neighbours, their images, and the asymmetric unit."""

from itertools import product

import gemmi
import numpy as np
from scipy.spatial import cKDTree

from ..numerics.arrays import Array

# In ångström: images of an atom that are this near are the atom itself, on a special position.
_SAME = 0.6
_CELLS = np.array(list(product((0, -1, 1), repeat=3)))


class Sites:
    """Fractional `positions` in a cell whose edges are the columns of `axes`, with their copies in
    the neighbouring cells up to `reach` ångström."""

    def __init__(self, axes: Array, positions: Array, reach: float = 1.0) -> None:
        margins = reach * np.linalg.norm(np.linalg.inv(axes), axis=1)
        copies = positions % 1 + _CELLS[:, None]
        is_near = (np.abs(copies - 0.5) <= 0.5 + margins).all(axis=2)
        self.axes, self.copies, self.source = axes, copies[is_near], np.nonzero(is_near)[1]
        self.tree = cKDTree(self.copies @ axes.T)

    def nearest(self, points: Array, rank: int = 1) -> tuple[Array, Array]:
        """The distance to each point's nearest site, or its next nearest, and which that is."""
        distances, found = self.tree.query(points % 1 @ self.axes.T, [rank])
        return distances[:, 0], np.r_[self.source, 0][found[:, 0]]


def images(group: gemmi.SpaceGroup, positions: Array) -> Array:
    """Of shape (atoms, operations, 3)."""
    matrices = np.array([op.float_seitz() for op in group.operations()])
    return np.einsum("oij,aj->aoi", matrices[:, :3, :3], positions) + matrices[:, :3, 3]


def on_special_positions(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, within: float = _SAME
) -> tuple[Array, Array]:
    """Each position, moved onto any symmetry element that it is near; and that site's order."""
    offsets = images(group, positions) - positions[:, None]
    offsets -= np.rint(offsets)
    is_own = np.linalg.norm(offsets @ axes.T, axis=2) < within
    orders = is_own.sum(axis=1)
    return positions + (offsets * is_own[..., None]).sum(axis=1) / orders[:, None], orders


def expanded(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, within: float = _SAME
) -> tuple[Array, Array]:
    """The whole cell, atom after atom, and which atom each site is an image of."""
    every = images(group, positions) % 1
    is_new = np.ones(every.shape[:2], bool)
    for atom in np.flatnonzero(on_special_positions(axes, group, positions, within)[1] > 1):
        offsets = every[atom] - every[atom, :, None]
        is_same = np.linalg.norm((offsets - np.rint(offsets)) @ axes.T, axis=2) < within
        is_new[atom] = ~np.tril(is_same, -1).any(axis=1)
    return every[is_new], np.nonzero(is_new)[0]


def neighbours(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, reach: float
) -> tuple[Array, Array, Array]:
    """Each atom, each other that has an image within `reach` ångström of it, and their distance."""
    every = images(group, positions)
    sites = Sites(axes, every.reshape(-1, 3), reach)
    pairs = cKDTree(positions % 1 @ axes.T).sparse_distance_matrix(
        sites.tree, reach, output_type="ndarray"
    )
    return pairs["i"], sites.source[pairs["j"]] // every.shape[1], pairs["v"]


def assembled(axes: Array, group: gemmi.SpaceGroup, positions: Array) -> Array:
    """Whole molecules: each atom in turn takes its image nearest to one already placed."""
    every, placed = images(group, positions), positions.copy()
    gaps, last = np.full(len(positions), np.inf), 0
    waiting = np.arange(len(positions)) > 0
    placed[:1] %= 1
    while waiting.any():
        rest = np.flatnonzero(waiting)
        offsets = every[rest] - placed[last]
        offsets -= np.rint(offsets)
        squares = ((offsets @ axes.T) ** 2).sum(axis=2)
        best, least = squares.argmin(axis=1), squares.min(axis=1)
        nearer = least < gaps[rest]
        gaps[rest[nearer]] = least[nearer]
        placed[rest[nearer]] = placed[last] + offsets[nearer, best[nearer]]
        last = rest[gaps[rest].argmin()]
        waiting[last] = False
    return placed - np.floor(placed.mean(axis=0))
