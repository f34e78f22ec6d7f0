"""The paper's random signals (Theorem III.1, Section V), and its model of noise (Theorem IV.1)."""

from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from ..numerics.arrays import Array, energy, gaussian

# Bounded values have products of at least 1, so the theorem's threshold is half of that.
_INSERTED_SIZE = (0.6, 1.0)


def uniform_support(n: int, k: int, rng: np.random.Generator) -> Array:
    """Section V: `k` of `n` positions, chosen uniformly."""
    return np.sort(rng.choice(n, k, replace=False))


def bernoulli_support(n: int, s: int, rng: np.random.Generator) -> Array:
    """Theorem III.1: each position with probability s/n. Given their number, they are uniform."""
    return uniform_support(n, rng.binomial(n, s / n), rng)


@cache
def every_support(n: int, k: int, model: str) -> list[tuple[int, ...]]:
    """Theorem II.1: all periodic or aperiodic supports of `k` points from 0, within `n`."""
    supports = [(0, *rest) for rest in combinations(range(1, n), k - 1)]
    return [s for s in supports if np.diff(s, 2).any() == (model == "all-aperiodic")]


def random_values(kind: str, k: int, rng: np.random.Generator) -> Array:
    """Section V draws "normal" values. The other kinds test what depends on that."""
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
    lags: Array,
    support: Array,
    eta: float | None,
    c: int,
    of_each: bool,
    inserted: int,
    rng: np.random.Generator,
) -> Array:
    """Theorem IV.1: noise of norm `eta`, W_del of `c` lags in all or `of_each` point, and W_ins."""
    lags, occupied = lags.copy(), np.unique(np.abs(support - support[:, None]))
    if eta is not None:  # all of it on the lags that matter: the hardest place
        noise = gaussian(rng, len(occupied), np.iscomplexobj(lags))
        lags[occupied] += noise * eta / np.sqrt(energy(noise))
    order = rng.permutation(occupied[1:-1])  # the theorem keeps the largest lag
    lags[_from_each(order, support, c) if of_each else order[:c]] = 0
    drawn = rng.choice(len(lags), min(len(lags), len(occupied) + inserted), replace=False)
    empty = drawn[~np.isin(drawn, occupied)][:inserted]
    lags[empty] = rng.uniform(*_INSERTED_SIZE, len(empty)) * rng.choice([-1, 1], len(empty))
    return lags


def _from_each(lags: Array, support: Array, most: int) -> Array:
    """As many of `lags` as can go, in their order, with no point losing over `most` distances."""
    distances, lost, chosen = np.abs(support - support[:, None]), np.zeros(len(support), int), []
    for lag in lags:
        after = lost + (distances == lag).sum(axis=1)
        if after.max() <= most:
            lost = after
            chosen.append(lag)
    return np.array(chosen, int)
