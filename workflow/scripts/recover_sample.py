"""The rule `recover_sample`: solve the file of one row of the sample sheet."""

from sparsephase.study.own_files.solving import recover_sample
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
params = snakemake.params
recover_sample(params.sample, snakemake.output[0], params.folder, params.timeout)
