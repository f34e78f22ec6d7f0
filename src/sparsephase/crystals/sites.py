"""The geometry of points in a crystal: their symmetry images, special positions and neighbours.

The steps that build a model use this, and so does the study when it grades one. Throughout,
`axes` has the cell's edges as columns in ångström, and `positions` are fractional coordinates of
shape (atoms, 3).
"""

from functools import cache
from itertools import product

import gemmi
import numpy as np
from scipy.spatial import cKDTree

from ..numerics.arrays import Array

# An image that lies this near to its atom is the atom itself, on a special position. A larger
# distance catches atoms that start further off the symmetry element, and merges more split sites.
_SAME_SITE_ANGSTROM = 0.6
# The translations to a cell itself and to its 26 neighbours.
_CELL_SHIFTS = np.array(list(product((0, -1, 1), repeat=3)))


class Sites:
    """A search tree over `positions`, and their copies up to `reach` ångström outside the cell.

    `source` has the index in `positions` of each point of `tree`.
    """

    def __init__(self, axes: Array, positions: Array, reach: float = 1.0) -> None:
        fractional_reach = reach * np.linalg.norm(np.linalg.inv(axes), axis=1)
        copies = positions % 1 + _CELL_SHIFTS[:, None]
        is_near = (np.abs(copies - 0.5) <= 0.5 + fractional_reach).all(axis=2)
        self.axes = axes
        self.copies = copies[is_near]
        self.source = np.nonzero(is_near)[1]
        self.tree = cKDTree(self.copies @ axes.T, balanced_tree=False, compact_nodes=False)

    def nearest(self, points: Array, rank: int = 1) -> tuple[Array, Array]:
        """Return the distance in ångström from each point to its nearest site, and its index.

        `points` are fractional. A `rank` of 2 gives the second nearest site instead. A distance
        beyond `reach` may be too long, and where there is no such site it is infinite.
        """
        distances, found = self.tree.query(points % 1 @ self.axes.T, [rank])
        # The tree reports a missing site as one past its last point.
        return distances[:, 0], np.r_[self.source, 0][found[:, 0]]


@cache
def seitz_matrices(group_name: str) -> Array:
    """Return the group's operations as 4 by 4 matrices, those without a centring shift first."""
    return np.array([op.float_seitz() for op in gemmi.SpaceGroup(group_name).operations()])


def symmetry_images(group: gemmi.SpaceGroup, positions: Array) -> Array:
    """Return each position's image under each operation, in the shape (atoms, operations, 3)."""
    matrices = seitz_matrices(group.xhm())
    return (positions @ matrices[:, :3, :3].mT).swapaxes(0, 1) + matrices[:, :3, 3]


def site_symmetry(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, within: float = _SAME_SITE_ANGSTROM
) -> tuple[Array, Array]:
    """Move each position to the mean of its images that lie `within` so many ångström of it.

    That puts it onto any symmetry element near it. Returns the moved positions, and a mask of shape
    (atoms, operations) of the operations that leave each in place.
    """
    offsets = symmetry_images(group, positions) - positions[:, None]
    offsets -= np.rint(offsets)
    fixes_site = np.linalg.norm(offsets @ axes.T, axis=2) < within
    mean_offsets = (offsets * fixes_site[..., None]).sum(axis=1) / fixes_site.sum(axis=1)[:, None]
    return positions + mean_offsets, fixes_site


def expand_to_cell(
    axes: Array, group: gemmi.SpaceGroup, positions: Array, within: float = _SAME_SITE_ANGSTROM
) -> tuple[Array, Array]:
    """Return every site of the cell, atom after atom, and the atom that each is an image of.

    Images of one atom that lie `within` so many ångström of each other are listed once.
    """
    images = symmetry_images(group, positions) % 1
    is_new = np.ones(images.shape[:2], bool)
    orders = site_symmetry(axes, group, positions, within)[1].sum(axis=1)
    for atom in np.flatnonzero(orders > 1):
        offsets = images[atom] - images[atom, :, None]
        is_same = np.linalg.norm((offsets - np.rint(offsets)) @ axes.T, axis=2) < within
        is_new[atom] = ~np.tril(is_same, -1).any(axis=1)
    return images[is_new], np.nonzero(is_new)[0]


def neighbours(
    axes: Array,
    group: gemmi.SpaceGroup,
    positions: Array,
    reach: float,
    min_distance: float = _SAME_SITE_ANGSTROM,
) -> tuple[Array, Array, Array]:
    """List the contacts that are from `min_distance` to `reach` ångström long, from both ends.

    Returns three arrays with an entry for each contact: the index of an atom, the index of the atom
    whose image it reaches, and the distance.
    """
    images, atom_of_image = expand_to_cell(axes, group, positions)
    sites = Sites(axes, images, reach)
    pairs = cKDTree(positions % 1 @ axes.T).sparse_distance_matrix(
        sites.tree, reach, output_type="ndarray"
    )
    pairs = pairs[pairs["v"] >= min_distance]
    return pairs["i"], atom_of_image[sites.source[pairs["j"]]], pairs["v"]


def assemble_molecules(
    axes: Array, group: gemmi.SpaceGroup, positions: Array
) -> tuple[Array, Array]:
    """Replace each atom by the symmetry image that makes the molecules whole.

    From the first atom on, the next to be placed is always the one with an image nearest to an atom
    that is placed already. Returns the new positions, with their centre inside the cell, and the
    Cartesian rotation that each atom underwent, of shape (atoms, 3, 3).
    """
    images = symmetry_images(group, positions)
    placed = positions.copy()
    placed[:1] %= 1
    is_waiting = np.arange(len(positions)) > 0
    # For a waiting atom, these and `placed` describe its nearest image so far.
    squared_gaps = np.full(len(positions), np.inf)
    operations = np.zeros(len(positions), int)
    last = 0
    while is_waiting.any():
        waiting = np.flatnonzero(is_waiting)
        offsets = images[waiting] - placed[last]
        offsets -= np.rint(offsets)
        squares = ((offsets @ axes.T) ** 2).sum(axis=2)
        best, smallest = squares.argmin(axis=1), squares.min(axis=1)
        is_nearer = smallest < squared_gaps[waiting]
        improved = waiting[is_nearer]
        squared_gaps[improved] = smallest[is_nearer]
        operations[improved] = best[is_nearer]
        placed[improved] = placed[last] + offsets[is_nearer, best[is_nearer]]
        last = waiting[squared_gaps[waiting].argmin()]
        is_waiting[last] = False
    rotations = axes @ seitz_matrices(group.xhm())[operations, :3, :3] @ np.linalg.inv(axes)
    return placed - np.floor(placed.mean(axis=0)), rotations


def nearest_images(axes: Array, group: gemmi.SpaceGroup, points: Array, atoms: Array) -> Array:
    """Return the image of each point that lies nearest to one of `atoms`. All are fractional."""
    placed = np.zeros_like(points)
    for number, images in enumerate(symmetry_images(group, points)):
        offsets = images[:, None] - atoms
        offsets -= np.rint(offsets)
        squares = np.sum((offsets @ axes.T) ** 2, axis=2)
        image, atom = np.unravel_index(squares.argmin(), squares.shape)
        placed[number] = atoms[atom] + offsets[image, atom]
    return placed
