"""The search on a grid of a few points, where circle_search.py has too few pixels to average over.

So small a grid has few supports. For each number of spikes in turn, many are drawn at random, and
all are fitted at once by damped Gauss-Newton steps from random values.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array, gaussian
from ...numerics.lags import squared
from ..candidate import Candidate
from ..least_squares import polished
from .bins import Bins

# A larger grid has too many supports, and needs no such search.
MAX_POINTS = 20
# The supports of each size, and the steps for each. More find the signal more surely, and slowly.
_SUPPORTS = 1500
_STEPS = 15
# The best fits of each size that are polished. A second one can show a rival.
_KEPT_FITS = 6
# The damping of a step, with the power scaled to a mean of 1.
_DAMPING = 0.05


def fits_by_size(bins: Bins, rng: np.random.Generator) -> Iterator[list[Candidate]]:
    """Yield the best fits with two spikes, then with three, and so on up to half of the points."""
    data, size = bins.request.data, bins.power.size
    waves = fft.fftn(np.eye(size).reshape(size, *bins.grid), bins.grid)[:, bins.known]
    for k in range(2, min(size // 2, bins.sparsity or size) + 1):
        supports = rng.random((_SUPPORTS, size)).argsort(axis=1)[:, :k]
        start = gaussian(rng, _SUPPORTS * k, bins.is_complex).reshape(-1, k) / np.sqrt(k)
        values, misfits = _fitted(waves[supports], start, bins.power[bins.known])
        places = np.stack(np.unravel_index(supports, bins.grid), axis=-1)
        best = np.argsort(misfits)[:_KEPT_FITS]
        yield [polished(Candidate.of(data, places[i], values[i])) for i in best]


def _fitted(waves: Array, values: Array, power: Array) -> tuple[Array, Array]:
    """Return each row of `values` fitted to the power, and its squared misfit.

    `waves` has the shape (supports, k, bins): the DFT of a unit spike at each place.
    """
    k, is_complex = values.shape[1], np.iscomplexobj(values)
    for _ in range(_STEPS):
        field = values[:, None] @ waves
        products, misfit = 2 * field.conj() * waves, power - squared(field)
        slopes = np.hstack([products.real, -products.imag]) if is_complex else products.real
        normal = slopes @ slopes.mT + _DAMPING * np.eye(slopes.shape[1])
        step = np.linalg.solve(normal, slopes @ misfit.mT)[..., 0]
        values = values + (step[:, :k] + 1j * step[:, k:] if is_complex else step)
    return values, np.sum((power - squared(values[:, None] @ waves)) ** 2, axis=(1, 2))
