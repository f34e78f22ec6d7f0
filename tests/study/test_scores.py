"""The scores of a trial, on answers whose faults are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import naive_lags, on_support, sparse_signal, values

import sparsephase as sp
from sparsephase.paper.problem import Estimate
from sparsephase.signals import simulation
from sparsephase.study.trials import parts
from sparsephase.study.trials.instances import Instance
from sparsephase.study.trials.points import HazardPoint, SourcesPoint, SpikesPoint
from sparsephase.study.trials.recipe import Recipe
from sparsephase.study.trials.scores import Criterion, hazards, is_same_error, sources, spikes
from sparsephase.study.trials.scores.cramer_rao import bound_on_values
from sparsephase.study.trials.scores.matching import (
    aligned_spikes,
    has_wrong_support,
    spike_distance,
)
from sparsephase.study.trials.scores.sources import bound_on_positions

SUPPORT, VALUES = np.array([3, 4, 10, 27, 40]), np.array([1.0, -2, 1.5, 3, -1.2])
TRUTH = Estimate(SUPPORT - 3, VALUES)
FLIPPED = Estimate(40 - SUPPORT[::-1], -VALUES[::-1])


def recipe_of(method="tspr", told=(), **options):
    return Recipe(method, options, list(told), 0, 10)


def score(answer, success="error", tolerance=1e-3, recipe=None, details=None, **point):
    instance = Instance(0, SpikesPoint(200, 5, **point), 0, SUPPORT, VALUES, (200,))
    criterion = Criterion(success, tolerance)
    return spikes.score(criterion, recipe or recipe_of(), instance, answer, details or {})


def scaled(factor):
    return replace(FLIPPED, values=factor * FLIPPED.values)


@pytest.mark.parametrize(("share", "is_rank_one"), [(0.995, True), (0.985, False), (0.5, False)])
def test_rank_one_needs_99_percent_of_the_trace(share, is_rank_one):
    assert score(scaled(np.sqrt(share)), "rank-one", 0.01)[0] == is_rank_one


@pytest.mark.parametrize(("error", "is_success"), [(0.0009, True), (0.0011, False)])
def test_success_is_a_relative_error_below_the_tolerance(error, is_success):
    found, cells = score(scaled(1 + error))
    assert found == is_success and cells["error"] == pytest.approx(error)
    assert cells["status"] == "failed" and "bound" not in cells


@pytest.mark.parametrize(
    ("support", "is_right"),
    [(TRUTH.support, True), (FLIPPED.support, True), ([0, 1, 7, 24, 38], False), ([0, 1], False)],
)
def test_the_support_counts_up_to_shift_and_flip(support, is_right):
    answer = Estimate(np.array(support), np.zeros(len(support)))
    found, cells = score(answer, "support", recipe=recipe_of("support-step"))
    assert found == is_right and cells == {"error": 1, "found_support": is_right}


def test_a_right_answer_is_recovered_and_an_empty_one_has_failed():
    _, cells = score(FLIPPED)
    assert (cells["status"], cells["wrong_support"]) == ("recovered", False)
    assert cells["residual"] < 1e-14 and "rounding" in cells["message"]
    _, cells = score(Estimate(note="gave up"))
    assert (cells["status"], cells["residual"], cells["message"]) == ("failed", 1, "gave up")


@pytest.mark.parametrize(
    ("stored", "now", "is_same"),
    [
        (1, 1.009, True),
        (1, 0.989, False),
        (0, 9e-7, True),
        (0, 2e-6, False),
        (np.inf, np.inf, True),
        (np.nan, np.nan, True),
        (np.nan, 0, False),
        (0, np.nan, False),
    ],
)
def test_an_error_is_repeated_within_a_percent_or_within_rounding(stored, now, is_same):
    assert is_same_error(stored, now) == is_same


def test_the_verdict_knows_what_the_method_was_told():
    assert score(TRUTH, eta=0.01)[1]["status"] == "failed"
    assert (
        score(TRUTH, eta=0.01, recipe=recipe_of("tspr-noisy", ["eta"]))[1]["status"] == "recovered"
    )


@pytest.mark.parametrize("answer", [TRUTH, FLIPPED])
def test_the_error_of_a_matrix_is_taken_in_both_norms(answer):
    lifted = np.outer(answer.values, answer.values) + np.diag([3, -4, 0, 0, 0])
    _, cells = score(replace(answer, lifted=lifted))
    assert (cells["lifted_error"], cells["frobenius_error"]) == pytest.approx((4, 5))


def test_an_answer_to_a_short_dft_may_wrap_around():
    support = (SUPPORT - 8) % 256
    answer = Estimate(np.sort(support), -VALUES[support.argsort()])
    found, cells = score(answer, m=256, details={"grid": [256]})
    assert found and cells["found_support"] and cells["error"] < 1e-14
    assert (cells["status"], cells["wrong_support"]) == ("recovered", False)
    short = Estimate(answer.support[1:], answer.values[1:])
    found, cells = score(short, m=256, details={"grid": [256]})
    assert not (found or cells["found_support"]) and cells["status"] == "failed"
    assert score(Estimate(), m=256, details={"grid": [256]})[1]["message"] == "no signal was found"


def test_a_complex_answer_to_a_short_dft_keeps_its_phases():
    entries = VALUES * np.exp(1j * np.arange(5) ** 2)
    instance = Instance(0, SpikesPoint(200, 5, m=256), 0, SUPPORT, entries, (200,))
    answer, details = Estimate(SUPPORT, 1j * entries), {"grid": [256]}
    found, cells = spikes.score(Criterion("error", 1e-8), recipe_of(), instance, answer, details)
    assert found and cells["status"] == "recovered" and cells["residual"] < 1e-12


@pytest.mark.parametrize("kind", ["bounded", "complex"])
@pytest.mark.parametrize("is_on_lags", [True, False])
def test_the_cramer_rao_bound_inverts_a_numerical_jacobian(rng, kind, is_on_lags):
    x = on_support([0, 1, 4, 6], values(rng, 4, kind), 8)

    def data(y):
        """The real numbers that are measured, each over its deviation."""
        if not is_on_lags:
            return abs(np.fft.fft(y, 16)) ** 2 / np.sqrt(16 if kind == "complex" else 32)
        lags = naive_lags(y) * (np.sqrt(2) if kind == "complex" else 1)
        return np.r_[lags.real, lags.imag]

    steps = [
        1e-7 * np.eye(8)[p] * unit for p in (0, 1, 4, 6) for unit in (1, 1j)[: x.itemsize // 8]
    ]
    jacobian = np.array([data(x + step) - data(x - step) for step in steps]) / 2e-7
    variance = np.trace(np.linalg.pinv(jacobian @ jacobian.T, 1e-9))
    expected = 0.3 * np.sqrt(variance) / np.linalg.norm(x)
    assert bound_on_values(x, (16,), 0.3, is_on_lags) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("noise_on", ["lags", "power"])
def test_a_trial_under_white_noise_records_its_bound(noise_on):
    instance = Instance(
        0, SpikesPoint(200, 5, snr=30, noise_on=noise_on), 0, SUPPORT, VALUES, (200,)
    )
    noise = parts.measure(instance, ["noise"])[1]["noise"]
    expected = bound_on_values(instance.array(), (400,), noise, noise_on == "lags")
    assert score(TRUTH, snr=30, noise_on=noise_on)[1]["bound"] == expected


@pytest.mark.parametrize(
    ("point", "answer", "is_right"),
    [
        ({"hazard": "dense"}, scaled(1 + 1e-7), True),
        ({"hazard": "dense"}, scaled(1 + 1e-5), False),
        ({"hazard": "dense", "snr": 20}, scaled(1.1), True),
        ({"hazard": "photons", "photons": 20}, scaled(1.1), True),
        ({"hazard": "clipped"}, scaled(1.1), True),
        ({"hazard": "clipped"}, scaled(1.3), False),
        ({"hazard": "clipped"}, Estimate(np.r_[SUPPORT, 50], np.r_[VALUES, 0.01]), False),
        ({"hazard": "off-grid"}, TRUTH, False),
    ],
)
def test_when_the_answer_to_a_hazard_is_right(point, answer, is_right):
    instance = Instance(0, HazardPoint(200, 5, **point), 0, SUPPORT, VALUES)
    found, cells = hazards.score(
        Criterion("error", 0.2), None, instance, answer, {"detection_limit": 0}
    )
    assert found == is_right
    if point["hazard"] != "off-grid":
        assert cells["wrong_support"] == (len(answer.support) > 5)
        assert cells["error"] == pytest.approx(
            spike_distance(SUPPORT, VALUES, answer.support, answer.values)
        )


@pytest.mark.parametrize(
    ("places", "values", "limit", "is_wrong"),
    [
        ([0, 30, 37], [2, 0.2, 1], 0, False),  # the flipped signal
        ([0, 37], [1, 2], 0.3, False),  # the missing spike is below the limit
        ([0, 37], [1, 2], 0.1, True),  # it is above the limit
        ([0, 7, 9, 37], [1, 0.2, 0.01, 2], 0.3, True),  # a small false spike
    ],
)
def test_a_false_spike_or_a_large_missing_one_is_wrong(places, values, limit, is_wrong):
    truth = np.array([3, 10, 40]), np.array([1, 0.2, 2])
    pair = aligned_spikes(*truth, np.array(places), np.array(values, float))
    assert has_wrong_support(*pair, limit) == is_wrong


@given(st.integers(0, 10**6), st.integers(0, 8), st.booleans())
def test_spike_distance_is_the_public_distance(seed, k, close):
    rng = np.random.default_rng(seed)
    x = sparse_signal(rng, 60, 5, "complex")
    y = sparse_signal(rng, 60, k, "complex") * 0.1 + close * 1j * x[::-1].conj()
    found = spike_distance(np.flatnonzero(x), x[x != 0], np.flatnonzero(y), y[y != 0])
    assert found == pytest.approx(sp.distance(x, y), abs=1e-12)


def test_many_spikes_are_aligned_as_few_are(rng):
    support, heights = np.arange(2000), rng.normal(size=2000)
    found = spike_distance(support, heights, support + 5, -1.1 * heights[::-1])
    assert found == pytest.approx(0.1)


def test_the_cramer_rao_bound_of_a_pair_has_its_closed_form():
    """With N photons, a pair of visibility V has var(d) = 1 / (4π² <f²> N (1 - √(1 - V²)))."""
    point = SourcesPoint(n=4096, k=2, scene="instrument", photons=50)
    f = np.fft.fftfreq(4096)
    f = f[np.abs(f) > simulation.BEAM_STOP]
    spread = np.average(f**2, weights=np.exp(-((2 * np.pi * simulation.BLUR * f) ** 2)))
    photons, visibility = 50 * len(f) * (1 - simulation.DEAD_BIN_SHARE), 0.8
    deviation = (4 * np.pi**2 * spread * photons * (1 - np.sqrt(1 - visibility**2))) ** -0.5
    bound = bound_on_positions(Instance(0, point, 0, np.array([0, 700.3]), np.array([1, 0.5])))
    # Each source lies d / 2 from the mean of the two, so its error is half that of d.
    assert bound == pytest.approx(deviation / 2, rel=0.01)


@pytest.mark.parametrize(
    ("point", "limit"),
    [
        ({"scene": "instrument"}, 0.5),
        ({"scene": "samples"}, 1e-5),
        ({"scene": "line", "deviation": 1e-3}, 3e-3),
        ({"scene": "loop"}, 1e-12),
    ],
)
def test_sources_are_right_if_all_are_found_within_the_scenes_limit(point, limit):
    truth = np.array([0.05, 0.11, 0.3, 0.47]) * (256 if limit == 0.5 else 1)
    instance = Instance(0, SourcesPoint(256, 4, **point), 0, truth, np.ones(4))

    def score_of(miss, status="recovered", count=4):
        found = (-truth - miss * limit * np.array([1, -1, 0, 0]))[::-1][:count]
        details = {"status": status, "errors": limit * np.array([0.1, 0.1, 0.45, 0.47])}
        return sources.score(None, None, instance, Estimate(found, np.ones(count)), details)

    is_success, cells = score_of(0.9)
    assert is_success and cells["covered"] == 0.75 and ("bound" in cells) == (limit == 0.5)
    assert cells["error"] == pytest.approx(0.9 * limit / np.sqrt(2), rel=1e-3, abs=0)
    assert score_of(0.9, "")[0] and not score_of(0.9, "ambiguous")[0]
    assert score_of(1.1) == score_of(0, count=3) == (False, {})


def test_a_crystal_is_scored_by_the_share_of_power_in_its_atoms(rng):
    instance = parts.draw(0, SourcesPoint(64, 30, "crystal", 2, grade="E"), 0)
    true, guessed = (
        sources.score(None, None, instance, Estimate(each, instance.values), {"status": ""})
        for each in (instance.support, rng.permutation(instance.support))
    )
    assert true[0] and 0 < true[1]["error"] < 0.05
    assert not guessed[0] and 0.1 < guessed[1]["error"] < 1
