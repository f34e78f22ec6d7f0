"""From a request to its candidates: run the method, and then look for better fits and for rivals.

A published method gives one candidate, which stays as it is. For our own methods, lags/ or
spectrum/ propose candidates until the best of them explains the data. Each new best is first set
against its variants, and against fresh fits. A posterior finishes the answer under strong noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..numerics import fft
from .candidate import Candidate
from .data import GivenLags, GivenPower
from .lags import auto
from .methods import ON_THE_CIRCLE, solver_named
from .request import Request
from .sampling.finishing import finished, is_worth_sampling
from .spectrum import refit_of_lags, routes
from .spectrum.bins import Bins
from .spectrum.other_fits import other_fits
from .spectrum.twins import with_twin_marked
from .variants import variants
from .verdict.criterion import could_be_chance, score
from .verdict.judge import explains

# The candidates that are kept. Each holds a few arrays of the data's size.
_KEPT_CANDIDATES = 6
# A candidate counts as a new best if it lowers the score by this much.
_MIN_GAIN_CHI_SQUARE = 1.0


def search(request: Request) -> list[Candidate]:
    """Return one or more candidates, with the likeliest or the method's own answer first."""
    if request.method in ON_THE_CIRCLE and isinstance(request.data, GivenPower):
        found = [_on_the_circle(request, request.data)]
    elif not request.may_refit:
        found = [_by_lags(request)]
    elif request.deadline.left < np.inf and is_worth_sampling(request):
        # A search in a spectrum takes all the time that it gets.
        found = finished(request, fits(replace(request, deadline=request.deadline.halfway())))
    else:
        found = finished(request, fits(request))
    if request.may_refit:  # a chain's fit may beat those of the searches
        found.sort(key=score)
    return [with_twin_marked(request, found[0]), *found[1:]]


def fits(request: Request) -> list[Candidate]:
    """Return the best least-squares fits that one of our methods finds, the best first."""
    if isinstance(request.data, GivenLags):
        first = _by_lags(request)
        if first.is_exact or not len(first) or request.deadline.passed:
            return [first]
        bins = cache(partial(refit_of_lags.bins_behind, request, first))
        return _explored(request, refit_of_lags.proposals(first, bins), bins)
    whole = Bins(request)
    if request.method == "auto":
        proposals = routes.proposals(whole, partial(_by_lags, request))
    else:
        proposals = iter([whole.fits_near(_by_lags(request))])
    return _explored(request, proposals, lambda: whole)


def _by_lags(request: Request, is_thorough: bool = True) -> Candidate:
    """Run the method on the lags, with an image's rows laid end to end, and return its answer.

    The lags of a spectrum are the signal's own only if that was padded. Unless `is_thorough`, they
    get a brief try of "auto", which leaves half the time for the other route.
    """
    data, solve = request.data, solver_named(request.method)
    if not is_thorough:
        request, solve = replace(request, deadline=request.deadline.halfway()), auto.solve_briefly
    return Candidate.of_estimate(data, solve(request.problem(), **request.options))


def _on_the_circle(request: Request, data: GivenPower) -> Candidate:
    """Run a baseline on the spectrum's own bins, and return its answer."""
    lags = fft.ifftn(data.power).ravel().conj()
    problem = replace(
        request.problem(),
        lags=lags.real if data.is_real else lags,
        sparsity=request.sparsity,
        short_power=data.power,
    )
    found = solver_named(request.method)(problem, **request.options)
    places = np.transpose(np.unravel_index(found.support, data.grid))
    return Candidate.of(data, places, found.values)


def _explored(
    request: Request, proposals: Iterator[list[Candidate]], bins: Callable[[], Bins]
) -> list[Candidate]:
    """Take proposals until the best explains the data, and try to improve on each new best."""
    nothing = np.zeros((0, len(request.data.grid)), int)
    found, least = [Candidate.of(request.data, nothing, np.zeros(0))], np.inf
    for proposed in proposals:
        found, is_explained = _ranked(found + proposed), False
        while score(best := found[0]) < least - _MIN_GAIN_CHI_SQUARE:
            least, is_explained = score(best), False
            if not (request.deadline.passed or could_be_chance(best)):
                found = _ranked(found + list(variants(request, best)))
            if score(found[0]) >= least - _MIN_GAIN_CHI_SQUARE and explains(request, found[0]):
                found, is_explained = _ranked(found + list(other_fits(found[0], bins))), True
        if is_explained or request.deadline.passed:
            break
    return found


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Return the best of the candidates that keep to the signal's frame, the best first."""
    inside = [each for each in candidates if each.is_inside]
    return sorted(inside, key=lambda each: (score(each), not len(each)))[:_KEPT_CANDIDATES]
