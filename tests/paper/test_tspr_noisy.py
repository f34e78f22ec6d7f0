import numpy as np
import pytest
from oracles import sparse_signal, values, with_noise

import sparsephase as sp
from sparsephase.paper.sdp import solve_lifted


@pytest.mark.parametrize("kind", ["bounded", "complex"])
@pytest.mark.parametrize("eta", [1e-3, 0.1])
def test_the_stability_bound(rng, kind, eta):
    support, entries = np.array([0, 1, 4, 9, 15, 22, 32, 34]), values(rng, 8, kind)
    x = np.zeros(35, entries.dtype)
    x[support] = entries
    noise = values(rng, 35, kind)
    noise[0] = noise[0].real
    lags = sp.autocorrelation(x) + eta * noise / np.linalg.norm(noise)
    lifted = solve_lifted(lags, support, eta=eta).lifted
    assert 0 < np.linalg.norm(lifted - np.outer(entries, entries.conj())) <= 4 * 8 * eta


@pytest.mark.parametrize("phase", [False, True])
def test_defaults_follow_from_the_noise(rng, phase):
    x = 1e3 * sparse_signal(rng, 2**16, 10, "bounded")
    x = x * np.exp(1j * rng.uniform(0, 7, len(x))) if phase else x
    a, deviation = with_noise(rng, sp.autocorrelation(x), 30)
    result = sp.recover(a, "tspr-noisy", noise=deviation)
    assert result.status == "recovered" and sp.distance(x, result.signal) < 0.02


def test_failures_give_their_reason(rng):
    a = sp.autocorrelation(sparse_signal(rng, 2**16, 10, "bounded"))
    too_few = sp.recover(a, "tspr-noisy", threshold=1e3)
    assert too_few.status == "failed" and "too few lags" in too_few.message
    a[np.flatnonzero(np.abs(a) < 1e-9)[50]] = 0.3
    stray = sp.recover(a, "tspr-noisy", threshold=0.5, eta=0.01)
    assert stray.status == "failed" and "infeasible" in stray.message


@pytest.mark.parametrize("k", [3, 4, 5, 7])
def test_the_repair_recovers_few_spikes_where_the_printed_steps_do_not(rng, k):
    for _ in range(3):
        x = sparse_signal(rng, 5000, k, "bounded")
        a = sp.autocorrelation(x) + 1e-3 * rng.standard_normal(len(x))
        found = sp.recover(a, "tspr-noisy", noise=1e-3)
        assert found.status == "recovered" and len(found.support) == k
        assert sp.distance(x, found.signal) < 0.01
        assert sp.recover(a, "tspr-noisy", noise=1e-3, repair=False).status != "recovered"


def test_the_repair_keeps_true_spikes_although_a_wide_eta_would_do_without_them(rng):
    a = sp.autocorrelation(sparse_signal(rng, 2**16, 10, "bounded"))
    assert len(sp.recover(a, "tspr-noisy", threshold=0.5, eta=4.5).support) == 10


@pytest.mark.parametrize("x", [[0, 2.0, 0], [3.0, 0, 0, -1]])
def test_one_or_two_spikes_need_no_sdp(x):
    found = sp.recover(sp.autocorrelation(x), "tspr-noisy", threshold=0.5, eta=0.1)
    assert sp.distance(x, found.signal) < 1e-12


def test_a_false_spike_within_the_bound_is_never_called_recovered(rng):
    """With c = 2 and few spikes, the steps often let in a point that the SDP gives a tiny value."""
    with_false_spikes = 0
    for _ in range(10):
        x = sparse_signal(rng, 2**16, 12, "bounded")
        a = sp.autocorrelation(x)
        a += (np.abs(a) > 0.5) * 0.001 * rng.standard_normal(len(a))
        found = sp.recover(a, "tspr-noisy", threshold=0.5, eta=0.01, c=2, repair=False)
        if len(found.support) != 12:
            with_false_spikes += 1
            assert found.status != "recovered"
    assert with_false_spikes >= 3
