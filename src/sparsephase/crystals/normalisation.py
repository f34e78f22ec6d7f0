"""Put the reflections into working form: merged, normalised, and expanded to P1.

This is the first step of `find_structure`, and every later step reads its `PreparedData`. Of the
given space group, the merging uses only the Laue class and the lattice, so that other groups can be
tried on the same data.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import Reflections

# Reflections with a finer spacing are left out. Atoms are resolved by then, so they add only cost.
FINEST_SPACING_ANGSTROM = 0.8
# The data is cut after the last shell that is this complete. A lower bar keeps more reflections,
# but lets a few stray ones set the resolution.
_MIN_SHELL_COMPLETENESS = 0.4
# A normalised amplitude is cut off here, since a larger one is more likely an outlier than real.
_MAX_E = 4.0
# The share of their mean by which Friedel mates may truly differ. The larger it is, the less their
# σ count when the two are averaged.
_FRIEDEL_DIFFERENCE_SHARE = 0.2

# The Wilson curve gets two knots, and one more for every so many distinct intensities, up to the
# maximum. More knots follow the mean intensity more closely, and its noise too.
_INTENSITIES_PER_WILSON_KNOT = 40
_MAX_WILSON_KNOTS = 9
# It is fitted to a sample of about this many reflections, in this many steps. More take longer.
_WILSON_SAMPLE_REFLECTIONS = 3000
_WILSON_STEPS = 16

# `index_keys` takes h, k and l as digits in this base, which is far beyond any index.
_KEY_BASE = 2**20


class Merged(NamedTuple):
    """One row for each class of equivalent reflections, with its indices in the given cell.

    `sigma` is 0 throughout if the input had none.
    """

    hkl: Array
    intensity: Array
    sigma: Array

    def select(self, is_kept: Array) -> "Merged":
        """Return the rows that the mask selects."""
        return Merged(*(column[is_kept] for column in self))


@dataclass(frozen=True, eq=False)
class PreparedData:
    """The reflections in P1, with one row for each Friedel pair, and merged as well.

    Attributes
    ----------
    cell, group : gemmi.UnitCell, gemmi.SpaceGroup
        Those that the user gave.
    basis : ndarray of shape (3, 3)
        The edges of the reduced primitive cell, as columns of fractions of the given one. A point
        at x in the primitive cell is at `basis @ x` in the given cell.
    hkl : ndarray of shape (rows, 3)
        Indices in the primitive cell, sorted by their `index_keys`, which are all positive.
    merged_row : ndarray of shape (rows,)
        The row of `merged` that each reflection is a symmetry copy of.
    intensity, wilson : ndarray of shape (rows,)
        The measured intensity, and the smooth mean intensity at that scattering vector.
    resolution, completeness : float
        The finest spacing that is kept, in ångström, and the share of the possible reflections up
        to there that were measured.
    merged : Merged
        The same reflections, merged in the Laue class.
    reflections : Reflections
        The input, with its Friedel mates still apart.
    """

    cell: gemmi.UnitCell
    group: gemmi.SpaceGroup
    basis: Array
    hkl: Array
    merged_row: Array
    intensity: Array
    wilson: Array
    resolution: float
    completeness: float
    merged: Merged
    reflections: Reflections

    @property
    def radiation(self) -> str:
        """One of "x-ray", "electron" and "neutron"."""
        return self.reflections.radiation

    @cached_property
    def axes(self) -> Array:
        """The primitive cell's edges as columns, in ångström."""
        return np.array(self.cell.orth.mat) @ self.basis

    @cached_property
    def to_primitive(self) -> Array:
        """The matrix for which `positions @ to_primitive` goes from the given cell to this one."""
        return np.linalg.inv(self.basis).T

    @property
    def volume(self) -> float:
        """The primitive cell's volume, in Å³."""
        return float(abs(np.linalg.det(self.axes)))

    @cached_property
    def s2(self) -> Array:
        """1/d² of each row, in Å⁻²."""
        return ((self.hkl @ np.linalg.inv(self.axes)) ** 2).sum(axis=1)

    @cached_property
    def e(self) -> Array:
        """The normalised amplitude E of each row."""
        return np.minimum(np.sqrt(np.maximum(self.intensity, 0) / self.wilson), _MAX_E)

    @cached_property
    def keys(self) -> Array:
        """The `index_keys` of the rows, in ascending order."""
        return index_keys(self.hkl)

    def factors_at(self, factors: Array, hkl: Array) -> Array:
        """Look up `factors`, which has an entry for each row, at the indices `hkl`.

        Each index must be a row or the Friedel mate of one. A mate gets the conjugate.
        """
        wanted = index_keys(hkl)
        found = factors[self.keys.searchsorted(np.abs(wanted))]
        return np.where(wanted < 0, found.conj(), found)

    def primitive_operation(self, operation: gemmi.Op) -> tuple[Array, Array]:
        """Return an operation of the given cell as a rotation and a shift in the primitive one."""
        inverse = self.to_primitive.T
        rotation = inverse @ operation.rot @ self.basis / operation.DEN
        return np.rint(rotation).astype(int), inverse @ operation.tran / operation.DEN


def prepare_reflections(reflections: Reflections) -> PreparedData:
    """Merge the reflections, cut them at the last complete shell, expand to P1, and normalise.

    Raises ValueError if hardly any reflections are left, or none has a positive intensity.
    """
    cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
    basis = _primitive_basis(cell, group)
    symmorphic = group.operations().derive_symmorphic()
    merged = _merge(reflections, cell, symmorphic)
    # The reflections that centring forbids are those with fractional indices in the primitive cell.
    primitive = merged.hkl @ basis
    merged = merged.select(np.abs(primitive - np.rint(primitive)).max(axis=1) < 1e-6)
    if len(merged.hkl) < 3 or not (merged.intensity > 0).any():
        raise ValueError(
            f"only {len(merged.hkl)} distinct reflections were measured, which is too few"
        )
    spacings = cell.calculate_d_array(merged.hkl)
    resolution, completeness = _resolution_limit(np.sort(spacings)[::-1], cell, group)
    merged = merged.select(spacings >= resolution)

    images = np.vstack([merged.hkl @ np.array(op.rot) // op.DEN for op in symmorphic.sym_ops])
    images = np.rint(images @ basis).astype(int)
    keys = index_keys(images)
    _, first = np.unique(np.abs(keys), return_index=True)
    hkl = images[first] * np.sign(keys[first])[:, None]
    merged_row = first % len(merged.hkl)
    intensity = merged.intensity[merged_row]
    vectors = hkl @ np.linalg.inv(np.array(cell.orth.mat) @ basis) * resolution
    return PreparedData(
        cell=cell,
        group=group,
        basis=basis,
        hkl=hkl,
        merged_row=merged_row,
        intensity=intensity,
        wilson=_wilson_curve(vectors, intensity),
        resolution=resolution,
        completeness=completeness,
        merged=merged,
        reflections=reflections,
    )


def index_keys(hkl: Array) -> Array:
    """Return one integer for each triple of indices. That of -h is minus that of h."""
    return hkl.astype(np.int64) @ [_KEY_BASE**2, _KEY_BASE, 1]


def class_keys(hkl: Array, rotations: Array, with_mates: bool = False) -> Array:
    """Return a number for each reflection that only its equivalents share.

    `rotations` has the shape (operations, 3, 3). If `with_mates`, Friedel mates are equivalent too.
    These keys cannot be compared with `index_keys`.
    """
    # Doubles hold the keys exactly, and NumPy multiplies them faster than integers.
    hkl = hkl.astype(float)
    keys = np.full(len(hkl), -np.inf)
    for rotation in rotations:
        of_image = hkl @ (rotation @ [2.0**32, 2.0**16, 1])
        keys = np.maximum(keys, np.abs(of_image) if with_mates else of_image)
    return keys


def weighted_means(classes: Array, intensity: Array, sigma: Array | None) -> tuple[Array, Array]:
    """Return each class's mean intensity, weighted by 1/σ², and the σ of that mean.

    `classes` numbers the class of each measurement, from 0. A measurement without a positive σ gets
    the largest. If `sigma` is None, the weights are equal and the σ that are returned are 0.
    """
    errors = np.ones(len(classes)) if sigma is None else np.nan_to_num(sigma)
    weights = np.where(errors > 0, errors, errors.max(initial=0) or 1.0) ** -2.0
    totals = np.bincount(classes, weights)
    means = np.bincount(classes, weights * intensity) / totals
    return means, np.zeros(len(totals)) if sigma is None else totals**-0.5


def _primitive_basis(cell: gemmi.UnitCell, group: gemmi.SpaceGroup) -> Array:
    """Return the basis of Niggli's reduced cell, which needs the smallest grid."""
    reduced = gemmi.GruberVector(cell, group, track_change_of_basis=True)
    reduced.niggli_reduce(epsilon=1e-6)
    return np.array(reduced.change_of_basis.rot) / gemmi.Op.DEN


def _merge(reflections: Reflections, cell: gemmi.UnitCell, operations: gemmi.GroupOps) -> Merged:
    """Merge the reflections up to the finest spacing: by the rotations, and then as mates."""
    is_kept = cell.calculate_d_array(reflections.hkl) >= FINEST_SPACING_ANGSTROM
    hkl = reflections.hkl[is_kept]
    sigma = None if reflections.sigma is None else reflections.sigma[is_kept]
    rotations = np.array([op.rot for op in operations.sym_ops]) / gemmi.Op.DEN
    keys = class_keys(hkl, rotations)
    _, first, classes = np.unique(keys, return_index=True, return_inverse=True)
    mates = Merged(hkl[first], *weighted_means(classes, reflections.intensity[is_kept], sigma))
    return _merge_friedel_mates(mates, rotations)


def _merge_friedel_mates(mates: Merged, rotations: Array) -> Merged:
    """Average Friedel mates, with weights that are nearly equal unless one is poorly measured.

    The refinement predicts their plain mean. Weights from σ alone would favour the weaker mate.
    """
    keys = class_keys(mates.hkl, rotations, with_mates=True)
    _, first, pairs = np.unique(keys, return_index=True, return_inverse=True)
    mean = np.bincount(pairs, mates.intensity) / np.bincount(pairs)
    weights = 1 / (mates.sigma**2 + (_FRIEDEL_DIFFERENCE_SHARE * mean[pairs]) ** 2 + 1e-30)
    weights /= np.bincount(pairs, weights)[pairs]
    sigma = np.sqrt(np.bincount(pairs, (weights * mates.sigma) ** 2))
    return Merged(mates.hkl[first], np.bincount(pairs, weights * mates.intensity), sigma)


def _resolution_limit(
    spacings: Array, cell: gemmi.UnitCell, group: gemmi.SpaceGroup
) -> tuple[float, float]:
    """Return the end of the last shell that is complete enough, and the completeness up to it.

    `spacings` are those of the merged reflections in ångström, in descending order.
    """
    # The limits are lowered by a hair, so that rounding keeps the reflections that lie on them.
    possible_hkl = gemmi.make_miller_array(cell, group, spacings[-1] * (1 - 1e-6))
    possible_spacings = cell.calculate_d_array(possible_hkl)
    # There are up to 29 shells, with equally many reflections and about ten or more.
    edges = np.linspace(0, len(spacings) - 1, min(30, len(spacings) // 10 + 2)).astype(int)
    shell_ends = spacings[edges[1:]] * (1 - 1e-9)

    def count_up_to_ends(values: Array) -> Array:
        return len(values) - np.sort(values).searchsorted(shell_ends)

    measured, possible = count_up_to_ends(spacings), count_up_to_ends(possible_spacings)
    complete_shells = np.flatnonzero(
        np.diff(measured, prepend=0) >= _MIN_SHELL_COMPLETENESS * np.diff(possible, prepend=0)
    )
    last = complete_shells[-1] if len(complete_shells) else -1
    return float(shell_ends[last]), float(min(measured[last] / max(possible[last], 1), 1))


def _wilson_curve(vectors: Array, intensity: Array) -> Array:
    """Return the smooth mean intensity at each reflection.

    `vectors` are Cartesian scattering vectors, of length 1 at the resolution limit. The logarithm
    of the mean is a broken line in their length, plus a quadratic form for anisotropy. It is fitted
    by gamma regression, since intensities scatter in proportion to their mean.
    """
    radius = np.linalg.norm(vectors, axis=1)
    knots = min(_MAX_WILSON_KNOTS, len(np.unique(intensity)) // _INTENSITIES_PER_WILSON_KNOT + 2)
    knot_position = (knots - 1) * radius
    sample = slice(None, None, len(radius) // _WILSON_SAMPLE_REFLECTIONS + 1)
    hats = np.maximum(0, 1 - np.abs(knot_position[sample, None] - np.arange(knots)))
    i, j = np.triu_indices(3)
    design = np.hstack([hats, vectors[sample, i] * vectors[sample, j]])
    positive = np.maximum(intensity[sample], 0) + 1e-6 * np.abs(intensity).mean()
    log_mean = np.log(positive.mean())

    # With a logarithmic link, every step of a gamma regression has this same matrix. The start is
    # a plain fit of the logarithms, and the clip limits the pull of an outlier.
    ridge = 1e-3 * np.eye(design.shape[1])
    pseudo_inverse = np.linalg.solve(design.T @ design + ridge, design.T)
    coefficients = pseudo_inverse @ (np.log(positive + 0.05 * np.median(positive)) - log_mean)
    for _ in range(_WILSON_STEPS):
        relative_residuals = positive * np.exp(-design @ coefficients - log_mean) - 1
        coefficients += 0.8 * pseudo_inverse @ np.clip(relative_residuals, -1, 20)

    quadratic_form = np.zeros((3, 3))
    quadratic_form[i, j] = coefficients[knots:]
    anisotropy = np.einsum("ri,ri->r", vectors @ quadratic_form, vectors)
    radial = np.interp(knot_position, np.arange(knots), coefficients[:knots])
    return np.exp(radial + anisotropy + log_mean)
