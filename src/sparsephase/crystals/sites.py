"""Points in a cell that repeats: their neighbours, their images, and the asymmetric unit."""

from functools import cache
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
        self.tree = cKDTree(self.copies @ axes.T, balanced_tree=False, compact_nodes=False)

    def nearest(self, points: Array, rank: int = 1) -> tuple[Array, Array]:
        """The distance to each point's nearest site, or its next nearest, and which that is."""
        distances, found = self.tree.query(points % 1 @ self.axes.T, [rank])
        return distances[:, 0], np.r_[self.source, 0][found[:, 0]]


@cache
def seitz(group: str) -> Array:
    """The 4 by 4 matrix of each operation. Those of the first lattice point come first."""
    return np.array([op.float_seitz() for op in gemmi.SpaceGroup(group).operations()])


def images(group: gemmi.SpaceGroup, positions: Array) -> Array:
    """Of shape (atoms, operations, 3)."""
    matrices = seitz(group.xhm())
    return (positions @ matrices[:, :3, :3].mT).swapaxes(0, 1) + matrices[:, :3, 3]


def site_symmetry(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, within: float = _SAME
) -> tuple[Array, Array]:
    """Each position, moved onto any symmetry element near it; and which operations keep it."""
    offsets = images(group, positions) - positions[:, None]
    offsets -= np.rint(offsets)
    is_own = np.linalg.norm(offsets @ axes.T, axis=2) < within
    return positions + (offsets * is_own[..., None]).sum(axis=1) / is_own.sum(axis=1)[
        :, None
    ], is_own


def expanded(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, within: float = _SAME
) -> tuple[Array, Array]:
    """The whole cell, atom after atom, and which atom each site is an image of."""
    every = images(group, positions) % 1
    is_new = np.ones(every.shape[:2], bool)
    for atom in np.flatnonzero(site_symmetry(axes, group, positions, within)[1].sum(axis=1) > 1):
        offsets = every[atom] - every[atom, :, None]
        is_same = np.linalg.norm((offsets - np.rint(offsets)) @ axes.T, axis=2) < within
        is_new[atom] = ~np.tril(is_same, -1).any(axis=1)
    return every[is_new], np.nonzero(is_new)[0]


def neighbours(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, reach: float, least: float = _SAME
) -> tuple[Array, Array, Array]:
    """Each atom, each one with an image `least` to `reach` ångström away, and that distance."""
    every, source = expanded(axes, group, positions)
    sites = Sites(axes, every, reach)
    pairs = cKDTree(positions % 1 @ axes.T).sparse_distance_matrix(
        sites.tree, reach, output_type="ndarray"
    )
    pairs = pairs[pairs["v"] >= least]
    return pairs["i"], source[sites.source[pairs["j"]]], pairs["v"]


def assembled(axes: Array, group: gemmi.SpaceGroup, positions: Array) -> tuple[Array, Array]:
    """Whole molecules: each atom in turn takes its image nearest to one already placed.

    Also the Cartesian rotation that took each there.
    """
    every, placed = images(group, positions), positions.copy()
    gaps, last, chosen = np.full(len(positions), np.inf), 0, np.zeros(len(positions), int)
    waiting = np.arange(len(positions)) > 0
    placed[:1] %= 1
    while waiting.any():
        rest = np.flatnonzero(waiting)
        offsets = every[rest] - placed[last]
        offsets -= np.rint(offsets)
        squares = ((offsets @ axes.T) ** 2).sum(axis=2)
        best, least = squares.argmin(axis=1), squares.min(axis=1)
        nearer = least < gaps[rest]
        gaps[rest[nearer]], chosen[rest[nearer]] = least[nearer], best[nearer]
        placed[rest[nearer]] = placed[last] + offsets[nearer, best[nearer]]
        last = rest[gaps[rest].argmin()]
        waiting[last] = False
    turns = axes @ seitz(group.xhm())[chosen, :3, :3] @ np.linalg.inv(axes)
    return placed - np.floor(placed.mean(axis=0)), turns


def beside(axes: Array, group: gemmi.SpaceGroup, points: Array, atoms: Array) -> Array:
    """Each point's image that lies nearest to one of the `atoms`."""
    placed = np.zeros_like(points)
    for number, every in enumerate(images(group, points)):
        offsets = every[:, None] - atoms
        offsets -= np.rint(offsets)
        squares = np.sum((offsets @ axes.T) ** 2, axis=2)
        image, atom = np.unravel_index(squares.argmin(), squares.shape)
        placed[number] = atoms[atom] + offsets[image, atom]
    return placed
