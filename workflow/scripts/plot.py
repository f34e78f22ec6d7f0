from sparsephase.study.figures import render
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
render(snakemake.config, snakemake.wildcards.figure, *snakemake.input, snakemake.output)
