import numpy as np
import pytest
from oracles import sparse_signal, with_noise

import sparsephase as sp


def share_solved(rng, method, n, k, trials, kind="normal", **options):
    solved = 0
    for _ in range(trials):
        x = sparse_signal(rng, n, k, kind)
        result = sp.recover(sp.autocorrelation(x), method, sparsity=k, **options)
        solved += sp.distance(x, result.signal) < 1e-3
    return solved / trials


@pytest.mark.parametrize(
    ("method", "n", "k", "kind", "least"),
    [
        ("gespar", 64, 12, "normal", 0.9),
        ("gespar", 6400, 40, "normal", 0.9),
        ("gespar", 64, 8, "complex", 0.9),
        ("fienup", 6400, 40, "normal", 0.9),
        ("fienup", 256, 8, "complex", 0.9),
        ("logdet", 64, 6, "normal", 0.7),
        ("logdet", 64, 5, "complex", 0.7),
    ],
)
def test_baselines_solve_what_they_should(rng, method, n, k, kind, least):
    assert share_solved(rng, method, n, k, 10, kind) >= least


@pytest.mark.parametrize("method", ["gespar", "fienup"])
def test_without_hints_and_under_noise(rng, method):
    assert share_solved(rng, method, 64, 5, 5, hints=False) >= 0.8
    x = sparse_signal(rng, 128, 5, "bounded")
    a, deviation = with_noise(rng, sp.autocorrelation(x), 40)
    assert sp.distance(x, sp.recover(a, method, sparsity=5, noise=deviation).signal) < 0.02


@pytest.mark.parametrize("method", ["gespar", "fienup", "pursuit"])
def test_the_seed_decides_the_answer(rng, method):
    a = sp.autocorrelation(sparse_signal(rng, 200, 25))
    first, second = (sp.recover(a, method, sparsity=25, seed=3).signal for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("method", ["gespar", "fienup"])
def test_no_entry_is_lost_to_the_shift(rng, method):
    assert share_solved(rng, method, 1600, 20, 10, hints=False) == 1


def test_pinned_gespar_wastes_one_entry_and_so_misses_the_faintest_spike(rng):
    """A fit of all but the faintest spike is a shifted copy. One more entry then completes it."""
    near_misses = 0
    for _ in range(12):
        x = sparse_signal(rng, 1600, 20)
        faintest = np.abs(x[x != 0]).min() / np.linalg.norm(x)
        a, options = sp.autocorrelation(x), {"hints": False, "pinned": True}
        error = sp.distance(x, sp.recover(a, "gespar", sparsity=20, swaps=200, **options).signal)
        if error == pytest.approx(faintest, rel=0.1):
            near_misses += 1
            assert sp.distance(x, sp.recover(a, "gespar", sparsity=21, **options).signal) < 1e-6
    assert near_misses >= 3


def test_log_det_without_hints_asks_for_sparsity():
    shares = [
        share_solved(np.random.default_rng(0), "logdet", 24, 4, 6, hints=False, lam=lam)
        for lam in (0, None)
    ]
    assert shares[0] < 0.8 <= shares[1]
