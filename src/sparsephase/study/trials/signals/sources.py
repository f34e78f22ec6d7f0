"""Sources off the grid: behind an instrument, in a crystal, or as points on a line or a loop."""

import numpy as np

from ....numerics.arrays import Array
from ....signals import simulation
from ..points import SourcesPoint


def draw(point: SourcesPoint, trial: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Their coordinates, one source after another, and their values."""
    if point.file:  # a public file has no known answer
        positions, values = np.zeros(0), np.zeros(0)
    elif point.scene == "crystal":
        positions, values = simulation.crystal_atoms(rng, point.k, point.shape, point.grade or "M")
    elif point.scene == "instrument":
        size = np.array(point.shape, float)
        extent = np.minimum(size, point.extent or point.n)
        positions = simulation.scatter(rng, point.k, extent, size, simulation.GAP)
        values = simulation.strengths(rng, point.k, point.values)
    elif point.scene == "samples":
        positions = rng.uniform(0, 0.5, point.k)
        values = simulation.strengths(rng, point.k, point.values)
    else:
        positions, values = simulation.points(rng, point.k, point.scene == "loop"), np.ones(point.k)
    return positions.ravel(), values
