"""The space group, chosen among refined models.

Heavy atoms often have more symmetry than the rest, or allow a second origin. So the best model is
asked again for its symmetry, which it shows more truly than the phases of the search.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.iteration import Deadline
from .completion import Completion
from .elements import Composition
from .finishing import with_extinction
from .maps import Grid, structure_factors
from .normalisation import Data
from .refinement import Fit, Refinement
from .sites import expanded
from .structure_verdict import Candidate
from .symmetry import Symmetry, symmetries

# A first model is completed unless it costs this much more than another, or leaves this much
# unexplained with more than so few atoms.
_BEHIND, _HOPELESS, _FEW = 0.2, 0.92, 3
# How well a model's atoms obey a larger group, for it to be tried and to be favoured by that much.
_OBEYED, _EVIDENT, _FAVOUR = 0.6, 0.8, 0.25
# Times that a model of two images is built again, while that gains this much.
_REBUILDS, _GAIN = 2, 0.03


@dataclass
class GroupChoice:
    """For one set of phases."""

    data: Data
    grid: Grid
    composition: Composition
    deadline: Deadline
    keep_group: bool = False
    has_skipped: bool = False
    best: Candidate | None = None
    least_first_cost: float = np.inf
    is_solved: bool = False

    def best_model(self, factors: Array) -> Candidate | None:
        """`factors` are E with the phases of the search. None if no group's model comes near.

        A twin may come near only in a subgroup, although its own group is the best.
        """
        for symmetry in symmetries(self.data, self.grid, factors, self.keep_group):
            if self.best is None:
                self._try(symmetry, factors, True)
            elif symmetry.order >= self.best.symmetry.order or not self.best.is_beyond_doubt:
                self._try(symmetry, factors, self.best.may_hold_two_images)
        if not (self.best and self.is_solved):
            return None
        may_be_larger = not (self.keep_group or self.best.symmetry.group.is_centrosymmetric())
        if may_be_larger:
            self._try_larger_groups(self.best.fit, self.best.symmetry.order)
        # A model that was cut short may not show its own symmetry, or beat a finished rival.
        is_rushed = self.deadline.passed and (self.has_skipped or may_be_larger)
        return replace(self.best, has_unchecked_groups=is_rushed)

    def _try_larger_groups(self, fit: Fit, order: int) -> None:
        data, of = self.data, fit.refinement
        sites, source = expanded(of.axes, of.group, fit.atoms.positions)
        # All atoms count alike, so that the light ones have their say.
        points = structure_factors(data.hkl, sites @ data.to_primitive, fit.atoms.shares[source])
        factors = data.e * np.sign(of.in_p1(fit.factors))
        for each in symmetries(data, self.grid, points * np.exp(-data.s2)):
            if each.order > order and each.fit > _OBEYED:
                objection = each.objection - _FAVOUR * (each.fit > _EVIDENT)
                self._try(replace(each, objection=objection), factors, True)

    def _try(self, symmetry: Symmetry, factors: Array, is_owed: bool) -> None:
        """A group that `is_owed` a whole refinement gets it, however its first model compares."""
        if self.best and self.deadline.passed:
            self.has_skipped = True
            return
        refinement = Refinement(self.data, symmetry.group, self.deadline)
        if not refinement.amplitudes.any():
            return
        steps = Completion(refinement, self.grid, self.composition)

        def finished(fit: Fit) -> Candidate:
            fit = with_extinction(steps, steps.finished(steps.completed(fit)))
            return Candidate(fit, symmetry, steps.difference_map(fit)[0].std())

        if not len(peaks := steps.peaks(symmetry.imposed(self.data, factors))):
            return
        found = Candidate(steps.first(peaks), symmetry)
        self.least_first_cost = min(self.least_first_cost, found.cost)
        has_hope = found.unexplained < _HOPELESS or len(found.fit.atoms) <= _FEW
        if has_hope and (is_owed or found.cost < self.least_first_cost + _BEHIND):
            found = finished(found.fit)
            for _ in range(_REBUILDS):
                if not (found.comes_near and found.is_worth_rebuilding):
                    break
                if (other := finished(steps.thinned(found.fit))).cost > found.cost - _GAIN:
                    break
                found = other
        self.is_solved |= found.comes_near
        self.has_skipped |= self.best is not None and self.deadline.passed
        self.best = min(self.best or found, found, key=lambda each: each.cost)
