"""`recover` on the DFT of a signal that was not padded, so that its distances wrap around."""

from contextvars import ContextVar
from itertools import combinations, count

import numpy as np
import pytest
from oracles import circular_distance, on_support, sparse_signal
from scipy import signal as scipy_signal

import sparsephase as sp
from sparsephase.grid.candidate import Candidate
from sparsephase.grid.lags import auto
from sparsephase.grid.methods import METHODS
from sparsephase.numerics import iteration
from sparsephase.paper.problem import Estimate


def power_of(x):
    return np.abs(np.fft.fftn(x)) ** 2


def noisy(rng, power, snr):
    deviation = np.sqrt(np.mean(power**2)) * 10 ** (-snr / 20)
    return power + deviation * rng.standard_normal(power.shape)


def misfit(power, result):
    fitted = np.abs(np.fft.fftn(result.signal, power.shape, range(power.ndim))) ** 2
    return np.linalg.norm(power - fitted) / np.linalg.norm(power)


@pytest.mark.parametrize(
    ("shape", "k", "kind"),
    [
        ((50,), 12, "positive"),
        ((80,), 14, "ones"),
        ((256,), 36, "normal"),
        ((128,), 16, "complex"),
        ((16, 16), 30, "normal"),
        ((6, 7, 8), 30, "positive"),
    ],
)
def test_many_spikes_are_found_without_a_stated_sparsity(rng, shape, k, kind):
    x = sparse_signal(rng, np.prod(shape), k, kind).reshape(shape)
    result = sp.recover(sp.Spectrum(power_of(x)))
    assert result.status == "recovered", result.message
    assert circular_distance(x, result.signal, shape) < 1e-8


@pytest.mark.parametrize("fault", ["gaps", "background", "outliers", "mirrored outliers"])
def test_recovery_is_exact_despite_faulty_bins(rng, fault):
    x = sparse_signal(rng, 256, 16, "bounded")
    power, few = power_of(x), rng.choice(np.arange(1, 256), 5, replace=False)
    few = np.r_[few[:3], -few[:3]] if fault == "mirrored outliers" else few
    if fault == "background":
        power += 0.3 * power.mean()
    else:
        power[few] = np.nan if fault == "gaps" else power[few] + 8 * power.mean()
    result = sp.recover(sp.Spectrum(power), attempts=4)
    assert result.status == "recovered", result.message
    assert circular_distance(x, result.signal, x.shape) < 1e-8


@pytest.mark.parametrize(
    "through", [sp.Spectrum, lambda p: sp.convert(p, "power", layout="natural")]
)
def test_a_noisy_answer_is_judged_on_the_bins(rng, through):
    recovered = 0
    for k in (3, 3, 5, 5):
        x = sparse_signal(rng, 128, k, "bounded") * np.exp(2j * np.pi * rng.random(128))
        power = noisy(rng, power_of(x), 40)
        result = sp.recover(through(power), attempts=2)
        assert result.residual == pytest.approx(misfit(power, result))
        if result.status == "recovered":
            recovered += 1
            assert len(result.values) == k and circular_distance(x, result.signal, [128]) < 0.02
    assert recovered >= 3


@pytest.mark.parametrize("method", ["tspr", "gespar", "pursuit"])
def test_a_fit_to_the_lags_alone_is_not_recovered(method):
    # The lags of an even DFT lack its middle one, and only that shows the second spike.
    power = power_of(on_support([0, 16], [2.0, 1.0], 32))
    result = sp.recover(sp.Spectrum(power), method, sparsity=2)
    assert result.status == "failed" or misfit(power, result) < 1e-9


def test_lags_that_were_changed_forget_their_spectrum():
    lags = sp.convert(power_of(on_support([0, 1, 5], [3.0, 1, 2], 16)), "power", layout="natural")
    assert type(2 * lags) is np.ndarray and np.isscalar(lags.sum())
    lags *= 4
    assert np.abs(sp.recover(lags).values).max() == pytest.approx(6)


def test_equal_values_with_a_twin_are_never_recovered():
    size, classes = 16, {}
    for others in combinations(range(1, size), 3):
        points = np.array([0, *others])
        images = (np.sort((sign * (points - p)) % size) for p in points for sign in (1, -1))
        spectrum = tuple(power_of(on_support(points, np.ones(4), size)).round(6))
        classes.setdefault(spectrum, set()).add(min(map(tuple, images)))
    twins = [min(supports) for supports in classes.values() if len(supports) > 1]
    assert twins

    def status(support):
        power = power_of(on_support(support, np.ones(4), size))
        return sp.recover(sp.Spectrum(power), attempts=1).status

    statuses = [status(support) for support in twins]
    assert "recovered" not in statuses and "ambiguous" in statuses
    assert {(0, 1, 3, 7)} in classes.values() and status((0, 1, 3, 7)) == "recovered"


def test_a_dense_signal_is_not_recovered(rng):
    power = power_of(rng.random(40))
    assert sp.recover(sp.Spectrum(power), attempts=1).status == "failed"


def test_spikes_on_a_coarser_grid_are_not_traded_for_a_dense_fit():
    x = np.zeros((8, 8))
    x[[1, 2, 5], [0, 2, 1]] = [1.5, -1.9, 1.8]
    assert circular_distance(x, sp.recover(sp.Spectrum(power_of(x))).signal, x.shape) < 1e-8


def test_the_stated_sparsity_may_be_generous(rng):
    x = sparse_signal(rng, 64, 4, "bounded")
    assert len(sp.recover(sp.Spectrum(power_of(x)), sparsity=50).values) == 4


@pytest.mark.parametrize("lags_fail", [False, True])
def test_any_valid_spectrum_gets_a_verdict(rng, monkeypatch, lags_fail):
    if lags_fail:
        # Fail the route through the lags, as a time limit can, so that the search on the circle
        # meets these spectra too.
        monkeypatch.setitem(METHODS, "auto", lambda problem: Estimate())
        monkeypatch.setattr(auto, "solve_briefly", METHODS["auto"])
    for power in (np.ones(7), np.zeros(6), np.eye(9)[4], [3.0], rng.random((2, 3))):
        result = sp.recover(sp.Spectrum(power), time_limit=0.3)
        assert result.status == "failed" or result.residual < 1e-6


@pytest.mark.parametrize("deviation", [0, 0.004])
@pytest.mark.parametrize("rise", [0.1, 1.0])
def test_a_lag_0_raised_by_a_receivers_noise_is_fitted(rng, rise, deviation):
    x = sparse_signal(rng, 100, 5, "bounded")
    lags = sp.autocorrelation(x / np.linalg.norm(x)) + deviation * rng.standard_normal(100)
    lags[0] += rise
    result = sp.recover(lags, attempts=4)
    assert result.status == "recovered" and "rise in lag 0" in result.message
    assert len(result.values) == 5 and sp.distance(x / np.linalg.norm(x), result.signal) < 0.05


@pytest.mark.parametrize("samples", [20_000, 200_000])
def test_a_spectrum_blurred_by_welchs_method_is_not_recovered(rng, samples):
    taps = on_support([0, 3, 11, 38, 47], [1.0, -0.8, 0.6, 0.9, -0.5])
    output = np.convolve(rng.standard_normal(samples), taps)
    power = scipy_signal.welch(output, nperseg=256, detrend=False, return_onesided=False)[1]
    result = sp.recover(sp.Spectrum(power), attempts=2)
    assert result.status != "recovered"


@pytest.mark.parametrize("kind", ["normal", "complex"])
@pytest.mark.parametrize("offset", [0, 0.12])
def test_spikes_a_little_off_the_grid_do_not_pass_for_noise(rng, kind, offset):
    positions = np.array([0, 7, 18, 41, 55]) + offset * np.array([0, 1, -1, 1, -1])
    values = np.array([1.5, -1, 1.2, 1.8, -1.4]) * (
        np.exp(1j * positions) if kind == "complex" else 1
    )
    field = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(128), positions)) @ values
    result = sp.recover(sp.Spectrum(noisy(rng, np.abs(field) ** 2, 25)))
    assert (result.status == "recovered") == (not offset), result.message
    # For real values, f and -f show that the misfit is more than noise. Complex ones get a doubt.
    cause = "more than the noise" if kind == "normal" else "off the grid"
    assert (cause in result.message) == bool(offset)


def test_the_route_through_the_lags_leaves_time_for_the_search(rng, monkeypatch):
    """The route through the lags is made to run until its deadline.

    The clock advances by 1 at each reading, so the machine's speed does not matter.
    """

    def never_done(problem, **options):
        while not problem.deadline.passed:
            pass
        return Estimate(np.zeros(0, int), np.zeros(0))

    monkeypatch.setattr(iteration, "_CLOCK", ContextVar("ticks", default=count().__next__))
    monkeypatch.setattr(auto, "solve_briefly", never_done)
    x = np.zeros(96)
    x[[0, 7, 18, 33, 61]] = rng.uniform(1, 2, 5)
    found = sp.recover(sp.Spectrum(np.abs(np.fft.fft(x)) ** 2), time_limit=5000)
    assert (found.status, len(found.values)) == ("recovered", 5)


@pytest.mark.parametrize("shape", [(256,), (16, 18)])
@pytest.mark.parametrize("kind", ["normal", "complex"])
@pytest.mark.parametrize("is_flipped", [False, True])
def test_a_search_that_ends_with_its_odd_bins_astray_is_put_right(
    rng, monkeypatch, shape, kind, is_flipped
):
    x = sparse_signal(rng, np.prod(shape), 8, kind).reshape(shape)
    x.flat[[1, 1 + shape[-1] // 2]] = 2, 3  # partners, whose halves differ
    elsewhere = np.roll(np.flip(x).conj() if is_flipped else x, 5, -1)
    is_odd = np.arange(shape[-1]) % 2 == 1
    mixed = np.fft.ifftn(np.where(is_odd, np.fft.fftn(elsewhere), np.fft.fftn(x)))
    mixed = np.where(np.abs(mixed) > 1e-12, mixed if kind == "complex" else mixed.real, 0)
    assert np.allclose(power_of(mixed), power_of(x)) and np.count_nonzero(mixed) > 16

    def proposals(bins, by_lags):
        data = bins.request.data
        yield [Candidate.of(data, np.argwhere(mixed), mixed[mixed != 0] / np.sqrt(data.scale))]

    monkeypatch.setattr("sparsephase.grid.spectrum.routes.proposals", proposals)
    found = sp.recover(sp.Spectrum(power_of(x)))
    assert found.status == "recovered" and sp.distance(x, found.signal, circular=True) < 1e-8
