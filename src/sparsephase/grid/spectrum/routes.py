"""The routes that "auto" takes from a power spectrum to a signal, and their order.

search.py takes `proposals` until one explains the data. Bins can be missing, and the DFT can be too
short to give the lags.

One route takes the signal to be padded with zeros, and solves its lags (lags/auto.py). The other
searches on the circle (circle_search.py, and extended_image.py for images), which is valid with or
without padding. Whichever finds a rough signal, it is fitted to the user's own bins (bins.py).
"""

import logging
from collections.abc import Callable, Iterator
from itertools import chain
from math import inf

import numpy as np

from ...numerics.checks import check_count
from ...signals.spectrum import is_crowded
from ..candidate import Candidate
from ..lags.pursuit import ATTEMPTS
from . import small_grids
from .bins import Bins
from .circle_search import may_be_positive, search_rounds
from .extended_image import extended_starts

# The iterations of the first search on the circle. More delay the routes that come after it.
_FIRST_ITERATIONS = 6000
# The same where bins are missing. The lags are then of little use, so the search gets more.
_FIRST_ITERATIONS_WITH_GAPS = 30_000
# The least work of the first search, which gives a small grid more iterations. Work is iterations
# times pixels, and 1e8 of it takes about a second.
_MIN_WORK = 1e7
# The most work of the first search. For crowded lags without a time limit, it is also the total to
# which the search goes on, at the default number of attempts.
_MAX_WORK = 3e8
# Lags that are crowded out to the last are seldom those of a padded signal. Under a time limit, the
# thorough route through them gets only this last share of the time.
_TIME_SHARE_FOR_CROWDED_LAGS = 0.1
# An image is searched as a sparse one for this many iterations, before it is tried as extended.
_ITERATIONS_BEFORE_EXTENDED = 200
# The random starts of the search for an extended image. Each delays the search for a sparse one.
_EXTENDED_STARTS = 4
# A round's best map is refined only if it ranks among this many best so far by its evidence. A
# larger number spends more time on refining wrong maps.
_BEST_MAPS_REFINED = 3

log = logging.getLogger(__name__)

# The fits from one rough signal.
Proposals = Iterator[list[Candidate]]


def proposals(bins: Bins, by_lags: Callable[[bool], Candidate]) -> Proposals:
    """Yield fits from a short try of both routes, the likelier first, and then from long tries.

    `by_lags` solves the spectrum's lags, thoroughly or not. If the lags are crowded and there is no
    time limit, the option `attempts` scales the length of the search on the circle.
    """
    request, power = bins.request, bins.power
    attempts = request.options.get("attempts", ATTEMPTS)
    check_count("attempts", attempts, 1)
    search = _CircleSearch(bins, np.random.default_rng(request.seed))
    is_whole = (bins.known | bins.left_out).all()
    iterations = _FIRST_ITERATIONS if bins.known.all() else _FIRST_ITERATIONS_WITH_GAPS
    work = np.clip(iterations * power.size, _MIN_WORK, _MAX_WORK)

    def through_lags(thorough: bool) -> Proposals:
        if power.ndim < 3 and (is_whole or not thorough):
            yield bins.fits_near(by_lags(thorough))

    is_unpadded = is_crowded(request.data.lags)
    routes = [through_lags(thorough=False), search.begin(work)]
    if power.size <= small_grids.MAX_POINTS:
        routes[1] = chain(small_grids.fits_by_size(bins, search.rng), routes[1])
    for route in routes[::-1] if is_unpadded else routes:
        yield from route
    has_limit = bins.deadline.left < inf
    if is_unpadded and has_limit:
        yield from search.continue_until(
            inf, seconds_left=_TIME_SHARE_FOR_CROWDED_LAGS * bins.deadline.left
        )
    elif is_unpadded:
        yield from search.continue_until(_MAX_WORK * attempts / ATTEMPTS)
    yield from through_lags(thorough=True)
    if has_limit:
        yield from search.continue_until(inf)


class _CircleSearch:
    """The search on the circle, which can be left for another route and taken up again."""

    def __init__(self, bins: Bins, rng: np.random.Generator) -> None:
        self.bins, self.rng, self.work = bins, rng, 0.0
        # The highest evidences of the maps that were refined so far, in ascending order.
        self.best_evidences = [0.0] * _BEST_MAPS_REFINED

    def begin(self, work: float) -> Proposals:
        """Start the search, and yield its fits until `work` is done.

        An image that may be positive is also tried as an extended one, after a short search.
        """
        bins = self.bins
        self.rounds = search_rounds(
            bins.power, bins.is_complex, bins.sparsity, self.rng, bins.deadline
        )
        if bins.power.ndim > 1 and not bins.is_complex and may_be_positive(bins.power):
            yield from self.continue_until(min(work, _ITERATIONS_BEFORE_EXTENDED * bins.power.size))
            for start in extended_starts(bins.power, _EXTENDED_STARTS, self.rng, bins.deadline):
                yield bins.fits(start)
        yield from self.continue_until(work)

    def continue_until(self, work: float, seconds_left: float = 0) -> Proposals:
        """Yield fits until `work` is done in all, or only `seconds_left` remain."""
        while self.work < work and self.bins.deadline.left > seconds_left:
            if not (found := next(self.rounds, None)):
                return
            self.work = found.work
            log.info("search in the spectrum, %d iterations", found.work // self.bins.power.size)
            if found.evidence[0] > self.best_evidences[0]:
                self.best_evidences = sorted([found.evidence[0], *self.best_evidences[1:]])
                yield self.bins.fits(found.spikes(), may_be_dense=True)
