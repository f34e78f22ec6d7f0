"""The rule `notebook`: execute one notebook on this scale's results."""

from pathlib import Path

from sparsephase.study.running.jobs import execute, log_to

log_to(snakemake.log[0])
results = str(Path(snakemake.input.summary).parent)
execute(snakemake.input.notebook, snakemake.params.scale, snakemake.output[0], results)
