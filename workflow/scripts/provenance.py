from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.provenance import write_provenance

log_to(snakemake.log[0])
summary, is_publishing = snakemake.input[0], snakemake.params.is_publishing
write_provenance(snakemake.config, summary, snakemake.output[0], is_publishing)
