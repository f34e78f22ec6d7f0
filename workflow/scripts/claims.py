from sparsephase.study.jobs.logs import log_to
from sparsephase.study.tables.claims_table import write_claims

log_to(snakemake.log[0])
write_claims(snakemake.input[0], snakemake.output.markdown, snakemake.output.page)
