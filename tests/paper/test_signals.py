"""The paper's random signals and its model of noise, against their definitions."""

from itertools import combinations

import numpy as np
import pytest
from oracles import naive_lags, on_support, values
from scipy import stats

from sparsephase.numerics.lags import SparseLags
from sparsephase.paper import signals
from sparsephase.paper.problem import Problem, in_frame

SUPPORT = np.array([0, 3, 6, 11, 29, 42, 70, 95])


def exact_lags(rng, kind="bounded"):
    entries = values(rng, len(SUPPORT), kind)
    return SparseLags.of_spikes(SUPPORT, entries, 200), on_support(SUPPORT, entries, 200)


@pytest.mark.parametrize(
    ("kind", "law", "has_signs"),
    [
        ("normal", stats.halfnorm(), True),
        ("positive", stats.halfnorm(), False),
        ("complex", stats.rayleigh(scale=0.5**0.5), True),
        ("uniform", stats.uniform(0, 1), False),
        ("bounded", stats.uniform(1, 1), True),
        ("alike", stats.uniform(3, 1), True),
        ("ones", None, False),
        ("signs", None, True),
    ],
)
def test_each_kind_of_value_has_its_law(rng, kind, law, has_signs):
    drawn = signals.random_values(kind, 4000, rng)
    assert drawn.shape == (4000,) and np.iscomplexobj(drawn) == (kind == "complex")
    assert stats.kstest(abs(drawn), law.cdf).pvalue > 1e-3 if law else set(abs(drawn)) == {1}
    assert np.mean(drawn.real < 0) == pytest.approx(0.5 * has_signs, abs=0.03)


def test_a_uniform_support_has_k_distinct_ascending_positions(rng):
    assert signals.uniform_support(9, 9, rng).tolist() == list(range(9))


def test_a_bernoulli_support_has_a_binomial_size(rng):
    sizes = [len(signals.bernoulli_support(400, 40, rng)) for _ in range(600)]
    assert np.mean(sizes) == pytest.approx(40, abs=1)
    assert np.var(sizes) == pytest.approx(36, rel=0.2)


def test_every_support_is_either_periodic_or_aperiodic():
    assert signals.every_support(5, 3, "all-periodic") == [(0, 1, 2), (0, 2, 4)]
    others = [(0, 1, 3), (0, 1, 4), (0, 2, 3), (0, 3, 4)]
    assert signals.every_support(5, 3, "all-aperiodic") == others


@pytest.mark.parametrize("kind", ["bounded", "complex"])
def test_noise_of_norm_eta_lies_on_the_occupied_lags(rng, kind):
    lags, x = exact_lags(rng, kind)
    noise = signals.corrupted(lags, SUPPORT, 0.3, 0, False, 0, rng).dense() - naive_lags(x)
    assert np.linalg.norm(noise[lags.positions]) == pytest.approx(np.linalg.norm(noise))
    assert np.linalg.norm(noise) == pytest.approx(0.3)
    assert noise.imag.any() == (kind == "complex")


def test_any_lag_can_be_deleted_but_0_and_the_largest(rng):
    lags, _ = exact_lags(rng)
    left = signals.corrupted(lags, SUPPORT, None, 1000, False, 0, rng).dense()
    assert np.flatnonzero(left).tolist() == [0, 95]
    left = signals.corrupted(lags, SUPPORT, None, 2, False, 0, rng).dense()
    assert np.count_nonzero(left != lags.dense()) == 2


@pytest.mark.parametrize("c", [1, 2])
def test_each_point_loses_at_most_c_distances_and_no_more_could_go(rng, c):
    lags, _ = exact_lags(rng)
    distances = np.abs(SUPPORT - SUPPORT[:, None])
    for _ in range(20):
        is_lost = signals.corrupted(lags, SUPPORT, None, c, True, 0, rng).dense()[distances] == 0
        assert is_lost.sum(axis=1).max() == c
        for p, q in set(combinations(SUPPORT, 2)) - {(0, 95)}:
            also = is_lost | (distances == q - p)
            assert np.array_equal(also, is_lost) or also.sum(axis=1).max() > c


def test_inserted_lags_are_empty_ones_that_pass_the_threshold(rng):
    lags, _ = exact_lags(rng)
    damaged = signals.corrupted(lags, SUPPORT, None, 0, False, 150, rng)
    assert (np.diff(damaged.positions) > 0).all()
    false = damaged.dense() - lags.dense()
    assert np.count_nonzero(false) == 150 and not false[lags.positions].any()
    assert abs(false[false != 0]).min() >= 0.6 and false.max() < 1 and -1 < false.min() < 0


def test_a_problem_is_scaled_by_its_largest_lag():
    problem = Problem.scaled(np.array([8.0, -4, 0.5, 0.1]), 3, noise=0.08, seed=5)
    assert problem.lags.tolist() == [1, -0.5, 0.0625, 0.0125]
    assert (problem.scale, problem.sparsity, problem.noise) == (8, 3, 0.01)
    assert problem.slack == problem.noise_peak == pytest.approx(0.01 * (np.log(16) ** 0.5 + 1))
    assert problem.occupied().tolist() == [True, True, True, False]
    assert problem.rng.random() == np.random.default_rng(5).random()
    assert Problem.scaled(np.zeros(2)).scale == 1 and Problem.scaled(np.ones(2)).slack == 0


def test_the_frame_that_is_cut_from_a_circle_keeps_the_most_energy():
    places, kept = in_frame(np.array([1, 8, 9, 18]), np.array([3, 2, 2.2, -1]), 20, 4)
    assert (places.tolist(), kept.tolist()) == ([0, 3], [-1, 3])
    places, kept = in_frame(np.array([0, 4]), np.array([1, 2]), 20, 4)
    assert (places.tolist(), kept.tolist()) == ([0], [2])
