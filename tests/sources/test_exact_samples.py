"""`locate` on the ideal model, on echoes, on slow fringes, and when its time runs out."""

import numpy as np
import pytest
from oracles import misses, power_at
from scipy import signal

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.numerics.iteration import Deadline
from sparsephase.signals import simulation
from sparsephase.sources.spectra import choice


def assert_only_an_envelope(found):
    assert (found.status, len(found.values)) == ("failed", 1), found.message
    assert "the envelope may itself be a few slow fringes" in found.message


def assert_pair(found, separation):
    assert found.status == "recovered", found.message
    assert found.positions.ravel() == pytest.approx([0, separation], abs=0.1)


@pytest.mark.parametrize("kind", ["positive", "signs", "complex"])
@pytest.mark.parametrize(("k", "samples"), [(3, 30), (4, 40), (5, 60)])
def test_exact_samples_give_every_source(rng, kind, k, samples):
    positions, f = rng.uniform(0, 0.5, k), np.arange(samples)
    found = sp.locate(sp.Spectrum(power_at(f, positions, simulation.draw_values(rng, k, kind)), f))
    assert found.status == "recovered" and np.iscomplexobj(found.values) == (kind == "complex")
    assert np.abs(misses(positions, found.positions, 1)[0]).max() < 1e-8


@pytest.mark.parametrize("sampling", ["six digits", "uneven"])
def test_a_close_pair_is_split(rng, sampling):
    positions = np.array([0, 0.003, 0.11, 0.37])
    f = np.arange(80) if sampling == "six digits" else rng.uniform(0, 80, 120)
    power = power_at(f, positions, [1, 0.8, 1.2, 0.9])
    power = np.array([float(f"{x:.6g}") for x in power]) if sampling == "six digits" else power
    found = sp.locate(sp.Spectrum(power, f))
    assert (
        found.status == "recovered" and np.abs(misses(positions, found.positions)[0]).max() < 1e-5
    )


def test_exact_and_evenly_spaced_sources_have_a_rival():
    f = np.arange(60)
    assert (
        sp.locate(sp.Spectrum(power_at(f, [0, 0.11, 0.22], [1, 2.5, 0.6]), f)).status == "ambiguous"
    )


@pytest.mark.parametrize("gains", [{700: 0.6, 1900: 0.45, 3100: 0.3}, {751: 0.75, 2252: 0.6}])
@pytest.mark.parametrize("cut", [False, True])
def test_echoes_of_a_voice(rng, tmp_path, gains, cut):
    pitch = np.cumsum(rng.uniform(60, 100) + np.cumsum(rng.normal(0, 1.5, 170))).astype(int)
    source = np.bincount(pitch % 13000, minlength=13000) + 0.05 * rng.standard_normal(13000)
    response = np.bincount([0, *gains], [1, *gains.values()])
    heard = np.convolve(signal.lfilter([1], [1, -1.6, 0.85], source), response)
    np.save(tmp_path / "heard.npy", heard[:13000] if cut else heard)
    files = str(tmp_path / "heard.npy"), "-o", str(tmp_path / "out.npy")
    assert main(["locate", *files, "--kind", "waveform"]) == 0
    assert np.load(files[-1])[:, 0] == pytest.approx([0, *gains], abs=0.3)


@pytest.mark.parametrize("faint_depth", [0.004, 0.04])
def test_a_faint_overtone_of_slow_fringes_is_no_pair(rng, faint_depth):
    """The true pair gives under one fringe. A wrong one would fit the ripple that rides on it."""
    f = np.linspace(1, 2, 600)
    slow_fringes, noise = power_at(f, [0, 0.9], [1, 0.4]), 0.002 * rng.standard_normal(600)

    def locate_with_ripple(depth):
        power = slow_fringes * (1 + depth * np.cos(2 * np.pi * 6 * f)) + noise
        return sp.locate(sp.Spectrum(power, f), time_limit=None, workers=1)

    found = locate_with_ripple(faint_depth)
    strong = found.positions[np.abs(found.values) > 0.1 * np.abs(found.values).max()]
    assert found.status == "recovered" and np.ptp(strong) == pytest.approx(0.9, abs=0.05)
    # A deep ripple is a pair under an envelope, or else two close pairs under none.
    deep = locate_with_ripple(0.3)
    assert deep.status == "ambiguous" and np.ptp(deep.positions) == pytest.approx(6, abs=0.1)


def test_sources_found_before_the_time_runs_out_are_returned_as_ambiguous(rng, monkeypatch):
    def run_out(*_):
        monkeypatch.setattr(Deadline, "left", -1.0)
        return []

    monkeypatch.setattr(choice, "rearranged", run_out)
    f = np.fft.fftfreq(512)
    found = sp.locate(
        sp.Spectrum(power_at(f, [0, 30.3], [1, 0.6]) + 0.05 * rng.standard_normal(512))
    )
    assert found.status == "ambiguous" and "left unchecked" in found.message
    assert found.positions.ravel() == pytest.approx([0, 30.3], abs=0.02)


@pytest.mark.parametrize("error", [0, 1e-4])
def test_two_false_distances_among_ten_points(rng, error):
    points = rng.random(10)
    distances = np.abs(points - points[:, None])[np.triu_indices(10, 1)] + rng.normal(0, error, 45)
    distances[[3, 20]] = rng.uniform(0, 0.8, 2)
    found = sp.locate(sp.Distances(distances), 10)
    assert found.status == "recovered" and np.abs(misses(points, found.positions)[0]).max() < 3e-4


def test_a_bump_of_the_lamp_is_no_faint_pair(rng):
    """A faint pair with 1.65 fringes fits the lamp's two bumps down to the noise.

    It is refused only because so few fringes must outswing the envelope by a margin.
    """
    u = np.linspace(-0.5, 0.5, 400)
    bumps = 0.3 * np.exp(-(((u - 0.1) / 0.2) ** 2)) + 0.4 * np.exp(-(((u + 0.5) / 0.2) ** 2))
    f, lamp, noise = u + 2, 1 + 0.5 * u + bumps, 0.02 * rng.standard_normal(400)

    def locate_under_lamp(power):
        return sp.locate(sp.Spectrum(lamp * power + noise, f), time_limit=None, workers=1)

    assert_only_an_envelope(locate_under_lamp(1))
    # The control: a true faint pair with enough fringes is found under the same lamp.
    assert_pair(locate_under_lamp(power_at(f, [0, 12], [1, 0.05])), separation=12)
