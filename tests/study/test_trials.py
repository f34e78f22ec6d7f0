"""Tests of study/trials: signals, their measurement, scores, and running a chunk."""

import os
import signal
import sys
import time
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import naive_lags, on_support, sparse_signal
from study_configs import config_of_scale, only_fig2

import sparsephase as sp
from sparsephase.signals import simulation
from sparsephase.study.figures.styles import footnote
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan, trials_of
from sparsephase.study.tables.claims_page import write_claims
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate, read_table
from sparsephase.study.trials import parts
from sparsephase.study.trials.chunks import run_chunk, write_instances
from sparsephase.study.trials.instances import Instance
from sparsephase.study.trials.parts import draw
from sparsephase.study.trials.points import SourcesPoint, SpikesPoint, point_from_key
from sparsephase.study.trials.scores.matching import (
    aligned_spikes,
    has_wrong_support,
    spike_distance,
)
from sparsephase.study.trials.scores.sources import bound_on_positions


def lags_and_noise(instance):
    """Return the measured lags, and the standard deviation of the noise on each."""
    data, told = parts.measure(instance, ["noise"])
    return data.lags, told["noise"]


def test_the_instances_of_a_seed_never_change():
    """Stored results name instances by seed, point and trial, so these draws must never change."""
    instance = draw(0, SpikesPoint(n=100, k=3), 7)
    assert instance.support.tolist() == [5, 7, 55]
    assert draw(0, SpikesPoint(n=100, k=3), 8).support.tolist() != [5, 7, 55]
    assert SpikesPoint(n=100, k=3, snr=20).key == SpikesPoint(n=100, k=3, snr=20.0).key


def test_bernoulli_sparsity_is_binomial():
    sizes = [len(draw(0, SpikesPoint(400, 40, "bernoulli"), trial).support) for trial in range(600)]
    assert np.mean(sizes) == pytest.approx(40, abs=1)
    assert np.var(sizes) == pytest.approx(36, rel=0.2)


def test_each_kind_of_noise_on_the_lags_has_the_stated_size():
    def clean_and_noisy_lags(**parameters):
        instance = draw(0, SpikesPoint(n=500, k=6, values="bounded", **parameters), 0)
        clean = naive_lags(on_support(instance.support, instance.values, 500))
        return clean, lags_and_noise(instance)[0]

    clean, noisy = clean_and_noisy_lags(deleted=2, inserted=3)
    assert ((clean != 0) & (noisy == 0)).sum() == 2 and ((clean == 0) & (noisy != 0)).sum() == 3
    clean, noisy = clean_and_noisy_lags(eta=0.3)
    assert np.linalg.norm(noisy - clean) == pytest.approx(0.3)
    clean, noisy = clean_and_noisy_lags(snr=20)
    assert np.linalg.norm(noisy - clean) / np.linalg.norm(clean) == pytest.approx(0.1, rel=0.1)


def test_noise_on_the_power_has_the_stated_size():
    instance = draw(0, SpikesPoint(n=2000, k=6, snr=20, noise_on="power"), 0)
    x = on_support(instance.support, instance.values, 2000)
    noisy, deviation = lags_and_noise(instance)
    power = np.abs(np.fft.fft(x, 4000)) ** 2
    assert deviation == pytest.approx(0.1 * np.linalg.norm(power) / 4000 / np.sqrt(2))
    assert (noisy - sp.autocorrelation(x)).std() == pytest.approx(deviation, rel=0.05)


@pytest.mark.parametrize(("insertion", "variance"), [("fixed", 0), ("bernoulli", 9)])
def test_the_number_of_bernoulli_insertions_varies_as_a_binomial(insertion, variance):
    point = SpikesPoint(2000, 3, values="bounded", inserted=9, insertion=insertion)
    sizes = [np.abs(lags_and_noise(draw(0, point, trial))[0]) for trial in range(300)]
    counts = [np.count_nonzero((size > 0.5) & (size < 1)) for size in sizes]
    assert np.mean(counts) == pytest.approx(9, abs=0.6)
    assert np.var(counts) == pytest.approx(variance, rel=0.3)


def test_each_point_loses_at_most_c_distances():
    instance = draw(0, SpikesPoint(10**5, 12, values="bounded", deleted=2, deletion="each"), 0)
    lags, distances = (
        lags_and_noise(instance)[0],
        np.abs(instance.support - instance.support[:, None]),
    )
    lost = (lags[distances] == 0).sum(axis=1)
    assert lost.max() == 2 and lost.sum() >= 20 and lags[distances.max()]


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


def misbehave(a, sparsity):
    """Crash at sparsity 2, hang at 3, raise an error at 4, and otherwise answer with zeros."""
    if sparsity == 2:
        os.kill(os.getpid(), 9)
    if sparsity == 3:
        time.sleep(60)
    if sparsity == 4:
        raise sp.RecoveryError("solver <broke>")
    return 0 * a


def test_a_crash_a_hang_or_an_error_costs_one_trial_and_is_shown(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "misbehaving", types.SimpleNamespace(solve=misbehave))
    config = config_of_scale("test", only_fig2(trials=1, grid=[{"n": 20, "k": [1, 2, 3, 4, 0]}]))
    experiment = experiments(config)["fig2_tspr"]
    recipe = replace(
        experiment.curves[0].recipe, function="misbehaving:solve", told=["sparsity"], timeout=2
    )
    experiment.curves[0] = replace(experiment.curves[0], recipe=recipe)
    monkeypatch.chdir(tmp_path)
    plan = make_plan(experiment, ".", 100)
    write_instances(plan, "instances")
    run_chunk("instances", *plan, "chunk")
    write_scores(experiment, "instances", ["chunk"], "scores")
    aggregate(["scores"], "trials.parquet", "summary.csv", "examples.csv")
    write_claims("summary.csv", "claims.md", "claims.html")

    outcomes = read_table("trials.parquet").outcome.tolist()
    assert outcomes == ["failure", "crash", "timeout", "error", "success"]
    summary = read_table("summary.csv")
    assert summary[["failures", "crashes", "timeouts", "errors"]].sum().tolist() == [1, 1, 1, 1]
    for text in (footnote(summary), Path("claims.md").read_text(), Path("claims.html").read_text()):
        assert "1 error, 1 crash, 1 timeout" in text


def test_ctrl_c_stops_a_chunk_and_keeps_what_is_finished(tmp_path, monkeypatch):
    def interrupts(a, sparsity):
        """Finish at sparsity 1 and 2. At 3, send Ctrl-C to the chunk's process, and hang."""
        if sparsity == 3:
            time.sleep(0.3)
            os.kill(os.getppid(), signal.SIGINT)
        Path(f"ran {sparsity}").touch()
        if sparsity >= 3:
            time.sleep(600)
        return 0 * a

    monkeypatch.setitem(sys.modules, "interrupting", types.SimpleNamespace(solve=interrupts))
    experiment = experiments(
        config_of_scale("test", only_fig2(trials=1, grid=[{"n": 20, "k": [1, 2, 3, 4]}]))
    )["fig2_tspr"]
    recipe = replace(experiment.curves[0].recipe, function="interrupting:solve", told=["sparsity"])
    experiment.curves[0] = replace(experiment.curves[0], recipe=recipe)
    monkeypatch.chdir(tmp_path)
    Path("tspr").mkdir()
    (name,) = plan = make_plan(experiment, ".", 100)
    write_instances(plan, "instances")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run_chunk("instances", name, f"{name}.parquet")
    signal.signal(signal.SIGINT, previous)
    left = [
        c for n, c in make_plan(experiment, ".", 100).items() if not Path(f"{n}.parquet").exists()
    ]
    assert [point_from_key(trial[1]).k for trial in trials_of(*left)] == [3, 4]
    assert not Path("ran 4").exists()
