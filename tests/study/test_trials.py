"""Tests of study/trials: signals, their measurement, scores, and running a chunk."""

import os
import signal
import sys
import time
import tracemalloc
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import naive_lags, on_support, same_points
from study_configs import config_of_scale, only_fig2

import sparsephase as sp
from sparsephase.study.figures.styles import footnote
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan, trials_of
from sparsephase.study.tables.claims_page import write_claims
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate, read_table
from sparsephase.study.trials import parts
from sparsephase.study.trials.chunks import run_chunk, write_instances
from sparsephase.study.trials.parts import draw
from sparsephase.study.trials.points import SpikesPoint, point_from_key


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


def test_a_point_passes_its_kind_of_deletion_on():
    instance = draw(0, SpikesPoint(10**5, 12, values="bounded", deleted=2, deletion="each"), 0)
    lost = lags_and_noise(instance)[0][np.abs(instance.support - instance.support[:, None])] == 0
    assert lost.sum(axis=1).max() == 2 and lost.sum() >= 20


def test_a_trial_of_the_support_step_needs_no_array_of_length_n():
    config = config_of_scale("paper", {"only": "fig34_noise_theorem"})
    curve = experiments(config)["fig34_noise_theorem"].curves[0]
    point = list(curve.trials)[-1]
    tracemalloc.start()
    instance = draw(0, point, 0)
    found = parts.run_method(curve.recipe, instance)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert point.n == 10**9 and peak < 1e7 and same_points(found.support, instance.support)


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
    write_claims("summary.csv", "trials.parquet", "claims.md", "claims.html")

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
