"""Tests of study/trials: signals, their measurement, and running a method on them."""

import time
import tracemalloc

import numpy as np
import pytest
from oracles import naive_lags, on_support, same_points
from study_configs import ROOT, config_of_scale, trial_rows

import sparsephase as sp
from sparsephase.grid.methods import option_names
from sparsephase.numerics.iteration import Deadline, limits_in_processor_time
from sparsephase.paper import gespar
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.replay import failed_trial, replay
from sparsephase.study.running.storage import write_rows
from sparsephase.study.tables.summary import read_table, summarise, write_csv
from sparsephase.study.trials import parts
from sparsephase.study.trials.kinds import kind_of
from sparsephase.study.trials.methods.catalogue import METHODS
from sparsephase.study.trials.parts import draw
from sparsephase.study.trials.points import HazardPoint, SourcesPoint, SpikesPoint
from sparsephase.study.trials.recipe import Recipe
from sparsephase.study.trials.scores import Criterion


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


@pytest.mark.parametrize("method", METHODS, ids=lambda each: f"{each.name} on {each.kind}")
def test_every_method_solves_an_easy_problem_and_is_as_its_record_says(method):
    point = {
        "spikes": SpikesPoint(
            16 if method.name in ("identifiability", "relaxation") else 3000, 6, values="bounded"
        ),
        "hazards": HazardPoint(400, 4, "heavy-noise", "bounded", 40),
        "sources": SourcesPoint(128, 100, "crystal", 2, grade="E"),
    }[method.kind]
    arguments = option_names(method.solve)
    told = [name for name in ("support", "signal", "count") if name in arguments]
    told += ["sparsity"] * (method.kind == "spikes")
    recipe, instance = Recipe(method.name, {}, told, 0, 60), draw(0, point, 0)
    estimate, seconds, details = parts.run_method(recipe, instance)
    criterion = Criterion("support" if method.takes_sparse_lags else "error", 0.02)
    is_success, cells = kind_of(point).score(criterion, recipe, instance, estimate, details)
    assert is_success == (method.name != "relaxation") and seconds > 0 < method.seconds(point, {})
    assert method.takes_hints == ("hints" in arguments)
    assert method.solves_sdps == ("solver" in arguments)
    assert method.kind != "spikes" or method.finds_spikes == ("status" in cells)


def test_a_bernoulli_support_is_the_same_with_every_numpy():
    sizes = [len(draw(0, SpikesPoint(12500, 80, "bernoulli"), each).support) for each in range(200)]
    published = read_table(ROOT / "results/paper/trials.parquet")
    rows = published.query(
        "experiment == 'fig5_support_models' and support_model == 'bernoulli' and k == 80"
    )
    assert sizes == rows.spikes.tolist()


def test_a_budget_is_processor_time_and_the_librarys_limit_is_not():
    on_the_wall = Deadline.after(0.05)
    with limits_in_processor_time():
        budget = Deadline.after(0.05)
    time.sleep(0.06)
    assert on_the_wall.passed and Deadline.after(1).left_on_the_wall <= 1
    assert not budget.halfway().passed and budget.left_on_the_wall == np.inf


def test_a_search_gets_its_budget_although_the_machine_is_busy(monkeypatch):
    fit = gespar._Objective.fit
    monkeypatch.setattr(gespar._Objective, "fit", lambda *given: time.sleep(0.01) or fit(*given))
    recipe = Recipe("gespar", {"time_limit": 0.03}, ["sparsity"], 0, 60)
    assert parts.run_method(recipe, draw(0, SpikesPoint(100, 60), 0))[1] >= 0.03


def test_replay_warns_if_it_gives_another_answer(recwarn):
    row = failed_trial(str(ROOT / "results/paper"), "fig11_printed_tspr", "printed, t = 6")
    assert (row["curve"], row["outcome"]) == ("printed, t = 6", "failure")
    replay(row)
    assert not recwarn.list
    for change in ({"error": 0.5}, {"status": "recovered"}, {"outcome": "crash"}):
        with pytest.warns(UserWarning, match="not the stored answer"):
            replay(row | change)
    with pytest.raises(ValueError, match="no curve 'Mine'"):
        failed_trial(ROOT / "results/paper", "fig11_printed_tspr", "Mine")


def test_failed_trial_tells_points_apart_by_all_their_keys(tmp_path):
    trials = trial_rows(outcome=["failure"] * 3 + ["success"], snr=[10, 10, 100 / 3, 100 / 3])
    write_rows(tmp_path / "trials.parquet", trials.to_dict("records"))
    write_csv(summarise(trials), tmp_path / "summary.csv")
    assert failed_trial(tmp_path, "e")["trial"] == 2
