import tracemalloc

import numpy as np
import pytest
from oracles import on_support, same_points, sparse_signal, values

import sparsephase as sp
from sparsephase.numerics import sdp_solvers
from sparsephase.paper import tspr
from sparsephase.paper.problem import Problem

V = [2, 5, 13, 31, 44]


def test_the_papers_worked_example(rng):
    x = on_support(V, values(rng, 5))
    result = sp.recover(sp.autocorrelation(x), "tspr")
    assert result.support.tolist() == [0, 3, 11, 29, 42]
    assert result.status == "recovered" and sp.distance(x, result.signal) < 1e-12


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, 1, 1, 1, 1, 1], {"values": "direct"}, "does not fix the values"),
        ([9, 1, 0, 0, 1], {"values": "sdp"}, "not of rank one"),
        ([1, 1, 0, 1, -1, 0, 0, 0, 0, 1], {}, "does not have the measured distance set"),
    ],
)
def test_a_failure_names_its_stage(x, options, message):
    result = sp.recover(sp.autocorrelation(x), "tspr", **options)
    assert result.status != "recovered" and message in result.message


@pytest.mark.parametrize(
    ("options", "is_solved_by_sdp"),
    [({}, False), ({"values": "direct"}, False), ({"values": "sdp"}, True), ({"lam": 0.1}, True)],
)
def test_the_shortcut_is_the_default_and_the_sdp_runs_when_asked_for(options, is_solved_by_sdp):
    problem = Problem.scaled(sp.autocorrelation(on_support(V, [1, -1.5, 2, 1.2, 1.1])))
    assert bool(tspr.solve(problem, **options).solver) == is_solved_by_sdp


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        *(("tspr", name, "no") for name in ("variant", "values", "solver")),
        *(("tspr-noisy", name, "no") for name in ("split", "rounding", "repair", "solver")),
        *(("tspr-noisy", name, -1) for name in ("c", "eta", "threshold")),
        *(("gespar", name, "no") for name in ("hints", "pinned")),
        *(("logdet", name, -1) for name in ("epsilon", "lam")),
        *((method, "iterations", 0) for method in ("fienup", "logdet")),
        ("tspr", "t", 0),
        ("tspr", "lam", -1),
        ("gespar", "swaps", 0),
        ("fienup", "starts", 0),
        ("logdet", "epsilon", 0),
    ],
)
def test_a_bad_option_is_refused_by_name(method, option, value):
    with pytest.raises(ValueError, match=f"^{option} must"):
        sp.recover([5.0, 2.0], method, sparsity=2, **{option: value})


@pytest.mark.parametrize("kind", ["normal", "complex"])
@pytest.mark.parametrize("points", [[], [3], [1, 6], [0, 1, 3], [0, 2, 3], [2, 9, 11]])
@pytest.mark.parametrize("method", ["tspr", "auto", "pursuit", "gespar", "fienup"])
def test_up_to_three_spikes(rng, method, points, kind):
    x = on_support(points, values(rng, len(points), kind), 12)
    result = sp.recover(sp.autocorrelation(x), method, sparsity=len(points))
    assert result.status == "recovered" and sp.distance(x, result.signal) < 1e-8
    assert len(result.signal) == 12 and result.signal.dtype == x.dtype


def test_equal_gaps_at_both_ends(rng):
    x = on_support([0, 3, 11, 29, 70, 113, 116], values(rng, 7))
    assert sp.distance(x, sp.recover(sp.autocorrelation(x), "tspr").signal) < 1e-12


@pytest.mark.parametrize("kind", ["normal", "complex"])
@pytest.mark.parametrize("options", [{"solver": "scs"}, {"solver": "clarabel"}, {"lam": 0.01}])
def test_the_sdp_and_the_direct_path_agree(rng, kind, options):
    x = sparse_signal(rng, 3000, 10, kind)
    direct = sp.recover(sp.autocorrelation(x), "tspr", values="direct")
    lifted = sp.recover(sp.autocorrelation(x), "tspr", values="sdp", **options)
    assert sp.distance(x, direct.signal) < 1e-10 and sp.distance(x, lifted.signal) < 1e-10


@pytest.mark.parametrize(
    ("n", "k", "low", "high"),
    [(12500, 40, 0.95, 1), (12500, 80, 0.35, 0.7), (50000, 160, 0.35, 0.7)],
)
def test_success_rates_are_the_papers(rng, n, k, low, high):
    signals = [sparse_signal(rng, n, k) for _ in range(100)]
    errors = [sp.distance(x, sp.recover(sp.autocorrelation(x), "tspr").signal) for x in signals]
    assert low <= np.mean(np.array(errors) < 1e-8) <= high


def test_the_printed_rule_fails_where_our_reading_works(rng):
    a = sp.autocorrelation(sparse_signal(rng, 12500, 55))
    assert sp.recover(a, "tspr").status == "recovered"
    assert sp.recover(a, "tspr", variant="printed").status == "failed"
    easy = sp.autocorrelation(on_support(V, values(rng, 5)))
    assert sp.recover(easy, "tspr", variant="printed", t=2).status == "recovered"


def test_the_genome_in_under_a_gigabyte(ecoli):
    lags, counts = np.loadtxt(ecoli[0], int).T
    tracemalloc.start()
    result = sp.recover(on_support(lags, counts), "tspr")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "recovered" and same_points(result.support, ecoli[1])
    assert peak < 0.7e9


def test_solver_choice_follows_licence_and_size(monkeypatch):
    monkeypatch.setattr(sdp_solvers, "mosek_fault", lambda: "it has no licence")
    assert [sdp_solvers.choose_solvers("auto", order)[0] for order in (10, 100)] == [
        "CLARABEL",
        "SCS",
    ]
    with pytest.raises(ValueError, match=r"^[^\n]*MOSEK[^\n]*licence[^\n]*$"):
        sp.recover([1.0], "tspr", solver="mosek")
    monkeypatch.setattr(sdp_solvers, "mosek_fault", lambda: "")
    assert sdp_solvers.choose_solvers("auto", 100)[0] == "MOSEK"
