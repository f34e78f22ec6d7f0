"""What the outermost lags say before any search: the noise, and how dense the signal is."""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.lags import squared
from ....numerics.significance import median_square
from ...problem import ROUNDING, Problem

# Outer lags that the density is read from: more are steadier, but begin to merge.
_SAMPLE = 30
# An exactly empty lag among the outer ones, this share or at least this many, means no noise.
_OUTER_PART, _FEWEST_OUTER = 8, 64
# Strong noise raises the density's reading by up to this much, from this ratio to a product on.
_NOISE_BOOST, _FULL_BOOST = 3, 4


def noise_level(problem: Problem, caution: float = 14.0) -> float:
    """The stated noise, or an estimate from the outermost lags, most of which are empty.

    Less `caution` trusts fewer lags: right for dense signals, but low by chance for sparse ones.
    """
    if problem.noise is not None:
        return problem.noise
    power = np.trim_zeros(squared(problem.lags[:0:-1]), "f")
    if (
        not len(power)
        or (power[: max(_FEWEST_OUTER, len(power) // _OUTER_PART)] <= ROUNDING**2).any()
    ):
        return 0.0
    median_of_noise = median_square(problem.is_complex)
    depths = np.minimum(2 ** np.arange(4, max(5, int(np.log2(len(power))) + 1)), len(power))
    medians = np.array([np.median(power[:depth]) for depth in depths])
    # Deeper windows are more precise but hold more signal: take the least upper bound.
    return float(
        np.sqrt(medians[np.argmin(medians * np.exp(caution / np.sqrt(depths)))] / median_of_noise)
    )


def significant_lags(lags: Array, noise: float) -> Array:
    """The lags above 0 that stand clear of the noise, outermost first."""
    clear = noise * np.sqrt(2 * np.log(len(lags)))
    return np.flatnonzero(np.abs(lags[1:]) > max(clear, ROUNDING))[::-1] + 1


def density(lags: Array, significant: Array, noise: float) -> float:
    """The share of positions that hold a spike, to within a factor of about two.

    The geometric mean of two readings of the outermost lags: how far apart they are, and how
    large, given that the spikes share the energy a_0.
    """
    outer = significant[:_SAMPLE]
    by_spacing = np.sqrt(2 * len(outer)) / (outer[0] - outer[-1] + 1)
    power = squared(lags[outer])
    by_size = lags[0].real / outer[0] / np.sqrt(power @ power / power.sum() / 4)
    share = np.sqrt(by_spacing * by_size)
    # Noise leaves only the largest lags significant, so both readings come out low.
    hidden = min(1, _FULL_BOOST * noise * share * outer[0] / lags[0].real)
    return float(share * (1 + _NOISE_BOOST * hidden))
