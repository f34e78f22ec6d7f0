"""The real DAG, run in copies of the checkout."""

import fcntl
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from checkouts import ROOT, TRIALS, Checkout, lend_the_compiled_sampler
from nbformat import read as read_notebook
from oracles import circular_distance

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.numerics.sdp_solvers import mosek_fault
from sparsephase.signals import simulation
from sparsephase.study.replay import replay, signal_of
from sparsephase.study.running.jobs import execute
from sparsephase.study.tables.summary import read_table

pytestmark = pytest.mark.usefixtures("warm")


def small(trials=4, k=(8, 20), swaps=20, **config):
    """One experiment with a deterministic and a random method."""
    curves = {
        "TSPR": {"method": "tspr"},
        "GESPAR": {"method": "gespar", "told": ["sparsity"], "options": {"swaps": swaps}},
    }
    entry = {"trials": trials, "grid": [{"n": 300, "k": list(k)}], "curves": curves}
    return {"only": "small", "notebooks": False, "experiments": {"small": entry}} | config


def trial_rules(rules):
    return {rule for rule in rules if rule.startswith("run_")}


@pytest.fixture(scope="module")
def whole(tmp_path_factory, warm):
    checkout = Checkout(tmp_path_factory.mktemp("whole"))
    lend_the_compiled_sampler(checkout.folder / "src/sparsephase")
    process = checkout.start("--logger", "sparsephase")
    checkout.output = process.communicate()[0]
    assert process.returncode == 0, checkout.output
    return checkout


@pytest.fixture(scope="module")
def reference(tmp_path_factory, warm):
    checkout = Checkout(tmp_path_factory.mktemp("reference"))
    checkout.run(**small())
    return checkout


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


@pytest.mark.xdist_group("whole")
def test_every_figure_table_and_notebook_is_made(whole):
    names = yaml.safe_load((ROOT / "config/experiments.yaml").read_text())["experiments"]
    for name in names:
        assert (whole.folder / f"paper_figures/test/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (whole.folder / f"paper_figures/test/{name}.png").stat().st_size > 10_000
    assert read_table(whole.folder / "results/test/structures.csv").solved.tolist() == [True]
    summary, trials = read_table(whole.folder / "results/test/summary.csv"), whole.outcomes()
    assert summary.trials.sum() == len(trials)
    assert summary.successes.sum() == (trials.outcome == "success").sum()
    assert set(trials.outcome) == {"success", "failure"}
    assert trials.query("method == 'known-support'").solver.ne("").all()
    assert "inconclusive" in (whole.folder / "results/test/claims.md").read_text()
    notebooks = list(whole.folder.glob("results/test/notebooks/*.ipynb"))
    assert len(notebooks) == 6
    for path in notebooks:
        outputs = [o for cell in read_notebook(path, 4).cells for o in cell.get("outputs", [])]
        assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.xdist_group("whole")
def test_a_run_says_in_a_few_lines_what_it_will_do_and_what_it_found(whole):
    assert len(whole.output.splitlines()) < 20 and "\x1b" not in whole.output
    stored = sum(len(pd.read_parquet(path)) for path in whole.chunks())
    assert f"Running {stored:,} trials" in whole.output
    assert re.search(r"inconclusive +Figure 4: TSPR is similar", whole.output)
    assert "The figures are in paper_figures/test/" in whole.output
    log = (whole.folder / re.search(r"The full log is (\S+)", whole.output)[1]).read_text()
    plotted = re.findall(r"wildcards: figure=fig(\d+)", log)
    assert set(plotted[:8]) > set("1234") and "rule run_tspr:" in log


@pytest.mark.xdist_group("whole")
def test_each_experiment_has_its_tables_and_a_tuned_curve_its_choice(whole):
    results = whole.folder / "results/test"
    summary, pairs = (read_table(results / name) for name in ("summary.csv", "comparisons.csv"))
    for name in summary.experiment.unique():
        assert "\\toprule" in (results / f"tables/{name}.tex").read_text()
    assert len(pairs.query("experiment == 'fig4_sdp'")) == 5 * 4 / 2
    (path,) = results.glob("tuning/fig38_standard_set/*.json")
    chosen = json.loads(path.read_text())["chosen"]["lam"]
    assert f"lam = {chosen}" in (results / "tables/fig38_standard_set.md").read_text()


@pytest.mark.xdist_group("whole")
def test_a_second_run_does_nothing(whole):
    assert whole.run() == []


@pytest.mark.xdist_group("whole")
def test_a_run_of_one_experiment_keeps_the_rows_of_the_others_that_are_current(whole, tmp_path):
    shutil.copytree(whole.folder / "results", tmp_path / "results")
    checkout, changed = Checkout(tmp_path), {"fig4_sdp": {"tolerance": 0.5}}
    tables = ["results/test/summary.csv", "results/test/provenance.json"]
    rules = checkout.run(*tables, "-R", "aggregate", only="fig2_tspr", experiments=changed)
    before, after = (
        set(read_table(each.folder / tables[0]).experiment) for each in (whole, checkout)
    )
    assert before - after == {"fig4_sdp"} and not trial_rules(rules)
    assert after <= json.loads((tmp_path / tables[1]).read_text())["experiments"].keys()


@pytest.mark.xdist_group("whole")
def test_provenance_names_no_path_or_host(whole):
    text = (whole.folder / "results/test/provenance.json").read_text()
    assert json.loads(text)["packages"]["numpy"] == np.__version__
    assert str(whole.folder) not in text and sys.prefix not in text
    assert f'"{socket.gethostname()}"' not in text


@pytest.mark.xdist_group("whole")
def test_the_report(whole):
    whole.run("--report", "report.html")
    page = (whole.folder / "report.html").read_text()
    assert all(
        name in page for name in ("fig1_known_support.png", "claims.html", "provenance.json")
    )


@pytest.mark.xdist_group("whole")
def test_any_trial_can_be_replayed(whole):
    for row in whole.outcomes().groupby("method").tail(1).to_dict("records"):
        instance, estimate = replay(row)
        if row["scene"] == "grid" and not row["m"] < 2 * row["n"] - 1:
            error = sp.distance(signal_of(instance), signal_of(estimate))
            assert error == pytest.approx(row["error"], abs=1e-6)
        elif row["scene"] == "grid":
            error = circular_distance(signal_of(instance), signal_of(estimate), [int(row["m"])])
            assert error == pytest.approx(row["error"], abs=1e-6)
        else:
            assert len(estimate.values) and estimate.note == row["message"]


def test_the_reproduction_runs_the_paper_alone(checkout):
    rules = set(checkout.run("reproduction", "--dry-run"))
    assert rules >= {"run_tspr", "run_tspr_noisy", "run_identifiability", "run_gespar", "plot"}
    assert not rules & {"run_pursuit", "run_locate", "run_recover", "solve_structure", "aggregate"}


def test_the_committed_results_serve_the_notebook_and_the_figures(checkout, monkeypatch):
    folder = checkout.folder / "results/paper"
    folder.mkdir(parents=True)
    for name in ("trials.parquet", "summary.csv", "examples.csv", "provenance.json", "claims.md"):
        shutil.copy(ROOT / "results/paper" / name, folder)
    monkeypatch.chdir(checkout.folder)
    execute("notebooks/2_explore_results.ipynb", "paper", "executed.ipynb")
    assert "does not have the measured distance set" in Path("executed.ipynb").read_text()
    assert "run_gespar" in checkout.run("--dry-run", scale="paper")
    # The test scale draws every figure. These need the examples, public files, or another's trials.
    numbers = {3, 17, 19, 25}
    names = yaml.safe_load(Path("config/experiments.yaml").read_text())["experiments"]
    others = {name: None for name in names if int(name[3:].split("_")[0]) not in numbers}
    Path("config/paper.yaml").write_text(
        yaml.safe_dump({"trials": 1, "chunk_seconds": 1, "experiments": others})
    )
    subprocess.run([sys.executable, "-m", "sparsephase.study.figures", "paper"], check=True)
    assert len(list(Path("paper_figures/paper").glob("*.png"))) == len(numbers)


def test_a_file_in_the_public_folder_is_solved_and_scored(checkout, tmp_path_factory):
    rng, shape = np.random.default_rng(0), (64, 64)
    pattern = simulation.crystal_pattern(rng, *simulation.crystal_atoms(rng, 30, shape, "E"), shape)
    folder = tmp_path_factory.mktemp("public data")
    np.savetxt(folder / "data30E", np.nan_to_num(pattern[:, :32]))
    point = {"scene": "crystal", "n": 64, "dimensions": 2, "k": 30, "grade": "E"}
    entry = {
        "trials": 1,
        "grid": [point | {"file": "data<k><grade>"}],
        "curves": {"locate": {"method": "locate", "told": ["count", "values"]}},
    }
    checkout.run(TRIALS, only="own", public_data=str(folder), experiments={"own": entry})
    assert checkout.outcomes().outcome.tolist() == ["success"]


@pytest.mark.xdist_group("reference")
def test_cores_chunk_size_and_the_rest_of_the_grid_change_no_outcome(checkout, reference):
    checkout.run(TRIALS, cores=1, **small(k=(20, 14, 8), chunk_seconds=0.025))
    assert len(checkout.chunks()) > 2
    ordered = checkout.outcomes().query("k != 14").sort_values(["curve", "k", "trial"])
    pd.testing.assert_frame_equal(
        ordered.reset_index(drop=True), reference.outcomes(), check_exact=True
    )


@pytest.mark.xdist_group("reference")
def test_a_killed_run_resumes(checkout, reference):
    config = small(chunk_seconds=0.012)
    process = checkout.start(TRIALS, cores=1, **config)
    finished = 0
    for line in process.stdout:
        finished += line.startswith("Finished job") and "run_" in line
        if finished == 2:
            break
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    before = checkout.chunks()
    assert trial_rules(checkout.run(TRIALS, **config))
    assert len(before.items() & checkout.chunks().items()) >= 2
    pd.testing.assert_frame_equal(checkout.outcomes(), reference.outcomes(), check_exact=True)


@pytest.mark.xdist_group("reference")
def test_only_what_is_new_or_changed_is_computed(checkout, reference):
    shutil.copytree(reference.folder, checkout.folder, dirs_exist_ok=True)
    before, grown = checkout.chunks(), small(trials=6, k=(8, 12, 20))
    interrupted = checkout.start(**grown)
    next(line for line in interrupted.stdout if "rule generate_instances" in line)
    time.sleep(0.3)
    os.killpg(interrupted.pid, signal.SIGKILL)
    interrupted.communicate()
    checkout.run(**grown)
    assert before.items() < checkout.chunks().items()
    assert sum(len(pd.read_parquet(path)) for path in checkout.chunks()) == 2 * 6 * 3
    assert len(checkout.outcomes()) == 2 * 6 * 3

    assert trial_rules(checkout.run("-n", **small(6, (8, 12, 20), swaps=21))) == {"run_gespar"}
    checkout.edit("paper/gespar.py", "# These three limits", "# These limits")
    assert checkout.run("-n", **grown) == []
    checkout.edit("study/figures/curves.py", "alpha=0.15", "alpha=0.2")
    assert set(checkout.run("-n", **grown)) == {"plot", "all"}
    checkout.edit("paper/support.py", "BLOCK_POINTS = 16", "BLOCK_POINTS = 32")
    assert trial_rules(checkout.run("-n", **grown)) == {"run_tspr"}


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"trails": 3}, "trails"),
        ({"scale": "huge"}, "scale"),
        (
            small() | {"experiments": {"small": {"uses": "fig2_tspr", "figure": {"x": "K"}}}},
            "figure.x",
        ),
        pytest.param(
            {"solver": "mosek"},
            "licence",
            marks=pytest.mark.skipif(not mosek_fault(), reason="MOSEK has a licence here"),
        ),
    ],
)
def test_a_bad_config_stops_before_any_job(checkout, config, cause):
    process = checkout.start(**config)
    output = process.communicate()[0]
    assert process.returncode and cause in output and "Traceback" not in output
    assert not (checkout.folder / "results").exists()


def test_an_environment_for_each_rule_is_refused_in_one_line(checkout):
    output = checkout.start("--sdm", "conda").communicate()[0]
    assert "error: --sdm conda is not supported" in output and "Traceback" not in output


def test_one_bad_file_in_a_sheet_loses_no_other(checkout):
    folder = checkout.folder / "my data"
    folder.mkdir()
    np.savetxt(folder / "good one.txt", sp.autocorrelation([1, 0, 2, 0, 0, 0, 0, 3, 0]))
    (folder / "list.txt").write_text("1.5\n2.25\n3.75\n")
    (folder / "bad.txt").write_text("1\nNaN\n")
    (folder / "sheet.csv").write_text(
        "name,file,kind,command\n=1+1,bad.txt,power\ngood,good one.txt,autocorrelation\n"
        "lost,no.txt,power\nlist,list.txt,distances,locate\nm,m.hkl,reflections\n"
    )
    assert main(["simulate", "--molecule", "P-1", "-k", "12", "-o", str(folder / "m.hkl")]) == 0
    checkout.run("own_data", samples="my data/sheet.csv")
    table = read_table(checkout.folder / "results/test/own_data.csv")
    assert table.status.tolist() == [
        "bad input",
        "recovered",
        "bad input",
        "recovered",
        "recovered",
    ]
    assert table.name[0] == "'=1+1" and "row 2" in table.message[0]
    assert len(pd.read_csv(checkout.folder / table.signal[1])) == 3
    assert "HKLF 4" in (checkout.folder / table.signal[4]).read_text()
    (folder / "m.ins").write_text((folder / "m.ins").read_text().replace("HKLF", "TEMP 9\nHKLF"))
    assert "recover_sample" in checkout.run("own_data", "-n", samples="my data/sheet.csv")


@pytest.mark.xdist_group("reference")
def test_chunks_rerun_when_deleted_and_never_when_copied(tmp_path, reference):
    fresh = Checkout(tmp_path)
    shutil.copytree(
        reference.folder / "results", tmp_path / "results", copy_function=shutil.copyfile
    )
    for path in (tmp_path / "workflow").rglob("*.*"):
        path.touch()
    assert not trial_rules(fresh.run("-n", **small()))
    shutil.rmtree(tmp_path / "results/test/chunks/small/tspr")
    assert trial_rules(fresh.run("-n", **small())) == {"run_tspr"}


@pytest.mark.xdist_group("reference")
def test_as_a_module_of_another_workflow(checkout, reference):
    outer = checkout.folder / "outer"
    outer.mkdir()
    (outer / "Snakefile").write_text(
        'module sparse:\n    snakefile: "../workflow/Snakefile"\n    config: config\n'
        '    prefix: "inner"\n'
        "use rule * from sparse as sparse_*\n"
        "assert 'seed' not in config\n"
    )
    entry = "{small: {trials: 4, grid: [{n: 300, k: [8, 20]}], curves: {TSPR: {method: tspr}}}}"
    settings = ["scale=test", "only=small", "timeout=inf", f"experiments={entry}", "genome=hg38"]
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--config", *settings]
    (outer / "inner/results/test").mkdir(parents=True)
    with (outer / "inner/results/test/.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = subprocess.run(command, cwd=outer, capture_output=True, text=True)
    assert done.returncode and "another run is writing to inner/results/test" in done.stderr
    targets = [f"inner/{TRIALS}", "inner/results/test/notebooks/4_identifiability.ipynb"]
    done = subprocess.run([*command, "--", *targets], cwd=outer, capture_output=True, text=True)
    assert done.returncode == 0 and "ignores the config keys genome" in done.stderr, done.stderr
    expected = reference.outcomes().query("curve == 'TSPR'").outcome
    assert read_table(outer / "inner" / TRIALS).outcome.tolist() == expected.tolist()
    done = subprocess.run([*command, "--dry-run"], cwd=outer, capture_output=True, text=True)
    assert re.search(r"sparse_notebook +5\n", done.stdout + done.stderr)
    assert "all" in checkout.run("-n", "-s", "workflow/Snakefile", **small())


def test_a_deployed_folder_reads_its_own_config(checkout, tmp_path_factory):
    """As snakedeploy lays it out: a copy of config/, and a module that lies in a git repository."""
    for command in (
        "init -q",
        "add workflow config Snakefile environment.yml",
        "commit -qm copy",
        "tag v1",
    ):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        subprocess.run(["git", *identity, *command.split()], cwd=checkout.folder, check=True)
    folder = tmp_path_factory.mktemp("deployed")
    shutil.copytree(ROOT / "config", folder / "config")
    (folder / "workflow").mkdir()
    source = 'github("some/copy", path="workflow/Snakefile", tag="v1", host="example.invalid")'
    (folder / "workflow/Snakefile").write_text(
        f'configfile: "config/config.yaml"\nmodule sparse:\n    snakefile: {source}\n'
        "    config: config\nuse rule * from sparse\n"
    )
    (folder / "config/config.yaml").write_text("scale: test\nonly: fig2_tspr\nseed: 010\n")
    scale = folder / "config/test.yaml"
    scale.write_text(scale.read_text().replace("k: [10, 30, 50]", "k: 7"))
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    # Git takes the local copy for that address, and may use nothing but files.
    environment = os.environ | {
        "GIT_ALLOW_PROTOCOL": "file",
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"url.{checkout.folder}.insteadOf",
        "GIT_CONFIG_VALUE_0": "https://example.invalid/some/copy",
        "GITHUB_TOKEN": "",
        "XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache")),
    }
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert read_table(folder / TRIALS)[["k", "seed"]].drop_duplicates().values.tolist() == [[7, 10]]
    assert (folder / "paper_figures/test/fig2_tspr.pdf").exists()


@pytest.mark.parametrize(
    ("tool", "job", "answer", "status"),
    [
        ("squeue", "7", "echo RUNNING", "running"),
        ("squeue", "7", "echo STAGE_OUT", "running"),
        ("squeue", "7;big", "echo squeue: a warning >&2; echo RUNNING", "running"),
        ("squeue", "7", "echo COMPLETED", "success"),
        ("squeue", "7", "echo CANCELLED", "failed"),
        ("squeue", "7", "echo no answer from the controller; exit 1", "running"),
        ("qstat", "7.host", "echo job_state = Q", "running"),
        ("qstat", "7.host", "printf 'job_state = F\\nExit_status = 0\\n'", "success"),
        ("qstat", "7.host", "printf 'job_state = F\\nExit_status = 271\\n'", "failed"),
    ],
)
def test_the_status_of_a_cluster_job(tmp_path, tool, job, answer, status):
    (tmp_path / tool).write_text(f"#!/bin/sh\n{answer}\n")
    (tmp_path / tool).chmod(0o755)
    path = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    script = ROOT / "workflow/profiles/cluster/status.sh"
    assert subprocess.check_output([script, job], env=path, text=True).strip() == status
