import tracemalloc
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import on_support, pairwise, same_points, sparse_signal, values

import sparsephase as sp
from sparsephase import support
from sparsephase.numerics import sdp_solvers

V = [2, 5, 13, 31, 44]
W = [0, 3, 8, 11, 13, 18, 26, 29, 31, 39, 42]


def mask(lags):
    return on_support(lags, np.ones(len(lags), bool))


def test_the_papers_worked_example_step_by_step(rng):
    x = on_support(V, values(rng, 5))
    a = sp.autocorrelation(x)
    assert np.flatnonzero(np.abs(a) > 1e-12).tolist() == W
    assert support.intersection_step(mask(W), 3).tolist() == [3, 11, 29, 42]
    assert support.first_intersection(mask(W)).tolist() == [0, 3, 11, 29, 42]
    certified = support.graph_step(np.array([0, 3, 8, 11, 29, 42]), mask(W))
    assert 11 in certified and 8 not in certified
    result = sp.recover(a, "tspr")
    assert result.support.tolist() == [0, 3, 11, 29, 42]
    assert result.status == "recovered" and sp.distance(x, result.signal) < 1e-12


@given(st.sets(st.integers(0, 400), min_size=3, max_size=25))
def test_graph_step_follows_the_definition(points):
    w = sorted({0, *pairwise(points)})
    z = support.first_intersection(mask(w))
    counts = Counter(q - p for p, q in combinations(z, 2))
    edges = [p for p in z[:-1] if counts[w[-1] - p] == 1 and w[-1] - p in w]
    assert support.graph_step(z, mask(w)).tolist() == edges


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
    monkeypatch.setattr(sdp_solvers, "mosek_is_licensed", lambda: False)
    assert [sdp_solvers.choose_solvers("auto", order)[0] for order in (10, 100)] == [
        "CLARABEL",
        "SCS",
    ]
    with pytest.raises(ValueError, match=r"^[^\n]*MOSEK[^\n]*licence[^\n]*$"):
        sp.recover([1.0], "tspr", solver="mosek")
    monkeypatch.setattr(sdp_solvers, "mosek_is_licensed", lambda: True)
    assert sdp_solvers.choose_solvers("auto", 100)[0] == "MOSEK"


def test_a_long_run_of_equal_gaps_stays_small():
    tracemalloc.start()
    support.certified_support(np.ones(64, bool))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7
