"""The two rules by which the replayed cases of one curve agree with the published ones.

`__main__` applies the first to the cases that must repeat themselves, and the second to the rest.

Trial by trial: each case ends as it did, with the same marks and nearly the same errors.

Statistical: at worst, other rounding makes each case a fresh draw at its point. The number of cases
with a mark then follows a sum of beta-binomial laws, one for each point, from the published counts
and Jeffreys' prior. A count in the far tail of that law is a difference. So is a shift in the
median error of the successes, and so is any new error or crash.
"""

from collections import Counter

import numpy as np
from scipy.stats import betabinom

from ..trials.scores import is_same_error
from .cases import Case, Outcome

# Each case, with the outcome that it has now.
Replayed = list[tuple[Case, Outcome]]

# The chance, in each tail, that a count fails although the method is unchanged. A smaller one
# would let a slightly worse method pass more often.
_FALSE_ALARM_CHANCE = 0.001
# By the statistical rule, the errors of the successes may move by this factor in the median.
_MAX_ERROR_FACTOR = 2
# Smaller errors count as this one, since they show only when a search stopped, and not how well.
_ERROR_FLOOR = 1e-3


def is_same(published: Outcome, now: Outcome) -> bool:
    """Return whether two outcomes have the same ending and marks, and nearly the same errors."""
    if (published.ending, published.marks) != (now.ending, now.marks):
        return False
    return published.errors.keys() == now.errors.keys() and all(
        is_same_error(error, now.errors[name]) for name, error in published.errors.items()
    )


def trial_by_trial(replayed: Replayed) -> list[str]:
    """Apply the first rule, and return the differences in words; none if the cases agree."""
    count = sum(not is_same(case.published, now) for case, now in replayed)
    return [f"{count} of {len(replayed)} outcomes changed"] if count else []


def statistical(replayed: Replayed, published: list[Case]) -> list[str]:
    """Apply the second rule, and return the differences in words; none if the cases agree.

    `published` has all the cases of the curve, including those that were not replayed.
    """
    faults = sum(
        now.ending in ("error", "crash") and now.ending != case.published.ending
        for case, now in replayed
    )
    differences = [f"{faults} ended in an error or a crash"] if faults else []
    changed_marks = {mark for case, now in replayed for mark in case.published.marks ^ now.marks}
    for mark in sorted(changed_marks):
        before = sum(mark in case.published.marks for case, _ in replayed)
        count = sum(mark in now.marks for _, now in replayed)
        low, high = _likely_counts(mark, [case for case, _ in replayed], published)
        # The sample's own published count always passes, even where that lies in a tail.
        if not min(low, before) <= count <= max(high, before):
            differences.append(f"{mark}: {count} of {len(replayed)}, published {before}")
    return differences + _shifted_errors(replayed)


def _likely_counts(mark: str, sample: list[Case], published: list[Case]) -> tuple[int, int]:
    """Return the least and the most cases of the sample that fresh draws would give this mark."""
    trials = Counter(case.point for case in published)
    marked = Counter(case.point for case in published if mark in case.published.marks)
    # Entry i is the chance of i marks in all. The points are independent, so their laws convolve.
    chances = np.ones(1)
    for point, draws in Counter(case.point for case in sample).items():
        law = betabinom(draws, marked[point] + 0.5, trials[point] - marked[point] + 0.5)
        chances = np.convolve(chances, law.pmf(np.arange(draws + 1)))
    low, high = chances.cumsum().searchsorted([_FALSE_ALARM_CHANCE, 1 - _FALSE_ALARM_CHANCE])
    return int(low), int(high)


def _shifted_errors(replayed: Replayed) -> list[str]:
    """Describe each kind of error that has moved, among cases that succeeded both then and now."""
    ratios: dict[str, list[float]] = {}
    for case, now in replayed:
        if "success" in case.published.marks & now.marks:
            for name in case.published.errors.keys() & now.errors.keys():
                before = max(case.published.errors[name], _ERROR_FLOOR)
                after = max(now.errors[name], _ERROR_FLOOR)
                ratios.setdefault(name, []).append(after / before)
    medians = {name: np.median(each) for name, each in ratios.items()}
    return [
        f"the median {name} is {ratio:.2g} times the published one"
        for name, ratio in medians.items()
        if not 1 / _MAX_ERROR_FACTOR <= ratio <= _MAX_ERROR_FACTOR
    ]
