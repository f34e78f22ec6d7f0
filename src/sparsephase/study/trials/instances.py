"""Random instances. Each depends on the seed, its point and its trial number, and nothing else."""

import hashlib
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from ...numerics.arrays import Array, energy, gaussian
from ...numerics.lags import spike_lags
from .point import Point

# Bounded values have products of at least 1, so the theorem's threshold is half of that.
_INSERTED_SIZE = (0.6, 1.0)


@dataclass(frozen=True)
class Instance:
    seed: int
    point: Point
    trial: int
    support: Array
    values: Array


def stream(seed: int, point: Point, trial: int, purpose: str) -> np.random.Generator:
    digest = hashlib.sha256(f"{seed} {point.key} {trial} {purpose}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def draw(seed: int, point: Point, trial: int) -> Instance:
    rng = stream(seed, point, trial, "signal")
    support = _support(point, trial, rng)
    if point.width is not None:
        support = support + support // point.width * (point.width - 1)
    return Instance(seed, point, trial, support, random_values(point.values, len(support), rng))


def measure(instance: Instance) -> tuple[Array, float | None]:
    """The lags as measured, and the standard deviation of their white noise if they have any."""
    point, deviation = instance.point, None
    rng = stream(instance.seed, point, instance.trial, "noise")
    lags = spike_lags(instance.support, instance.values, point.length)
    is_complex = np.iscomplexobj(lags)
    if point.deleted or point.inserted or point.eta is not None:
        occupied = np.unique(np.abs(instance.support - instance.support[:, None]))
        if point.eta is not None:  # all of it on the lags that matter: the hardest place
            noise = gaussian(rng, len(occupied), is_complex)
            lags[occupied] += noise * point.eta / np.sqrt(energy(noise))
        inner = occupied[1:-1]  # the theorem keeps the largest lag
        order = rng.permutation(inner)
        by_point = point.deletion == "each"
        lags[
            _from_each(order, instance.support, point.deleted)
            if by_point
            else order[: point.deleted]
        ] = 0
        drawn = rng.choice(len(lags), min(len(lags), len(occupied) + point.inserted), replace=False)
        empty = drawn[~np.isin(drawn, occupied)][: point.inserted]
        lags[empty] = rng.uniform(*_INSERTED_SIZE, len(empty)) * rng.choice([-1, 1], len(empty))
    if point.snr is not None:
        deviation = float(np.sqrt(energy(lags) / len(lags)) * 10 ** (-point.snr / 20))
        lags = lags + deviation * gaussian(rng, len(lags), is_complex)
    return lags, deviation


def _from_each(lags: Array, support: Array, most: int) -> Array:
    """As many of `lags` as can go, in their order, with no point losing over `most` distances."""
    distances, lost, chosen = np.abs(support - support[:, None]), np.zeros(len(support), int), []
    for lag in lags:
        after = lost + (distances == lag).sum(axis=1)
        if after.max() <= most:
            lost = after
            chosen.append(lag)
    return np.array(chosen, int)


@cache
def every_support(n: int, k: int, model: str) -> list[tuple[int, ...]]:
    """All supports of `k` points that start at 0 and fit in `n`, periodic or aperiodic."""
    supports = [(0, *rest) for rest in combinations(range(1, n), k - 1)]
    return [s for s in supports if np.diff(s, 2).any() == (model == "all-aperiodic")]


def _support(point: Point, trial: int, rng: np.random.Generator) -> Array:
    if point.support_model.startswith("all-"):
        supports = every_support(point.n, point.k, point.support_model)
        return np.array(supports[trial % len(supports)])
    # Given their number, the successes of n Bernoulli draws are a uniform subset.
    k = rng.binomial(point.n, point.k / point.n) if point.support_model == "bernoulli" else point.k
    return np.sort(rng.choice(point.n, k, replace=False))


def random_values(kind: str, k: int, rng: np.random.Generator) -> Array:
    draws: dict[str, Any] = {
        "normal": lambda: gaussian(rng, k, False),
        "complex": lambda: gaussian(rng, k, True),
        "positive": lambda: np.abs(gaussian(rng, k, False)),
        "ones": lambda: np.ones(k),
        "signs": lambda: rng.choice([-1.0, 1.0], k),
        "bounded": lambda: rng.choice([-1.0, 1.0], k) * rng.uniform(1, 2, k),
        "alike": lambda: rng.choice([-1.0, 1.0], k) * rng.uniform(3, 4, k),
    }
    return draws[kind]()
