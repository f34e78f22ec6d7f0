"""Redraw a scale's figures from its stored tables: python -m sparsephase.study.figures SCALE."""

import sys
from pathlib import Path

from ..planning.config import load_config
from ..planning.experiments import source_of
from ..tables.summary import read_table
from . import render
from .curves import OlderTable

if __name__ == "__main__":
    scale = sys.argv[1]
    config = load_config((f"config/{name}.yaml" for name in ("experiments", scale)), {})
    results, folder = Path("results", scale), Path("paper_figures", scale)
    folder.mkdir(parents=True, exist_ok=True)
    stored = set(read_table(results / "summary.csv").experiment)
    for name, entry in config["experiments"].items():
        if entry and source_of(config, name) in stored:
            paths = [f"{folder / name}.{suffix}" for suffix in ("pdf", "png")]
            try:
                render(config, name, results / "summary.csv", results / "examples.csv", paths)
            except OlderTable as error:
                print(f"{name} is left as it was, since {error}", file=sys.stderr)
