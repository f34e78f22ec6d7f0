"""Least squares against the measured amplitudes, in one space group.

    F(h) = sum over atoms j and operations (R, t) of
           share_j / order_j · f_j(h) · exp(-2π² s·U_j·s) · exp(2πi h·(R x_j + t)),   s = hR in 1/Å

f_j is f0 + f' + i f''. Friedel mates are merged, and the mean of their intensities is
|F'|² + |F''|², where F' sums the real parts of the f_j and F'' the imaginary ones. |F| is its root.

Gauss-Newton steps lower sum w (|F_obs| - k |F|)². 1/w is the variance of the measurement plus the
model's own error in that shell, as in maximum likelihood [1]. So low angles, which hydrogen and
solvent spoil, count for little. A special position or a polar origin needs no constraint: a
direction that symmetry forbids has no slope, and the damping holds it still.

References
----------
[1] Murshudov, Vagin and Dodson, "Refinement of macromolecular structures by the maximum-likelihood
    method", Acta Cryst. D53 (1997).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import gemmi
import numpy as np
from scipy.linalg import lapack

from ..numerics.arrays import Array
from ..numerics.iteration import NEVER, Deadline
from ..signals.reflections import COLUMNS, ROWS, is_centric
from .atoms import SPHERE, Atoms
from .extinction import angular_factor, weakened
from .normalisation import Data, keys
from .scattering import form_factor
from .sites import seitz, site_symmetry

# Terms of the sum that are held at once, so that they stay in the cache.
_TERMS = 60_000
# Beyond this many unknowns the normal matrix is taken in blocks of so many, and a step is cut.
_WHOLE, _BLOCK, _CUT = 400, 120, 0.8
# The longest steps: in ångström, in U, and in a share. They are also the deviations of the damping.
_MOVE, _SWELL, _GROW = 0.25, 0.03, 0.6
# The deviation of a displacement from a sphere that is expected, and the least displacement.
_ANISOTROPY, _STILLEST = 0.015, 0.002
# The error of a strong amplitude that counting does not explain; and the residual, in standard
# deviations, at which a reflection has half of its weight.
_SYSTEMATIC, _OUTLYING = 0.03, 3.0
# An f'' below this many electrons changes the mean of Friedel mates too little to be summed.
_ABSORBING = 0.3


class Refinement:
    """The reflections that `group` allows, and what every cycle needs of them."""

    def __init__(self, data: Data, group: gemmi.SpaceGroup, deadline: Deadline = NEVER) -> None:
        self.data, self.group, self.deadline = data, group, deadline
        self.axes, operations = np.array(data.cell.orth.mat), group.operations()
        is_allowed = ~operations.systematic_absences(data.merged.hkl)
        self.hkl, intensity, sigma = (each[is_allowed] for each in data.merged)
        self.amplitudes = np.sqrt(np.maximum(intensity, 0))
        self.deviations = np.sqrt(self.amplitudes**2 + sigma) - self.amplitudes
        self.is_observed = intensity > 2 * sigma
        self.s2 = data.cell.calculate_1_d2_array(self.hkl)
        count = int(np.clip(len(self.s2) // 80, 1, 12))
        self.shells = self.s2.argsort().argsort() * count // len(self.s2)
        matrices = seitz(group.xhm())[: len(operations.sym_ops)]
        self.is_centric = is_centric(group)
        own = matrices[np.linalg.det(matrices[:, :3, :3]) > 0] if self.is_centric else matrices
        self.copies = len(operations) / len(own)
        self.matrices = matrices
        # For each operation: 2π (hR, h·t); 2π s; and the factors of U in the exponent.
        self.angles = (2 * np.pi * own[:, :3].mT @ self.hkl.T).astype(np.float32)
        self.vectors = np.linalg.inv(self.axes).T.astype(np.float32) @ self.angles[:, :3]
        halves = (SPHERE / 2 - 1).astype(np.float32)[:, None]
        self.squares = self.vectors[:, ROWS] * self.vectors[:, COLUMNS] * halves
        self.extinction, self.angular = 0.0, angular_factor(self.s2, data.reflections.wavelength)
        self._forms: dict[int, Array] = {}

    def form(self, number: int) -> Array:
        """f0 + f' of an element, times the number of copies that the sums leave out."""
        return self.complex_form(number).real

    def complex_form(self, number: int) -> Array:
        """The same, with i f''."""
        if number not in self._forms:
            form = form_factor(
                number, self.s2, self.data.radiation, self.data.reflections.wavelength
            )
            self._forms[number] = (self.copies * form).astype(np.complex64)
        return self._forms[number]

    def terms(self, atoms: Atoms, rows: slice, forms: Array) -> tuple[Array, Array]:
        """The two parts of each term at a share of 1, of shape (operations, atoms, reflections)."""
        places = np.c_[atoms.positions % 1, np.ones(len(atoms))].astype(np.float32)
        angles, sizes = (
            places @ self.angles[..., rows],
            atoms.u.astype(np.float32) @ self.squares[..., rows],
        )
        np.exp(np.maximum(sizes, -30, out=sizes), out=sizes)
        sizes *= forms
        real, imaginary = np.cos(angles), np.sin(angles, out=angles)
        real *= sizes
        imaginary *= sizes
        return real, imaginary

    def parts(self, atoms: Atoms) -> list[tuple[slice, Array, Array]]:
        """Runs of reflections, each with the distinct form factors and which one each atom has."""
        kinds, which = np.unique(atoms.numbers, return_inverse=True)
        forms = np.array([self.form(int(number)) for number in kinds])
        size = max(_TERMS // (len(atoms) * len(self.angles)), 512)
        runs = (slice(first, first + size) for first in range(0, len(self.s2), size))
        return [(rows, forms[:, rows], which) for rows in runs]

    def summed(self, atoms: Atoms, rows: slice, real: Array, imaginary: Array) -> Array:
        """The structure factors from their terms: |F| as above, with the phase of F'."""

        def total(chosen: Array) -> Array:
            weights = (chosen * atoms.shares / atoms.orders).astype(np.float32)
            cosines = (weights @ real).sum(axis=0)
            return cosines if self.is_centric else cosines + 1j * (weights @ imaginary).sum(axis=0)

        factors, absorbed = total(np.ones(len(atoms))), 0 * real[0, 0]
        for number in np.unique(atoms.numbers):
            form = self.complex_form(int(number))
            if form[0].imag > _ABSORBING * self.copies:
                absorbed = absorbed + form[rows].imag / form[rows].real * total(
                    atoms.numbers == number
                )
        return (
            np.sign(factors) * np.hypot(abs(factors), abs(absorbed)) if absorbed.any() else factors
        )

    def fit(self, atoms: Atoms, unknowns: float = 0.0) -> "Fit":
        factors = [
            self.summed(atoms, rows, *self.terms(atoms, rows, forms[which]))
            for rows, forms, which in self.parts(atoms)
        ]
        return Fit(self, atoms, np.concatenate(factors), unknowns)

    def refined(self, fit: "Fit", cycles: int, is_anisotropic: Array, is_free: Array) -> "Fit":
        """The shares of the atoms that are `is_free` are refined too.

        The structure factors of `fit` only set the weights, and those of the result are a step old.
        """
        for _ in range(cycles):
            fit = self._cycle(fit, is_anisotropic, is_free)
        unknowns = (4 + 5 * is_anisotropic + is_free) @ (1 / fit.atoms.orders)
        return replace(fit, unknowns=float(unknowns))

    def _cycle(self, fit: "Fit", is_anisotropic: Array, is_free: Array) -> "Fit":
        atoms, scale, roots = fit.atoms, fit.scale, np.sqrt(fit.weights).astype(np.float32)
        ends = np.cumsum(4 + 5 * is_anisotropic + is_free)
        count = 1 if ends[-1] <= _WHOLE else ends[-1] // _BLOCK
        cuts = np.flatnonzero(np.diff(ends * count // (ends[-1] + 1))) + 1
        blocks = [
            _Block(slice(a, b), is_anisotropic[a:b], is_free[a:b], not a and not is_free.all())
            for a, b in zip([0, *cuts], [*cuts, len(atoms)], strict=True)
        ]
        factors = []
        for rows, forms, which in self.parts(atoms):
            if self.deadline.passed:
                return fit
            real, imaginary = self.terms(atoms, rows, forms[which])
            factors.append(self.summed(atoms, rows, real, imaginary))
            plain = np.abs(factors[-1])
            sizes = weakened(plain, self.extinction, self.angular[rows]).astype(np.float32)
            misses = (roots[rows] * (self.amplitudes[rows] - scale * sizes)).astype(np.float32)
            robust = 1 / np.sqrt(1 + (misses / _OUTLYING) ** 2)
            turn = np.sign(factors[-1]) * (scale * roots[rows] * robust)
            if self.extinction:  # the slope of the weakened amplitude
                left = sizes / (plain + 1e-30)
                turn *= left * (1 + left**4) / 2
            # Only what is in phase with F changes its amplitude.
            along, across = real * turn.real, imaginary * -turn.real
            if not self.is_centric:
                along += imaginary * turn.imag
                across += real * turn.imag
            for block in blocks:
                block.add(
                    self, rows, along, across, sizes * scale * roots[rows] * robust, misses * robust
                )
        moved = [block.moved(atoms[block.atoms], self.axes, len(blocks) > 1) for block in blocks]
        return Fit(self, self.tidied(sum(moved[1:], moved[0])), np.concatenate(factors))

    def tidied(self, atoms: Atoms) -> Atoms:
        """On their special positions, with displacements that are positive and obey those."""
        positions, is_own = site_symmetry(self.axes, self.group, atoms.positions)
        tensors, orders = atoms.tensors, is_own.sum(axis=1)
        turns = self.axes @ seitz(self.group.xhm())[:, :3, :3] @ np.linalg.inv(self.axes)
        for atom in np.flatnonzero(orders > 1):
            own = turns[is_own[atom]]
            tensors[atom] = (own @ tensors[atom] @ own.mT).mean(axis=0)
        sizes, directions = np.linalg.eigh(tensors)
        tensors = directions * np.maximum(sizes, _STILLEST)[:, None] @ directions.mT
        return replace(atoms.with_tensors(tensors), positions=positions, orders=orders)

    def in_p1(self, values: Array) -> Array:
        """Structure factors as the rows of `data`, in the sign of its maps."""
        rows, turns, is_mate = self._images
        spread, turned = np.zeros(len(self.data.hkl), np.complex64), values * turns
        spread[rows] = np.where(is_mate, turned, turned.conj())
        return spread

    @cached_property
    def _images(self) -> tuple[Array, Array, Array]:
        """F(hR) = F(h) exp(-2πi h·t)."""
        turned = self.hkl @ self.matrices[:, :3]
        names = keys(np.rint(turned[..., :3] @ self.data.basis))
        rows = self.data.keys.searchsorted(np.abs(names))
        return rows, np.exp(-2j * np.pi * turned[..., 3]).astype(np.complex64), names < 0


class _Block:
    """The normal equations of a run of atoms. The first may hold the scale too."""

    def __init__(self, atoms: slice, is_anisotropic: Array, is_free: Array, scales: bool) -> None:
        self.atoms, self.full, self.round, self.free = (
            atoms,
            is_anisotropic,
            ~is_anisotropic,
            is_free,
        )
        counts = 3 * len(is_free), 6 * self.full.sum(), self.round.sum(), is_free.sum(), scales, 1
        self.ends = np.cumsum(counts)
        self.parts = [slice(end - count, end) for end, count in zip(self.ends, counts, strict=True)]
        self.normal = np.zeros((self.ends[-1], self.ends[-1]), np.float32)

    def add(
        self, of: Refinement, rows: slice, along: Array, across: Array, sizes: Array, misses: Array
    ) -> None:
        """The residuals are the last row, so that one product gives the gradient too."""
        along, across = along[:, self.atoms], across[:, self.atoms]
        slopes = np.empty((self.ends[-1], len(misses)), np.float32)
        x, full, spheres, shares, scale, last = (slopes[part] for part in self.parts)
        np.einsum("oar,okr->akr", across, of.vectors[..., rows], out=x.reshape(-1, 3, len(misses)))
        squares, total = of.squares[..., rows], along.sum(axis=0)
        np.einsum(
            "oar,okr->akr", along[:, self.full], squares, out=full.reshape(-1, 6, len(misses))
        )
        np.multiply(total[self.round], squares[0, :3].sum(axis=0), out=spheres)
        shares[:], scale[:], last[:] = total[self.free], sizes, misses
        self.normal += slopes @ slopes.T

    def moved(self, atoms: Atoms, axes: Array, is_one_of_many: bool) -> Atoms:
        own, full, count = atoms.shares / atoms.orders, self.full, np.diff(self.ends, prepend=0)
        units = np.r_[
            own.repeat(3), own[full].repeat(6), own[self.round], 1 / atoms.orders[self.free]
        ]
        units = np.r_[units, np.ones(count[4])]
        normal, gradient = (
            self.normal[:-1, :-1] * np.outer(units, units),
            self.normal[-1, :-1] * units,
        )
        longest = np.repeat([_MOVE, _SWELL, _SWELL, _GROW, 1], count[:-1])
        normal.flat[:: len(units) + 1] = 1.002 * normal.diagonal() + longest**-2
        restraint = (np.eye(6) * (2 - SPHERE) - np.outer(SPHERE, SPHERE) / 3) / _ANISOTROPY**2
        at = np.arange(*self.ends[:2]).reshape(-1, 6)
        normal[at[:, :, None], at[:, None]] += restraint
        gradient[at] -= atoms.u[full] @ restraint
        root = lapack.dpotrf(normal.T, lower=True, overwrite_a=True)[0]
        step = lapack.dpotrs(root, gradient, lower=True)[0] * (_CUT if is_one_of_many else 1)
        x, swell, spheres, grow, _ = np.split(step.clip(-longest, longest), self.ends[:-2])
        u, shares, errors = atoms.u.copy(), atoms.shares.copy(), atoms.errors.copy()
        u[full] += swell.reshape(-1, 6)
        u[self.round] = (atoms.u_eq[self.round] + spheres)[:, None] * SPHERE
        shares[self.free] = np.maximum(shares[self.free] + grow, 0.01)
        if count[3]:  # the last corner of the root gives that of the inverse
            corner = lapack.dtrtri(root[self.ends[2] :, self.ends[2] :], lower=True)[0]
            errors[self.free] = np.linalg.norm(corner, axis=0)[: count[3]]
        positions = atoms.positions + x.reshape(-1, 3) @ np.linalg.inv(axes).T
        return replace(atoms, positions=positions, u=u, shares=shares, errors=errors)


@dataclass(frozen=True, eq=False)
class Fit:
    """Atoms with their structure factors, and the number of unknowns that were refined."""

    refinement: Refinement
    atoms: Atoms
    factors: Array
    unknowns: float = 0.0

    @cached_property
    def sizes(self) -> Array:
        """The amplitudes that the model predicts, with any extinction, before their scale."""
        return weakened(np.abs(self.factors), self.refinement.extinction, self.refinement.angular)

    @cached_property
    def scale(self) -> float:
        return float(self.refinement.amplitudes.sum() / (self.sizes.sum() + 1e-30))

    @cached_property
    def misses(self) -> Array:
        return self.refinement.amplitudes - self.scale * self.sizes

    @cached_property
    def weights(self) -> Array:
        of = self.refinement
        measured = of.deviations**2 + (_SYSTEMATIC * of.amplitudes) ** 2
        sizes, expected = (np.bincount(of.shells, x) for x in (np.abs(self.misses), measured**0.5))
        model = np.maximum(np.pi / 2 * sizes**2 - expected**2, 0.2 * sizes**2)
        return 1 / (measured + (model / np.bincount(of.shells) ** 2)[of.shells] + 1e-30)

    @property
    def r1(self) -> float:
        """The conventional one, over the reflections with I > 2σ."""
        seen, amplitudes = self.refinement.is_observed, self.refinement.amplitudes
        return float(np.abs(self.misses[seen]).sum() / amplitudes[seen].sum()) if seen.any() else 1

    @property
    def optimism(self) -> float:
        """How much larger the residuals would be on reflections that were not fitted."""
        ratio = min(self.unknowns / len(self.factors), 0.95)
        return float(np.sqrt((1 + ratio) / (1 - ratio)))
