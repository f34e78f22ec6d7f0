"""The hand of a structure without a centre of symmetry, from the differences of Friedel mates.

    Q = (I(h) - I(-h)) / (I(h) + I(-h)),    Q_obs = (1 - 2x) Q_calc

Flack's x is 0 for the right hand, and 1 for its mirror image.

References
----------
Parsons, Flack and Wagner, "Use of intensity quotients and differences in absolute structure
refinement", Acta Cryst. B69 (2013).
"""

from dataclasses import replace

import numpy as np

from ..signals.reflections import mirror_of
from .normalisation import equivalents, means
from .refinement import Fit, Refinement
from .scattering import form_factor

# x and its standard deviation; or None without an anomalous signal in measured pairs.
Flack = tuple[float, float] | None
# The hand is stated if x lies so many deviations from 1/2, and no further than that below 0.
_DEVIATIONS = 3.0
_FEWEST_PAIRS, _STRONG, _OUTLYING = 20, 3.0, 4.0


def with_hand(fit: Fit, found: Flack) -> tuple[Fit, Flack]:
    """The likelier of the model and its mirror image, by the x that was `found`; and its own x."""
    if found is None or found[0] <= 0.5:
        return fit, found
    of, change = fit.refinement, fit.refinement.group.change_of_hand_op()
    atoms = replace(fit.atoms, positions=np.array(change.tran) / change.DEN - fit.atoms.positions)
    mirrored = Refinement(of.data, mirror_of(of.group))
    return mirrored.fit(atoms, fit.unknowns), (1 - found[0], found[1])


def is_determined(x: float, error: float) -> bool:
    return -0.1 - _DEVIATIONS * error < x < 0.5 - _DEVIATIONS * error and _DEVIATIONS * error < 0.5


def flack(fit: Fit) -> Flack:
    of, atoms, data = fit.refinement, fit.atoms, fit.refinement.data
    if (
        of.group.is_centrosymmetric()
        or data.radiation != "x-ray"
        or not data.reflections.wavelength
    ):
        return None
    rotations, reflections = of.matrices[:, :3, :3], data.reflections
    names, classes = np.unique(equivalents(reflections.hkl, rotations), return_inverse=True)
    intensity, sigma = means(classes, reflections.intensity, reflections.sigma)
    wanted = np.array([equivalents(sign * of.hkl, rotations) for sign in (1, -1)])
    mates = names.searchsorted(wanted).clip(max=len(names) - 1)
    (plus, minus), errors = intensity[mates], sigma[mates]
    is_used = (names[mates] == wanted).all(axis=0) & (plus != minus)
    is_used &= (intensity[mates] > _STRONG * errors * (reflections.sigma is not None)).all(axis=0)
    if is_used.sum() < _FEWEST_PAIRS:
        return None
    parts = np.zeros((2, len(of.s2)), complex)
    for number in np.unique(atoms.numbers):
        form = form_factor(int(number), of.s2, data.radiation, data.reflections.wavelength)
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
