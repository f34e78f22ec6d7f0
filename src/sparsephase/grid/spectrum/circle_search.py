"""The search for spikes on a circle, or a torus, from the power of their DFT alone.

routes.py runs it to find a signal, and other_fits.py and twins.py to find a second one.
It yields rough signals, which bins.py then refines.

The search runs in rounds. A round assumes one kind of value: positive, real or complex. It runs
many restarts at once, called *walkers*, each with its own guess at the number of spikes. Each ends
on a *map*, a rough signal with a value at every pixel. numerics/walkers.py has the equations and
their sources.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.dual_space import TUNED, Parameters
from ...numerics.iteration import NEVER, Deadline
from ...numerics.walkers import Walkers
from ...numerics.waves import mirrored

# A round's walkers hold this many pixels together. With fewer, Python's overhead takes most of the
# time, and more overflow the processor's cache.
_PIXELS_PER_ROUND = 8192
# The iterations of the first round's walk. It is short, since most signals need no more.
_FIRST_ITERATIONS = 40
# Later walks grow to this many iterations times the square root of the number of pixels.
_ITERATIONS_PER_ROOT_PIXEL = 6
# No walk is longer than this. Longer walks leave time for fewer restarts.
_MAX_ITERATIONS = 240
# The iterations of the polish, which finds the faint spikes after each walk.
_POLISH_ITERATIONS = 40
# A walk keeps at least this share of the pixels. A sparser map never settles.
_MIN_KEPT_SHARE = 0.018
# The polish may keep this multiple of the guessed number of spikes, since the guess may be low.
_POLISH_GROWTH_FACTOR = 1.75
# No map keeps more pixels than this share of the measured bins. With half, any spectrum can be
# fitted.
_MAX_KEPT_SHARE = 0.45
# A pixel below this share of the largest in its polished map is no spike.
_NEGLIGIBLE_SHARE = 1e-4
# Even a wrong map gains some evidence by losing its faint pixels, but less than this for each bin.
# So a pruned map is ranked with that much taken off.
_PRUNING_GAIN_PER_BIN = 0.25
# Of m bins with random phases, the brightest has about ln m times the mean power. A bin that passes
# ln m plus this margin may be a fault, and is left out of the search.
_BRIGHT_MARGIN = 6
# Milder faults hide among the bright bins. So one round in this many uses the strict margin below.
_ROUNDS_PER_STRICT_ROUND = 5
# That margin leaves out more of the faults, and with them a true bin now and then.
_STRICT_BRIGHT_MARGIN = 0.3
# A positive signal is brightest at frequency 0. The signal may be positive if that bin has this
# share of the highest power, which allows for noise.
_MIN_POSITIVE_ZERO_BIN_SHARE = 0.5


@dataclass(frozen=True)
class Round:
    """The outcome of one round of the search.

    Attributes
    ----------
    maps : numpy.ndarray
        Shape (maps, pixels), the best first: each walker's polished map, and a pruned copy of it.
        Their scale is not that of the data.
    evidence : numpy.ndarray
        For each map, twice the log-likelihood that it gains, less a penalty for its spikes.
    work : float
        The iterations of all rounds so far, times the pixels of their walkers.
    """

    maps: Array
    evidence: Array
    work: float

    def spikes(self, rank: int = 0) -> tuple[Array, Array]:
        """Return the flat indices and the values of the spikes in one map, by default the best."""
        signal = self.maps[rank]
        support = np.flatnonzero(np.abs(signal) > _NEGLIGIBLE_SHARE * np.abs(signal).max())
        return support, signal[support].astype(complex if np.iscomplexobj(signal) else float)


def search_rounds(
    power: Array,
    is_complex: bool,
    sparsity: int | None,
    rng: np.random.Generator,
    deadline: Deadline = NEVER,
) -> Iterator[Round]:
    """Run the search, and yield a `Round` after each round until the deadline.

    `power` is a whole DFT, with NaN where unmeasured. `sparsity` is a limit on the number of
    spikes, or None. The rounds take turns among the kinds of value that the spectrum allows, and
    between the spectrum with and without a possible background.
    """
    versions = _spectra_to_search(power if is_complex else _symmetrise(power))
    kinds = ["complex"] if is_complex else _real_kinds(versions[0])
    settings = [(each, Walkers.of(each, kind)) for each in versions for kind in kinds]
    longest = np.clip(_ITERATIONS_PER_ROOT_PIXEL * np.sqrt(power.size), 0, _MAX_ITERATIONS)
    work = 0.0
    for number in count():
        version, walkers = settings[number % len(settings)]
        iterations = int(max(min(_FIRST_ITERATIONS * (1 + number / 2), longest), _FIRST_ITERATIONS))
        parameters = TUNED[f"{walkers.values} circle"]
        if number % _ROUNDS_PER_STRICT_ROUND == _ROUNDS_PER_STRICT_ROUND - 1:
            walkers = Walkers.of(
                _without_bright_bins(version, _STRICT_BRIGHT_MARGIN), walkers.values
            )
            # The bins that were left out may be truly bright, so the walk must not damp them.
            parameters = replace(parameters, missing=1)
        guesses = guess_counts(version, walkers.values, sparsity, rng)
        maps = search(walkers, parameters, guesses, iterations, rng, deadline)
        if deadline.passed:
            return
        work += maps.size * (iterations + _POLISH_ITERATIONS)
        # A map that is nearly right may still be dense with faint pixels, which hide its merit.
        pruned = _keep_largest(maps, np.ceil(guesses).astype(int))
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
    """Walk and polish, with one walker for each of the `guesses` at the number of spikes.

    The walk takes `iterations` iterations. Returns the maps, shape (guesses, pixels).
    """
    size = int(np.prod(walkers.grid))
    densest = max(_MAX_KEPT_SHARE * size * walkers.measured.mean(), 1)
    kept = np.minimum(np.maximum(parameters.pixels * guesses, _MIN_KEPT_SHARE * size) + 1, densest)
    maps = walkers.walk(parameters, kept.astype(int), iterations, rng, deadline)
    most = np.minimum(_POLISH_GROWTH_FACTOR * guesses + 2, densest).astype(int)
    return walkers.polish(maps, most, _POLISH_ITERATIONS, deadline)


def triangle_starts(power: Array, is_complex: bool) -> Iterator[tuple[Array, Array]]:
    """Yield starts of three spikes at 0, p and q, as flat indices and values.

    p is the strongest lag of `power`, a whole DFT with NaN where unmeasured. Those starts come
    first whose other two lags, q and q - p, are strongest. A very sparse signal grows from such a
    start more surely than from a walk.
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
    """Return a random guess at the number of spikes for each walker of a round, as floats.

    `power` is a whole DFT with NaN where unmeasured, and its size sets the number of walkers.
    `values` is "positive", "real" or "complex". `sparsity` limits the guesses, unless they can be
    read from frequency 0 of a positive signal.
    """
    walkers = max(_PIXELS_PER_ROUND // power.size, 1)
    if values == "positive" and power.flat[0] > 0:
        # Frequency 0 over the mean is (Σx)² / Σx²: k for equal values, and 3k/4 for uniform.
        return power.flat[0] / np.nanmean(np.abs(power)) * rng.uniform(1, 1.7, walkers)
    # No search reaches much beyond m / ln m spikes from m bins. Most guesses lie near that limit,
    # since a sparser signal is found from almost any guess.
    bins = np.count_nonzero(~np.isnan(power))
    limit = min(bins / np.log(bins + 2), sparsity or np.inf)
    return limit * np.sqrt(rng.random(walkers))


def _symmetrise(power: Array) -> Array:
    """Average the bins at f and -f. Where they differ widely, take the brighter for a fault."""
    darker, brighter = np.fmin(power, mirrored(power)), np.fmax(power, mirrored(power))
    return np.where(brighter - darker > np.nanmean(power), darker, (darker + brighter) / 2)


def _spectra_to_search(power: Array) -> list[Array]:
    """Return the spectra to search, without the bins that are so bright that they may be faults.

    If even the darkest bin is bright, that may be a constant background. A second spectrum then has
    it subtracted.
    """
    bins, darkest = np.count_nonzero(~np.isnan(power)), max(np.nanmin(power), 0)
    has_background = darkest > _BRIGHT_MARGIN * _mean_above(power, darkest) / bins
    power = _without_bright_bins(power, _BRIGHT_MARGIN)
    return [power, power - darkest] if has_background else [power]


def _without_bright_bins(power: Array, margin: float) -> Array:
    """Put NaN in the bins above ln(bins) + `margin` times the mean, counted from the darkest."""
    bins, darkest = np.count_nonzero(~np.isnan(power)), max(np.nanmin(power), 0)
    is_bright = power - darkest > _mean_above(power, darkest) * max(np.log(bins) + margin, 1)
    is_bright.flat[0] = False  # a positive signal is far brighter there
    return np.where(is_bright, np.nan, power)


def _mean_above(power: Array, level: float) -> float:
    """Estimate the mean power above `level` from the median, which outliers do not move.

    Under random phases the power is exponential, with a median of ln 2 times its mean.
    """
    return float(np.nanmedian(np.abs(power - level)) / np.log(2))


def _real_kinds(power: Array) -> list[str]:
    """Return the kinds of value that the rounds assume in turn, for a real signal."""
    if np.isnan(power.flat[0]):
        return ["positive", "real"]
    return ["positive", "real", "positive"] if may_be_positive(power) else ["real"]


def may_be_positive(power: Array) -> bool:
    """Tell whether frequency 0 of a whole DFT is unmeasured, or about as bright as any bin."""
    return not power.flat[0] < _MIN_POSITIVE_ZERO_BIN_SHARE * np.nanmax(power)


def _keep_largest(maps: Array, counts: Array) -> Array:
    """Return each map with only as many of its largest pixels as its entry of `counts`."""
    sizes = np.abs(maps)
    least = np.sort(sizes)[np.arange(len(maps)), -counts.clip(1, maps.shape[1])]
    return maps * (sizes >= least[:, None])


def _evidence(walkers: Walkers, maps: Array) -> Array:
    """Return twice the log-likelihood that each map gains, less what any support gains by choice.

    The penalty is twice the logarithm of the number of supports of that size.
    """
    sizes = np.abs(maps)
    spikes = np.maximum(
        np.sum(sizes > _NEGLIGIBLE_SHARE * sizes.max(axis=1, keepdims=True), axis=1), 1
    )
    spare = walkers.measured.sum() - spikes * (2 if walkers.values == "complex" else 1)
    gained = -np.maximum(spare, 0) * np.minimum(np.log(walkers.unexplained(maps) + 1e-12), 0)
    return gained - 2 * spikes * np.log(np.e * maps.shape[1] / spikes)
