"""A small seeded part of benchmarks/audit_locate.py, and the kinds of spectrum that mislead."""

from dataclasses import replace

import numpy as np
import pytest
from audit_locate import HIDDEN, audit, fault_in_sources
from audit_problems import draw_problem
from oracles import dft_frequencies, misses, power_at

import sparsephase as sp
from sparsephase.fitting.criterion import gain, score
from sparsephase.numerics.multistart import Effort
from sparsephase.sources.locating import locate_with_model

ONE_SIDED = np.linspace(0, 0.5, 120)
FOUR = [0, 13.1, 18.4, 47.9], [1, 0.6, -0.8, 0.5]


def located(power, f=ONE_SIDED, **stated):
    return sp.locate(sp.Spectrum(power, f, **stated), time_limit=None, workers=1)


def noisy(rng, power, deviation=0.01):
    return power + deviation * rng.standard_normal(power.shape)


def assert_found(found, positions, within=0.05, period=1e30):
    assert (found.status, len(found.values)) == ("recovered", len(positions)), found.message
    assert np.abs(misses(np.array(positions), found.positions, period)[0]).max() < within


@pytest.mark.parametrize(("is_plain", "least_right"), [(True, 9), (False, 5)])
def test_no_wrong_answer_of_the_audit_is_recovered(is_plain, least_right):
    rows = [audit(number, is_plain, seed=7) for number in range(10)]
    faults = [row["fault"] for row in rows if row["status"] == "recovered"]
    assert faults.count("") >= least_right and set(faults) <= {"", HIDDEN}


def test_the_audit_names_each_kind_of_fault():
    problem = next(p for p in (draw_problem(n, 7, True) for n in range(99)) if p.axes["k"] == 4)
    problem = replace(problem, values=np.array([1, 0.8, 0.6, 0.7]), deviation=0.0)
    truth = sp.Located(-problem.positions, problem.values, np.zeros((4, 1)), np.zeros(4), "", "")

    def fault(**changes):
        return fault_in_sources(problem, replace(truth, **changes))

    assert fault() == ""
    assert fault(positions=truth.positions[:3], values=truth.values[:3]) == "a missing source"
    assert fault(positions=truth.positions + np.c_[[0, 0, 0, 0.7]]) == "a false source"
    assert fault(positions=truth.positions + np.c_[[0, 0, 0, 0.3]]).startswith("positions")
    assert fault(values=truth.values[::-1]).startswith("values")


def test_three_sources_are_no_pair_under_smooth_terms(rng):
    f, positions = np.arange(-50, 50) / 100, [0, 2.1, 8.4]
    power = noisy(rng, power_at(f, positions, [0.4, 0.9, 0.7]), 0.005)
    found = located(power, f, envelope="flat")
    assert_found(found, positions)
    assert found.message == "the sources explain the data down to the noise"


@pytest.mark.parametrize("f", [np.linspace(0, 1, 300), np.linspace(-0.5, 0.5, 151)])
def test_complex_sources_are_not_taken_for_real_ones(rng, f):
    positions = np.cumsum(rng.uniform(2, 7, 9 if f[0] == 0 else 3))
    values = rng.uniform(0.5, 1.5, len(positions)) * np.exp(2j * np.pi * rng.random(len(positions)))
    found = located(noisy(rng, power_at(f, positions, values)), f)
    assert_found(found, positions)
    assert np.iscomplexobj(found.values)


@pytest.mark.parametrize(
    ("instrument", "remark"),
    [
        (lambda power, rng: noisy(rng, power + power.mean()), "constant background of 50% of"),
        (lambda power, rng: noisy(rng, power * np.exp(-9 * ONE_SIDED**2)), "Gaussian envelope"),
        (lambda power, rng: rng.poisson(1000 * power), "noise was taken to vary with the power"),
        (
            lambda power, rng: np.minimum(noisy(rng, power), np.sort(power)[-9] - 0.1),
            "as if clipped",
        ),
    ],
)
def test_the_message_names_the_one_term_that_was_needed(rng, instrument, remark):
    found = located(instrument(power_at(ONE_SIDED, *FOUR), rng))
    assert_found(found, FOUR[0])
    assert remark in found.message and found.message.count(";") == 1


def test_for_white_noise_the_criterion_is_the_description_length(rng):
    """The formula is written out here, from the sums of squares of two plain fits."""
    power = noisy(rng, power_at(ONE_SIDED, *FOUR), 0.1)
    four = locate_with_model(sp.Spectrum(power, ONE_SIDED), None, "real", Effort())[1].model
    five = replace(
        four, positions=np.r_[four.positions, [[70.0]]], values=np.r_[four.values, 0]
    ).with_white_noise()

    def length(k):
        m, u, left = 120, 2 * k - 1, np.sum(four.residual**2)
        share, places = left / (m - u) / four.data.power.var(), four.data.waves.shape[0]
        choices = sum(np.log((places - j) / j) for j in range(1, k))
        return (m - u) * np.log(share) + u * np.log(m / u) + 2 * choices

    assert four.is_plain and len(four) == 4
    assert score(five) - score(four) == pytest.approx(length(5) - length(4), abs=0.3)
    assert gain(five, four) == pytest.approx(score(five) - score(four))


def test_a_train_of_echoes_has_all_its_sources_and_is_ambiguous(rng):
    found = located(noisy(rng, power_at(ONE_SIDED, [0, 20, 40, 60], 0.5 ** np.arange(4)), 1e-3))
    assert found.status == "ambiguous" and found.positions.ravel() == pytest.approx(
        [0, 20, 40, 60], abs=0.05
    )


def test_an_exact_row_of_equal_slits_is_recovered():
    assert_found(located(power_at(ONE_SIDED, 11.3 * np.arange(5), np.ones(5))), 11.3 * np.arange(5))


def test_a_convolution_of_many_sources_has_a_rival(rng):
    positions = np.add.outer([0, 7.3, 31.9], [0, 50.2, 91.7, 160.4, 233.1]).ravel()
    f = np.fft.fftfreq(1024)
    found = located(noisy(rng, power_at(f, positions, np.ones(15)), 0.1), f)
    assert (found.status, len(found.values)) == ("ambiguous", 15), found.message


def test_sources_that_blend_under_noise_are_ambiguous(rng):
    power = noisy(rng, power_at(ONE_SIDED, [0, 0.3, 21.4], [1, 0.7, 0.8]), 1e-3)
    assert located(power).status == "ambiguous"


def test_a_pair_under_an_envelope_that_empties_most_bins():
    f = np.linspace(150, 250, 700)
    envelope = np.exp(-(((f - 200) / 3) ** 2))
    power = envelope * power_at(f, [0, 1.1], [1, 0.7])
    for stated in (None, envelope):
        found = located(power, f, envelope=stated)
        assert_found(found, [0, 1.1], 1e-6)
        assert np.abs(found.residual).max() < 1e-6


def test_blurred_sources_in_a_plane_without_noise(rng):
    f, positions = dft_frequencies((96, 96)), 40 * rng.random((14, 2))
    power = np.exp(-150 * (f**2).sum(axis=1)) * power_at(f, positions, np.ones(14))
    assert_found(located(power.reshape(96, 96), None), positions, 1e-4, 96)
