"""Where pursuit starts: the noise and the density that the outermost lags show, and its seeds.

A seed is a guess at three spikes: (positions, values), starting at 0.
"""

from collections.abc import Iterator

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lags import squared
from ..numerics.significance import median_square
from ..paper.problem import ROUNDING, Problem

# Outer lags that the density is read from: more are steadier, but begin to merge.
_SAMPLE = 30
# An exactly empty lag among the outer ones, this share or at least this many, means no noise.
_OUTER_PART, _FEWEST_OUTER = 8, 64
# Strong noise raises the density's reading by up to this much, from this ratio to a product on.
_NOISE_BOOST, _FULL_BOOST = 3, 4

Seed = tuple[Array, Array]
# A seed's two lags are among this many outermost; deeper ones seldom share a spike.
_FAR_RANKS, _NEAR_RANKS = 5, 16
# The spread of the guessed balance between the ends; the wave corrects about this much.
_BALANCE_SPREAD = 0.25
# A triangle's first two sides are among this many largest lags; more are mostly chance.
_FIRST_SIDES, _SECOND_SIDES = 20, 200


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


def outer_seeds(lags: Array, strong: Array, count: int, rng: np.random.Generator) -> list[Seed]:
    """Pairs of strong outer lags, each taken to share its right-hand spike.

    Two lags fix the three values only up to a balance between the ends, which is guessed.
    """
    ranks = np.array(
        [(i, j) for j in range(1, min(len(strong), _NEAR_RANKS)) for i in range(min(j, _FAR_RANKS))]
    )
    # Pairs nearer the edge are likelier to be right; chance gives each attempt other ones.
    order = np.argsort(ranks @ [2.0, 1.0] * rng.uniform(0.3, 1, len(ranks)))
    seeds = []
    for far, near in strong[np.resize(ranks[order], (count, 2))]:
        right = abs(lags[far] * lags[near]) ** 0.25 * rng.lognormal(0, _BALANCE_SPREAD)
        values = np.array([lags[far] / right, lags[near] / right, right])
        seeds.append((np.array([0, far - near, far]), values))
    return seeds


def triangle_seeds(lags: Array, significant: Array) -> Iterator[Seed]:
    """Three significant lags with p + q = r, strongest first; they fix three values outright.

    While few lags are occupied, such a triangle is rarely chance.
    """
    amplitudes = np.zeros(2 * len(lags))
    amplitudes[significant] = np.abs(lags[significant])
    strongest = significant[np.argsort(-amplitudes[significant])[:_SECOND_SIDES]]
    first, second = strongest[:_FIRST_SIDES, None], strongest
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
    """One spike that holds nearly all the energy, and its strongest partner if it has one."""
    partner = significant[np.argsort(-np.abs(lags[significant]))[:1]]
    centre = np.sqrt(abs(lags[0]))
    return np.r_[0, partner], np.r_[centre, lags[partner].conj() / centre]
