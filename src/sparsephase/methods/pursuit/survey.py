"""What the outermost lags say before any search: the noise, and how dense the signal is."""

import numpy as np

from ...arrays import Array
from ...lags import squared
from ...problem import ROUNDING, Problem

_SAMPLE = 30


def noise_level(problem: Problem, caution: float = 14.0) -> float:
    """The stated noise, or an estimate from the outermost lags, most of which are empty.

    Less `caution` trusts fewer lags: right for dense signals, but low by chance for sparse ones.
    """
    if problem.noise is not None:
        return problem.noise
    power = np.trim_zeros(squared(problem.lags[:0:-1]), "f")
    if not len(power) or (power[: max(64, len(power) // 8)] <= ROUNDING**2).any():
        return 0.0
    median_of_noise = np.log(2) if problem.is_complex else 0.455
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
    return float(share * (1 + 3 * min(1, 4 * noise * share * outer[0] / lags[0].real)))
