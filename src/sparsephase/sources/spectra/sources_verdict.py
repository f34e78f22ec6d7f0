"""The one function that gives the sources of a spectrum their status, from all the candidates.

The criterion picks the answer. That has "failed" if there is an `objection` to it: it could be
chance, or leaves fringes unexplained. It is "ambiguous" if there is a doubt: other sources are
known or likely to fit as well. Otherwise it is "recovered".
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...fitting.error_bars import jackknife, jackknife_errors
from ...fitting.findings import MATTERING_SHARE, Finding, Status
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array
from ..reasons import Reason
from .choice import choose, refined
from .comparison import SAME_PLACE_FRINGES, is_same
from .doubts import closer_fit, doubt, is_rival
from .objections import CLEAR_THRESHOLDS, leaves_only_noise, objection
from .rival_sources import convolution_rival
from .sampling import on_a_sample
from .stepwise import with_best_terms
from .task import MAX_FEW_SOURCES, Task

# A doubtful answer may leave out a source that has under this many times the needed significance.
_SURE_THRESHOLDS = 1.5


@dataclass(frozen=True)
class JudgedModel:
    """A model in working units, with its verdict and what the final message will need.

    Attributes
    ----------
    model : Model
        The answer, or after a failure the closest fit that was kept.
    finding : Finding
        The reason for the status.
    rival : Model or None
        Another arrangement that makes the answer ambiguous.
    refits : list of Model
        Fits without one block of the data each, whose scatter widens the error bars. May be empty.
    left_out : float
        The amplitude, as a share of the strongest, of a minor source that was dropped because it
        was in doubt. 0 if there was none.
    iterations : int
        The iterations of the search for many sources.
    strongest_lag : ndarray or None
        The strongest lag of the scan, in the user's units. A failure's message gives it.
    """

    model: Model
    finding: Finding
    rival: Model | None = None
    refits: list[Model] = field(default_factory=list)
    left_out: float = 0.0
    iterations: int = 0
    strongest_lag: Array | None = None

    @property
    def status(self) -> Status:
        """The status that follows from the finding."""
        return self.finding.status


def judge(candidates: list[Model], task: Task, echoes: Model | None = None) -> JudgedModel:
    """Return the answer with its verdict. It may be a variant of the best candidate.

    `echoes` is a model whose sources have each passed their own test, in a recording's cepstrum.
    """
    if echoes:
        return JudgedModel(echoes, Reason.ECHOES.given())
    solution = _judge_as_it_is(choose(candidates, task), candidates, task)
    solution = _without_faint_sources(solution, candidates, task)
    if not task.deadline.passed:
        return solution
    has_fit = solution.status is not Status.FAILED and len(solution.model) > 1
    return JudgedModel(
        solution.model, (Reason.UNCHECKED if has_fit else Reason.OUT_OF_TIME).given()
    )


def _judge_as_it_is(model: Model, candidates: list[Model], task: Task) -> JudgedModel:
    """Ask for an objection, and then for a doubt. The first that is found decides."""
    model, others = refined(model, task)
    if finding := objection(model, task):
        return JudgedModel(model, finding)
    if len(model) == 1:
        return JudgedModel(model, Reason.NO_FRINGES.given())
    rivals = (each for each in [*others, *candidates] if is_rival(each, model, task, model))
    rival = next(rivals, None) or convolution_rival(model, task)
    if rival := rival or closer_fit(model, candidates, task):
        return JudgedModel(model, Reason.RIVAL.given(), rival)
    sample = on_a_sample(model)
    refits = []
    if (len(model) <= MAX_FEW_SOURCES or model.is_lattice) and not model.is_exact:
        refits = jackknife(sample, task.deadline)
        position_scatter, _ = jackknife_errors(refits)
        if residuals_of(model).fringes_across(position_scatter).max() > SAME_PLACE_FRINGES:
            return JudgedModel(model, Reason.UNSTEADY.given())
    is_white = leaves_only_noise(model)
    fits = Reason.DOWN_TO_NOISE if is_white else Reason.STANDS_CLEAR
    finding = doubt(model, task) or (Reason.EXACT if model.is_exact else fits).given()
    # A sample's refits scatter more than those of all rows would. They are kept for the error bars
    # only if the residual shows faults that they should cover.
    return JudgedModel(model, finding, refits=[] if sample is not model and is_white else refits)


def _without_faint_sources(
    solution: JudgedModel, candidates: list[Model], task: Task
) -> JudgedModel:
    """Return the sources that matter alone, if they are recovered and only the others are in doubt.

    That is not done for many sources, nor if the user gave the count or the envelope.
    """
    model = solution.model
    shares = np.abs(model.values) / np.abs(model.values).max()
    residuals = residuals_of(model)
    significances = residuals.significances() / residuals.threshold
    matters = (shares > MATTERING_SHARE) & (significances > _SURE_THRESHOLDS)
    if task.count or model.data.envelope is not None or model.is_exact:
        return solution
    if not 2 <= matters.sum() < len(model) <= MAX_FEW_SOURCES:
        return solution
    # Visibilities, which come with stated errors, share errors of calibration between baselines. A
    # false source can fit those away, so a white residual vouches for it only without such errors.
    is_vouched_for = residuals.is_white and model.data.variance is None
    are_all_clear = significances.min() > CLEAR_THRESHOLDS
    if solution.status is Status.RECOVERED and (is_vouched_for or are_all_clear):
        return solution
    if (rival := solution.rival) and len(rival) == len(model):
        sizes = np.abs(rival.values)
        if np.count_nonzero(sizes > MATTERING_SHARE * sizes.max()) > matters.sum():
            return solution  # what is faint here may be strong
    major = fit(replace(model.with_only(matters), has_noise_law=True), task.deadline)
    major = with_best_terms(major, task)
    # Whatever fits as well as the whole set must agree on these sources.
    rivals = [
        each
        for each in [solution.rival, *candidates]
        if each and is_rival(each, model, task, major)
    ]
    fewer = _judge_as_it_is(major, [], task)
    is_kept = is_same(fewer.model, model.with_only(matters))
    is_sound = len(major) == 2 or leaves_only_noise(fewer.model)
    if rivals or not (is_kept and is_sound) or fewer.status is not Status.RECOVERED:
        return solution
    return replace(fewer, left_out=float(shares[~matters].max()))
