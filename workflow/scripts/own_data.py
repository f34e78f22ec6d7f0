"""The rule `own_data`: gather the outcomes of the user's own files into one table."""

from sparsephase.study.own_files.solving import write_outcomes
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
write_outcomes(snakemake.input, snakemake.output[0])
