"""Whether a refined model is a solution.

Least squares lowers the residual of wrong atoms too, the more so the fewer reflections there are
for each unknown. So the fit is judged as it would be on reflections that it has not seen.
"""

from dataclasses import dataclass
from functools import cached_property

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .hand import Flack, flack
from .refinement import Fit
from .symmetry import Symmetry, ignores_absences

# In ångström: atoms are not resolved in coarser data, and wrong maps fit it as well.
COARSEST = 1.3
# What a fit may leave unexplained to end the search. Electrons scatter more than once, so that a
# right model leaves more.
_CLOSE, _DYNAMICAL = 0.22, 1.6
# What a solution may leave, against the number of its atoms that matter: a few heavy ones explain
# much even in the wrong place. Shuffled intensities leave 0.9, unless the atoms are very few.
_ATOMS, _SOLUTION, _MOST = (10, 60), (0.35, 0.62), 0.8
# A partial solution leaves this much more, up to that.
_PARTIAL, _CHANCE = 0.2, 0.87
# The noise of the difference map, in shares of the lightest atom: clean, and hiding such atoms.
_CLEAN, _HIDING = 0.05, 0.16
# Between these resolutions in ångström, the noise that a few heavy atoms can hide doubles.
_BLURRING = (0.9, 1.2)
# A model is muddled if this share of its atoms is in doubt.
_MUDDLED_SHARE = 0.3
# Heavy atoms cancel in a few reflections by chance. From this share and count, those are a class.
_CLASS_SHARE = 0.25
_CLASS_REFLECTIONS = 50
# Cubic ångström an atom, from which a cell is roomy, and from which it is nearly empty.
_ROOMY, _EMPTY = 30.0, 60.0
# In the logarithm of R1: the worth of twice the symmetry, and of the group that the user named.
_HALVED, _NAMED = 0.17, 0.15
# What it costs to drop a given centre of symmetry, where the anomalous signal shows no hand.
_NO_HAND = 0.35
# What it costs to leave a class of absent reflections unexplained.
_IGNORED_ABSENCES = 0.4


@dataclass(frozen=True)
class Candidate:
    """`noise` is the standard deviation of the difference map, in shares of the lightest atom."""

    fit: Fit
    symmetry: Symmetry
    noise: float = np.inf
    has_unchecked_groups: bool = False

    @cached_property
    def unexplained(self) -> float:
        """The rms residual over the amplitudes' scatter in their shell. Weak shells count less."""
        return self._unexplained_among(np.ones(len(self.fit.misses), bool))

    def _unexplained_among(self, is_chosen: Array) -> float:
        of = self.fit.refinement
        shells, amplitudes = of.shells[is_chosen], of.amplitudes[is_chosen]
        counts = np.bincount(shells).clip(min=1)
        mean, square = ((np.bincount(shells, amplitudes**p) / counts)[shells] for p in (1, 2))
        weights = 1 / (square + (10 * of.deviations[is_chosen]) ** 2 + 1e-30)
        scatter = weights @ (amplitudes - mean) ** 2 + 1e-30
        return (
            float(np.sqrt(weights @ self.fit.misses[is_chosen] ** 2 / scatter)) * self.fit.optimism
        )

    @cached_property
    def _misplaces_light_atoms(self) -> bool:
        """Whether the reflections in which the heavy atoms cancel fit no better than by chance.

        Heavy atoms that repeat within the cell cancel in a whole class of reflections. A model
        with two images of the light atoms, or with a false origin, fails in that class alone.
        """
        of, atoms = self.fit.refinement, self.fit.atoms
        sizes = np.abs(atoms.shares * [of.form(z).mean() for z in atoms.numbers])
        heavy = of.fit(atoms[sizes > sizes.max() / 2]).factors
        light_power = np.bincount(of.shells, np.abs(self.fit.factors - heavy) ** 2)
        mean_light_power = (light_power / np.bincount(of.shells))[of.shells]
        do_cancel = np.abs(heavy) ** 2 < mean_light_power / 4
        is_a_class = do_cancel.mean() > _CLASS_SHARE and do_cancel.sum() >= _CLASS_REFLECTIONS
        return bool(is_a_class and self._unexplained_among(do_cancel) > _CHANCE)

    @property
    def _allowance(self) -> float:
        return _DYNAMICAL if self.fit.refinement.data.radiation == "electron" else 1

    @property
    def _is_close(self) -> bool:
        return self.unexplained < _CLOSE * self._allowance

    @cached_property
    def _count(self) -> float:
        """The number of like atoms that would scatter as unevenly as these."""
        atoms = self.fit.atoms
        powers = (atoms.shares * [self.fit.refinement.form(z).mean() for z in atoms.numbers]) ** 2
        return float((powers / atoms.orders).sum() ** 2 / (powers**2 / atoms.orders).sum())

    @property
    def _bar(self) -> float:
        return min(float(np.interp(self._count, _ATOMS, _SOLUTION)) * self._allowance, _MOST)

    @property
    def may_hold_two_images(self) -> bool:
        """A few heavy atoms often have more symmetry than the rest, which then shows twice."""
        return self._count < _ATOMS[0] and self.noise > _CLEAN

    @property
    def is_worth_rebuilding(self) -> bool:
        """Whether the light atoms should be sought afresh, so that they choose one image.

        With a centre of symmetry the second image is a shifted copy, not the inverse. That is
        rare, so it is suspected only if many atoms are in doubt.
        """
        is_muddled = self.fit.atoms.are_in_doubt.mean() > _MUDDLED_SHARE
        is_centric = self.symmetry.group.is_centrosymmetric()
        return self.may_hold_two_images and (is_muddled or not is_centric)

    @cached_property
    def flack(self) -> Flack:
        return flack(self.fit)

    @cached_property
    def _lacks_a_hand(self) -> bool:
        """Disorder about a centre fits better without that, but leaves Flack's x at 1/2."""
        is_finished, given = self.noise < np.inf, self.fit.refinement.data.group
        found = self.flack if is_finished and given.is_centrosymmetric() else None
        return found is not None and abs(found[0] - 0.5) < 0.02 + 3 * found[1] < 0.3

    @property
    def _overrules(self) -> bool:
        given = self.fit.refinement.data.group
        return _is_named(given) and self.symmetry.group != given

    @cached_property
    def _ignores_absences(self) -> bool:
        """Heavy atoms can fit a false group. A user who names that group is taken at their word."""
        data, group = self.fit.refinement.data, self.symmetry.group
        return not (group == data.group and _is_named(group)) and ignores_absences(
            data, group.xhm()
        )

    @cached_property
    def doubt(self) -> str:
        """Why this is no solution, or "" if it is one."""
        sites = len(self.symmetry.group.operations()) * (1 / self.fit.atoms.orders).sum()
        room = self.fit.refinement.data.cell.volume / sites
        if self.unexplained > self._bar:
            return "much is left unexplained, as by a partial solution, a twin or a wrong group"
        if self._overrules and self.unexplained > _CLOSE:
            return "the fit is not close enough to overrule the given group"
        if self._ignores_absences:
            return "a whole class of reflections is absent, which this group does not explain"
        if self._lacks_a_hand and self.may_hold_two_images:
            return "Friedel mates show no hand, so the given centre of symmetry may be real"
        # A group of our own choice needs a cleaner model than the one that the user gave.
        is_given = self.symmetry.group == self.fit.refinement.data.group
        most_in_doubt = 0.5 if is_given else _MUDDLED_SHARE
        if self.may_hold_two_images and self.fit.atoms.are_in_doubt.mean() > most_in_doubt:
            return "many atoms are in doubt, as when a model mixes the structure with its image"
        if self._count < _ATOMS[0] and self._misplaces_light_atoms:
            return "the reflections in which the heavy atoms cancel are left unexplained"
        if room > _EMPTY or (room > _ROOMY and not (self._is_close and self.noise < _CLEAN)):
            return "the atoms fill little of the cell: light atoms may be missing"
        coarseness = np.interp(self.fit.refinement.data.resolution, _BLURRING, (1, 2))
        if self.noise * (coarseness if self.may_hold_two_images else 1) > _HIDING:
            return "the difference map is so noisy that light atoms may be missing"
        return ""

    @property
    def comes_near(self) -> bool:
        """Whether it is a partial solution, at least."""
        return self.unexplained <= min(self._bar + _PARTIAL, _CHANCE)

    @property
    def needs_rivals(self) -> bool:
        """Whether it can be trusted only once other restarts have done no better."""
        return self.may_hold_two_images or self._overrules or self.has_unchecked_groups

    def doubt_at_the_end(self, is_out_of_time: bool) -> str:
        unchecked = "this model fits, but its rivals were left unchecked"
        return self.doubt or unchecked * (self.needs_rivals and is_out_of_time)

    @property
    def is_beyond_doubt(self) -> bool:
        return self._is_close and not (self.doubt or self.needs_rivals)

    @property
    def cost(self) -> float:
        """Lower is better. Twinning can fill absences, so the user's word outweighs them."""
        given = self.fit.refinement.data.group
        bonus = -self.symmetry.objection - _NO_HAND * self._lacks_a_hand
        bonus -= _IGNORED_ABSENCES * self._ignores_absences
        if self.symmetry.group == given and _is_named(given):
            bonus = max(bonus, 0) + _NAMED
        worth = _HALVED * np.log2(self.symmetry.order) + bonus
        return float(np.log(self.fit.r1 * self.fit.optimism + 0.01) - worth)


def _is_named(given: gemmi.SpaceGroup) -> bool:
    """A symmorphic group with a centre may be meant only as the Laue class."""
    return not (given.is_symmorphic() and given.is_centrosymmetric())
