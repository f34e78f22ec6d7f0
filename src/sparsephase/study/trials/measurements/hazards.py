"""Measure a misleading input, in the form in which `sparsephase recover` reads it from a file.

The signal comes from signals/hazards.py, and methods/hazards.py gets the data.
"""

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

# These hazards are measured as a power spectrum of 2n bins, and the others as n lags. The reader is
# not told in which order the bins come, and for "order" that is the whole hazard.
_HAZARDS_WITH_SPECTRUM = ("off-grid", "order", "photons", "clipped")
# The hazard "clipped" cuts off the peaks of this share of the bins, as a saturated detector would.
_CLIPPED_SHARE = 0.03


def measure(instance: Instance[HazardPoint]) -> tuple[Measured, dict[str, Any]]:
    """Return the lags or the spectrum with the point's noise, and no facts to be told."""
    point, rng = instance.point, instance.stream("noise")
    is_spectrum = point.hazard in _HAZARDS_WITH_SPECTRUM
    if is_spectrum:
        data = ideal_power(instance.support[:, None], instance.values, (2 * point.n,))
    else:
        data = dense_lags(dense(instance.support.astype(int), instance.values, point.n))
    if point.hazard == "clipped":
        data = np.minimum(data, np.quantile(data, 1 - _CLIPPED_SHARE))
    if point.photons:
        counts = rng.poisson(data * point.photons / data.mean())
        data = counts * data.mean() / point.photons  # back in the scale of the signal
    if point.snr is not None:
        data = data + noise_level(data, point.snr) * rng.standard_normal(len(data))
    if is_spectrum:
        return interpret(Table.of(data), Reading("power")), {}
    return Measured(data, []), {}
