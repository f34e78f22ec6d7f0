"""Find the likely space groups and their origins, from phases that were found without either.

If x → Rx + t is a symmetry, then F(hR) = F(h) exp(2πi h·t), so t is the peak of one correlation
map for each rotation R of the Laue class. A group fits if one shift s of the origin turns all those
t into its own: t = t_group + (1 - R) s. The groups of the Laue class and the lattice are then
ranked by how well the phases obey them, as in SHELXT [1], and by the systematic absences.

This only makes a short list. `group_choice` calls it with the phases from `phasing`, and decides
by refining a model in each group of the list.

References
----------
[1] Sheldrick, "SHELXT - integrated space-group and crystal-structure determination", Acta Cryst.
    A71 (2015).
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

import gemmi
import numpy as np
from scipy.special import erf

from ..numerics.arrays import Array, energy
from .maps import Grid, phase_factors
from .normalisation import PreparedData

# No group is listed if the phases obey it with a lower correlation than this. Lower bars, here and
# below, miss the right group less often, and cost a refinement for each further group.
_MIN_CORRELATION = 0.5
# A given group with a centre of symmetry needs no rival if the phases obey it this well.
_EXACT_CORRELATION = 0.96
# The first group that is listed is the largest with this share of the best merit.
_OBEYED_MERIT_SHARE = 0.9
# The second is the largest with this share. A group is not even fitted if it cannot reach this
# share of the given group's correlation.
_NEARLY_OBEYED_SHARE = 0.6
# This many smaller groups are listed too.
_SMALLER_GROUPS = 2
# A group's merit is its correlation, less its penalty, plus these bonuses that break near ties.
_GIVEN_GROUP_BONUS = 0.05
_STANDARD_SETTING_BONUS = 0.02
# The map is inverted only if the given group then fits better by this much.
_INVERSION_PENALTY = 0.01

# The largest penalty that the systematic absences put on a group.
_MAX_ABSENCE_PENALTY = 0.3
# A reflection is clearly present above 3σ and above this E². Electrons need the second value, since
# they scatter more than once, which gives forbidden reflections some intensity.
_MIN_PRESENT_E2 = 0.02
_MIN_PRESENT_E2_FOR_ELECTRONS = 0.4
# A group is contradicted if, of the reflections that it forbids, one more than this share are
# present.
_MAX_VIOLATED_SHARE = 0.3
# A forbidden reflection with an E² below this counts as an absence that the group explains.
_MAX_ABSENT_E2 = 0.1
# This is added to the counts of explained absences before they are compared, so that a difference
# of a few reflections gives only a small penalty.
_ABSENCE_PSEUDO_COUNT = 10

# For `ignores_absences`, a reflection is weak below 3σ, or below this share of the mean intensity.
_WEAK_INTENSITY_SHARE = 0.02
# A class is absent if this share of it is weak, and chance gives that with less than the
# probability below.
_MIN_WEAK_SHARE = 0.9
_MAX_CHANCE_PROBABILITY = 1e-3

# The phases are compared on this many of the strongest reflections. More would take longer.
_COMPARED_REFLECTIONS = 2000
# The origins that are tried, as columns, before least squares refines the best.
_TRIAL_ORIGINS = np.indices((12, 12, 12), np.float32).reshape(3, -1) / 12
# Pseudo-symmetry gives a correlation map several peaks. Up to this many are tried, if they have
# this share of the highest.
_MAX_CORRELATION_PEAKS = 4
_MIN_PEAK_SHARE = 0.6
# Each step down that list costs this much, in the units of a squared fractional distance.
_LOWER_PEAK_COST = 0.004
# A peak that lies between pixels may show only this share of its height in the highest of them.
_PIXEL_HEIGHT_SHARE = 0.6
# The indices from -4 to 4, which show every kind of systematic absence.
_LOW_INDICES = (np.indices((9, 9, 9)).reshape(3, -1).T - 4).astype(np.int32)


@dataclass(frozen=True)
class Symmetry:
    """A space group, placed in the map of a set of phases.

    Attributes
    ----------
    group : gemmi.SpaceGroup
        The group, on the axes of the given cell.
    origin : ndarray of shape (3,)
        Where its origin lies in the map, in fractions of the primitive cell.
    is_inverted : bool
        Whether the map must be inverted first.
    correlation : float
        The lowest correlation of the phases with their image under any of the group's operations.
    penalty : float
        What the systematic absences hold against the group. It is added to a model's cost.
    """

    group: gemmi.SpaceGroup
    origin: Array
    is_inverted: bool
    correlation: float
    penalty: float = 0.0

    @property
    def order(self) -> int:
        """The number of the group's operations, without the centring translations."""
        return len(self.group.operations().sym_ops)

    def impose(self, data: PreparedData, factors: Array) -> Array:
        """Move `factors` to the group's origin, and average them over its operations.

        They and the result have an entry for each row of `data.hkl`.
        """
        oriented = factors.conj() if self.is_inverted else factors
        moved = oriented * phase_factors(data.hkl, self.origin)
        operations = [data.primitive_operation(op) for op in self.group.operations().sym_ops]
        images = (
            data.factors_at(moved, data.hkl @ rotation) * phase_factors(data.hkl, -shift)
            for rotation, shift in operations
        )
        return sum(images, 0 * moved) / len(operations)


def likely_symmetries(
    data: PreparedData, grid: Grid, factors: Array, keep_group: bool = False
) -> list[Symmetry]:
    """Return the groups that are worth refining, in the order in which to try them.

    They are the largest that the phases obey, a larger one that they nearly obey, the given one,
    and the smaller ones that they obey best. `factors` has an entry for each row of `data.hkl`.
    With `keep_group`, only the given group can be listed. The list may be empty.
    """
    correlations = _Correlations(data, grid, factors)
    penalties = _absence_penalties(data)
    # The search finds either hand, so a given group such as P41 may fit only the inverted map.
    signs = (1,) if data.group.is_centrosymmetric() else (1, -1)
    given = max(
        (correlations.fit_group(data.group, sign) for sign in signs),
        key=lambda each: each.correlation - _INVERSION_PENALTY * each.is_inverted,
    )
    given = replace(given, penalty=penalties[given.group.xhm()])
    if keep_group:
        return [given] if given.correlation >= _MIN_CORRELATION else []
    is_exact = given.correlation > _EXACT_CORRELATION and not given.penalty
    if is_exact and data.group.is_centrosymmetric():
        return [given]  # no group of its class is larger

    bar = _MIN_CORRELATION
    if given.order > 1:  # any phases obey P1 perfectly, so that sets no standard
        bar = max(bar, _NEARLY_OBEYED_SHARE * given.correlation)
    others = [
        replace(correlations.fit_group(group, 1), penalty=penalties[group.xhm()])
        for group in _rival_groups(data.group.xhm())
        if correlations.could_obey(group, bar)
    ]
    return _shortlist(given, others)


def _shortlist(given: Symmetry, others: list[Symmetry]) -> list[Symmetry]:
    """Pick the list that `likely_symmetries` describes from the groups that were fitted."""

    def merit(each: Symmetry) -> float:
        bonus = _GIVEN_GROUP_BONUS * (each is given)
        bonus += _STANDARD_SETTING_BONUS * each.group.is_reference_setting()
        return each.correlation + bonus - each.penalty

    options = [each for each in (given, *others) if each.correlation >= _MIN_CORRELATION]
    options.sort(key=lambda each: (-each.order, -merit(each)))
    best_merit = max((merit(each) for each in options if each.order > 1), default=0)
    largest = []
    for share in (_OBEYED_MERIT_SHARE, _NEARLY_OBEYED_SHARE):
        good = [each for each in options if merit(each) >= share * best_merit or each.order == 1]
        largest += good[:1]
    largest_order = max((each.order for each in largest), default=0)
    smaller = sorted((each for each in options if each.order < largest_order), key=merit)[::-1]
    listed = [*largest, given, *smaller[:_SMALLER_GROUPS]]
    by_name = {each.group.xhm(): each for each in listed if each.correlation >= _MIN_CORRELATION}
    return list(by_name.values())


@lru_cache(8)
def ignores_absences(data: PreparedData, group_name: str) -> bool:
    """Return whether this group allows a class of reflections that is absent from the data.

    The classes are those that the other groups of the Laue class and lattice forbid. One is absent
    if nearly all of it is weak, and that is beyond chance.
    """
    hkl, intensity, sigma = data.merged
    typical = np.bincount(data.merged_row, data.wilson) / np.bincount(data.merged_row)
    is_weak = intensity < np.maximum(3 * sigma, _WEAK_INTENSITY_SHARE * typical)
    # The probability of being that weak by chance, for a centric reflection.
    chances = erf(np.sqrt(np.maximum(3 * sigma / typical, _WEAK_INTENSITY_SHARE) / 2))
    is_allowed = ~gemmi.SpaceGroup(group_name).operations().systematic_absences(hkl)
    for other in (data.group, *_rival_groups(data.group.xhm())):
        in_class = other.operations().systematic_absences(hkl) & is_allowed
        if in_class.any() and is_weak[in_class].mean() >= _MIN_WEAK_SHARE:
            log_chance = np.log(chances[in_class & is_weak]).sum()
            if log_chance < np.log(_MAX_CHANCE_PROBABILITY):
                return True
    return False


@lru_cache(1)
def _absence_penalties(data: PreparedData) -> dict[str, float]:
    """Return the penalty that the systematic absences put on each group of the class, by name.

    A group that forbids reflections that are present gets the whole penalty. One that explains
    fewer absences than the best group does gets a part of it.
    """
    laue = data.group.operations().derive_symmorphic()
    laue.add_inversion()
    # Only a reflection that some rotation or mirror leaves in place can be absent.
    is_special = laue.epsilon_factor_without_centering_array(data.merged.hkl) > 1
    hkl, intensity, sigma = data.merged.select(is_special)
    e2 = (np.bincount(data.merged_row, data.e**2) / np.bincount(data.merged_row))[is_special]
    min_e2 = _MIN_PRESENT_E2_FOR_ELECTRONS if data.radiation == "electron" else _MIN_PRESENT_E2
    is_present = (intensity > 3 * sigma) & (e2 > min_e2)

    is_violated, explained = {}, {}
    for group in (data.group, *_rival_groups(data.group.xhm())):
        name = group.xhm()
        is_forbidden = group.operations().systematic_absences(hkl)
        tolerated = 1 + _MAX_VIOLATED_SHARE * is_forbidden.sum()
        is_violated[name] = is_present[is_forbidden].sum() > tolerated
        explained[name] = 0 if is_violated[name] else (e2[is_forbidden] < _MAX_ABSENT_E2).sum()
    most = max(explained.values())
    penalties = {}
    for name, count in explained.items():
        shortfall = 1 - (count + _ABSENCE_PSEUDO_COUNT) / (most + _ABSENCE_PSEUDO_COUNT)
        penalties[name] = _MAX_ABSENCE_PENALTY * max(is_violated[name], shortfall)
    return penalties


class _RotationMap(NamedTuple):
    """The correlation of the map with its copy under one rotation R.

    `terms` are F(hR) conj F(h) for the strong reflections, normalised. `peaks` are the likely
    translations t, of shape (peaks, 3), and `height` is that of the best.
    """

    terms: Array
    peaks: Array
    height: float


class _OriginScores(NamedTuple):
    """How well one operation (R, t) agrees with its rotation's peaks, at each trial origin.

    `slope` is 1 - R, and `shift` is t. `gaps` are the fractional vectors from the translation that
    an origin implies to each peak, of shape (peaks, 3, origins). `nearest` and `costs` have an
    entry for each origin: its best peak, and the cost of that.
    """

    slope: Array
    shift: Array
    gaps: Array
    nearest: Array
    costs: Array


class _Correlations:
    """Fits space groups to one set of phases. Groups share operations, so each is done once."""

    def __init__(self, data: PreparedData, grid: Grid, factors: Array) -> None:
        self.data = data
        self.grid = grid
        self.factors = factors
        self.strong = np.argsort(-np.abs(factors))[:_COMPARED_REFLECTIONS]
        self._rotation_map = cache(self._correlate_rotation)
        self._origin_scores = cache(self._score_origins)

    def could_obey(self, group: gemmi.SpaceGroup, min_correlation: float) -> bool:
        """Return whether each of the group's rotations has a high enough peak, at any origin."""
        bar = min_correlation * _PIXEL_HEIGHT_SHARE
        operations = group.operations().sym_ops[1:]
        return all(self._rotation_map(_rotation_triplet(op)).height > bar for op in operations)

    def fit_group(self, group: gemmi.SpaceGroup, sign: int) -> Symmetry:
        """Find the origin at which the map obeys the group best. A `sign` of -1 inverts the map."""
        operations = group.operations().sym_ops[1:]
        if not operations:
            return Symmetry(group, np.zeros(3), False, 1.0)
        scores = [self._origin_scores(op.triplet(), sign) for op in operations]
        best = int(np.sum([each.costs for each in scores], axis=0).argmin())
        # Least squares moves the best trial origin so as to close its gaps to the peaks.
        slopes = np.array([each.slope for each in scores])
        gaps = np.array([each.gaps[each.nearest[best], :, best] for each in scores])
        origin = _TRIAL_ORIGINS[:, best] + np.linalg.lstsq(slopes.reshape(-1, 3), gaps.ravel())[0]

        translations = np.array([each.shift for each in scores]) + slopes @ origin
        terms = np.array([self._rotation_map(_rotation_triplet(op)).terms for op in operations])
        phase_shifts = phase_factors(self.data.hkl[self.strong], -sign * translations.T)
        correlations = (terms * phase_shifts.T).sum(axis=1).real
        return Symmetry(group, origin, sign < 0, float(correlations.min()))

    def _correlate_rotation(self, triplet: str) -> _RotationMap:
        data, factors, strong = self.data, self.factors, self.strong
        rotation, _ = data.primitive_operation(gemmi.Op(triplet))
        images = data.factors_at(factors, data.hkl[strong] @ rotation)
        terms = np.zeros(len(factors), np.complex64)
        terms[strong] = images * factors[strong].conj() / energy(factors[strong])
        image = self.grid.map(terms.conj()) / 2  # a map sums both mates of each row
        places, heights = self.grid.peaks(
            image, _MAX_CORRELATION_PEAKS, _MIN_PEAK_SHARE * image.max()
        )
        peaks = places if len(places) else np.zeros((1, 3))
        return _RotationMap(terms[strong], peaks, heights.max(initial=0))

    def _score_origins(self, triplet: str, sign: int) -> _OriginScores:
        operation = gemmi.Op(triplet)
        rotation, shift = self.data.primitive_operation(operation)
        slope = (np.eye(3) - rotation).astype(np.float32)
        wanted = sign * self._rotation_map(_rotation_triplet(operation)).peaks - shift
        gaps = wanted.astype(np.float32)[..., None] - slope @ _TRIAL_ORIGINS
        gaps -= np.rint(gaps)
        costs = (gaps**2).sum(axis=1) + _LOWER_PEAK_COST * np.arange(len(gaps))[:, None]
        return _OriginScores(slope, shift, gaps, costs.argmin(axis=0), costs.min(axis=0))


def _rotation_triplet(operation: gemmi.Op) -> str:
    """Return the operation without its translation, as text such as "-x,y,-z"."""
    return operation.translated([-t for t in operation.tran]).triplet()


@cache
def _rival_groups(group_name: str) -> list[gemmi.SpaceGroup]:
    """Return the other groups with this one's Laue class and lattice, on the same axes."""
    given = gemmi.SpaceGroup(group_name)

    def laue_rotations(group: gemmi.SpaceGroup) -> set[tuple[int, ...]]:
        flat = [tuple(chain(*op.rot)) for op in group.operations().sym_ops]
        return {*flat, *(tuple(-entry for entry in each) for each in flat)}

    kind = given.laue_str(), given.centring_type()
    rotations = laue_rotations(given)
    alike = (g for g in gemmi.spacegroup_table() if (g.laue_str(), g.centring_type()) == kind)
    # Of a group's two choices of origin, the first lies off the centre of symmetry, and is skipped.
    others = [g for g in alike if g.ext != "1" and laue_rotations(g) == rotations]
    # Settings that differ only in their origin are one group. The table has the standard one first.
    distinct: dict[tuple[int, frozenset[str], bytes], gemmi.SpaceGroup] = {}
    for group in (given, *others):
        operations = group.operations()
        triplets = frozenset(_rotation_triplet(op) for op in operations.sym_ops)
        absences = operations.systematic_absences(_LOW_INDICES).tobytes()
        distinct.setdefault((group.number, triplets, absences), group)
    return list(distinct.values())[1:]
