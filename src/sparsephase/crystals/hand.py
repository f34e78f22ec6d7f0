"""The hand of a structure without a centre of symmetry, from the differences of Friedel mates.

Anomalous scattering makes I(h) and I(-h) differ, and the mirror image swaps them. Their quotient Q
is fitted against that of the model:

    Q = (I(h) - I(-h)) / (I(h) + I(-h)),    Q_obs = (1 - 2x) Q_calc

Flack's x is 0 if the model has the crystal's hand, and 1 if it is the mirror image.

`structure_verdict` uses x to judge a group that lacks the given centre of symmetry, and
`find_structure` to give the final model its hand.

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
from .normalisation import PreparedData, class_keys, weighted_means
from .refinement import Fit, Refinement
from .sites import seitz_matrices

# Flack's x and its standard deviation, or None if the data says nothing about the hand.
Flack = tuple[float, float] | None

# x differs clearly from a value at this many standard deviations. More would state fewer hands.
_CLEAR_SIGMAS = 3.0
# Absorption and an incomplete model can move x this far from 0, even with the right hand.
_SYSTEMATIC_X_ERROR = 0.1
# With fewer usable pairs of Friedel mates than this, x is not estimated.
_MIN_PAIRS = 20
# Both mates must be this many σ above 0, since the quotient of weak intensities is mostly noise.
_MIN_INTENSITY_SIGMAS = 3.0
# Where the model misses a pair's mean, its quotient is wrong too. A pair is left out if its
# relative residual exceeds R1 by this much.
_MAX_EXCESS_RELATIVE_RESIDUAL = 0.25
# A model whose quotients are all below this predicts no signal, as when it has one element alone.
_MIN_CALCULATED_QUOTIENT = 1e-4
# A pair that lies this many standard deviations off the fitted line is an outlier.
_OUTLIER_SIGMAS = 4.0


def choose_hand(fit: Fit, flack: Flack) -> tuple[Fit, Flack]:
    """Return the likelier of the model and its mirror image, with its own Flack's x.

    `flack` is that of `fit`. The mirror image may be in the enantiomorphic space group.
    """
    if flack is None or flack[0] <= 0.5:
        return fit, flack
    refinement = fit.refinement
    # In some groups the inversion needs a shift too, to keep the symmetry elements in place.
    inversion = refinement.group.change_of_hand_op()
    shift = np.array(inversion.tran) / inversion.DEN
    atoms = replace(fit.atoms, positions=shift - fit.atoms.positions)
    mirrored = Refinement(refinement.data, mirror_of(refinement.group))
    mirrored.extinction = refinement.extinction
    return mirrored.evaluate(atoms, fit.unknowns), (1 - flack[0], flack[1])


def is_determined(x: float, error: float) -> bool:
    """Return whether Flack's x agrees with 0, and clearly not with 1/2."""
    margin = _CLEAR_SIGMAS * error
    return abs(x) < _SYSTEMATIC_X_ERROR + margin and x < 0.5 - margin and margin < 0.5


def is_inversion_twin(x: float, error: float) -> bool:
    """Return whether x is clearly above 0. It is then the crystal's share of the other hand."""
    return x > _SYSTEMATIC_X_ERROR + _CLEAR_SIGMAS * error


def estimate_flack(fit: Fit) -> Flack:
    """Return Flack's x of a model and its standard deviation, or None if they cannot be known.

    They need a group without a centre of symmetry, X-rays of a known wavelength, and enough
    Friedel mates that were measured separately.
    """
    refinement, data = fit.refinement, fit.refinement.data
    if (
        refinement.group.is_centrosymmetric()
        or data.radiation != "x-ray"
        or not data.reflections.wavelength
    ):
        return None
    is_used, (plus, minus), sigma = _friedel_pairs(refinement)
    if is_used.sum() < _MIN_PAIRS:
        return None
    calculated = _calculated_quotients(fit, is_used)
    observed = (plus - minus) / (plus + minus)
    errors = 2 * np.hypot(minus * sigma[0], plus * sigma[1]) / (plus + minus) ** 2
    if not errors.all():  # without σ, the pairs count alike and their scatter sets the error
        errors = np.ones(len(errors))
    relative_residuals = np.abs(fit.residuals / refinement.amplitudes.clip(1e-30))[is_used]
    is_fitted = relative_residuals < _MAX_EXCESS_RELATIVE_RESIDUAL + fit.r1
    if is_fitted.sum() < _MIN_PAIRS or np.abs(calculated).max() < _MIN_CALCULATED_QUOTIENT:
        return None
    slope, slope_error = _fit_slope(
        (calculated / errors)[is_fitted], (observed / errors)[is_fitted]
    )
    return float((1 - slope) / 2), float(slope_error / 2)


def _friedel_pairs(refinement: Refinement) -> tuple[Array, Array, Array]:
    """Find the reflections whose two mates were both measured, are strong, and differ.

    Returns a mask over `refinement.hkl`, and then the intensities and the σ of those reflections.
    Both have the shape (2, pairs), with h in the first row and -h in the second.
    """
    keys, intensity, sigma = _merge_without_mates(refinement.data, refinement.group.xhm())
    rotations = refinement.operations[:, :3, :3]
    wanted = np.array([class_keys(sign * refinement.hkl, rotations) for sign in (1, -1)])
    rows = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    intensity, sigma = intensity[rows], sigma[rows]
    is_used = (keys[rows] == wanted).all(axis=0) & (intensity[0] != intensity[1])
    is_used &= (intensity > _MIN_INTENSITY_SIGMAS * sigma).all(axis=0)
    return is_used, intensity[:, is_used], sigma[:, is_used]


@lru_cache(4)
def _merge_without_mates(data: PreparedData, group_name: str) -> tuple[Array, Array, Array]:
    """Merge the measurements by this group's rotations alone, so that Friedel mates stay apart.

    Returns the sorted `class_keys`, and the mean intensity and the σ of each class.
    """
    reflections = data.reflections
    order = len(gemmi.SpaceGroup(group_name).operations().sym_ops)
    rotations = seitz_matrices(group_name)[:order, :3, :3]
    keys, classes = np.unique(class_keys(reflections.hkl, rotations), return_inverse=True)
    return keys, *weighted_means(classes, reflections.intensity, reflections.sigma)


def _calculated_quotients(fit: Fit, is_used: Array) -> Array:
    """Return the model's Q at the reflections that the mask selects."""
    refinement, atoms = fit.refinement, fit.atoms
    factors = np.zeros((2, len(refinement.s2)), complex)
    for number in np.unique(atoms.numbers):
        form = refinement.complex_form_factor(int(number))
        # From h to -h, the sum over one element's sites is conjugated, but its form factor is not.
        site_sum = refinement.evaluate(atoms[atoms.numbers == number]).factors / np.abs(form)
        factors += form * np.array([site_sum, site_sum.conj()])
    intensity = np.abs(factors[:, is_used]) ** 2
    return (intensity[0] - intensity[1]) / intensity.sum(axis=0)


def _fit_slope(x: Array, y: Array) -> tuple[float, float]:
    """Fit a line through the origin, and again without outliers. Return its slope and error."""
    is_kept = np.ones(len(x), bool)
    for _ in range(2):
        slope = x[is_kept] @ y[is_kept] / (x[is_kept] @ x[is_kept])
        scatter = np.std((y - slope * x)[is_kept])
        is_kept = np.abs(y - slope * x) <= _OUTLIER_SIGMAS * scatter
    return slope, scatter / np.linalg.norm(x[is_kept])
