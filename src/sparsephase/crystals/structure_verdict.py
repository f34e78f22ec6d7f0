"""Judge a refined model: whether it is a solution, and how it ranks beside others.

`group_choice` wraps each model in a `Candidate`, and compares their `cost`. `find_structure` ends
the search by their `doubt`, which becomes the result's status and message.

The main measure is what a model leaves `unexplained`: its residual, over the scatter of the
amplitudes themselves. That is 0 for a perfect model, and about 0.9 for one fitted to shuffled
intensities, unless it has very few atoms. Least squares lowers the residual of wrong atoms too, the
more so the fewer reflections there are for each unknown. So the fit is judged as it would be on
reflections that it has not seen.

A stricter bar here calls fewer wrong models "recovered", and more right ones "ambiguous".
"""

from dataclasses import dataclass
from functools import cached_property

import gemmi
import numpy as np

from ..numerics.arrays import Array
from .hand import Flack, estimate_flack
from .refinement import Fit
from .symmetry import Symmetry, ignores_absences

# Coarser data is not searched. It does not resolve atoms, and wrong maps fit it as well.
COARSEST_RESOLUTION_ANGSTROM = 1.3

# A fit that leaves less than this unexplained is close, and can end the search without rivals.
_CLOSE_UNEXPLAINED = 0.22
# A few heavy atoms explain much even in the wrong place, and many like atoms do not. So what a
# solution may leave unexplained rises from the first bar to the second as the effective number of
# atoms goes from few to many.
_FEW_ATOMS = 10
_MANY_ATOMS = 60
_MAX_UNEXPLAINED_WITH_FEW_ATOMS = 0.35
_MAX_UNEXPLAINED_WITH_MANY_ATOMS = 0.62
# Electrons scatter more than once, so even a right model leaves this many times more.
_ELECTRON_ALLOWANCE = 1.6
# With that allowance too, no solution may leave more than this.
_MAX_UNEXPLAINED = 0.8
# A partial solution may leave this much more than a solution.
_PARTIAL_SOLUTION_MARGIN = 0.2
# A model that leaves more than this is no better than chance.
_CHANCE_UNEXPLAINED = 0.87

# Below this noise, in heights of the lightest atom, a difference map is clean.
_CLEAN_MAP_NOISE = 0.05
# Above this noise it could hide a missing light atom.
_MAX_MAP_NOISE = 0.16
# Beside a few heavy atoms, the noise counts for up to twice as much as the resolution worsens from
# the first of these to the second.
_NOISE_DOUBLING_RANGE_ANGSTROM = (0.9, 1.2)

# A model that may hold two images is muddled if more than this share of its atoms is in doubt. It
# is then rebuilt, and is no solution in a group that the user did not give.
_MUDDLED_SHARE = 0.3
# In the given group it is no solution from this larger share.
_MUDDLED_SHARE_IN_GIVEN_GROUP = 0.5
# Heavy atoms cancel in a few reflections by chance. They cancel in a whole class if those are at
# least this share of all reflections, and this many.
_MIN_CANCELLED_SHARE = 0.25
_MIN_CANCELLED_REFLECTIONS = 50
# With more volume than this for each atom, a model needs a close fit and a clean difference map.
_ROOMY_VOLUME_PER_ATOM_ANGSTROM3 = 30.0
# With more than this, it is taken to lack atoms however well it fits.
_MAX_VOLUME_PER_ATOM_ANGSTROM3 = 60.0

# Flack's x shows no hand if it lies within this of 1/2, plus three standard deviations.
_NO_HAND_X_TOLERANCE = 0.02
# If that whole margin is wider than this, x is too uncertain to say so.
_MAX_NO_HAND_MARGIN = 0.3

# Bonuses and penalties of `cost`, in the logarithm of R1: 0.17 is worth about a sixth of R1.
# Each doubling of symmetry earns this, since a smaller group fits better by its unknowns alone.
_BONUS_PER_DOUBLED_SYMMETRY = 0.17
# The group that the user named earns this, so that another must fit clearly better.
_NAMED_GROUP_BONUS = 0.15
# For dropping a given centre of symmetry although Friedel mates show no hand.
_NO_HAND_PENALTY = 0.35
# For leaving a class of absent reflections unexplained.
_IGNORED_ABSENCES_PENALTY = 0.4
# This is added to R1 first, so that small differences between excellent fits count for less.
_R1_OFFSET = 0.01


@dataclass(frozen=True)
class Candidate:
    """A model in one space group, with the evidence for and against it.

    Attributes
    ----------
    fit : Fit
        The atoms and their residuals.
    symmetry : Symmetry
        The space group, with the penalty that the systematic absences put on it.
    noise : float
        The standard deviation of the difference map, in heights of the lightest atom. It is
        infinite for a first model, which has not been completed.
    has_unchecked_groups : bool
        Whether the time ran out before the rival groups had been tried in full.
    """

    fit: Fit
    symmetry: Symmetry
    noise: float = np.inf
    has_unchecked_groups: bool = False

    @cached_property
    def doubt(self) -> str:
        """Why this is no solution, in words for the user, or "" if it is one."""
        if self.unexplained > self._max_unexplained:
            return "much is left unexplained, as by a partial solution, a twin or a wrong group"
        if self._overrules_user and self.unexplained > _CLOSE_UNEXPLAINED:
            return "the fit is not close enough to overrule the given group"
        if self._ignores_absences:
            return "a whole class of reflections is absent, which this group does not explain"
        if self._lacks_a_hand and self.may_hold_two_images:
            return "Friedel mates show no hand, so the given centre of symmetry may be real"
        is_given = self.symmetry.group == self._given_group
        max_in_doubt = _MUDDLED_SHARE_IN_GIVEN_GROUP if is_given else _MUDDLED_SHARE
        if self.may_hold_two_images and self.fit.atoms.are_in_doubt.mean() > max_in_doubt:
            return "many atoms are in doubt, as when a model mixes the structure with its image"
        if self._effective_atom_count < _FEW_ATOMS and self._misplaces_light_atoms:
            return "the reflections in which the heavy atoms cancel are left unexplained"
        if self._fills_too_little:
            return "the atoms fill little of the cell: light atoms may be missing"
        if self._map_could_hide_atoms:
            return "the difference map is so noisy that light atoms may be missing"
        return ""

    def final_doubt(self, is_out_of_time: bool) -> str:
        """Return `doubt` for the model that a search ends with, which may lack needed rivals."""
        if not self.doubt and self.needs_rivals and is_out_of_time:
            return "this model fits, but its rivals were left unchecked"
        return self.doubt

    @property
    def cost(self) -> float:
        """The number that ranks models, lowest first: log R1, less what speaks for the group."""
        bonus = -self.symmetry.penalty
        if self._lacks_a_hand:
            bonus -= _NO_HAND_PENALTY
        if self._ignores_absences:
            bonus -= _IGNORED_ABSENCES_PENALTY
        if self._is_in_named_group:
            # Twinning can fill in absences, so the user's word cancels the penalties.
            bonus = max(bonus, 0) + _NAMED_GROUP_BONUS
        worth = _BONUS_PER_DOUBLED_SYMMETRY * np.log2(self.symmetry.order) + bonus
        return float(np.log(self.fit.r1 * self.fit.optimism + _R1_OFFSET) - worth)

    @cached_property
    def unexplained(self) -> float:
        """The rms residual, over the rms scatter of the amplitudes within their shells."""
        return self._unexplained_among(np.ones(len(self.fit.residuals), bool))

    @property
    def is_partial_solution(self) -> bool:
        """Whether the model explains enough to be at least a part of a solution."""
        bar = min(self._max_unexplained + _PARTIAL_SOLUTION_MARGIN, _CHANCE_UNEXPLAINED)
        return self.unexplained <= bar

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether this is so clearly a solution that no further restart is needed."""
        return self._is_close and not (self.doubt or self.needs_rivals)

    @property
    def needs_rivals(self) -> bool:
        """Whether the model can be trusted only once other restarts have done no better."""
        return self.may_hold_two_images or self._overrules_user or self.has_unchecked_groups

    @property
    def may_hold_two_images(self) -> bool:
        """Whether a few heavy atoms dominate a model whose difference map is not clean.

        Such atoms often have more symmetry than the rest. Their phases then show the light atoms
        twice, and the model may take some from each image.
        """
        return self._effective_atom_count < _FEW_ATOMS and self.noise > _CLEAN_MAP_NOISE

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
        """The model's Flack's x and its standard deviation, if they can be known."""
        return estimate_flack(self.fit)

    def _unexplained_among(self, is_chosen: Array) -> float:
        """Return `unexplained` for the reflections that the mask selects."""
        refinement = self.fit.refinement
        shells, amplitudes = refinement.shells[is_chosen], refinement.amplitudes[is_chosen]
        counts = np.bincount(shells).clip(min=1)
        mean = (np.bincount(shells, amplitudes) / counts)[shells]
        mean_square = (np.bincount(shells, amplitudes**2) / counts)[shells]
        # All shells count alike, until a reflection's error nears a tenth of its shell's rms.
        weights = 1 / (mean_square + (10 * refinement.amplitude_errors[is_chosen]) ** 2 + 1e-30)
        scatter = weights @ (amplitudes - mean) ** 2 + 1e-30
        misfit = weights @ self.fit.residuals[is_chosen] ** 2
        return float(np.sqrt(misfit / scatter)) * self.fit.optimism

    @property
    def _radiation_allowance(self) -> float:
        return _ELECTRON_ALLOWANCE if self.fit.refinement.data.radiation == "electron" else 1

    @property
    def _is_close(self) -> bool:
        return self.unexplained < _CLOSE_UNEXPLAINED * self._radiation_allowance

    @property
    def _max_unexplained(self) -> float:
        """The most that this model may leave unexplained, and be a solution."""
        bar = np.interp(
            self._effective_atom_count,
            (_FEW_ATOMS, _MANY_ATOMS),
            (_MAX_UNEXPLAINED_WITH_FEW_ATOMS, _MAX_UNEXPLAINED_WITH_MANY_ATOMS),
        )
        return min(float(bar) * self._radiation_allowance, _MAX_UNEXPLAINED)

    @cached_property
    def _atom_scattering(self) -> Array:
        """Each atom's share times its mean form factor."""
        refinement, atoms = self.fit.refinement, self.fit.atoms
        return atoms.shares * [refinement.form_factor(z).mean() for z in atoms.numbers]

    @cached_property
    def _effective_atom_count(self) -> float:
        """The number of atoms if all scatter alike, and nearly that of the heavy ones if not."""
        powers, orders = self._atom_scattering**2, self.fit.atoms.orders
        return float((powers / orders).sum() ** 2 / (powers**2 / orders).sum())

    @cached_property
    def _misplaces_light_atoms(self) -> bool:
        """Whether the reflections in which the heavy atoms cancel fit no better than by chance.

        Heavy atoms that repeat within the cell cancel in a whole class of reflections. A model
        with two images of the light atoms, or with a false origin, fails in that class alone.
        """
        refinement, shells = self.fit.refinement, self.fit.refinement.shells
        scattering = np.abs(self._atom_scattering)
        heavy = refinement.evaluate(self.fit.atoms[scattering > scattering.max() / 2]).factors
        light_power = np.bincount(shells, np.abs(self.fit.factors - heavy) ** 2)
        mean_light_power = (light_power / np.bincount(shells))[shells]
        do_cancel = np.abs(heavy) ** 2 < mean_light_power / 4
        is_a_class = (
            do_cancel.mean() > _MIN_CANCELLED_SHARE
            and do_cancel.sum() >= _MIN_CANCELLED_REFLECTIONS
        )
        return bool(is_a_class and self._unexplained_among(do_cancel) > _CHANCE_UNEXPLAINED)

    @property
    def _fills_too_little(self) -> bool:
        """Whether the cell has so much room for each atom that some are likely to be missing."""
        sites = len(self.symmetry.group.operations()) * (1 / self.fit.atoms.orders).sum()
        volume_per_atom = self.fit.refinement.data.cell.volume / sites
        if self._is_close and self.noise < _CLEAN_MAP_NOISE:
            return volume_per_atom > _MAX_VOLUME_PER_ATOM_ANGSTROM3
        return volume_per_atom > _ROOMY_VOLUME_PER_ATOM_ANGSTROM3

    @property
    def _map_could_hide_atoms(self) -> bool:
        """Whether a missing light atom would be lost in the difference map's noise."""
        resolution = self.fit.refinement.data.resolution
        coarseness = np.interp(resolution, _NOISE_DOUBLING_RANGE_ANGSTROM, (1, 2))
        return bool(self.noise * (coarseness if self.may_hold_two_images else 1) > _MAX_MAP_NOISE)

    @cached_property
    def _lacks_a_hand(self) -> bool:
        """Whether the model drops the given centre of symmetry, although Flack's x is 1/2.

        Disorder about a real centre fits better in a group without it, but gives it no hand.
        """
        is_finished = self.noise < np.inf
        if not (is_finished and self._given_group.is_centrosymmetric()) or self.flack is None:
            return False
        x, error = self.flack
        margin = _NO_HAND_X_TOLERANCE + 3 * error
        return abs(x - 0.5) < margin < _MAX_NO_HAND_MARGIN

    @cached_property
    def _ignores_absences(self) -> bool:
        """Whether a class of reflections is absent that this group allows.

        Heavy atoms can fit such a false group. A user who names it is taken at their word.
        """
        if self._is_in_named_group:
            return False
        return ignores_absences(self.fit.refinement.data, self.symmetry.group.xhm())

    @property
    def _given_group(self) -> gemmi.SpaceGroup:
        return self.fit.refinement.data.group

    @property
    def _is_in_named_group(self) -> bool:
        return self.symmetry.group == self._given_group and _is_named(self._given_group)

    @property
    def _overrules_user(self) -> bool:
        return _is_named(self._given_group) and self.symmetry.group != self._given_group


def _is_named(given: gemmi.SpaceGroup) -> bool:
    """Return whether the user surely meant this very group.

    A symmorphic group with a centre of symmetry, such as P2/m, may stand only for its Laue class.
    """
    return not (given.is_symmorphic() and given.is_centrosymmetric())
