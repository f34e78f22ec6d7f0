"""The study layer, without Snakemake."""

import copy
import os
import signal
import sys
import time
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from oracles import naive_lags, on_support, sparse_signal
from snakemake.utils import update_config

import sparsephase as sp
from sparsephase.signals import simulation
from sparsephase.study.figures.styles import footnote
from sparsephase.study.own_files.sample_sheet import read_sheet
from sparsephase.study.planning.config import load_config as layered
from sparsephase.study.planning.config import validate
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan, trials_of
from sparsephase.study.running import storage
from sparsephase.study.tables import statistics
from sparsephase.study.tables.claims import CLAIMS, VARIANTS, verdict, write_claims
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate, read_table, write_csv
from sparsephase.study.trials import parts
from sparsephase.study.trials.chunks import run_chunk, write_instances
from sparsephase.study.trials.instances import Instance
from sparsephase.study.trials.parts import draw
from sparsephase.study.trials.points import SourcesPoint, point_from_key
from sparsephase.study.trials.points import SpikesPoint as Point
from sparsephase.study.trials.scores.matching import (
    aligned_spikes,
    has_wrong_support,
    spike_distance,
)
from sparsephase.study.trials.scores.sources import cramer_rao

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"


def load_config(scale, override=None):
    config = {}
    for name in ("experiments", scale):
        update_config(config, yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()))
    update_config(config, copy.deepcopy(override or {}))
    return config


def measure(instance):
    data, told = parts.measure(instance, ["noise"])
    return data.lags, told["noise"]


def fig2(**entry):
    return {"only": "fig2_tspr", "experiments": {"fig2_tspr": entry}}


@pytest.mark.parametrize("scale", ["test", "quick", "paper"])
def test_every_scale_is_valid_and_has_what_the_claims_read(scale):
    config = load_config(scale)
    validate(config, SCHEMA)
    assert all("section" in config["experiments"][claim.experiment] for claim in CLAIMS + VARIANTS)


@pytest.mark.parametrize(
    ("override", "key"),
    [
        ({"trails": 5}, "trails"),
        ({"solver": "gurobi"}, "solver"),
        ({"only": "fig99"}, "only.*fig99"),
        (fig2(tolerence=0.1), "fig2_tspr.*tolerence"),
        (fig2(grid=[{"n": 10, "k": [5, 11]}]), r"fig2_tspr\.grid\.k: k = 11 exceeds n = 10"),
        (fig2(grid=[{"n": 10, "k": 5, "values": "odd"}]), r"grid\.0\.values"),
        (fig2(curves={"X": {"method": "magic"}}), r"curves\.X\.method"),
        (fig2(curves={"X": {"method": "tspr", "options": {"tt": 2}}}), r"curves\.X.*'tt'"),
        (fig2(curves={"X": {"method": "tspr", "options": {"t": -1}}}), r"curves\.X: t must"),
        (fig2(curves={"X": {"method": "absent.py:solve"}}), r"X\.method: cannot load"),
        (fig2(curves={"X": {"method": "numpy:abs", "told": ["support"]}}), "never told"),
        (fig2(curves={"X": {"command": "octave x.m"}}), r"X\.command: .*\{input\}"),
        (fig2(curves={"X": {"method": "gespar"}}), r"curves\.X.*sparsity"),
        (fig2(curves={"X": {"method": "tspr", "told": ["signal"]}}), r"curves\.X.*'signal'"),
    ],
)
def test_a_bad_config_names_the_key(override, key):
    with pytest.raises(ValueError, match=key):
        validate(load_config("test", override), SCHEMA)


def test_the_paper_scale_is_a_few_hundred_jobs_of_enough_trials(tmp_path):
    config = load_config("paper")
    chosen = experiments(config).values()
    assert sum(len(make_plan(e, tmp_path, config["chunk_seconds"])) for e in chosen) < 300
    for name, curve in ((e.name, curve) for e in chosen for curve in e.curves):
        is_the_papers = name.startswith(("fig1_", "fig2_", "fig3_", "fig4_"))
        for point, trials in curve.trials.items():
            assert trials >= (
                40 if is_the_papers else 3 if point.columns["scene"] == "crystal" else 12
            )


def test_instances_are_fixed_for_good():
    """Stored results name instances by seed, point and trial, so these draws must never change."""
    instance = draw(0, Point(n=100, k=3), 7)
    assert instance.support.tolist() == [5, 7, 55]
    assert draw(0, Point(n=100, k=3), 8).support.tolist() != [5, 7, 55]
    assert Point(n=100, k=3, snr=20).key == Point(n=100, k=3, snr=20.0).key


@pytest.mark.parametrize(
    ("places", "values", "limit", "is_wrong"),
    [
        ([0, 30, 37], [2, 0.2, 1], 0, False),  # the flip
        ([0, 37], [1, 2], 0.3, False),
        ([0, 37], [1, 2], 0.1, True),
        ([0, 7, 9, 37], [1, 0.2, 0.01, 2], 0.3, True),
    ],
)
def test_a_false_spike_or_a_large_missing_one_is_wrong(places, values, limit, is_wrong):
    truth = np.array([3, 10, 40]), np.array([1, 0.2, 2])
    pair = aligned_spikes(*truth, np.array(places), np.array(values, float))
    assert has_wrong_support(*pair, limit) == is_wrong


def test_noise_on_the_power_has_the_stated_size():
    instance = draw(0, Point(n=2000, k=6, snr=20, noise_on="power"), 0)
    x, (noisy, deviation) = on_support(instance.support, instance.values, 2000), measure(instance)
    power = np.abs(np.fft.fft(x, 4000)) ** 2
    assert deviation == pytest.approx(0.1 * np.linalg.norm(power) / 4000 / np.sqrt(2))
    assert (noisy - sp.autocorrelation(x)).std() == pytest.approx(deviation, rel=0.05)


def test_bernoulli_sparsity_is_binomial():
    sizes = [len(draw(0, Point(400, 40, "bernoulli"), trial).support) for trial in range(600)]
    assert np.mean(sizes) == pytest.approx(40, abs=1) and np.var(sizes) == pytest.approx(
        36, rel=0.2
    )


def test_noise_models():
    def noise(**parameters):
        instance = draw(0, Point(n=500, k=6, values="bounded", **parameters), 0)
        clean = naive_lags(on_support(instance.support, instance.values, 500))
        return clean, measure(instance)[0]

    clean, noisy = noise(deleted=2, inserted=3)
    assert ((clean != 0) & (noisy == 0)).sum() == 2 and ((clean == 0) & (noisy != 0)).sum() == 3
    clean, noisy = noise(eta=0.3)
    assert np.linalg.norm(noisy - clean) == pytest.approx(0.3)
    clean, noisy = noise(snr=20)
    assert np.linalg.norm(noisy - clean) / np.linalg.norm(clean) == pytest.approx(0.1, rel=0.1)


@given(st.integers(0, 10**6), st.integers(0, 8), st.booleans())
def test_spike_distance_is_the_public_distance(seed, k, close):
    rng = np.random.default_rng(seed)
    x = sparse_signal(rng, 60, 5, "complex")
    y = sparse_signal(rng, 60, k, "complex") * 0.1 + close * 1j * x[::-1].conj()
    found = spike_distance(np.flatnonzero(x), x[x != 0], np.flatnonzero(y), y[y != 0])
    assert found == pytest.approx(sp.distance(x, y), abs=1e-12)


def test_finishing_a_chunk_leaves_the_plan_as_it_was(tmp_path):
    experiment = experiments(load_config("test", fig2()))["fig2_tspr"]
    plan = make_plan(experiment, tmp_path, 0.03)
    assert len(plan) > 3 and len({t for c in plan.values() for t in trials_of(c)}) == 60
    (tmp_path / "tspr").mkdir()
    for name, chunk in plan.items():
        storage.write_rows(tmp_path / f"{name}.parquet", [], chunk)
        assert make_plan(experiment, tmp_path, 0.03) == plan


def misbehave(a, sparsity):
    """Ends differently at each sparsity."""
    if sparsity == 2:
        os.kill(os.getpid(), 9)
    if sparsity == 3:
        time.sleep(60)
    if sparsity == 4:
        raise sp.RecoveryError("solver <broke>")
    return 0 * a


def test_a_crash_a_hang_or_an_error_costs_one_trial_and_is_shown(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "misbehaving", types.SimpleNamespace(solve=misbehave))
    config = load_config("test", fig2(trials=1, grid=[{"n": 20, "k": [1, 2, 3, 4, 0]}]))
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


def test_tables_of_another_format_version_are_refused(tmp_path):
    (tmp_path / "summary.csv").write_text("n,format_version\n5,2\n")
    with pytest.raises(ValueError, match="format version 2"):
        read_table(tmp_path / "summary.csv")


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(ValueError):
        storage.write_rows(tmp_path / "rows.parquet", [{"a": 1}, {"a": "text"}])
    assert not list(tmp_path.iterdir())


def test_wilson_follows_its_formula():
    z, p, n = 1.959964, 0.3, 50
    half = z * np.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    expected = (p + z**2 / (2 * n) + np.array([-half, half])) / (1 + z**2 / n)
    found = statistics.wilson(15, 50)
    np.testing.assert_allclose([found.low, found.high], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("k", "rates", "crossing"),
    [
        ([40, 160, 640, 2000, 4000, 5000], [1, 1, 1, 1, 0.9, 0.1], 4472),  # after a long plateau
        ([4, 8, 12, 14, 16, 24], [0.4, 0.9, 0.8, 0.6, 0.4, 0], 15),  # low at first, too
        ([10, 20, 40], [0.7, 0.5, 0.1], 20),
    ],
)
def test_the_half_point_is_where_a_known_curve_crosses(k, rates, crossing):
    rows = pd.DataFrame({"n": 9999, "k": k, "trials": 100, "successes": 100 * np.array(rates)})
    found = statistics.half_point(rows)
    assert found.value == pytest.approx(crossing, rel=0.01) and found.low < crossing < found.high


def test_a_known_exponent_is_found(rng):
    rows = pd.DataFrame(
        {"n": n, "k": round(f * n**0.4), "trials": 200}
        for n in (10**4, 10**5, 10**6)
        for f in (0.7, 0.9, 1.1, 1.4)
    )
    rows["successes"] = rng.binomial(200, 1 / (1 + (rows.k / rows.n**0.4) ** 8))
    rows["rate"] = rows.successes / 200
    slope = statistics.exponent(rows)
    assert slope.low < 0.4 < slope.high < slope.low + 0.04
    assert statistics.half_point(rows[rows.n == 10**5]).value == pytest.approx(100, rel=0.04)
    assert np.isnan(statistics.half_point(rows[rows.rate > 0.6]).value)


@pytest.mark.parametrize(
    ("successes", "trials", "expected"),
    [
        (200, 400, "reproduced"),
        (0, 50, "not reproduced"),
        (5, 10, "inconclusive"),
        (0, 0, "inconclusive"),
    ],
)
def test_the_rule_for_verdicts(successes, trials, expected):
    assert verdict(statistics.wilson(successes, trials), (0.35, 0.65)) == expected


def test_sheets_from_a_spreadsheet(tmp_path):
    text = "My runs\r\nName;File;Kind\r\n../é;a.csv;power\r\n;;\r\nplain;b.csv;distances\r\n"
    (tmp_path / "sheet.csv").write_text(text, "utf-16")
    samples = read_sheet(str(tmp_path / "sheet.csv"))
    assert [row["name"] for row in samples.values()] == ["../é", "plain"]
    assert all(name.isalnum() for name in samples)
    (tmp_path / "sheet.csv").write_text(text, "cp1252")
    with pytest.raises(ValueError, match="UTF-8"):
        read_sheet(str(tmp_path / "sheet.csv"))
    (tmp_path / "sheet.csv").write_text("file,kind,noize\na,power,1\n")
    with pytest.raises(ValueError, match="noize"):
        read_sheet(str(tmp_path / "sheet.csv"))


def test_labels_survive_the_summary(tmp_path):
    labels = ["None", "NA", "-3 dB", "'-3 dB", "=1+1", "007", "nan", "'quoted'"]
    write_csv(pd.DataFrame({"curve": labels, "error": np.nan}), tmp_path / "summary.csv")
    table = read_table(tmp_path / "summary.csv")
    assert table.curve.tolist() == labels and table.error.isna().all()


def test_config_values_given_as_text():
    own = {"notebooks": "false", "only": "fig2_tspr", "experiments": {"fig2_tspr": {}}}
    own["experiments"]["fig2_tspr"] = {
        "tolerance": "1e-3",
        "grid": [{"n": "100", "k": ["3", "4"], "snr": "null"}],
        "figure": {"title": "2026"},
    }
    config = layered([ROOT / "config/experiments.yaml", ROOT / "config/test.yaml"], own)
    validate(config, SCHEMA)
    assert config["notebooks"] is False and experiments(config)["fig2_tspr"].tolerance == 1e-3


def test_each_point_loses_at_most_c_distances():
    instance = draw(0, Point(10**5, 12, values="bounded", deleted=2, deletion="each"), 0)
    lags, distances = measure(instance)[0], np.abs(instance.support - instance.support[:, None])
    lost = (lags[distances] == 0).sum(axis=1)
    assert lost.max() == 2 and lost.sum() >= 20 and lags[distances.max()]


def test_ctrl_c_stops_a_chunk_and_keeps_what_is_finished(tmp_path, monkeypatch):
    def interrupts(a, sparsity):
        if sparsity == 3:
            time.sleep(0.3)
            os.kill(os.getppid(), signal.SIGINT)
        Path(f"ran {sparsity}").touch()
        time.sleep(600 * (sparsity >= 3))
        return 0 * a

    monkeypatch.setitem(sys.modules, "interrupting", types.SimpleNamespace(solve=interrupts))
    experiment = experiments(
        load_config("test", fig2(trials=1, grid=[{"n": 20, "k": [1, 2, 3, 4]}]))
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


def test_newcombe_matches_his_published_example():
    """56/70 against 48/80, by method 10 of Newcombe, Statistics in Medicine 17 (1998), 873."""

    def row(successes, trials):
        found = statistics.wilson(successes, trials)
        return pd.DataFrame(
            [{"n": 1, "k": 1, "rate": found.value, "ci_low": found.low, "ci_high": found.high}]
        )

    gap = statistics.difference(row(56, 70), row(48, 80))
    assert (gap.value, gap.low, gap.high) == pytest.approx((0.2, 0.0524, 0.3339), abs=5e-5)


def test_the_cramer_rao_bound_of_a_pair_has_its_closed_form():
    """With N photons, a pair of visibility V has var(d) = 1 / (4π² <f²> N (1 - √(1 - V²)))."""
    point = SourcesPoint(n=4096, k=2, scene="instrument", photons=50)
    f = np.fft.fftfreq(4096)
    f = f[np.abs(f) > simulation.BEAM_STOP]
    spread = np.average(f**2, weights=np.exp(-((2 * np.pi * simulation.BLUR * f) ** 2)))
    photons, visibility = 50 * len(f) * (1 - simulation.DEAD), 0.8
    deviation = (4 * np.pi**2 * spread * photons * (1 - np.sqrt(1 - visibility**2))) ** -0.5
    bound = cramer_rao(Instance(0, point, 0, np.array([0, 700.3]), np.array([1, 0.5])))
    assert bound == pytest.approx(deviation / 2, rel=0.01)  # each is half of d from their mean


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([400, 300, 100, 0], "reproduced"),
        ([100, 0, 0, 0], "not reproduced: TSPR beats the claim"),
        ([400, 400, 400, 400], "not reproduced"),  # its 50% point lies beyond the grid
    ],
)
def test_similar_means_alike_50_percent_points(other, expected):
    curves = {"TSPR": [400, 400, 300, 100, 0], "log-det, no hints": [400, *other]}
    rows = pd.DataFrame(
        {"curve": curve, "n": 64, "k": k, "trials": 400, "successes": count}
        for curve, counts in curves.items()
        for k, count in zip([2, 4, 8, 10, 20], counts, strict=True)
    )
    (claim,) = [claim for claim in CLAIMS if claim.experiment == "fig4_sdp"]
    assert verdict(claim.measure(rows), claim.accepted) == expected
