"""Reflections in working form: merged, normalised, and spread over the primitive cell in P1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import Reflections

# In ångström: finer data adds only cost.
FINEST = 0.8
# The data ends at the last shell that is this complete.
_COMPLETE = 0.4
# A normalised amplitude beyond this is more likely an outlier than a fact.
_LARGEST_E = 4.0
# Knots of the Wilson curve, and the reflections that it is fitted to.
_KNOTS, _WILSON_ROWS = 9, 3000
# The share of their mean by which Friedel mates may truly differ.
_MATES_DIFFER = 0.2
_OFFSET = 2**20


class Merged(NamedTuple):
    """One row for each class of equivalents, with indices in the given cell."""

    hkl: Array
    intensity: Array
    sigma: Array

    def only(self, kept: Array) -> "Merged":
        return Merged(*(each[kept] for each in self))


@dataclass(frozen=True, eq=False)
class Data:
    """One row for each Friedel pair in P1. Indices and coordinates are those of a reduced primitive
    cell; the given cell has the coordinates `basis @ x`.

    `unique` has each row's class in `merged`. `wilson` is the mean intensity.
    """

    cell: gemmi.UnitCell
    group: gemmi.SpaceGroup
    basis: Array
    hkl: Array
    unique: Array
    intensity: Array
    wilson: Array
    resolution: float
    completeness: float
    merged: Merged
    reflections: Reflections

    @property
    def radiation(self) -> str:
        return self.reflections.radiation

    @cached_property
    def axes(self) -> Array:
        """Columns are the primitive cell's edges, in ångström."""
        return np.array(self.cell.orth.mat) @ self.basis

    @cached_property
    def to_primitive(self) -> Array:
        """Rows of coordinates in the given cell, times this, are those in the primitive one."""
        return np.linalg.inv(self.basis).T

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(self.axes)))

    @cached_property
    def s2(self) -> Array:
        """1/d² of each row."""
        return ((self.hkl @ np.linalg.inv(self.axes)) ** 2).sum(axis=1)

    @cached_property
    def e(self) -> Array:
        """The normalised amplitudes."""
        return np.minimum(np.sqrt(np.maximum(self.intensity, 0) / self.wilson), _LARGEST_E)

    @cached_property
    def keys(self) -> Array:
        return keys(self.hkl)

    def at(self, values: Array, hkl: Array) -> Array:
        """The structure factors of a real map at these indices, which must be among the rows."""
        wanted = keys(hkl)
        found = values[self.keys.searchsorted(np.abs(wanted))]
        return np.where(wanted < 0, found.conj(), found)

    def in_basis(self, operation: gemmi.Op) -> tuple[Array, Array]:
        """The rotation and the translation of an operation of the given cell."""
        inverse = self.to_primitive.T
        rotation = inverse @ operation.rot @ self.basis / operation.DEN
        return np.rint(rotation).astype(int), inverse @ operation.tran / operation.DEN


def keys(hkl: Array) -> Array:
    """One number for each index, which changes sign with it."""
    return hkl.astype(np.int64) @ [_OFFSET**2, _OFFSET, 1]


def prepared(reflections: Reflections) -> Data:
    """Merge, cut at the last complete shell, expand to P1, and fit the Wilson curve."""
    cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
    basis, laue = _primitive_basis(cell, group), group.operations().derive_symmorphic()
    merged = _merged(reflections, cell, laue)
    whole = merged.hkl @ basis
    on_lattice = np.abs(whole - np.rint(whole)).max(axis=1) < 1e-6  # centring forbids the others
    hkl, intensity, _ = merged = merged.only(on_lattice)
    if len(hkl) < 3 or not (intensity > 0).any():
        raise ValueError(f"only {len(hkl)} distinct reflections were measured, which is too few")
    d = cell.calculate_d_array(hkl)
    resolution, completeness = _limit(np.sort(d)[::-1], cell, group)
    hkl, intensity, _ = merged = merged.only(d >= resolution)
    every = np.vstack([hkl @ np.array(op.rot) // op.DEN for op in laue.sym_ops])
    every = np.rint(every @ basis).astype(int)
    numbers = keys(every)
    _, first = np.unique(np.abs(numbers), return_index=True)
    rows, unique = every[first] * np.sign(numbers[first])[:, None], first % len(hkl)
    vectors = rows @ np.linalg.inv(np.array(cell.orth.mat) @ basis) * resolution
    wilson = _wilson_curve(vectors, intensity[unique])
    rest = resolution, completeness, merged, reflections
    return Data(cell, group, basis, rows, unique, intensity[unique], wilson, *rest)


def _primitive_basis(cell: gemmi.UnitCell, group: gemmi.SpaceGroup) -> Array:
    """Niggli's cell, which needs the smallest grid."""
    reduced = gemmi.GruberVector(cell, group, track_change_of_basis=True)
    reduced.niggli_reduce(epsilon=1e-6)
    return np.array(reduced.change_of_basis.rot) / gemmi.Op.DEN


def equivalents(hkl: Array, rotations: Array, with_mates: bool = False) -> Array:
    """One number for each class of reflections. Doubles hold it exactly, and multiply quickly."""
    hkl, names = hkl.astype(float), np.full(len(hkl), -np.inf)
    for rotation in rotations:
        own = hkl @ (rotation @ [2.0**32, 2.0**16, 1])
        names = np.maximum(names, np.abs(own) if with_mates else own)
    return names


def means(classes: Array, intensity: Array, sigma: Array | None) -> tuple[Array, Array]:
    """The weighted mean of each class, and its error: 0 if none were given."""
    errors = np.ones(len(classes)) if sigma is None else np.nan_to_num(sigma)
    weights = np.where(errors > 0, errors, errors.max(initial=0) or 1.0) ** -2.0
    totals = np.bincount(classes, weights)
    return np.bincount(classes, weights * intensity) / totals, totals**-0.5 * (sigma is not None)


def _merged(reflections: Reflections, cell: gemmi.UnitCell, laue: gemmi.GroupOps) -> Merged:
    """To the finest resolution that is used."""
    kept = cell.calculate_d_array(reflections.hkl) >= FINEST
    hkl, sigma = (
        reflections.hkl[kept],
        None if reflections.sigma is None else reflections.sigma[kept],
    )
    rotations = np.array([op.rot for op in laue.sym_ops]) / gemmi.Op.DEN
    _, first, mates = np.unique(equivalents(hkl, rotations), return_index=True, return_inverse=True)
    each = Merged(hkl[first], *means(mates, reflections.intensity[kept], sigma))
    return _mean_of_friedel_mates(each, rotations)


def _mean_of_friedel_mates(each: Merged, rotations: Array) -> Merged:
    """The model predicts their plain mean. Weights from σ alone would favour the weaker mate."""
    names = equivalents(each.hkl, rotations, with_mates=True)
    _, first, pairs = np.unique(names, return_index=True, return_inverse=True)
    mean = np.bincount(pairs, each.intensity) / np.bincount(pairs)
    weights = 1 / (each.sigma**2 + (_MATES_DIFFER * mean[pairs]) ** 2 + 1e-30)
    weights /= np.bincount(pairs, weights)[pairs]
    sigma = np.sqrt(np.bincount(pairs, (weights * each.sigma) ** 2))
    return Merged(each.hkl[first], np.bincount(pairs, weights * each.intensity), sigma)


def _limit(d: Array, cell: gemmi.UnitCell, group: gemmi.SpaceGroup) -> tuple[float, float]:
    """The resolution and the completeness, from descending spacings. Strays do not count."""
    possible = np.sort(
        cell.calculate_d_array(gemmi.make_miller_array(cell, group, d[-1] * (1 - 1e-6)))
    )
    ends = d[np.linspace(0, len(d) - 1, min(30, len(d) // 10 + 2)).astype(int)[1:]] * (1 - 1e-9)
    have, could = (len(each) - np.sort(each).searchsorted(ends) for each in (d, possible))
    shells = np.flatnonzero(np.diff(have, prepend=0) >= _COMPLETE * np.diff(could, prepend=0))
    last = shells[-1] if len(shells) else -1
    return float(ends[last]), float(min(have[last] / max(could[last], 1), 1))


def _wilson_curve(vectors: Array, intensity: Array) -> Array:
    """The mean intensity, by gamma regression: its logarithm is a broken line in the length of the
    scattering vector, plus a quadratic form for anisotropy."""
    radius, (i, j) = np.linalg.norm(vectors, axis=1), np.triu_indices(3)
    knots = min(_KNOTS, len(np.unique(intensity)) // 40 + 2)
    some, along = slice(None, None, len(radius) // _WILSON_ROWS + 1), (knots - 1) * radius
    hats = np.maximum(0, 1 - np.abs(along[some, None] - np.arange(knots)))
    sample = np.hstack([hats, vectors[some, i] * vectors[some, j]])
    y = np.maximum(intensity[some], 0) + 1e-6 * np.abs(intensity).mean()
    level = np.log(y.mean())
    solve = np.linalg.solve(sample.T @ sample + 1e-3 * np.eye(sample.shape[1]), sample.T)
    fitted = solve @ (np.log(y + 0.05 * np.median(y)) - level)
    for _ in range(16):
        fitted += 0.8 * solve @ np.clip(y * np.exp(-sample @ fitted - level) - 1, -1, 20)
    form = np.zeros((3, 3))
    form[i, j] = fitted[knots:]
    anisotropy = np.einsum("ri,ri->r", vectors @ form, vectors)
    return np.exp(np.interp(along, np.arange(knots), fitted[:knots]) + anisotropy + level)
