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


@pytest.mark.parametrize(
    "factors",
    [
        ([1, 2], [1, *[0] * 29, 3]),
        ([1, 0, 0, 2j, 1], [0.5, *[0] * 40, 1 + 1j, 0, 0, 0, 0, 0, 0, 0, -2]),
        ([1, -5, 6], [1, *[0] * 29, 1]),
        (on_support(HOMOMETRIC[0], np.ones(6)), [1, *[0] * 99, 1]),
    ],
)
def test_a_long_convolution_has_a_rival(factors):
    x = 7 * np.r_[0, np.convolve(*factors), 0]
    found = sp.identifiability(x)
    assert not (found.unique or found.enumerated or found.periodic)
    _, rival = found.solutions
    np.testing.assert_allclose(naive_lags(rival), naive_lags(x), atol=1e-8)
    assert np.count_nonzero(rival) <= np.count_nonzero(x) and sp.distance(x, rival) > 0.1


def test_a_convolution_with_an_even_factor_is_unique():
    found = sp.identifiability(np.convolve([1, 2], [1, *[0] * 29, 1]))
    assert found.unique and not found.enumerated and len(found.solutions) == 1


def test_a_long_periodic_factor_has_rivals_by_the_theorem(rng):
    assert not sp.identifiability(np.convolve(values(rng, 25), [1, *[0] * 99, 1])).unique


@pytest.mark.parametrize("x", [[0, 0], [0, 3], [2, 0, 0, 1]])
def test_up_to_two_spikes_are_unique(x):
    found = sp.identifiability(x)
    assert (found.periodic, found.unique, found.enumerated) == (False, True, True)
    assert sp.distance(x, *found.solutions) == 0


def test_long_spans_fall_back_on_the_theorem(rng):
    aperiodic = sp.identifiability(on_support([0, 1, 1000], values(rng, 3)))
    periodic = sp.identifiability(values(rng, 500))
    assert (aperiodic.enumerated, aperiodic.unique) == (False, True)
    assert (periodic.enumerated, periodic.unique) == (False, False)
    assert sp.identifiability(on_support([0, 1000, 3000], values(rng, 3))).enumerated
