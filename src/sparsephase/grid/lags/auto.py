"""The default method on lags: try routes from the cheapest on, until one explains the data.

Each route's estimates go to stopping.py. With W for the set of lags that are not zero, the routes
are:

1. For exact data, the support from W alone, as a turnpike problem, and then the values.
2. For exact data of a short span, the sparsest of all the signals with these lags.
3. Pursuit, in pursuit.py.
4. For a short span, GESPAR with a growing number of spikes.
5. For exact lags that lie on a coarser grid, one dense signal on that grid.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ...numerics.arrays import Array, dense, gaussian
from ...numerics.checks import RecoveryError, check_count
from ...numerics.integer_set import IntegerSet
from ...numerics.lag_fit import fit_values
from ...paper import gespar
from ...paper.dft import PaddedDFT
from ...paper.identifiability import LARGEST_SPAN, identifiability, is_periodic
from ...paper.problem import Estimate, Problem
from ...paper.support import first_intersection, graph_step, has_distance_set, keep_compatible
from ...paper.values import direct_values, minimum_phase_values, spectral_values
from ..turnpike.backtracking import PointSearch
from . import pursuit
from .refinement import refine
from .stopping import examine

# GESPAR is tried up to this span. There it is cheap, and pursuit has too few lags to average over.
_MAX_LOCAL_SEARCH_SPAN = 256
# The swaps that GESPAR gets for each number of spikes. More make every short failure slower.
_GESPAR_SWAPS = 300
# A dense signal on a coarser grid is fitted up to this many steps. The fit takes time cubic in its
# length, and can only ever show an ambiguity.
_MAX_DENSE_FIT_STEPS = 2000
# If a larger share of the lags is occupied, W says too little about the support to search it.
_MAX_OCCUPIED_SHARE = 0.75
# The placements that backtracking may spend on W. This route must stay cheap beside pursuit.
_MAX_PLACEMENTS = 200
# The supports from backtracking that are given values. Each costs at least one fit.
_MAX_SUPPORTS = 6
# Values that cannot be read off the lags are fitted from this many perturbed starts. More find them
# more surely, and waste more time on a wrong support.
_PERTURBED_STARTS = 12
# Supports with more spikes than this are not given those starts.
_MAX_PERTURBED_SPIKES = 256
# The attempts of pursuit in `solve_briefly`: enough to try every kind of seed once.
_BRIEF_ATTEMPTS = 8


def solve(problem: Problem, *, attempts: int = pursuit.ATTEMPTS) -> Estimate:
    """Return the first estimate of any route that explains the data, or else the closest.

    `attempts` is the most starts that pursuit gets.
    """
    check_count("attempts", attempts, 1)
    return _first_fit(problem, _routes(problem, attempts, thorough=True))


def solve_briefly(problem: Problem, *, attempts: int = pursuit.ATTEMPTS) -> Estimate:
    """Try only the routes that usually succeed: no GESPAR, and few attempts of pursuit.

    This serves a spectrum, where the search on a circle should have its turn before the slow
    routes. It takes and returns the same as `solve`.
    """
    check_count("attempts", attempts, 1)
    return _first_fit(problem, _routes(problem, min(attempts, _BRIEF_ATTEMPTS), thorough=False))


def _first_fit(problem: Problem, estimates: Iterator[Estimate]) -> Estimate:
    """Return the first estimate to which the verdict has no objection, or else the closest."""
    best, least = Estimate(), np.inf
    if problem.lags[0].real <= 0:
        return best
    for estimate in estimates:
        residual, explains = examine(problem, estimate)
        if explains:
            return estimate
        if residual < least:
            best, least = estimate, residual
        if problem.deadline.passed:
            break
    return best


def _routes(problem: Problem, attempts: int, thorough: bool) -> Iterator[Estimate]:
    """Yield the estimates of each route that applies, computing each only on demand."""
    w = np.flatnonzero(problem.occupied()[1:]) + 1
    span = int(w[-1]) if len(w) else 0
    # The stride divides every occupied lag. It is usually 1, which a few lags suffice to show.
    stride = int(np.gcd.reduce(w[-64:])) or 1
    if stride > 1:
        stride = int(np.gcd.reduce(w))
    exact = not problem.noise
    enumerable = span // stride <= LARGEST_SPAN
    if exact and (enumerable or len(w) <= _MAX_OCCUPIED_SHARE * span + 2):
        yield from _by_distances(problem, w)
    if exact and enumerable:
        yield _by_enumeration(problem, span, stride)
    yield pursuit.solve(problem, attempts=attempts)
    if thorough and 0 < span <= _MAX_LOCAL_SEARCH_SPAN:
        yield from _by_local_search(problem, w)
    if exact and stride > 1 and span // stride <= _MAX_DENSE_FIT_STEPS:
        yield _on_full_grid(problem, span, stride)


def _by_distances(problem: Problem, w: Array) -> Iterator[Estimate]:
    """Yield values on supports whose distances are W. Where several share W, the values decide.

    `w` lists the occupied lags above 0 in ascending order.
    """
    lags = problem.lags
    with suppress(RecoveryError):
        for support in _candidate_supports(w):
            if (values := direct_values(lags, support)) is not None:
                yield Estimate(support, fit_values(lags, support, values, steps=5))
            elif len(support) <= _MAX_PERTURBED_SPIKES:
                # On a symmetric support no distance is unique, so the values cannot be read off.
                # Least squares has a saddle point between the signal and its flip, which a
                # perturbed start avoids.
                start = spectral_values(lags, support)
                for spread in np.linspace(0, 3, _PERTURBED_STARTS) / np.sqrt(len(support)):
                    nudge = spread * gaussian(problem.rng, len(support), problem.is_complex)
                    values = fit_values(lags, support, start + nudge, steps=60)
                    yield _refit_and_prune(problem, support, values)


def _candidate_supports(w: Array) -> Iterator[Array]:
    """Yield supports whose distances are W: one that needs no search, then those of backtracking.

    The first comes from the steps of TSPR with the mirror filter, which keeps a point only if its
    distance to the last point is in W too.
    """
    if len(w) > 2:
        distances = IntegerSet(np.r_[0, w])
        z = keep_compatible(first_intersection(distances), distances, w[-1:])
        support = keep_compatible(z, distances, graph_step(z, distances))
        if has_distance_set(support, distances) and not is_periodic(support):
            yield support
    yield from islice(PointSearch(w, None, _MAX_PLACEMENTS), _MAX_SUPPORTS)


def _by_enumeration(problem: Problem, span: int, stride: int) -> Estimate:
    """Return the sparsest of all signals with these lags, found from the roots of one of them."""
    any_one = _on_full_grid(problem, span, stride)
    solutions = identifiability(dense(any_one.support, any_one.values, problem.n)).solutions
    allowed = [x for x in solutions if problem.is_complex or np.isrealobj(x)]
    sparsest = min(allowed, key=np.count_nonzero)
    support = np.flatnonzero(sparsest)
    return _refit_and_prune(problem, support, sparsest[support].astype(problem.lags.dtype))


def _on_full_grid(problem: Problem, span: int, stride: int) -> Estimate:
    """Return the minimum-phase signal with these lags, with an entry at every `stride`-th place."""
    values = minimum_phase_values(problem.lags[: span + 1 : stride])
    return Estimate(stride * np.arange(len(values)), values)


def _by_local_search(problem: Problem, w: Array) -> Iterator[Estimate]:
    """Yield GESPAR's estimates for growing numbers of spikes. Entries to spare are fitted to zero.

    It runs first with the ends of the signal fixed, as its hints have it, and then free on the
    circle, because noise and lags whose terms cancel make the hints wrong.
    """
    # k spikes occupy at most k(k - 1)/2 lags, and a sparse signal fills at most half its length.
    least, most = int(np.sqrt(2 * len(w))) + 1, (problem.n + 1) // 2
    sizes = np.unique(np.geomspace(min(least, most), most, 5).astype(int))
    anywhere = PaddedDFT(problem).candidates(hints=False)
    for fixed, free in (anywhere if problem.noise else problem.hints(), anywhere):
        for k in [problem.sparsity] if problem.sparsity else sizes:
            found = gespar.search(replace(problem, sparsity=int(k)), fixed, free, _GESPAR_SWAPS)
            yield _refit_and_prune(problem, found.support, found.values)


def _refit_and_prune(problem: Problem, support: Array, values: Array) -> Estimate:
    """Refit the values and drop the insignificant spikes, without raising their number."""
    return refine(problem, support, values, len(support))
