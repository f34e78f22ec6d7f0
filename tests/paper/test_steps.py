"""The paper's steps, against its worked example and a literal transcription on Python sets."""

import math
import subprocess
import sys
import tracemalloc
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import on_support, pairwise, same_points, values

import sparsephase as sp
from sparsephase import paper, support
from sparsephase.numerics.integer_set import IntegerSet
from sparsephase.paper import noisy_support
from sparsephase.paper.support import find_support, printed_t
from sparsephase.paper.values import direct_values, spectral_values

V = [2, 5, 13, 31, 44]
W = [0, 3, 8, 11, 13, 18, 26, 29, 31, 39, 42]
U = [0, 3, 11, 29, 42]


def distances(points):
    return {0, *pairwise(points)}


def as_integer_set(members):
    return IntegerSet(np.array(sorted(members)))


def shifted(members, by):
    return {member + by for member in members}


def edges_to_the_last(z, w):
    counts = Counter(q - p for p, q in combinations(sorted(z), 2))
    return [p for p in sorted(z)[:-1] if counts[max(z) - p] == 1 and max(z) - p in w]


def algorithm_2(w, t):
    second, largest = sorted(w)[-2:]
    z = {0} | (w & shifted(w, largest - second))
    u = sorted({0, *edges_to_the_last(z, w)})[: t + 1]
    return sorted(set(u[:-1]) | w.intersection(*(shifted(w, point) for point in u[1:])))


def algorithm_3(w, c, count):
    def recurs(gap):
        return len(w & shifted(w, gap)) >= math.sqrt(len(w)) / 4

    low, high = max((p, q) for p, q in combinations(sorted(w), 2) if q - p in w and recurs(q - p))
    q = sorted(w & shifted(w, high - low))[-(c + 2) :]
    union = set().union(*(shifted(w & shifted(w, j - i), q[-1] - j) for i, j in combinations(q, 2)))
    head = [max(union) - each for each in sorted(union, reverse=True)[:count]]
    pairs = combinations(head[: c + 2], 2)
    union = set().union(*(shifted(w & shifted(w, j - i), i) for i, j in pairs))
    return head + sorted(each for each in union if each > head[-1])


def damaged(rng, n, k):
    """A support, and its distances with one deleted and three inserted."""
    points = np.sort(rng.choice(n, k, replace=False))
    w = distances(points)
    return points, w - {rng.choice(sorted(w)[1:-1])} | set(rng.integers(n, size=3).tolist())


@pytest.mark.parametrize("form", [list, set, np.array, lambda w: [*map(float, w[::-1]), 3]])
def test_the_papers_example_in_any_sequence(form):
    assert paper.intersection_step(form(W), 3).tolist() == [3, 11, 29, 42]
    certified = paper.graph_step(form([0, 3, 8, 11, 29, 42]), form(W))
    assert 11 in certified and 8 not in certified
    assert paper.recover_support(form(W)).tolist() == U
    assert paper.recover_support(form(W[1:]), t=2).tolist() == U


@pytest.mark.parametrize("entries", [[1.2, -1, 2, 1.5, -1.1], [1j, 1, -1.5, 1 - 1j, 2]])
def test_both_stages_on_the_papers_example(entries):
    x = 30 * on_support(V, entries, 50)
    a = sp.autocorrelation(x)
    assert paper.distance_set(a).tolist() == W
    for points in (U, V):
        found = paper.recover_values(a, points)
        assert np.flatnonzero(found).tolist() == points and len(found) == 50
        assert sp.distance(x, found) < 1e-12


def test_a_threshold_counts_the_lags_that_reach_it():
    assert paper.distance_set([9, -2, 1.9, 2j, 0], threshold=2).tolist() == [0, 1, 3]


def test_eta_is_in_the_units_of_the_lags():
    x = 10 * on_support(U, [1.2, -1, 2, 1.5, -1.1])
    a = sp.autocorrelation(x) + 0.5 * (-1) ** np.arange(len(x))
    assert 0 < sp.distance(x, paper.recover_values(a, U, eta=0.6)) < 0.02
    with pytest.raises(sp.RecoveryError, match="infeasible"):
        paper.recover_values(a, U, eta=0.4)


@pytest.mark.parametrize(
    ("step", "arguments", "error", "cause"),
    [
        (paper.recover_support, [V], sp.RecoveryError, "not W"),
        (paper.recover_support, [np.ones(4, bool)], ValueError, "W .* mask"),
        (paper.recover_support, [[0, 1.5]], ValueError, "W must"),
        (paper.recover_support, [[0, -1]], ValueError, "W must"),
        (paper.recover_support, [[0, np.inf]], ValueError, "W must"),
        (paper.recover_support, [[[0, 1]]], ValueError, "W must"),
        (paper.recover_support, [W, 0], ValueError, "t must"),
        (paper.intersection_step, [W, -1], ValueError, "u must"),
        (paper.graph_step, [[0, 3], W], ValueError, "Z must end"),
        (paper.graph_step, ["03", W], ValueError, "Z must be"),
        (paper.distance_set, [[1, 0], -1], ValueError, "threshold must"),
        (paper.distance_set, [[]], ValueError, "a is empty"),
        (paper.recover_noisy_support, [W, -1], ValueError, "c must"),
        (paper.recover_noisy_support, [[0, 1, 3], 2], sp.RecoveryError, "only 3"),
        (paper.recover_noisy_support, [[0, 1, 2, 3], 2], sp.RecoveryError, r"\(iii\) needs 4"),
        (paper.recover_noisy_support, [range(40_001)], sp.RecoveryError, "too many"),
        (paper.recover_values, [[5, 2], [0, 2]], ValueError, "U must"),
        (paper.recover_values, [[5, 2], []], ValueError, "U must"),
        (paper.recover_values, [[5, 2], [0, 1], -1], ValueError, "eta must"),
        (paper.recover_values, [[10, 3], [0, 1]], sp.RecoveryError, "rank one"),
    ],
)
def test_no_step_answers_bad_input_in_silence(step, arguments, error, cause):
    with pytest.raises(error, match=cause):
        step(*arguments)


@pytest.mark.parametrize("points", [[], [0], [0, 7], [0, 2, 4], [0, 2, 7], [0, 1, 3]])
def test_the_smallest_supports(points):
    assert paper.recover_support(distances(points) if points else []).tolist() == points


@given(st.sets(st.integers(0, 400), min_size=4, max_size=25), st.sampled_from([1, 10**6]))
def test_the_steps_of_algorithm_2_follow_their_definitions(points, spacing):
    w = distances([spacing * point for point in points])
    second, largest = sorted(w)[-2:]
    z = sorted({0} | (w & shifted(w, largest - second)))
    assert paper.intersection_step(w, largest - second).tolist() == z[1:]
    assert paper.graph_step(z, w).tolist() == edges_to_the_last(z, w)
    if len(w) > 4:
        assert find_support(as_integer_set(w), "intersection").tolist() == z
        for t in (1, 2, 4):
            assert find_support(as_integer_set(w), "printed", t).tolist() == algorithm_2(w, t)


@pytest.mark.parametrize(("s", "t"), [(2, 1), (3, 2), (160, 2), (2900, 2), (3100, 3)])
def test_the_printed_t_is_the_cube_root_of_log_s(s, t):
    assert printed_t(s * s // 2) == t


def test_unrestricted_t_tests_every_candidate_against_every_certified_point(rng):
    for _ in range(30):
        w = distances(rng.choice(3000, 36, replace=False))
        second, largest = sorted(w)[-2:]
        z = sorted({0} | (w & shifted(w, largest - second)))
        if second in z:  # the two ends have equal gaps
            continue
        for t in (None, 2):
            anchors = [largest, *[p for p in edges_to_the_last(z, w) if p][:t]]
            kept = [each for each in z if all(abs(each - p) in w for p in anchors)]
            assert find_support(as_integer_set(w), "certified", t).tolist() == kept
        assert find_support(as_integer_set(w), "printed").tolist() == algorithm_2(w, 2)


@pytest.mark.parametrize("equal_gaps", [1, 2, 3])
def test_equal_gaps_at_the_two_ends_are_resolved(rng, equal_gaps):
    for _ in range(10):
        ends = np.cumsum(rng.integers(1, 300, equal_gaps))
        points = [0, *ends, *rng.integers(1000, 99_000, 8), *(100_000 - ends), 100_000]
        assert same_points(paper.recover_support(distances(points)), points)


@pytest.mark.parametrize(
    ("lags", "rounding", "count"),
    [(121, "down", 2), (121, "nearest", 3), (90, "nearest", 2), (90, "up", 3), (9, "down", 1)],
)
def test_the_printed_split_is_a_quarter_of_the_root_of_the_lags(lags, rounding, count):
    assert noisy_support.points_before_split(lags, 1, "printed", rounding) == count


@pytest.mark.parametrize(("k", "c", "count"), [(40, 1, 20), (100, 1, 50), (4, 1, 3), (6, 3, 5)])
def test_the_proofs_split_is_half_of_the_spikes(k, c, count):
    assert noisy_support.points_before_split(k * k // 2, c, "corrected", "nearest") == count


@pytest.mark.parametrize(("times", "is_enough"), [(2, False), (3, True)])
def test_t_sub_needs_a_difference_that_recurs_a_quarter_of_root_k_times(rng, times, is_enough):
    """Of K = 144 lags, the top two differ by 7. The pair (0, 7) counts too."""
    w = {0, 7, 10**12, 10**12 + 7} | ({10**11, 10**11 + 7} if times == 3 else set())
    w |= {500, 10**10, 10**10 + 500, 10**9, 10**9 + 500}
    w |= set(rng.integers(10**4, 10**9, 144 - len(w)).tolist())
    assert noisy_support.end_distance(as_integer_set(w)) == (7 if is_enough else 500)


@pytest.mark.parametrize(("n", "k", "c"), [(2000, 12, 1), (10**6, 14, 2), (500, 9, 0)])
def test_algorithm_3_follows_its_printed_steps(rng, n, k, c):
    for _ in range(10):
        _, w = damaged(rng, n, k)
        count = max(c + 2, round(math.sqrt(len(w) / 2)))
        assert paper.recover_noisy_support(w, c).tolist() == algorithm_3(w, c, count)
        found = noisy_support.noisy_support(as_integer_set(w), c, "printed", "up")
        assert found.tolist() == algorithm_3(w, c, math.ceil(math.sqrt(len(w)) / 4))


def test_both_algorithms_run_at_a_length_that_no_array_could_have(rng):
    points, w = damaged(rng, 10**15, 60)
    tracemalloc.start()
    assert same_points(paper.recover_noisy_support(w), points)
    assert same_points(paper.recover_support(distances(points)), points)
    assert paper.recover_support(range(64)).tolist() == list(range(64))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.parametrize("length", [43, 45])
def test_the_steps_on_masks_of_earlier_releases(length):
    w = on_support(W, np.ones(len(W), bool), length)
    z = support.first_intersection(w)
    assert z.tolist() == U == [0, *support.intersection_step(w, 3)]
    assert support.keep_compatible(np.array([0, 3, 8, 42]), w, np.array([42])).tolist() == [
        0,
        3,
        42,
    ]
    assert support.graph_step(z, w).tolist() == U[:-1]
    assert support.certified_support(w).tolist() == support.printed_support(w).tolist() == U
    assert support.has_distance_set(z, w) and not support.has_distance_set(z[:-1], w)
    assert np.array_equal(support.distance_mask(z, length), w)


def test_the_shortcut_reads_exact_values_off_the_unique_distances(rng):
    for points in ([0], [0, 5], [0, 1, 3], U, [0, 1, 2, 6, 10, 23, 40]):
        for kind in ("bounded", "complex"):
            x = 3 * on_support(points, values(rng, len(points), kind))
            found = direct_values(sp.autocorrelation(x), np.array(points))
            assert sp.distance(x, on_support(points, found)) < 1e-7
    assert direct_values(sp.autocorrelation([1, 2, 3, 4]), np.arange(4)) is None
    x = on_support([0, 1, 2, 6, 10, 23, 40], np.full(7, 3.0))
    rough = spectral_values(sp.autocorrelation(x), np.flatnonzero(x))
    assert np.abs(rough) == pytest.approx(np.full(7, 3.0))


def test_the_support_steps_load_no_solver():
    code = "import sys; from sparsephase.paper import *; assert 'cvxpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_five_lags_go_through_the_steps():
    assert find_support(as_integer_set({0, 1, 3, 4, 5})).tolist() == [0, 1, 4, 5]
