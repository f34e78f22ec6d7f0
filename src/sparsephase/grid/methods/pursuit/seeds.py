"""Three-spike guesses to grow a signal from. A seed is (positions, values), starting at 0."""

from collections.abc import Iterator

import numpy as np

from ....numerics.arrays import Array

Seed = tuple[Array, Array]
# A seed's two lags are among this many outermost; deeper ones seldom share a spike.
_FAR_RANKS, _NEAR_RANKS = 5, 16
# The spread of the guessed balance between the ends; the wave corrects about this much.
_BALANCE_SPREAD = 0.25
# A triangle's first two sides are among this many largest lags; more are mostly chance.
_FIRST_SIDES, _SECOND_SIDES = 20, 200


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
