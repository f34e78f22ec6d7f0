"""The spectrum of sources off the grid, or their distances."""

from typing import Any

import numpy as np

from ....formats.flags import Reading
from ....formats.reading import read_for_locate
from ....signals import simulation
from ....signals.distances import Distances
from ....signals.spectrum import Spectrum
from ..instances import Instance
from ..points import SourcesPoint


def measure(instance: Instance[SourcesPoint]) -> tuple[Spectrum | Distances, dict[str, Any]]:
    """The input of `locate`, and the arguments of it that a curve may be told."""
    values = "positive" if instance.point.scene == "crystal" else None
    return _data(instance), {"count": instance.point.k, "values": values}


def _data(instance: Instance[SourcesPoint]) -> Spectrum | Distances:
    point, rng = instance.point, instance.stream("noise")
    positions = instance.support.reshape(-1, point.dimensions)
    sources = rng, positions, instance.values, point.shape
    if point.path:
        return read_for_locate(point.path, Reading("power", layout="half-short"))[0]
    if point.scene == "crystal":
        return Spectrum(simulation.crystal_pattern(*sources))
    if point.scene == "instrument":
        return Spectrum(simulation.instrument(*sources, point.photons or 100))
    if point.scene == "samples":
        frequencies = np.arange(point.n)
        field = np.exp(-2j * np.pi * frequencies[:, None] * positions.T) @ instance.values
        return Spectrum(np.abs(field) ** 2, frequencies)
    is_loop = point.scene == "loop"
    listed = simulation.distances(rng, positions, point.deviation or 0, is_loop)
    return Distances(listed, loop=1.0 if is_loop else None)
