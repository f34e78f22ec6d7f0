"""Name the atoms: by what they scatter, by their bonds, and by the formula.

An atom's refined share, times its form factor, measures its scattering up to one factor for all.
For each such factor the odds of each element are found together, by mean-field iteration, and the
factor that explains them best is taken. A site may be partly occupied, and a formula may be wrong.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import gemmi
import numpy as np
from scipy import sparse

from ..numerics.arrays import Array
from ..signals.reflections import Formula
from .atoms import SPHERE, Atoms
from .chemistry import SLACK, Chemistry, ammonium_gains
from .refinement import Fit
from .sites import neighbours

# How common the elements are taken to be without a formula. One stands for its neighbours too.
_COMMON = {6: 60, 7: 10, 8: 20, 9: 2, 11: 0.3, 14: 0.5, 15: 0.5, 16: 1, 17: 1, 19: 0.2}
_COMMON |= dict.fromkeys((26, 29, 35, 42, 47, 53, 60, 74, 78, 92), 0.2)
# Halogens that a formula may have forgotten, and the odds of that.
_FORGOTTEN, _FORGETTING = (17, 35, 53), 1e-5
# The relative error that bonding and absorption add to a share; and how often a site is not full.
_SYSTEMATIC, _PARTIAL = 0.045, 0.06
# No atom counts as loose below this U, in square ångström.
_USUAL_U = 0.03
# The most that an atom beyond the formula's count costs.
_SURPLUS = 2.0
# Terminal atoms on one centre are usually one element if their bonds differ by less than this, in
# ångström. Each pair that is not then costs the second number.
_ALIKE = 0.07
_UNLIKE_TERMINALS = 1.5
# The common factors that are compared, those that get so many sweeps, and the reach in ångström.
_FACTORS, _TRIED, _SWEEPS = np.exp(np.linspace(-1, 1, 51)), 10, 10
_REACH = 3.3


@dataclass(frozen=True, eq=False)
class Composition:
    """The elements that may occur, lightest first; their odds; and their counts, where stated."""

    numbers: Array
    odds: Array
    counts: Array

    @classmethod
    def of(cls, formula: Formula | None, radiation: str) -> "Composition":
        """Only neutrons see hydrogen. Counts that are all alike, as all 0, are unknown."""
        counts = {
            gemmi.Element(e).atomic_number * (e != "D"): n for e, n in (formula or {}).items()
        }
        counts = {z: n for z, n in counts.items() if z > 1 or radiation == "neutron"}
        counts = counts if len(set(counts.values())) > 1 else dict.fromkeys(counts, 0.0)
        usual = counts if any(counts.values()) else {z: _COMMON.get(z, 1) ** 0.5 for z in counts}
        odds = {z: 0.2 / len(usual) + n / sum(usual.values()) for z, n in usual.items()} or _COMMON
        if radiation == "x-ray":
            odds = odds | {z: _FORGETTING for z in _FORGOTTEN if z > 1.5 * max(odds)}
        elif radiation == "neutron" and not counts:
            odds = {1: 60} | {z: odds[z] for z in (6, 7, 8, 16)}
        numbers = sorted(odds)
        columns = [odds[z] for z in numbers], [counts.get(z, 0.0) for z in numbers]
        return cls(np.array(numbers), *map(np.array, columns))

    @property
    def expected(self) -> Array:
        return self.numbers[self.odds > _FORGETTING]


@lru_cache(1)
def strengths(fit: Fit, composition: Composition) -> tuple[Array, Array]:
    """Each form factor as a size times exp(-2π² U / d²), over the reflections that decide."""
    of, some = fit.refinement, slice(None, None, len(fit.factors) // 300 + 1)
    forms, s2 = np.array([of.form(int(z))[some] for z in composition.numbers]), of.s2[some]
    weights = (
        fit.weights[some] * (forms[0] * np.exp(-2 * np.pi**2 * np.median(fit.atoms.u_eq) * s2)) ** 2
    )
    basis = np.c_[np.ones_like(s2), -2 * np.pi**2 * s2] * np.sqrt(weights)[:, None]
    level, u = np.linalg.lstsq(basis, (np.log(np.abs(forms)) * np.sqrt(weights)).T)[0]
    return np.exp(level) * np.sign(forms[:, 0]), u


def named(fit: Fit, composition: Composition) -> Atoms:
    """The same scattering, as the likeliest elements."""
    atoms, (sizes, spreads) = fit.atoms, strengths(fit, composition)
    now = composition.numbers.searchsorted(atoms.numbers)
    held, errors = atoms.shares * sizes[now], atoms.errors * np.abs(sizes[now])
    alone, first, second, pairs = _geometry(fit, composition, now)
    # An atom that moves far is no Gaussian, which puts its share off in proportion.
    looseness = np.maximum(atoms.u_eq / max(np.median(atoms.u_eq), _USUAL_U), 1)
    own = alone - np.log(composition.odds) + _misfits(held, errors, sizes, _SYSTEMATIC * looseness)
    tried = (-np.log(np.exp(-own).sum(axis=2)).sum(axis=1)).argsort()[:_TRIED]
    sites = len(fit.refinement.group.operations()) / atoms.orders
    odds, energies = _mean_field(own[tried], first, second, pairs, sites, composition.counts)
    best = energies.argmin()
    new, held = odds[best].argmax(axis=1), held * _FACTORS[tried[best]]
    errors = errors * _FACTORS[tried[best]]
    return replace(
        atoms,
        numbers=composition.numbers[new],
        shares=held / sizes[new],
        errors=errors / np.abs(sizes[new]),
        u=atoms.u + np.maximum(spreads[now] - spreads[new], -atoms.u_eq / 2)[:, None] * SPHERE,
        doubts=1 - odds[best].max(axis=1),
    )


def _misfits(held: Array, errors: Array, sizes: Array, systematic: Array) -> Array:
    """Of shape (factors, atoms, elements). A full site has the long tails of Student's t."""
    factors = _FACTORS[:, None, None]
    shares = factors * held[:, None] / sizes
    deviations = np.hypot(factors * errors[:, None] / sizes, systematic[:, None])
    z = (shares - 1) / deviations
    full = 0.38 / deviations / (1 + z**2 / 5) ** 3
    partial = _PARTIAL * (shares < 1) * np.minimum(shares / 0.4, 1) ** 2
    return -np.log((full + partial) * (shares > 0) * factors / np.abs(sizes / sizes[0]) + 1e-25)


def _geometry(fit: Fit, composition: Composition, now: Array) -> tuple[Array, Array, Array, Array]:
    """The cost of each element for each atom; and the contacts, with the cost of each pair."""
    of, atoms = fit.refinement, fit.atoms
    tables = Chemistry.of(tuple(composition.numbers.tolist()))
    first, second, lengths = neighbours(of.axes, of.group, atoms.positions, _REACH)
    is_solid = atoms.shares[second] > 0.5
    first, second, lengths = (each[is_solid] for each in (first, second, lengths))
    is_bond = lengths[:, None] < tables.longest[now[second]] + SLACK
    degrees = np.zeros((len(atoms), len(composition.numbers)), int)
    np.add.at(degrees, first, is_bond & ~tables.is_metal[now[second], None])
    alone = tables.valences[np.arange(degrees.shape[1]), degrees.clip(max=5)]
    gains = ammonium_gains(atoms.numbers, first, second, lengths)
    alone = alone - gains[:, None] * (composition.numbers == 7)
    links = np.zeros((len(atoms), len(atoms)), bool)
    is_near = is_bond[np.arange(len(first)), now[first]] & (lengths < 2.1)
    links[first[is_near], second[is_near]] = True
    blur = 0.02 + 0.25 * atoms.errors / atoms.shares + 0.1 * atoms.u_eq
    errors = np.hypot(blur[first], blur[second]) / 1.4
    pairs = tables.costs(lengths, errors, np.asarray((links[first] & links[second]).any(axis=1)))
    matters = pairs.any(axis=(1, 2))
    is_covalent = is_near & ~tables.is_metal[now[second]] & ~tables.is_metal[now[first]]
    one, other, likeness = _like_terminals(*(x[is_covalent] for x in (first, second, lengths)))
    unlike = _UNLIKE_TERMINALS * likeness[:, None, None] * (1 - np.eye(len(composition.numbers)))
    return (
        alone,
        np.r_[first[matters], one],
        np.r_[second[matters], other],
        np.r_[pairs[matters], unlike],
    )


def _like_terminals(centres: Array, ends: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """Pairs of atoms whose only bond is to the same centre, and how alike those bonds are, up to 1.

    The bonds are listed from both of their ends.
    """
    is_terminal = np.bincount(centres, minlength=ends.max(initial=0) + 1)[ends] == 1
    centres, ends, lengths = centres[is_terminal], ends[is_terminal], lengths[is_terminal]
    one, other = np.nonzero((centres[:, None] == centres) & (ends[:, None] != ends))
    return ends[one], ends[other], np.exp(-(((lengths[one] - lengths[other]) / _ALIKE) ** 2))


def _mean_field(
    own: Array, first: Array, second: Array, pairs: Array, sites: Array, counts: Array
) -> tuple[Array, Array]:
    """The odds of each element for each factor and atom, and each factor's free energy."""
    weights, shape = sites / sites.max(), (own.shape[1], len(first))
    gather = sparse.csr_array((np.ones(len(first)), (first, np.arange(len(first)))), shape)
    # A formula may be that of one molecule.
    allowed = counts * max(np.rint(sites.sum() / (counts.sum() or np.inf)), 1) / sites.max()
    allowed = allowed if counts.any() else np.full(len(counts), weights.sum())
    prices, odds, bonds = np.zeros((len(own), 1, len(counts))), 0 * own, 0 * own
    for sweep in range(_SWEEPS):
        costs = own + bonds + prices * weights[:, None]
        new = np.exp(costs.min(axis=2, keepdims=True) - costs)
        odds += (new / new.sum(axis=2, keepdims=True) - odds) * (0.7 if sweep else 1)
        felt = odds[:, second].swapaxes(0, 1) @ pairs
        bonds = gather @ felt.reshape(len(first), prices.size)
        bonds = bonds.reshape(own.swapaxes(0, 1).shape).swapaxes(0, 1)
        surplus = weights @ odds - allowed
        prices = (prices + (surplus / np.sqrt(allowed + 1))[:, None]).clip(0, _SURPLUS)
    energies = (odds * (own + bonds / 2 + np.log(odds + 1e-30))).sum(axis=(1, 2))
    # A model that is incomplete lacks light atoms, and hardly ever the formula's heaviest element.
    lacking = np.maximum(1 - odds[..., counts > 0][..., -1:].sum(axis=1), 0).sum(axis=1)
    return odds, energies + _SURPLUS * (np.maximum(surplus, 0).sum(axis=1) + 2 * lacking)
