"""The first half of a verdict: which candidate is the answer.

The criterion chooses, among the candidates whose sources do not merely stand in for the instrument.
"""

from math import inf

from ...fitting.criterion import gain, preferred
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ..reasons import Reason
from .objections import objection
from .plausibility import may_be_instrument
from .rival_sources import rearranged
from .sampling import on_a_sample
from .stepwise import with_earned_terms, with_most_terms
from .task import Task

# The most times that a rearrangement may replace the answer.
_MAX_REARRANGEMENTS = 5


def best_of(candidates: list[Model], task: Task) -> Model:
    """Return the candidate that the criterion prefers, among those that could be the answer."""
    return preferred([each for each in candidates if is_eligible(each, task)] or candidates)


def is_eligible(model: Model, task: Task) -> bool:
    """Say whether a model could be the answer."""
    has_wrong_sign = task.positive and model.has_mixed_signs
    return len(model) <= (task.count or inf) and not (
        has_wrong_sign or may_be_instrument(model, task)
    )


def choose(candidates: list[Model], task: Task) -> Model:
    """Return the best candidate, unless it only imitates the instrument of a smaller one.

    Enough sources can imitate any smooth term. So they must beat fewer under the most flexible,
    and do so by more than chance.
    """
    best = best_of(candidates, task)
    if best.is_exact:
        return best
    finding = objection(best, task)
    behind_instrument = [
        each for each in candidates if each.has_noise_law and is_eligible(each, task)
    ]
    # A plainer fit is no answer if it fails where a closer one, of as many sources, does not.
    closer = [
        each for each in behind_instrument if len(each) == len(best) and each.misfit < best.misfit
    ]
    if finding and (sound := [each for each in closer if not objection(each, task)]):
        best, finding = preferred(sound), None
    fewer = [each for each in behind_instrument if len(each) < len(best) and not task.count]
    if sound := [each for each in fewer if not objection(each, task)]:
        smaller, is_chance = preferred(sound), finding and finding.reason is Reason.CHANCE
        if is_chance or gain(with_most_terms(smaller, task), best) <= 0:
            return choose([each for each in candidates if len(each) <= len(smaller)], task)
    return best


def refined(model: Model, task: Task) -> tuple[Model, list[Model]]:
    """Strip the terms that a model has not earned, and rearrange it while that does better.

    Returns the result, and those of its rearrangements that come near it. A model that meets an
    objection is not rearranged.
    """
    model, others = with_earned_terms(model, task), []
    for _ in range(_MAX_REARRANGEMENTS):
        if len(model) == 1 or objection(model, task):
            return model, []
        sample = on_a_sample(model)
        others = [
            each for each in rearranged(sample, task) if gain(each, sample) < DECISIVE_CHI_SQUARE
        ]
        if sample is not model:
            others = [fit(each.on(model.data), task.deadline, steps=3) for each in others]
        # Only a model with as many unknowns must win decisively, or two rivals would take turns.
        better = [
            each
            for each in others
            if gain(model, each) > DECISIVE_CHI_SQUARE * (each.unknowns == model.unknowns)
            and is_eligible(each, task)
        ]
        if not better or task.deadline.passed:
            break
        model = better[0]
    return model, others
