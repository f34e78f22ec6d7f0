"""Copies of the checkout, in which the real DAG runs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from sparsephase.grid.sampling.chain import load_sweep
from sparsephase.study.tables.summary import read_table

ROOT = Path(__file__).parents[1]
TRIALS = "results/test/trials.parquet"


def lend_the_compiled_sampler(package):
    """Give a copy of the package ours, since compiling that takes longer than most runs."""
    load_sweep(False)
    folder = "grid/sampling"
    shutil.copytree(ROOT / "src/sparsephase" / folder, package / folder, dirs_exist_ok=True)


class Checkout:
    """Has its own `src`, so that a test can edit the code."""

    def __init__(self, folder):
        self.folder = folder
        for part in ("src", "workflow", "config", "notebooks"):
            shutil.copytree(ROOT / part, folder / part)
        for part in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / part, folder)
        # Snakemake's own logger names each job, which is what most tests look at.
        profile = folder / "workflow/profiles/default/config.yaml"
        profile.write_text(profile.read_text().replace("logger: sparsephase", ""))

    def start(self, *arguments, cores=2, **config):
        (self.folder / "own.yaml").write_text(yaml.safe_dump({"scale": "test"} | config))
        return subprocess.Popen(
            [
                *(sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)),
                *("--profile", "workflow/profiles/default", "--configfile", "own.yaml"),
            ],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": f"{self.folder / 'src'}:{os.environ['PYTHONPATH']}"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, **config):
        """The rules of the jobs that ran, or that a dry run would run."""
        process = self.start(*arguments, **config)
        output = process.communicate()[0]
        assert process.returncode == 0, output
        return re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)

    def outcomes(self):
        return read_table(self.folder / TRIALS).drop(columns=["seconds", "peak_mb"])

    def chunks(self):
        paths = self.folder.glob("results/test/chunks/*/*/[!.]*.parquet")
        return {path: path.stat().st_mtime_ns for path in paths}

    def edit(self, name, old, new):
        path = self.folder / "src/sparsephase" / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
