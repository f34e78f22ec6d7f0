"""Search for spikes on a circle, or a torus, from the power of their DFT alone.

The search runs in rounds. A round guesses a kind of value, and gives each of its walkers its own
guess at the number of spikes. It yields rough signals, which spectrum_fit.py then refines.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.dual_space import TUNED, Parameters
from ..numerics.iteration import NEVER, Deadline
from ..numerics.walkers import Walkers
from ..numerics.waves import mirrored

# A round's walkers hold this many pixels together. Fewer leave the time to Python, and more
# overflow the processor's cache.
_PIXELS_PER_ROUND = 8192
# The first walks are short, since most signals need no more. Later ones grow to this many
# iterations times the root of the grid's size, up to a limit.
_FIRST_ITERATIONS = 40
_ITERATIONS_PER_ROOT_PIXEL = 6
_MOST_ITERATIONS = 240
_POLISH_ITERATIONS = 40
# A map that keeps a smaller share of its pixels never settles.
_LEAST_DENSITY = 0.018
# The polish may keep this many times the guessed spikes, but at most this share of the measured
# bins: with half, any spectrum can be fitted.
_POLISH_GROWTH = 1.75
_MOST_DENSITY = 0.45
# Beside the largest entry of a polished map, anything below this is no spike.
_DUST = 1e-4
# Even a wrong map gains some evidence by losing its faint pixels, but less than this for each bin.
_PRUNING_GAIN_PER_BIN = 0.25
# Random phases seldom put a bin above the mean by the logarithm of their number and this much more.
_BRIGHT_MARGIN = 6
# Milder outliers hide among the bright bins. One round in so many leaves out those above this
# lower margin, and with them a true one now and then.
_WARY_EVERY = 5
_WARY_MARGIN = 0.3


@dataclass(frozen=True)
class Round:
    """One round's polished `maps`, each flat, and the `evidence` for each, best first.

    `work` counts the iterations of all rounds so far, times the pixels of their walkers.
    """

    maps: Array
    evidence: Array
    work: float

    def spikes(self, rank: int = 0) -> tuple[Array, Array]:
        """The flat indices and the values of one map."""
        signal = self.maps[rank]
        support = np.flatnonzero(np.abs(signal) > _DUST * np.abs(signal).max())
        return support, signal[support].astype(complex if np.iscomplexobj(signal) else float)


def rounds(
    power: Array,
    is_complex: bool,
    sparsity: int | None,
    rng: np.random.Generator,
    deadline: Deadline = NEVER,
) -> Iterator[Round]:
    """Yield rounds until the deadline. `power` is a whole DFT, with NaN where unmeasured."""
    versions = _versions(power if is_complex else _symmetric(power))
    kinds = ["complex"] if is_complex else _real_kinds(versions[0])
    settings = [(each, Walkers.of(each, kind)) for each in versions for kind in kinds]
    longest = np.clip(_ITERATIONS_PER_ROOT_PIXEL * np.sqrt(power.size), 0, _MOST_ITERATIONS)
    work = 0.0
    for number in count():
        version, walkers = settings[number % len(settings)]
        iterations = int(max(min(_FIRST_ITERATIONS * (1 + number / 2), longest), _FIRST_ITERATIONS))
        parameters = TUNED[f"{walkers.values} circle"]
        if number % _WARY_EVERY == _WARY_EVERY - 1:
            walkers = Walkers.of(_without_bright_bins(version, _WARY_MARGIN), walkers.values)
            parameters = replace(parameters, missing=1)  # they may be truly bright
        guesses = guess_counts(version, walkers.values, sparsity, rng)
        maps = search(walkers, parameters, guesses, iterations, rng, deadline)
        if deadline.passed:
            return
        work += maps.size * (iterations + _POLISH_ITERATIONS)
        # A map that is nearly right may still be dense with faint pixels, which hide its merit.
        pruned = _largest(maps, np.ceil(guesses).astype(int))
        handicap = _PRUNING_GAIN_PER_BIN * power.size
        evidence = np.r_[_evidence(walkers, maps), _evidence(walkers, pruned) - handicap]
        maps = np.vstack([maps, pruned])
        evidence[~maps.any(axis=1)] = -np.inf  # a flat or dark spectrum can leave a map empty
        order = np.argsort(-evidence, kind="stable")
        yield Round(maps[order], evidence[order], work)


def search(
    walkers: Walkers,
    parameters: Parameters,
    guesses: Array,
    iterations: int,
    rng: np.random.Generator,
    deadline: Deadline = NEVER,
) -> Array:
    """Walk and polish, and return a map for each of the `guesses` at the number of spikes."""
    size = int(np.prod(walkers.grid))
    densest = max(_MOST_DENSITY * size * walkers.measured.mean(), 1)
    kept = np.minimum(np.maximum(parameters.pixels * guesses, _LEAST_DENSITY * size) + 1, densest)
    maps = walkers.walk(parameters, kept.astype(int), iterations, rng, deadline)
    most = np.minimum(_POLISH_GROWTH * guesses + 2, densest).astype(int)
    return walkers.polish(maps, most, _POLISH_ITERATIONS, deadline)


def triangles(power: Array, is_complex: bool) -> Iterator[tuple[Array, Array]]:
    """Three spikes at 0, p and q, for the strongest lag p: the flat indices and their values.

    Those come first whose other two lags, q and q - p, are strongest. A very sparse signal grows
    from such a start more surely than from a walk.
    """
    lags = fft.ifftn(np.nan_to_num(power - np.nanmean(power)) / np.nanmax(np.abs(power)))
    lags = lags if is_complex else lags.real
    p = int(np.abs(lags).argmax())
    from_p = np.roll(lags, np.unravel_index(p, lags.shape), tuple(range(lags.ndim))).ravel()
    lags = lags.ravel()
    strengths = np.abs(lags * from_p)
    strengths[[0, p]] = 0
    # The third spike at p - q gives the flipped triangle, which is as strong: skip every other one.
    for q in np.argsort(-strengths)[: np.count_nonzero(strengths) : 2]:
        first = np.sqrt(abs(lags[p] * lags[q] / from_p[q]))
        yield np.array([0, p, q]), np.array([first, lags[p] / first, lags[q] / first])


def guess_counts(
    power: Array, values: str, sparsity: int | None, rng: np.random.Generator
) -> Array:
    """A guess at the number of spikes for each walker of a round."""
    walkers = max(_PIXELS_PER_ROUND // power.size, 1)
    if values == "positive" and power.flat[0] > 0:
        # Frequency 0 over the mean is (Σx)² / Σx²: k for equal values, and 3k/4 for uniform.
        return power.flat[0] / np.nanmean(np.abs(power)) * rng.uniform(1, 1.7, walkers)
    # No search reaches much beyond m / ln m spikes from m bins. Most guesses lie near that limit,
    # since a sparser signal is found from almost any guess.
    bins = np.count_nonzero(~np.isnan(power))
    limit = min(bins / np.log(bins + 2), sparsity or np.inf)
    return limit * np.sqrt(rng.random(walkers))


def _symmetric(power: Array) -> Array:
    """Average the bins at f and -f. Where they are far apart, the brighter is taken for a fault."""
    darker, brighter = np.fmin(power, mirrored(power)), np.fmax(power, mirrored(power))
    return np.where(brighter - darker > np.nanmean(power), darker, (darker + brighter) / 2)


def _versions(power: Array) -> list[Array]:
    """The spectra to search, without bins so bright that they may be faults.

    If even the darkest bin is bright, that may be a constant background: a second version lacks it.
    """
    bins, darkest = np.count_nonzero(~np.isnan(power)), max(np.nanmin(power), 0)
    has_background = darkest > _BRIGHT_MARGIN * _mean_above(power, darkest) / bins
    power = _without_bright_bins(power, _BRIGHT_MARGIN)
    return [power, power - darkest] if has_background else [power]


def _without_bright_bins(power: Array, margin: float) -> Array:
    bins, darkest = np.count_nonzero(~np.isnan(power)), max(np.nanmin(power), 0)
    is_bright = power - darkest > _mean_above(power, darkest) * max(np.log(bins) + margin, 1)
    is_bright.flat[0] = False  # a positive signal is far brighter there
    return np.where(is_bright, np.nan, power)


def _mean_above(power: Array, level: float) -> float:
    """The power of random phases is exponential, with a median of ln 2 times its mean."""
    return float(np.nanmedian(np.abs(power - level)) / np.log(2))


def _real_kinds(power: Array) -> list[str]:
    """The kinds of value to try in turn. A positive signal is brightest at frequency 0."""
    if np.isnan(power.flat[0]):
        return ["positive", "real"]
    return ["positive", "real", "positive"] if may_be_positive(power) else ["real"]


def may_be_positive(power: Array) -> bool:
    """Whether frequency 0 is unmeasured, or about as bright as any bin."""
    return not power.flat[0] < 0.5 * np.nanmax(power)


def _largest(maps: Array, counts: Array) -> Array:
    """Each map with only its `counts` largest pixels."""
    sizes = np.abs(maps)
    least = np.sort(sizes)[np.arange(len(maps)), -counts.clip(1, maps.shape[1])]
    return maps * (sizes >= least[:, None])


def _evidence(walkers: Walkers, maps: Array) -> Array:
    """Twice the log-likelihood that each map gains, less what the choice of its support buys."""
    sizes = np.abs(maps)
    spikes = np.maximum(np.sum(sizes > _DUST * sizes.max(axis=1, keepdims=True), axis=1), 1)
    spare = walkers.measured.sum() - spikes * (2 if walkers.values == "complex" else 1)
    gained = -np.maximum(spare, 0) * np.minimum(np.log(walkers.unexplained(maps) + 1e-12), 0)
    return gained - 2 * spikes * np.log(np.e * maps.shape[1] / spikes)
