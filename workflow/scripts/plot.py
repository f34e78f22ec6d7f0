"""The rule `plot`: draw one figure from its experiment's summary and examples."""

from sparsephase.study.figures import render
from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.summary import tables_in_scores

log_to(snakemake.log[0])
summary, examples = tables_in_scores(snakemake.input.scores)
render(snakemake.wildcards.figure, snakemake.params.style, summary, examples, snakemake.output)
