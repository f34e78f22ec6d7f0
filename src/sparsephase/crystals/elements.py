"""Give each atom its element, from what it scatters, from its bonds, and from the formula.

`completion` calls `assign_elements` after each refinement with free shares.

An atom's refined share times its form factor measures its scattering, but only up to a scale that
all atoms have in common. So a range of scales is tried. At each promising one, the probabilities
of all atoms' elements are found together by mean-field iteration, since each atom's bonds depend on
its neighbours' elements. The scale with the lowest free energy wins. A site may be partly occupied
and a formula may be wrong, so neither rules an element out.

Costs are minus the logarithms of odds, as in `chemistry`, which has the tables of bonds.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import gemmi
import numpy as np
from scipy import sparse

from ..numerics.arrays import Array
from ..signals.reflections import Formula
from .atoms import UNIT_U, Atoms
from .chemistry import BOND_SLACK_ANGSTROM, Chemistry, ammonium_gains
from .refinement import Fit
from .sites import neighbours

# The prior odds of the elements without a formula, by atomic number. Each heavy one also stands
# for its neighbours in the periodic table, which scatter much the same.
_DEFAULT_ODDS = {6: 60, 7: 10, 8: 20, 9: 2, 11: 0.3, 14: 0.5, 15: 0.5, 16: 1, 17: 1, 19: 0.2}
_DEFAULT_ODDS |= dict.fromkeys((26, 29, 35, 42, 47, 53, 60, 74, 78, 92), 0.2)
# For neutrons they are those of hydrogen, carbon, nitrogen, oxygen and sulphur alone.
_DEFAULT_NEUTRON_ODDS = {1: 60} | {z: _DEFAULT_ODDS[z] for z in (6, 7, 8, 16)}
# With a formula, these odds are spread evenly over its elements, on top of odds in proportion to
# their counts. More makes a rare element easier to assign, and the counts matter less.
_EVEN_ODDS = 0.2
# A formula may have left out a halogen: chlorine, bromine or iodine. For X-rays, each is allowed at
# these small odds if its atomic number is this many times the formula's highest.
_HALOGENS = (17, 35, 53)
_FORGOTTEN_HALOGEN_ODDS = 1e-5
_FORGOTTEN_HALOGEN_NUMBER_RATIO = 1.5
# The most that one atom beyond the formula's count costs. It is small, since counts may be wrong.
_MAX_SURPLUS_COST = 2.0

# The relative error that bonding and absorption add to a share. A larger one leaves more of the
# decision to the bonds.
_SYSTEMATIC_SHARE_ERROR = 0.045
# That error grows with an atom's U over the median U, or over this if the median is smaller.
_MIN_TYPICAL_U_ANGSTROM2 = 0.03
# How often a site is not full. A larger value reads more light atoms as parts of heavier ones.
_PARTIAL_SITE_PROBABILITY = 0.06
# Below this occupancy, a partial site becomes steadily less likely.
_LOW_OCCUPANCY = 0.4

# Contacts are listed up to this length. A longer reach takes in the longest bonds of large ions,
# and makes more pairs to weigh.
_CONTACT_REACH_ANGSTROM = 3.3
# An atom with no more than this share is too uncertain to count as another's neighbour.
_MIN_NEIGHBOUR_SHARE = 0.5
# Only bonds shorter than this make an atom a shared neighbour, or the centre of terminal atoms.
_MAX_SHORT_BOND_ANGSTROM = 2.1
# Terminal atoms on one centre are usually one element, as in BF4, if their bonds differ by less
# than about this. A pair with equal bonds and different elements has the cost below.
_LIKE_BONDS_ANGSTROM = 0.07
_UNLIKE_TERMINALS_COST = 1.5

# The common scales that are compared, from 1/e to e in steps of 4%.
_TRIAL_SCALES = np.exp(np.linspace(-1, 1, 51))
# Only this many, which explain the atoms best one by one, get the costly mean-field iteration.
_SHORTLISTED_SCALES = 10
_MEAN_FIELD_SWEEPS = 10
# A sweep moves the probabilities this share of the way, which damps their oscillation.
_SWEEP_STEP_SHARE = 0.7
# Form factors are smooth, so a sample of about this many reflections is enough to fit them.
_FORM_FACTOR_SAMPLE_REFLECTIONS = 300


@dataclass(frozen=True, eq=False)
class Composition:
    """The elements that a crystal may hold. Each array has one entry for each of them.

    Attributes
    ----------
    numbers : ndarray
        Atomic numbers in ascending order, with 0 for deuterium.
    odds : ndarray
        The prior odds that an atom is of that element.
    counts : ndarray
        The number of such atoms in the formula, or 0 if that is not known.
    """

    numbers: Array
    odds: Array
    counts: Array

    @classmethod
    def from_formula(cls, formula: Formula | None, radiation: str) -> "Composition":
        """Return the elements of a parsed formula, or common ones if there is none.

        Hydrogen is left out unless the radiation is "neutron". Counts that are all the same, as in
        "C N O", are taken as unknown.
        """
        counts = {
            0 if symbol == "D" else gemmi.Element(symbol).atomic_number: count
            for symbol, count in (formula or {}).items()
        }
        counts = {z: count for z, count in counts.items() if z > 1 or radiation == "neutron"}
        if len(set(counts.values())) <= 1:
            counts = dict.fromkeys(counts, 0.0)

        if counts:
            odds = _prior_odds(counts)
        else:
            odds = _DEFAULT_NEUTRON_ODDS if radiation == "neutron" else _DEFAULT_ODDS
        if radiation == "x-ray":
            beyond = _FORGOTTEN_HALOGEN_NUMBER_RATIO * max(odds)
            odds = odds | {z: _FORGOTTEN_HALOGEN_ODDS for z in _HALOGENS if z > beyond}
        numbers = sorted(odds)
        return cls(
            np.array(numbers),
            np.array([odds[z] for z in numbers]),
            np.array([counts.get(z, 0.0) for z in numbers]),
        )

    @property
    def expected(self) -> Array:
        """The atomic numbers, without the halogens that the formula may have left out."""
        return self.numbers[self.odds > _FORGOTTEN_HALOGEN_ODDS]


def _prior_odds(counts: dict[int, float]) -> dict[int, float]:
    """Return the odds of a formula's elements: by its counts, or by how common they are."""
    amounts = (
        counts if any(counts.values()) else {z: _DEFAULT_ODDS.get(z, 1) ** 0.5 for z in counts}
    )
    total = sum(amounts.values())
    return {z: _EVEN_ODDS / len(amounts) + amount / total for z, amount in amounts.items()}


class _PairCosts(NamedTuple):
    """Costs that depend on the elements of two atoms.

    `first` and `second` are the atoms' indices, and `costs` has the shape (pairs, elements,
    elements). A pair is listed once from each of its ends.
    """

    first: Array
    second: Array
    costs: Array


@lru_cache(1)  # `completion` asks again for the fit whose elements it has just assigned
def gaussian_form_factors(fit: Fit, composition: Composition) -> tuple[Array, Array]:
    """Approximate each element's form factor as a height times exp(-2π² U / d²).

    Returns the signed heights and the U in Å², in the order of `composition.numbers`. With these,
    an atom can change its element and keep its scattering. The approximation is closest at the
    reflections that weigh most in `fit`.
    """
    refinement = fit.refinement
    sample = slice(None, None, len(fit.factors) // _FORM_FACTOR_SAMPLE_REFLECTIONS + 1)
    forms = np.array([refinement.form_factor(int(z))[sample] for z in composition.numbers])
    s2 = refinement.s2[sample]
    typical_atom = forms[0] * np.exp(-2 * np.pi**2 * np.median(fit.atoms.u_eq) * s2)
    root_weights = np.sqrt(fit.weights[sample] * typical_atom**2)
    basis = np.c_[np.ones_like(s2), -2 * np.pi**2 * s2] * root_weights[:, None]
    log_heights, u = np.linalg.lstsq(basis, (np.log(np.abs(forms)) * root_weights).T)[0]
    return np.exp(log_heights) * np.sign(forms[:, 0]), u


def assign_elements(fit: Fit, composition: Composition) -> Atoms:
    """Return the atoms of `fit`, each as its likeliest element.

    Shares and displacements change with the elements, so that the atoms scatter as before, but for
    a common scale. `element_doubts` gets the probability that each choice is wrong.
    """
    atoms = fit.atoms
    heights, form_u = gaussian_form_factors(fit, composition)
    old = composition.numbers.searchsorted(atoms.numbers)
    scattering = atoms.shares * heights[old]
    errors = atoms.share_errors * np.abs(heights[old])
    atom_costs, pair_costs = _geometry_costs(fit, composition, old)
    # An atom that moves far is no Gaussian, which puts its share off in proportion.
    looseness = np.maximum(atoms.u_eq / max(np.median(atoms.u_eq), _MIN_TYPICAL_U_ANGSTROM2), 1)
    scattering_costs = _scattering_costs(
        scattering, errors, heights, _SYSTEMATIC_SHARE_ERROR * looseness
    )
    own_costs = atom_costs - np.log(composition.odds) + scattering_costs

    cost_of_scale = -np.log(np.exp(-own_costs).sum(axis=2)).sum(axis=1)
    shortlist = cost_of_scale.argsort()[:_SHORTLISTED_SCALES]
    multiplicities = len(fit.refinement.group.operations()) / atoms.orders
    probabilities, free_energies = _mean_field(
        own_costs[shortlist], pair_costs, multiplicities, composition.counts
    )
    best = free_energies.argmin()
    scale = _TRIAL_SCALES[shortlist[best]]
    new = probabilities[best].argmax(axis=1)
    # U takes up the difference in the form factors' fall, but loses at most half of its value.
    u_changes = np.maximum(form_u[old] - form_u[new], -atoms.u_eq / 2)
    return replace(
        atoms,
        numbers=composition.numbers[new],
        shares=scattering * scale / heights[new],
        share_errors=errors * scale / np.abs(heights[new]),
        u=atoms.u + u_changes[:, None] * UNIT_U,
        element_doubts=1 - probabilities[best].max(axis=1),
    )


def _scattering_costs(scattering: Array, errors: Array, heights: Array, systematic: Array) -> Array:
    """Return the cost of each atom's measured scattering, of shape (scales, atoms, elements).

    `heights` has an entry for each element, and the other arguments one for each atom.
    """
    scales = _TRIAL_SCALES[:, None, None]
    shares = scales * scattering[:, None] / heights
    deviations = np.hypot(scales * errors[:, None] / heights, systematic[:, None])
    sigmas = (shares - 1) / deviations
    # The share of a full site follows Student's t with five degrees of freedom, for its long tails.
    if_full = 0.38 / deviations / (1 + sigmas**2 / 5) ** 3
    if_partial = (
        _PARTIAL_SITE_PROBABILITY * (shares < 1) * np.minimum(shares / _LOW_OCCUPANCY, 1) ** 2
    )
    share_density = (if_full + if_partial) * (shares > 0)
    # Scales and elements can be compared only as densities of the same quantity, the scattering.
    return -np.log(share_density * scales / np.abs(heights / heights[0]) + 1e-25)


def _geometry_costs(fit: Fit, composition: Composition, present: Array) -> tuple[Array, _PairCosts]:
    """Return the costs that the atoms' neighbours set on their elements.

    `present` is the index in `composition` of each atom's present element. The first result has
    the shape (atoms, elements), and takes the neighbours' elements as they are now.
    """
    refinement, atoms = fit.refinement, fit.atoms
    element_count = len(composition.numbers)
    tables = Chemistry.for_elements(tuple(composition.numbers.tolist()))
    first, second, lengths = neighbours(
        refinement.axes, refinement.group, atoms.positions, _CONTACT_REACH_ANGSTROM
    )
    is_solid = atoms.shares[second] > _MIN_NEIGHBOUR_SHARE
    first, second, lengths = first[is_solid], second[is_solid], lengths[is_solid]

    # Whether a contact is a bond depends on the element that its first atom is tried as.
    is_bond = lengths[:, None] < tables.longest[present[second]] + BOND_SLACK_ANGSTROM
    bond_counts = np.zeros((len(atoms), element_count), int)
    np.add.at(bond_counts, first, is_bond & ~tables.is_metal[present[second], None])
    atom_costs = tables.valence_costs[np.arange(element_count), bond_counts.clip(max=5)]
    gains = ammonium_gains(atoms.numbers, first, second, lengths)
    atom_costs = atom_costs - gains[:, None] * (composition.numbers == 7)

    is_short_bond = is_bond[np.arange(len(first)), present[first]]
    is_short_bond &= lengths < _MAX_SHORT_BOND_ANGSTROM
    are_bonded = np.zeros((len(atoms), len(atoms)), bool)
    are_bonded[first[is_short_bond], second[is_short_bond]] = True
    share_a_neighbour = np.asarray((are_bonded[first] & are_bonded[second]).any(axis=1))
    # A rough error of each position in ångström, which grows for faint and for mobile atoms.
    position_errors = 0.02 + 0.25 * atoms.share_errors / atoms.shares + 0.1 * atoms.u_eq
    length_errors = np.hypot(position_errors[first], position_errors[second]) / 1.4
    contact_costs = tables.contact_costs(lengths, length_errors, share_a_neighbour)
    matters = contact_costs.any(axis=(1, 2))

    is_metal = tables.is_metal[present]
    is_covalent = is_short_bond & ~is_metal[second] & ~is_metal[first]
    one, other, likeness = _terminal_pairs(
        first[is_covalent], second[is_covalent], lengths[is_covalent]
    )
    terminal_costs = _UNLIKE_TERMINALS_COST * likeness[:, None, None] * (1 - np.eye(element_count))
    return atom_costs, _PairCosts(
        np.r_[first[matters], one],
        np.r_[second[matters], other],
        np.r_[contact_costs[matters], terminal_costs],
    )


def _terminal_pairs(centres: Array, ends: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """Find the pairs of atoms whose only bond is to the same centre.

    The arguments list each bond from both of its ends. Returns the two atoms of each pair, and how
    alike the lengths of their bonds are, from 0 to 1.
    """
    is_terminal = np.bincount(centres, minlength=ends.max(initial=0) + 1)[ends] == 1
    centres, ends, lengths = centres[is_terminal], ends[is_terminal], lengths[is_terminal]
    one, other = np.nonzero((centres[:, None] == centres) & (ends[:, None] != ends))
    likeness = np.exp(-(((lengths[one] - lengths[other]) / _LIKE_BONDS_ANGSTROM) ** 2))
    return ends[one], ends[other], likeness


def _mean_field(
    own_costs: Array, pairs: _PairCosts, multiplicities: Array, counts: Array
) -> tuple[Array, Array]:
    """Return the probability of each element for each atom, and the free energy of each scale.

    `own_costs` and the probabilities have the shape (scales, atoms, elements). `multiplicities`
    are the copies of each atom in the cell, and `counts` are those of the formula.

    In each sweep, an atom pays its pair costs averaged over its neighbours' probabilities. It also
    pays a price for each element, which rises while the model has more of it than the formula.
    """
    scale_count, atom_count, element_count = own_costs.shape
    pair_count = len(pairs.first)
    sum_by_atom = sparse.csr_array(
        (np.ones(pair_count), (pairs.first, np.arange(pair_count))), (atom_count, pair_count)
    )
    weights = multiplicities / multiplicities.max()
    if counts.any():
        # The formula may be that of one molecule, so it is multiplied up to fill the cell.
        formula_units = max(np.rint(multiplicities.sum() / counts.sum()), 1)
        allowed = counts * formula_units / multiplicities.max()
    else:
        allowed = np.full(element_count, weights.sum())

    prices = np.zeros((scale_count, 1, element_count))
    probabilities = 0 * own_costs
    neighbour_costs = 0 * own_costs
    for sweep in range(_MEAN_FIELD_SWEEPS):
        costs = own_costs + neighbour_costs + prices * weights[:, None]
        odds = np.exp(costs.min(axis=2, keepdims=True) - costs)
        step_share = _SWEEP_STEP_SHARE if sweep else 1
        probabilities += (odds / odds.sum(axis=2, keepdims=True) - probabilities) * step_share
        by_pair = probabilities[:, pairs.second].swapaxes(0, 1) @ pairs.costs
        by_atom = sum_by_atom @ by_pair.reshape(pair_count, scale_count * element_count)
        neighbour_costs = by_atom.reshape(atom_count, scale_count, element_count).swapaxes(0, 1)
        surplus = weights @ probabilities - allowed
        prices = (prices + (surplus / np.sqrt(allowed + 1))[:, None]).clip(0, _MAX_SURPLUS_COST)

    # The pair costs are halved, because each pair was counted from both of its ends.
    energies = own_costs + neighbour_costs / 2 + np.log(probabilities + 1e-30)
    free_energies = (probabilities * energies).sum(axis=(1, 2))
    # An incomplete model lacks light atoms, but hardly ever the formula's heaviest element. So a
    # scale at which no atom is of that element costs as much as two surplus atoms.
    heaviest_atoms = probabilities[..., counts > 0][..., -1:].sum(axis=1)
    lacking = np.maximum(1 - heaviest_atoms, 0).sum(axis=1)
    formula_misfit = np.maximum(surplus, 0).sum(axis=1) + 2 * lacking
    return probabilities, free_energies + _MAX_SURPLUS_COST * formula_misfit
