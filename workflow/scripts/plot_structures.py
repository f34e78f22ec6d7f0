from sparsephase.study.figures.structures import render_structures
from sparsephase.study.jobs.logs import log_to

log_to(snakemake.log[0])
*pictures, table = snakemake.output
render_structures(snakemake.params.entries, snakemake.input, pictures, table)
