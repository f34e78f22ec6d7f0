"""docs/extending.md, followed from an installed wheel in an empty folder."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from checkouts import ROOT, lend_the_compiled_sampler

from sparsephase.study.running.commit import commit_of_package
from sparsephase.study.tables.summary import read_table

PAGE = (ROOT / "docs/extending.md").read_text()
CONFIG = "results/compare/config.yaml"


@pytest.mark.usefixtures("warm")
def test_the_tutorial_leads_to_its_figures(tmp_path):
    installed, folder = tmp_path / "installed", tmp_path / "mine"
    pip = "pip install --quiet --no-deps --no-index --no-build-isolation --target"
    subprocess.run([sys.executable, "-m", *pip.split(), installed, ROOT], check=True)
    environment = os.environ | {"PYTHONPATH": f"{installed}:{os.environ['PYTHONPATH']}"}
    folder.mkdir()
    lend_the_compiled_sampler(installed / "sparsephase")

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    where = run(sys.executable, "-c", "import sparsephase; print(sparsephase.__file__)")
    assert Path(where.strip()).is_relative_to(installed)
    for name, text in re.findall(r"(?s)`(\w+\.(?:py|yaml))`:\n\n```\w+\n(.*?)```", PAGE):
        (folder / name).write_text(text)
    for line in re.findall(r"```console\nsparsephase (.*)", PAGE):
        is_compare = line.startswith("compare")
        brief = ["--trials", "1", "--time-limit", "0.002"] if is_compare else []
        output = run(installed / "bin/sparsephase", *shlex.split(line), *brief)
        assert "did not finish" not in output
        if is_compare:
            assert "Mine takes the power, is told sparsity, and has 0.002 s a trial" in output
            assert output.count("Mine is\n") == 4 and output.count("\nPR-GAMP ") == 4
            assert not (folder / "config").exists()
            (folder / "mine.py").write_text((folder / "mine.py").read_text() + "EDITED = True\n")
            plan = ["-s", f"{installed}/sparsephase/_workflow/Snakefile", "--dry-run"]
            again = run(sys.executable, "-m", "snakemake", *plan, "--configfile", CONFIG)
            assert set(re.findall(r"rule (run_\w+):", again)) == {"run_own_mine"}

    for name in ("first", "lengths", "speed", "rounds", "noise"):
        assert (folder / f"paper_figures/quick/{name}.png").stat().st_size > 10_000
    summary = read_table(folder / "results/quick/summary.csv")
    assert (summary.groupby("method").successes.sum() > 0).all()
    assert summary.query("experiment == 'lengths'").signal.str.contains("pairs.py").all()

    origin = json.loads((folder / "results/quick/provenance.json").read_text())
    assert origin["commit"] == commit_of_package()["commit"]

    explained = (ROOT / "docs/configuration.md").read_text().partition("### The columns")[2]
    for column in summary:
        assert f"`{re.sub('(?<!^ci)_(low|high)$', '', column)}`" in explained
