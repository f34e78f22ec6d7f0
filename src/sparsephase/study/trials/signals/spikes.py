"""Draw the paper's random spikes, on a line or in an image.

The models are those of `paper.signals`. measurements/spikes.py then measures the spikes.
"""

import numpy as np

from ....numerics.arrays import Array
from ....paper.signals import bernoulli_support, every_support, random_values, uniform_support
from ..points import SpikesPoint


def draw(
    point: SpikesPoint, trial: int, rng: np.random.Generator
) -> tuple[Array, Array, tuple[int, ...]]:
    """Return the support, the values and the shape, as `Instance` describes them."""
    if point.support_model.startswith("all-"):  # successive trials run through every support
        supports = every_support(point.n, point.k, point.support_model)
        support = np.array(supports[trial % len(supports)])
    else:
        model = bernoulli_support if point.support_model == "bernoulli" else uniform_support
        support = model(point.n, point.k, rng)
    if point.width is not None:
        # Unroll the image: each row is followed by width - 1 empty positions.
        rows = support // point.width
        support = support + rows * (point.width - 1)
    return support, random_values(point.values, len(support), rng), point.shape
