"""The rules `claims` and `claims_of_reproduction`: judge the paper's claims by the tables."""

from sparsephase.formats.files import write_text
from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.claims_page import write_claims

log_to(snakemake.log[0])
headlines = write_claims(*snakemake.input, snakemake.output.markdown, snakemake.output.page)
write_text(snakemake.log.headlines, headlines)
