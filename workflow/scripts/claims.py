from sparsephase.study.claims_table import write_claims
from sparsephase.study.logs import log_to

log_to(snakemake.log[0])
write_claims(snakemake.input[0], snakemake.output.markdown, snakemake.output.page)
