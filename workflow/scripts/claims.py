"""The rules `claims` and `claims_of_reproduction`: judge the paper's claims by the tables."""

from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.claims_page import write_claims

log_to(snakemake.log[0])
write_claims(*snakemake.input, snakemake.output.markdown, snakemake.output.page)
