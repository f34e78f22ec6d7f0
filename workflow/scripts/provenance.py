from sparsephase.study.jobs import log_to
from sparsephase.study.tables.provenance import write_provenance

log_to(snakemake.log[0])
write_provenance(snakemake.config, snakemake.input[0], snakemake.output[0])
