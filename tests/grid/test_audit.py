"""A small seeded part of benchmarks/audit.py, and the kinds of input that once misled `recover`."""

import numpy as np
import pytest
from audit import audit
from oracles import on_support, sparse_signal, with_noise

import sparsephase as sp


def power_of(x):
    return np.abs(np.fft.fftn(x)) ** 2


def assert_exact(x, found):
    assert found.status == "recovered", found.message
    assert len(found.values) == np.count_nonzero(x) and sp.distance(x, found.signal, True) < 1e-8


@pytest.mark.xdist_group("sampler")
def test_no_wrong_answer_of_the_audit_is_recovered():
    rows = [audit(number, seed=1, time_limit=0.3) for number in range(40)]
    recovered = [row for row in rows if row["status"] == "recovered"]
    assert len(recovered) >= 15 and [row for row in recovered if row["fault"]] == []


def test_bins_that_tie_by_symmetry_are_not_left_out():
    x = np.zeros((8, 8))
    x[[0, 2, 6], [0, 2, 4]] = [1.0, 1.7, 0.6]
    found = sp.recover(sp.Spectrum(power_of(x)))
    assert found.residual < 1e-11 and len(found.values) == 3 and "left out" not in found.message


def test_clipped_bins_are_named_and_count_in_the_residual(rng):
    x = np.pad(sparse_signal(rng, 100, 6, "bounded"), (0, 100))
    power = np.minimum(power_of(x), np.sort(power_of(x))[-12])
    found = sp.recover(sp.Spectrum(power))
    assert_exact(x, found)
    assert "left out" in found.message
    misfit = np.linalg.norm(power - power_of(x)) / np.linalg.norm(power)
    assert found.residual == pytest.approx(misfit)


def test_an_envelope_is_fitted_and_named(rng):
    x = np.pad(sparse_signal(rng, 100, 5, "bounded"), (0, 100))
    found = sp.recover(sp.Spectrum(power_of(x) * np.exp(-2 * np.fft.fftfreq(200) ** 2)))
    assert_exact(x, found)
    assert "envelope of exp(-2 f²)" in found.message


def test_a_steep_envelope_under_noise_is_a_blur(rng):
    x = np.pad(sparse_signal(rng, 200, 5, "bounded"), (0, 200))
    power = with_noise(rng, power_of(x) * np.exp(-8 * np.fft.fftfreq(400) ** 2), 30)[0]
    assert sp.recover(sp.Spectrum(power), attempts=1).status != "recovered"


def test_a_background_is_negative_only_if_the_power_is():
    x = on_support([0, 3, 11, 30], [4.0, -1, 0.6, 0.8], 80)
    darkest = power_of(x).min()
    found = sp.recover(sp.Spectrum(power_of(x) - darkest / 2), attempts=1)
    assert "background of -" not in found.message
    assert_exact(x, sp.recover(sp.Spectrum(power_of(x) - darkest - 1)))


def test_an_exact_fit_is_pruned(rng):
    """On an even DFT, a copy at half the period that is turned by i leaves the power's shape."""
    from sparsephase.grid.candidate import Candidate
    from sparsephase.grid.checks import checked_request
    from sparsephase.grid.variants import variants
    from sparsephase.grid.verdict.judge import judge

    x = on_support([0, 3, 11, 26], [1, -2j, 1.5, 1 + 1j], 64)
    request = checked_request(sp.Spectrum(power_of(x)))
    double = (0.8 * x + 0.6j * np.roll(x, 32)) / np.sqrt(request.data.scale)
    fit = Candidate.of(request.data, np.argwhere(double), double[double != 0])
    assert fit.is_exact and len(fit) == 8
    assert_exact(x, judge(request, [fit, *variants(request, fit)]))


@pytest.mark.parametrize(("size", "support"), [(8, [0, 1, 3]), (11, [0, 1, 2, 4, 7])])
def test_a_small_ring_that_is_nearly_half_full(size, support):
    x = on_support(support, np.linspace(1, 2, len(support)), size)
    assert_exact(x, sp.recover(sp.Spectrum(power_of(x)), attempts=1))


@pytest.mark.parametrize("stated", ["noise", "errors"])
def test_a_stated_noise_binds_a_spectrum(rng, stated):
    x = np.pad(sparse_signal(rng, 100, 6, "bounded"), (0, 100))
    power, deviation = with_noise(rng, power_of(x), 30)

    def status(share):
        if stated == "errors":
            return sp.recover(sp.Spectrum(power, errors=share * deviation), attempts=1).status
        # Each lag of a real signal averages all bins, and keeps the even half of their noise.
        noise = share * deviation / np.sqrt(2 * len(power))
        return sp.recover(sp.Spectrum(power), noise=noise, attempts=1).status

    assert (status(1), status(0.5)) == ("recovered", "failed")


def test_evenly_spaced_spikes_under_noise_are_never_recovered(rng):
    for _ in range(4):
        x = on_support(9 * np.arange(12), sparse_signal(rng, 12, 12, "bounded"), 130)
        found = sp.recover(sp.Spectrum(with_noise(rng, power_of(x), 30)[0]), attempts=1)
        assert found.status != "recovered" and found.expected_error == np.inf
