"""The rule `tune`: choose a curve's tuned options, from the trials of its candidates."""

from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.tuning import write_choice

log_to(snakemake.log[0])
instances, chunks = snakemake.input.instances, snakemake.input.chunks
experiment, name = snakemake.params.experiment, snakemake.wildcards.tuning
write_choice(experiment, name, instances, chunks, snakemake.output[0])
