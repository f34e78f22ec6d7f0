"""The two rules by which the replayed cases of one curve agree with the published ones.

Trial by trial: each case ends as it did, with the same marks and nearly the same errors.

Statistical: at worst, other rounding makes each case a fresh draw at its point. The number of cases
with a mark then follows a sum of beta-binomial laws, one for each point, from the published counts
and Jeffreys' prior. A count in the far tail of that law is a difference. So is a shift in the
median error of the successes, and so is any new error or crash.
"""

from collections import Counter

import numpy as np
from scipy.stats import betabinom

from .cases import Case, Outcome

Replayed = list[tuple[Case, Outcome]]

# Trial by trial, two errors are the same within this share, or if both are mere rounding.
_ERROR_SHARE = 0.01
_ROUNDING_ERROR = 1e-6
# The chance, in each tail, that a count fails although the method is unchanged.
_FALSE_ALARM = 0.001
# The median error may move by this factor. Below the floor it only shows when a search stopped.
_ERROR_FACTOR = 2
_ERROR_FLOOR = 1e-3


def is_same(published: Outcome, now: Outcome) -> bool:
    """Whether one case came out as it was published."""
    if (published.ending, published.marks) != (now.ending, now.marks):
        return False
    return published.errors.keys() == now.errors.keys() and all(
        abs(now.errors[name] - error) <= _ERROR_SHARE * error + _ROUNDING_ERROR
        for name, error in published.errors.items()
    )


def trial_by_trial(replayed: Replayed) -> list[str]:
    """The differences by the first rule, in words."""
    count = sum(not is_same(case.published, now) for case, now in replayed)
    return [f"{count} of {len(replayed)} outcomes changed"] if count else []


def statistical(replayed: Replayed, published: list[Case]) -> list[str]:
    """The differences by the second rule, in words. `published` is the whole curve."""
    faults = sum(
        now.ending in ("error", "crash") and now.ending != case.published.ending
        for case, now in replayed
    )
    differences = [f"{faults} ended in an error or a crash"] if faults else []
    for mark in sorted({m for case, now in replayed for m in case.published.marks ^ now.marks}):
        before = sum(mark in case.published.marks for case, _ in replayed)
        count = sum(mark in now.marks for _, now in replayed)
        low, high = _likely_counts(mark, [case for case, _ in replayed], published)
        if not min(low, before) <= count <= max(high, before):
            differences.append(f"{mark}: {count} of {len(replayed)}, published {before}")
    return differences + _shifted_errors(replayed)


def _likely_counts(mark: str, sample: list[Case], published: list[Case]) -> tuple[int, int]:
    """The least and the most cases of the sample that fresh draws would give this mark."""
    trials = Counter(case.point for case in published)
    marked = Counter(case.point for case in published if mark in case.published.marks)
    chances = np.ones(1)
    for point, draws in Counter(case.point for case in sample).items():
        law = betabinom(draws, marked[point] + 0.5, trials[point] - marked[point] + 0.5)
        chances = np.convolve(chances, law.pmf(np.arange(draws + 1)))
    low, high = chances.cumsum().searchsorted([_FALSE_ALARM, 1 - _FALSE_ALARM])
    return int(low), int(high)


def _shifted_errors(replayed: Replayed) -> list[str]:
    ratios: dict[str, list[float]] = {}
    for case, now in replayed:
        if "success" in case.published.marks & now.marks:
            for name in case.published.errors.keys() & now.errors.keys():
                before, after = (max(o.errors[name], _ERROR_FLOOR) for o in (case.published, now))
                ratios.setdefault(name, []).append(after / before)
    medians = {name: np.median(each) for name, each in ratios.items()}
    return [
        f"the median {name} is {ratio:.2g} times the published one"
        for name, ratio in medians.items()
        if not 1 / _ERROR_FACTOR <= ratio <= _ERROR_FACTOR
    ]
