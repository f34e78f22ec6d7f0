"""The space group and the origin, from phases that were found without either.

If x → Rx + t is a symmetry, then F(hR) = F(h) exp(2πi h·t), so t is the peak of one correlation
map for each rotation R of the Laue class. A group fits if one shift s of the origin turns all those
t into its own: t = t_group + (1 - R) s. The groups of the Laue class and the lattice are then
ranked by how well the phases obey them, as in SHELXT [1].

References
----------
[1] Sheldrick, "SHELXT - integrated space-group and crystal-structure determination", Acta Cryst.
    A71 (2015).
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import chain

import gemmi
import numpy as np
from scipy.special import erf

from ..numerics.arrays import Array, energy
from .maps import Grid, waves
from .normalisation import Data

# A larger group is obeyed if it fits this nearly as well as a smaller.
_NEARLY = 0.9
# The given group needs no rival if it fits this well.
_EXACT = 0.96
# The correlation below which phases do not obey an operation.
_OBEYED = 0.5
# The most that the systematic absences object.
_CONTRARY = 0.3
# A reflection is weak below 3σ, or below this share of the mean intensity at its resolution.
_WEAK = 0.02
# A class of reflections is absent if this share is weak, and chance would give that so seldom.
_MOSTLY = 0.9
_BY_CHANCE = 1e-3
# Origins that are tried before least squares, and the strongest reflections that are compared.
_SHIFTS = np.indices((12, 12, 12), np.float32).reshape(3, -1) / 12
_STRONGEST = 2000
# These reflections show every kind of systematic absence.
_LOW_INDICES = (np.indices((9, 9, 9)).reshape(3, -1).T - 4).astype(np.int32)
# Pseudo-symmetry gives a map several peaks: this many, of this share of the highest, are tried,
# each lower one at this cost. A pixel may miss this much of a peak's height.
_PEAKS, _PSEUDO, _LOWER, _ROUGH = 4, 0.6, 0.004, 0.6


@dataclass(frozen=True)
class Symmetry:
    """`fit` is the least correlation of the phases with their image under one of the operations.

    `objection` is what the systematic absences hold against the group.
    """

    group: gemmi.SpaceGroup
    origin: Array
    is_inverted: bool
    fit: float
    objection: float = 0.0

    @property
    def order(self) -> int:
        return len(self.group.operations().sym_ops)

    def imposed(self, data: Data, factors: Array) -> Array:
        """The structure factors at the group's origin, averaged over its operations."""
        moved = (factors.conj() if self.is_inverted else factors) * waves(data.hkl, self.origin)
        return averaged(data, self.group, moved)


def averaged(data: Data, group: gemmi.SpaceGroup, factors: Array) -> Array:
    """The structure factors, averaged over the group's operations."""
    operations = [data.in_basis(op) for op in group.operations().sym_ops]
    images = (data.at(factors, data.hkl @ r) * waves(data.hkl, -t) for r, t in operations)
    return sum(images, 0 * factors) / len(operations)


def symmetries(data: Data, grid: Grid, factors: Array, keep_group: bool = False) -> list[Symmetry]:
    """The groups that are worth refining, in the order in which to try them.

    They are the largest that the phases obey, a larger one that they nearly obey, the given one,
    and the smaller ones that they obey best.
    """
    maps, absences = _Correlations(data, grid, factors), _absences(data)
    # Of two enantiomorphs, the given one fits the inverted map.
    signs = (1, -1) if not data.group.is_centrosymmetric() else (1,)
    given = max(
        (maps.fitted(data.group, sign) for sign in signs),
        key=lambda each: each.fit - 0.01 * each.is_inverted,
    )
    given = replace(given, objection=absences[given.group.xhm()])
    if keep_group:
        return [given] if given.fit >= _OBEYED else []
    if given.fit > _EXACT and data.group.is_centrosymmetric() and not given.objection:
        return [given]  # no group of its class is larger
    least = max(_OBEYED, _PSEUDO * given.fit * (given.order > 1))
    others = [group for group in _same_class(data.group.xhm()) if maps.could_obey(group, least)]
    options = [given, *(replace(maps.fitted(g, 1), objection=absences[g.xhm()]) for g in others)]
    options = [each for each in options if each.fit >= _OBEYED]

    def merit(each: Symmetry) -> float:
        usual = 0.05 * (each is given) + 0.02 * each.group.is_reference_setting()
        return each.fit + usual - each.objection

    options.sort(key=lambda each: (-each.order, -merit(each)))
    best = max((merit(each) for each in options if each.order > 1), default=0)
    chosen = [
        next((each for each in options if merit(each) >= share * best or each.order == 1), None)
        for share in (_NEARLY, _PSEUDO)
    ]
    largest = max((each.order for each in chosen if each), default=0)
    smaller = sorted((each for each in options if each.order < largest), key=merit)[::-1][:2]
    listed = [each for each in [*chosen, given, *smaller] if each and each.fit >= _OBEYED]
    return list({each.group.xhm(): each for each in listed}.values())


@lru_cache(8)
def ignores_absences(data: Data, name: str) -> bool:
    """Whether reflections that this group allows are absent, as another of its class demands.

    Each is weak by chance as often as a centric reflection with its σ is. Together they must be
    beyond chance.
    """
    hkl, intensity, sigma = data.merged
    rows = np.bincount(data.unique)
    typical = np.bincount(data.unique, data.wilson) / rows
    is_weak = intensity < np.maximum(3 * sigma, _WEAK * typical)
    chances = erf(np.sqrt(np.maximum(3 * sigma / typical, _WEAK) / 2))
    is_allowed = ~gemmi.SpaceGroup(name).operations().systematic_absences(hkl)
    for other in (data.group, *_same_class(data.group.xhm())):
        is_absent = other.operations().systematic_absences(hkl) & is_allowed
        is_obeyed = is_absent.any() and is_weak[is_absent].mean() >= _MOSTLY
        if is_obeyed and np.log(chances[is_absent & is_weak]).sum() < np.log(_BY_CHANCE):
            return True
    return False


@lru_cache(1)
def _absences(data: Data) -> dict[str, float]:
    """How much the systematic absences object to each group of the class.

    A group may forbid reflections that are there, or allow those that another rightly forbids.
    """
    laue = data.group.operations().derive_symmorphic()
    laue.add_inversion()
    is_special = laue.epsilon_factor_without_centering_array(data.merged.hkl) > 1
    hkl, intensity, sigma = data.merged.only(is_special)  # no other can be absent
    e2 = (np.bincount(data.unique, data.e**2) / np.bincount(data.unique))[is_special]
    # Electrons scatter more than once, which brings forbidden reflections to life.
    is_there = (intensity > 3 * sigma) & (e2 > (0.4 if data.radiation == "electron" else 0.02))
    violated, explained = {}, {}
    for group in (data.group, *_same_class(data.group.xhm())):
        is_absent = group.operations().systematic_absences(hkl)
        there, count = is_there[is_absent].sum(), is_absent.sum()
        violated[group.xhm()] = there > 1 + 0.3 * count
        explained[group.xhm()] = 0 if violated[group.xhm()] else (e2[is_absent] < 0.1).sum()
    most = max(explained.values())
    return {
        name: _CONTRARY * max(violated[name], 1 - (count + 10) / (most + 10))
        for name, count in explained.items()
    }


class _Correlations:
    def __init__(self, data: Data, grid: Grid, factors: Array) -> None:
        self.data, self.grid, self.factors = data, grid, factors
        self.strong = np.argsort(-np.abs(factors))[:_STRONGEST]
        self._of_rotation, self._of_operation = cache(self._correlation), cache(self._misses)

    def could_obey(self, group: gemmi.SpaceGroup, least: float) -> bool:
        operations = group.operations().sym_ops[1:]
        return all(self._of_rotation(_rotation(op))[2] > least * _ROUGH for op in operations)

    def fitted(self, group: gemmi.SpaceGroup, sign: int) -> Symmetry:
        operations = group.operations().sym_ops[1:]
        if not operations:
            return Symmetry(group, np.zeros(3), False, 1.0)
        parts = [self._of_operation(op.triplet(), sign) for op in operations]
        best = int(np.sum([costs for *_, costs in parts], axis=0).argmin())
        slopes, shifts = (np.array([part[i] for part in parts]) for i in (0, 1))
        left = np.array([misses[ranks[best], :, best] for _, _, misses, ranks, _ in parts])
        origin = _SHIFTS[:, best] + np.linalg.lstsq(slopes.reshape(-1, 3), left.ravel())[0]
        terms = np.array([self._of_rotation(_rotation(op))[0] for op in operations])
        turns = waves(self.data.hkl[self.strong], -sign * (shifts + slopes @ origin).T)
        return Symmetry(group, origin, sign < 0, float((terms * turns.T).sum(axis=1).real.min()))

    def _correlation(self, rotation: str) -> tuple[Array, Array, float]:
        """F(hR) conj F(h) for the strong rows; the peaks t of its map; and the highest's height."""
        data, factors, strong = self.data, self.factors, self.strong
        terms = np.zeros(len(factors), np.complex64)
        images = data.at(factors, data.hkl[strong] @ data.in_basis(gemmi.Op(rotation))[0])
        terms[strong] = images * factors[strong].conj() / energy(factors[strong])
        image = self.grid.map(terms.conj()) / 2
        places, heights = self.grid.peaks(image, _PEAKS, _PSEUDO * image.max())
        return terms[strong], places if len(places) else np.zeros((1, 3)), heights.max(initial=0)

    def _misses(self, triplet: str, sign: int) -> tuple[Array, Array, Array, Array, Array]:
        """1 - R and t; the ways from each trial origin to the peaks; the nearest, and its cost."""
        operation = gemmi.Op(triplet)
        rotation, shift = self.data.in_basis(operation)
        slope = (np.eye(3) - rotation).astype(np.float32)
        found = sign * self._of_rotation(_rotation(operation))[1] - shift
        misses = found.astype(np.float32)[..., None] - slope @ _SHIFTS
        misses -= np.rint(misses)
        costs = (misses**2).sum(axis=1) + _LOWER * np.arange(len(misses))[:, None]
        return slope, shift, misses, costs.argmin(axis=0), costs.min(axis=0)


def _rotation(operation: gemmi.Op) -> str:
    return operation.translated([-t for t in operation.tran]).triplet()


@cache
def _same_class(name: str) -> list[gemmi.SpaceGroup]:
    """The other groups of this Laue class and lattice, with their origins on a centre if any."""
    given = gemmi.SpaceGroup(name)

    def rotations(group: gemmi.SpaceGroup) -> set[tuple[int, ...]]:
        flat = [tuple(chain(*op.rot)) for op in group.operations().sym_ops]
        return {*flat, *(tuple(-entry for entry in each) for each in flat)}

    kind, own = (given.laue_str(), given.centring_type()), rotations(given)
    alike = (g for g in gemmi.spacegroup_table() if (g.laue_str(), g.centring_type()) == kind)
    others = [g for g in alike if g.ext != "1" and rotations(g) == own]
    # Settings that differ only in their origin are one group. The table has the standard one first.
    standard: dict[tuple[int, frozenset[str], bytes], gemmi.SpaceGroup] = {}
    for group in (given, *others):
        operations = group.operations()
        turns = frozenset(_rotation(op) for op in operations.sym_ops)
        absent = operations.systematic_absences(_LOW_INDICES).tobytes()
        standard.setdefault((group.number, turns, absent), group)
    return list(standard.values())[1:]
