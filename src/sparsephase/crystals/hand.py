"""The hand of a structure without a centre of symmetry, from the differences of Friedel mates.

    Q = (I(h) - I(-h)) / (I(h) + I(-h)),    Q_obs = (1 - 2x) Q_calc

Flack's x is 0 for the right hand, and 1 for its mirror image.

References
----------
Parsons, Flack and Wagner, "Use of intensity quotients and differences in absolute structure
refinement", Acta Cryst. B69 (2013).
"""

from dataclasses import replace
from functools import lru_cache

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import mirror_of
from .normalisation import Data, equivalents, means
from .refinement import Fit, Refinement
from .sites import seitz

# x and its standard deviation; or None without an anomalous signal in measured pairs.
Flack = tuple[float, float] | None
# x differs clearly from a value at this many deviations.
_DEVIATIONS = 3.0
# Absorption and an incomplete model can move x this far from 0.
_SYSTEMATIC = 0.1
_FEWEST_PAIRS, _STRONG, _OUTLYING = 20, 3.0, 4.0


def with_hand(fit: Fit, found: Flack) -> tuple[Fit, Flack]:
    """The likelier of the model and its mirror image, by the x that was `found`; and its own x."""
    if found is None or found[0] <= 0.5:
        return fit, found
    of, change = fit.refinement, fit.refinement.group.change_of_hand_op()
    atoms = replace(fit.atoms, positions=np.array(change.tran) / change.DEN - fit.atoms.positions)
    mirrored = Refinement(of.data, mirror_of(of.group))
    mirrored.extinction = of.extinction
    return mirrored.fit(atoms, fit.unknowns), (1 - found[0], found[1])


def is_determined(x: float, error: float) -> bool:
    """Whether x agrees with 0, and clearly not with 1/2."""
    margin = _DEVIATIONS * error
    return abs(x) < _SYSTEMATIC + margin and x < 0.5 - margin and margin < 0.5


def is_inversion_twin(x: float, error: float) -> bool:
    """Whether x is clearly above 0: it is then the share of the crystal with the other hand."""
    return x > _SYSTEMATIC + _DEVIATIONS * error


@lru_cache(4)
def _merged_apart(data: Data, name: str) -> tuple[Array, Array, Array]:
    """Intensities merged in this group, but not with their Friedel mates: keys, means and σ."""
    reflections = data.reflections
    rotations = seitz(name)[: len(gemmi.SpaceGroup(name).operations().sym_ops), :3, :3]
    names, classes = np.unique(equivalents(reflections.hkl, rotations), return_inverse=True)
    return names, *means(classes, reflections.intensity, reflections.sigma)


def flack(fit: Fit) -> Flack:
    of, atoms, data = fit.refinement, fit.atoms, fit.refinement.data
    if (
        of.group.is_centrosymmetric()
        or data.radiation != "x-ray"
        or not data.reflections.wavelength
    ):
        return None
    rotations, reflections = of.matrices[:, :3, :3], data.reflections
    names, intensity, sigma = _merged_apart(data, of.group.xhm())
    wanted = np.array([equivalents(sign * of.hkl, rotations) for sign in (1, -1)])
    mates = names.searchsorted(wanted).clip(max=len(names) - 1)
    (plus, minus), errors = intensity[mates], sigma[mates]
    is_used = (names[mates] == wanted).all(axis=0) & (plus != minus)
    is_used &= (intensity[mates] > _STRONG * errors * (reflections.sigma is not None)).all(axis=0)
    if is_used.sum() < _FEWEST_PAIRS:
        return None
    parts = np.zeros((2, len(of.s2)), complex)
    for number in np.unique(atoms.numbers):
        form = of.complex_form(int(number))
        waves = of.fit(atoms[atoms.numbers == number]).factors / np.abs(form)
        parts += form * np.array([waves, waves.conj()])
    powers = np.abs(parts[:, is_used]) ** 2
    calculated = (powers[0] - powers[1]) / powers.sum(axis=0)
    plus, minus, errors = plus[is_used], minus[is_used], errors[:, is_used]
    deviations = 2 * np.hypot(minus * errors[0], plus * errors[1]) / (plus + minus) ** 2
    # Where the model misses the mean, its quotient is wrong too.
    trust = np.abs(fit.misses / of.amplitudes.clip(1e-30))[is_used] < 0.25 + fit.r1
    x, y = calculated / deviations, (plus - minus) / (plus + minus) / deviations
    x, y, kept = x[trust], y[trust], np.ones(trust.sum(), bool)
    if len(x) < _FEWEST_PAIRS or np.abs(calculated).max() < 1e-4:  # one element alone shows none
        return None
    for _ in range(2):
        slope = x[kept] @ y[kept] / (x[kept] @ x[kept])
        scatter = np.std((y - slope * x)[kept])
        kept = np.abs(y - slope * x) <= _OUTLYING * scatter
    return float((1 - slope) / 2), float(scatter / np.linalg.norm(x[kept]) / 2)
