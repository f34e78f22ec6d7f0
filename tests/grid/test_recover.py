"""`recover` on lags: the signals that "auto" and "pursuit" must recover, and how closely."""

import numpy as np
import pytest
from oracles import HOMOMETRIC, on_support, sparse_signal, values, with_noise
from scipy.fft import irfft, rfft
from scipy.optimize import least_squares

import sparsephase as sp
from sparsephase.grid.lags.pursuit_seeds import noise_level
from sparsephase.paper.problem import Problem

# No distance occurs twice in this support.
GOLOMB = [0, 1, 4, 13, 28, 33, 47, 54, 64, 70, 72]
# This support is its own mirror image, so its distances come in equal pairs.
SYMMETRIC = [0, 3, 11, 29, 46, 64, 72, 75]


def assert_recovered(x, a=None, error=1e-8, **options):
    result = sp.recover(sp.autocorrelation(x) if a is None else a, **options)
    assert result.status == "recovered", result.message
    assert sp.distance(x, result.signal) < error
    return result


@pytest.mark.parametrize("kind", ["normal", "complex", "positive", "ones", "signs", "decades"])
@pytest.mark.parametrize("k", [5, 30, 300])
@pytest.mark.parametrize("method", ["auto", "pursuit"])
def test_every_kind_of_value_is_recovered(rng, method, k, kind):
    result = assert_recovered(sparse_signal(rng, 6000, k, kind), method=method)
    assert len(result.support) == k and result.support[0] == 0
    assert np.array_equal(result.signal[result.support], result.values)


@pytest.mark.parametrize("k", [1000, 2500])
def test_far_more_spikes_than_the_square_root_of_the_length(rng, k):
    assert_recovered(sparse_signal(rng, 12500, k))


@pytest.mark.parametrize("k", range(4, 16))
def test_short_signals(rng, k):
    assert_recovered(sparse_signal(rng, 64, k))


@pytest.mark.parametrize("kind", ["normal", "complex", "decades"])
@pytest.mark.parametrize(
    "support", [GOLOMB, SYMMETRIC, *HOMOMETRIC, [0, 1, 2, 3, 5], [0, 7, 9, 16]]
)
def test_hard_small_supports(rng, support, kind):
    for _ in range(3):
        assert_recovered(on_support(support, values(rng, len(support), kind)))


@pytest.mark.parametrize("support", [GOLOMB, SYMMETRIC])
def test_equal_values_on_hard_supports(support):
    assert_recovered(on_support(support, np.ones(len(support))))


@pytest.mark.parametrize("scale", [1e-140, 1e140])
@pytest.mark.parametrize("method", ["auto", "tspr", "pursuit", "gespar", "fienup", "logdet"])
def test_tiny_and_huge_signals_are_recovered(rng, method, scale):
    assert_recovered(scale * sparse_signal(rng, 500, 6), method=method, sparsity=6)


@pytest.mark.parametrize("k", [6, 40, 300])
@pytest.mark.parametrize(
    "rounded",
    [np.float32, lambda a: a.round(6), lambda a: np.array([float(f"{v:.6g}") for v in a])],
)
def test_rounded_lags_add_no_spikes(rng, k, rounded):
    x = sparse_signal(rng, 6000, k)
    assert len(assert_recovered(x, rounded(sp.autocorrelation(x)), 1e-5).support) == k


@pytest.mark.parametrize("kind", ["normal", "complex", "positive"])
@pytest.mark.parametrize("k", [8, 160])
@pytest.mark.parametrize("stated", [False, True])
def test_recovery_under_white_noise(rng, kind, k, stated):
    x = sparse_signal(rng, 12500, k, kind)
    a, deviation = with_noise(rng, sp.autocorrelation(x), 20)
    result = assert_recovered(x, a, 0.05, noise=deviation if stated else None)
    misfit = np.linalg.norm(a - sp.autocorrelation(result.signal)) / np.linalg.norm(a)
    assert result.residual == pytest.approx(misfit)


def test_the_noise_is_not_underestimated_by_chance(rng):
    """Half the true level would fill the outer lags with false seeds."""
    clean = sp.autocorrelation(sparse_signal(rng, 8000, 10))
    for _ in range(200):
        a, deviation = with_noise(rng, clean, 30)
        problem = Problem.scaled(a)
        assert 0.8 < noise_level(problem) * problem.scale / deviation < 1.2


def test_noisy_error_is_near_that_of_least_squares_on_the_true_support(rng):
    x = sparse_signal(rng, 3000, 60)
    a, _ = with_noise(rng, sp.autocorrelation(x), 20)
    support = np.flatnonzero(x)
    best = least_squares(lambda v: sp.autocorrelation(on_support(support, v, 3000)) - a, x[support])
    assert_recovered(x, a, 1.5 * sp.distance(x, on_support(support, best.x)))


@pytest.mark.parametrize(("snr", "error"), [(None, 1e-8), (30, 0.05)])
def test_a_star_field(rng, snr, error):
    x = sparse_signal(rng, 256 * 256, 100, "positive").reshape(256, 256)
    a = sp.autocorrelation(x)
    result = assert_recovered(x, with_noise(rng, a, snr)[0] if snr else a, error)
    assert result.signal.sum() > 0
    assert result.signal.shape == (256, 256) and result.support.min(axis=0).tolist() == [0, 0]
    assert np.array_equal(result.signal[tuple(result.support.T)], result.values)


@pytest.mark.parametrize("shape", [(9, 30), (30, 9), (1, 60), (60, 1)])
def test_complex_images_of_any_shape(rng, shape):
    for _ in range(5):
        assert_recovered(sparse_signal(rng, np.prod(shape), 6, "complex").reshape(shape))


@pytest.mark.parametrize("kind", ["normal", "complex"])
def test_a_signal_that_is_its_own_flip(rng, kind):
    half = values(rng, 4, kind)
    assert_recovered(on_support(SYMMETRIC, np.r_[half, half[::-1].conj()]))


def test_data_computed_in_single_precision(rng):
    x = sparse_signal(rng, 3000, 25)
    assert_recovered(x, irfft(np.abs(rfft(x.astype(np.float32), 6000)) ** 2)[:3000], 1e-5)
