"""`locate` on data that departs from the ideal model."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import misses, power_at
from simulated_instruments import INSTRUMENTS, slits

import sparsephase as sp
from sparsephase.numerics.multistart import Effort
from sparsephase.reports.source_plot import profile_of
from sparsephase.sources.locating import locate_with_model
from sparsephase.study.trials.parts import draw, measure
from sparsephase.study.trials.points import SourcesPoint


def located(power, f=None, **options):
    return sp.locate(sp.Spectrum(power, f), workers=1, **options)


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_pair_is_found_within_its_error_bars(rng, name):
    spectrum, truth = INSTRUMENTS[name](rng)
    found = sp.locate(spectrum, workers=1)
    assert found.status == "recovered", found.message
    gaps, order = misses(truth, found.positions)
    assert (np.abs(gaps) < 4 * found.position_errors[order]).all()
    assert found.position_errors.max() < 0.05 * np.abs(truth[1] - truth[0]).max()


@pytest.mark.parametrize(("count", "values"), [(3, None), (4, "positive"), (7, None)])
def test_equal_slits_keep_their_number(rng, count, values):
    spectrum, truth = slits(rng, count)
    found = sp.locate(spectrum, values=values, workers=1)
    assert found.status == "recovered" and np.abs(misses(truth, found.positions)[0]).max() < 0.05


def test_the_value_errors_of_a_pair_allow_for_a_background():
    f = np.linspace(0.2, 0.45, 500)
    plain, lifted = (located(power_at(f, [0, 41.3], [1, 0.5]) + light, f) for light in (0, 2))
    assert plain.values / plain.values[0] == pytest.approx([1, 0.5], abs=1e-4)
    assert abs(lifted.values[1] - 0.5 * lifted.values[0]) < 2 * lifted.value_errors[1]


def test_the_fit_is_returned(rng):
    f = np.linspace(0, 0.5, 400)
    truth = power_at(f, [0, 30.3], [1, 0.6])
    power = np.where(np.arange(400) == 7, np.nan, truth + 0.05 * rng.standard_normal(400))
    found = sp.locate(sp.Spectrum(power, f, errors=0.025), workers=1)
    assert np.isnan(found.fitted_power[7]) and np.nanmax(np.abs(found.fitted_power - truth)) < 0.03
    np.testing.assert_allclose(found.fitted_power + found.residual, power)
    assert found.reduced_chi_square == pytest.approx(4, rel=0.2)


def test_stated_errors_are_evidence_against_one_source(rng):
    f = rng.uniform(-1, 1, (300, 2))
    power = 1 + 0.03 * rng.standard_normal(300)
    honest, tight = (sp.locate(sp.Spectrum(power, f, errors=e), workers=1) for e in (0.03, 0.01))
    assert (honest.status, len(honest.values)) == ("recovered", 1)
    assert tight.status == "failed" and "chi-square" in tight.message


def test_fringes_whose_spacing_drifts_strongly_are_ambiguous(rng):
    f = np.linspace(1, 2, 600)
    power = power_at(f + 0.25 * (f - 1.5) ** 2, [0, 12], [1, 0.8]) + 0.02 * rng.standard_normal(600)
    found = located(power, f)
    assert found.status == "ambiguous" and "drifts" in found.message


def test_a_failure_gives_the_strongest_lag(rng):
    f = np.linspace(1, 2, 300)
    found = located(power_at(f, [0, 23], [1, 0.8]) + 0.02 * rng.standard_normal(300), f, count=3)
    assert found.status == "failed"
    assert float(found.message.rpartition("(")[2].strip("-)")) == pytest.approx(23, abs=0.2)


def test_a_pair_is_recovered_despite_a_faint_overtone(rng):
    f = np.linspace(1, 2, 500)
    power = power_at(f, [0, 15, 30], [1, 0.3, 0.03]) * (1 + f) + 0.01 * rng.standard_normal(500)
    found = located(power, f)
    assert found.status == "recovered" and found.positions.ravel() == pytest.approx(
        [0, 15], abs=0.05
    )


def test_a_lobed_envelope_is_not_taken_for_a_close_pair(rng):
    f = np.stack(np.meshgrid(*[np.fft.fftfreq(96)] * 2, indexing="ij"), axis=-1)
    lobed = np.exp(-np.linalg.norm(f, axis=2) / 0.03) * (1.05 + np.cos(2 * np.pi * f @ [1.2, -1.2]))
    power = (lobed + 1e-4) * np.abs(1 + 0.15 * np.exp(2j * np.pi * f @ [7, 30])) ** 2
    found = located(power * (1 + 0.05 * rng.standard_normal(power.shape)), time_limit=20)
    assert found.status == "recovered"
    assert np.abs(misses(np.array([[0, 0], [7, 30]]), found.positions)[0]).max() < 0.3


def test_the_strongest_lag_of_many_sources_is_no_pair():
    """A pair at that lag leaves a white residual, as the other fringes pass for speckle noise.

    It is refused only because a pair must stand well clear of so much speckle.
    """

    def locate_scene(k):
        point = SourcesPoint(2048, k, scene="instrument", extent=1000, values="signs", photons=100)
        truth = draw(0, point, 4)
        # A cap on iterations, with no time limit, ends the search alike on every machine.
        return truth, locate_with_model(measure(truth, [])[0], None, None, Effort(iterations=300))[
            0
        ]

    _, found = locate_scene(70)
    assert found.status != "recovered" or len(found.values) == 70
    # The control: a true pair behind the same instrument is found.
    truth, found = locate_scene(2)
    assert found.status == "recovered", found.message
    assert np.abs(misses(truth.support, found.positions, 2048)[0]).max() < 0.1


def test_noise_within_the_seeing_disc_is_not_taken_for_missing_sources(rng):
    f = np.stack(np.meshgrid(*[np.fft.fftfreq(96)] * 2, indexing="ij"), axis=-1)
    truth, lags = np.array([[0, 0], [2.3, 4.1]]), 96 * np.linalg.norm(f, axis=-1)
    disc = rng.standard_normal((96, 96)) * np.exp(-((lags / 40) ** 2))
    noise = np.fft.fft2(disc).real
    fringes = power_at(f.reshape(-1, 2), truth, [1, 0.12]).reshape(96, 96)
    found = located(fringes + 0.2 * noise / noise.std(), time_limit=20)
    assert (found.status, len(found.values)) == ("recovered", 2)
    assert np.abs(misses(truth, found.positions)[0]).max() < 0.1


def test_a_folded_profile_leaves_out_bins_without_weight(rng):
    f = np.arange(3000) / 6000
    power = power_at(f, [0, 857.143], [1, 0.5]) * (1 + 0.02 * rng.standard_normal(3000))
    model = locate_with_model(sp.Spectrum(power, f), None, None, Effort())[1].model
    # The rows fall on 14 phases of the fringes. Give one phase almost no weight, as outliers get.
    profile = profile_of(replace(model, included=np.where(np.arange(3000) % 14, 1, 1e-20)))
    assert len(profile.places) == 13 and profile.errors.max() < 0.1
