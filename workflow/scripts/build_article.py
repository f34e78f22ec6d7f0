"""The rule `article`: set the replication as a PDF."""

from sparsephase.study.article.building import build_article
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
build_article(snakemake.output[0])
