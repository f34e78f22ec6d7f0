"""Redraw a scale's figures from its stored tables, for `make figures`. No trial is run.

    python -m sparsephase.study.figures SCALE

It reads `config/` and `results/SCALE/` in the working folder, and writes `paper_figures/SCALE/`.
"""

import sys
from pathlib import Path

from ..planning.config_files import merged, read_file
from ..planning.experiments import source_of
from ..published.checksums import record_redrawn
from ..tables.summary import read_table
from . import render
from .axes import MissingColumnError

if __name__ == "__main__":
    scale = sys.argv[1]
    config = merged(*(read_file(f"config/{name}.yaml") for name in ("experiments", scale)))
    results = Path("results", scale)
    pictures = Path("paper_figures", scale)
    pictures.mkdir(parents=True, exist_ok=True)
    stored_experiments = set(read_table(results / "summary.csv").experiment)
    redrawn = []
    for name, entry in config["experiments"].items():
        if entry and source_of(config, name) in stored_experiments:
            paths = [f"{pictures / name}.{suffix}" for suffix in ("pdf", "png")]
            try:
                render(config, name, results / "summary.csv", results / "examples.csv", paths)
                redrawn.append(name)
            except MissingColumnError as error:
                print(f"{name} is left as it was, since {error}", file=sys.stderr)
    record_redrawn(redrawn, results, pictures)
