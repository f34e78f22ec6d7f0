"""`make verify` as a whole, and the tables that it checks, on a small published run."""

import json
import os
import platform
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from small_study import EXPERIMENTS
from study_configs import publish_without_snakemake, run_own

from sparsephase.numerics import fft
from sparsephase.numerics.sdp_solvers import mosek_fault
from sparsephase.paper import gespar, problem
from sparsephase.study.article import building
from sparsephase.study.planning.config import load_config
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan
from sparsephase.study.published.checksums import checksums_of, record_redrawn
from sparsephase.study.published.reuse import reused_trials
from sparsephase.study.replay import replay
from sparsephase.study.running.commit import commit_of_package
from sparsephase.study.running.machine import machine
from sparsephase.study.running.storage import read_rows, write_rows
from sparsephase.study.tables.earlier_runs import current_scores, discard_outdated
from sparsephase.study.tables.provenance import write_provenance
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate, read_table
from sparsephase.study.trials.points import _PUBLIC_DATA_VARIABLE
from sparsephase.study.verification import cases
from sparsephase.study.verification.__main__ import _paper_config, main, parse_arguments

pytestmark = pytest.mark.xdist_group("verify")

RESULTS, PICTURES = Path("results/paper"), Path("paper_figures/paper")


def define(**experiments):
    config = {"seed": 0, "solver": "auto", "timeout": 60, "notebooks": False}
    config |= {"experiments": EXPERIMENTS | experiments, "measurements": {}, "structures": {}}
    Path("config").mkdir(exist_ok=True)
    Path("config/experiments.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    Path("config/paper.yaml").write_text("{trials: 6, chunk_seconds: 100}")
    return load_config(["config/experiments.yaml", "config/paper.yaml"], {})


@pytest.fixture(scope="module")
def origin(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("origin"))
        publish_without_snakemake(define(), RESULTS, PICTURES)
        return Path.cwd()


@pytest.fixture
def verify(origin, tmp_path, monkeypatch, capsys):
    """Run the command in a copy of the published run, and return its status and its output."""
    shutil.copytree(origin, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([*words, "--cores", "2"])
        return status, "".join(capsys.readouterr())

    return run


def edit(name, old, new):
    text = (RESULTS / name).read_text()
    assert old in text
    (RESULTS / name).write_text(text.replace(old, new, 1))


def differences(output):
    return [" ".join(line.split()[1:]) for line in output.splitlines() if "DIFFERS" in line]


def test_unchanged_results_stand(verify):
    status, output = verify()
    assert (
        status == 0
        and "Replayed 30 " in output
        and "30 results trial by trial: 0 changed" in output
    )
    assert "agrees         12 of 12       0  trial by trial  first: TSPR" in output
    assert output.endswith("What was checked agrees.\n") and not differences(output)


@pytest.mark.parametrize(
    ("name", "old", "new", "difference"),
    [
        (
            "summary.csv",
            ",6,6,0,",
            ",6,5,0,",
            "summary.csv does not follow from the trials in succ",
        ),
        (
            "summary.csv",
            ",0.6096",
            ",0.6097",
            "summary.csv does not follow from the trials in ci_l",
        ),
        ("claims.md", "inconclusive.", "reproduced.", "claims.md does not follow"),
    ],
)
def test_a_stale_table_alone_is_a_failure(verify, name, old, new, difference):
    edit(name, old, new)
    status, output = verify("--seconds", "0.001")
    assert status == 1 and differences(output)[0].startswith(difference)
    assert "What was checked agrees" not in output and 'CONFIG="publish=true reuse=true"' in output


def test_a_broken_method_is_named_with_the_command_that_publishes_again(verify, monkeypatch):
    monkeypatch.setattr(gespar, "search", lambda *_: problem.Estimate())
    status, output = verify("--seconds", "0.1")
    assert status == 1 and 'CONFIG="publish=true only=first"' in output
    assert [line.split()[-1] for line in differences(output)] == ["GESPAR"]
    assert "was recovered, success, error" in output and "now failure, error 1\n" in output


@pytest.mark.parametrize(
    ("changed", "names"),
    [
        ("paper/gespar.py", "first,second"),  # `auto` calls GESPAR
        ("study/trials/scores/spikes.py", "first,second"),
    ],
)
def test_the_command_names_the_experiments_that_run_the_changed_file(
    verify, monkeypatch, changed, names
):
    monkeypatch.setattr(gespar, "search", lambda *_: problem.Estimate())
    edit("provenance.json", f'"{changed}": "', f'"{changed}": "other')
    assert verify("--experiment", "first")[1].endswith(f'only={names}"\n')


def test_one_changed_trial_differs_only_on_the_machine_that_published_it(verify, monkeypatch):
    rows = read_rows(RESULTS / "trials.parquet")
    rows[14]["error"] = 1e-4
    write_rows(RESULTS / "trials.parquet", rows)
    assert "12 of 12 1 trial by trial first: GESPAR" in differences(verify()[1])
    monkeypatch.setattr(cases, "machine", lambda: "another")
    output = verify()[1]
    assert "agrees         12 of 12       1  statistical     first: GESPAR" in output
    assert "18 results only by their counts" in output and "another machine: 1 changed" in output


@pytest.mark.parametrize(
    ("damage", "difference"),
    [
        (lambda: (PICTURES / "again.pdf").unlink(), "again: again.pdf is missing"),
        (
            lambda: shutil.copy(PICTURES / "first.png", PICTURES / "again.png"),
            "again: again.png is not",
        ),
        (lambda: edit("examples.csv", "truth", "estimate"), "second: examples.csv is not"),
        (
            lambda: define(first=EXPERIMENTS["first"] | {"tolerance": 2e-3}),
            "first: its tolerance is 0.002",
        ),
        (
            lambda: define(first=EXPERIMENTS["first"] | {"success": "support"}),
            "first: its success is",
        ),
        (lambda: define(second=None), "second: it is published, but is not in the config"),
    ],
)
def test_what_no_replay_would_show_is_noticed(verify, damage, difference):
    damage()
    status, output = verify("--seconds", "0.001")
    (found,) = differences(output)
    assert status == 1 and found.startswith(difference)


def test_a_table_of_crystals_is_checked_and_nothing_replayed_is_no_success(verify):
    with Path("config/paper.yaml").open("w") as file:
        file.write("{trials: 6, chunk_seconds: 100, structures: {salt: {file: salt.cif}}}")
    (RESULTS / "structures.csv").write_text("name,status,format_version\nsalt,failed,1\n")
    for kind in ("pdf", "png"):
        (PICTURES / f"fig28_structures.{kind}").touch()
    checksums = {"fig28_structures": checksums_of("fig28_structures", RESULTS, PICTURES)}
    edit("provenance.json", '"checksums": {', f'"checksums": {json.dumps(checksums)[:-1]},')
    status, output = verify("--experiment", "fig28_structures")
    assert status == 2 and "1 of 1 need public files" in output.partition("Not checked")[2]
    assert "not verified" in output and "agrees" not in output
    edit("structures.csv", "failed", "recovered")
    status, output = verify("--experiment", "fig28_structures")
    assert status == 1 and "structures.csv is not the one that was published" in output
    assert output.endswith('only=fig28_structures public_data=data"\n')


def test_the_survey_and_the_trials_look_in_the_given_public_folder(verify, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    Path("config/paper.yaml").write_text("{trials: 6, chunk_seconds: 100, survey: true}")
    Path("config/survey.csv").write_text(
        "name,half,file,model,formula,published_r1\nsalt,held-out,a.hkl,a.cif,Na Cl,0.02\n"
    )
    Path("elsewhere/survey/salt").mkdir(parents=True)
    Path("elsewhere/survey/salt/salt.hkl.gz").touch()
    config = _paper_config(parse_arguments(["--public-data", "elsewhere"]))
    assert config["structures"]["salt"]["file"] == "survey/salt/salt.hkl.gz"
    assert os.environ[_PUBLIC_DATA_VARIABLE] == "elsewhere"


def test_redrawing_a_figure_renews_only_its_pictures_checksums(verify):
    (PICTURES / "second.png").write_text("redrawn")
    edit("examples.csv", "truth", "estimate")
    record_redrawn(["second"], RESULTS, PICTURES)
    (found,) = differences(verify("--seconds", "0.001")[1])
    assert "examples.csv" in found


def test_scores_are_current_until_their_experiment_changes(verify):
    assert list(current_scores(define(), RESULTS, [])) == ["first", "second"]
    assert list(current_scores(define(), RESULTS, ["first"])) == ["second"]
    assert not current_scores(define() | {"reuse": True}, RESULTS, [])
    for change in ({"tolerance": 0.1}, {"trials": 5}, {"curves": {"TSPR": {"method": "no.py:f"}}}):
        config = define(first=EXPERIMENTS["first"] | change)
        assert list(current_scores(config, RESULTS, [])) == ["second"]


@pytest.mark.parametrize(
    ("change", "left"),
    [({}, ["done", "parquet"]), ({"tolerance": 0.1}, ["done"]), ({"trials": 7}, [])],
)
def test_outdated_instances_and_scores_are_discarded(verify, change, left):
    config, files = (
        define(first=EXPERIMENTS["first"] | change),
        ["instances/first.done", "scores/first.parquet"],
    )
    (RESULTS / files[0]).touch()
    chosen = experiments(config)["first"]
    discard_outdated(config, RESULTS, chosen, make_plan(chosen, RESULTS / "chunks/first", 1000))
    assert [name.split(".")[1] for name in files if (RESULTS / name).exists()] == left


def test_one_experiment_is_replayed_in_full(verify, monkeypatch):
    monkeypatch.setattr(problem, "ROUNDING", 1e-2)
    status, output = verify("--experiment", "again", "--seconds", "0.001")
    assert status == 1 and differences(output)[0].startswith("12 of 12")
    assert "second" not in output


def test_an_error_in_a_replay_is_a_difference(verify, monkeypatch):
    monkeypatch.setattr(gespar, "search", lambda *_: 1 / 0)
    status, output = verify("--experiment", "first")
    assert status == 1 and "now error (ZeroDivisionError" in output and "12 changed" in output


@pytest.mark.parametrize(
    ("trials", "difference"),
    [(8, "2 rows that the config defines are not"), (5, "1 rows that are published are not in")],
)
def test_the_config_must_define_the_published_trials(verify, trials, difference):
    define(second=EXPERIMENTS["second"] | {"trials": trials})
    status, output = verify("--seconds", "0.001")
    assert status == 1 and f"second: {difference}" in output and "only=second" in output


def test_a_published_trial_that_is_called_wrong_must_be_so_again(verify):
    rows = read_rows(RESULTS / "trials.parquet")
    write_rows(RESULTS / "trials.parquet", [rows[0] | {"wrong_support": True}, *rows[1:]])
    assert "trial 0: was recovered, success, wrong" in verify("--experiment", "first")[1]


def test_bad_input_is_named(verify):
    status, output = verify("--experiment", "third")
    assert status == 2 and "there is no experiment third: choose one of first, second" in output
    (RESULTS / "trials.parquet").unlink()
    assert verify() == (
        2,
        f"error: {RESULTS}/trials.parquet is missing: restore it from the repository\n",
    )
    shutil.rmtree(RESULTS)
    status, output = verify()
    assert status == 2 and "there are no published results" in output


@pytest.mark.parametrize("words", ["--seed -1", "--cores 0", "--seconds 0", "--seconds nan"])
def test_a_bad_argument_is_refused(words):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())


def test_a_row_of_the_trials_describes_its_trial(origin):
    row = read_rows(origin / RESULTS / "trials.parquet")[14]
    expected = {"format_version": 1, "experiment": "first", "curve": "GESPAR", "method": "gespar"}
    expected |= {"options": '{"swaps": 50}', "told": "sparsity", "takes": "lags", "n": 300, "k": 6}
    expected |= {"seed": 0, "trial": 2, "spikes": 6, "periodic": False, "outcome": "success"}
    expected |= {"found_support": True, "status": "recovered", "solver": "", "log": ""}
    assert {name: row[name] for name in expected} == expected
    assert 0 < row["seconds"] < 60 and row["peak_mb"] > 10 and row["inaccurate"] is False


def test_a_method_without_an_sdp_is_never_inaccurate():
    assert problem.Estimate().is_inaccurate is False


def test_the_examples_are_the_spikes_of_each_first_trial(origin):
    examples = read_table(origin / RESULTS / "examples.csv")
    assert examples[
        ["experiment", "curve", "n", "k", "width"]
    ].drop_duplicates().values.tolist() == [["second", "auto", 256, 4, 16]]
    pair = replay(read_rows(origin / RESULTS / "trials.parquet", "second")[0])
    for name, spikes in zip(["truth", "estimate"], pair, strict=True):
        rows = examples[examples.signal == name]
        assert rows["index"].tolist() == spikes.support.tolist()
        assert rows.magnitude.tolist() == pytest.approx(abs(spikes.values))


def test_publishing_one_experiment_keeps_the_others_in_their_order(verify):
    tables = [RESULTS / name for name in ("trials.parquet", "summary.csv", "examples.csv")]
    before = [path.read_bytes() for path in tables[1:]]
    for name in ("first", "second"):
        aggregate([RESULTS / f"scores/{name}.parquet"], *tables, ["first", "second"])
        assert [path.read_bytes() for path in tables[1:]] == before


def test_the_provenance_describes_the_run(origin):
    found = json.loads((origin / RESULTS / "provenance.json").read_text())
    assert (found["format_version"], found["published"], found["config"]["trials"]) == (1, True, 6)
    assert found["experiments"]["first"]["tolerance"] == 1e-3
    assert found["experiments"]["second"]["success"] == "error"
    assert set(found["method_fingerprints"]) == {"tspr", "gespar", "auto"}
    assert found["machine"] == machine() and found["commit"] == commit_of_package()["commit"]
    assert found["python"] == platform.python_version() and found["fft"] == fft.LIBRARY
    assert found["packages"].keys() >= {"sparsephase", "numpy", "scipy", "cvxpy", "scs", "clarabel"}
    assert all(
        name.islower() and (version or name == "mosek")
        for name, version in found["packages"].items()
    )
    assert found["solvers"]["mosek_licensed"] == (not mosek_fault())
    assert found["solvers"]["used"] == [] and found["hardware"]["memory_gib"] >= 1


def test_a_run_that_reuses_says_so_and_keeps_the_entries_of_the_others(verify):
    before = json.loads((RESULTS / "provenance.json").read_text())
    config = define() | {"only": ["first"], "reuse": True, "public_data": "/home/data"}
    chosen = experiments(config)
    reused = reused_trials(config, chosen["first"])
    write_scores(chosen["first"], RESULTS / "instances/first.parquet", [], "scores", reused)
    assert read_table("scores").equals(read_table(RESULTS / "scores/first.parquet"))
    write_provenance(config, chosen, RESULTS / "summary.csv", RESULTS / "provenance.json", PICTURES)
    after = json.loads((RESULTS / "provenance.json").read_text())
    origin = {"trials": 24, "from": before["experiments"]["first"]}
    assert after["experiments"]["first"].pop("reused") == origin
    assert all(after[key] == before[key] for key in ("experiments", "checksums"))
    assert after["config"]["public_data"] == "data"


def test_the_matrix_of_an_sdp_reaches_the_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    curves = {"SDP": {"method": "tspr", "options": {"values": "sdp", "solver": "scs"}}}
    row = run_own(grid=[{"n": 500, "k": 6, "values": "bounded"}], curves=curves, trials=1).iloc[0]
    assert 0 < row.lifted_error <= row.frobenius_error < 1e-3 and row.solver == "SCS"


def test_a_trial_that_was_published_as_unfinished_must_end_so_again(verify):
    rows = read_rows(RESULTS / "trials.parquet")
    rows[0] |= {"outcome": "crash", "message": "it died", "seconds": np.nan}
    write_rows(RESULTS / "trials.parquet", rows)
    assert "trial 0: was crash (it died); now recovered" in verify("--experiment", "first")[1]


def test_a_measurement_that_was_not_timed_costs_nothing(tmp_path):
    (tmp_path / "measurements.csv").write_text("name,status,format_version\nslit,bad input,1\n")
    config = {"measurements": {"slit": {"file": "a.txt"}}, "public_data": "data"}
    (case,), _ = cases.measurement_cases(tmp_path, config)
    assert case.seconds == 0


def test_a_crystal_is_compared_by_its_grades_and_its_r1(tmp_path, monkeypatch):
    (tmp_path / "structures.csv").write_text(
        "name,status,solved,complete,needs_no_edit,r1,seconds,format_version\n"
        "good,recovered,True,True,True,0.05,2,1\nlost,bad input,,,,,,1\nold,failed,,,,,,1\n"
    )
    entries = {
        "good": {"file": "a.hkl", "model": "a.res"},
        "lost": {"atoms": 9},
        "new": {"atoms": 8},
    }
    config = {"structures": entries | {"none": None}, "public_data": "data", "seed": 7}
    (good, lost), mismatches = cases.structure_cases(tmp_path, config)
    assert [words[:6] for words in mismatches] == ["1 rows", "1 rows"]
    assert str(good.published) == "complete, needs no edit, recovered, success, R1 0.05"
    assert (good.files, good.seconds) == ((Path("data/a.hkl"), Path("data/a.res")), 2.5)
    assert (str(lost.published), lost.files, lost.seconds) == ("failure, bad input", (), 0.5)
    assert (good.experiment, good.name, good.must_repeat) == ("fig28_structures", "good", False)
    rows = {("data", 9, 7): {"status": "ambiguous", "solved": True, "r1": 0.2}}
    monkeypatch.setattr(
        cases, "solve_and_grade", lambda data, entry, seed: rows[data, entry["atoms"], seed]
    )
    assert str(lost.replay()) == "success, R1 0.2"


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        ({"separation": 10.4}, "recovered, success"),
        ({"separation": 9.4}, "failure, recovered"),
        ({"k": 3}, "failure, recovered"),
        ({"status": "ambiguous"}, "failure"),
    ],
)
def test_a_measurement_must_repeat_its_count_and_its_gap(tmp_path, monkeypatch, change, outcome):
    (tmp_path / "measurements.csv").write_text(
        "name,status,k,separation,error,seconds,format_version\nslit,recovered,2,10,0.5,3,1\n"
    )
    config = {
        "measurements": {"slit": {"file": "a.txt"}, "new": {"file": "b"}},
        "public_data": "data",
    }
    (case,), mismatches = cases.measurement_cases(tmp_path, config)
    assert mismatches == ["1 rows that the config defines are not published"]
    assert (case.files, case.seconds, case.name) == ((Path("data/a.txt"),), 3, "slit")
    rows = {("data", "a.txt"): {"status": "recovered", "k": 2, "separation": 10} | change}
    monkeypatch.setattr(
        cases, "locate_measurement", lambda data, entry: (None, rows[data, entry["file"]])
    )
    assert (str(case.published), str(case.replay())) == ("recovered, success", outcome)


def test_outdated_prose_fails_without_asking_for_trials(verify, monkeypatch):
    Path("article").mkdir()
    Path("article/article.typ").touch()
    Path("README.md").write_text("Of <!--all-->83")
    monkeypatch.setattr(building, "numbers_of", lambda *_: {"numbers": {"all": "73"}})
    status, output = verify("--seconds", "0.01")
    assert status == 1 and "README.md gives all as 83, but it is 73" in output
    assert "make article" in output and "make paper" not in output


@pytest.mark.parametrize("name", ["comparisons.csv", "tables/first.md", "tables/first.tex"])
def test_an_edited_comparison_is_found(verify, name):
    edit(name, "GESPAR", "Other")
    status, output = verify("--seconds", "0.01")
    assert status == 1 and f"{name} does not follow from the trials" in output
