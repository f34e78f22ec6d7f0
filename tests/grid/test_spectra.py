"""`recover` on spectra with faults, and on inputs that could wrongly pass as "recovered"."""

import numpy as np
import pytest
from oracles import circular_distance, on_support, power_at, sparse_signal, values, with_noise
from scipy.ndimage import gaussian_filter

import sparsephase as sp


def power_of(x, shape):
    return np.abs(np.fft.fftn(x, shape, range(len(shape)))) ** 2


def assert_recovered(x, power, error=1e-8):
    result = sp.recover(sp.Spectrum(power))
    assert result.status == "recovered", result.message
    assert circular_distance(x, result.signal, power.shape) < error
    assert len(result.values) == np.count_nonzero(x)
    return result


@pytest.mark.parametrize("kind", ["positive", "bounded"])
@pytest.mark.parametrize("gaps", ["beam stop", "dead bins"])
def test_missing_bins(rng, kind, gaps):
    x = sparse_signal(rng, 2000, 100, kind)
    missing = np.abs(np.fft.fftfreq(4000)) < 0.01 if gaps == "beam stop" else rng.random(4000) < 0.1
    result = assert_recovered(x, np.where(missing, np.nan, power_of(x, [4000])))
    assert result.signal.shape == (2000,)


@pytest.mark.parametrize(
    ("n", "k", "size", "kind"),
    [
        (64, 8, 64, "bounded"),
        (64, 8, 96, "normal"),
        (2048, 60, 2048, "bounded"),
        (256, 8, 256, "complex"),
    ],
)
def test_a_short_dft(rng, n, k, size, kind):
    x = sparse_signal(rng, n, k, kind)
    assert_recovered(x, power_of(x, [size]))


def test_three_dimensions(rng):
    x = sparse_signal(rng, 12**3, 12, "bounded").reshape(12, 12, 12)
    assert_recovered(x, power_of(x, x.shape))


def test_a_background_is_fitted(rng):
    x = sparse_signal(rng, 500, 20, "bounded")
    assert "background of 30" in assert_recovered(x, power_of(x, [1000]) + 30).message


@pytest.mark.parametrize("fault", ["photons", "clipping"])
@pytest.mark.parametrize("size", [999, 1000])
def test_uneven_noise_adds_no_spikes(rng, fault, size):
    x = np.abs(sparse_signal(rng, 500, 20, "bounded"))
    power = power_of(x, [size])
    power = (
        rng.poisson(power) if fault == "photons" else np.minimum(power, np.quantile(power, 0.99))
    )
    assert_recovered(x, power, 0.03)
    by_lags = sp.recover(sp.convert(power, "power", layout="natural"), attempts=4)
    if by_lags.status == "recovered":
        assert len(by_lags.values) == 20
    else:
        assert fault == "clipping"


def test_an_extended_image(rng):
    smooth = gaussian_filter(rng.standard_normal((32, 32)), 2)
    x = (smooth > np.quantile(smooth, 0.7)) * rng.uniform(0.3, 1, (32, 32))
    assert_recovered(x, power_of(x, (63, 63)))


@pytest.mark.parametrize("kind", ["normal", "complex"])
@pytest.mark.parametrize("span", [3, 6, 300])
def test_a_convolution_is_ambiguous(rng, kind, span):
    signals = [
        np.convolve(sparse_signal(rng, 700, 6, kind), sparse_signal(rng, span, 3, kind))
        for _ in range(4)
    ]
    results = [sp.recover(sp.autocorrelation(x), attempts=4) for x in signals]
    fits = [result for result in results if result.status != "failed"]
    assert len(fits) >= 2
    for result in fits:
        assert result.status == "ambiguous" and "convolution" in result.message
        assert span > 6 or "locate" in result.message


def test_a_factor_that_cannot_flip_is_no_ambiguity():
    x = np.convolve(on_support([0, 17, 40, 111, 300], [1, -2, 0.5, 3, 1.5]), [1, 1])
    result = sp.recover(sp.autocorrelation(x))
    # The symmetric factor is a double root, which least squares finds to only half the digits.
    assert result.status == "recovered" and sp.distance(x, result.signal) < 1e-6


def test_spikes_off_the_grid_are_not_recovered(rng):
    positions, entries = rng.uniform(0, 300, 8), values(rng, 8, "bounded")
    for places, is_on_grid in ((positions, False), (positions.round(), True)):
        power = power_at(np.fft.fftfreq(599), places, entries)
        assert (sp.recover(sp.Spectrum(power), attempts=4).status == "recovered") == is_on_grid


def test_no_wrong_fit_to_a_noisy_symmetric_support_is_recovered(rng):
    fits = 0
    for _ in range(8):
        half = rng.choice(200, 5, replace=False)
        x = on_support(np.r_[half, 399 - half], values(rng, 10, "bounded"))
        result = sp.recover(with_noise(rng, sp.autocorrelation(x), 25)[0], attempts=6)
        assert result.status != "recovered" or sp.distance(x, result.signal) < 0.1
        fits += result.status != "failed"
    assert fits >= 4


@pytest.mark.parametrize("method", ["auto", "pursuit", "gespar", "fienup"])
def test_a_spent_time_limit_is_reported(rng, method):
    a = sp.autocorrelation(rng.standard_normal(3000))
    result = sp.recover(a, method, sparsity=300, time_limit=0.05)
    assert (result.status, result.message) == ("failed", "the time limit ran out")


def test_other_methods_need_every_bin():
    with pytest.raises(ValueError, match="every bin"):
        sp.recover(sp.Spectrum([4, np.nan, 1, 1]), "tspr")
