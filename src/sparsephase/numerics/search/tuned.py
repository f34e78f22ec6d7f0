"""The search's parameters for each kind of data, and a search of a whole DFT with them.

The sets came from an evolution strategy on generated instances near the limit of their reach, which
benchmarks/tune.py repeats.
"""

from math import prod

import numpy as np
from scipy import fft

from ..arrays import Array, gaussian
from ..waves import radii
from .dual_space import Parameters, Search

# A sparser map than this never settles, so fewer sources are searched for as if they were so many.
_SPARSEST = 0.018

# fmt: off
TUNED = {
    # Positive sources that fill the period, as in a crystal.
    "periodic": Parameters(
        pixels=1.22, gain=1.649, lift=0.018, curve=0.603, emphasis=1.394, taper=1.0, merit=0.758,
        merit_slope=2.119, measured=0, missing=0.594, reflection=0.241, step=1.193, onsager=0.988,
        damping=0.216, memory=0.142, forgetting=0.5),
    # Positive sources within half of a line.
    "positive": Parameters(
        pixels=1.171, gain=1.457, lift=-0.411, curve=0, emphasis=1.739, taper=1.746, merit=3.379,
        merit_slope=0.83, measured=-0.033, missing=0.766, reflection=0.284, step=1.171,
        onsager=0.96, damping=0.199, memory=0.04, forgetting=0.187),
    # Signed or complex sources.
    "signed": Parameters(
        pixels=1.309, gain=1.311, lift=-0.478, curve=0, emphasis=1.637, taper=1.545, merit=3.524,
        merit_slope=0.313, measured=-0.025, missing=0.693, reflection=0.32, step=1.174,
        onsager=0.877, damping=0.207, memory=0, forgetting=0.148),
    # Equal sources that fill the period, half hidden by noise, as from distances on a loop.
    "faint": Parameters(
        pixels=1.768, gain=1.596, lift=-0.04, curve=0, emphasis=1.279, taper=0.492, merit=1.156,
        merit_slope=0.921, measured=-0.029, missing=0.4, reflection=0.174, step=1.51, onsager=1.006,
        damping=0.21, memory=0.06, forgetting=0.372),
    # Crystals in three dimensions, at atomic resolution. This one set was tuned on measured data:
    # ccdc1979688, zp2, sh2185, 6mw0, 4olr and 3q8j.
    "crystal": Parameters(
        pixels=2.26, gain=1.22, lift=0.36, curve=0.31, emphasis=1.21, taper=0.33, merit=0.9,
        merit_slope=1.16, measured=0.018, missing=0.88, reflection=0.326, step=1.27, onsager=0.953,
        damping=0.21, memory=0.033, forgetting=0.59, fade=13.7, tallest=2.42, fineness=1.25),
    "generated crystal": Parameters(
        pixels=1.996, gain=1.673, lift=0.308, curve=0.236, emphasis=1.264, taper=0.329, merit=0.535,
        merit_slope=1.074, measured=0.021, missing=0.636, reflection=0.258, step=1.145,
        onsager=0.887, damping=0.241, memory=0.003, forgetting=0.345, fade=13.956, tallest=2.173,
        fineness=1.25),
}
# fmt: on


def search_of(
    p: Parameters,
    power: Array,
    wiener: Array | float,
    sources: float,
    values: str,
    rng: np.random.Generator,
) -> Search:
    """From random phases. `power` is a whole DFT with mean 1 and NaN where unmeasured, and its
    `wiener` weight is the share of it that is not noise."""
    grid, squares = power.shape, radii(power.shape) ** 2
    if p.fineness > 1:
        grid = tuple(fft.next_fast_len(int(p.fineness * size), real=True) for size in grid)
    bins = np.ix_(*(np.rint(fft.fftfreq(n) * n).astype(int) for n in power.shape))

    def padded(spectrum: Array, fill: float = 0.0) -> Array:
        whole = np.full(grid, fill)
        whole[bins] = np.where(np.isnan(power), fill, spectrum)
        return whole if values == "complex" else whole[..., : grid[-1] // 2 + 1]

    kept = p.pixels * max(sources, _SPARSEST * power.size) * prod(grid) / power.size
    amplitudes = padded(power ** (p.emphasis / 2) * np.exp(-p.taper * squares) * np.sqrt(wiener))
    merit = padded(p.merit * np.exp(p.merit_slope * squares) * power.size / prod(grid) ** 2)
    phases = np.sign(gaussian(rng, amplitudes.size, True)).reshape(amplitudes.shape)
    arrays = amplitudes, merit, padded(np.array(p.measured), p.missing), phases
    return Search(grid, int(np.clip(kept, 1, prod(grid) // 2)), values, p, *arrays)
