"""Each baseline's single steps and budgets, against the equations in its docstring."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import on_support, sparse_signal, values, with_noise

import sparsephase as sp
from sparsephase.numerics.iteration import Deadline
from sparsephase.paper import fienup, gespar, logdet
from sparsephase.paper.dft import PaddedDFT, dft_of
from sparsephase.paper.problem import Estimate, Problem
from sparsephase.paper.sdp import LiftedProgramme

SUPPORT = np.array([0, 1, 4, 9])


def padded(rng, kind):
    x = on_support(SUPPORT, values(rng, 4, kind), 12)
    x /= np.linalg.norm(x)
    return x, Problem.scaled(sp.autocorrelation(x), 4)


def short(rng, kind):
    x, problem = padded(rng, kind)
    power = np.abs(np.fft.fft(x, 15)) ** 2
    lags = np.fft.ifft(power).conj()
    return x, replace(problem, lags=lags if kind == "complex" else lags.real, short_power=power)


def calls_of(monkeypatch, owner, name):
    """Record the arguments and the result of each call of a method."""
    calls, method = [], getattr(owner, name)

    def recorded(*arguments, **options):
        calls.append((*arguments, method(*arguments, **options)))
        return calls[-1][-1]

    monkeypatch.setattr(owner, name, recorded)
    return calls


def hopeless(rng, **changes):
    """Three spikes cannot fit the lags of twelve."""
    return replace(Problem.scaled(sp.autocorrelation(sparse_signal(rng, 40, 12)), 3), **changes)


EVERY_DFT = pytest.mark.parametrize("make", [padded, short])
EVERY_KIND = pytest.mark.parametrize("kind", ["bounded", "complex"])


@EVERY_DFT
@EVERY_KIND
def test_gespars_objective_its_gradient_and_its_fit(rng, make, kind):
    x, problem = make(rng, kind)
    dft = dft_of(problem)
    size = dft.fourier.size
    objective = gespar._Objective.with_random_weights(
        dft.fourier, dft.power, np.random.default_rng(1)
    )
    weights, power = np.random.default_rng(1).integers(1, 3, size), abs(np.fft.fft(x, size)) ** 2

    def cost(y):
        return weights @ (abs(np.fft.fft(y, size)) ** 2 - power) ** 2

    start = on_support(SUPPORT, x[SUPPORT] + 0.05 * values(rng, 4, kind), size)
    fit = objective.at(SUPPORT, start[SUPPORT], dft.fourier.forward(start))
    # Half of a spectrum is counted twice, and with it the two bins that have no mirror image.
    twice = (weights * (abs(np.fft.fft(start)) ** 2 - power) ** 2)[[0, size // 2]].sum()
    assert fit.cost == pytest.approx(cost(start) + twice * dft.fourier.is_halved)
    slopes = np.array([cost(start + 1e-7 * step) - cost(start) for step in np.eye(size)]) / 1e-7
    assert -4 * size * objective.descent(fit).real == pytest.approx(slopes, abs=1e-3)
    assert objective.fit(SUPPORT, start[SUPPORT]).cost < 1e-12

    free = np.arange(2, size)
    support, entries = gespar._swap(fit, objective, 1, free)
    weakest = 1 + abs(fit.values[1:]).argmin()
    steepest = max(set(free) - set(SUPPORT), key=lambda p: abs(objective.descent(fit)[p]))
    assert (support[weakest], entries[weakest]) == (steepest, 0)
    assert np.array_equal(np.delete(support, weakest), np.delete(SUPPORT, weakest))


@EVERY_DFT
@EVERY_KIND
def test_the_misfit_is_a_sum_over_lags_and_the_polish_removes_it(rng, make, kind):
    x, problem = make(rng, kind)
    dft, rough = dft_of(problem), Estimate(SUPPORT, x[SUPPORT] + 0.05 * values(rng, 4, kind))
    y = on_support(SUPPORT, rough.values, 12)
    if make is padded:
        expected = np.linalg.norm(sp.autocorrelation(y) - problem.lags) ** 2
    else:
        circular = np.fft.ifft(abs(np.fft.fft(y, 15)) ** 2 - problem.short_power)
        expected = np.linalg.norm(circular) ** 2 / 2
    assert dft.misfit(rough) == pytest.approx(expected)
    assert dft.misfit(dft.finished(rough)) <= dft.misfit_of_noise < 1e-19
    noisy = dft_of(replace(problem, noise=0.1))
    assert noisy.misfit_of_noise == pytest.approx(0.01 * (12 if make is padded else 8))


@EVERY_KIND
@pytest.mark.parametrize("method", [gespar, fienup])
def test_a_search_solves_a_short_dft(rng, method, kind):
    x, problem = short(rng, kind)
    found = method.solve(problem)
    assert (np.diff(found.support) > 0).all()
    assert sp.distance(x, on_support(found.support, found.values, 15), circular=True) < 1e-8


@pytest.mark.parametrize("swaps", [1, 2, 37])
def test_gespar_spends_its_swaps_and_returns_the_best_restart(rng, monkeypatch, swaps):
    fits, misfits = (
        calls_of(monkeypatch, *at) for at in [(gespar._Objective, "fit"), (PaddedDFT, "misfit")]
    )
    found = gespar.solve(hopeless(rng), swaps=swaps, hints=False)
    assert len(fits) == swaps
    assert np.array_equal(found.support, min(misfits, key=lambda call: call[-1])[1].support)


def test_gespar_swaps_until_that_stops_helping(rng, monkeypatch):
    fits = calls_of(monkeypatch, gespar._Objective, "fit")
    gespar.solve(hopeless(rng), swaps=60, hints=False)
    for before, fit, after in zip(fits, fits[1:], fits[2:], strict=False):
        is_a_swap = fit[0] is before[0]
        assert (after[0] is fit[0]) == (not is_a_swap or fit[-1].cost < before[-1].cost)


@pytest.mark.parametrize(
    ("options", "is_allowed"),
    [
        ({}, lambda support, w: set(support) <= set(w) & set(w[-1] - w) and w[-1] in support),
        ({"hints": False, "pinned": True}, lambda support, _: support.max() < 40),
    ],
)
def test_gespar_keeps_to_the_positions_that_it_is_allowed(rng, monkeypatch, options, is_allowed):
    fits, problem = calls_of(monkeypatch, gespar._Objective, "fit"), hopeless(rng, sparsity=11)
    gespar.solve(problem, swaps=20, **options)
    for _, support, *_ in fits:
        assert 0 in support and len(set(support)) == 11
        assert is_allowed(support, np.flatnonzero(problem.occupied()))


@pytest.mark.parametrize("snr", [None, 30])
def test_a_search_stops_once_it_fits_down_to_the_stated_noise(rng, monkeypatch, snr):
    a, noise = sp.autocorrelation(sparse_signal(rng, 64, 4, "bounded")), None
    if snr:
        a, noise = with_noise(rng, a, snr)
    fits, polishes = (
        calls_of(monkeypatch, *at) for at in [(gespar._Objective, "fit"), (PaddedDFT, "finished")]
    )
    assert sp.recover(a, "gespar", sparsity=4, noise=noise and 1.2 * noise).status == "recovered"
    assert sp.recover(a, "fienup", sparsity=4, noise=noise and 1.2 * noise).status == "recovered"
    assert len(fits) < 100 and len(polishes) < 40


@pytest.mark.parametrize(
    ("method", "owner", "step", "most"),
    [
        (gespar, gespar._Objective, "fit", 2),
        (fienup, fienup, "_largest_positions", 1),
        (logdet, LiftedProgramme, "minimise", 1),
    ],
)
def test_a_search_stops_at_its_deadline(rng, monkeypatch, method, owner, step, most):
    steps = calls_of(monkeypatch, owner, step)
    method.solve(hopeless(rng, deadline=Deadline(0)), hints=False)
    assert 1 <= len(steps) <= most


def test_fienup_alternates_between_its_two_projections(rng, monkeypatch):
    steps, problem = calls_of(monkeypatch, fienup, "_largest_positions"), hopeless(rng)
    polishes = calls_of(monkeypatch, PaddedDFT, "finished")
    found = fienup.solve(problem, starts=4, iterations=2, hints=False)
    assert len(steps) == 8
    (before, *_, support), (after, *_) = steps[:2]
    assert set(support) == set(np.argsort(-abs(before))[:3])
    spectrum = np.fft.rfft(on_support(support, before[support], len(before)))
    amplitudes = np.sqrt(np.maximum(dft_of(problem).power, 0))
    assert after == pytest.approx(np.fft.irfft(amplitudes * spectrum / abs(spectrum)))
    assert found is min((call[-1] for call in polishes), key=dft_of(problem).misfit)


def test_a_start_of_fienup_ends_when_it_stalls(rng, monkeypatch):
    steps = calls_of(monkeypatch, fienup, "_largest_positions")
    fienup.solve(hopeless(rng), starts=5)
    assert 15 < len(steps) < 200


def test_log_det_reweights_by_the_inverse_of_its_last_matrix(rng, monkeypatch):
    rounds = calls_of(monkeypatch, LiftedProgramme, "minimise")
    problem = Problem.scaled(sp.autocorrelation([1, -1.1, 1.2, 0.9, -1, 0.8, 1.3]))
    logdet.solve(problem, iterations=2, epsilon=0.3, hints=False)
    (_, first, *_, found), (_, second, *_) = rounds
    assert np.array_equal(first, np.diag(first.diagonal())) and np.ptp(first.diagonal()) > 0.1
    assert second @ (found.lifted + 0.3 * np.eye(7)) == pytest.approx(0.3 * np.eye(7), abs=1e-9)


def test_log_det_stops_at_rank_one_and_returns_only_the_spikes(rng, monkeypatch):
    rounds = calls_of(monkeypatch, LiftedProgramme, "minimise")
    x, problem = padded(rng, "bounded")
    found = logdet.solve(problem)
    ranks = [np.linalg.matrix_rank(call[-1].lifted, 1e-3) for call in rounds]
    assert ranks.index(1) == len(ranks) - 1 and len(found.support) == 4 and found.lifted is None
    assert sp.distance(x, on_support(found.support, found.values)) < 1e-12


def test_log_det_refuses_a_programme_that_is_too_large():
    assert "513 positions" in logdet.solve(Problem.scaled(np.ones(513)), hints=False).note
