"""The last steps on a complete model: extinction, missing atoms, and the peaks that remain.

`group_choice` calls `refine_extinction` on each model before it compares them. `find_structure`
calls the other two functions on the model that it returns.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from .atoms import UNIT_U
from .completion import Completion
from .extinction import estimate_extinction
from .refinement import Fit

# A model with a larger R1 is too rough to tell extinction from its own errors.
_MAX_R1_FOR_EXTINCTION = 0.15
# Extinction is refined only if a first estimate removes this share of the strong reflections'
# misfit. A lower bar spends refinements on more crystals that have none.
_MIN_MISFIT_SHARE_REMOVED = 0.15
# The atoms have absorbed part of the extinction, so it is estimated and they are refined in turn,
# this many times.
_EXTINCTION_ROUNDS = 3
# Extinction is kept if R1 falls to this share of what it was.
_HELPFUL_R1_SHARE = 0.95

# A peak of the difference map is tried as an atom if it has this share of the lightest atom's
# height, and this many standard deviations of the map. Lower bars would try noise too.
_MIN_PEAK_STRENGTH = 0.35
_MIN_PEAK_SIGMAS = 6.0
# The atom is kept if it refines to this share of the lightest atom. That is less than `completion`
# asks for, since the clear peak is already evidence for it.
_MIN_ADDED_STRENGTH = 0.45
# Each round of additions costs a map and two refinements.
_MAX_ADDITION_ROUNDS = 3
# This many of the remaining peaks are listed, as by SHELXL's PLAN 20.
_LISTED_PEAKS = 20


def refine_extinction(completion: Completion, fit: Fit) -> Fit:
    """Return the model refined with extinction if that lowers R1 enough, or else `fit` itself.

    The elements are assigned afresh, since extinction makes heavy atoms look lighter.
    """
    refinement, trial = fit.refinement, fit
    if refinement.data.radiation == "electron" or fit.r1 > _MAX_R1_FOR_EXTINCTION:
        return fit
    for round_number in range(_EXTINCTION_ROUNDS):
        x, u_change, share_removed = estimate_extinction(
            refinement.amplitudes,
            np.abs(trial.factors),
            refinement.s2,
            refinement.extinction_angular,
        )
        is_unpromising = round_number == 0 and share_removed < _MIN_MISFIT_SHARE_REMOVED
        if refinement.deadline.passed or is_unpromising:
            return fit
        refinement = copy(refinement)  # so that `fit` keeps its own extinction
        refinement.extinction = x
        completion = Completion(refinement, completion.grid, completion.composition)
        atoms = replace(trial.atoms, u=trial.atoms.u + u_change * UNIT_U)
        trial = completion.refine_and_prune(
            refinement.evaluate(atoms), completion.may_be_anisotropic(atoms)
        )
        trial = completion.fix_occupancies(trial)
    return trial if trial.r1 < _HELPFUL_R1_SHARE * fit.r1 else fit


def add_missing_atoms(completion: Completion, fit: Fit) -> Fit:
    """Add the atoms that the difference map still shows clearly, as long as that lowers R1.

    Returns `fit` itself if there are none.
    """
    refinement = completion.refinement
    for _ in range(_MAX_ADDITION_ROUNDS):
        image, u = completion.difference_map(fit)
        floor = max(_MIN_PEAK_STRENGTH, _MIN_PEAK_SIGMAS * image.std())
        count = _LISTED_PEAKS * len(refinement.operations)
        places, heights = completion.grid.peaks(image, count, floor)
        if not len(places) or refinement.deadline.passed:
            break
        new = completion.atoms_at_peaks(places, np.minimum(heights, 1), completion.lightest, u)
        atoms = completion.drop_overlaps(fit.atoms + new)
        if len(atoms) <= len(fit.atoms):
            break
        is_anisotropic = completion.may_be_anisotropic(atoms) & atoms.are_refined
        trial = completion.refine_and_prune(replace(fit, atoms=atoms), is_anisotropic)
        trial = completion.fix_occupancies(trial, _MIN_ADDED_STRENGTH)
        if len(trial.atoms) <= len(fit.atoms) or trial.r1 >= fit.r1:
            break
        fit = trial
    return fit


def difference_peaks(completion: Completion, fit: Fit) -> tuple[Array, Array, float]:
    """Return the highest peaks of the plain, unweighted map of F_obs - F_calc.

    They come as fractional positions in the given cell, of shape (peaks, 3), then their heights,
    and then the map's standard deviation. For X-rays the last two are in electrons per Å³.
    """
    refinement = fit.refinement
    terms = refinement.expand_to_p1(fit.residuals / fit.scale * np.sign(fit.factors))
    image = completion.grid.map(terms) / refinement.data.cell.volume
    # The map shows each peak once for each operation, and `drop_overlaps` keeps one of those.
    places, heights = completion.grid.peaks(image, _LISTED_PEAKS * len(refinement.operations))
    peaks = completion.atoms_at_peaks(places, heights, completion.lightest, 0)
    peaks = completion.drop_overlaps(peaks)[:_LISTED_PEAKS]
    return peaks.positions, peaks.shares, float(image.std())
