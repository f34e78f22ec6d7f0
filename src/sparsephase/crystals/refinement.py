"""Least-squares refinement of atoms against the measured amplitudes, in one space group.

`group_choice` makes a `Refinement` for each group that it tries, and `completion` runs a cycle or
two of it after each change to the list of atoms. A `Fit` is a model with its residuals, and is
what the later steps pass around.

The model
---------
    F(h) = sum over atoms j and operations (R, t) of
           share_j / order_j · f_j(h) · exp(-2π² s·U_j·s) · exp(2πi h·(R x_j + t)),   s = hR in 1/Å

The form factor f_j is f0 + f' + i f''. Friedel mates are merged, and the mean of their intensities
is |F'|² + |F''|², where F' sums the real parts of the f_j and F'' the imaginary ones. Here |F|
stands for the square root of that mean.

The steps
---------
Gauss-Newton steps lower sum w (|F_obs| - k |F|)², where k is the scale. 1/w is the variance of the
measurement plus that of the model's own error in that shell of resolution, as in maximum
likelihood [1]. So the low angles, where hydrogen and solvent spoil the fit, count for little.

A special position or a polar origin needs no constraint. The sum has no slope along a direction
that symmetry forbids or leaves arbitrary, so the damping holds the atoms still along it.

Why this is not the loop of `fitting/marquardt.py`
--------------------------------------------------
That loop is written for one model, of point sources and smooth terms under a power spectrum. Its
unknowns and derivatives have no place for symmetry, form factors or displacement tensors. The two
also control their steps differently:

- That loop iterates towards convergence. It evaluates the model at each trial step, and retries
  with more damping if the fit got worse. Here the list of atoms changes after every cycle or two,
  so no model is refined to convergence. A cycle is a single pass over the reflections, which gives
  the structure factors and the normal equations together. Its step is never tested: a fixed
  damping and a limit on each unknown keep it short, and `completion` judges the outcome by R1.
- That loop solves for all unknowns at once. Here a large model is solved in blocks of atoms.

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
from .atoms import UNIT_U, Atoms
from .extinction import angular_factor, apply_extinction
from .normalisation import PreparedData, index_keys
from .scattering import form_factor
from .sites import seitz_matrices, site_symmetry

# The sum for F is taken over batches of reflections with about this many terms. Larger batches
# need fewer NumPy calls, but no longer fit in the processor's cache.
_TERMS_PER_BATCH = 60_000
# A batch has at least this many reflections, however many atoms there are.
_MIN_REFLECTIONS_PER_BATCH = 512
# The exponent of a displacement factor is cut off here, where the term is negligible already.
_MIN_EXPONENT = -30

# Up to this many unknowns the whole normal matrix is formed. Its cost grows with their square.
_MAX_FULL_MATRIX_UNKNOWNS = 400
# Beyond that, only diagonal blocks of about this size are. Smaller blocks are cheaper, and ignore
# more of the correlations between atoms.
_UNKNOWNS_PER_BLOCK = 120
# Each block then steps as if the others stood still, so only this share of its step is taken.
_BLOCK_STEP_SHARE = 0.8

# The most that one cycle may change each kind of unknown. Longer steps converge sooner from a good
# model, and throw a poor one further off. Each limit also damps its unknown, as a Gaussian prior on
# the step with that standard deviation.
_MAX_POSITION_STEP_ANGSTROM = 0.25
_MAX_U_STEP_ANGSTROM2 = 0.03
_MAX_SHARE_STEP = 0.6
# The normal matrix's diagonal is also multiplied by this, as by a small fixed Marquardt damping.
_DIAGONAL_DAMPING_FACTOR = 1.002

# An anisotropic U is restrained towards an isotropic one, with this standard deviation. A smaller
# one steadies weak atoms, and understates real anisotropy.
_ANISOTROPY_SIGMA_ANGSTROM2 = 0.015
# No principal value of U may fall below this, which keeps U positive definite.
_MIN_U_ANGSTROM2 = 0.002
# A refined share stays above this, so that an atom can fade but not change its sign.
_MIN_SHARE = 0.01

# The relative error of an amplitude beyond its stated σ. It limits the weight of the strongest.
_SYSTEMATIC_ERROR_SHARE = 0.03
# A reflection whose residual is this many standard deviations keeps half of its weight. A lower
# value resists outliers better, and discounts more good reflections.
_HALF_WEIGHT_SIGMAS = 3.0
# The model's error is estimated in shells of resolution with at least this many reflections, and
# in at most this many shells. More shells follow its trend better, but each is noisier.
_MIN_REFLECTIONS_PER_SHELL = 80
_MAX_SHELLS = 12
# The model's variance in a shell is at least this share of the squared mean residual there, even
# if the stated σ would explain the residuals.
_MIN_MODEL_VARIANCE_SHARE = 0.2

# A smaller f'' changes the mean of Friedel mates too little to be worth a second sum.
_MIN_ABSORPTION_ELECTRONS = 0.3
# `Fit.optimism` counts at most this many unknowns for each reflection, which keeps it finite.
_MAX_UNKNOWNS_PER_REFLECTION = 0.95


class Refinement:
    """The reflections that a space group allows, with all that does not depend on the atoms.

    Once `deadline` has passed, `refine` leaves the atoms as they are.

    Attributes
    ----------
    axes : ndarray of shape (3, 3)
        The edges of the given cell as columns, in ångström.
    hkl : ndarray of shape (reflections, 3)
        The merged indices in the given cell, without the group's systematic absences.
    amplitudes, amplitude_errors : ndarray of shape (reflections,)
        |F_obs| and its standard deviation.
    is_observed, s2, shells : ndarray of shape (reflections,)
        Whether I > 2σ; 1/d² in Å⁻²; and the number of the reflection's shell of resolution.
    operations : ndarray of shape (operations, 4, 4)
        The group's Seitz matrices, without the centring translations.
    is_centric : bool
        Whether the origin is a centre of symmetry, which makes the structure factors real.
    extinction : float
        SHELXL's x. It is 0 unless `finishing` sets it.
    extinction_angular : ndarray of shape (reflections,)
        The factor of the extinction formula that depends on the scattering angle.
    """

    def __init__(
        self, data: PreparedData, group: gemmi.SpaceGroup, deadline: Deadline = NEVER
    ) -> None:
        self.data = data
        self.group = group
        self.deadline = deadline
        self.axes = np.array(data.cell.orth.mat)

        group_operations = group.operations()
        is_allowed = ~group_operations.systematic_absences(data.merged.hkl)
        self.hkl, intensity, sigma = data.merged.select(is_allowed)
        self.amplitudes = np.sqrt(np.maximum(intensity, 0))
        # This is σ / 2|F| for a strong reflection, and stays finite for one of zero intensity.
        self.amplitude_errors = np.sqrt(self.amplitudes**2 + sigma) - self.amplitudes
        self.is_observed = intensity > 2 * sigma
        self.s2 = data.cell.calculate_1_d2_array(self.hkl)
        shell_count = int(np.clip(len(self.s2) // _MIN_REFLECTIONS_PER_SHELL, 1, _MAX_SHELLS))
        self.shells = self.s2.argsort().argsort() * shell_count // len(self.s2)

        # The sums leave out operations that only repeat a term: a centring translation repeats it
        # exactly, and a centre at the origin adds its conjugate. The form factors make up for them.
        self.operations = seitz_matrices(group.xhm())[: len(group_operations.sym_ops)]
        self.is_centric = is_centric(group)
        summed = self.operations
        if self.is_centric:
            summed = summed[np.linalg.det(summed[:, :3, :3]) > 0]
        self._copies_per_term = len(group_operations) / len(summed)

        # Three tables, each of shape (summed operations, coefficients, reflections).
        # 2π (hR, h·t), whose product with (x, y, z, 1) is the phase of a term.
        self._phase_coefficients = (2 * np.pi * summed[:, :3].mT @ self.hkl.T).astype(np.float32)
        # 2π s on Cartesian axes: the derivative of that phase by a move in ångström.
        to_cartesian = np.linalg.inv(self.axes).T.astype(np.float32)
        self.wave_vectors = to_cartesian @ self._phase_coefficients[:, :3]
        # The product of these with U's six numbers is the exponent -2π² s·U·s. The numbers off the
        # diagonal occur twice in U, so they get -1 where the others get -1/2.
        halves = (UNIT_U / 2 - 1).astype(np.float32)[:, None]
        self.u_coefficients = self.wave_vectors[:, ROWS] * self.wave_vectors[:, COLUMNS] * halves

        self.extinction = 0.0
        self.extinction_angular = angular_factor(self.s2, data.reflections.wavelength)
        self._form_factors: dict[int, Array] = {}

    def form_factor(self, number: int) -> Array:
        """Return f0 + f' at each reflection: the real part of `complex_form_factor`."""
        return self.complex_form_factor(number).real

    def complex_form_factor(self, number: int) -> Array:
        """Return f0 + f' + i f'' at each reflection, for the element with this atomic number.

        It is multiplied by the number of symmetry copies that each term of the sums stands for.
        """
        if number not in self._form_factors:
            wavelength = self.data.reflections.wavelength
            form = form_factor(number, self.s2, self.data.radiation, wavelength)
            self._form_factors[number] = (self._copies_per_term * form).astype(np.complex64)
        return self._form_factors[number]

    def evaluate(self, atoms: Atoms, unknowns: float = 0.0) -> "Fit":
        """Calculate the structure factors of `atoms`, without moving them.

        `unknowns` is the number of parameters that were refined to get these atoms.
        """
        factors = [
            self._sum_terms(atoms, rows, *self._terms(atoms, rows, forms[element_index]))
            for rows, forms, element_index in self._batches(atoms)
        ]
        return Fit(self, atoms, np.concatenate(factors), unknowns)

    def refine(self, fit: "Fit", cycles: int, is_anisotropic: Array, is_share_free: Array) -> "Fit":
        """Refine the positions and displacements of `fit.atoms` for a number of cycles.

        The two masks have an entry for each atom. They say which atoms get a whole tensor U, and
        which have their share refined too.

        The structure factors of `fit` only set the scale and the weights, so they may come from
        somewhat different atoms. Those of the result come from before the last step: `evaluate`
        brings them up to date.
        """
        for _ in range(cycles):
            fit = self._run_cycle(fit, is_anisotropic, is_share_free)
        # An atom on a special position has fewer free parameters, roughly by its site's order.
        unknowns = _unknowns_per_atom(is_anisotropic, is_share_free) @ (1 / fit.atoms.orders)
        return replace(fit, unknowns=float(unknowns))

    def expand_to_p1(self, factors: Array) -> Array:
        """Spread one structure factor for each of `hkl` over the rows of `data.hkl`.

        The phases change sign, to the convention of `maps.Grid`. Absent reflections get 0.
        """
        rows, phase_shifts, is_mate = self._p1_images
        expanded = np.zeros(len(self.data.hkl), np.complex64)
        images = factors * phase_shifts
        expanded[rows] = np.where(is_mate, images, images.conj())
        return expanded

    @cached_property
    def _p1_images(self) -> tuple[Array, Array, Array]:
        """Where each operation takes each reflection, by F(hR) = F(h) exp(-2πi h·t).

        The arrays have the shape (operations, reflections). They hold the row of hR in `data`,
        that phase factor, and whether the row holds -hR instead.
        """
        images = self.hkl @ self.operations[:, :3]
        keys = index_keys(np.rint(images[..., :3] @ self.data.basis))
        rows = self.data.keys.searchsorted(np.abs(keys))
        return rows, np.exp(-2j * np.pi * images[..., 3]).astype(np.complex64), keys < 0

    def _batches(self, atoms: Atoms) -> list[tuple[slice, Array, Array]]:
        """Split the reflections into batches.

        Each comes as its rows, the form factors there of each distinct element, and each atom's
        index among those elements.
        """
        numbers, element_index = np.unique(atoms.numbers, return_inverse=True)
        forms = np.array([self.form_factor(int(number)) for number in numbers])
        terms_per_reflection = len(atoms) * len(self._phase_coefficients)
        size = max(_TERMS_PER_BATCH // terms_per_reflection, _MIN_REFLECTIONS_PER_BATCH)
        batches = (slice(first, first + size) for first in range(0, len(self.s2), size))
        return [(rows, forms[:, rows], element_index) for rows in batches]

    def _terms(self, atoms: Atoms, rows: slice, forms: Array) -> tuple[Array, Array]:
        """Return the real and imaginary parts of the terms of F', without share / order.

        Each has the shape (operations, atoms, reflections). `forms` has a row for each atom.
        """
        coordinates = np.c_[atoms.positions % 1, np.ones(len(atoms))].astype(np.float32)
        phases = coordinates @ self._phase_coefficients[..., rows]
        exponents = atoms.u.astype(np.float32) @ self.u_coefficients[..., rows]
        # These are the largest arrays of a cycle, so they are overwritten in place.
        np.maximum(exponents, _MIN_EXPONENT, out=exponents)
        magnitudes = np.exp(exponents, out=exponents)
        magnitudes *= forms
        real = np.cos(phases)
        imaginary = np.sin(phases, out=phases)
        real *= magnitudes
        imaginary *= magnitudes
        return real, imaginary

    def _sum_terms(self, atoms: Atoms, rows: slice, real: Array, imaginary: Array) -> Array:
        """Return structure factors with the magnitude sqrt(|F'|² + |F''|²) and the phase of F'."""

        def sum_over(is_chosen: Array) -> Array:
            weights = (is_chosen * atoms.shares / atoms.orders).astype(np.float32)
            cosines = (weights @ real).sum(axis=0)
            return cosines if self.is_centric else cosines + 1j * (weights @ imaginary).sum(axis=0)

        factors = sum_over(np.ones(len(atoms)))
        # An element's part of F'' is its part of F', times f'' / (f0 + f').
        absorptive = 0 * real[0, 0]
        for number in np.unique(atoms.numbers):
            form = self.complex_form_factor(int(number))
            if form[0].imag > _MIN_ABSORPTION_ELECTRONS * self._copies_per_term:
                ratio = form[rows].imag / form[rows].real
                absorptive = absorptive + ratio * sum_over(atoms.numbers == number)
        if not absorptive.any():
            return factors
        return np.sign(factors) * np.hypot(abs(factors), abs(absorptive))

    def _run_cycle(self, fit: "Fit", is_anisotropic: Array, is_share_free: Array) -> "Fit":
        """Take one Gauss-Newton step, or return `fit` itself if the deadline passes first."""
        atoms, scale = fit.atoms, fit.scale
        root_weights = np.sqrt(fit.weights).astype(np.float32)
        blocks = _split_into_blocks(is_anisotropic, is_share_free)
        all_factors = []
        for rows, forms, element_index in self._batches(atoms):
            if self.deadline.passed:
                return fit
            real, imaginary = self._terms(atoms, rows, forms[element_index])
            factors = self._sum_terms(atoms, rows, real, imaginary)
            all_factors.append(factors)
            without_extinction = np.abs(factors)
            calculated = apply_extinction(
                without_extinction, self.extinction, self.extinction_angular[rows]
            ).astype(np.float32)
            roots = root_weights[rows]
            residuals = (roots * (self.amplitudes[rows] - scale * calculated)).astype(np.float32)
            robust_roots = 1 / np.sqrt(1 + (residuals / _HALF_WEIGHT_SIGMAS) ** 2)

            # Only the part of a change that is in phase with F changes |F|. So a change dF moves
            # the weighted prediction by the real part of dF times the conjugate of `direction`.
            direction = np.sign(factors) * (scale * roots * robust_roots)
            if self.extinction:  # the chain rule, through the extinction formula
                surviving = calculated / (without_extinction + 1e-30)
                direction *= surviving * (1 + surviving**4) / 2
            # The derivatives by the logarithm of each term's magnitude, and by its phase.
            by_magnitude = real * direction.real
            by_phase = imaginary * -direction.real
            if not self.is_centric:
                by_magnitude += imaginary * direction.imag
                by_phase += real * direction.imag
            by_scale = calculated * scale * roots * robust_roots
            for block in blocks:
                block.add(self, rows, by_magnitude, by_phase, by_scale, residuals * robust_roots)

        step_share = _BLOCK_STEP_SHARE if len(blocks) > 1 else 1
        moved = [block.take_step(atoms[block.atoms], self.axes, step_share) for block in blocks]
        return Fit(self, self._constrain(sum(moved[1:], moved[0])), np.concatenate(all_factors))

    def _constrain(self, atoms: Atoms) -> Atoms:
        """Snap atoms onto special positions, and make each U positive and true to its site."""
        positions, fixes_site = site_symmetry(self.axes, self.group, atoms.positions)
        tensors = atoms.tensors
        orders = fixes_site.sum(axis=1)
        fractional_rotations = seitz_matrices(self.group.xhm())[:, :3, :3]
        rotations = self.axes @ fractional_rotations @ np.linalg.inv(self.axes)
        for atom in np.flatnonzero(orders > 1):
            of_site = rotations[fixes_site[atom]]
            tensors[atom] = (of_site @ tensors[atom] @ of_site.mT).mean(axis=0)
        values, directions = np.linalg.eigh(tensors)
        tensors = directions * np.maximum(values, _MIN_U_ANGSTROM2)[:, None] @ directions.mT
        return replace(atoms.with_tensors(tensors), positions=positions, orders=orders)


def _unknowns_per_atom(is_anisotropic: Array, is_share_free: Array) -> Array:
    """Count three coordinates, one or six numbers of U, and the share if it is free."""
    return 4 + 5 * is_anisotropic + is_share_free


def _split_into_blocks(is_anisotropic: Array, is_share_free: Array) -> list["_Block"]:
    """Group consecutive atoms into blocks with about equally many unknowns."""
    running_total = np.cumsum(_unknowns_per_atom(is_anisotropic, is_share_free))
    total = running_total[-1]
    block_count = 1 if total <= _MAX_FULL_MATRIX_UNKNOWNS else total // _UNKNOWNS_PER_BLOCK
    block_of_atom = running_total * block_count // (total + 1)
    cuts = np.flatnonzero(np.diff(block_of_atom)) + 1
    blocks = []
    for start, stop in zip([0, *cuts], [*cuts, len(running_total)], strict=True):
        # If every share is free, changing them all together already changes the scale.
        has_scale = not start and not is_share_free.all()
        atoms = slice(start, stop)
        blocks.append(_Block(atoms, is_anisotropic[atoms], is_share_free[atoms], has_scale))
    return blocks


class _Block:
    """The normal equations of some consecutive atoms, summed over the batches of one cycle.

    The unknowns come in this order: Cartesian moves, anisotropic U, isotropic U, free shares, and
    the relative change of the scale if the block has it. The residuals follow as one more row of
    the transposed Jacobian, so that one matrix product gives the normal matrix and the gradient.
    """

    def __init__(
        self, atoms: slice, is_anisotropic: Array, is_share_free: Array, has_scale: bool
    ) -> None:
        self.atoms = atoms
        self.is_anisotropic = is_anisotropic
        self.is_isotropic = ~is_anisotropic
        self.is_share_free = is_share_free
        counts = (
            3 * len(is_share_free),
            6 * is_anisotropic.sum(),
            self.is_isotropic.sum(),
            is_share_free.sum(),
            has_scale,
            1,
        )
        self.ends = np.cumsum(counts)
        self.parts = [slice(end - count, end) for end, count in zip(self.ends, counts, strict=True)]
        self.products = np.zeros((self.ends[-1], self.ends[-1]), np.float32)

    def add(
        self,
        refinement: Refinement,
        rows: slice,
        by_magnitude: Array,
        by_phase: Array,
        by_scale: Array,
        residuals: Array,
    ) -> None:
        """Add the batch of reflections `rows`, from its weighted derivatives and residuals.

        `by_magnitude` and `by_phase` have the shape (operations, all atoms, reflections).
        """
        by_magnitude, by_phase = by_magnitude[:, self.atoms], by_phase[:, self.atoms]
        size = len(residuals)
        jacobian = np.empty((self.ends[-1], size), np.float32)
        moves, tensors, isotropic, shares, scale, last = (jacobian[part] for part in self.parts)
        wave_vectors = refinement.wave_vectors[..., rows]
        u_coefficients = refinement.u_coefficients[..., rows]
        # The subscripts are operation, atom, component and reflection.
        np.einsum("oar,okr->akr", by_phase, wave_vectors, out=moves.reshape(-1, 3, size))
        anisotropic = by_magnitude[:, self.is_anisotropic]
        np.einsum("oar,okr->akr", anisotropic, u_coefficients, out=tensors.reshape(-1, 6, size))
        # An isotropic U has the coefficient -2π² s², which is the same under every operation.
        by_atom = by_magnitude.sum(axis=0)
        np.multiply(by_atom[self.is_isotropic], u_coefficients[0, :3].sum(axis=0), out=isotropic)
        shares[:] = by_atom[self.is_share_free]
        scale[:] = by_scale
        last[:] = residuals
        self.products += jacobian @ jacobian.T

    def take_step(self, atoms: Atoms, axes: Array, step_share: float) -> Atoms:
        """Solve the equations, and return the block's `atoms` after that share of the step."""
        counts = np.diff(self.ends, prepend=0)[:-1]
        share_count, scale_count = counts[3:]
        max_steps = (
            _MAX_POSITION_STEP_ANGSTROM,
            _MAX_U_STEP_ANGSTROM2,
            _MAX_U_STEP_ANGSTROM2,
            _MAX_SHARE_STEP,
            1,  # for the scale
        )
        limits = np.repeat(max_steps, counts)
        normal, gradient = self._damped_equations(atoms, scale_count, limits)
        cholesky = lapack.dpotrf(normal.T, lower=True, overwrite_a=True)[0]
        step = lapack.dpotrs(cholesky, gradient, lower=True)[0] * step_share
        # The scale's step is dropped, because each `Fit` works out its own scale.
        moves, tensor_steps, isotropic_steps, share_steps, _ = np.split(
            step.clip(-limits, limits), self.ends[:-2]
        )

        positions = atoms.positions + moves.reshape(-1, 3) @ np.linalg.inv(axes).T
        u = atoms.u.copy()
        u[self.is_anisotropic] += tensor_steps.reshape(-1, 6)
        u[self.is_isotropic] = (atoms.u_eq[self.is_isotropic] + isotropic_steps)[:, None] * UNIT_U
        shares = atoms.shares.copy()
        shares[self.is_share_free] = np.maximum(
            shares[self.is_share_free] + share_steps, _MIN_SHARE
        )
        share_errors = atoms.share_errors.copy()
        if share_count:
            # The shares' variances lie in the last corner of the inverse of the normal matrix.
            # That corner depends only on the same corner of the Cholesky factor.
            first = self.ends[2]
            corner = lapack.dtrtri(cholesky[first:, first:], lower=True)[0]
            share_errors[self.is_share_free] = np.linalg.norm(corner, axis=0)[:share_count]
        return replace(atoms, positions=positions, u=u, shares=shares, share_errors=share_errors)

    def _damped_equations(
        self, atoms: Atoms, scale_count: int, limits: Array
    ) -> tuple[Array, Array]:
        """Return the normal matrix and the gradient, with the damping and the restraints on U."""
        # The terms were summed without their factor share / order, which is put in here.
        occupancies = atoms.shares / atoms.orders
        factors = np.r_[
            occupancies.repeat(3),
            occupancies[self.is_anisotropic].repeat(6),
            occupancies[self.is_isotropic],
            1 / atoms.orders[self.is_share_free],
        ]
        factors = np.r_[factors, np.ones(scale_count)]
        normal = self.products[:-1, :-1] * np.outer(factors, factors)
        gradient = self.products[-1, :-1] * factors
        normal.flat[:: len(factors) + 1] = _DIAGONAL_DAMPING_FACTOR * normal.diagonal() + limits**-2

        # This quadratic form in U's six numbers is the squared norm of U less its isotropic part.
        anisotropy = np.eye(6) * (2 - UNIT_U) - np.outer(UNIT_U, UNIT_U) / 3
        restraint = anisotropy / _ANISOTROPY_SIGMA_ANGSTROM2**2
        tensor_rows = np.arange(*self.ends[:2]).reshape(-1, 6)
        normal[tensor_rows[:, :, None], tensor_rows[:, None]] += restraint
        gradient[tensor_rows] -= atoms.u[self.is_anisotropic] @ restraint
        return normal, gradient


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and how it compares with the measured amplitudes.

    `factors` and the array properties have one entry for each of `refinement.hkl`.

    Attributes
    ----------
    refinement : Refinement
        The reflections and the space group.
    atoms : Atoms
        The asymmetric unit.
    factors : ndarray
        Its structure factors, before scale and extinction, with crystallographers' sign of phase.
    unknowns : float
        The number of parameters that were refined.
    """

    refinement: Refinement
    atoms: Atoms
    factors: Array
    unknowns: float = 0.0

    @cached_property
    def calculated(self) -> Array:
        """The amplitudes that the model predicts, with any extinction but without the scale."""
        refinement = self.refinement
        return apply_extinction(
            np.abs(self.factors), refinement.extinction, refinement.extinction_angular
        )

    @cached_property
    def scale(self) -> float:
        """The factor that gives the calculated amplitudes the same sum as the measured ones."""
        return float(self.refinement.amplitudes.sum() / (self.calculated.sum() + 1e-30))

    @cached_property
    def residuals(self) -> Array:
        """|F_obs| - k |F|, on the scale of the measurement."""
        return self.refinement.amplitudes - self.scale * self.calculated

    @cached_property
    def weights(self) -> Array:
        """One over the sum of the measurement's variance and the model's."""
        refinement, shells = self.refinement, self.refinement.shells
        systematic = _SYSTEMATIC_ERROR_SHARE * refinement.amplitudes
        measurement_variance = refinement.amplitude_errors**2 + systematic**2
        # A Gaussian's variance is π/2 times its squared mean absolute value. What the measurement
        # does not explain of that variance in a shell is put down to the model.
        residual_sums = np.bincount(shells, np.abs(self.residuals))
        error_sums = np.bincount(shells, measurement_variance**0.5)
        excess = np.maximum(
            np.pi / 2 * residual_sums**2 - error_sums**2,
            _MIN_MODEL_VARIANCE_SHARE * residual_sums**2,
        )
        model_variance = excess / np.bincount(shells) ** 2
        return 1 / (measurement_variance + model_variance[shells] + 1e-30)

    @property
    def r1(self) -> float:
        """The conventional R1 over the reflections with I > 2σ, or 1 if there are none."""
        is_observed, amplitudes = self.refinement.is_observed, self.refinement.amplitudes
        if not is_observed.any():
            return 1
        return float(np.abs(self.residuals[is_observed]).sum() / amplitudes[is_observed].sum())

    @property
    def optimism(self) -> float:
        """The factor by which the residuals would be larger on reflections that were not fitted."""
        ratio = min(self.unknowns / len(self.factors), _MAX_UNKNOWNS_PER_REFLECTION)
        return float(np.sqrt((1 + ratio) / (1 - ratio)))
