"""Publishing, reusing and verifying, on a small run that a copy of the checkout publishes."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from checkouts import Checkout
from small_study import EXPERIMENTS

from sparsephase.study.tables.summary import read_table

pytestmark = [pytest.mark.usefixtures("warm"), pytest.mark.xdist_group("published")]

TABLES = ["trials.parquet", "summary.csv", "examples.csv", "comparisons.csv"]
TABLES += ["claims.md", "provenance.json"]


def git(checkout, *words):
    command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *words]
    return subprocess.check_output(command, cwd=checkout.folder, text=True).strip()


def commit(checkout):
    git(checkout, "add", "src", "workflow", "config", "Snakefile")
    git(checkout, "commit", "--allow-empty", "-m", "A change")
    return git(checkout, "rev-parse", "HEAD")


def run(checkout, *arguments, **config):
    return checkout.run(*arguments, scale="paper", **config)


def verify(checkout, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "sparsephase.study.verification", *arguments],
        cwd=checkout.folder,
        env=os.environ | {"PYTHONPATH": str(checkout.folder / "src")},
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done.returncode, done.stdout + done.stderr


def published_files(checkout):
    paths = [checkout.folder / "results/paper" / name for name in TABLES]
    paths += checkout.folder.glob("paper_figures/paper/*.*")
    return {path.name: path.read_bytes() for path in paths}


def provenance(checkout, folder="results/paper"):
    return json.loads((checkout.folder / folder / "provenance.json").read_text())["experiments"]


def define(checkout, **changes):
    config = {"seed": 0, "solver": "auto", "timeout": 60, "notebooks": False}
    config |= {"experiments": EXPERIMENTS, "measurements": {}, "structures": {}}
    (checkout.folder / "config/experiments.yaml").write_text(
        yaml.safe_dump(config | changes, sort_keys=False)
    )
    (checkout.folder / "config/paper.yaml").write_text("{trials: 12, chunk_seconds: 100}")


@pytest.fixture(scope="module")
def origin(tmp_path_factory, warm):
    checkout = Checkout(tmp_path_factory.mktemp("origin"))
    define(checkout)
    git(checkout, "init")
    commit(checkout)
    run(checkout, publish=True)
    return checkout


@pytest.fixture
def clone(tmp_path, origin):
    """It has the published files, and nothing else of the run that made them."""
    checkout = Checkout(tmp_path)
    define(checkout)
    for folder in (".git", "paper_figures"):
        shutil.copytree(origin.folder / folder, tmp_path / folder)
    (tmp_path / "results/paper").mkdir(parents=True)
    shutil.copytree(origin.folder / "results/paper/tables", tmp_path / "results/paper/tables")
    for name in TABLES:
        shutil.copy(origin.folder / "results/paper" / name, tmp_path / "results/paper")
    return checkout


def test_a_partial_run_leaves_the_published_files_alone(clone):
    before = published_files(clone)
    run(clone, only="first", experiments={"first": {"grid": [{"n": 300, "k": 6}]}})
    assert published_files(clone) == before
    assert read_table(clone.folder / "results/paper/local/summary.csv").k.tolist() == [6, 6]
    assert (clone.folder / "paper_figures/paper/local/first.png").exists()


def test_a_whole_run_computes_everything(clone):
    assert set(run(clone, "-n")) >= {"run_tspr", "run_gespar", "run_auto", "aggregate", "plot"}


def test_an_own_curve_costs_only_itself_when_trials_are_reused(clone):
    before = published_files(clone)
    own = {"only": "first", "experiments": {"first": {"curves": {"Mine": {"method": "pursuit"}}}}}
    assert {"run_tspr", "run_gespar"} <= set(run(clone, "-n", **own))
    assert [rule for rule in run(clone, reuse=True, **own) if "run_" in rule] == ["run_pursuit"]
    assert published_files(clone) == before
    published, local = (
        read_table(clone.folder / f"results/{folder}/trials.parquet")
        for folder in ("paper", "paper/local")
    )
    same = ["curve", "k", "trial", "outcome", "error", "seconds"]
    pd.testing.assert_frame_equal(local[same].iloc[:48], published[same].iloc[:48])
    assert local.curve.iloc[48:].tolist() == ["Mine"] * 24
    assert provenance(clone, "results/paper/local")["first"]["reused"]["trials"] == 48


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ({}, set()),
        ({"trials": 13}, {"run_tspr", "run_gespar"}),
        ({"tolerance": 0.1}, {"run_tspr", "run_gespar"}),
        ({"curves": {"GESPAR": {"options": {"swaps": 51}}}}, {"run_gespar"}),
    ],
)
def test_only_the_same_trials_are_reused(clone, change, rules):
    planned = run(clone, "-n", reuse=True, only="first", experiments={"first": change})
    assert {rule for rule in planned if "run_" in rule} == rules


def test_only_the_defined_experiments_can_be_published(clone):
    process = clone.start(scale="paper", publish=True, seed=1)
    assert "overrides seed" in process.communicate()[0] and process.returncode


def test_a_job_that_fails_loses_no_published_file(clone):
    before = published_files(clone)
    clone.edit(
        "study/tables/summary.py", "    write_rows(trials, ", "    raise OSError('disk full')  #"
    )
    process = clone.start(scale="paper", publish=True, only="second")
    assert "disk full" in process.communicate()[0] and process.returncode
    assert published_files(clone) == before


def test_the_committed_figure_of_the_structures_spares_no_job(clone):
    define(clone, structures={"small": {"atoms": 8}})
    for name in ("fig28_structures.pdf", "fig28_structures.png"):
        (clone.folder / "paper_figures/paper" / name).touch()
    (clone.folder / "results/paper/structures.csv").touch()
    assert "solve_structure" in run(clone, "-n")


def test_what_needs_absent_public_data_stays_as_published(clone):
    define(clone, structures={"salt": {"file": "salt.cif"}, "small": {"atoms": 8}})
    assert "solve_structure" not in run(clone, "-n")
    process = clone.start(scale="paper", publish=True, only="fig28_structures")
    assert "needs the public data" in process.communicate()[0] and process.returncode


def test_a_broken_method_fails_until_its_experiment_is_published_again(clone):
    before, first_commit = published_files(clone), git(clone, "rev-parse", "HEAD")
    with (clone.folder / "src/sparsephase/paper/gespar.py").open("a") as source:
        source.write("\n\ndef solve(problem, swaps=0):\n    return Estimate()\n")
    code, output = verify(clone, "--seconds", "0.1")
    # `auto`, in the second experiment, runs the edited file too.
    assert code == 1 and 'CONFIG="publish=true only=first,second"' in output
    assert [line.split()[-1] for line in output.splitlines() if "DIFFERS" in line] == ["GESPAR"]

    second_commit = commit(clone)
    assert "run_auto" not in run(clone, publish=True, only="first")
    assert verify(clone)[0] == 0
    after = published_files(clone)
    assert after["again.png"] != before["again.png"]
    assert all(after[name] == before[name] for name in ("second.png", "examples.csv"))
    commits = {name: entry["commit"] for name, entry in provenance(clone).items()}
    assert commits == {"first": second_commit, "second": first_commit}
