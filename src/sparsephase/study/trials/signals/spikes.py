"""The paper's random spikes, on a line or in an image."""

import numpy as np

from ....numerics.arrays import Array
from ....paper.signals import bernoulli_support, every_support, random_values, uniform_support
from ..points import SpikesPoint


def draw(
    point: SpikesPoint, trial: int, rng: np.random.Generator
) -> tuple[Array, Array, tuple[int, ...]]:
    """The support, the values and the shape, as `Instance` holds them."""
    if point.support_model.startswith("all-"):
        supports = every_support(point.n, point.k, point.support_model)
        support = np.array(supports[trial % len(supports)])
    else:
        model = bernoulli_support if point.support_model == "bernoulli" else uniform_support
        support = model(point.n, point.k, rng)
    if point.width is not None:
        support = support + support // point.width * (point.width - 1)
    return support, random_values(point.values, len(support), rng), point.shape
