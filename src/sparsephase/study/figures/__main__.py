"""Redraw a scale's figures from its stored tables: python -m sparsephase.study.figures SCALE."""

import sys
from pathlib import Path

import yaml
from snakemake.utils import update_config

from ..planning.experiments import Config, source_of
from ..summary import read_table
from . import render

if __name__ == "__main__":
    scale, config = sys.argv[1], Config()
    for name in ("experiments", scale):
        update_config(config, yaml.safe_load(Path(f"config/{name}.yaml").read_text("utf-8")))
    results, folder = Path("results", scale), Path("paper_figures", scale)
    folder.mkdir(parents=True, exist_ok=True)
    stored = set(read_table(results / "summary.csv").experiment)
    for name, entry in config["experiments"].items():
        if entry and source_of(config, name) in stored:
            paths = [f"{folder / name}.{suffix}" for suffix in ("pdf", "png")]
            render(config, name, results / "summary.csv", results / "examples.csv", paths)
