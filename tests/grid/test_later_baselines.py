"""PR-GAMP, l1 Fienup and RRR."""

import numpy as np
import pytest
from oracles import sparse_signal

import sparsephase as sp
from sparsephase.grid.baselines.prgamp import given_magnitudes, given_prior

METHODS = ["l1-fienup", "prgamp", "rrr"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "k", "kind"), [(512, 35, "normal"), (64, 6, "complex")])
def test_a_padded_signal_is_recovered(rng, method, n, k, kind):
    x = sparse_signal(rng, n, k, kind)
    found = sp.recover(sp.autocorrelation(x), method, sparsity=k)
    assert found.status == "recovered" and sp.distance(x, found.signal) < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_an_unpadded_image_is_recovered(rng, method):
    x = sparse_signal(rng, 1024, 50, "normal").reshape(32, 32)
    found = sp.recover(sp.Spectrum(np.abs(np.fft.fftn(x)) ** 2), method, sparsity=50)
    assert found.status == "recovered" and sp.distance(x, found.signal, circular=True) < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_too_few_spikes_fail_and_none_stated_is_refused(rng, method):
    a = sp.autocorrelation(sparse_signal(rng, 64, 8, "signs"))
    assert sp.recover(a, method, sparsity=3, iterations=30).status == "failed"
    with pytest.raises(ValueError, match=f"{method} needs the sparsity"):
        sp.recover(a, method)


def moments(weights, values):
    mean = np.average(values, weights=weights)
    return mean, np.average(np.abs(values - mean) ** 2, weights=weights)


def test_the_two_steps_of_prgamp_are_posterior_moments():
    """By quadrature over the complex plane."""
    axis = np.linspace(-6, 6, 301)
    plane, cell = (axis + 1j * axis[:, None]).ravel(), (axis[1] - axis[0]) ** 2

    def normal(values, variance):
        return np.exp(-(np.abs(values) ** 2) / variance) / (np.pi * variance)

    c, p, v_p, v_w = 1.3, 0.4 - 0.7j, 0.8, 0.3
    on_the_ring = c * np.exp(2j * np.pi * np.arange(64) / 64)[:, None]
    expected = moments(normal(plane - p, v_p) * normal(on_the_ring - plane, v_w).sum(0), plane)
    z, v_z = given_magnitudes(np.array([c]), np.array([p]), v_p, v_w)
    assert (z[0], v_z) == pytest.approx(expected)

    r, v_r, density, v_spike = 0.9 + 0.5j, 0.4, 0.2, 1.5
    values, prior = np.r_[0, plane], np.r_[1 - density, density * cell * normal(plane, v_spike)]
    x, variance = given_prior(np.array([r]), v_r, density, v_spike)
    assert (x[0], variance[0]) == pytest.approx(moments(prior * normal(r - values, v_r), values))
