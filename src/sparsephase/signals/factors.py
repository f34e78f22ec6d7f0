"""Whether a sparse signal is the convolution of two sparser ones, either of which could flip."""

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.lags import pairs, sum_by_index

# Pairs among this many strongest spikes, and at each end, are tried as neighbours in a factor.
_STRONGEST = 4
# Deviations within which two values agree.
_AGREE = 4.0
# A double root leaves spikes below this share of the largest; they are over this share of all.
_FAINT, _MANY_FAINT = 3e-3, 0.25
# A first guess at the factors must explain this share of the energy to be worth completing.
_PROMISING = 0.4
_GROWTH_ROUNDS = 12

Spikes = tuple[Array, Array]
Terms = dict[int, complex]
# More spikes, steps or cancelled places would find more products, and slow signals of like values.
_SPIKES, _STEPS, _CANCELLED = 64, 2000, 4
# The part of a value that is only rounding.
ROUNDING = 1e-7
# A product has at most this share of the distances that its spikes could have.
_DISTINCT = 0.9


def factorise(support: Array, values: Array, deviation: float) -> tuple[Spikes, Spikes] | None:
    """Two factors of two or more spikes each, to within this deviation of each value."""
    found = _by_repeats(support, values, deviation)
    return found if found or deviation or has_faint_spikes(values) else divide(support, values)


def has_faint_spikes(values: Array) -> bool:
    return bool(np.mean(np.abs(values) <= _FAINT * np.abs(values).max()) > _MANY_FAINT)


def is_product_but_for_faint_spikes(support: Array, values: Array) -> bool:
    strong = np.abs(values) > _FAINT * np.abs(values).max()
    return has_faint_spikes(values) and bool(divide(support[strong], values[strong], _FAINT))


def _by_repeats(support: Array, values: Array, deviation: float) -> tuple[Spikes, Spikes] | None:
    """A product repeats itself: some gap recurs with the same ratio of values, once for each spike
    of the other factor. Other signals fail that first test at once.
    """
    k = len(support)
    if k < 4:
        return None
    slack = _AGREE * deviation + ROUNDING * np.abs(values).max()
    top = np.argsort(-np.abs(values))[:_STRONGEST].tolist()
    firsts, seconds = np.array(
        [(top[0], j) for j in top[1:]] + [top[1:3], (0, 1), (k - 1, k - 2)]
    ).T
    ratios = (values[seconds] / values[firsts])[:, None]
    partners = _at(support, values, support + (support[seconds] - support[firsts])[:, None])
    are_clear = (np.abs(partners) > slack) & (np.abs(values) > slack)
    matches = are_clear & (np.abs(partners - ratios * values) <= slack * (1 + np.abs(ratios)))
    for first, row in zip(firsts.tolist(), matches, strict=True):
        if np.count_nonzero(row) > 1:
            anchors = support[row] - support[first], values[row] / values[first]
            if found := _completed((support, values), anchors, slack, deviation):
                return found
    return None


def convolve(first: Spikes, second: Spikes) -> Spikes:
    """Of two signals given by their spikes."""
    support, index = np.unique(first[0][:, None] + second[0], return_inverse=True)
    return support, sum_by_index(index.ravel(), np.outer(first[1], second[1]).ravel(), len(support))


def _completed(
    signal: Spikes, anchors: Spikes, slack: float, deviation: float
) -> tuple[Spikes, Spikes] | None:
    """From a few spikes of one factor: vote for the other, and back, then grow both."""
    second = _by_vote(signal, anchors, slack)
    if len(second[0]) < 2:
        return None
    factors, total = [_by_vote(signal, second, slack), second], energy(signal[1])
    least = np.inf
    for turn in range(2 * _GROWTH_ROUNDS):
        if min(len(factor[0]) for factor in factors) < 2:
            return None
        support, values = convolve(*factors)
        support, index = np.unique(np.r_[signal[0], support], return_inverse=True)
        rest = support, sum_by_index(index, np.r_[signal[1], -values], len(support))
        left = energy(rest[1])
        k, unknowns = len(signal[0]), len(factors[0][0]) + len(factors[1][0])
        if unknowns > k:  # with that many, any signal has factors
            return None
        if left <= k * (2 * deviation) ** 2 + ROUNDING**2 * total:
            return factors[0], factors[1]
        if left > (1 - _PROMISING) * total or (turn % 2 == 0 and left > 0.9 * least):
            return None
        least = left if turn % 2 == 0 else least
        factors = [factors[1], _refitted(signal, rest, factors[0], factors[1], slack)]
    return None


def _by_vote(signal: Spikes, known: Spikes, slack: float) -> Spikes:
    """The other factor: wherever most of the known one's copy is there, in proportion."""
    order = np.argsort(-np.abs(known[1]))[:16]
    places, amplitudes = known[0][order], known[1][order]
    shifts = signal[0] - places[0]
    seen = _at(*signal, shifts[:, None] + places)
    guesses = seen / amplitudes
    tolerances = slack * (1 + np.abs(amplitudes / amplitudes[:, None]))
    agreeing = (np.abs(seen[:, None] - guesses[..., None] * amplitudes) <= tolerances) & (
        seen != 0
    )[:, None]
    votes = agreeing.sum(axis=2) * (np.abs(seen) > slack)
    keep = votes.max(axis=1) >= max(2, len(places) / 2)
    return shifts[keep], guesses[np.arange(len(shifts)), votes.argmax(axis=1)][keep]


def _refitted(signal: Spikes, rest: Spikes, own: Spikes, other: Spikes, slack: float) -> Spikes:
    """One factor by least squares, with the places added that would explain the rest best."""
    shifts = np.setdiff1d(rest[0] - other[0][np.abs(other[1]).argmax()], own[0])
    overlaps = np.abs(_at(*rest, shifts[:, None] + other[0]) @ other[1].conj())
    places = np.sort(np.r_[own[0], shifts[overlaps > 0.5 * overlaps.max(initial=0)][: len(own[0])]])
    gram = _at(*convolve(other, (-other[0], other[1].conj())), places[:, None] - places)
    values = np.linalg.lstsq(gram, _at(*signal, places[:, None] + other[0]) @ other[1].conj())[0]
    keep = np.abs(values) * np.sqrt(energy(other[1])) > slack
    return places[keep], values[keep]


def _at(support: Array, values: Array, places: Array) -> Array:
    """The signal's values at these places."""
    index = np.minimum(support.searchsorted(places), len(support) - 1)
    return values[index] * (support[index] == places)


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
