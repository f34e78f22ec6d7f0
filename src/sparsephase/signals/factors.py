"""Find out whether a sparse signal is the convolution of two sparser ones.

Flipping one factor of such a *product* keeps the autocorrelation, and in general changes the
signal. So grid/rival_signals.py calls `factorise` on an answer, to look for a rival that fits
equally well.

There are two searches, and either can miss a product. `_factorise_by_repeats` looks for shifted
copies of one factor, and tolerates noise. `divide` is a long division for exact values, which copes
with copies that overlap or cancel.
"""

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.lags import pairs, sum_by_index

# A signal as its support and the values there.
Spikes = tuple[Array, Array]
# A signal as a map from position to value.
Terms = dict[int, complex]

# The part of a value that is only rounding.
ROUNDING = 1e-7

# Pairs among this many strongest spikes, and at each end, are tried as neighbours in a factor.
_STRONGEST_SPIKES = 4
# Two values agree within this many deviations. More finds noisier products, and more false leads.
_AGREEMENT_DEVIATIONS = 4.0
# A fit near a double root leaves false spikes, which are below this share of the largest.
_FAINT_SHARE = 3e-3
# That is suspected if more than this share of all spikes are so faint.
_MANY_FAINT_SHARE = 0.25
# A first guess at the factors must explain this share of the energy to be worth completing.
_MIN_EXPLAINED_SHARE = 0.4
# The most rounds of refitting both factors. More complete larger factors, and take longer.
_GROWTH_ROUNDS = 12
# A round must cut the unexplained energy to this share, or the guess is given up.
_MAX_REMAINING_SHARE = 0.9
# So many of a factor's strongest spikes vote on the other factor. The cost grows as the square.
_MAX_VOTERS = 16

# The next three bound the long division. Raising one finds more products, but slows the verdict
# on signals whose values are alike. First, the most spikes in a signal that is divided.
_MAX_DIVIDED_SPIKES = 64
# The most partial divisions that are explored from each end.
_MAX_DIVISION_STEPS = 2000
# The most places where a remainder may be non-zero although the signal is zero.
_MAX_CANCELLED_PLACES = 4

# A product has at most this share of the distances that its spikes could have. Others are not
# divided, which saves the time.
_MAX_DISTINCT_SHARE = 0.9


def factorise(support: Array, values: Array, deviation: float) -> tuple[Spikes, Spikes] | None:
    """Return two factors of two or more spikes each, or None if none are found.

    `support` ascends, and `deviation` is the standard error of a value, or 0 for exact ones. The
    factors' convolution is the signal, up to a shift, a scale and a reversal.
    """
    found = _factorise_by_repeats(support, values, deviation)
    if found or deviation or has_faint_spikes(values):
        return found
    return divide(support, values)  # it needs exact values


def has_faint_spikes(values: Array) -> bool:
    """Return whether many of the spikes are tiny beside the largest, as near a double root."""
    return bool(np.mean(np.abs(values) <= _FAINT_SHARE * np.abs(values).max()) > _MANY_FAINT_SHARE)


def is_product_but_for_faint_spikes(support: Array, values: Array) -> bool:
    """Return whether the signal has many faint spikes, and is a product once they are dropped."""
    strong = np.abs(values) > _FAINT_SHARE * np.abs(values).max()
    return has_faint_spikes(values) and bool(divide(support[strong], values[strong], _FAINT_SHARE))


def _factorise_by_repeats(
    support: Array, values: Array, deviation: float
) -> tuple[Spikes, Spikes] | None:
    """Return two factors that are grown from a repeated pair of spikes, or None.

    A product repeats itself: some gap recurs with the same ratio of values, once for each spike of
    the other factor. Other signals fail that first test at once.
    """
    k = len(support)
    if k < 4:
        return None
    slack = _AGREEMENT_DEVIATIONS * deviation + ROUNDING * np.abs(values).max()
    top = np.argsort(-np.abs(values))[:_STRONGEST_SPIKES].tolist()
    firsts, seconds = np.array(
        [(top[0], j) for j in top[1:]] + [top[1:3], (0, 1), (k - 1, k - 2)]
    ).T
    ratios = (values[seconds] / values[firsts])[:, None]
    partners = _values_at(support, values, support + (support[seconds] - support[firsts])[:, None])
    are_clear = (np.abs(partners) > slack) & (np.abs(values) > slack)
    matches = are_clear & (np.abs(partners - ratios * values) <= slack * (1 + np.abs(ratios)))
    for first, row in zip(firsts.tolist(), matches, strict=True):
        if np.count_nonzero(row) > 1:
            anchors = support[row] - support[first], values[row] / values[first]
            if found := _complete_factors((support, values), anchors, slack, deviation):
                return found
    return None


def convolve(first: Spikes, second: Spikes) -> Spikes:
    """Return the convolution of two signals, all three given by their spikes."""
    support, index = np.unique(first[0][:, None] + second[0], return_inverse=True)
    return support, sum_by_index(index.ravel(), np.outer(first[1], second[1]).ravel(), len(support))


def _complete_factors(
    signal: Spikes, anchors: Spikes, slack: float, deviation: float
) -> tuple[Spikes, Spikes] | None:
    """Grow `anchors`, a few spikes of one factor, into both factors; or return None.

    Votes give the other factor, and from that the first again. The two are then refitted in turn,
    until their product matches the signal or stops improving. Values within `slack` count as equal.
    """
    second = _vote_for_other_factor(signal, anchors, slack)
    if len(second[0]) < 2:
        return None
    factors, total = [_vote_for_other_factor(signal, second, slack), second], energy(signal[1])
    least = np.inf
    for turn in range(2 * _GROWTH_ROUNDS):
        if min(len(factor[0]) for factor in factors) < 2:
            return None
        support, values = convolve(*factors)
        support, index = np.unique(np.r_[signal[0], support], return_inverse=True)
        rest = support, sum_by_index(index, np.r_[signal[1], -values], len(support))
        unexplained = energy(rest[1])
        k, unknowns = len(signal[0]), len(factors[0][0]) + len(factors[1][0])
        if unknowns > k:  # with that many, any signal has factors
            return None
        if unexplained <= k * (2 * deviation) ** 2 + ROUNDING**2 * total:
            return factors[0], factors[1]
        has_stalled = turn % 2 == 0 and unexplained > _MAX_REMAINING_SHARE * least
        if unexplained > (1 - _MIN_EXPLAINED_SHARE) * total or has_stalled:
            return None
        least = unexplained if turn % 2 == 0 else least
        factors = [factors[1], _refit_factor(signal, rest, factors[0], factors[1], slack)]
    return None


def _vote_for_other_factor(signal: Spikes, known: Spikes, slack: float) -> Spikes:
    """Return the shifts and scales at which the signal holds at least half a copy of `known`."""
    order = np.argsort(-np.abs(known[1]))[:_MAX_VOTERS]
    places, amplitudes = known[0][order], known[1][order]
    shifts = signal[0] - places[0]
    seen = _values_at(*signal, shifts[:, None] + places)
    guesses = seen / amplitudes
    tolerances = slack * (1 + np.abs(amplitudes / amplitudes[:, None]))
    # Each spike of a copy suggests a scale. It gets a vote from every spike that agrees with it.
    is_close = np.abs(seen[:, None] - guesses[..., None] * amplitudes) <= tolerances
    agreeing = is_close & (seen != 0)[:, None]
    votes = agreeing.sum(axis=2) * (np.abs(seen) > slack)
    keep = votes.max(axis=1) >= max(2, len(places) / 2)
    return shifts[keep], guesses[np.arange(len(shifts)), votes.argmax(axis=1)][keep]


def _refit_factor(signal: Spikes, rest: Spikes, own: Spikes, other: Spikes, slack: float) -> Spikes:
    """Return the factor `own` refitted by least squares, with `other` held still.

    It first gains the places that would best explain `rest`, the signal minus the present product.
    """
    shifts = np.setdiff1d(rest[0] - other[0][np.abs(other[1]).argmax()], own[0])
    overlaps = np.abs(_values_at(*rest, shifts[:, None] + other[0]) @ other[1].conj())
    places = np.sort(np.r_[own[0], shifts[overlaps > 0.5 * overlaps.max(initial=0)][: len(own[0])]])
    gram = _values_at(*convolve(other, (-other[0], other[1].conj())), places[:, None] - places)
    values = np.linalg.lstsq(
        gram, _values_at(*signal, places[:, None] + other[0]) @ other[1].conj()
    )[0]
    keep = np.abs(values) * np.sqrt(energy(other[1])) > slack
    return places[keep], values[keep]


def _values_at(support: Array, values: Array, places: Array) -> Array:
    """Return the signal's values at `places`, of any shape, with 0 off its ascending support."""
    index = np.minimum(support.searchsorted(places), len(support) - 1)
    return values[index] * (support[index] == places)


def divide(
    support: Array, values: Array, precision: float = ROUNDING
) -> tuple[Spikes, Spikes] | None:
    """Return two factors of two or more spikes each by long division, or None if it finds none.

    The values must be exact to the share `precision` of the largest. The division is tried from
    both ends, since overlapping copies may block it at one. Each factor starts with 1 at position
    0, and those found from the right end are factors of the reversed signal.
    """
    if not (
        4 <= len(support) <= _MAX_DIVIDED_SPIKES and _repeats_itself(support, values, precision)
    ):
        return None
    for places, sizes in ((support, values), (-support[::-1], values[::-1])):
        signal = dict(zip((places - places[0]).tolist(), (sizes / sizes[0]).tolist(), strict=True))
        if found := _divide_from_the_left(signal, precision):
            first, second = ((np.array([*terms]), np.array([*terms.values()])) for terms in found)
            return first, second
    return None


def _repeats_itself(support: Array, values: Array, precision: float) -> bool:
    """Return whether gaps recur, one of them with the same ratio of values, as in any product."""
    i, j = pairs(len(support))
    # A key's whole part is a pair's gap, and its fraction encodes the ratio of the pair's sizes.
    keys = np.sort(support[j] - support[i] + np.arctan(np.abs(values[j] / values[i])) / 2)
    distinct = 1 + np.count_nonzero(np.diff(keys.astype(int)))
    return bool(distinct <= _MAX_DISTINCT_SHARE * len(keys) and np.diff(keys).min() < precision)


def _divide_from_the_left(signal: Terms, precision: float) -> tuple[Terms, Terms] | None:
    """Search depth first for two factors of a signal that starts with 1 at position 0.

    The first place still unexplained must be a new spike of one factor or of the other. The stack
    holds both factors so far, and the remainder that they leave.
    """
    span, slack = max(signal), precision * max(map(abs, signal.values()))
    stack: list[tuple[Terms, Terms, Terms]] = [({0: 1}, {0: 1}, dict(list(signal.items())[1:]))]
    for _ in range(_MAX_DIVISION_STEPS):
        if not stack:
            break
        first, second, rest = stack.pop()
        if not rest:
            if min(len(first), len(second)) > 1:
                return first, second
            continue
        place, steps = min(rest), []
        choices = [(first, second)] if first == second else [(first, second), (second, first)]
        for own, other in choices:
            if place + max(other) > span or len(own) + len(other) >= len(signal):
                continue
            left = dict(rest)
            for gap, value in other.items():
                left[place + gap] = left.get(place + gap, 0) - rest[place] * value
            left = {where: value for where, value in left.items() if abs(value) > slack}
            if len(left.keys() - signal.keys()) <= _MAX_CANCELLED_PLACES:
                steps.append((own | {place: rest[place]}, other, left))
        # The division with the shorter remainder goes on top, and so is explored first.
        stack += sorted(steps, key=lambda step: -len(step[2]))
    return None
