"""The Gibbs sweep over the entries of a signal, compiled with Numba.

An entry is 0, or with probability ρ it comes from the *slab*, a mixture of Gaussians. The lags have
white noise of variance σ² in each real part. Every lag but lag 0 is linear in one entry x_i. With r
for the misfit of the lags while x_i is 0, the log-likelihood of the value d is

    (2 Re(conj(d) b) - E |d|² - Re(conj(d)² C)) / 2σ²
    b = Σ r(i - p) x_p        E = Σ |x_p|²        C = Σ x_p x_{2i - p}        all over p ≠ i

For a real entry the curvature is A = E + C. A complex one has two parts with A = E ± |C|, along and
across half the angle of C. Under a Gaussian of mean m and variance v, each part has the precision
P = A/σ² + 1/v and the mean t/P, where t = b/σ² + m/v. It multiplies the odds of a spike by

    exp(t²/2P - m²/2v) / sqrt(P v)

A sweep first lets each entry be born or die with those odds, while a spike that survives keeps its
value. So the misfit seldom changes, and b is summed for many entries at once. It then draws every
spike's value anew. Lag 0 is not linear, and enters by a Metropolis test on each of these moves.

Signals of any dimension lie on a line, as chain.py describes.

References
----------
George and McCulloch, "Variable selection via Gibbs sampling", Journal of the American Statistical
Association 88 (1993).
"""

from math import exp, log, sqrt
from typing import Any

import numpy as np
from numba import njit

from ...numerics.arrays import Array
from .state import DENSITY, ENERGY, LAG_0_WEIGHT, MAX_DENSITY, NOISE, Line, Slab, State

# The entries whose b is summed at once. The rest of a block is wasted at each birth or death, so
# the blocks shrink where those are frequent.
_MIN_BLOCK, _MAX_BLOCK = 32, 256
# Before it has seen any values, a like-sized Gaussian has this share of a spike's energy as its
# variance. Less would shrink a few values towards each other.
_LIKE_SIZED_VARIANCE_SHARE = 0.03
# That guess, and the one for the broad Gaussian, count as this many values.
_PRIOR_VALUES = 2.0
# The signal's energy stays below this multiple of the data's, and the prior's scale above the
# inverse. With one spike, and blind to lag 0, both would drift without end.
_ENERGY_RANGE = 30.0
# The least σ², with lag 0 near 1. With less, rounding in the running sums would pass for signal.
_MIN_NOISE = 1e-14

_compiled = njit(cache=True, fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")


@_compiled
def run(line: Line, state: State, slab: Slab, sweeps: int, rng: Any) -> None:
    """Draw the noise, the prior and the signal in turn, so many times."""
    for _ in range(sweeps):
        draw_noise_and_prior(line, state, slab, rng)
        if line.is_padded:
            slide(line, state, rng)
        sweep(line, state, slab, rng)


@_compiled
def sweep(line: Line, state: State, slab: Slab, rng: Any) -> None:
    """Give each entry its chance of birth or death, and then each spike a new value."""
    pulls, scratch = np.zeros(_MAX_BLOCK, state.x.dtype), np.zeros((len(slab.means), 5))
    block = _MAX_BLOCK
    for row in line.rows:
        at, end = row, row + line.frame[-1]
        while at < end:
            count = min(block, end - at)
            _sum_pulls(state, at, pulls[:count])
            done = _scan(line, state, slab, at, pulls[:count], scratch, rng)
            at += done
            block = min(2 * block, _MAX_BLOCK) if done == count else max(block // 2, _MIN_BLOCK)
    x, misfit, centre = state.x, state.misfit, len(state.x) - 1
    spikes = state.spikes[: state.k[0]]
    for i in spikes:
        pull = x[i] * 0
        for p in spikes:
            pull += misfit[centre + i - p] * x[p]
        _, turn = _odds(line, state, slab, i, pull, scratch)
        _change(line, state, i, _value(line, scratch, turn, rng), rng)


@_compiled
def _sum_pulls(state: State, first: int, pulls: Array) -> None:
    """Sum b for a run of entries, with the misfit as it stands. The inner loop is vectorised."""
    x, spikes, count = state.x, state.spikes[: state.k[0]], len(pulls)
    misfit, start = state.misfit, len(x) - 1 + first
    pulls[:] = 0
    # Two spikes at a time halve the traffic to `pulls`.
    for j in range(0, len(spikes), 2):
        p, q = spikes[j], spikes[min(j + 1, len(spikes) - 1)]
        at_p, at_q = misfit[start - p : start - p + count], misfit[start - q : start - q + count]
        of_p, of_q = x[p], x[q] * (p != q)
        for offset in range(count):
            pulls[offset] += at_p[offset] * of_p + at_q[offset] * of_q


@_compiled
def _scan(
    line: Line, state: State, slab: Slab, first: int, pulls: Array, scratch: Array, rng: Any
) -> int:
    """Visit entries until one is born or dies, which outdates `pulls`. Return their number."""
    x, noise, energy = state.x, state.numbers[NOISE], state.numbers[ENERGY]
    prior_odds = state.numbers[DENSITY] / (1 - state.numbers[DENSITY])
    for offset in range(len(pulls)):
        i, pull, chance = first + offset, pulls[offset], rng.random()
        needed_odds = chance / (1 - chance) / prior_odds
        if x[i] == 0:
            # No slab beats the best single value. That bound settles most entries cheaply.
            coupling = state.pair_sums[2 * i]
            least = energy - abs(coupling.real) - abs(coupling.imag)
            gain = (pull.real**2 + pull.imag**2) / (2 * noise)
            if least > 0 and gain < least * log(needed_odds):
                continue
        log_odds, turn = _odds(line, state, slab, i, pull, scratch)
        is_spike = log_odds > log(needed_odds + 1e-300)
        if is_spike == (x[i] != 0) or (not is_spike and state.k[0] == 1):
            continue
        if _change(line, state, i, _value(line, scratch, turn, rng) * is_spike, rng):
            return offset + 1
    return len(pulls)


@_compiled
def _odds(
    line: Line, state: State, slab: Slab, i: int, pull: complex, scratch: Array
) -> tuple[float, complex]:
    """Return the log of the factor by which the data favours a spike at i, and C's half angle.

    `pull` is b for the misfit as it stands. Each row of `scratch` gets one Gaussian's share, and
    the mean and precision of its two parts.
    """
    old, noise = state.x[i], state.numbers[NOISE]
    energy = state.numbers[ENERGY] - old.real**2 - old.imag**2
    coupling = state.pair_sums[2 * i] - old * old
    turn, split = 1.0 + 0j, coupling.real
    if line.parts == 2 and coupling != 0:
        split = abs(coupling)
        turn = np.sqrt(coupling / split + 0j)
    pull = (pull + energy * old + coupling * old.conjugate()) * turn.conjugate() / noise
    along, across = max(energy + split, 0.0) / noise, max(energy - split, 0.0) / noise
    most = -1e300
    for j in range(len(slab.means)):
        mean, inverse = slab.means[j] * turn.conjugate(), 1 / slab.variances[j]
        first, precision = pull.real + mean.real * inverse, along + inverse
        gain, spread = first**2 / precision - mean.real**2 * inverse, inverse / precision
        scratch[j, 1], scratch[j, 2] = first / precision, precision
        if line.parts == 2:
            second, precision = pull.imag + mean.imag * inverse, across + inverse
            gain += second**2 / precision - mean.imag**2 * inverse
            spread *= inverse / precision
            scratch[j, 3], scratch[j, 4] = second / precision, precision
        scratch[j, 0] = gain / 2 + log(slab.shares[j] * sqrt(spread) + 1e-300)
        most = max(most, scratch[j, 0])
    total = 0.0
    for j in range(len(slab.means)):
        scratch[j, 0] = exp(scratch[j, 0] - most)
        total += scratch[j, 0]
    return most + log(total), turn


@_compiled
def _value(line: Line, scratch: Array, turn: complex, rng: Any) -> Any:
    """Draw a spike's value from the Gaussians that `_odds` has left in `scratch`."""
    j = _choice(scratch[:, 0], rng)
    value = scratch[j, 1] + rng.standard_normal() / sqrt(scratch[j, 2]) + 0j
    if line.parts == 2:
        value = (value + 1j * (scratch[j, 3] + rng.standard_normal() / sqrt(scratch[j, 4]))) * turn
    return value.real + value.imag * line.imaginary_unit


@_compiled
def _choice(weights: Array, rng: Any) -> int:
    left = rng.random() * weights.sum()
    for j in range(len(weights) - 1):
        left -= weights[j]
        if left < 0:
            return j
    return len(weights) - 1


@_compiled
def _change(line: Line, state: State, i: int, new: Any, rng: Any) -> bool:
    """Set entry i, and all that depends on it, unless lag 0 refuses. Return whether it was set."""
    x, old, numbers = state.x, state.x[i], state.numbers
    rise = new.real**2 + new.imag**2 - old.real**2 - old.imag**2
    # Lag 0 is its own mirror image, so its variance is 2σ².
    loss = rise * (rise - 2 * (line.lag_0 - numbers[ENERGY])) / (4 * numbers[NOISE])
    if new == old or numbers[ENERGY] + rise > max(_ENERGY_RANGE, numbers[ENERGY]):
        return False
    if numbers[LAG_0_WEIGHT] * loss > 0 and rng.random() > exp(-loss):
        return False
    spikes, misfit, pair_sums, aliases = state.spikes, state.misfit, state.pair_sums, line.aliases
    k, centre, step, slot = state.k[0], len(x) - 1, new - old, 0
    for j in range(k):
        p = spikes[j]
        if p == i:
            slot = j
            continue
        product = step * x[p].conjugate()
        if line.is_padded:
            misfit[centre + i - p] -= product
            misfit[centre + p - i] -= product.conjugate()
            pair_sums[i + p] += 2 * step * x[p]
            continue
        for copy in range(aliases.shape[1]):
            # An index with fewer aliases points to a spare entry at the end.
            misfit[aliases[centre + i - p, copy]] -= product
            misfit[aliases[centre + p - i, copy]] -= product.conjugate()
            pair_sums[aliases[i + p, copy]] += 2 * step * x[p]
    for copy in range(aliases.shape[1]):
        pair_sums[aliases[2 * i, copy]] += new * new - old * old
    x[i] = new
    numbers[ENERGY] += rise
    if old == 0:
        spikes[k], state.k[0] = i, k + 1
    elif new == 0:
        spikes[slot], state.k[0] = spikes[k - 1], k - 1
    return True


@_compiled
def slide(line: Line, state: State, rng: Any) -> None:
    """Move the spikes to a random place in their frame, so that they can grow on either side."""
    spikes, shift, stride = state.spikes[: state.k[0]], 0, 1
    for size in line.frame[::-1]:
        low, high = size, 0
        for p in spikes:
            place = p // stride % (2 * size - 1)
            low, high = min(low, place), max(high, place)
        shift += stride * (int(rng.random() * (size - high + low)) - low)
        stride *= 2 * size - 1
    _move(state.x, shift)
    _move(state.pair_sums, 2 * shift)
    for j in range(len(spikes)):
        spikes[j] += shift


@_compiled
def _move(array: Array, shift: int) -> None:
    before = array.copy()
    for i in range(len(array)):
        array[i] = before[i - shift] if 0 <= i - shift < len(array) else 0


@_compiled
def draw_noise_and_prior(line: Line, state: State, slab: Slab, rng: Any) -> None:
    """Draw σ², ρ and the slab from their conjugate conditionals.

    The slab's first Gaussian is broad, and about 0. The others are like-sized: they share one
    distance from 0 and one variance, and differ in direction. So values of like size, or of one
    sign, teach the prior to expect more of their kind.
    """
    numbers, k, squares = state.numbers, state.k[0], 0.0
    for lag in range(len(line.lag_weights)):
        squares += line.lag_weights[lag] * (
            state.misfit[lag].real ** 2 + state.misfit[lag].imag ** 2
        )
    numbers[NOISE] = max(squares / _chi_square(line.samples, rng), _MIN_NOISE)
    spikes, gaps = _chi_square(2.0 * k + 2, rng), len(line.rows) * line.frame[-1] - k
    density = spikes / (spikes + _chi_square(2.0 * gaps + 2, rng))
    numbers[DENSITY] = min(density, numbers[MAX_DENSITY])

    typical = max(numbers[ENERGY], 1 / _ENERGY_RANGE) / k
    kinds = len(slab.means)
    members, weights = np.zeros(kinds), np.zeros(kinds)
    broad_squares, like_squares, like_sum = 0.0, 0.0, sqrt(typical)
    for p in state.spikes[:k]:
        value = state.x[p]
        for j in range(kinds):
            miss, variance = abs(value - slab.means[j]) ** 2, slab.variances[j]
            height = slab.shares[j] / (variance if line.parts == 2 else sqrt(variance))
            weights[j] = height * exp(-miss / (2 * variance))
        weights[0] += 1e-300
        j = _choice(weights, rng)
        members[j] += 1
        if j == 0:
            broad_squares += abs(value) ** 2
        else:
            like_squares += abs(value - slab.means[j]) ** 2
            like_sum += (value * slab.directions[j].conjugate()).real
    like, guess = k - members[0], _PRIOR_VALUES * typical
    broad_variance = (guess + broad_squares) / _chi_square(
        line.parts * (_PRIOR_VALUES + members[0]), rng
    )
    like_variance = (_LIKE_SIZED_VARIANCE_SHARE * guess + like_squares) / _chi_square(
        line.parts * (_PRIOR_VALUES + like), rng
    )
    size = like_sum / (like + 1) + rng.standard_normal() * sqrt(like_variance / (like + 1))
    for j in range(kinds):
        slab.means[j] = size * slab.directions[j]
        slab.variances[j] = like_variance if j else broad_variance
        # Beforehand, the broad Gaussian weighs as much as all the others together.
        weights[j] = _chi_square(2 * (members[j] + (1 / (kinds - 1) if j else 1.0)), rng)
    for j in range(kinds):
        slab.shares[j] = weights[j] / weights.sum()


@_compiled
def _chi_square(freedom: float, rng: Any) -> float:
    return 2 * rng.standard_gamma(freedom / 2)
