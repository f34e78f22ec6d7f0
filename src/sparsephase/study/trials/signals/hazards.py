"""Signals that are meant to draw a wrong "recovered" from `recover`."""

from collections.abc import Callable

import numpy as np

from ....numerics.arrays import Array
from ....paper.signals import random_values
from ....signals.factors import Spikes, convolve
from ..points import HazardPoint


def draw(point: HazardPoint, trial: int, rng: np.random.Generator) -> Spikes:
    """The support and the values. Some hazards lie in the measurement alone."""
    n, k = point.n, point.k

    def spikes(length: int, count: int) -> Spikes:
        return np.sort(rng.choice(length, count, replace=False)), valued(count)

    def valued(count: int) -> Array:
        return random_values(point.values, count, rng)

    def symmetric() -> Spikes:
        half = rng.choice(n // 2, k // 2, replace=False)
        return np.sort(np.r_[half, n - 1 - half]), valued(k // 2 * 2)

    def near_periodic() -> Spikes:
        support = np.arange(k) * (n // k)
        support[rng.integers(k)] += 1
        return support, valued(k)

    def off_grid() -> Spikes:
        support, values = spikes(n - 1, k)
        return support + rng.random(k), values

    taps = int(rng.integers(2, 6))
    makers: dict[str | None, Callable[[], Spikes]] = {
        "blurred": lambda: convolve(
            spikes(n - taps, k), (np.arange(taps), rng.uniform(0.2, 1, taps))
        ),
        "product": lambda: convolve(spikes(n // 2, k), spikes(n // 2, taps)),
        "symmetric": symmetric,
        "near-periodic": near_periodic,
        "off-grid": off_grid,
    }
    return makers.get(point.hazard, lambda: spikes(n, k))()
