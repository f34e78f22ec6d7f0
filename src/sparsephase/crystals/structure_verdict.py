"""Whether atoms are a solution, from what the search was not told.

The search knows no symmetry, and hardly looks at weak reflections. So a solution must show its
symmetry by itself, and its atoms must predict which weak reflections are weakest. The more unknowns
there are for each reflection, the better wrong atoms fit too, so the bars rise with that ratio.
"""

from dataclasses import dataclass

import gemmi
import numpy as np

from ..numerics.arrays import Array, correlation
from .atoms import Atoms
from .normalisation import Data

# In ångström: atoms are not resolved in coarser data, and wrong maps fit it as well.
COARSEST = 1.3
# For all reflections and for those with E < 1: the correlation of E with E_calc that is needed, and
# what is added to that for each unknown a reflection. A partial solution comes this near.
_ALL, _WEAK, _PARTIAL = (0.66, 1.2), (0.0, 3.3), 0.05
# No bar is higher than these: good data with hydrogen left out reaches little more.
_HIGHEST = (0.96, 0.85)
# The correlation of the phases with their images that is needed.
_SYMMETRIC = 0.6
# Symmetry beyond the first of these counts for a solution, at the second's rate and up to the
# third. Less counts against one that does not fit closely.
_EVIDENT, _RATE, _BONUS, _CLOSE = 0.82, 0.4, 0.03, 0.94
# Both hands superposed correlate with the data by less than this.
_ONE_HAND = 0.9
# The margin that a group needs if it is not the given one.
_CONTRARY = 0.08
# Cubic ångström an atom. Fewer atoms than the first count as if the others had been fitted too;
# and with fewer than the second, the light ones are missing.
_FULL, _EMPTY = 20.0, 60.0
# Beside the heaviest: carbon is more than this even beside uranium.
_FAINT = 0.02


@dataclass(frozen=True)
class Candidate:
    """`symmetry` is how well the phases obeyed the atoms' group before it was imposed."""

    atoms: Atoms
    symmetry: float
    correlation: float
    weak_correlation: float
    unknowns_a_reflection: float
    volume_an_atom: float
    bonus: float

    @classmethod
    def of(cls, data: Data, atoms: Atoms, calculated: Array, symmetry: float) -> "Candidate":
        is_atom = atoms.weights[:, 0] > _FAINT * atoms.weights[:, 0].max(initial=0)
        weak, sites = data.e < 1, len(atoms.group.operations()) / atoms.orders @ is_atom
        room = data.cell.volume / max(sites, 1)
        correlations = correlation(data.e, calculated), correlation(data.e[weak], calculated[weak])
        ratio = 5 * data.volume / min(room, _FULL) / len(data.e)
        bonus = _bonus(data.group, atoms.group)
        return cls(atoms, symmetry, correlations[0], correlations[1], ratio, room, bonus)

    @property
    def margin(self) -> float:
        """By how much the worse of its correlations clears its bar."""
        bars = np.minimum(
            [base + slope * self.unknowns_a_reflection for base, slope in (_ALL, _WEAK)], _HIGHEST
        )
        margin = min(self.correlation - bars[0], (self.weak_correlation - bars[1]) / 2)
        evidence = _RATE * (self.symmetry - _EVIDENT) * (self.order > 1)
        return float(
            margin + min(max(evidence, 0 if self.correlation > _CLOSE else -1), self.bonus)
        )

    @property
    def order(self) -> int:
        return len(self.atoms.group.operations().sym_ops)

    @property
    def status(self) -> str:
        if self.fits and self.volume_an_atom < _EMPTY:
            return "recovered"
        return "ambiguous" if self.margin >= -_PARTIAL else "failed"

    @property
    def fits(self) -> bool:
        return self.symmetry >= _SYMMETRIC and self.margin >= 0

    @property
    def is_beyond_doubt(self) -> bool:
        """A fair fit with a centre of symmetry may be both hands of a structure that has none."""
        is_single = self.correlation > _ONE_HAND or not self.atoms.group.is_centrosymmetric()
        is_evident = is_single and self.symmetry > _EVIDENT
        return self.fits and (is_evident or self.correlation > _CLOSE)

    @property
    def cost(self) -> float:
        """Half the order is twice the unknowns, which must leave a third less unexplained."""
        return float(np.log(max(1 - self.correlation**2, 0.02)) - 0.6 * np.log(self.order))


def _bonus(given: gemmi.SpaceGroup, found: gemmi.SpaceGroup) -> float:
    """The most that symmetry may add. Among other groups a search has more room to fit by chance,
    and they go against the user's word, unless that was only the Laue class."""
    if found == given:
        return _BONUS
    return 0 if given.is_symmorphic() and given.is_centrosymmetric() else -_CONTRARY
