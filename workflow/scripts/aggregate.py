from sparsephase.study.jobs import log_to
from sparsephase.study.summary import aggregate

log_to(snakemake.log[0])
aggregate(snakemake.input, *snakemake.output, snakemake.params.published)
