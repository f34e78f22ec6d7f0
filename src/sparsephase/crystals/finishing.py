"""The last steps on the chosen model: extinction, and a look at the difference map."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from . import extinction
from .atoms import SPHERE
from .completion import Completion
from .refinement import Fit

# Extinction is tried if it removes this share of the strong reflections' misfit, in so many rounds.
_PROMISING_SHARE = 0.15
_EXTINCTION_ROUNDS = 3
# It is kept if R1 falls to this share. A model with a larger R1 than the second number is too rough
# to tell extinction from its own errors.
_HELPFUL_R1_SHARE = 0.95
_ROUGHEST_R1 = 0.15
# A peak of the difference map is tried as an atom from this share of the lightest atom, and this
# many deviations of the map.
_LEAST_SHARE = 0.35
_CLEAR_DEVIATIONS = 6.0
# Such an atom is kept if it refines to this share. It is less than other atoms need, since the map
# has vouched for it.
_KEPT_SHARE = 0.45
_MOST_ADDITIONS = 3
# So many of the peaks that are left are listed, as by SHELXL's PLAN 20.
_LISTED_PEAKS = 20


def with_extinction(steps: Completion, fit: Fit) -> Fit:
    """The model refined and named again with extinction, if that helps."""
    of, trial = fit.refinement, fit
    if of.data.radiation == "electron" or fit.r1 > _ROUGHEST_R1:
        return fit
    for turn in range(_EXTINCTION_ROUNDS):
        x, u, share = extinction.estimate(of.amplitudes, np.abs(trial.factors), of.s2, of.angular)
        if of.deadline.passed or (not turn and share < _PROMISING_SHARE):
            return fit
        of = copy(of)
        of.extinction = x
        steps = Completion(of, steps.grid, steps.composition)
        atoms = replace(trial.atoms, u=trial.atoms.u + u * SPHERE)
        trial = steps.finished(steps.settled(of.fit(atoms), steps.may_be_anisotropic(atoms)))
    return trial if trial.r1 < _HELPFUL_R1_SHARE * fit.r1 else fit


def with_missing_atoms(steps: Completion, fit: Fit) -> Fit:
    """Add the whole atoms that the difference map still shows, while that lowers R1."""
    for _ in range(_MOST_ADDITIONS):
        image, u = steps.difference_map(fit)
        floor = max(_LEAST_SHARE, _CLEAR_DEVIATIONS * image.std())
        places, shares = steps.grid.peaks(image, _LISTED_PEAKS * len(steps.of.matrices), floor)
        if not len(places) or steps.of.deadline.passed:
            break
        atoms = steps.apart(
            fit.atoms + steps.placed(places, np.minimum(shares, 1), steps.lightest, u)
        )
        if len(atoms) <= len(fit.atoms):
            break
        is_anisotropic = steps.may_be_anisotropic(atoms) & (atoms.errors < 1)
        trial = steps.finished(
            steps.settled(replace(fit, atoms=atoms), is_anisotropic), _KEPT_SHARE
        )
        if len(trial.atoms) <= len(fit.atoms) or trial.r1 >= fit.r1:
            break
        fit = trial
    return fit


def peaks_left(steps: Completion, fit: Fit) -> tuple[Array, Array, float]:
    """The highest peaks of the map of F_obs - F_calc, and the map's standard deviation.

    Positions are fractional. For X-rays, heights are in electrons a cubic ångström.
    """
    of, data = fit.refinement, fit.refinement.data
    terms = of.in_p1(fit.misses / fit.scale * np.sign(fit.factors))
    image = steps.grid.map(terms) / data.cell.volume
    places, heights = steps.grid.peaks(image, _LISTED_PEAKS * len(of.matrices))
    peaks = steps.apart(steps.placed(places, heights, steps.lightest, 0))[:_LISTED_PEAKS]
    return peaks.positions, peaks.shares, float(image.std())
