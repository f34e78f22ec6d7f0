"""The report and plot of `locate`, against sources that are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from oracles import dft_frequencies, power_at

from sparsephase.formats.flags import Reading
from sparsephase.reports import source_plot
from sparsephase.reports.locate_report import locate_file

SEPARATION = 41.3
VALUES = [1, 0.5]
MEAN_POWER = 1.25
NOISE = 0.01


def report_of(folder, data, reading):
    np.save(folder / "data.npy", data)
    return locate_file(folder / "data.npy", reading, workers=1)


def envelope_at(f):
    return np.exp(-8 * f**2)


def true_power(f):
    return envelope_at(f) * power_at(f, [0, SEPARATION], VALUES)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Return the report of two sources on a line, under an envelope and white noise."""
    noise = NOISE * np.random.default_rng(1).standard_normal(400)
    power = true_power(np.fft.fftfreq(400)) + noise
    return report_of(tmp_path_factory.mktemp("pair"), power, Reading("power", layout="natural"))


def test_the_separation_and_ratio_are_the_true_ones(pair):
    ((offset, error, ratio),) = pair.separations()
    assert abs(offset[0] - SEPARATION) < 4 * error[0] < 0.02
    assert ratio == pytest.approx(0.5, abs=0.01)


def test_the_json_and_the_file_hold_the_true_positions(pair, tmp_path):
    verdict = pair.as_json()
    assert (verdict["status"], verdict["k"]) == ("recovered", 2)
    np.testing.assert_allclose(verdict["positions"], [[0], [SEPARATION]], atol=0.01)
    pair.write(tmp_path / "out.csv")
    written = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(written[:, 0], [0, SEPARATION], atol=0.01)


def test_an_infinite_error_becomes_null_in_the_json(pair):
    located = replace(pair.located, value_errors=np.array([0.5, np.inf]))
    text = json.dumps(replace(pair, located=located).as_json(), allow_nan=False)
    assert json.loads(text)["magnitude_errors"] == [0.5, None]


def test_the_plot_shows_the_true_power_envelope_and_sources(pair):
    fit_axes, residual_axes, source_axes = source_plot.draw(pair).axes
    data, fit, envelope = fit_axes.lines
    f = data.get_xdata()
    np.testing.assert_allclose(data.get_ydata(), true_power(f), atol=5 * NOISE)
    np.testing.assert_allclose(fit.get_ydata(), true_power(f), atol=2 * NOISE)
    np.testing.assert_allclose(envelope.get_ydata(), MEAN_POWER * envelope_at(f), atol=2 * NOISE)
    assert np.std(residual_axes.lines[0].get_ydata()) == pytest.approx(1, abs=0.25)
    expected = np.c_[[0, SEPARATION], VALUES]
    np.testing.assert_allclose(source_axes.lines[0].get_xydata(), expected, atol=0.02)


def test_the_profile_of_an_image_shows_the_fringes_along_the_pair(tmp_path, rng):
    offset = [3.3, 5.6]
    power = power_at(dft_frequencies((32, 32)), [[0, 0], offset], VALUES).reshape(32, 32)
    power += NOISE * rng.standard_normal(power.shape)
    report = report_of(tmp_path, power, Reading("power", layout="natural"))
    profile = source_plot.profile_of(report.solution.model)
    expected = power_at(profile.places, [0, np.linalg.norm(offset)], VALUES) / MEAN_POWER
    np.testing.assert_allclose(profile.data, expected, atol=0.03)
    np.testing.assert_allclose(profile.fit, expected, atol=0.03)


def test_very_many_fringes_are_folded_onto_one_cosine(tmp_path, rng):
    f = np.linspace(0, 1, 1500)
    power = power_at(f, [0, 260.7], VALUES) + NOISE * rng.standard_normal(len(f))
    report = report_of(tmp_path, np.c_[f, power], Reading("power", axis="frequency"))
    profile = source_plot.profile_of(report.solution.model)
    assert profile.is_folded
    expected = power_at(profile.places, [0, 1], VALUES) / MEAN_POWER
    np.testing.assert_allclose(profile.data, expected, atol=0.03)


def test_the_plot_of_distances_shows_each_with_a_residual_of_the_size_of_the_noise(tmp_path, rng):
    points = np.array([0, 0.071, 0.19, 0.433, 0.586, 0.87, 1])
    i, j = np.triu_indices(len(points), 1)
    distances = points[j] - points[i] + 1e-5 * rng.standard_normal(len(i))
    report = report_of(tmp_path, distances, Reading("distances"))
    assert report.status == "recovered" and report.solution is None
    places, residuals = source_plot.draw(report).axes[1].lines[0].get_data()
    np.testing.assert_array_equal(places, np.sort(distances))
    assert 1e-6 < np.abs(residuals).max() < 5e-5
