"""Measure sources off the grid: their power spectrum, or their pairwise distances.

The sources come from signals/sources.py, and methods/sources.py gets the data.
"""

from typing import Any

import numpy as np

from ....formats.flags import Reading
from ....formats.reading import read_for_locate
from ....signals import simulation
from ....signals.distances import Distances
from ....signals.spectrum import Spectrum
from ..instances import Instance
from ..points import DEFAULT_PHOTONS, SourcesPoint


def measure(instance: Instance[SourcesPoint]) -> tuple[Spectrum | Distances, dict[str, Any]]:
    """Return the input of `locate`, and its arguments `count` and `values` as facts to be told."""
    values = "positive" if instance.point.scene == "crystal" else None
    return _simulate_or_read(instance), {"count": instance.point.k, "values": values}


def _simulate_or_read(instance: Instance[SourcesPoint]) -> Spectrum | Distances:
    """Return the data of the point's scene, or that of its public file."""
    point, rng = instance.point, instance.stream("noise")
    positions, values = instance.support.reshape(-1, point.dimensions), instance.values
    if point.path:  # a file of the crystal benchmark, which holds half of the spectrum
        return read_for_locate(point.path, Reading("power", layout="half-short"))[0]
    if point.scene == "crystal":
        return Spectrum(simulation.crystal_pattern(rng, positions, values, point.shape))
    if point.scene == "instrument":
        photons = point.photons or DEFAULT_PHOTONS
        return Spectrum(simulation.instrument(rng, positions, values, point.shape, photons))
    if point.scene == "samples":  # the exact power at the frequencies 0 to n - 1
        frequencies = np.arange(point.n)
        field = np.exp(-2j * np.pi * frequencies[:, None] * positions.T) @ values
        return Spectrum(np.abs(field) ** 2, frequencies)
    is_loop = point.scene == "loop"
    distances = simulation.distances(rng, positions, point.deviation or 0, is_loop)
    return Distances(distances, loop=1.0 if is_loop else None)
