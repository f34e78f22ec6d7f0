"""The rule `provenance`: record the commit, config, packages and hardware behind the results."""

from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.provenance import write_provenance

log_to(snakemake.log[0])
summary, params = snakemake.input[0], snakemake.params
write_provenance(
    snakemake.config, params.experiments, summary, snakemake.output[0], params.pictures
)
