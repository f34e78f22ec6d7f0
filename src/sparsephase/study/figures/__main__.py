"""Redraw a scale's figures, and write its comparisons, for `make figures`. No trial is run.

    python -m sparsephase.study.figures SCALE

It reads `config/` and `results/SCALE/` in the working folder, and writes `paper_figures/SCALE/`.
"""

import sys
from pathlib import Path

from ..planning.config_files import merged, read_file
from ..planning.experiments import STRUCTURES, figure_of, source_of, survey_entries
from ..published.checksums import record_redrawn
from ..tables.summary import read_table
from ..tables.typesetting import write_tables
from . import render
from .axes import MissingColumnError
from .structure_times import draw_structures

if __name__ == "__main__":
    scale = sys.argv[1]
    config = merged(*(read_file(f"config/{name}.yaml") for name in ("experiments", scale)))
    results = Path("results", scale)
    pictures = Path("paper_figures", scale)
    pictures.mkdir(parents=True, exist_ok=True)
    summary, examples = (read_table(results / f"{name}.csv") for name in ("summary", "examples"))
    stored = [name for name in summary.experiment.unique() if config["experiments"].get(name)]

    def files_of(name: str) -> list[str]:
        return [f"{pictures / name}.{suffix}" for suffix in ("pdf", "png")]

    redrawn = []
    for name, entry in config["experiments"].items():
        if entry and (source := source_of(config, name)) in stored:
            rows, spikes = (table[table.experiment == source] for table in (summary, examples))
            try:
                render(name, figure_of(config, name), rows, spikes, files_of(name))
                redrawn.append(name)
            except MissingColumnError as error:
                print(f"{name} is left as it was, since {error}", file=sys.stderr)
    if (results / "structures.csv").is_file():
        entries = survey_entries(Path("config/survey.csv"), Path()) | config["structures"]
        draw_structures(entries, results / "structures.csv", files_of(STRUCTURES))
        redrawn.append(STRUCTURES)
    record_redrawn(redrawn, results, pictures)
    styles = {name: figure_of(config, name) for name in stored}
    write_tables(styles, results / "summary.csv", results / "trials.parquet", results)
