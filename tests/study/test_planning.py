"""Tests of study/planning: loading and validating a config, and dividing trials into chunks."""

import pytest
from study_configs import ROOT, checked_experiments, config_of_scale, only_fig2

from sparsephase.study.planning.config import load_config
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan
from sparsephase.study.running import storage
from sparsephase.study.tables.claims import CLAIMS
from sparsephase.study.trials.plans import trials_of


@pytest.mark.parametrize("scale", ["test", "quick", "paper"])
def test_every_scale_is_valid_and_has_the_experiments_that_the_claims_read(scale):
    config = config_of_scale(scale)
    checked_experiments(config)
    read = {reading.experiment for claim in CLAIMS for reading in claim.readings}
    assert all("section" in config["experiments"][name] for name in read)


@pytest.mark.parametrize(
    ("override", "key"),
    [
        ({"trails": 5}, "trails"),
        ({"solver": "gurobi"}, "solver"),
        ({"only": "fig99"}, "only.*fig99"),
        (only_fig2(tolerence=0.1), "fig2_tspr.*tolerence"),
        (only_fig2(grid=[{"n": 10, "k": [5, 11]}]), r"fig2_tspr\.grid\.k: k = 11 exceeds n = 10"),
        (only_fig2(grid=[{"n": 10, "k": 5, "values": "odd"}]), r"grid\.0\.values"),
        (only_fig2(curves={"X": {"method": "magic"}}), r"curves\.X\.method"),
        (only_fig2(curves={"X": {"method": "tspr", "options": {"tt": 2}}}), r"curves\.X.*'tt'"),
        (only_fig2(curves={"X": {"method": "tspr", "options": {"t": -1}}}), r"curves\.X: t must"),
        (only_fig2(curves={"X": {"method": "absent.py:solve"}}), r"X\.method: cannot load"),
        (only_fig2(curves={"X": {"method": "numpy:abs", "told": ["support"]}}), "never told"),
        (only_fig2(curves={"X": {"command": "octave x.m"}}), r"X\.command: .*\{input\}"),
        (
            only_fig2(curves={"X": {"command": "absent {input} {output}"}}),
            r"X\.command: .*no program",
        ),
        (only_fig2(curves={"X": {"method": "tspr", "command": "x"}}), r"curves\.X: give either"),
        (
            only_fig2(curves={"X": {"method": "tspr", "inputs": ["no.npy"]}}),
            r"X\.inputs: .*no\.npy",
        ),
        (only_fig2(curves={"X": {"method": "locate"}}), r"X\.method: .*does not suit"),
        (only_fig2(figure={"where": {"K": 10}}), r"figure\.where: 'K'"),
        (only_fig2(figure={"where": {"k": 10, "n": 5}}), r"figure\.where: no point .* n"),
        (only_fig2(figure={"title": r"$\textsc{Mine}$"}), r"figure\.title: .*formula"),
        (only_fig2(curves={"中文": {"method": "tspr"}}), r"curves\.中文: .*font"),
        (only_fig2(curves={"X": {"method": "gespar"}}), r"curves\.X.*sparsity"),
        (only_fig2(curves={"X": {"method": "tspr", "told": ["signal"]}}), r"curves\.X.*'signal'"),
    ],
)
def test_the_error_for_a_bad_config_names_the_key(override, key):
    with pytest.raises(ValueError, match=key):
        checked_experiments(config_of_scale("test", override))


def test_figure_4s_curve_with_the_sdp_answers_to_its_former_name():
    own = {
        "experiments": {"fig4_sdp": {"curves": {"TSPR, values by the SDP alone": {"trials": 7}}}}
    }
    config = load_config([ROOT / "config/experiments.yaml", ROOT / "config/test.yaml"], own)
    curves = config["experiments"]["fig4_sdp"]["curves"]
    assert curves["TSPR"]["trials"] == 7 and not curves["TSPR, values by the SDP alone"]


def test_the_papers_curves_run_the_papers_algorithms():
    config = config_of_scale("paper")
    for name in ("fig2_tspr", "fig3_fast_algorithms", "fig4_sdp", "fig5_support_models"):
        assert config["experiments"][name]["curves"]["TSPR"]["options"] == {"values": "sdp"}
    curves = [
        each
        for entry in config["experiments"].values()
        for each in entry.get("curves", {}).values()
        if each
    ]
    assert {each["options"]["repair"] for each in curves if each["method"] == "tspr-noisy"} == {
        False
    }


def test_the_paper_scale_is_a_few_hundred_jobs_of_enough_trials(tmp_path):
    config = config_of_scale("paper")
    chosen = experiments(config).values()
    assert sum(len(make_plan(e, tmp_path, config["chunk_seconds"])) for e in chosen) < 400
    for name, curve in ((e.name, curve) for e in chosen for curve in e.curves):
        is_the_papers = name.startswith(("fig1_", "fig2_", "fig3_", "fig4_"))
        for point, trials in curve.trials.items():
            if is_the_papers:
                assert trials >= 40
            elif point.columns["scene"] == "crystal":
                assert trials >= 3
            else:
                assert trials >= 12


def test_finishing_a_chunk_leaves_the_plan_as_it_was(tmp_path):
    experiment = experiments(config_of_scale("test", only_fig2()))["fig2_tspr"]
    plan = make_plan(experiment, tmp_path, 0.03)
    assert len(plan) > 3 and len({t for c in plan.values() for t in trials_of(c)}) == 60
    (tmp_path / "tspr").mkdir()
    for name, chunk in plan.items():
        storage.write_rows(tmp_path / f"{name}.parquet", [], chunk)
        assert make_plan(experiment, tmp_path, 0.03) == plan
