"""Build a model in one space group: pick peaks, refine them, and add or drop atoms.

`group_choice` calls the steps in this order: `pick_atoms` from the phases of the search,
`first_model`, `complete` and `fix_occupancies`. `finishing` uses the smaller steps again.

Atoms after the first ones come from the difference map. Once a heavy atom is in the model, so are
the ripples that the limited resolution puts around it, and they never show there as false peaks.

Until `fix_occupancies` every atom's share is refined, since it is the evidence for the element. An
atom's "strength" is its scattering as a multiple of that of a whole atom of the lightest element.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from .atoms import UNIT_U, Atoms
from .elements import Composition, assign_elements, gaussian_form_factors
from .maps import Grid
from .phasing import VOLUME_PER_ATOM_ANGSTROM3
from .refinement import Fit, Refinement
from .sites import neighbours, site_symmetry

# An atom is dropped if it comes nearer than this to an earlier one. Larger gaps remove more false
# peaks, and begin to remove atoms with short bonds.
_MIN_GAP_ANGSTROM = 1.0
# The gap is wider around an earlier atom of at least this atomic number, which is potassium's.
_MIN_NUMBER_FOR_WIDE_GAP = 19
_WIDE_GAP_ANGSTROM = 1.3
# It is narrower if either atom is hydrogen, which only models for neutrons have.
_HYDROGEN_GAP_ANGSTROM = 0.8
# A faint peak this near to an atom is taken for its hydrogen, and dropped. The oxygen of a carbonyl
# group lies further away than this.
_MAX_HYDROGEN_BOND_LENGTH_ANGSTROM = 1.17
# Atoms up to this atomic number, which is neon's, count as light.
_MAX_LIGHT_NUMBER = 10

# The height that a peak needs, in standard deviations of the first map and of a difference map.
# Lower bars find faint atoms sooner, and leave more false ones to be refined away.
_FIRST_PEAK_SIGMAS = 2.0
_DIFFERENCE_PEAK_SIGMAS = 3.5
# The bar is at most this share of the highest peak, so that even a noisy map offers some.
_FIRST_BAR_SHARE_OF_HIGHEST = 0.5
_DIFFERENCE_BAR_SHARE_OF_HIGHEST = 0.8
# A difference peak needs this strength too, however quiet the map is. A hole needs half of it.
_MIN_PEAK_STRENGTH = 0.22
# The most peaks that each kind of map gives, for each atom that the cell has room for.
_FIRST_PEAKS_PER_ATOM = 1.1
_DIFFERENCE_PEAKS_PER_ATOM = 0.6
# The first model's common U is kept within this range, and is the default if there are too few
# shells of resolution to fit it.
_FIRST_U_RANGE_ANGSTROM2 = (0.005, 0.3)
_DEFAULT_FIRST_U_ANGSTROM2 = 0.02
# A missing atom is expected to have this many times the median U of the model's light atoms.
_MISSING_ATOM_U_FACTOR = 1.3

# What a refined atom needs to stay. Stricter values remove more false atoms, and more disordered
# ones. Its share must be this many standard deviations above 0.
_MIN_SHARE_SIGMAS = 3.0
# It must have this strength while the model grows, and the second in the finished model.
_MIN_STRENGTH = 0.36
_MIN_FINAL_STRENGTH = 0.6
# Its U may exceed the median by at most this much.
_MAX_EXCESS_U_ANGSTROM2 = 0.22
# Between these values of R1, the bars on the share's significance and on the final strength fall
# to half. A poor fit understates its faint atoms, and overstates their errors.
_LENIENT_R1_RANGE = (0.1, 0.18)
# A site stays partly occupied if its share plus two standard deviations is this far below 1.
_MIN_VACANT_SHARE = 0.2

# From this many atoms on a cycle is costly, so each step runs one instead of two.
_MIN_ATOMS_FOR_SINGLE_CYCLE = 300
# An anisotropic U fits better, but adds five unknowns. Light atoms get one if there are this many
# reflections for each atom, and the other atoms if there are a quarter as many.
_ANISOTROPIC_REFLECTIONS_PER_ATOM = 35
# Light atoms stay isotropic in a model with more atoms than this, or beside an element from this
# atomic number on, which is caesium's.
_MAX_ATOMS_ALL_ANISOTROPIC = 150
_MIN_DOMINANT_NUMBER = 55

# The most rounds of adding atoms and refining them.
_MAX_ROUNDS = 8
# Another round follows only if R1 fell to this share of what it was. A round that changed the
# number of atoms needs only the second, smaller gain.
_CONTINUE_R1_SHARE = 0.9
_CONTINUE_R1_SHARE_IF_CHANGED = 0.97
# The last round is undone if it raised R1 by this factor.
_UNDO_R1_FACTOR = 1.05


class Completion:
    """The steps that build a model, for one space group and one set of possible elements.

    `lightest` and `heaviest` are the atomic numbers of the expected elements that scatter least
    and most.
    """

    def __init__(self, refinement: Refinement, grid: Grid, composition: Composition) -> None:
        self.refinement = refinement
        self.grid = grid
        self.composition = composition
        self.data = refinement.data
        forms = {int(z): float(refinement.form_factor(int(z)).mean()) for z in composition.expected}
        # Some nuclei scatter neutrons with the opposite sign, and show in a map as holes. Such an
        # element counts as the lightest only if there is no other kind.
        self.lightest = min(forms, key=lambda z: (forms[z] < 0, abs(forms[z])))
        self.heaviest = max(forms, key=forms.__getitem__)
        self._hole_element = next((z for z in forms if forms[z] < 0), None)

    def pick_atoms(self, factors: Array) -> Atoms:
        """Return the clear peaks in the map of `factors`, which are phased E for `data.hkl`.

        All are labelled as the heaviest element, with their height over the highest as their share.
        """
        data = self.data
        image = self.grid.map(factors * np.exp(-data.s2 * data.resolution**2))
        floor = min(_FIRST_PEAK_SIGMAS * image.std(), _FIRST_BAR_SHARE_OF_HIGHEST * image.max())
        places, heights = self.grid.peaks(image, self._max_peaks(_FIRST_PEAKS_PER_ATOM), floor)
        # They are labelled as light at first, so that they may lie as close as light atoms do.
        peaks = self.atoms_at_peaks(places, heights / image.max(), self.lightest, 0.0)
        atoms = self.drop_overlaps(peaks)
        return replace(atoms, numbers=np.full(len(atoms), self.heaviest))

    def first_model(self, atoms: Atoms) -> Fit:
        """Give the atoms from `pick_atoms` a common U, and refine them briefly.

        That U comes from how much faster the measured amplitudes fall with 1/d² than the model's.
        """
        refinement, shells = self.refinement, self.refinement.shells
        measured = np.bincount(shells, refinement.amplitudes)
        calculated = np.bincount(shells, abs(refinement.evaluate(atoms).factors))
        log_ratios = np.log((measured + 1e-30) / (calculated + 1e-30))
        s2 = np.bincount(shells, refinement.s2) / np.bincount(shells)
        if len(s2) > 2:
            u = -np.polyfit(s2, log_ratios, 1)[0] / (2 * np.pi**2)
        else:
            u = _DEFAULT_FIRST_U_ANGSTROM2
        atoms = replace(atoms, u=atoms.u + np.clip(u, *_FIRST_U_RANGE_ANGSTROM2) * UNIT_U)
        return self.refine_and_prune(refinement.evaluate(atoms), np.zeros(len(atoms), bool))

    def complete(self, fit: Fit) -> Fit:
        """Add the difference map's peaks and refine, in rounds, until R1 stops falling."""
        for _ in range(_MAX_ROUNDS):
            if self.refinement.deadline.passed:
                break
            before = fit
            atoms = self.drop_overlaps(fit.atoms + self._new_atoms(fit))
            is_anisotropic = self.may_be_anisotropic(atoms) & atoms.are_refined
            fit = self.refine_and_prune(replace(fit, atoms=atoms), is_anisotropic)
            has_changed = len(fit.atoms) != len(before.atoms)
            needed = _CONTINUE_R1_SHARE_IF_CHANGED if has_changed else _CONTINUE_R1_SHARE
            if fit.r1 > needed * before.r1:
                return fit if fit.r1 < _UNDO_R1_FACTOR * before.r1 else before
        return fit

    def keep_clearest_atoms(self, fit: Fit) -> Fit:
        """Return a fit of only the heavy atoms and the clearest third of the light ones.

        If the model mixes two images of the structure, completing it again from these atoms lets
        one image win. An atom is clear if its U is small beside its share.
        """
        atoms = fit.atoms
        is_heavy = atoms.numbers > _MAX_LIGHT_NUMBER
        clearest = np.argsort(np.where(is_heavy, -1, atoms.u_eq / atoms.shares), kind="stable")
        count = (len(atoms) + 2 * is_heavy.sum()) // 3 + 1
        return self.refinement.evaluate(atoms[np.sort(clearest[:count])])

    def fix_occupancies(self, fit: Fit, min_strength: float = _MIN_FINAL_STRENGTH) -> Fit:
        """Set every share to 1, except on sites that are clearly not full, and refine again.

        Atoms below `min_strength` are dropped first, and so are peaks that look like hydrogen.
        The atoms must come strongest first, as `refine_and_prune` leaves them.
        """
        refinement, atoms = self.refinement, fit.atoms
        strengths = self._strengths(fit, atoms)
        atom, neighbour, _ = neighbours(
            refinement.axes, refinement.group, atoms.positions, _MAX_HYDROGEN_BOND_LENGTH_ANGSTROM
        )
        is_beside_stronger = np.isin(np.arange(len(atoms)), atom[neighbour < atom])
        is_hydrogen = is_beside_stronger & (strengths < _MIN_FINAL_STRENGTH)
        is_kept = (strengths > min_strength * _lenience(fit)) & ~is_hydrogen
        atoms = atoms[is_kept | (strengths == strengths.max())]

        is_partial = atoms.shares + 2 * atoms.share_errors < 1 - _MIN_VACANT_SHARE
        is_partial &= ~is_partial.all()  # if every site looks partial, the scale is what is off
        atoms = replace(atoms, shares=np.where(is_partial, atoms.shares, 1))
        is_anisotropic = self.may_be_anisotropic(atoms)
        fit = refinement.refine(
            refinement.evaluate(atoms), _cycle_count(fit), is_anisotropic, is_partial
        )
        return refinement.evaluate(fit.atoms, fit.unknowns)

    def refine_and_prune(self, fit: Fit, is_anisotropic: Array) -> Fit:
        """Refine with every share free, assign the elements, and drop what is no atom.

        `is_anisotropic` has an entry for each atom. The result lists the strongest atom first, and
        always keeps that one.
        """
        is_share_free = np.ones(len(fit.atoms), bool)
        fit = self.refinement.refine(fit, _cycle_count(fit), is_anisotropic, is_share_free)
        atoms = assign_elements(fit, self.composition)
        strengths = self._strengths(fit, atoms)
        is_atom = strengths > _MIN_STRENGTH
        is_atom &= atoms.u_eq < _MAX_EXCESS_U_ANGSTROM2 + np.median(atoms.u_eq)
        is_atom &= atoms.shares > _MIN_SHARE_SIGMAS * _lenience(fit) * atoms.share_errors
        is_atom[strengths.argmax()] = True
        order = np.argsort(-strengths, kind="stable")
        atoms = self.drop_overlaps(atoms[order[is_atom[order]]])
        return self.refinement.evaluate(atoms, fit.unknowns)

    def may_be_anisotropic(self, atoms: Atoms) -> Array:
        """Return for each atom whether the data can support a whole tensor U for it."""
        reflections_per_atom = len(self.refinement.s2) / (1 / atoms.orders).sum()
        may_all_be = (
            reflections_per_atom > _ANISOTROPIC_REFLECTIONS_PER_ATOM
            and len(atoms) <= _MAX_ATOMS_ALL_ANISOTROPIC
            and atoms.numbers.max() < _MIN_DOMINANT_NUMBER
        )
        may_heavy_be = reflections_per_atom > _ANISOTROPIC_REFLECTIONS_PER_ATOM / 4
        return ((atoms.numbers > _MAX_LIGHT_NUMBER) & may_heavy_be) | may_all_be

    def difference_map(self, fit: Fit) -> tuple[Array, float]:
        """Return a map of what the model lacks, and the U in Å² that it assumes for such an atom.

        The map lies on `grid`, and a missing atom of the lightest element has a height of about 1.
        It is filtered with that atom's own shape, and weighted as the fit is.
        """
        refinement = self.refinement
        is_light = fit.atoms.numbers <= max(_MAX_LIGHT_NUMBER, fit.atoms.numbers.min())
        u = _MISSING_ATOM_U_FACTOR * float(np.median(fit.atoms.u_eq[is_light]))
        shape = refinement.form_factor(self.lightest) * np.exp(-2 * np.pi**2 * u * refinement.s2)
        weights = shape * np.sqrt(fit.weights)
        terms = refinement.expand_to_p1(weights * fit.residuals / fit.scale * np.sign(fit.factors))
        atom_height = 2 * np.abs(refinement.expand_to_p1(weights * shape)).sum()
        # With the model's phases a missing atom shows at half of its height, unless a centre of
        # symmetry leaves the phases no freedom.
        hidden_factor = 1 if refinement.group.is_centrosymmetric() else 2
        # With a centre at the origin, the form factor in `shape` stands for two atoms.
        atoms_in_shape = 2 if refinement.is_centric else 1
        return self.grid.map(terms) * (hidden_factor * atoms_in_shape / atom_height), u

    def atoms_at_peaks(self, places: Array, shares: Array, number: int, u: float) -> Atoms:
        """Return unrefined atoms with this atomic number and this isotropic U in Å².

        `places` has the shape (peaks, 3), and is fractional in the primitive cell, as from
        `Grid.peaks`. A peak near a symmetry element is moved onto it.
        """
        positions, fixes_site = site_symmetry(
            self.refinement.axes, self.refinement.group, places @ self.data.basis.T
        )
        ones = np.ones(len(shares))
        return Atoms(
            positions=positions,
            numbers=np.full(len(shares), number),
            shares=shares * ones,
            u=np.outer(ones, u * UNIT_U),
            orders=fixes_site.sum(axis=1),
            share_errors=ones,
            element_doubts=ones,
        )

    def drop_overlaps(self, atoms: Atoms) -> Atoms:
        """Return the atoms without those that come too near to any image of an earlier one."""
        atom, neighbour, gaps = neighbours(
            self.refinement.axes, self.refinement.group, atoms.positions, _WIDE_GAP_ANGSTROM, 0
        )
        needs_wide_gap = atoms.numbers[neighbour] >= _MIN_NUMBER_FOR_WIDE_GAP
        min_gaps = np.where(needs_wide_gap, _WIDE_GAP_ANGSTROM, _MIN_GAP_ANGSTROM)
        has_hydrogen = np.minimum(atoms.numbers[atom], atoms.numbers[neighbour]) <= 1
        min_gaps[has_hydrogen] = _HYDROGEN_GAP_ANGSTROM
        overlapping = atom[(gaps < min_gaps) & (neighbour < atom)]
        return atoms[np.setdiff1d(np.arange(len(atoms)), overlapping)]

    def _new_atoms(self, fit: Fit) -> Atoms:
        """Return the difference map's clear peaks as atoms, and for neutrons its holes too."""
        image, u = self.difference_map(fit)
        count = self._max_peaks(_DIFFERENCE_PEAKS_PER_ATOM)
        floor = min(
            _DIFFERENCE_PEAK_SIGMAS * image.std(), _DIFFERENCE_BAR_SHARE_OF_HIGHEST * image.max()
        )
        places, heights = self.grid.peaks(image, count, max(floor, _MIN_PEAK_STRENGTH))
        new = self.atoms_at_peaks(places, heights, self.lightest, u)
        if self._hole_element is not None:
            places, _ = self.grid.peaks(-image, count, max(floor, _MIN_PEAK_STRENGTH / 2))
            new += self.atoms_at_peaks(places, np.ones(len(places)), self._hole_element, u)
        return new

    def _max_peaks(self, peaks_per_atom: float) -> int:
        """Return how many peaks to take from a map, with a few to spare for a tiny cell."""
        return int(peaks_per_atom * self.data.volume / VOLUME_PER_ATOM_ANGSTROM3) + 4

    def _strengths(self, fit: Fit, atoms: Atoms) -> Array:
        """Return each atom's strength. One that shows as a hole counts by its share alone."""
        numbers = self.composition.numbers
        heights = gaussian_form_factors(fit, self.composition)[0]
        of_lightest = heights[numbers.searchsorted(self.lightest)]
        of_element = heights[numbers.searchsorted(atoms.numbers)] / of_lightest
        return atoms.shares * np.maximum(of_element, 1)


def _cycle_count(fit: Fit) -> int:
    """Return the number of least-squares cycles that one step may spend on this model."""
    return 2 if len(fit.atoms) < _MIN_ATOMS_FOR_SINGLE_CYCLE else 1


def _lenience(fit: Fit) -> float:
    """Return the factor on the bars that an atom must clear: 1 in a good fit, 0.5 in a poor one."""
    return float(np.interp(fit.r1, _LENIENT_R1_RANGE, (1, 0.5)))
