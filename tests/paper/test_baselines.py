from dataclasses import replace
from inspect import getdoc, signature

import numpy as np
import pytest
from oracles import on_support, sparse_signal, with_noise

import sparsephase as sp
from sparsephase.grid.methods import METHODS
from sparsephase.paper import gespar
from sparsephase.paper.problem import Problem, support_hints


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


@pytest.mark.parametrize("method", ["tspr", "tspr-noisy", "gespar", "fienup", "logdet"])
def test_the_defaults_are_those_that_recover_documents(method):
    documented = getdoc(sp.recover).partition(f'\n"{method}" ')[2].partition('\n"')[0]
    for name, parameter in list(signature(METHODS[method]).parameters.items())[1:]:
        assert f"``{name}={parameter.default!r}``".replace("'", '"') in documented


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


@pytest.mark.parametrize(("pinned_value", "supports"), [(0.1, 4), (5.0, 2)])
def test_pinned_gespar_restarts_if_the_pinned_entry_is_the_weakest(
    monkeypatch, pinned_value, supports
):
    """Every fit here is equally bad, so a restart costs one fit without a swap, and two with it."""
    objectives = []

    def fit(objective, support, values):
        objectives.append(objective)
        values = np.array([pinned_value, 1.0, 2.0])
        return replace(objective.at(support, values, np.ones(len(objective.power))), cost=1.0)

    monkeypatch.setattr(gespar._Objective, "fit", fit)
    problem = Problem.scaled(sp.autocorrelation([1, 2, 0, 0, 3, 0, 0, 0]), sparsity=3)
    gespar.solve(problem, swaps=4, hints=False, pinned=True)
    assert len(objectives) == 4 and len(set(map(id, objectives))) == supports


@pytest.mark.parametrize("snr", [120, 40])
@pytest.mark.parametrize(
    ("method", "options"), [("gespar", {"swaps": 60}), ("fienup", {"starts": 20}), ("logdet", {})]
)
def test_noise_that_was_not_stated_takes_the_hints_away(rng, method, options, snr):
    x = on_support([3, 4, 9, 16], [1.5, -1, 2, 1.2], 20)
    a, _ = with_noise(rng, sp.autocorrelation(x), snr)
    assert sp.distance(x, sp.recover(a, method, sparsity=4, **options).signal) < 0.02


@pytest.mark.parametrize(
    ("lags", "told", "expected"),
    [
        ([14, 3, 0, 2, 6, 0], {}, ([0, 4], [1, 3])),
        ([14, 3, 1e-14, 2, 6, 0], {"sparsity": 3}, ([0, 4], [1, 3])),
        ([14, 3, 0, 2, 6, 0], {"noise": 0.01}, None),
        ([14, 3, 1e-6, 2, 6, -1e-6], {}, None),
        ([14, 3, 1e-6, 2, 6, 0], {"sparsity": 3}, None),  # noisy lags, padded with a zero
        ([0, 3, 0, 2, 6, 0], {}, None),
    ],
)
def test_hints_need_lags_that_are_exactly_empty(lags, told, expected):
    fixed, free = support_hints(Problem.scaled(np.array(lags, float), **told), True, 12)
    assert (fixed.tolist(), free.tolist()) == (expected or ([], list(range(12))))


def test_log_det_without_hints_asks_for_sparsity():
    shares = [
        share_solved(np.random.default_rng(0), "logdet", 24, 4, 6, hints=False, lam=lam)
        for lam in (0, None)
    ]
    assert shares[0] < 0.8 <= shares[1]
