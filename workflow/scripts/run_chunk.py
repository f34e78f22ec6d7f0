from sparsephase.study.jobs.logs import log_to
from sparsephase.study.trials.chunks import run_chunk

log_to(snakemake.log[0])
name = f"{snakemake.params.method}/{snakemake.wildcards.chunk}"
run_chunk(snakemake.input[0], name, snakemake.output[0])
