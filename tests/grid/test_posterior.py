"""`posterior`, the sweep behind it, and the errors that `recover` states."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from oracles import on_support, sparse_signal, with_noise

import sparsephase as sp
from sparsephase.grid import search
from sparsephase.grid.checks import checked_request
from sparsephase.grid.data import GivenLags, GivenPower
from sparsephase.grid.sampling import ensemble
from sparsephase.grid.sampling import state as layout
from sparsephase.study.trials.methods.auto import mean_from_the_truth

# One worker compiles the sweep, and the other has no need to.
pytestmark = pytest.mark.xdist_group("sampler")


def power_of(x, shape=None):
    return np.abs(np.fft.fftn(x, shape or x.shape, range(x.ndim))) ** 2


def enumerated_moments(power, shape, slab, density, noise):
    """Sum the posterior over every signal whose entries are 0, or lie on a fine grid of values.

    Returns, for each entry, its probability of being a spike and its mean square.
    """
    is_complex = np.iscomplexobj(slab.means)
    steps = (np.arange(-5, 5) + 0.5) * 0.4 if is_complex else (np.arange(-12, 12) + 0.5) * 0.2
    values = np.add.outer(steps, 1j * steps).ravel() if is_complex else steps
    gaussians = np.exp(-(np.abs(values[:, None] - slab.means) ** 2) / (2 * slab.variances))
    masses = gaussians / gaussians.sum(axis=0) @ slab.shares
    values, masses = np.r_[0, values], np.r_[1 - density, density * masses]
    size = np.prod(shape)
    choices = np.indices([len(values)] * size).reshape(size, -1).T[1:]  # there is always a spike
    signals = values[choices]
    waves = np.array(
        [np.fft.fftn(e.reshape(shape), power.shape, range(len(shape))) for e in np.eye(size)]
    )
    misfits = np.abs(signals @ waves.reshape(size, -1)) ** 2 - power.ravel()
    weights = masses[choices].prod(axis=1) * np.exp(-np.mean(misfits**2, axis=1) / (4 * noise))
    return weights @ np.c_[signals != 0, np.abs(signals) ** 2] / weights.sum()


@pytest.mark.parametrize(
    ("x", "is_padded"),
    [
        ([1.0, 0, 0.3, -0.6], True),
        ([1.0, 0.7, 0, 0], False),
        ([[1.0, 0], [0, -0.8]], True),
        ([0.9, 0, 0.6j], True),
        ([0.9, 0.6j, 0], False),
    ],
)
def test_the_sweep_draws_from_the_enumerated_posterior(x, is_padded):
    from sparsephase.grid.sampling import sweep

    x, rng, density, noise = np.array(x), np.random.default_rng(1), 0.3, 0.12
    data = GivenLags(sp.autocorrelation(x), 1.0) if is_padded else GivenPower(power_of(x), 1.0)
    line = layout.line_of(data, np.iscomplexobj(x))
    state = layout.state_of(data, line, x)
    state.numbers[[layout.NOISE, layout.DENSITY, layout.LAG_0_WEIGHT]] = noise, density, 1
    means = np.array([0, 0.8, -0.5j if np.iscomplexobj(x) else -0.5])
    slab = layout.Slab(means, np.array([0.3, 0.1, 0.15]), np.array([0.5, 0.3, 0.2]), means)
    entries = np.ravel_multi_index(np.indices(x.shape), 2 * line.frame - 1).ravel()
    draws = np.empty((40_000, x.size), x.dtype)
    for draw in draws:
        if is_padded:
            sweep.slide(line, state, rng)
        sweep.sweep(line, state, slab, rng)
        draw[:] = state.x[entries]
    expected = enumerated_moments(power_of(x, data.grid), x.shape, slab, density, noise)
    np.testing.assert_allclose(np.c_[draws != 0, np.abs(draws) ** 2].mean(0), expected, atol=0.025)


@pytest.mark.parametrize(
    ("shape", "kind"), list(product([(6, 5), (4, 3, 4)], ["normal", "complex"]))
)
def test_a_chain_keeps_its_misfit_true_on_a_torus(rng, shape, kind):
    from sparsephase.grid.sampling import sweep

    x = sparse_signal(rng, np.prod(shape), 4, kind).reshape(shape)
    data = GivenPower.scaled(with_noise(rng, power_of(x), 5)[0])
    line = layout.line_of(data, kind == "complex")
    state = layout.state_of(data, line, x / np.linalg.norm(x))
    sweep.run(line, state, layout.first_slab(line, state), 50, rng)
    now = state.x[np.ravel_multi_index(np.indices(shape), 2 * line.frame - 1)]
    fresh = layout.state_of(data, line, now)
    np.testing.assert_allclose(state.misfit[:-1], fresh.misfit[:-1], atol=1e-9)
    np.testing.assert_allclose(state.pair_sums[:-1], fresh.pair_sums[:-1], atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "kind", "form"),
    [
        ((300,), "bounded", "lags"),
        ((300,), "complex", "lags"),
        ((14, 12), "bounded", "lags"),
        ((150,), "bounded", "padded"),
        ((8, 7, 8), "bounded", "circular"),
    ],
)
def test_the_mean_is_as_near_the_truth_as_it_says(rng, shape, kind, form):
    x = sparse_signal(rng, np.prod(shape), 7, kind).reshape(shape)
    if form == "lags":
        data = with_noise(rng, sp.autocorrelation(x), 10)[0]
    else:
        power = power_of(x, (300,) if form == "padded" else shape)
        data = sp.Spectrum(with_noise(rng, power + 0.2 * power.mean(), 12)[0])
    p = sp.posterior(data, time_limit=20)
    assert p.converged and p.mean.shape == p.probability.shape == p.draws.shape[1:]
    assert form != "lags" or p.mean.shape == shape
    np.testing.assert_allclose(p.draws.mean(axis=0), p.mean)
    is_circular = form == "circular"
    assert 0.3 < sp.distance(x, p.mean, is_circular) / p.expected_error < 2.5
    assert p.expected_error < 0.25 and 4 <= np.sum(p.probability > 0.95) <= 7


def test_recover_states_its_error_under_weak_and_strong_noise(rng):
    for snr in (8, 25):
        errors = []
        for _ in range(8):
            x = sparse_signal(rng, 512, 16)
            found = sp.recover(with_noise(rng, sp.autocorrelation(x), snr)[0], attempts=4)
            errors.append((sp.distance(x, found.signal), found.expected_error))
            assert found.probabilities.shape == found.values.shape
        true, stated = np.sqrt(np.mean(np.square(errors), axis=0))
        assert true == pytest.approx(stated, rel=0.4)


def test_a_signal_beyond_reach_does_not_converge(rng):
    a = with_noise(rng, sp.autocorrelation(sparse_signal(rng, 80, 40)), 10)[0]
    assert not sp.posterior(a, time_limit=1).converged
    found = sp.recover(a, attempts=1)
    assert (found.status, found.expected_error) == ("failed", np.inf)


def test_a_posterior_that_ran_out_of_time_states_no_error(rng):
    a = with_noise(rng, sp.autocorrelation(sparse_signal(rng, 200, 5, "bounded")), 10)[0]
    p = sp.posterior(a, time_limit=1e-6)
    assert (p.converged, p.expected_error) == (False, np.inf)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("power", [[3.0, -1], -np.ones(8)])
def test_a_power_that_no_signal_has_gets_a_verdict(power):
    assert not sp.posterior(sp.Spectrum(power), time_limit=0.2).converged


def test_a_misfit_above_the_stated_noise_does_not_converge(rng):
    a, deviation = with_noise(rng, sp.autocorrelation(sparse_signal(rng, 200, 5, "bounded")), 10)
    assert sp.posterior(a, noise=deviation).converged
    assert not sp.posterior(a, noise=deviation / 2).converged


def test_exact_data_has_one_draw_and_a_rival_is_no_convergence():
    x = on_support([0, 3, 11, 30], [1.0, -2, 1.5, 1])
    p = sp.posterior(sp.autocorrelation(x))
    assert (p.converged, p.expected_error, len(p.draws)) == (True, 0, 1)
    assert sp.distance(x, p.mean) < 1e-9 and p.probability.sum() == 4
    assert not sp.posterior(sp.autocorrelation([1.0, 0, 2, 0, 5])).converged


@pytest.mark.parametrize("fault", ["missing", "errors differ", "envelope", "uneven"])
def test_data_that_it_cannot_serve_is_refused(rng, fault):
    power = power_of(np.abs(sparse_signal(rng, 300, 10, "bounded")), (600,))
    ramp = np.linspace(1, 2, 600)
    spectrum = {
        "missing": sp.Spectrum(np.r_[np.nan, power[1:]]),
        "errors differ": sp.Spectrum(power, errors=ramp),
        "envelope": sp.Spectrum(power, envelope=ramp),
        "uneven": sp.Spectrum(rng.poisson(power)),
    }[fault]
    with pytest.raises(ValueError, match=fault):
        sp.posterior(spectrum)


def test_exact_data_never_loads_numba():
    script = """
import sys, numpy as np, sparsephase as sp
x = np.random.default_rng(0).standard_normal(300)
for data in (sp.autocorrelation(x), sp.Spectrum(abs(np.fft.fft(x)) ** 2)):
    assert sp.recover(data, attempts=1).status == "failed"
assert sp.posterior(sp.autocorrelation([3, 1, 0, 0, 2])).converged
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_best_fit_comes_first_after_a_posterior_that_has_not_converged(monkeypatch):
    """Only the first is searched for a twin, so it must be the one that the judge will choose."""
    request = checked_request(sp.Spectrum(power_of(on_support([0, 3, 11], [1, 2, -1.5], 32))))

    def with_a_poor_fit_first(_, fits):
        return [fits[0].with_spikes(fits[0].places[:2], fits[0].values[:2]), *fits]

    monkeypatch.setattr(search, "finished", with_a_poor_fit_first)
    assert search.search(request)[0].is_exact


def test_the_least_possible_error_owes_nothing_to_other_starts(rng, monkeypatch):
    x = sparse_signal(rng, 64, 5, "bounded")
    lags = with_noise(rng, sp.autocorrelation(x), 20)[0]
    monkeypatch.delattr(ensemble, "_scouted")
    problem, support = checked_request(lags).problem(), np.flatnonzero(x)
    found = mean_from_the_truth(problem, signal=(support, x[support]))
    assert sp.distance(x, on_support(found.support, found.values * problem.scale**0.5, 64)) < 0.1
