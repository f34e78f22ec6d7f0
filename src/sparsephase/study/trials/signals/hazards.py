"""Draw signals that are meant to make `recover` call a wrong answer "recovered".

Five hazards lie in the signal's structure:

blurred
    k spikes, convolved with a short positive kernel.
product
    The convolution of two sparse signals. Flipping one of them leaves the lags as they are.
symmetric
    The support is its own mirror image, so that most distances occur twice.
near-periodic
    Evenly spaced spikes, of which one is moved by a step.
off-grid
    Each spike lies between two positions of the grid.

The others get plain random spikes. They lie in the point's numbers, as "dense" does, or in what
measurements/hazards.py does next.
"""

import numpy as np

from ....numerics.arrays import Array
from ....paper.signals import random_values
from ....signals.factors import Spikes, convolve
from ..points import HazardPoint


def draw(point: HazardPoint, trial: int, rng: np.random.Generator) -> Spikes:
    """Return the support and the values of a signal with the point's hazard."""
    n, k = point.n, point.k

    def draw_values(count: int) -> Array:
        return random_values(point.values, count, rng)

    def draw_spikes(length: int, count: int) -> Spikes:
        return np.sort(rng.choice(length, count, replace=False)), draw_values(count)

    # The number of entries of a convolution's second factor. It is drawn for every hazard, and
    # stored results depend on that order of the draws.
    taps = int(rng.integers(2, 6))
    match point.hazard:
        case "blurred":
            spikes = draw_spikes(n - taps, k)
            kernel = np.arange(taps), rng.uniform(0.2, 1, taps)
            return convolve(spikes, kernel)
        case "product":
            return convolve(draw_spikes(n // 2, k), draw_spikes(n // 2, taps))
        case "symmetric":
            half = rng.choice(n // 2, k // 2, replace=False)
            return np.sort(np.r_[half, n - 1 - half]), draw_values(2 * len(half))
        case "near-periodic":
            support = np.arange(k) * (n // k)
            support[rng.integers(k)] += 1
            return support, draw_values(k)
        case "off-grid":
            support, values = draw_spikes(n - 1, k)
            return support + rng.random(k), values
    return draw_spikes(n, k)
