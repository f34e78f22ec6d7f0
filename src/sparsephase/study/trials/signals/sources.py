"""Draw sources off the grid: behind an instrument, in a crystal, or on a line or a loop.

The models are those of `signals.simulation`. measurements/sources.py then measures the sources.
"""

import numpy as np

from ....numerics.arrays import Array
from ....signals import simulation
from ..points import SourcesPoint


def draw(point: SourcesPoint, trial: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the sources' coordinates, one source after another, and their values.

    Coordinates are in pixels for an instrument and a crystal. For exact samples they are shares of
    the period, and a line or a loop has length 1.
    """
    if point.file:  # a public file has no known answer
        positions, values = np.zeros(0), np.zeros(0)
    elif point.scene == "crystal":
        positions, values = simulation.crystal_atoms(rng, point.k, point.shape, point.grade or "M")
    elif point.scene == "instrument":
        size = np.array(point.shape, float)
        extent = np.minimum(size, point.extent or point.n)
        positions = simulation.draw_positions(rng, point.k, extent, size, simulation.GAP)
        values = simulation.draw_values(rng, point.k, point.values)
    elif point.scene == "samples":
        # Within half a period, no distance between two sources wraps around.
        positions = rng.uniform(0, 0.5, point.k)
        values = simulation.draw_values(rng, point.k, point.values)
    else:
        positions = simulation.points(rng, point.k, point.scene == "loop")
        values = np.ones(point.k)
    return positions.ravel(), values
