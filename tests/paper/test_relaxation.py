"""Programme (6), the SDP without a support, beside programme (7), which is given one."""

import numpy as np
import pytest
from oracles import sparse_signal

import sparsephase as sp
from sparsephase.paper import sdp
from sparsephase.paper.problem import Estimate, Problem

SIGNAL = np.array([1.0, 0, 0, -1.2, 0, 0, 0, 0.9, 1.1, 0, 0, 0])
SUPPORT = np.flatnonzero(SIGNAL)
PROBLEM = Problem.scaled(sp.autocorrelation(SIGNAL))


def error_of(estimate):
    found = np.zeros(len(SIGNAL))
    found[estimate.support] = estimate.values * np.sqrt(PROBLEM.scale)
    return sp.distance(SIGNAL, found)


def test_the_optimum_has_the_lags_and_costs_no_more_than_the_signal():
    n = len(SIGNAL)
    programme = sdp.LiftedProgramme(PROBLEM.lags, np.arange(n), "auto", lam=1.0)
    optimum, truth = programme.minimise(np.eye(n)).lifted, np.outer(SIGNAL, SIGNAL) / PROBLEM.scale
    assert [np.trace(optimum, lag) for lag in range(n)] == pytest.approx(PROBLEM.lags, abs=1e-6)
    eigenvalues = np.linalg.eigvalsh(optimum)
    assert eigenvalues[0] > -1e-6 and eigenvalues[-1] < 0.6 * eigenvalues.sum()
    assert np.abs(optimum).sum() < np.abs(truth).sum() + 1e-6


def test_the_cost_is_the_trace_plus_the_l1_norm_of_the_whole_matrix():
    programme = sdp.LiftedProgramme(PROBLEM.lags, SUPPORT, "auto", lam=0.7)
    optimum = programme.minimise(np.eye(4)).lifted
    cost = np.trace(optimum) + 0.7 * np.abs(optimum).sum()
    assert programme.programme.value == pytest.approx(cost, rel=1e-5)


def test_a_complex_matrix_chooses_its_solver_as_a_real_one_of_twice_the_order():
    solvers = [
        sdp.LiftedProgramme(np.ones(k, dtype), np.arange(k), "auto").solvers
        for k, dtype in [(13, complex), (26, float), (13, float)]
    ]
    assert solvers[0] == solvers[1] != solvers[2]


def test_the_weight_of_a_complex_programme_enters_as_a_trace():
    x, weight = np.array([1, 2j, -1 + 1j]), np.array([[1, 0.2j, 0], [-0.2j, 2, 0.3], [0, 0.3, 3]])
    programme = sdp.LiftedProgramme(sp.autocorrelation(x), np.arange(3), "auto")
    optimum = programme.minimise(weight).lifted
    assert programme.programme.value == pytest.approx(np.trace(weight @ optimum).real, rel=1e-5)


@pytest.mark.parametrize(("share", "is_rank_one"), [(0.9995, True), (0.998, False)])
def test_rank_one_allows_only_for_the_solvers_tolerance(share, is_rank_one):
    found = Estimate(values=np.sqrt([4 * share, 0]), lifted=4 * np.diag([share, 1 - share]))
    assert sdp.has_rank_one(found) == is_rank_one


@pytest.mark.parametrize(("eta", "is_feasible"), [(0.0, False), (0.09, False), (0.11, True)])
def test_a_lag_without_a_pair_must_be_within_eta(eta, is_feasible):
    found = sdp.solve_lifted(np.array([1, 0.1, 0.4]), np.array([0, 2]), eta=eta)
    assert (found.lifted is not None, "infeasible" in found.note) == (is_feasible, not is_feasible)


@pytest.mark.parametrize(("option", "value"), [("lam", -1), ("weights", "odd")])
def test_a_bad_option_is_refused_by_name(option, value):
    with pytest.raises(ValueError, match=f"^{option} must"):
        sdp.without_support(PROBLEM, **{option: value})
    with pytest.raises(ValueError, match=r"^lam must"):
        sdp.on_known_support(PROBLEM, support=SUPPORT, lam=-1)


def test_it_fails_without_the_support_and_succeeds_with_it():
    assert error_of(sdp.without_support(PROBLEM)) > 0.3
    assert error_of(sdp.on_known_support(PROBLEM, support=SUPPORT)) < 1e-3


def test_programme_7_has_no_l1_term_by_default():
    default, without, with_l1 = (
        sdp.on_known_support(PROBLEM, support=np.arange(9), **options).values
        for options in ({}, {"lam": 0}, {"lam": 1})
    )
    assert np.array_equal(default, without) and not np.array_equal(default, with_l1)


def test_uneven_weights_break_the_tie_between_shifts_and_flips(rng):
    solved = {"even": 0, "ramp": 0}
    for _ in range(8):
        x = sparse_signal(rng, 16, 3)
        problem = Problem.scaled(sp.autocorrelation(x))
        for weights in solved:
            found = sdp.without_support(problem, weights=weights).values * np.sqrt(problem.scale)
            solved[weights] += sp.distance(x, found) < 1e-2
    assert solved["even"] == 0 and solved["ramp"] >= 3


def test_on_two_spikes_the_sdp_returns_the_mean_of_the_signal_and_its_flip():
    x = np.array([3.0, 0, 0, 1.0])
    a = sp.autocorrelation(x)
    optimum = sdp.solve_lifted(a, np.array([0, 3])).lifted
    assert optimum == pytest.approx(np.array([[5, 3], [3, 5]]), abs=1e-4)
    assert sp.recover(a, "tspr", values="sdp").status == "failed"
    assert sp.distance(x, sp.recover(a, "tspr").signal) < 1e-12
