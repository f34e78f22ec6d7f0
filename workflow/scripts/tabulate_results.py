"""The rule `tabulate`: compare every pair of curves, and write each experiment's table."""

from pathlib import Path

from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.typesetting import write_tables

log_to(snakemake.log[0])
write_tables(snakemake.params.styles, *snakemake.input, Path(snakemake.output.comparisons).parent)
