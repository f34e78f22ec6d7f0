"""`turnpike` and its searches: right answers, proofs that there is none, and refused input."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HOMOMETRIC, pairwise, same_points

import sparsephase as sp
from sparsephase.grid.turnpike.backtracking import PointSearch
from sparsephase.grid.turnpike.points import point_sets
from sparsephase.grid.verdict.readings import judge_points


@given(st.sets(st.integers(0, 60), min_size=1, max_size=14))
def test_answers_have_the_distances_with_or_without_repeats(points):
    assert pairwise(sp.turnpike(pairwise(points))) == pairwise(points)
    assert set(pairwise(sp.turnpike(set(pairwise(points))))) == set(pairwise(points))


def test_existence_against_brute_force():
    subsets = [inner for size in range(9) for inner in combinations(range(1, 9), size)]
    possible = {frozenset(pairwise([0, *inner, 9])) for inner in subsets}
    for inner in subsets:
        if frozenset([*inner, 9]) in possible:
            assert set(pairwise(sp.turnpike([*inner, 9]))) == {*inner, 9}
        else:
            with pytest.raises(sp.RecoveryError, match="no point set exists"):
                sp.turnpike([*inner, 9])


def test_multiplicities_are_respected():
    assert sp.turnpike([1, 2, 3]).tolist() == [0, 1, 3]
    assert sp.turnpike([1, 1, 1, 2, 2, 3]).tolist() == [0, 1, 2, 3]
    with pytest.raises(sp.RecoveryError, match="multiplicities"):
        sp.turnpike([1, 1, 2, 3, 3, 3])


def test_both_homometric_sets_are_found():
    found = list(point_sets(*np.unique(pairwise(HOMOMETRIC[0]), return_counts=True)))
    assert len(found) == 2
    assert all(any(same_points(f, points) for f in found) for points in HOMOMETRIC)


@pytest.mark.parametrize(("n", "k"), [(10**12, 200), (12500, 130)])
def test_many_points_from_distances_without_repeats(rng, n, k):
    points = np.unique(rng.integers(n, size=k))
    assert same_points(sp.turnpike(np.unique(pairwise(points))), points)


def test_a_deep_search_does_not_overflow_the_stack(rng):
    points = np.sort(rng.choice(2400, 1200, replace=False))
    distances = np.abs(points - points[:, None])[np.triu_indices(1200, 1)]
    assert same_points(sp.turnpike(distances), points)


def test_a_spent_budget_is_named_as_the_reason(rng):
    with pytest.raises(sp.RecoveryError, match="budget"):
        sp.turnpike(pairwise(rng.choice(60, 25, replace=False)), budget=2)


@pytest.mark.parametrize("bad", [[1, -2], [1.5], [np.nan], [[1, 2]], ["a"], [2.0**70]])
def test_malformed_distances(bad):
    with pytest.raises(ValueError, match="distances"):
        sp.turnpike(bad)


def test_the_restriction_sites_of_e_coli(ecoli):
    distances, counts = np.loadtxt(ecoli[0], int).T
    assert same_points(sp.turnpike(distances), ecoli[1])
    assert same_points(sp.turnpike(np.repeat(distances, counts)), ecoli[1])


def test_signed_differences():
    points = np.array([0, 2, 3, 9, 20])
    assert same_points(sp.turnpike((points - points[:, None]).ravel()), points)


def test_a_list_that_defeats_backtracking(rng):
    """In Zhang's construction, the side of each middle point stays open until very late."""
    ends, middle = np.r_[0:17, 33:49], np.arange(17, 33)
    points = np.r_[ends, 1600 - ends, np.where(rng.random(16) < 0.5, middle, 1600 - middle)]
    distances, counts = np.unique(pairwise(points), return_counts=True)
    with pytest.raises(sp.RecoveryError, match="budget"):
        next(iter(PointSearch(distances, counts, 3000)))
    assert pairwise(sp.turnpike(pairwise(points))) == pairwise(points)


def test_points_are_ambiguous_if_the_budget_ends_before_a_rival_is_ruled_out(rng):
    distances, counts = np.unique(pairwise(rng.choice(60, 25, replace=False)), return_counts=True)
    budgets = range(10, 200)
    statuses = [judge_points(point_sets(distances, counts, b))[1].status for b in budgets]
    assert list(dict.fromkeys(statuses)) == ["failed", "ambiguous", "recovered"]
