"""The one function that gives the sources of a spectrum their status, from all the candidates.

The criterion picks the answer. That has "failed" if there is an `objection` to it: it could be
chance, or leaves fringes unexplained. It is "ambiguous" if there is a doubt: other sources are
known or likely to fit as well. Otherwise it is "recovered".
"""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from ...fitting.criterion import gain, preferred, score
from ...fitting.error_bars import drift, jackknife, jackknife_errors
from ...fitting.findings import MATTERING_SHARE, Finding, Status
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.arrays import Array
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ..reasons import Reason
from .objections import CLEAR_THRESHOLDS, SUSPECT_CHI_SQUARE, leaves_only_noise, objection
from .plausibility import is_crowded, may_be_instrument, trails_off
from .rival_sources import SAME_PLACE_FRINGES, contradicts, is_like_a_row, is_same, rearranged
from .sampling import on_a_sample
from .stepwise import with_best_terms, with_earned_terms, with_most_terms
from .task import MAX_FEW_SOURCES, Task

# A pair or a lattice may leave this many times the variance that the closest candidate leaves.
_MAX_VARIANCE_RATIO = 2.5
# A source may be left out of a doubtful answer below this many times the significance that it needs.
_SURE_THRESHOLDS = 1.5
# The spacing of the fringes may drift by this share, as an rms over the band. With more, no single
# separation describes the sources.
_MAX_DRIFT_SHARE = 0.1
# With a suspect chi-square, a further source at this share of the threshold makes a set ambiguous.
_HINT_SHARE_OF_THRESHOLD = 0.7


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
    solution = _judge_as_it_is(_choose(candidates, task), candidates, task)
    solution = _without_faint_sources(solution, candidates, task)
    if not task.deadline.passed:
        return solution
    has_fit = solution.status is not Status.FAILED and len(solution.model) > 1
    return JudgedModel(
        solution.model, (Reason.UNCHECKED if has_fit else Reason.OUT_OF_TIME).given()
    )


def best_of(candidates: list[Model], task: Task) -> Model:
    """Return the candidate that the criterion prefers, among those that could be the answer."""
    return preferred([each for each in candidates if _is_eligible(each, task)] or candidates)


def _is_eligible(model: Model, task: Task) -> bool:
    return len(model) <= (task.count or inf) and not may_be_instrument(model, task)


def _choose(candidates: list[Model], task: Task) -> Model:
    """Return the best candidate, unless it only imitates the instrument of a smaller one.

    Enough sources can imitate any smooth term. So they must beat fewer under the most flexible.
    """
    best = best_of(candidates, task)
    if task.count or best.is_exact:
        return best
    fewer = [each for each in candidates if len(each) < len(best) and each.has_noise_law]
    if sound := [each for each in fewer if _is_eligible(each, task) and not objection(each, task)]:
        smaller = preferred(sound)
        if gain(with_most_terms(smaller, task), best) <= 0:
            return _choose([each for each in candidates if len(each) <= len(smaller)], task)
    return best


def _judge_as_it_is(model: Model, candidates: list[Model], task: Task) -> JudgedModel:
    """Ask for an objection, and then for a doubt. The first that is found decides."""
    model = with_earned_terms(model, task)
    if finding := objection(model, task):
        return JudgedModel(model, finding)
    if len(model) == 1:
        return JudgedModel(model, Reason.NO_FRINGES.given())
    sample = on_a_sample(model)
    others = [each for each in rearranged(sample, task) if gain(each, sample) < DECISIVE_CHI_SQUARE]
    if sample is not model:
        others = [fit(each.on(model.data), task.deadline, steps=3) for each in others]
    for other in others:
        if (
            gain(model, other) > 0
            and (other.is_lattice or gain(model, other) > DECISIVE_CHI_SQUARE)
            and _is_eligible(other, task)
            and not task.deadline.passed
        ):
            return _judge_as_it_is(other, candidates, task)
    for other in [*others, *candidates]:
        if _is_rival(other, model, task, model):
            return JudgedModel(model, Reason.RIVAL.given(), other)
    if closer := _far_closer_fit(model, candidates, task):
        return JudgedModel(model, Reason.RIVAL.given(), closer)
    refits = []
    if (len(model) <= MAX_FEW_SOURCES or model.is_lattice) and not model.is_exact:
        refits = jackknife(sample, task.deadline)
        position_scatter, _ = jackknife_errors(refits)
        if residuals_of(model).fringes_across(position_scatter).max() > SAME_PLACE_FRINGES:
            return JudgedModel(model, Reason.UNSTEADY.given())
    is_white = leaves_only_noise(model)
    fits = Reason.DOWN_TO_NOISE if is_white else Reason.STANDS_CLEAR
    finding = _doubt(model, task) or (Reason.EXACT if model.is_exact else fits).given()
    # A sample's refits scatter more than those of all rows would. They are kept for the error bars
    # only if the residual shows faults that they should cover.
    return JudgedModel(model, finding, refits=[] if sample is not model and is_white else refits)


def _is_rival(other: Model, model: Model, task: Task, sources: Model) -> bool:
    """Say whether `other` could be the answer as well as `model`, and contradicts these sources."""
    return (
        len(other) == (task.count or len(other))
        and gain(other, model) < DECISIVE_CHI_SQUARE
        and _is_eligible(other, task)
        and contradicts(other, sources)
    )


def _far_closer_fit(model: Model, candidates: list[Model], task: Task) -> Model | None:
    """Return a candidate that could not be the answer, but shows that its misfit is no noise."""
    closest = min([model, *candidates], key=score)
    # A misfit that passes for noise has no correlation that could excuse it.
    gained = score(model) - score(closest) if leaves_only_noise(model) else gain(model, closest)
    if task.count or gained <= 0 or is_same(closest, model):
        return None
    if len(model) > 2 and not model.is_lattice:
        return closest
    # A pair or a lattice imitates nothing, and what it leaves is put down to the instrument. Sources
    # that merely follow such faults trail off into faint ones, or gain little.
    sizes, least_gain = np.abs(closest.values), len(model.data) * np.log(_MAX_VARIANCE_RATIO)
    has_faint = sizes.min() < MATTERING_SHARE * sizes.max()
    gains_much = model.misfit - closest.misfit > least_gain or _is_eligible(closest, task)
    return closest if gains_much and not has_faint else None


def _doubt(model: Model, task: Task) -> Finding | None:
    """Return why other sources are likely to fit as well, although none were found; or None."""
    if is_like_a_row(model):
        return Reason.EVENLY_SPACED.given()
    if len(model) > MAX_FEW_SOURCES and not model.is_exact and trails_off(model):
        return Reason.TRAILS_OFF.given()
    if is_crowded(model):
        return Reason.CROWDED.given()
    if drift(model) > _MAX_DRIFT_SHARE:
        return Reason.DRIFTS.given(drift=drift(model))
    if _may_lack_a_source(model, task):
        return Reason.MAY_LACK_ONE.given(chi_square=model.reduced_chi_square)
    return None


def _may_lack_a_source(model: Model, task: Task) -> bool:
    """Say whether, beyond one dimension, the stated errors and the residual both hint at another.

    With few baselines, a missing source is spread over all lags, where it passes for noise. It
    then shows only as a high chi-square, together with a candidate that is nearly significant.
    """
    if task.count or model.data.variance is None or model.positions.shape[1] == 1:
        return False
    residuals = residuals_of(model)
    _, _, significances = residuals.candidates(1, task.positive)
    has_candidate = significances.max(initial=0) > _HINT_SHARE_OF_THRESHOLD * residuals.threshold
    return bool(has_candidate and model.reduced_chi_square > SUSPECT_CHI_SQUARE)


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
    major = fit(replace(model.with_only(matters), has_noise_law=True), task.deadline)
    major = with_best_terms(major, task)
    # Whatever fits as well as the whole set must agree on these sources.
    rivals = [
        each
        for each in [solution.rival, *candidates]
        if each and _is_rival(each, model, task, major)
    ]
    fewer = _judge_as_it_is(major, [], task)
    is_kept = is_same(fewer.model, model.with_only(matters))
    is_sound = len(major) == 2 or leaves_only_noise(fewer.model)
    if rivals or not (is_kept and is_sound) or fewer.status is not Status.RECOVERED:
        return solution
    return replace(fewer, left_out=float(shares[~matters].max()))
