from sparsephase.study.jobs import log_to
from sparsephase.study.own_data import recover_sample

log_to(snakemake.log[0])
recover_sample(snakemake.params.sample, snakemake.output[0], snakemake.params.timeout)
