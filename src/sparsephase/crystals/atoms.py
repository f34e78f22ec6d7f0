"""Atoms from phases: pick the peaks of the map, and recycle them through difference maps.

An atom scatters as (w + w' u) exp(-2πi h·x) times one curve of u = (resolution / d)² for all,
so w' stands for its own spread. Each cycle moves w, w' and x down the gradient of
sum (E - |E_calc|)², drops what has become too weak, and adds the difference map's peaks.
"""

from dataclasses import dataclass
from math import inf

import gemmi
import numpy as np

from ..numerics.arrays import Array, correlation
from .maps import Grid, density_at, structure_factors
from .normalisation import Data
from .phasing import VOLUME_AN_ATOM
from .sites import images, neighbours, on_special_positions

# In ångström: no two atoms are nearer.
_APART = 0.95
# Deviations of the difference map that an atom needs to be added, and to be kept.
_ADDED, _KEPT = 3.6, 3.0
# The most atoms, beside the usual number: minerals are twice as dense as organic crystals.
_MOST = 2.2
# A peak this near an atom, and this weak beside it, is its hydrogen or its ripple.
_BONDED, _HYDROGEN = 1.3, 0.3
# A heavy atom's ripples reach further, and are this weak.
_RIPPLED, _RIPPLE = 1.9, 0.06
# Between these correlations a model is right but incomplete, and is worth more cycles.
_WORTH_MORE = (0.7, 0.95)
# Shells of the shared curve, and the blur of a difference map.
_SHELLS, _BLUR = 12, 1.5


@dataclass(frozen=True, eq=False)
class Atoms:
    """The asymmetric unit in the given cell, strongest first. `weights` has the columns w and w'.

    `factors` are its structure factors on the scale of E, and `orders` its sites' symmetry.
    """

    group: gemmi.SpaceGroup
    positions: Array
    weights: Array
    orders: Array
    factors: Array

    def __len__(self) -> int:
        return len(self.positions)


class Recycling:
    """The cycles of this module, for one space group."""

    def __init__(self, data: Data, grid: Grid, group: gemmi.SpaceGroup) -> None:
        self.data, self.grid, self.group = data, grid, group
        self.axes, self.to_primitive = np.array(data.cell.orth.mat), data.to_primitive
        u = data.s2 * data.resolution**2
        self.u = (u - u.mean()).astype(np.float32)
        self.shells = (u**1.5 * _SHELLS * 0.999).astype(int).clip(max=_SHELLS - 1)
        self.vectors = (2 * np.pi * data.hkl @ np.linalg.inv(data.axes)).astype(np.float32)
        # Half of a phase error is in sight at once, unless symmetry leaves the phase no freedom.
        self.stride = 1.0 if group.is_centrosymmetric() else 1.6
        self.most = _MOST * data.cell.volume / VOLUME_AN_ATOM / len(group.operations()) + 4

    def atoms(self, factors: Array) -> Atoms:
        """A model that fits only fairly has faint atoms left, as disorder and solvent give."""
        atoms = self._first(factors)
        for least in (_ADDED, _ADDED, inf):
            atoms = self._cycle(atoms, least)
        if _WORTH_MORE[0] < correlation(self.data.e, self.calculated(atoms)) < _WORTH_MORE[1]:
            for least in (_KEPT, _KEPT, _KEPT):
                atoms = self._cycle(atoms, least)
        return atoms

    def _first(self, factors: Array) -> Atoms:
        """The clear peaks of the map."""
        image = self.grid.map(factors * np.exp(-self.u))
        most = int(0.8 * self.data.volume / VOLUME_AN_ATOM) + 4
        places, heights = self.grid.peaks(image, most, min(2 * image.std(), image.max() / 2))
        return self._placed(places @ self.data.basis.T, np.c_[heights, 0 * heights])

    def _cycle(self, atoms: Atoms, least: float) -> Atoms:
        data, amplitudes = self.data, np.abs(atoms.factors)
        curve = self._curve(amplitudes)
        # A weak calculated amplitude says little of its phase.
        merit = np.tanh(2 * data.e * curve * amplitudes + 0.5)
        differences = (data.e - curve * amplitudes) * np.sign(atoms.factors) * merit
        terms = (curve * differences).astype(np.complex64)
        columns = np.c_[np.ones_like(self.u), self.u, self.vectors].T
        turns = np.c_[[1, 1, 1j, 1j, 1j]].astype(np.complex64)
        slopes = density_at(data.hkl, terms * columns * turns, atoms.positions @ self.to_primitive)
        steps = (self.stride * slopes / (2 * (curve**2 * columns**2).sum(axis=1))[:, None]).T
        weights = atoms.weights + steps[:, :2]
        weights[:, 1] = weights[:, 1].clip(-2 * np.abs(weights[:, 0]), 2 * np.abs(weights[:, 0]))
        moves = (steps[:, 2:] / atoms.weights[:, :1]).clip(-0.15, 0.15)
        positions = atoms.positions + moves @ np.linalg.inv(self.axes).T
        unit = self.stride / (2 * curve @ curve)
        noise = unit * np.sqrt(2 * np.vdot(terms, terms).real)
        floor = _RIPPLE / 3 * np.median(weights[:, 0])
        kept = weights[:, 0] >= min(max((_KEPT - 0.5) * noise, floor), weights[:, 0].max())
        positions, weights = positions[kept], weights[kept]
        if least < inf:
            most = int(0.4 * data.volume / VOLUME_AN_ATOM) + 4
            # Atoms that move much show only at low resolution.
            blur = np.exp(-_BLUR * self.u)
            image = self.grid.map(terms * blur) * self.stride / (2 * curve**2 @ blur)
            places, heights = self.grid.peaks(image, most, max(least * image.std(), floor))
            positions = np.vstack([positions, places @ data.basis.T])
            weights = np.vstack([weights, np.c_[heights, 0 * heights]])
        return self._placed(positions, weights)

    def calculated(self, atoms: Atoms) -> Array:
        """The amplitudes, on the scale of E."""
        return np.abs(atoms.factors) * self._curve(np.abs(atoms.factors))

    def _curve(self, amplitudes: Array) -> Array:
        """What all atoms share, shell by shell."""
        sums = [
            np.bincount(self.shells, amplitudes * each, _SHELLS)
            for each in (self.data.e, amplitudes)
        ]
        return ((sums[0] + 0.02 * sums[0].mean()) / (sums[1] + 0.02 * sums[1].mean() + 1e-30))[
            self.shells
        ]

    def _placed(self, positions: Array, weights: Array) -> Atoms:
        order = np.argsort(-weights[:, 0], kind="stable")
        positions, orders = on_special_positions(self.axes, self.group, positions[order])
        first, second, gaps = neighbours(self.axes, self.group, positions, _RIPPLED)
        ratios = weights[order[first], 0] / weights[order[second], 0]
        is_fault = (gaps < _APART) | ((gaps < _BONDED) & (ratios < _HYDROGEN)) | (ratios < _RIPPLE)
        kept = np.setdiff1d(np.arange(len(positions)), first[is_fault & (second < first)])[
            : int(self.most)
        ]
        positions, weights, orders = positions[kept], weights[order][kept], orders[kept]
        count = len(self.group.operations().sym_ops)
        every = images(self.group, positions)[:, :count].swapaxes(0, 1).reshape(-1, 3)
        w, slope = structure_factors(
            self.data.hkl, every @ self.to_primitive, np.tile(weights.T / orders, count)
        )
        return Atoms(self.group, positions, weights, orders, w + self.u * slope)
