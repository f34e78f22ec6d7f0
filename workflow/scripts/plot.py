"""The rule `plot`: draw one figure from the summary and the examples."""

from sparsephase.study.figures import render
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
summary, examples = snakemake.input
render(snakemake.config, snakemake.wildcards.figure, summary, examples, snakemake.output)
