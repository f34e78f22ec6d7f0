"""Choose the space group, by building a model in each likely group and comparing them.

`find_structure` calls this with the phases of a checkpoint. `symmetry` proposes the groups,
`completion` builds the models, and `structure_verdict` gives each its cost.

Heavy atoms often have more symmetry than the rest, or allow a second origin, and that can mislead
the phases of the search. A refined model shows its symmetry more truly, so the best one is
searched again for a larger group.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.iteration import Deadline
from .completion import Completion
from .elements import Composition
from .finishing import refine_extinction
from .maps import Grid, structure_factors
from .normalisation import PreparedData
from .refinement import Fit, Refinement
from .sites import expand_to_cell
from .structure_verdict import Candidate
from .symmetry import Symmetry, likely_symmetries

# Costs are those of `Candidate.cost`, in units of the logarithm of R1.

# A first model is not completed if it costs this much more than the best first model. A wider
# margin rescues more groups that start badly, and takes longer.
_MAX_FIRST_COST_LAG = 0.2
# Nor is it completed if it leaves this much unexplained, which is as much as a chance model does.
_HOPELESS_UNEXPLAINED = 0.92
# A model of up to this many atoms is never given up as hopeless.
_MAX_ATOMS_NEVER_HOPELESS = 3

# A larger group is tried if the best model's atoms obey it with this correlation.
_MIN_LARGER_GROUP_CORRELATION = 0.6
# Above this correlation, its cost is also lowered by the bonus.
_EVIDENT_GROUP_CORRELATION = 0.8
_EVIDENT_GROUP_BONUS = 0.25

# A model that may mix two images of the structure is rebuilt from its clearest atoms, at most this
# many times, and only while each rebuild lowers the cost by the second number.
_MAX_REBUILDS = 2
_MIN_REBUILD_GAIN = 0.03


@dataclass
class GroupChoice:
    """The comparison of space groups for one set of phases. Call `best_model` on it once.

    Attributes
    ----------
    keep_group : bool
        Whether only the given group may be tried.
    best : Candidate or None
        The model of lowest cost so far.
    lowest_first_cost : float
        The lowest cost of any model before it was completed.
    has_partial_solution : bool
        Whether any model so far is at least a partial solution.
    was_cut_short : bool
        Whether the deadline cut off a rival of the first group.
    """

    data: PreparedData
    grid: Grid
    composition: Composition
    deadline: Deadline
    keep_group: bool = False
    best: Candidate | None = None
    lowest_first_cost: float = np.inf
    has_partial_solution: bool = False
    was_cut_short: bool = False

    def best_model(self, factors: Array) -> Candidate | None:
        """Return the model of lowest cost, or None if no model is even a partial solution.

        `factors` are E with the phases of the search, one for each row of `data.hkl`.

        The partial solution need not be the model that is returned. A twin may fit well enough
        only in a subgroup, although its own group has the lowest cost.
        """
        for symmetry in likely_symmetries(self.data, self.grid, factors, self.keep_group):
            if self.best is None:
                self._try_group(symmetry, factors, must_complete=True)
            elif symmetry.order >= self.best.symmetry.order or not self.best.is_beyond_doubt:
                self._try_group(symmetry, factors, must_complete=self.best.may_hold_two_images)
        if not (self.best and self.has_partial_solution):
            return None
        may_be_larger = not (self.keep_group or self.best.symmetry.group.is_centrosymmetric())
        if may_be_larger:
            self._try_larger_groups(self.best.fit, self.best.symmetry.order)
        # A model that was cut short may not show its own symmetry, or beat a finished rival.
        is_rushed = self.deadline.passed and (self.was_cut_short or may_be_larger)
        return replace(self.best, has_unchecked_groups=is_rushed)

    def _try_larger_groups(self, fit: Fit, order: int) -> None:
        """Try the groups with more than `order` operations that the atoms of `fit` obey."""
        data, refinement = self.data, fit.refinement
        sites, atom_of_site = expand_to_cell(refinement.axes, refinement.group, fit.atoms.positions)
        # The atoms count as points of any element, so that heavy ones cannot outweigh the rest.
        weights = fit.atoms.shares[atom_of_site]
        point_factors = structure_factors(data.hkl, sites @ data.to_primitive, weights)
        factors = data.e * np.sign(refinement.expand_to_p1(fit.factors))
        for symmetry in likely_symmetries(data, self.grid, point_factors * np.exp(-data.s2)):
            if symmetry.order > order and symmetry.correlation > _MIN_LARGER_GROUP_CORRELATION:
                is_evident = symmetry.correlation > _EVIDENT_GROUP_CORRELATION
                penalty = symmetry.penalty - (_EVIDENT_GROUP_BONUS if is_evident else 0.0)
                self._try_group(replace(symmetry, penalty=penalty), factors, must_complete=True)

    def _try_group(self, symmetry: Symmetry, factors: Array, must_complete: bool) -> None:
        """Build a model in this group, and keep it as `best` if it costs least.

        With `must_complete`, the first model is completed even if it lags behind other groups'.
        """
        if self.best and self.deadline.passed:
            self.was_cut_short = True
            return
        refinement = Refinement(self.data, symmetry.group, self.deadline)
        if not refinement.amplitudes.any():
            return
        completion = Completion(refinement, self.grid, self.composition)
        peaks = completion.pick_atoms(symmetry.impose(self.data, factors))
        if not len(peaks):
            return

        candidate = Candidate(completion.first_model(peaks), symmetry)
        first_cost = candidate.cost
        self.lowest_first_cost = min(self.lowest_first_cost, first_cost)
        has_hope = (
            candidate.unexplained < _HOPELESS_UNEXPLAINED
            or len(candidate.fit.atoms) <= _MAX_ATOMS_NEVER_HOPELESS
        )
        keeps_up = first_cost < self.lowest_first_cost + _MAX_FIRST_COST_LAG
        if has_hope and (must_complete or keeps_up):
            candidate = _rebuild_if_mixed(completion, _finish(completion, candidate.fit, symmetry))

        self.has_partial_solution |= candidate.is_partial_solution
        self.was_cut_short |= self.best is not None and self.deadline.passed
        self.best = min(self.best or candidate, candidate, key=lambda each: each.cost)


def _finish(completion: Completion, fit: Fit, symmetry: Symmetry) -> Candidate:
    """Complete a model, refine its extinction, and measure the noise of its difference map."""
    fit = refine_extinction(completion, completion.fix_occupancies(completion.complete(fit)))
    return Candidate(fit, symmetry, completion.difference_map(fit)[0].std())


def _rebuild_if_mixed(completion: Completion, candidate: Candidate) -> Candidate:
    """Build a model that may mix two images again from its clearest atoms, while that helps."""
    for _ in range(_MAX_REBUILDS):
        if not (candidate.is_partial_solution and candidate.is_worth_rebuilding):
            break
        clearest = completion.keep_clearest_atoms(candidate.fit)
        rebuilt = _finish(completion, clearest, candidate.symmetry)
        if rebuilt.cost > candidate.cost - _MIN_REBUILD_GAIN:
            break
        candidate = rebuilt
    return candidate
