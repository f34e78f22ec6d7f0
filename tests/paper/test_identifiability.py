from itertools import combinations, product

import numpy as np
import pytest
from oracles import HOMOMETRIC, naive_lags, on_support, same_points, values

import sparsephase as sp


def test_the_theorem_on_every_short_support(rng):
    for k in range(3, 10):
        for rest in combinations(range(1, 9), k - 1):
            found = sp.identifiability(on_support([0, *rest], values(rng, k, "complex")))
            periodic = len(set(np.diff([0, *rest]))) == 1
            assert (found.periodic, found.unique, found.enumerated) == (
                periodic,
                not periodic,
                True,
            )
            assert len(found.solutions) == (2 ** (k - 2) if periodic else 1)


@pytest.mark.parametrize("kind", ["normal", "complex"])
def test_solutions_share_the_lags_and_differ(rng, kind):
    x = on_support([1, 4, 7, 10, 13], values(rng, 5, kind), 16)
    solutions = sp.identifiability(x).solutions
    assert len(solutions) == 8 and sp.distance(x, solutions[0]) < 1e-12
    for solution in solutions:
        np.testing.assert_allclose(naive_lags(solution), naive_lags(x), atol=1e-9)
    assert min(sp.distance(p, q) for p, q in combinations(solutions, 2)) > 1e-4


def test_small_integer_signals_against_brute_force():
    """These have repeated roots and roots on the circle; every integer rival must be found."""
    by_lags = {}
    for middle in product([-1, 0, 1, 2], repeat=4):
        for last in (-1, 1, 2):
            x = np.array([1, *middle, last])
            by_lags.setdefault(tuple(naive_lags(x)), []).append(x)
    for group in by_lags.values():
        x = max(group, key=np.count_nonzero)
        solutions = sp.identifiability(x).solutions
        assert all(min(sp.distance(y, s) for s in solutions) < 1e-6 for y in group)
        assert all(sp.distance(p, q) > 1e-6 for p, q in combinations(solutions, 2))


@pytest.mark.parametrize(
    ("roots", "count"), [([-1] * 4, 1), ([1j, -1j], 1), ([2, 2], 2), ([2] * 4, 3), ([2, 0.5], 2)]
)
def test_repeated_roots_and_roots_on_the_circle(roots, count):
    assert len(sp.identifiability(np.poly(roots)).solutions) == count


def test_the_homometric_exception_needs_equal_values(rng):
    found = sp.identifiability(on_support(HOMOMETRIC[0], np.ones(6)))
    assert not found.unique and not found.periodic
    assert any(same_points(np.flatnonzero(s), HOMOMETRIC[1]) for s in found.solutions)
    assert sp.identifiability(on_support(HOMOMETRIC[0], values(rng, 6))).unique


def test_long_spans_fall_back_on_the_theorem(rng):
    aperiodic = sp.identifiability(on_support([0, 1, 1000], values(rng, 3)))
    periodic = sp.identifiability(values(rng, 500))
    assert (aperiodic.enumerated, aperiodic.unique) == (False, True)
    assert (periodic.enumerated, periodic.unique) == (False, False)
    assert sp.identifiability(on_support([0, 1000, 3000], values(rng, 3))).enumerated
