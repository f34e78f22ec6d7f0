"""Exact factors by long division, for products whose copies overlap or cancel."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lags import pairs

Spikes = tuple[Array, Array]
Terms = dict[int, complex]
# More spikes, steps or cancelled places would find more products, and slow signals of like values.
_SPIKES, _STEPS, _CANCELLED = 64, 2000, 4
# The part of a value that is only rounding.
ROUNDING = 1e-7
# A product has at most this share of the distances that its spikes could have.
_DISTINCT = 0.9


def divide(
    support: Array, values: Array, precision: float = ROUNDING
) -> tuple[Spikes, Spikes] | None:
    """Two factors of two or more spikes each. It works from either end, as one may be tangled."""
    if not (4 <= len(support) <= _SPIKES and _repeats_itself(support, values, precision)):
        return None
    for places, sizes in ((support, values), (-support[::-1], values[::-1])):
        signal = dict(zip((places - places[0]).tolist(), (sizes / sizes[0]).tolist(), strict=True))
        if found := _from_the_left(signal, precision):
            first, second = ((np.array([*terms]), np.array([*terms.values()])) for terms in found)
            return first, second
    return None


def _repeats_itself(support: Array, values: Array, precision: float) -> bool:
    """Whether gaps recur, one of them with the same ratio of values, as in any product."""
    i, j = pairs(len(support))
    keys = np.sort(support[j] - support[i] + np.arctan(np.abs(values[j] / values[i])) / 2)
    distinct = 1 + np.count_nonzero(np.diff(keys.astype(int)))
    return bool(distinct <= _DISTINCT * len(keys) and np.diff(keys).min() < precision)


def _from_the_left(signal: Terms, precision: float) -> tuple[Terms, Terms] | None:
    """The first place still unexplained is a new spike of one factor or of the other."""
    span, slack = max(signal), precision * max(map(abs, signal.values()))
    stack: list[tuple[Terms, Terms, Terms]] = [({0: 1}, {0: 1}, dict(list(signal.items())[1:]))]
    for _ in range(_STEPS):
        if not stack:
            break
        first, second, rest = stack.pop()
        if not rest:
            if min(len(first), len(second)) > 1:
                return first, second
            continue
        place, steps = min(rest), []
        for own, other in ((first, second), (second, first))[: 1 + (first != second)]:
            if place + max(other) > span or len(own) + len(other) >= len(signal):
                continue
            left = dict(rest)
            for gap, value in other.items():
                left[place + gap] = left.get(place + gap, 0) - rest[place] * value
            left = {where: value for where, value in left.items() if abs(value) > slack}
            if len(left.keys() - signal.keys()) <= _CANCELLED:
                steps.append((own | {place: rest[place]}, other, left))
        stack += sorted(steps, key=lambda step: -len(step[2]))
    return None
