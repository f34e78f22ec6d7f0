"""The paper's random signals (Theorem III.1, Section V), and its model of noise (Theorem IV.1).

The workflow's trials draw their instances here. A support is an ascending array of positions.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from ..numerics.arrays import Array, energy, gaussian
from ..numerics.integer_set import IntegerSet
from ..numerics.lags import SparseLags

# The experiments threshold the lags at 0.5, half of the least product of two "bounded" values. An
# inserted lag must lie above that.
_INSERTED_SIZE_RANGE = (0.6, 1.0)


def uniform_support(n: int, k: int, rng: np.random.Generator) -> Array:
    """Draw `k` of `n` positions uniformly, as in Section V."""
    return np.sort(rng.choice(n, k, replace=False))


def bernoulli_support(n: int, s: int, rng: np.random.Generator) -> Array:
    """Draw each of `n` positions with probability s/n, as in Theorem III.1.

    That is the same as drawing their number first, and then that many uniformly.
    """
    return uniform_support(n, binomial(n, s / n, rng), rng)


def binomial(n: int, p: float, rng: np.random.Generator) -> int:
    """Draw a binomial number from the bits of `rng`, by the algorithm that NumPy has frozen.

    That of `rng` itself changed in NumPy 2.5, and stored trials must keep their signals.
    """
    return int(np.random.RandomState(rng.bit_generator).binomial(n, p))


@cache
def every_support(n: int, k: int, model: str) -> list[tuple[int, ...]]:
    """List the supports of `k` points within `n` that start at 0, for Theorem II.1.

    `model` is "all-periodic" for the evenly spaced ones, or "all-aperiodic" for the others.
    """
    supports = [(0, *rest) for rest in combinations(range(1, n), k - 1)]
    return [s for s in supports if np.diff(s, 2).any() == (model == "all-aperiodic")]


def random_values(kind: str, k: int, rng: np.random.Generator) -> Array:
    """Draw `k` values. The paper's are "normal", and the other kinds test what depends on that."""
    draws: dict[str, Any] = {
        "normal": lambda: gaussian(rng, k, False),
        "complex": lambda: gaussian(rng, k, True),
        "positive": lambda: np.abs(gaussian(rng, k, False)),
        "uniform": lambda: rng.random(k),
        "ones": lambda: np.ones(k),
        "signs": lambda: rng.choice([-1.0, 1.0], k),
        "bounded": lambda: rng.choice([-1.0, 1.0], k) * rng.uniform(1, 2, k),
        "alike": lambda: rng.choice([-1.0, 1.0], k) * rng.uniform(3, 4, k),
    }
    return draws[kind]()


def corrupted(
    lags: SparseLags,
    support: Array,
    eta: float | None,
    c: int,
    of_each: bool,
    inserted: int,
    rng: np.random.Generator,
) -> SparseLags:
    """Return a copy of `lags` with the three kinds of damage that Theorem IV.1 allows.

    Parameters
    ----------
    lags : SparseLags
        The exact autocorrelation.
    support : ndarray of int
        The support of its signal.
    eta : float or None
        The norm of random noise that is added to the occupied lags.
    c : int
        How many occupied lags are set to zero: the paper's W_del.
    of_each : bool
        Whether each point may lose `c` distances, in place of `c` lags in all.
    inserted : int
        How many empty lags get a false value: the paper's W_ins.
    rng : numpy.random.Generator
        The source of random numbers.
    """
    occupied, values = lags.positions, lags.values.copy()
    if eta is not None:
        # Noise on an empty lag would not reach the values, so this is the hardest case.
        noise = gaussian(rng, len(occupied), np.iscomplexobj(values))
        values += noise * eta / np.sqrt(energy(noise))
    order = rng.permutation(occupied[1:-1])  # the theorem keeps the largest lag
    deleted = _deletions_from_each_point(order, support, c) if of_each else order[:c]
    values[occupied.searchsorted(deleted)] = 0
    drawn = rng.choice(lags.n, min(lags.n, len(occupied) + inserted), replace=False)
    empty = drawn[~IntegerSet(occupied).holds(drawn)][:inserted]
    false = rng.uniform(*_INSERTED_SIZE_RANGE, len(empty)) * rng.choice([-1, 1], len(empty))
    positions = np.r_[occupied, empty]
    ascending = positions.argsort()
    return SparseLags(lags.n, positions[ascending], np.r_[values, false][ascending])


def _deletions_from_each_point(lags: Array, support: Array, most: int) -> Array:
    """Choose from `lags` in their order, as long as no point loses over `most` distances."""
    ends: dict[int, list[int]] = defaultdict(list)
    for first, second in combinations(support.tolist(), 2):
        ends[second - first] += (first, second)
    spare, chosen = dict.fromkeys(support.tolist(), most), []
    for lag in lags.tolist():
        for point in ends[lag]:
            if spare[point] < ends[lag].count(point):
                break
        else:
            chosen.append(lag)
            for point in ends[lag]:
                spare[point] -= 1
    return np.array(chosen, int)
