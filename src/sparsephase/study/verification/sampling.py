"""Choose which of a curve's published cases to run again, within a budget of time."""

from collections import defaultdict
from itertools import chain, zip_longest

import numpy as np

from .cases import Case

# However small the budget, a curve gets this many of its successes, since a broken method loses
# those first. With fewer, the statistical rule could put their loss down to chance.
_LEAST_SUCCESSES = 3
# Any budget affords successes this quick, so no surer point is passed over to save a moment.
_AFFORDABLE_SECONDS = 0.05


def sample(cases: list[Case], seconds: float, rng: np.random.Generator) -> list[Case]:
    """Take random cases from each point in turn, leaving out those that exceed what is left."""
    by_point = defaultdict(list)
    for index in rng.permutation(len(cases)):
        by_point[cases[index].point].append(cases[index])
    in_turn = [case for case in chain(*zip_longest(*by_point.values())) if case]

    chosen = _surest_successes(by_point, seconds)
    taken = {case.name for case in chosen}
    seconds -= sum(case.seconds for case in chosen)
    for case in in_turn:
        if case.seconds <= seconds and case.name not in taken:
            chosen.append(case)
            seconds -= case.seconds
    return chosen or [min(cases, key=lambda case: case.seconds)]


def _surest_successes(by_point: dict[str, list[Case]], seconds: float) -> list[Case]:
    """From the points with the highest rate, among those within the budget or else the cheapest."""
    ranked: list[tuple[float, float, int, Case]] = []
    for cases in by_point.values():
        successes = [case for case in cases if "success" in case.published.marks]
        rate = len(successes) / (len(cases) + 1)
        for case in successes:
            excess = max(case.seconds - max(seconds / _LEAST_SUCCESSES, _AFFORDABLE_SECONDS), 0)
            ranked.append((excess, -rate, len(ranked), case))
    return [case for *_, case in sorted(ranked)[:_LEAST_SUCCESSES]]
