"""Spectra and lags as NumPy, SciPy, MATLAB and R write them, through both commands."""

import json

import numpy as np
import pytest
from oracles import circular_distance, on_support, power_at
from scipy import signal

import sparsephase as sp
from sparsephase.cli import main

SUPPORT, VALUES = [0, 11, 37, 42, 80, 99], [1.3, -1.8, 0.9, 1.1, 0.7, 1.6]
X = on_support(SUPPORT, VALUES, 120)


def power(size):
    return np.abs(np.fft.fft(X, size)) ** 2


def rows(frequencies, values):
    return np.c_[frequencies, np.abs(values)]


# For each way of saving the measurements of X: their kind, and a function that makes them.
WRITERS = {
    "periodogram": ("power", lambda: rows(*signal.periodogram(X))),
    "odd periodogram": ("power", lambda: rows(*signal.periodogram(X, 1, nfft=255, detrend=False))),
    "periodogram alone": ("power", lambda: signal.periodogram(X, nfft=256, detrend=False)[1]),
    "freqz": ("magnitude", lambda: rows(*signal.freqz(X, worN=128))),
    "to pi": ("magnitude", lambda: rows(*signal.freqz(X, worN=129, include_nyquist=True))),
    "first half": ("power", lambda: power(256)[:128]),
    "odd rfft": ("power", lambda: power(255)[:128]),
    "wrapped": ("autocorrelation", lambda: np.fft.ifft(power(240)).real),
    "circular": ("autocorrelation", lambda: np.fft.ifft(power(120)).real),
    "even centred": ("autocorrelation", lambda: np.fft.fftshift(np.fft.ifft(power(240)).real)),
    "odd circular": ("autocorrelation", lambda: np.fft.fftshift(np.fft.ifft(power(121)).real)),
}


@pytest.fixture
def run(tmp_path, capsys):
    """Give a function that saves data as CSV, runs a command on it, and returns the JSON report."""

    def run(command, data, kind, *flags):
        np.savetxt(tmp_path / "data.csv", data, delimiter=",")
        main([command, str(tmp_path / "data.csv"), "--kind", kind, "--json", *flags])
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("name", WRITERS)
def test_recover_solves_what_each_tool_writes(run, tmp_path, name):
    kind, write = WRITERS[name]
    verdict = run("recover", write(), kind, "--option", "attempts=2", "-o", str(tmp_path / "x.npy"))
    assert (verdict["status"], verdict["k"]) == ("recovered", 6), verdict
    found = np.load(tmp_path / "x.npy")
    size = len(found) if "circular" in verdict["message"] else 256
    assert circular_distance(X, found * np.linalg.norm(X) / np.linalg.norm(found), [size]) < 1e-8


@pytest.mark.parametrize("name", ["odd periodogram", "freqz", "first half", "odd rfft", "wrapped"])
def test_locate_finds_the_same_spikes_in_what_the_tools_write(run, name):
    kind, write = WRITERS[name]
    verdict = run("locate", write(), kind, "--workers", "1")
    assert verdict["status"] == "recovered", verdict
    positions = np.ravel(verdict["positions"])
    assert any(np.allclose(p, SUPPORT, atol=1e-3) for p in (positions, 99 - positions[::-1]))


@pytest.mark.parametrize(("rate", "size"), [(44100, 256), (1000, 255)])
def test_a_round_sampling_rate_tells_the_length(rng, rate, size):
    dense = np.abs(np.fft.rfft(rng.standard_normal(size))) ** 2
    lags = sp.convert(np.c_[np.fft.rfftfreq(size, 1 / rate), dense], "power")
    assert lags.spectrum.power.shape == (size,)


def test_the_user_is_told_when_the_dft_length_is_unknown(run, rng):
    with pytest.warns(UserWarning, match="does not tell the length"):
        sp.convert(np.abs(np.fft.rfft(rng.standard_normal(200))) ** 2, "power")
    # Under the length 257 these two sources would lie on the grid.
    half = power_at(np.fft.rfftfreq(256), [0, 41.02 * 256 / 257], np.array([1, 0.5]))
    verdict = run("locate", half, "power", "--workers", "1")
    assert np.ptp(verdict["positions"]) == pytest.approx(41.02 * 256 / 257, abs=1e-3)
    assert any("does not tell the length" in note for note in verdict["notes"])


@pytest.mark.parametrize("n", [100, 300])
@pytest.mark.parametrize("sides", [1, 2])
def test_unbiased_lags_are_solved(run, n, sides):
    x = on_support(SUPPORT, VALUES, n)
    lags = np.correlate(x, x, "full") / (n - np.abs(np.arange(1 - n, n)))
    lags = lags if sides == 2 else lags[n - 1 :]
    verdict = run("recover", lags, "autocorrelation", "--option", "attempts=1")
    assert (verdict["status"], verdict["k"]) == ("recovered", 6)
    assert any("unbiased" in note for note in verdict["notes"])


def test_the_verdict_says_when_the_mean_was_removed(run):
    x = on_support(SUPPORT, np.abs(VALUES), 300)
    verdict = run(
        "recover", sp.autocorrelation(x - x.mean()), "autocorrelation", "--time-limit", "1"
    )
    assert verdict["status"] != "recovered" and "mean was removed" in verdict["message"]


@pytest.mark.parametrize("shift", [np.array, np.fft.fftshift])
def test_circular_lags_of_a_complex_image(rng, shift):
    x = np.zeros((12, 10), complex)
    x.flat[rng.choice(120, 6, replace=False)] = rng.standard_normal(6) + 1j
    result = sp.recover(
        sp.convert(shift(np.fft.ifft2(abs(np.fft.fft2(x)) ** 2)), "autocorrelation")
    )
    assert circular_distance(x, result.signal, x.shape) < 1e-8


@pytest.mark.parametrize("support", [[0, 1, 4, 6], [0, 4, 8, 12], [0, 3, 13]])
def test_one_sided_lags_are_not_taken_for_wrapped_ones(support):
    lags = sp.autocorrelation(on_support(support, np.ones(len(support)), 16)).round(9)
    assert np.array_equal(sp.convert(lags, "autocorrelation"), lags)
