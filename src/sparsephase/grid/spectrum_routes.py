"""The routes that "auto" takes from a power spectrum to a signal, and their order.

recovery.py lays the spectrum out with `as_whole_dft`, and takes results from `try_routes` until one
is good enough. Bins can be missing, and the DFT can be too short to give the lags.

One route takes the signal to be padded with zeros, and solves its lags (auto.py). The other
searches on the circle (circle_search.py, and extended_image.py for images), which is valid with or
without padding. Whichever finds a rough signal, it is fitted to the user's own bins and judged
there (bins.py), and then compared with other fits (better_fits.py).
"""

import logging
from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from ..numerics.arrays import Array
from ..numerics.waves import mirrored
from ..signals.spectrum import Spectrum, is_crowded
from .better_fits import look_for_better_fit
from .bins import Bins
from .circle_search import may_be_positive, search_rounds
from .extended_image import extended_starts
from .pursuit import ATTEMPTS
from .result import Result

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

# Listed frequencies pass for the bins of a DFT only if they are more than this share of its bins.
# Any frequencies lie near the bins of a long enough DFT.
_MIN_LISTED_SHARE = 1 / 8
# Each may miss its bin by this share of a bin, which allows for rounding in a file.
_MAX_OFFSET_BINS = 0.01

log = logging.getLogger(__name__)

# Runs a method on centred lags. The flag chooses its thorough form over `auto.solve_briefly`.
ByLags = Callable[[Array, bool], Result]


def try_routes(bins: Bins, by_lags: ByLags, seed: int, attempts: int) -> Iterator[Result]:
    """Yield a judged answer from each route in turn, for as long as the caller asks for more.

    `by_lags` solves the spectrum's lags, and `seed` seeds the search on the circle. If the lags are
    crowded and there is no time limit, `attempts` scales the length of that search.
    """
    for result in _by_each_route(bins, by_lags, seed, attempts):
        yield look_for_better_fit(result, bins)


def _by_each_route(bins: Bins, by_lags: ByLags, seed: int, attempts: int) -> Iterator[Result]:
    """Yield answers from a short try of both routes, the likelier first, then from long tries."""
    power, lags = bins.power, bins.lags
    search, is_whole = _CircleSearch(bins, np.random.default_rng(seed)), bins.is_whole
    iterations = _FIRST_ITERATIONS if bins.known.all() else _FIRST_ITERATIONS_WITH_GAPS
    work = np.clip(iterations * power.size, _MIN_WORK, _MAX_WORK)

    def through_lags(thorough: bool) -> Iterator[Result]:
        if power.ndim < 3 and (is_whole or not thorough):
            yield bins.check_answer_from_lags(by_lags(lags, thorough), may_refine=True)

    is_unpadded = is_crowded(lags)
    routes = [through_lags(thorough=False), search.begin(work)]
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

    def begin(self, work: float) -> Iterator[Result]:
        """Start the search, and yield its judged answers until `work` is done.

        An image that may be positive is also tried as an extended one, after a short search.
        """
        bins = self.bins
        self.rounds = search_rounds(
            bins.power, bins.is_complex, bins.sparsity, self.rng, bins.deadline
        )
        if bins.power.ndim > 1 and not bins.is_complex and may_be_positive(bins.power):
            yield from self.continue_until(min(work, _ITERATIONS_BEFORE_EXTENDED * bins.power.size))
            for start in extended_starts(bins.power, _EXTENDED_STARTS, self.rng, bins.deadline):
                yield bins.refine_and_judge(start)
        yield from self.continue_until(work)

    def continue_until(self, work: float, seconds_left: float = 0) -> Iterator[Result]:
        """Yield judged answers until `work` is done in all, or only `seconds_left` remain."""
        while self.work < work and self.bins.deadline.left > seconds_left:
            if not (found := next(self.rounds, None)):
                return
            self.work = found.work
            log.info("search in the spectrum, %d iterations", found.work // self.bins.power.size)
            if found.evidence[0] > self.best_evidences[0]:
                self.best_evidences = sorted([found.evidence[0], *self.best_evidences[1:]])
                yield self.bins.refine_and_judge(found.spikes(), may_be_dense=True)


def as_whole_dft(spectrum: Spectrum) -> tuple[Array, Array | None]:
    """Return a spectrum's power and errors as whole DFTs, divided by its envelope if it has one.

    They are in the order of `numpy.fft.fftn`, with NaN in the unmeasured bins. The errors are None
    if none were given. Raises ValueError if the spectrum lists frequencies that are not the bins of
    a 1-D DFT, in cycles a sample.
    """
    given = spectrum.envelope
    envelope = 1.0 if given is None else np.where(given > 0, given, np.nan)
    arrays = [
        None if each is None else each / envelope for each in (spectrum.power, spectrum.errors)
    ]
    if spectrum.frequencies is None:
        return spectrum.power / envelope, arrays[1]
    f = spectrum.frequencies[:, 0]
    step = np.diff(np.unique(f)).min(initial=np.inf)
    size = round(1 / step) if step * len(f) > _MIN_LISTED_SHARE else 0
    index = np.rint(f * size).astype(int)
    has_several_axes = spectrum.frequencies.shape[1] > 1
    if has_several_axes or size < 2 or np.abs(f * size - index).max() > _MAX_OFFSET_BINS:
        raise ValueError(
            "recover needs the bins of a DFT, in cycles a sample: use locate for other frequencies"
        )
    whole = np.full((2, size), np.nan)
    whole[:, index % size] = [np.ones(len(f)) if each is None else each for each in arrays]
    if index.min() >= 0 and 2 * index.max() <= size:
        # Only frequencies from 0 to 1/2 are listed. The signal is taken to be real, so the other
        # half is their mirror image.
        whole = np.stack([np.where(np.isnan(each), mirrored(each), each) for each in whole])
    return whole[0], None if spectrum.errors is None else whole[1]
