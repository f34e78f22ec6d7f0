"""The first steps of pursuit: estimate the noise and the density of spikes, and guess seeds.

A seed is a guess at up to three spikes, as (positions, values), with positions ascending from 0.
pursuit.py calls these functions, and hands the seeds to message_passing.py or refinement.py.
Throughout, `lags` holds lags 0 to n - 1, and `noise` is a standard deviation in their units.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Array
from ...numerics.lags import squared
from ...numerics.significance import median_square
from ...paper.problem import ROUNDING, Problem

# The data is taken to be exact if one of the outer lags is exactly empty. The outer lags are one in
# this many.
_LAGS_PER_OUTER_LAG = 8
# In a short signal, at least this many lags count as outer ones.
_MIN_OUTER_LAGS = 64

# The density is read from this many of the outermost significant lags. More give a steadier
# reading, but further in, the distances of different pairs begin to coincide.
_DENSITY_SAMPLE_LAGS = 30
# Noise makes that reading too low, so it is raised by up to this multiple of itself.
_MAX_DENSITY_BOOST = 3
# It is raised in full once a typical product of two spikes is no more than this many deviations of
# the noise.
_FULL_BOOST_DEVIATIONS = 4

# The farther of a seed's two lags is among this many outermost strong lags. Lags further in seldom
# share a spike.
_FAR_LAG_CHOICES = 5
# The nearer one is among this many.
_NEAR_LAG_CHOICES = 16
# The deviation of the logarithm of the guessed balance between the two ends. A sweep can correct an
# error of about this size.
_BALANCE_LOG_SPREAD = 0.25

# A triangle's first side is among this many largest lags. More would mostly add accidents.
_FIRST_SIDE_CHOICES = 20
# Its second side is among this many.
_SECOND_SIDE_CHOICES = 200

Seed = tuple[Array, Array]


def noise_level(problem: Problem, caution: float = 14.0) -> float:
    """Return the deviation of the noise at each lag, in the problem's scale; 0 for exact data.

    Unless it was stated, it is estimated from a window of the outermost lags, most of which hold no
    signal. A lower `caution` allows a shorter window. That is right for a dense signal, but for a
    sparse one it can come out too low by chance.
    """
    if problem.noise is not None:
        return problem.noise
    # Outermost first, and without zeros that only pad the data.
    power = np.trim_zeros(squared(problem.lags[:0:-1]), "f")
    outer = power[: max(_MIN_OUTER_LAGS, len(power) // _LAGS_PER_OUTER_LAG)]
    if not len(power) or (outer <= ROUNDING**2).any():
        return 0.0
    median_of_noise = median_square(problem.is_complex)
    # Windows of 16, 32, 64, ... lags.
    depths = np.minimum(2 ** np.arange(4, max(5, int(np.log2(len(power))) + 1)), len(power))
    medians = np.array([np.median(power[:depth]) for depth in depths])
    # A longer window is more precise, but holds more signal. So take the window whose median is
    # lowest after an allowance for its error.
    upper_bounds = medians * np.exp(caution / np.sqrt(depths))
    return float(np.sqrt(medians[np.argmin(upper_bounds)] / median_of_noise))


def significant_lags(lags: Array, noise: float) -> Array:
    """Return the indices of the lags above 0 that stand clear of the noise, outermost first."""
    clear = noise * np.sqrt(2 * np.log(len(lags)))
    return np.flatnonzero(np.abs(lags[1:]) > max(clear, ROUNDING))[::-1] + 1


def density(lags: Array, significant: Array, noise: float) -> float:
    """Estimate the share of positions that hold a spike, to within a factor of about two.

    It is the geometric mean of two readings of the outermost `significant` lags: how far apart they
    are, and how large they are, given that the spikes share the energy in lag 0.
    """
    outer = significant[:_DENSITY_SAMPLE_LAGS]
    by_spacing = np.sqrt(2 * len(outer)) / (outer[0] - outer[-1] + 1)
    power = squared(lags[outer])
    by_size = lags[0].real / outer[0] / np.sqrt(power @ power / power.sum() / 4)
    share = np.sqrt(by_spacing * by_size)
    # Noise leaves only the largest lags significant, so both readings come out low.
    hidden = min(1, _FULL_BOOST_DEVIATIONS * noise * share * outer[0] / lags[0].real)
    return float(share * (1 + _MAX_DENSITY_BOOST * hidden))


def outer_seeds(lags: Array, strong: Array, count: int, rng: np.random.Generator) -> list[Seed]:
    """Return `count` seeds, each from two outer lags that are taken to share their right spike.

    `strong` holds the indices of the lags to choose from, outermost first. Two lags fix three
    values only up to a factor between the left end and the right, which is guessed.
    """
    ranks = np.array(
        [
            (i, j)
            for j in range(1, min(len(strong), _NEAR_LAG_CHOICES))
            for i in range(min(j, _FAR_LAG_CHOICES))
        ]
    )
    # Pairs nearer the edge are likelier to be right. A random factor varies them between attempts.
    order = np.argsort(ranks @ [2.0, 1.0] * rng.uniform(0.3, 1, len(ranks)))
    seeds = []
    for far, near in strong[np.resize(ranks[order], (count, 2))]:
        right = abs(lags[far] * lags[near]) ** 0.25 * rng.lognormal(0, _BALANCE_LOG_SPREAD)
        values = np.array([lags[far] / right, lags[near] / right, right])
        seeds.append((np.array([0, far - near, far]), values))
    return seeds


def triangle_seeds(lags: Array, significant: Array) -> Iterator[Seed]:
    """Yield seeds from three `significant` lags with p + q = r, the strongest first.

    Such a triangle is taken for the distances among three spikes, and fixes their values. While few
    lags are occupied, it is rarely an accident.
    """
    amplitudes = np.zeros(2 * len(lags))
    amplitudes[significant] = np.abs(lags[significant])
    strongest = significant[np.argsort(-amplitudes[significant])[:_SECOND_SIDE_CHOICES]]
    first, second = strongest[:_FIRST_SIDE_CHOICES, None], strongest
    found = {}
    for third in (first + second, np.abs(first - second)):
        strength = amplitudes[first] * amplitudes[second] * amplitudes[third] * (first != second)
        for i, j in np.argwhere(strength > 0):
            p, q, r = sorted((first[i, 0], second[j], third[i, j]))
            found[p, q, r] = strength[i, j]
    for p, q, r in sorted(found, key=lambda triangle: -found[triangle]):
        left = np.sqrt(amplitudes[p] * amplitudes[r] / amplitudes[q])
        yield np.array([0, p, r]), np.array([left, lags[p].conj() / left, lags[r].conj() / left])


def star_seed(lags: Array, significant: Array) -> Seed:
    """Return the seed for a signal in which one spike holds nearly all the energy.

    It has that spike, and a second one at the largest `significant` lag if there is any.
    """
    partner = significant[np.argsort(-np.abs(lags[significant]))[:1]]
    centre = np.sqrt(abs(lags[0]))
    return np.r_[0, partner], np.r_[centre, lags[partner].conj() / centre]
