"""The report, advice and plot of `recover`, against signals that are known."""

import json

import numpy as np
import pytest
from oracles import HOMOMETRIC, naive_lags, on_support, pairwise, power_at, same_points

import sparsephase as sp
from sparsephase.formats.contents import Measured
from sparsephase.formats.flags import Reading
from sparsephase.reports import spike_plot
from sparsephase.reports.recover_advice import advice_after_failure
from sparsephase.reports.recover_report import recover_file
from sparsephase.signals.spectrum import Spectrum, lags_of

SUPPORT = [0, 3, 10, 34, 51]
VALUES = [3.0, -1.5, 2.0, 1.0, -2.5]
SIGNAL = on_support(SUPPORT, VALUES, 64)
FREQUENCIES = np.fft.fftfreq(256)
POWER = power_at(FREQUENCIES, SUPPORT, VALUES)


@pytest.fixture
def report_of(tmp_path):
    """Return a function that writes data to a file, and recovers that file."""

    def solve(data, kind, **flags):
        np.savetxt(tmp_path / "data.txt", data)
        return recover_file(tmp_path / "data.txt", Reading(kind, **flags))

    return solve


def data_and_fit(report):
    """Return the (x, y) rows of the plot's two sets of dots, by ascending x."""
    curves = [line.get_xydata() for line in spike_plot.draw(report).axes[1].lines]
    return [rows[rows[:, 0].argsort()] for rows in curves]


def test_the_report_and_its_file_hold_the_true_signal(report_of, tmp_path):
    report = report_of(naive_lags(SIGNAL), "autocorrelation")
    verdict = json.loads(json.dumps(report.as_json(), allow_nan=False))
    assert (verdict["status"], verdict["k"], verdict["shape"]) == ("recovered", 5, [64])
    assert verdict["residual"] < 1e-10
    report.write(tmp_path / "out.npy")
    assert sp.distance(SIGNAL, np.load(tmp_path / "out.npy")) < 1e-8


def test_the_plot_shows_the_true_spikes_and_lags(report_of):
    report = report_of(naive_lags(SIGNAL), "autocorrelation")
    places, heights = spike_plot.draw(report).axes[0].collections[-1].get_offsets().T
    assert sp.distance(SIGNAL, on_support(places.astype(int), heights, 64)) < 1e-8
    for dots in data_and_fit(report):
        np.testing.assert_allclose(dots, np.c_[1:64, naive_lags(SIGNAL)[1:]], atol=1e-8)


def test_a_noisy_report_states_its_errors_and_draws_them(report_of, rng):
    report = report_of(naive_lags(SIGNAL) + 0.1 * rng.standard_normal(64), "autocorrelation")
    verdict, error = (
        report.as_json(),
        sp.distance(SIGNAL, on_support(report.support, report.values)),
    )
    assert 0.2 < error / verdict["expected_error"] < 3 and min(verdict["probabilities"]) > 0.99
    figure = spike_plot.draw(report)
    _, dots, bars = figure.axes[0].collections
    assert "expected error" in figure.get_suptitle()
    np.testing.assert_allclose(dots.get_array(), report.probabilities)
    np.testing.assert_allclose(np.ptp(bars.get_segments(), axis=1)[:, 1], 2 * report.value_errors)


@pytest.mark.parametrize("step", [1, 0.25])
def test_row_numbers_and_a_rate_that_is_round_by_chance_set_no_length(report_of, step):
    """101 rows of these steps would give a DFT of 200 a round rate, but the DFT has 201 points."""
    power = np.abs(np.fft.rfft(SIGNAL, 201)) ** 2
    report = report_of(np.c_[step * np.arange(101), power], "power")
    assert (report.status, len(report.support)) == ("recovered", 5) and "201" in report.notes[0]


def test_with_missing_bins_the_plot_shows_the_power_of_the_others(report_of):
    measured = np.abs(FREQUENCIES) > 0.01
    report = report_of(np.where(measured, POWER, np.nan), "power", layout="natural", missing="nan")
    expected = np.c_[np.flatnonzero(measured), POWER[measured]]
    for dots in data_and_fit(report):
        np.testing.assert_allclose(dots, expected, atol=1e-6)


def test_distances_give_the_true_points_and_are_plotted_by_count(report_of):
    points = [0, 2, 4, 9, 20]
    report = report_of(pairwise(points), "distances")
    assert report.status == "recovered" and same_points(report.support, points)
    expected = np.transpose(np.unique(pairwise(points), return_counts=True))
    for dots in data_and_fit(report):
        np.testing.assert_array_equal(dots, expected)


def test_distances_that_two_point_sets_share_are_ambiguous(report_of):
    assert report_of(pairwise(HOMOMETRIC[0]), "distances").status == "ambiguous"


def test_impossible_distances_fail_with_advice_and_no_residual(report_of):
    report = report_of([1, 2, 7], "distances")
    assert (report.status, report.residual, len(report.support)) == ("failed", None, 0)
    assert any("sparsephase locate" in note for note in report.notes)


@pytest.mark.parametrize(
    ("power", "expected"),
    [
        (POWER, "check whether this is magnitude"),
        (POWER * (np.abs(FREQUENCIES) > 0.01), "the spectrum has a hole"),
        (POWER * np.exp(-20 * FREQUENCIES**2), "the spectrum has an envelope"),
        (power_at(FREQUENCIES, [0, 20.4, 51.7], [1, 1, 1]), "the strongest lags lie between"),
    ],
)
def test_the_advice_names_what_was_done_to_the_spectrum(power, expected):
    measured = Measured(lags_of(power), [], spectrum=Spectrum(power))
    (hint,) = advice_after_failure("data.txt", Reading("power"), measured)
    assert hint.startswith(expected)
