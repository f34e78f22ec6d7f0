"""Choose which of a curve's published cases to run again, within a budget of time.

`__main__` calls `sample` for each curve, with an equal share of the whole budget.
"""

from collections import defaultdict
from itertools import chain, zip_longest

import numpy as np

from .cases import Case

# However small the budget, a curve gets this many of its successes, since a broken method loses
# those first. With fewer, the statistical rule could put their loss down to chance.
_MIN_SUCCESSES = 3
# A success that is this quick fits any budget. So a point with a high rate is not passed over for
# one with a lower rate, just to save a moment.
_ALWAYS_AFFORDABLE_SECONDS = 0.05


def sample(cases: list[Case], seconds: float, rng: np.random.Generator) -> list[Case]:
    """Return a random sample of one curve's cases, whose expected times add up to about `seconds`.

    It starts with a few successes, even if those exceed the budget. It then takes a case from each
    point in turn, and passes over any that costs more than is left. If that gives nothing, it is
    the cheapest case alone.
    """
    by_point = defaultdict(list)
    for index in rng.permutation(len(cases)):
        by_point[cases[index].point].append(cases[index])
    in_turn = [case for case in chain(*zip_longest(*by_point.values())) if case]

    chosen = _surest_successes(by_point, seconds)
    taken = {case.name for case in chosen}
    seconds_left = seconds - sum(case.seconds for case in chosen)
    for case in in_turn:
        if case.seconds <= seconds_left and case.name not in taken:
            chosen.append(case)
            seconds_left -= case.seconds
    return chosen or [min(cases, key=lambda case: case.seconds)]


def _surest_successes(by_point: dict[str, list[Case]], seconds: float) -> list[Case]:
    """Return the few published successes that an unchanged method is likeliest to repeat.

    Those that fit their share of the budget come first, from the points with the highest rates.
    The others follow, from the cheapest on.
    """
    affordable_seconds = max(seconds / _MIN_SUCCESSES, _ALWAYS_AFFORDABLE_SECONDS)
    ranked: list[tuple[tuple[float, float], Case]] = []
    for cases in by_point.values():
        successes = [case for case in cases if "success" in case.published.marks]
        # One failure is added, so that 40 successes of 40 rank above 1 of 1.
        rate = len(successes) / (len(cases) + 1)
        for case in successes:
            excess_seconds = max(case.seconds - affordable_seconds, 0)
            ranked.append(((excess_seconds, -rate), case))
    ranked.sort(key=lambda pair: pair[0])
    return [case for _, case in ranked[:_MIN_SUCCESSES]]
