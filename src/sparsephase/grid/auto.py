"""The default: the cheapest route whose answer explains the data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ..numerics.arrays import Array, dense, gaussian
from ..numerics.checks import RecoveryError, check_count
from ..numerics.lag_fit import fit_values
from ..paper import gespar
from ..paper.identifiability import LARGEST_SPAN, identifiability, is_periodic
from ..paper.problem import Estimate, Problem
from ..paper.support import first_intersection, graph_step, has_distance_set, keep_compatible
from ..paper.values import direct_values, minimum_phase_values, spectral_values
from . import pursuit
from .backtracking import PointSearch
from .lag_refinement import refine
from .signal_verdict import examine

# Up to this span a local search is cheap, and the wave has too few lags to average over.
_SHORT = 256
# A dense fit takes time cubic in its length, and only ever shows an ambiguity.
_LARGEST_GRID = 2000
# With more of the lags occupied than this, W says too little about the support.
_CROWDED = 0.75
# Placements, and supports tried: the route through W must stay cheap beside pursuit.
_BUDGET, _SUPPORTS = 200, 6
# Starts for the values of a symmetric support, and GESPAR's swaps at each size.
_NUDGES, _SWAPS = 12, 300
# Attempts that cover every kind of seed once.
_BRIEF = 8


def solve(problem: Problem, *, attempts: int = pursuit.ATTEMPTS) -> Estimate:
    """Try the distance set, then pursuit with up to `attempts` tries, then small-case searches."""
    check_count("attempts", attempts, 1)
    return _first_fit(problem, _routes(problem, attempts, thorough=True))


def solve_briefly(problem: Problem, *, attempts: int = pursuit.ATTEMPTS) -> Estimate:
    """The routes that usually succeed, for a caller that has others to try before the rest."""
    check_count("attempts", attempts, 1)
    return _first_fit(problem, _routes(problem, min(attempts, _BRIEF), thorough=False))


def _first_fit(problem: Problem, estimates: Iterator[Estimate]) -> Estimate:
    best, least = Estimate(), np.inf
    if problem.lags[0].real <= 0:
        return best
    for estimate in estimates:
        residual, objection = examine(problem, estimate)
        if not objection:
            return estimate
        if residual < least:
            best, least = estimate, residual
        if problem.deadline.passed:
            break
    return best


def _routes(problem: Problem, attempts: int, thorough: bool) -> Iterator[Estimate]:
    occupied = problem.occupied()
    w = np.flatnonzero(occupied[1:]) + 1
    span = int(w[-1]) if len(w) else 0
    stride = int(np.gcd.reduce(w[-64:])) or 1
    if stride > 1:
        stride = int(np.gcd.reduce(w))
    exact = not problem.noise
    enumerable = span // stride <= LARGEST_SPAN
    if exact and (enumerable or len(w) <= _CROWDED * span + 2):
        yield from _by_distances(problem, w, occupied[: span + 1])
    if exact and enumerable:
        yield _by_enumeration(problem, span, stride)
    yield pursuit.solve(problem, attempts=attempts)
    if thorough and 0 < span <= _SHORT:
        yield from _by_local_search(problem, w)
    if exact and stride > 1 and span // stride <= _LARGEST_GRID:
        yield _on_full_grid(problem, span, stride)


def _by_distances(problem: Problem, w: Array, mask: Array) -> Iterator[Estimate]:
    """The support from W alone. Several supports can share W; the values then decide."""
    lags = problem.lags
    with suppress(RecoveryError):
        for support in _supports(w, mask):
            if (values := direct_values(lags, support)) is not None:
                yield Estimate(support, fit_values(lags, support, values, steps=5))
            elif len(support) <= _SHORT:
                # A symmetric support has no unique distances, and its flip is a saddle point.
                start = spectral_values(lags, support)
                for spread in np.linspace(0, 3, _NUDGES) / np.sqrt(len(support)):
                    nudge = spread * gaussian(problem.rng, len(support), problem.is_complex)
                    yield _pruned(problem, support, fit_values(lags, support, start + nudge, 60))


def _supports(w: Array, mask: Array) -> Iterator[Array]:
    """First the paper's steps behind the mirror filter, which need no search; then the search."""
    if len(w) > 2:
        z = keep_compatible(first_intersection(mask), mask, w[-1:])
        support = keep_compatible(z, mask, graph_step(z, mask))
        if has_distance_set(support, mask) and not is_periodic(support):
            yield support
    yield from islice(PointSearch(w, None, _BUDGET), _SUPPORTS)


def _by_enumeration(problem: Problem, span: int, stride: int) -> Estimate:
    """The sparsest of all signals with these lags, from the roots of any one of them."""
    any_one = _on_full_grid(problem, span, stride)
    solutions = identifiability(dense(any_one.support, any_one.values, problem.n)).solutions
    allowed = [x for x in solutions if problem.is_complex or np.isrealobj(x)]
    sparsest = min(allowed, key=np.count_nonzero)
    support = np.flatnonzero(sparsest)
    return _pruned(problem, support, sparsest[support].astype(problem.lags.dtype))


def _on_full_grid(problem: Problem, span: int, stride: int) -> Estimate:
    values = minimum_phase_values(problem.lags[: span + 1 : stride])
    return Estimate(stride * np.arange(len(values)), values)


def _by_local_search(problem: Problem, w: Array) -> Iterator[Estimate]:
    """GESPAR with ever more room; spare entries fit to zero. Cancelling lags break its hints."""
    least, most = int(np.sqrt(2 * len(w))) + 1, (problem.n + 1) // 2
    sizes = np.unique(np.geomspace(min(least, most), most, 5).astype(int))
    for hints in (True, False):
        for k in [problem.sparsity] if problem.sparsity else sizes:
            found = gespar.solve(replace(problem, sparsity=int(k)), swaps=_SWAPS, hints=hints)
            yield _pruned(problem, found.support, found.values)


def _pruned(problem: Problem, support: Array, values: Array) -> Estimate:
    return refine(problem, support, values, len(support))
