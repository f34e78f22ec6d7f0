"""A misleading input, as `sparsephase recover` would have read it from a file."""

from typing import Any

import numpy as np

from ....formats.contents import Measured, Table
from ....formats.flags import Reading
from ....formats.reading import interpret
from ....numerics.arrays import dense, noise_level
from ....numerics.lags import dense_lags
from ....signals.simulation import ideal_power
from ..instances import Instance
from ..points import HazardPoint

# The hazards whose data is a spectrum. That of the others is lags.
_SPECTRA = ("off-grid", "order", "photons", "clipped")
# Clipping cuts this share of the bins.
_CLIPPED = 0.03


def measure(instance: Instance[HazardPoint]) -> tuple[Measured, dict[str, Any]]:
    """The data. There are no facts to be told."""
    point, rng = instance.point, instance.stream("noise")
    if point.hazard in _SPECTRA:
        data = ideal_power(instance.support[:, None], instance.values, (2 * point.n,))
    else:
        data = dense_lags(dense(instance.support.astype(int), instance.values, point.n))
    if point.hazard == "clipped":
        data = np.minimum(data, np.quantile(data, 1 - _CLIPPED))
    if point.photons:
        data = rng.poisson(data * point.photons / data.mean()) * data.mean() / point.photons
    if point.snr is not None:
        data = data + noise_level(data, point.snr) * rng.standard_normal(len(data))
    if point.hazard in _SPECTRA:
        return interpret(Table.of(data), Reading("power")), {}
    return Measured(data, []), {}
