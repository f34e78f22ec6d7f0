"""The routes from a spectrum to a signal, cheapest first: bins can be missing, and the DFT short.

One route takes the signal to be padded with zeros, and solves its lags. The other searches on the
circle, which holds in either case. Whichever finds a rough signal, it is fitted to the user's own
bins and judged there.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from math import inf

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.iteration import Deadline
from ..numerics.waves import mirrored
from ..signals.autocorrelation import two_sided
from ..signals.spectrum import Spectrum, is_crowded
from .better_fits import best_fit, largest_background, other_starts
from .bins import DECISIVE_GAIN, Bins, Start, power_residual
from .circle_search import may_be_positive, rounds
from .extended_image import extended_starts
from .pursuit import ATTEMPTS
from .result import Result

# The first search runs this many iterations, or more where bins are missing and the lags are of
# little use. Work is iterations times pixels, and 1e8 of it takes about a second.
_FIRST_ITERATIONS = 6000
_FIRST_ITERATIONS_WITH_GAPS = 30_000
_LEAST_WORK = 1e7
_MOST_WORK = 3e8
# Crowded lags are seldom those of a padded signal. That case gets this last share of the time.
_SHARE_FOR_LAGS = 0.1
_EXTENDED_STARTS = 4
# A rough signal is refined if it is likelier than all but this many of those refined in vain.
_TRIES = 3
# A failed fit with a larger residual than this is too far off to start another from.
_LOOSEST_START = 0.6

log = logging.getLogger(__name__)

# `auto` on centred lags: thoroughly, or else briefly.
ByLags = Callable[[Array, bool], Result]


def results(bins: Bins, by_lags: ByLags, seed: int, attempts: int) -> Iterator[Result]:
    """Yield a judged answer from each route in turn, until the caller is content."""
    for result in _by_each_route(bins, by_lags, seed, attempts):
        yield best_fit(result, bins)


def _by_each_route(bins: Bins, by_lags: ByLags, seed: int, attempts: int) -> Iterator[Result]:
    power, lags = bins.power, bins.lags
    search, is_whole = _Search(bins, np.random.default_rng(seed)), bins.is_whole
    iterations = _FIRST_ITERATIONS if bins.known.all() else _FIRST_ITERATIONS_WITH_GAPS
    work = np.clip(iterations * power.size, _LEAST_WORK, _MOST_WORK)

    def through_lags(thorough: bool) -> Iterator[Result]:
        if power.ndim < 3 and (is_whole or not thorough):
            yield bins.check_answer_from_lags(by_lags(lags, thorough), may_refine=True)

    is_unpadded, routes = is_crowded(lags), [through_lags(False), search.first(work)]
    for route in routes[::-1] if is_unpadded else routes:
        yield from route
    has_limit = bins.deadline.left < inf
    if is_unpadded and has_limit:
        yield from search.until(inf, seconds_left=_SHARE_FOR_LAGS * bins.deadline.left)
    elif is_unpadded:
        yield from search.until(_MOST_WORK * attempts / ATTEMPTS)
    yield from through_lags(True)
    if has_limit:
        yield from search.until(inf)


class _Search:
    """The search on the circle, which can be left for another route and taken up again."""

    def __init__(self, bins: Bins, rng: np.random.Generator) -> None:
        self.bins, self.rng, self.work = bins, rng, 0.0
        self.tried = [0.0] * _TRIES

    def first(self, work: float) -> Iterator[Result]:
        """An image may be extended. That is tried once a sparse one has had its chance."""
        bins = self.bins
        self.rounds = rounds(bins.power, bins.is_complex, bins.sparsity, self.rng, bins.deadline)
        if bins.power.ndim > 1 and not bins.is_complex and may_be_positive(bins.power):
            yield from self.until(min(work, 200 * bins.power.size))
            for start in extended_starts(bins.power, _EXTENDED_STARTS, self.rng, bins.deadline):
                yield bins.refine_and_judge(start)
        yield from self.until(work)

    def until(self, work: float, seconds_left: float = 0) -> Iterator[Result]:
        """Go on until so much work is done in all, or only so much time is left."""
        while self.work < work and self.bins.deadline.left > seconds_left:
            if not (found := next(self.rounds, None)):
                return
            self.work = found.work
            log.info("search in the spectrum, %d iterations", found.work // self.bins.power.size)
            if found.evidence[0] > self.tried[0]:
                self.tried = sorted([found.evidence[0], *self.tried[1:]])
                yield self.bins.refine_and_judge(found.spikes(), may_be_dense=True)


def refit_in_spectrum(
    result: Result,
    lags: Array,
    sparsity: int | None,
    deadline: Deadline,
) -> Result:
    """Fit an inexact answer from plain lags again in their spectrum, if that shows more.

    The noise may be uneven there, as that of photons is. The DFT behind the lags had an odd length
    or an even one, and only the right one shows such noise sharply. Or the spectrum may have a
    constant background, which is a lag 0 that a receiver's noise has raised.
    """
    centred = two_sided(lags) if lags.ndim == 1 else lags
    spectra = [fft.fftn(fft.ifftshift(np.pad(centred, (extra, 0)))).real for extra in (0, 1)]
    options = [Bins(power, None, sparsity, result.method, deadline) for power in spectra]
    gains = [bins.unevenness(bins.start_from(result)) for bins in options]
    clipped = [bins for bins in options if not bins.known.all()]
    bins = clipped[0] if clipped else options[int(np.argmax(gains))]
    is_uneven = result.status != "failed" and (max(gains) >= DECISIVE_GAIN or bool(clipped))
    # The fits are compared by their residuals on the bins.
    best = replace(result, residual=power_residual(bins.power, result.signal))
    is_near = len(result.values) > 1 and (
        result.status != "failed" or result.residual < _LOOSEST_START
    )
    start = bins.start_from(result)
    starts: Iterable[Start] = [start] * (is_near and (is_uneven or bins.may_have_background(start)))
    if result.status == "failed" and (background := largest_background(result, bins)):
        starts = chain(starts, other_starts(result, bins, background, sparsity or bins.power.size))
    for fit in map(bins.refined, starts):
        refitted = bins.judged(fit) if is_uneven or fit.level("background") else None
        if refitted and refitted.status != "failed":
            best = refitted
            break
    best = best_fit(best, bins)
    if best.signal.shape != result.signal.shape:
        return result
    return replace(best, message=best.message.replace("a constant background", "a rise in lag 0"))


def on_the_grid(spectrum: Spectrum) -> tuple[Array, Array | None]:
    """The power and its errors as whole DFTs, without the envelope."""
    given = spectrum.envelope
    envelope = 1.0 if given is None else np.where(given > 0, given, np.nan)
    arrays = [
        None if each is None else each / envelope for each in (spectrum.power, spectrum.errors)
    ]
    if spectrum.frequencies is None:
        return spectrum.power / envelope, arrays[1]
    f = spectrum.frequencies[:, 0]
    step = np.diff(np.unique(f)).min(initial=np.inf)
    size = round(1 / step) if step * len(f) > 1 / 8 else 0
    index = np.rint(f * size).astype(int)
    if spectrum.frequencies.shape[1] > 1 or size < 2 or np.abs(f * size - index).max() > 0.01:
        raise ValueError(
            "recover needs the bins of a DFT, in cycles a sample: use locate for other frequencies"
        )
    whole = np.full((2, size), np.nan)
    whole[:, index % size] = [np.ones(len(f)) if each is None else each for each in arrays]
    if index.min() >= 0 and 2 * index.max() <= size:  # the half of a real signal's
        whole = np.stack([np.where(np.isnan(each), mirrored(each), each) for each in whole])
    return whole[0], None if spectrum.errors is None else whole[1]
