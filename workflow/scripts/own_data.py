from sparsephase.study.jobs import log_to
from sparsephase.study.own_data import write_outcomes

log_to(snakemake.log[0])
write_outcomes(snakemake.input, snakemake.output[0])
