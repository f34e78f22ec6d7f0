"""`locate` on simulated spectra: its answers, its verdicts, and its checks of the input."""

import numpy as np
import pytest
from oracles import dft_frequencies, misses, power_at

import sparsephase as sp
from sparsephase.signals import simulation
from sparsephase.sources.spectra import speckle_search

# The positions and the values of three sources.
THREE = np.array([0, 30.3, 100.7]), np.array([1, 0.6, 0.8])


def scene(rng, shape, k, extent, photons, kind="positive"):
    """Return positions, values and photon counts, with blur, a beam stop and dead bins."""
    size = np.array(shape, float)
    positions = simulation.draw_positions(rng, k, np.full(len(shape), extent), size, 2.0)
    entries, f = simulation.draw_values(rng, k, kind), dft_frequencies(shape)
    radii = np.linalg.norm(f, axis=1)
    power = power_at(f, positions, entries) * np.exp(-((1.2 * np.pi * radii) ** 2))
    known = (radii > 0.01) & (rng.random(len(f)) > 0.02)
    counts = np.where(known, rng.poisson(power * photons / power[known].mean()), np.nan)
    return positions, entries, counts.reshape(shape)


def assert_located(spectrum, positions, within, period=1e30, **options):
    """Return the result, its misses in units of its error bars, and the order that matches it."""
    found = sp.locate(spectrum, workers=1, **options)
    assert found.status == "recovered", found.message
    gaps, order = misses(positions, found.positions, period)
    assert np.abs(gaps).max() < within
    return found, gaps / np.maximum(found.position_errors[order], 1e-300), order


@pytest.mark.parametrize(
    ("shape", "k", "extent", "photons", "kind"),
    [
        ((2048,), 2, 1000, 100, "positive"),
        ((2048,), 7, 1000, 100, "real"),
        ((2048,), 25, 1000, 100, "complex"),
        ((2048,), 12, 200, 100, "positive"),
        ((8192,), 30, 400, 100, "real"),
        ((128, 128), 50, 60, 3, "positive"),
        ((32, 32, 32), 40, 32, 100, "positive"),
    ],
)
def test_sources_are_found_without_their_count_or_kind(rng, shape, k, extent, photons, kind):
    positions, entries, counts = scene(rng, shape, k, extent, photons, kind)
    found, _, order = assert_located(sp.Spectrum(counts), positions, 0.5, shape[0])
    assert np.corrcoef(np.abs(entries), np.abs(found.values[order]))[0, 1] > 0.9 or k == 2
    assert np.iscomplexobj(found.values) == (kind == "complex")


def test_95_percent_error_bars_cover_about_95_percent_of_the_misses(rng):
    scores = []
    for kind in ("positive", "real") * 3:
        positions, _, counts = scene(rng, (2048,), 50, 1000, 100, kind)
        scores += list(assert_located(sp.Spectrum(counts), positions, 0.5, 2048)[1].ravel())
    assert 0.9 <= np.mean(np.abs(scores) < 1.96) <= 0.99


def test_hot_pixels_and_a_background(rng):
    positions, _, counts = scene(rng, (2048,), 40, 1000, 100)
    counts += rng.poisson(30, 2048)
    counts[rng.integers(2048, size=8)] = 1e5
    assert_located(sp.Spectrum(counts), positions, 0.5, 2048)


def test_a_given_envelope_fixes_the_scale():
    f = np.fft.fftfreq(512)
    envelope = 5e100 / (1 + (f / 0.1) ** 2)
    spectrum = sp.Spectrum(envelope * power_at(f, *THREE), envelope=envelope)
    np.testing.assert_allclose(assert_located(spectrum, THREE[0], 1e-6)[0].values, THREE[1], 1e-6)


@pytest.mark.parametrize("sampling", ["band", "uneven", "repeated", "off centre"])
def test_frequencies_in_the_users_units(rng, sampling):
    f = {
        "uneven": rng.uniform(0, 0.5, 900),
        "repeated": np.arange(300).repeat(2) / 600,
        "band": np.linspace(0.2, 0.45, 700),
        "off centre": np.linspace(-0.2, 0.3, 700),
    }[sampling]
    power = power_at(f - 0.0123 * (sampling == "off centre"), *THREE)
    spectrum = sp.Spectrum(power + 0.05 * rng.standard_normal(len(f)), 1e-3 * f)
    assert_located(spectrum, 1e3 * THREE[0], 50)


def test_scattered_points_with_errors(rng):
    f, positions = rng.uniform(-0.5, 0.5, (700, 2)), rng.uniform(0, 15, (3, 2))
    errors = rng.uniform(0.05, 0.3, 700)
    power = power_at(f, positions, THREE[1]) + errors * rng.standard_normal(700)
    assert_located(sp.Spectrum(power, f, errors=errors, envelope="flat"), positions, 0.1)


def test_an_echo_in_coloured_noise(rng):
    sound = np.convolve(rng.standard_normal(4000), np.hanning(9) * np.cos(np.arange(9)), "same")
    heard = sound + 0.6 * np.roll(sound, 421)
    assert_located(sp.Spectrum(np.abs(np.fft.fft(heard)) ** 2), [0, 421], 0.25)


@pytest.mark.parametrize(
    ("positions", "entries"),
    [
        ([0, 40, 80], [1, 2.5, 0.6]),
        ([0, 30.3, 100.7], [1, 0.03, 0.03]),
        ([0, 21.2, 90.5, 111.7], [1, 0.5, 0.7, 0.35]),
    ],
    ids=["evenly spaced", "a faint one may be mirrored", "a convolution"],
)
def test_a_rival_is_given(rng, positions, entries):
    power = power_at(np.fft.fftfreq(512), positions, entries) + 0.02 * rng.standard_normal(512)
    found = sp.locate(sp.Spectrum(power, envelope="flat"), workers=1)
    assert found.status == "ambiguous" and " at (" in found.message


def test_noise_and_smooth_shapes_are_never_several_sources(rng):
    inputs = [rng.poisson(5.0, 512) for _ in range(8)] + [
        rng.exponential(size=256) for _ in range(4)
    ]
    inputs += [
        np.zeros(64),
        1 / (1 + (np.fft.fftfreq(1000) * 9) ** 2) + 1e-3 * rng.standard_normal(1000),
    ]
    for power in inputs:
        found = sp.locate(sp.Spectrum(power), workers=1)
        assert found.status == "failed" or len(found.values) == 1


@pytest.mark.parametrize("count", [2, 4])
def test_a_wrong_count_is_no_recovery(count):
    found = sp.locate(sp.Spectrum(power_at(np.fft.fftfreq(512), *THREE)), count)
    assert found.status == "failed" and str(count) in found.message


def test_the_time_limit_ends_a_hopeless_search(rng):
    found = sp.locate(
        sp.Spectrum(scene(rng, (2048,), 200, 1000, 100, "real")[2]), 200, time_limit=0.4
    )
    assert (found.status, found.message) == ("failed", "the time limit ran out")


def test_the_answer_depends_on_the_seed_and_not_on_the_cores(rng, monkeypatch):
    monkeypatch.setattr(speckle_search, "_RESTARTS_BEFORE_FORKING", 0)
    spectrum = sp.Spectrum(scene(rng, (2048,), 56, 1000, 100, "real")[2])
    one, two = (sp.locate(spectrum, seed=3, workers=workers) for workers in (1, 2))
    assert one.status == "recovered" and one.iterations == two.iterations
    assert np.array_equal(one.positions, two.positions)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sp.Spectrum([np.nan] * 9), "nothing was measured"),
        (lambda: sp.Spectrum([1, np.inf]), "not finite"),
        (lambda: sp.Spectrum([1j, 1]), "real"),
        (lambda: sp.Spectrum(np.ones((2,) * 4)), "4-D"),
        (lambda: sp.Spectrum([1, 2], [1, 2, 3]), "frequencies"),
        (lambda: sp.Spectrum([1, 2], errors=[1, 0]), "errors"),
        (lambda: sp.Spectrum([1, 2], envelope="round"), "envelope"),
        (lambda: sp.Spectrum([1, 2], envelope=[1, 2, 3]), "envelope has shape"),
        (lambda: sp.locate(np.ones(9)), "Spectrum"),
        (lambda: sp.locate(sp.Spectrum([1, 2, 3])), "too few"),
        (lambda: sp.locate(sp.Spectrum(np.ones(20)), 0), "count"),
        (lambda: sp.locate(sp.Spectrum(np.ones(20)), values="odd"), "values"),
        (lambda: sp.locate(sp.Spectrum(np.ones(20)), time_limit=-1), "time_limit"),
        (lambda: sp.Distances([1, -2]), "negative"),
        (lambda: sp.Distances([1, 2], loop=1), "exceeds the loop"),
        (lambda: sp.locate(sp.Distances([1, 2, 3]), 9), "do not suit"),
    ],
)
def test_malformed_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
