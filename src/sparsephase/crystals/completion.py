"""From phases to a finished model: refine, name the atoms, and add what the difference map shows.

Once a heavy atom is in the model its ripples are too, so they never show as peaks.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from .atoms import SPHERE, Atoms
from .elements import Composition, named, strengths
from .maps import Grid
from .phasing import VOLUME_AN_ATOM
from .refinement import Fit, Refinement
from .sites import neighbours, site_symmetry

# In ångström, no two atoms are nearer: two light ones, a heavy one and any other, and hydrogen.
_APART, _FROM_HEAVY, _FROM_HYDROGEN = 1.0, 1.3, 0.8
# A faint peak this near an atom is its hydrogen: nearer than the oxygen of a carbonyl group.
_BOUND_HYDROGEN = 1.17
# From this atomic number an atom is heavy.
_HEAVY = 19
# Deviations that a peak needs in the first map and in a difference map; and there, a share of the
# lightest atom.
_FIRST, _CLEAR, _PEAK = 2.0, 3.5, 0.22
# What an atom needs to be kept: deviations; a share of the lightest atom, and a larger one at the
# end; and a U within this of the median.
_SIGNIFICANT, _FAINTEST, _WHOLE, _LOOSEST = 3.0, 0.36, 0.6, 0.22
# A site is partly occupied if its share is this far below 1, beyond two deviations.
_VACANT = 0.2
# From this many atoms a cycle is dear, and each stage has only one.
_MANY = 300
# Reflections that an atom needs to be anisotropic; and the most atoms for which light ones are.
_ENOUGH, _MOST_ANISOTROPIC = 35, 150
_ROUNDS = 8


class Completion:
    """The steps of this module, in one space group."""

    def __init__(self, refinement: Refinement, grid: Grid, composition: Composition) -> None:
        self.of, self.grid, self.composition = refinement, grid, composition
        self.data, self.order = refinement.data, len(refinement.group.operations())
        forms = {int(z): float(refinement.form(int(z)).mean()) for z in composition.expected}
        self.lightest = min(forms, key=lambda z: (forms[z] < 0, abs(forms[z])))
        self.heaviest = max(forms, key=forms.__getitem__)
        # Some nuclei scatter neutrons with the other sign, and show as holes.
        self.holes = [z for z in forms if forms[z] < 0][:1]

    def peaks(self, factors: Array) -> Atoms:
        """The clear peaks of the map of these normalised factors, as shares of the heaviest."""
        data = self.data
        image = self.grid.map(factors * np.exp(-data.s2 * data.resolution**2))
        most, floor = int(1.1 * data.volume / VOLUME_AN_ATOM) + 4, _FIRST * image.std()
        places, heights = self.grid.peaks(image, most, min(floor, image.max() / 2))
        atoms = self.apart(self.placed(places, heights / image.max(), self.lightest, 0.0))
        return replace(atoms, numbers=np.full(len(atoms), self.heaviest))

    def first(self, atoms: Atoms) -> Fit:
        """Peaks, with one displacement for all from the fall of the amplitudes; refined briefly."""
        of = self.of
        sums = [
            np.bincount(of.shells, x) for x in (of.amplitudes, abs(of.fit(atoms).factors), of.s2)
        ]
        s2, ratios = sums[2] / np.bincount(of.shells), np.log((sums[0] + 1e-30) / (sums[1] + 1e-30))
        u = -np.polyfit(s2, ratios, 1)[0] / (2 * np.pi**2) if len(s2) > 2 else 0.02
        fit = of.fit(replace(atoms, u=atoms.u + np.clip(u, 0.005, 0.3) * SPHERE))
        return self.settled(fit, np.zeros(len(atoms), bool))

    def completed(self, fit: Fit) -> Fit:
        """Rounds, until one neither gains an atom nor fits better."""
        for _ in range(_ROUNDS):
            if self.of.deadline.passed:
                break
            before, atoms = fit, self.apart(fit.atoms + self._new(fit))
            is_anisotropic = self.may_be_anisotropic(atoms) & (atoms.errors < 1)
            fit = self.settled(replace(fit, atoms=atoms), is_anisotropic)
            if fit.r1 > (0.9 if len(fit.atoms) == len(before.atoms) else 0.97) * before.r1:
                return fit if fit.r1 < 1.05 * before.r1 else before
        return fit

    def thinned(self, fit: Fit) -> Fit:
        """With only the heavy atoms and the clearest of the others, which then choose one image."""
        atoms, is_heavy = fit.atoms, fit.atoms.numbers > 10
        clearest = np.argsort(np.where(is_heavy, -1, atoms.u_eq / atoms.shares), kind="stable")
        return self.of.fit(atoms[np.sort(clearest[: (len(atoms) + 2 * is_heavy.sum()) // 3 + 1])])

    def finished(self, fit: Fit, least: float = _WHOLE) -> Fit:
        """With every site full, but for those that clearly are not.

        Atoms that hold less than `least` of the lightest one are dropped.
        """
        atoms = fit.atoms
        held = self._held(fit, atoms)
        first, second, _ = neighbours(self.of.axes, self.of.group, atoms.positions, _BOUND_HYDROGEN)
        is_hydrogen = np.isin(np.arange(len(atoms)), first[second < first]) & (held < _WHOLE)
        atoms = atoms[((held > least * _lenience(fit)) & ~is_hydrogen) | (held == held.max())]
        is_partial = atoms.shares + 2 * atoms.errors < 1 - _VACANT
        is_partial &= ~is_partial.all()
        atoms = replace(atoms, shares=np.where(is_partial, atoms.shares, 1))
        is_anisotropic = self.may_be_anisotropic(atoms)
        fit = self.of.refined(self.of.fit(atoms), _cycles(fit), is_anisotropic, is_partial)
        return self.of.fit(fit.atoms, fit.unknowns)

    def settled(self, fit: Fit, is_anisotropic: Array) -> Fit:
        """Refined with free shares; then without what is no atom, and named."""
        fit = self.of.refined(fit, _cycles(fit), is_anisotropic, np.ones(len(fit.atoms), bool))
        atoms = named(fit, self.composition)
        held = self._held(fit, atoms)
        is_atom = (held > _FAINTEST) & (atoms.u_eq < _LOOSEST + np.median(atoms.u_eq))
        is_atom &= atoms.shares > _SIGNIFICANT * _lenience(fit) * atoms.errors
        is_atom[held.argmax()] = True
        order = np.argsort(-held, kind="stable")
        atoms = self.apart(atoms[order[is_atom[order]]])
        return self.of.fit(atoms, fit.unknowns)

    def _held(self, fit: Fit, atoms: Atoms) -> Array:
        """What each atom scatters, beside the lightest element. A hole counts as what it is."""
        numbers = self.composition.numbers
        sizes = strengths(fit, self.composition)[0]
        own = (
            sizes[numbers.searchsorted(atoms.numbers)] / sizes[numbers.searchsorted(self.lightest)]
        )
        return atoms.shares * np.maximum(own, 1)

    def may_be_anisotropic(self, atoms: Atoms) -> Array:
        plenty = len(self.of.s2) / (1 / atoms.orders).sum()
        are_all = plenty > _ENOUGH and len(atoms) <= _MOST_ANISOTROPIC and atoms.numbers.max() < 55
        return ((atoms.numbers > 10) & (plenty > _ENOUGH / 4)) | are_all

    def difference_map(self, fit: Fit) -> tuple[Array, float]:
        """In shares of the lightest atom; and that atom's displacement.

        It is filtered with that atom's own shape, and weighted as the fit is.
        """
        of, is_light = self.of, fit.atoms.numbers <= max(10, fit.atoms.numbers.min())
        u = 1.3 * float(np.median(fit.atoms.u_eq[is_light]))
        shape = of.form(self.lightest) * np.exp(-2 * np.pi**2 * u * of.s2)
        weights = shape * np.sqrt(fit.weights)
        terms = of.in_p1(weights * fit.misses / fit.scale * np.sign(fit.factors))
        height = 2 * np.abs(of.in_p1(weights * shape)).sum()
        # A wrong phase hides half of a missing atom, unless symmetry leaves the phase no freedom.
        hidden = 1 if of.group.is_centrosymmetric() else 2
        return self.grid.map(terms) * (hidden * (1 + of.is_centric) / height), u

    def _new(self, fit: Fit) -> Atoms:
        image, u = self.difference_map(fit)
        most, floor = (
            int(0.6 * self.data.volume / VOLUME_AN_ATOM) + 4,
            min(_CLEAR * image.std(), 0.8 * image.max()),
        )
        new = self.placed(*self.grid.peaks(image, most, max(floor, _PEAK)), self.lightest, u)
        for number in self.holes:
            holes = self.placed(*self.grid.peaks(-image, most, max(floor, _PEAK / 2)), number, u)
            new += replace(holes, shares=np.ones(len(holes)))
        return new

    def placed(self, places: Array, shares: Array, number: int, u: float) -> Atoms:
        """Peaks as atoms. An error of 1 marks them as new."""
        positions, is_own = site_symmetry(self.of.axes, self.of.group, places @ self.data.basis.T)
        ones = np.ones(len(shares))
        numbers, orders = np.full(len(shares), number), is_own.sum(axis=1)
        return Atoms(
            positions, numbers, shares * ones, np.outer(ones, u * SPHERE), orders, ones, ones
        )

    def apart(self, atoms: Atoms) -> Atoms:
        """Without those that come too near an earlier one."""
        first, second, gaps = neighbours(
            self.of.axes, self.of.group, atoms.positions, _FROM_HEAVY, 0
        )
        least = np.where(atoms.numbers[second] >= _HEAVY, _FROM_HEAVY, _APART)
        least[np.minimum(atoms.numbers[first], atoms.numbers[second]) <= 1] = _FROM_HYDROGEN
        return atoms[np.setdiff1d(np.arange(len(atoms)), first[(gaps < least) & (second < first)])]


def _cycles(fit: Fit) -> int:
    return 2 if len(fit.atoms) < _MANY else 1


def _lenience(fit: Fit) -> float:
    """A poor fit understates its faint atoms, and overstates their errors."""
    return float(np.interp(fit.r1, (0.1, 0.18), (1, 0.5)))
